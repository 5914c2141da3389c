//! Reads routes and lints them.
