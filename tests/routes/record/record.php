<?php

/**
 * Usage: php record.php CAKEPHP_FOLDER CASE_FOLDER
 *
 * Puts the questions in a case's expected.json to CakePHP's own router, and writes the answers back.
 * CakePHP 1 to 3 need PHP 7.4, and CakePHP 5 needs PHP 8.1 or later.
 */

declare(strict_types=1);

error_reporting(E_ERROR | E_PARSE);
[, $cakephp, $app] = $argv;
$app = (string) realpath($app);
$case = json_decode((string) file_get_contents("$app/expected.json"), true);
$config = ($case['config'] ?? []) + ['plugins' => [], 'prefixes' => []];
define('DS', '/');
if (!function_exists('mb_strlen')) {
    eval('function mb_strlen($text) { return iconv_strlen($text, "UTF-8"); }
        function mb_strtolower($text) { return strtolower($text); }
        function mb_strtoupper($text) { return strtoupper($text); }
        function mb_substr($text, $from, $length = null) { return iconv_substr($text, $from, $length ?? 999); }');
}

// Each of these files defines load_routes(), route_table(), match_request() and generate_url().
require __DIR__ . (version_compare($case['cakephp'], '3') < 0 ? '/classic.php' : '/modern.php');

/** Values without nulls and without the router's own notes. */
function visible(array $values): object
{
    $own = ['_method', '[method]', '_name', '_route', '_matchedRoute', '_middleware', '?', 'pass', 'named', 'url'];
    return (object) array_filter(array_diff_key($values, array_flip($own)), fn ($value) => $value !== null);
}

function describe_route(string $template, ?string $name, array $defaults): array
{
    $methods = (array) ($defaults['_method'] ?? $defaults['[method]'] ?? []);
    return ['template' => $template, 'name' => $name, 'methods' => $methods, 'defaults' => visible($defaults)];
}

function describe_match(array $params): array
{
    $named = (object) ($params['named'] ?? []);
    $keyed = array_filter($params, 'is_string', ARRAY_FILTER_USE_KEY);
    return ['params' => visible($keyed), 'pass' => $params['pass'], 'named' => $named];
}

load_routes($cakephp, $case['cakephp'], $app, "$app/{$case['file']}", $config);
$case['routes'] = route_table();
foreach ($case['match'] as &$match) {
    [$match['route'], $match['result']] = match_request($match['method'], $match['url'], $match['host'] ?? 'localhost');
}
foreach ($case['url'] as &$link) {
    $url = array_merge($link['params'], $link['pass'], $link['named']);
    $url += array_filter(['?' => $link['query'], '_name' => $link['name'] ?? null]);
    $link['result'] = generate_url($url, $link['current'] ?? null);
    foreach (['params', 'named', 'query'] as $key) {
        $link[$key] = (object) $link[$key];
    }
}

$encode = fn ($value) => json_encode(
    $value,
    JSON_UNESCAPED_SLASHES | JSON_UNESCAPED_UNICODE | JSON_INVALID_UTF8_SUBSTITUTE
);
$fields = [];
foreach ($case as $key => $value) {
    $isList = in_array($key, ['routes', 'match', 'url'], true);
    $text = $isList ? "[\n  " . implode(",\n  ", array_map($encode, $value)) . "\n ]" : $encode($value);
    $fields[] = " \"$key\": $text";
}
file_put_contents("$app/expected.json", "{\n" . implode(",\n", $fields) . "\n}\n");
