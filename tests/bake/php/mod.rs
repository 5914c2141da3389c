//! The `cakephp5` and `cakephp2` targets.
