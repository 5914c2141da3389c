//! YAML migrations, up and down.
