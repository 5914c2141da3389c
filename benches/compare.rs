//! Times two `cake` binaries in turns, each on fresh copies of the usual workloads.

use std::path::PathBuf;

use crate::Options;
use crate::measure::{self, Measured, median, median_seconds, most_megabytes};
use crate::support::TestApp;

pub struct Comparison<'a> {
    /// The old one, then the new.
    pub binaries: &'a [PathBuf; 2],
    pub options: &'a Options,
}

impl Comparison<'_> {
    pub fn print_header(&self) {
        println!("| Engine | Work | Old, ms | New, ms | New ÷ old | Range | Old, MB | New, MB |");
        println!("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |");
    }

    /// Prints one row. Each run gets a new app from `load`, and must leave the same `result` as the others.
    pub fn time<T: PartialEq>(
        &self,
        title: &str,
        arguments: &str,
        load: impl Fn() -> TestApp,
        result: impl Fn(&TestApp) -> T,
    ) {
        let mut results = Vec::new();
        self.in_turns(title, self.options.runs, |binary| {
            let app = load();
            let measured = measure::process(&mut app.command_of(binary, arguments));
            results.push(result(&app));
            measured
        });
        assert!(results.windows(2).all(|pair| pair[0] == pair[1]), "the runs left different results");
    }

    /// Prints one row. The binaries alternate in going first.
    pub fn in_turns(&self, title: &str, rounds: usize, mut run: impl FnMut(&PathBuf) -> Measured) {
        let mut runs = [Vec::new(), Vec::new()];
        for which in (0..rounds).flat_map(|round| [round % 2, 1 - round % 2]) {
            runs[which].push(run(&self.binaries[which]));
        }
        let [old, new] = &runs;
        let ratios = || old.iter().zip(new).map(|(old, new)| new.seconds / old.seconds);
        println!(
            "| {title} | {:.1} | {:.1} | {:.2} | {:.2} to {:.2} | {:.0} | {:.0} |",
            median_seconds(old) * 1000.0,
            median_seconds(new) * 1000.0,
            median(ratios()),
            ratios().fold(f64::INFINITY, f64::min),
            ratios().fold(0.0, f64::max),
            most_megabytes(old),
            most_megabytes(new),
        );
    }
}
