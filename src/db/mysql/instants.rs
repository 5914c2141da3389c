//! Sends a statement whose TIMESTAMP values are in UTC to a session in the app's zone.
//!
//! MySQL takes such a value only as a local time, and in the hour that the clocks repeat, a local time is two instants.
//! A statement with a value near a change of the clocks is therefore sent under a fixed offset.

use crate::base::diagnostic::Result;
use crate::db::zone::{SessionZone, offset_at};
use crate::db::{Db, TakeRow};
use crate::sql::Dialect::MySql;
use crate::sql::Sql;

const HOUR: i64 = 3_600;
const DAY: i64 = 24 * HOUR;

/// Two moments that lie at least `margin` before and after `unix`, and are the same for its neighbours.
fn around(unix: i64, step: i64, margin: i64) -> [i64; 2] {
    let start = unix - unix.rem_euclid(step);
    [start - margin, start + step + margin]
}

impl Db {
    pub(in crate::db) fn send_with_instants(&mut self, sql: &Sql, take: &mut TakeRow) -> Result<u64> {
        let instants: Vec<i64> = sql.instants().collect();
        let east = match (self.zone, sql.anchor()) {
            (SessionZone::Fixed(east), None) => east,
            (SessionZone::Fixed(east), Some(unix)) => self.settings.zone.map_or(east, |zone| offset_at(zone, unix)),
            (SessionZone::Servers | SessionZone::Named(_), anchor) => {
                if let Some(offsets) = self.steady_offsets(&instants)? {
                    return self.send(&sql.with_local_times(offsets), take);
                }
                let unix = anchor.map_or_else(|| self.unix_time(), Ok)?;
                self.session_offsets(&[unix])?[0].unwrap_or(0)
            }
        };
        let local = sql.with_local_times(std::iter::repeat(MySql.allowed_offset(east)));
        if self.zone == SessionZone::Fixed(east) {
            return self.send(&local, take);
        }
        self.execute(&format!("SET @cake_zone = @@time_zone; {}", MySql.set_zone_offset(east)))?;
        let outcome = self.send(&local, take);
        let restored = self.execute("SET time_zone = @cake_zone");
        outcome.and_then(|matched| restored.map(|_| matched))
    }

    /// The session's offset at each instant, unless one of them is near a change of it.
    fn steady_offsets(&mut self, instants: &[i64]) -> Result<Option<Vec<i32>>> {
        let mut offsets = vec![None; instants.len()];
        // Most instants can be decided from their day alone, which keeps the queries few.
        for (step, margin) in [(DAY, DAY), (HOUR, 2 * HOUR)] {
            let open: Vec<usize> = (0..instants.len()).filter(|at| offsets[*at].is_none()).collect();
            let ends: Vec<i64> = open.iter().flat_map(|at| around(instants[*at], step, margin)).collect();
            for (at, ends) in open.into_iter().zip(self.session_offsets(&ends)?.chunks(2)) {
                offsets[at] = ends[0].filter(|_| ends[0] == ends[1]);
            }
        }
        Ok(offsets.into_iter().collect())
    }

    /// Seconds east of UTC at each moment, as the server has it. None outside the range of a TIMESTAMP.
    pub(in crate::db) fn session_offsets(&mut self, moments: &[i64]) -> Result<Vec<Option<i32>>> {
        let mut unknown: Vec<i64> = moments.iter().copied().filter(|unix| !self.offsets.contains_key(unix)).collect();
        unknown.sort_unstable();
        unknown.dedup();
        for moments in unknown.chunks(1_000) {
            let query = MySql.sql("SELECT ").join(", ", moments, |sql, unix| {
                sql.push(&format!("TIMESTAMPDIFF(SECOND, '1970-01-01', FROM_UNIXTIME({unix})) - {unix}"))
            });
            let offsets = self.rows(&query)?.into_iter().flatten().map(|offset| offset.as_i64()?.try_into().ok());
            self.offsets.extend(moments.iter().copied().zip(offsets));
        }
        Ok(moments.iter().map(|unix| self.offsets.get(unix).copied().flatten()).collect())
    }
}
