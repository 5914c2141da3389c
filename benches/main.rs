//! The benchmarks. `benches/run` starts the servers and passes its arguments here.
#![allow(clippy::unwrap_used, clippy::print_stdout, clippy::print_stderr)]

// The benchmarks use only a part of what the tests do.
#[allow(dead_code, unused_imports)]
#[path = "../tests/support/mod.rs"]
mod support;

mod bake;
mod django;
mod measure;
mod migrate;
mod prune;
mod routes;
mod slugs;

use support::{ENGINES, Engine};

type Job = fn(&Options);

const JOBS: [(&str, Job); 5] = [
    ("migrate", migrate::run),
    ("prune", prune::run),
    ("slugs", slugs::run),
    ("routes", routes::run),
    ("bake", bake::run),
];

pub struct Options {
    /// A multiple of each job's usual size.
    pub scale: u32,
    /// How many times each thing is timed. The median is reported.
    pub runs: usize,
    pub engines: Vec<Engine>,
    /// Whether `prune` and `slugs` run at that size, and whether at ten times it.
    pub usual: bool,
    pub tenfold: bool,
}

fn main() {
    let mut options = Options { scale: 1, runs: 3, engines: ENGINES.to_vec(), usual: true, tenfold: true };
    let mut chosen = Vec::new();
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().expect("a flag lacks its value");
        match argument.as_str() {
            // Cargo adds this.
            "--bench" => {}
            "--quick" => options.tenfold = false,
            "--tenfold" => options.usual = false,
            "--scale" => options.scale = value().parse().expect("--scale takes a number"),
            "--runs" => options.runs = value().parse().expect("--runs takes a number"),
            "--engine" => {
                let name = value();
                options.engines.retain(|engine| engine.title().to_lowercase().starts_with(&name));
                assert!(!options.engines.is_empty(), "--engine takes sqlite, postgres or mysql");
            }
            name => {
                chosen.push(*JOBS.iter().find(|(job, _)| *job == name).unwrap_or_else(|| panic!("no job `{name}`")))
            }
        }
    }
    for (name, job) in if chosen.is_empty() { JOBS.to_vec() } else { chosen } {
        println!("\n## {name}\n");
        job(&options);
    }
}
