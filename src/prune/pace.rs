//! Sizes batches so that each holds its locks for about the target time.

use std::time::Duration;

const TARGET: Duration = Duration::from_millis(500);
const FIRST: usize = 1_000;
/// A batch that scans a table takes long however small it is.
const FIRST_SCANNING: usize = 10_000;
/// These bound the memory that a batch's keys take. Where each batch scans a table, size buys more.
const MOST: usize = 20_000;
const MOST_SCANNING: usize = 50_000;
const MOST_GROWTH: f64 = 16.0;
/// Where each batch scans a table, batches grow by this factor until their time does as well.
const SCAN_GROWTH: f64 = 4.0;

pub(super) struct Pace {
    size: usize,
    most: usize,
    sizing: Sizing,
}

enum Sizing {
    Fixed,
    Timed,
    /// Short batches would repeat the scan without end and take quadratic time, so they only grow.
    Scanning {
        previous: Option<Duration>,
        large_enough: bool,
    },
}

impl Pace {
    pub fn new(fixed: Option<usize>, scans: bool) -> Self {
        let sizing = match (fixed, scans) {
            (Some(_), _) => Sizing::Fixed,
            (None, false) => Sizing::Timed,
            (None, true) => Sizing::Scanning { previous: None, large_enough: false },
        };
        let (first, most) = if scans { (FIRST_SCANNING, MOST_SCANNING) } else { (FIRST, MOST) };
        Self { size: fixed.unwrap_or(first), most, sizing }
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn took(&mut self, time: Duration) {
        let to_target = TARGET.div_duration_f64(time).min(MOST_GROWTH);
        let factor = match &mut self.sizing {
            Sizing::Fixed => return,
            Sizing::Timed => to_target,
            Sizing::Scanning { previous, large_enough } => {
                // If four times the rows took 2.5 times as long, the scan is a fifth of a batch.
                *large_enough |= previous.replace(time).is_some_and(|previous| time.div_duration_f64(previous) >= 2.5);
                to_target.max(if *large_enough { 1.0 } else { SCAN_GROWTH })
            }
        };
        self.size = ((self.size as f64 * factor) as usize).clamp(1, self.most);
    }

    /// A batch was past the server's limit on a transaction. None will be as large again.
    pub fn overflowed(&mut self) {
        self.size = self.size.div_ceil(2);
        self.most = self.size.min(self.most);
    }

    /// A batch ran into other writers. A smaller one is less likely to.
    pub fn collided(&mut self) {
        match &mut self.sizing {
            Sizing::Fixed => return,
            Sizing::Timed => {}
            Sizing::Scanning { large_enough, .. } => *large_enough = false,
        }
        self.size = self.size.div_ceil(4);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The size that batches settle at when each takes `fixed` and then `per_row` microseconds.
    fn settled(scans: bool, fixed: u64, per_row: u64) -> usize {
        let mut pace = Pace::new(None, scans);
        for _ in 0..20 {
            pace.took(Duration::from_micros(fixed + per_row * pace.size() as u64));
        }
        pace.size()
    }

    #[test]
    fn batches_settle_at_the_target_time() {
        assert_eq!([settled(false, 0, 100), settled(false, 0, 5_000), settled(false, 0, 1)], [5_000, 100, MOST]);
    }

    #[test]
    fn batches_grow_until_a_scan_is_a_small_part_of_them() {
        assert_eq!([settled(true, 2_000_000, 20), settled(true, 2_000_000, 1_000)], [MOST_SCANNING, 40_000]);
    }
}
