//! Reads the not-quite-YAML of classic migrations and fixtures.
