//! Wall time and peak memory.

use std::process::Command;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const MOST_TENFOLD_RUNS: usize = 3;

pub struct Measured {
    pub seconds: f64,
    /// The process's peak resident memory, sampled from /proc; 0 if it ended too soon.
    pub megabytes: f64,
    pub stdout: String,
}

/// Runs a program that must succeed.
pub fn process(command: &mut Command) -> Measured {
    process_exiting(command, 0)
}

pub fn process_exiting(command: &mut Command, code: i32) -> Measured {
    let (status_file, ended) = (OnceLock::<String>::new(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        // The sampler starts before the timer, so that its start-up is not counted in a short run.
        let sampler = scope.spawn(|| {
            let mut kilobytes = 0.0;
            while !ended.load(Ordering::Relaxed) {
                std::thread::sleep(Duration::from_millis(10));
                kilobytes = status_file.get().and_then(|file| peak_kilobytes(file)).unwrap_or(kilobytes);
            }
            kilobytes / 1024.0
        });
        let start = Instant::now();
        let output = command.spawn().and_then(|child| {
            status_file.get_or_init(|| format!("/proc/{}/status", child.id()));
            child.wait_with_output()
        });
        let seconds = start.elapsed().as_secs_f64();
        ended.store(true, Ordering::Relaxed);
        let output = output.unwrap();
        assert_eq!(output.status.code(), Some(code), "{}", String::from_utf8_lossy(&output.stderr));
        Measured { seconds, megabytes: sampler.join().unwrap(), stdout: String::from_utf8(output.stdout).unwrap() }
    })
}

fn peak_kilobytes(status_file: &str) -> Option<f64> {
    let status = std::fs::read_to_string(status_file).ok()?;
    status.split_once("VmHWM:")?.1.split_whitespace().next()?.parse().ok()
}

pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

pub fn median_seconds(runs: &[Measured]) -> f64 {
    median(runs.iter().map(|run| run.seconds))
}

pub fn most_megabytes(runs: &[Measured]) -> f64 {
    runs.iter().map(|run| run.megabytes).fold(0.0, f64::max)
}

/// The runs at ten times the usual size, and the median of how many times longer each took than the
/// usual-size runs on either side of it. `run` is given the multiple.
pub fn tenfold(runs: usize, run: impl Fn(u32) -> Measured) -> (Vec<Measured>, f64) {
    let (mut large, mut usual) = (Vec::new(), vec![run(1).seconds]);
    for _ in 0..runs.min(MOST_TENFOLD_RUNS) {
        large.push(run(10));
        usual.push(run(1).seconds);
    }
    let around = usual.windows(2).map(|pair| pair[0].midpoint(pair[1]));
    let growth = median(large.iter().zip(around).map(|(large, usual)| large.seconds / usual));
    (large, growth)
}
