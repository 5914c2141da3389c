//! The benchmarks. `benches/run` and `benches/compare` start the servers and pass their arguments here.
#![allow(clippy::unwrap_used, clippy::print_stdout, clippy::print_stderr)]

// The benchmarks use only a part of what the tests do.
#[allow(dead_code, unused_imports)]
#[path = "../tests/support/mod.rs"]
mod support;

#[allow(dead_code)]
#[path = "../tests/bake/baked.rs"]
mod baked;
#[path = "../tests/bake/http.rs"]
mod http;

mod bake;
mod check;
mod compare;
mod django;
mod growth;
mod measure;
mod migrate;
mod pages;
mod prune;
mod restore;
mod retention;
mod routes;
mod seed;
mod slugs;

use std::path::PathBuf;

use compare::Comparison;
use support::{ENGINES, Engine};

type Job = fn(&Options);

const JOBS: &[(&str, Job)] = &[
    ("migrate", migrate::run),
    ("migrate-checks", migrate::run_checks),
    ("prune", prune::run),
    ("restore", restore::run),
    ("retention", retention::run),
    ("slugs", slugs::run),
    ("check", check::run),
    ("routes", routes::run),
    ("seed", seed::run),
    ("bake", bake::run),
    ("pages", pages::run),
    ("growth", growth::run),
];

type ComparedJob = fn(&Comparison);

const COMPARED_JOBS: [(&str, ComparedJob); 3] =
    [("migrate", migrate::compare), ("prune", prune::compare), ("slugs", slugs::compare)];

pub struct Options {
    /// A multiple of each job's usual size.
    pub scale: u32,
    /// How many times each thing is timed. The median is reported.
    pub runs: usize,
    pub engines: Vec<Engine>,
    /// Whether `migrate`, `prune` and `slugs` run at that size, and whether at ten times it.
    pub usual: bool,
    pub tenfold: bool,
}

fn main() {
    let mut options = Options { scale: 1, runs: 3, engines: ENGINES.to_vec(), usual: true, tenfold: true };
    let (mut chosen, mut binaries) = (Vec::new(), None);
    let mut arguments = std::env::args().skip(1);
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().expect("a flag lacks its value");
        match argument.as_str() {
            // Cargo adds this.
            "--bench" => {}
            "--compare" => binaries = Some([value(), value()].map(PathBuf::from)),
            "--quick" => options.tenfold = false,
            "--tenfold" => options.usual = false,
            "--scale" => options.scale = value().parse().expect("--scale takes a number"),
            "--runs" => options.runs = value().parse().expect("--runs takes a number"),
            "--engine" => {
                let name = value();
                options.engines.retain(|engine| engine.title().to_lowercase().starts_with(&name));
                assert!(!options.engines.is_empty(), "--engine takes sqlite, postgres or mysql");
            }
            name => chosen.push(name.to_owned()),
        }
    }
    if let Some(binaries) = &binaries {
        let comparison = Comparison { binaries, options: &options };
        comparison.print_header();
        return named(&COMPARED_JOBS, &chosen).iter().for_each(|(_, job)| job(&comparison));
    }
    for (name, job) in named(JOBS, &chosen) {
        println!("\n## {name}\n");
        job(&options);
    }
}

/// The jobs with these names. An empty list selects all jobs.
fn named<T: Copy>(jobs: &[(&'static str, T)], names: &[String]) -> Vec<(&'static str, T)> {
    let find = |name: &String| *jobs.iter().find(|(job, _)| job == name).unwrap_or_else(|| panic!("no job `{name}`"));
    if names.is_empty() { jobs.to_vec() } else { names.iter().map(find).collect() }
}
