//! The inside of the `cake` binary. This library offers no Rust API: any item may change in any
//! release. `ARCHITECTURE.md` maps the modules.
#![doc(hidden)]

pub mod base;
pub mod cakephp;
pub mod config;
pub mod db;
pub mod fixtures;
pub mod model;
pub mod php;
pub mod route_table;
pub mod schema;
pub mod sql;

pub mod bake;
pub mod check;
pub mod doctor;
pub mod migrate;
pub mod prune;
pub mod routes;
pub mod schedule;
pub mod seed;
pub mod slugs;
