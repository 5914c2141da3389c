//! Tests that drive the built binary. They are one program, so that it is linked once.
#![allow(clippy::unwrap_used, clippy::print_stdout, clippy::print_stderr)]

mod support;

mod bake;
mod cakephp;
mod check;
mod clusters;
mod foundation;
mod manual;
mod migrate;
mod migrate_tools;
mod prune;
mod routes;
mod seed;
mod ship;
mod slugs;
