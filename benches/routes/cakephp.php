<?php

/**
 * Usage: php cakephp.php CAKEPHP_FOLDER ROUTES_FILE
 *
 * Runs CakePHP 5's own `routes` command on a file. It boots no app, so `bin/cake routes` takes longer.
 */

declare(strict_types=1);

[, $cakephp, $file] = $argv;
spl_autoload_register(function (string $class) use ($cakephp): void {
    $path = "$cakephp/src/" . strtr(substr($class, strlen('Cake\\')), '\\', '/') . '.php';
    if (is_file($path)) {
        require $path;
    }
});
require "$cakephp/src/Core/functions.php";
Cake\Routing\Router::reload();
(require $file)(Cake\Routing\Router::createRouteBuilder('/'));
$io = new class extends Cake\Console\ConsoleIo {
    // Logging would need the PSR packages.
    public function setLoggers(int|bool $enable): void
    {
    }
};
exit((new Cake\Command\RoutesCommand())->run([], $io));
