//! Sizes batches. They start small, and grow while their time, rows and bytes allow, dependent rows included.

use std::time::Duration;

use super::plan::PrunePlan;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::Db;

/// How long a batch holds its locks.
const TARGET: Duration = Duration::from_millis(500);
/// The same where a batch keeps out every other writer.
const EXCLUSIVE_TARGET: Duration = Duration::from_millis(100);
const FIRST: usize = 10;
/// These bound the memory that a batch's keys take. Where each batch scans a table, larger batches gain more.
const MOST: usize = 20_000;
const MOST_SCANNING: usize = 50_000;
const MOST_ROWS: u64 = 250_000;
const MOST_BYTES: u64 = 16 << 20;
/// Below this many rows a batch's time is that of its commit, and a smaller one would be no shorter.
const FEWEST_ROWS: f64 = 100.0;
/// A batch may grow by `GROWTH`, and by up to `MOST_GROWTH` while that brings it to no more than `FEW_ROWS`.
const GROWTH: f64 = 8.0;
const MOST_GROWTH: f64 = 32.0;
const FEW_ROWS: f64 = 5_000.0;
/// A page with no due row says nothing about the cost of due rows, so the next page is only twice as large, and at most
/// this size.
const MOST_UNTRIED: usize = 1_000;
/// Batches that scan a table take this many times as long as the scan. Shorter ones would take quadratic time.
const SCANS_IN_A_BATCH: u32 = 8;
/// What a key may take in a statement, with room for a batch that is larger than foreseen.
const PACKET_BYTES_FOR_A_ROW: u64 = 100;

/// What a batch cost.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    pub time: Duration,
    /// The rows that it changed, in all tables.
    pub rows: u64,
    /// What it wrote to the archive or the journal.
    pub bytes: u64,
}

pub(super) struct Pace {
    size: usize,
    most: usize,
    most_rows: u64,
    is_fixed: bool,
    scans: bool,
    /// The shortest batch that changed rows. Where batches scan, that is about the time of the scan.
    shortest: Option<Duration>,
    /// Whether other writers wait for each batch.
    pub keeps_writers_out: bool,
}

impl Pace {
    pub fn new(db: &mut Db, plan: &PrunePlan, fixed: Option<usize>) -> Result<Self> {
        let pace = Self::unlimited(fixed, plan.scans());
        let Some(rows) = rows_in_a_packet(db)? else { return Ok(pace) };
        Ok(Self { most: pace.most.min(rows as usize), most_rows: rows, ..pace })
    }

    fn unlimited(fixed: Option<usize>, scans: bool) -> Self {
        let (first, most) = if scans { (1, MOST_SCANNING) } else { (FIRST, MOST) };
        let (size, is_fixed) = (fixed.unwrap_or(first), fixed.is_some());
        Self { size, most, most_rows: MOST_ROWS, is_fixed, scans, shortest: None, keeps_writers_out: false }
    }

