<?php
extract(Router::getNamedExpressions());
Router::parseExtensions('rss');
Router::connectNamed(array('page' => '[0-9]+', 'tag'), array('greedy' => false, 'argSeparator' => '='));
Router::connect('/:lang/news/*', array('controller' => 'news'), array('lang' => 'en|de', 'persist' => array('lang')));
Router::connect('/year/:year/:month', array('controller' => 'posts', 'action' => 'archive', 'month' => '01'), array('year' => $Year, 'month' => $Month));
Router::connect('/shift/:kind/:id', array('controller' => 'shifts', 'action' => 'view'), array('kind' => '(early|late)', 'pass' => array('id')));
Router::connect('/map/*', array('controller' => 'maps', 'action' => 'show'), array('named' => array('zoom')));
Router::mapResources('tasks');
