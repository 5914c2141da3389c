<?php

/** Asks the router of CakePHP 3.6 and later. */

declare(strict_types=1);

use Cake\Core\BasePlugin;
use Cake\Core\Configure;
use Cake\Core\Plugin;
use Cake\Routing\Exception\MissingRouteException;
use Cake\Routing\Route\Route;
use Cake\Routing\RouteCollection;
use Cake\Routing\Router;

// The router reads only a request's method and URI, so the PSR packages need not be installed.
eval('namespace Psr\Http\Message; interface ServerRequestInterface {}');

function load_routes(string $cakephp, string $version, string $app, string $file, array $config): void
{
    spl_autoload_register(function (string $class) use ($cakephp): void {
        $path = "$cakephp/src/" . strtr(substr($class, strlen('Cake\\')), '\\', '/') . '.php';
        if (is_file($path)) {
            require $path;
        }
    });
    array_map(fn ($path) => require_once $path, glob("$cakephp/src/Core/functions*.php") ?: []);
    Configure::write('App.namespace', 'App');
    Router::reload();
    if (property_exists(Router::class, 'initialized')) {
        Router::$initialized = true;
    }
    Router::setRouteCollection(new class extends RouteCollection {
        public function add(Route $route, array $options = []): void
        {
            $GLOBALS['connected'][] = [$route, $options];
            parent::add($route, $options);
        }
    });
    foreach ($config['plugins'] as $name) {
        Plugin::getCollection()->add(new BasePlugin(['name' => $name, 'path' => "$app/plugins/$name/"]));
    }
    $builder = Router::createRouteBuilder('/');
    $returned = (fn ($routes) => require $file)($builder);
    if ($returned instanceof Closure) {
        $returned($builder);
    }
    foreach (Plugin::getCollection()->with('routes') as $plugin) {
        $plugin->routes($builder);
    }
}

function route_table(): array
{
    $describe = fn ($entry) => describe_route($entry[0]->template, $entry[1]['_name'] ?? null, $entry[0]->defaults);
    return array_map($describe, $GLOBALS['connected']);
}

/** A route changes when it is used, so each question gets fresh copies, as each request does. */
function fresh_routes(): array
{
    Router::setRouteCollection(new RouteCollection());
    $routes = [];
    foreach ($GLOBALS['connected'] as [$route, $options]) {
        Router::getRouteCollection()->add($routes[] = clone $route, $options);
    }
    return $routes;
}

function match_request(string $method, string $url, string $host): array
{
    $routes = fresh_routes();
    $request = new class implements Psr\Http\Message\ServerRequestInterface {
        public array $parts = [];
        public ?Route $lastAsker = null;

        public function getUri(): object
        {
            $asker = debug_backtrace(DEBUG_BACKTRACE_PROVIDE_OBJECT, 2)[1]['object'] ?? null;
            $this->lastAsker = $asker instanceof Route ? $asker : $this->lastAsker;
            return $this;
        }

        public function __call(string $getter, array $arguments): string
        {
            return $this->parts[$getter];
        }
    };
    $path = explode('?', $url)[0];
    $request->parts = ['getMethod' => $method, 'getHost' => $host, 'getPath' => $path, 'getQuery' => ''];
    try {
        $result = describe_match(Router::getRouteCollection()->parseRequest($request));
    } catch (MissingRouteException $missing) {
        if ($missing->getTrace()[0]['function'] === 'parseRequest') {
            return [null, null];
        }
        $result = ['redirect' => null, 'status' => $request->lastAsker->options['status'] ?? 301];
    } catch (Cake\Routing\Exception\RedirectException | Cake\Http\Exception\RedirectException $redirect) {
        $result = ['redirect' => $redirect->getMessage(), 'status' => $redirect->getCode()];
    }
    return [array_search($request->lastAsker, $routes, true), $result];
}

function generate_url(array $url, ?string $current): ?string
{
    $params = $current ? (array) match_request('GET', $current, 'localhost')[1]['params'] + ['plugin' => null] : [];
    fresh_routes();
    // CakePHP 3 takes the current parameters from its stack of requests, and later versions from the context.
    $stacks = property_exists(Router::class, '_requests');
    $request = new class ($params) {
        private array $params;

        public function __construct(array $params)
        {
            $this->params = $params;
        }

        public function __call(string $getter, array $arguments)
        {
            return $arguments === ['params'] ? $this->params : '';
        }
    };
    $context = new ReflectionProperty(Router::class, $stacks ? '_requests' : '_requestContext');
    $context->setAccessible(true);
    $context->setValue(null, $stacks ? ($params ? [$request] : []) : ['params' => $params]);
    try {
        return Router::url($url);
    } catch (MissingRouteException $missing) {
        return null;
    } finally {
        $context->setValue(null, []);
    }
}
