<?php
use Cake\Routing\Route\EntityRoute;
use Cake\Routing\Route\PluginShortRoute;

$routes->connect('/{lang}/news/{slug}', 'News::view', ['lang' => 'en|de'])->setPersist(['lang'])->setPass(['slug']);
$routes->connect('/{lang}/about', 'Pages::about', ['lang' => 'en|de', 'persist' => ['lang']]);
$routes->connect('/book/{isbn}', 'Books::view', ['routeClass' => EntityRoute::class]);
$routes->connect('/apps/{plugin}', ['action' => 'index'], ['routeClass' => PluginShortRoute::class, 'plugin' => 'help_desk|shop']);
$routes->connect('/log/{year}/{month}', ['controller' => 'Logs', 'month' => null], ['year' => '\d{4}', 'month' => '\d\d']);
$routes->connect('/list/{page}', ['controller' => 'Lists', 'page' => '1'], ['page' => '\d+']);
$routes->connect('/old/:id', 'Posts::old');
$routes->connect('/city/{name}', 'Cities::view')->setPatterns(['name' => '[a-zäöü]{4}']);
$routes->connect('/raw/{key}/*', 'Keys::view', ['_urldecode' => false]);
$routes->connect('/feed/*', 'Feeds::all', ['_ext' => ['rss']]);
$routes->connect('/feed', 'Feeds::front', ['_ext' => ['rss']]);
$routes->head('/ping', 'Health::head');
$routes->get('/ping', 'Health::get');
$routes->connect('/any/{controller}/{action}', []);
$routes->connect('/posts/{action}', ['controller' => 'Posts']);
$routes->connect('/all-posts', 'Posts::index');
