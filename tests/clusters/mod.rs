//! `migrate`, `prune` and `slugs` on clusters, replicas and poolers, and when things go wrong.

mod cuts;
mod galera;
mod job;
mod locks;
mod partitions;
mod pgbouncer;
mod proxy;
mod replicas;
mod rights;
mod servers;
mod settings;
mod tls;
pub mod topology;

use crate::support::{Engine, eventually};

const SERVERS: [Engine; 2] = [Engine::Postgres, Engine::MySql];

/// The URL of the database that `url` names, on another server.
fn on_server(server: &str, url: &str) -> String {
    format!("{}/{}", server.rsplit_once('/').unwrap().0, url.rsplit_once('/').unwrap().1)
}
