<?php
Router::parseExtensions();
Router::connectNamed(array('page' => '^\d+$', 'tags', 'sort' => array('controller' => 'posts', 'action' => array('index'))), array('greedy' => false));
Router::connect('/:lang/news/*', array('controller' => 'news'), array('lang' => 'en|de', 'persist' => array('lang')));
Router::connect('/news/*', array('controller' => 'news'));
Router::connect('/map/*', array('controller' => 'maps', 'action' => 'show'), array('named' => array('zoom' => '[0-9]')));
Router::connect('/any/*', array('controller' => 'maps', 'action' => 'any'), array('named' => array('zoom'), 'greedyNamed' => true));
Router::connect('/raw/*', array('controller' => 'maps', 'action' => 'raw'), array('named' => false));
Router::connect('/desk', array('controller' => 'desks', '[server]' => 'desk.example.com'));
Router::connect('/{braces}', array('controller' => 'braces'));
Router::redirect('/:lang/old/*', array('controller' => 'news', 'action' => 'index'), array('persist' => array('lang')));
require CAKE . 'Config' . DS . 'routes.php';
