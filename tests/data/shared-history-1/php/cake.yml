migrate: {runner: cakephp/migrations 4.6}
