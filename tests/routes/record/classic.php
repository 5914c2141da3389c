<?php

/** Asks the router of CakePHP 1.2, 1.3 or 2. */

declare(strict_types=1);

function load_routes(string $cakephp, string $version, string $app, string $file, array $config): void
{
    define('MAJOR', (int) $version);
    define('APP', "$app/");
    if (MAJOR === 1) {
        load_version_1($cakephp, $config);
    } else {
        load_version_2($cakephp, $app);
    }
    foreach (['core.php', 'bootstrap.php'] as $settings) {
        if (is_file(dirname($file) . "/$settings")) {
            require dirname($file) . "/$settings";
        }
    }
    (fn () => require $file)();
    if (MAJOR === 1) {
        $router = Router::getInstance();
        if ($router->__connectDefaults ?? true) {
            $router->__connectDefaultRoutes();
        }
    }
}

/** CakePHP 1 is PHP 4 code: two of its idioms are mended as it is loaded. */
function load_version_1(string $cakephp, array $config): void
{
    $GLOBALS['plugins'] = $config['plugins'];
    eval('class Configure {
            static $values = [];
            static function write($key, $value) { self::$values = Set::insert(self::$values, $key, $value); }
            static function read($key) { return Set::classicExtract(self::$values, $key) ?: null; }
            static function listObjects() { return $GLOBALS["plugins"]; }
        }
        class App { static function import() {} static function objects() { return $GLOBALS["plugins"]; } }
        function uses() {}
        function env($name) { return $_SERVER[$name] ?? null; }');
    foreach (['string', 'set', 'inflector', 'router'] as $library) {
        $code = (string) file_get_contents("$cakephp/cake/libs/$library.php");
        $code = strtr($code, ['=& new' => '= new', ' extends Object' => '']);
        eval('?>' . preg_replace('/\bString(?=::| \{|\(\))/', 'CakeString', $code));
    }
}

function load_version_2(string $cakephp, string $app): void
{
    define('CAKE', "$cakephp/lib/Cake/");
    define('APPLIBS', "$app/Lib/");
    define('CONFIG', "$app/Config/");
    require CAKE . 'basics.php';
    require CAKE . 'Core/App.php';
    require CAKE . 'Error/exceptions.php';
    spl_autoload_register(['App', 'load']);
    $packages = ['Core' => ['Configure', 'CakePlugin'], 'Utility' => ['Hash', 'Inflector'], 'Routing' => ['Router']];
    foreach ($packages as $package => $classes) {
        array_map(fn ($class) => App::uses($class, $package), $classes);
    }
    App::build();
}

function all_routes(): array
{
    return MAJOR === 1 ? Router::getInstance()->routes : Router::$routes;
}

function route_table(): array
{
    $describe = fn ($route) => is_array($route)
        ? describe_route($route[0], null, $route[1])
        : describe_route($route->template, null, $route->defaults);
    return array_map($describe, all_routes());
}

function parse_request(string $method, string $url, string $host): array
{
    $_SERVER = ['REQUEST_METHOD' => $method, 'SERVER_NAME' => $host] + $_SERVER;
    return Router::parse($url);
}

function match_request(string $method, string $url, string $host): array
{
    $GLOBALS['redirected'] = null;
    foreach (all_routes() as $index => $route) {
        if (is_a($route, 'RedirectRoute')) {
            $route->response = new class ($index) {
                private array $answer;

                public function __construct(int $index)
                {
                    $this->answer = [$index, []];
                }

                public function header(array $headers): void
                {
                    $this->answer[1]['redirect'] = $headers['Location'];
                }

                public function statusCode(int $status): void
                {
                    $this->answer[1]['status'] = $status;
                    $GLOBALS['redirected'] = $this->answer;
                    throw new UnexpectedValueException();
                }
            };
        }
    }
    try {
        $params = parse_request($method, $url, $host);
    } catch (UnexpectedValueException $stopped) {
        return $GLOBALS['redirected'];
    }
    if (!array_diff_key($params, array_flip(['pass', 'named', 'url', 'ext', '?']))) {
        return [null, null];
    }
    $params += ['ext' => $params['url']['ext'] ?? null];
    return [array_search(Router::currentRoute(), all_routes(), true), describe_match($params)];
}

function generate_url(array $url, ?string $current): ?string
{
    if ($current) {
        Router::setRequestInfo([parse_request('GET', $current, 'localhost'), ['base' => '', 'here' => $current]]);
    }
    $generated = Router::url($url);
    if (MAJOR === 1) {
        Router::getInstance()->__params = Router::getInstance()->__paths = [];
    } else {
        Router::popRequest();
    }
    return $generated;
}
