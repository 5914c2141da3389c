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
mod topology;

use std::time::{Duration, Instant};

use crate::support::Engine;

const SERVERS: [Engine; 2] = [Engine::Postgres, Engine::MySql];

/// Waits until `holds` does.
#[track_caller]
fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let start = Instant::now();
    while !holds() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never came true that {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// The URL of the database that `url` names, on another server.
fn on_server(server: &str, url: &str) -> String {
    format!("{}/{}", server.rsplit_once('/').unwrap().0, url.rsplit_once('/').unwrap().1)
}