    /// For a dry run. It locks nothing, so its pages are as large as memory and the server allow.
    pub fn for_reading(db: &mut Db) -> Result<Self> {
        let size = rows_in_a_packet(db)?.map_or(MOST_SCANNING, |rows| rows as usize / 4);
        Ok(Self::unlimited(Some(size.clamp(1, MOST_SCANNING)), true))
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn took(&mut self, Load { time, rows, bytes }: Load) {
        if self.is_fixed {
            return;
        }
        if rows == 0 {
            let most = if self.scans { self.most } else { MOST_UNTRIED.min(self.most) };
            self.size = self.size.max(most.min(self.size * 2));
            return;
        }
        let shortest = *self.shortest.insert(self.shortest.map_or(time, |shortest| shortest.min(time)));
        let scan = if self.scans { shortest } else { Duration::ZERO };
        let target = if self.keeps_writers_out { EXCLUSIVE_TARGET } else { TARGET };
        let for_rows = target.max(scan * SCANS_IN_A_BATCH) - scan;
        let by_time = for_rows.div_duration_f64(time - scan).max(FEWEST_ROWS / rows as f64);
        let limits = [
            (FEW_ROWS / rows as f64).clamp(GROWTH, MOST_GROWTH),
            self.most_rows as f64 / rows as f64,
            MOST_BYTES as f64 / bytes as f64,
        ];
        self.size =
            ((self.size as f64 * limits.into_iter().fold(by_time, f64::min)) as usize).clamp(1, self.most.max(1));
    }

    /// Whether a batch was past a limit of the server, and a smaller one can be tried. None will be as large again.
    pub fn shrinks_for(&mut self, error: &Diagnostic) -> bool {
        let shrinks = error.fault() == Some(Fault::TooLarge) && self.size > 1;
        if shrinks {
            self.size = self.size.div_ceil(2);
            self.most = self.size.min(self.most);
        }
        shrinks
    }

    /// Does `work`, which changes nothing if it fails, with the largest size that the server takes.
    pub fn within_limits<T>(&mut self, mut work: impl FnMut(usize) -> Result<T>) -> Result<T> {
        loop {
            match work(self.size) {
                Err(error) if self.shrinks_for(&error) => {}
                outcome => return outcome,
            }
        }
    }

    /// A batch conflicted with other writers. A smaller one is less likely to.
    pub fn collided(&mut self) {
        if !self.is_fixed {
            self.size = self.size.div_ceil(4);
        }
    }
}

/// How many rows' keys fit in a statement, on a server that takes less than our longest list. A packet
/// that is too large ends the session, so it cannot be tried.
fn rows_in_a_packet(db: &mut Db) -> Result<Option<u64>> {
    let bytes = db.dialect().packet_limit().map(|query| db.count(query)).transpose()?;
    Ok(bytes.filter(|bytes| *bytes < 1 << 20).map(|bytes| bytes / PACKET_BYTES_FOR_A_ROW))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The loads of 20 batches, where each takes `fixed` microseconds and then `per_row` for each row.
    fn loads(scans: bool, [fixed, per_row]: [u64; 2], rows_each: u64, bytes_each: u64) -> Vec<Load> {
        let mut pace = Pace::unlimited(None, scans);
        let batch = |_| {
            let rows = pace.size() as u64 * rows_each;
            let load = Load { time: Duration::from_micros(fixed + per_row * rows), rows, bytes: rows * bytes_each };
            pace.took(load);
            load
        };
        (0..20).map(batch).collect()
    }

    fn settled(scans: bool, fixed: u64, per_row: u64) -> u64 {
        loads(scans, [fixed, per_row], 1, 100)[19].rows
    }

    #[test]
    fn batches_settle_at_the_target_time() {
        assert_eq!([settled(false, 0, 100), settled(false, 0, 5_000), settled(false, 0, 1)], [5_000, 100, 20_000]);
    }

    #[test]
    fn batches_grow_until_a_scan_is_a_small_part_of_them() {
        assert_eq!(settled(true, 2_000_000, 20), 50_000);
        assert!((14_000..14_100).contains(&settled(true, 2_000_000, 1_000)));
    }

    #[test]
    fn a_slow_commit_does_not_shrink_batches_to_one_row() {
        assert_eq!(settled(false, 900_000, 1), 100);
    }

    #[test]
    fn no_batch_is_long_where_each_parent_has_thousands_of_children() {
        for scans in [false, true] {
            assert!(loads(scans, [5_000, 40], 2_001, 100).iter().all(|load| load.time < Duration::from_secs(1)));
        }
    }

    #[test]
    fn a_page_of_protected_rows_is_no_reason_for_a_large_batch() {
        let mut pace = Pace::unlimited(None, true);
        pace.took(Load::default());
        assert_eq!(pace.size(), 2);
    }

    #[test]
    fn large_rows_make_small_batches() {
        assert!(loads(false, [0, 1], 1, 2 << 20)[1..].iter().all(|load| load.rows == 8));
    }
}
