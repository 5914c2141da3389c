//! The session's time zone. It is the app's, so that `now()`, defaults, triggers and conversions do what they do in the app.

use chrono::{DateTime, Offset, TimeZone};

use super::{Db, Driver};
use crate::base::diagnostic::{Fault, Result};
use crate::base::time::Zone;
use crate::sql::Dialect;

/// What the session was given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum SessionZone {
    /// No zone was set: the app names none, or the server's own has the same rules.
    #[default]
    Servers,
    Named(Zone),
    /// Seconds east of UTC. The zone is UTC, or the server does not know it and this is its offset at present.
    Fixed(i32),
}

const QUARTER: i64 = 91 * 86_400;

pub(super) fn offset_at(zone: Zone, unix: i64) -> i32 {
    zone.offset_from_utc_datetime(&DateTime::from_timestamp(unix, 0).unwrap_or_default().naive_utc())
        .fix()
        .local_minus_utc()
}

impl Db {
    /// Puts the session in this zone. SQLite has none.
    pub fn use_zone(&mut self, zone: Zone) -> Result<()> {
        let had_another = self.settings.zone.replace(zone).is_some_and(|other| other != zone);
        if matches!(self.driver, Some(Driver::Sqlite(_))) {
            return Ok(());
        }
        let by_name = if zone.name() == Zone::UTC.name() { SessionZone::Fixed(0) } else { SessionZone::Named(zone) };
        match self.set_zone(by_name) {
            // MySQL knows names only once its zone tables are loaded, and any server may lack a new or a retired name.
            Err(error) if error.fault() == Some(Fault::Other) => {}
            outcome => return outcome,
        }
        let now = self.unix_time()?;
        if self.dialect.writes_instants_as_local_time() && !had_another {
            // One sample per quarter, for the last 25 years and the next year.
            let samples: Vec<i64> = (-100..4).map(|quarters| now + quarters * QUARTER).collect();
            let offsets = self.session_offsets(&samples)?;
            if samples.iter().zip(offsets).all(|(unix, offset)| offset == Some(offset_at(zone, *unix))) {
                return Ok(());
            }
        }
        self.set_zone(SessionZone::Fixed(offset_at(zone, now)))
    }

    fn set_zone(&mut self, zone: SessionZone) -> Result<()> {
        self.execute(&self.statement_for(zone).unwrap_or_default())?;
        self.zone = zone;
        self.offsets.clear();
        Ok(())
    }

    /// The statement that puts another client's session in our zone, unless that is the server's.
    pub fn zone_statement(&self) -> Option<String> {
        self.statement_for(self.zone)
    }

    fn statement_for(&self, zone: SessionZone) -> Option<String> {
        match zone {
            SessionZone::Servers => None,
            SessionZone::Named(zone) => Some(self.dialect.set_named_zone(zone.name())),
            SessionZone::Fixed(east) => Some(self.dialect.set_zone_offset(east)),
        }
    }

    /// The app's zone, if the session uses only its current offset, and the zone had another offset in the last year.
    pub fn approximated_zone(&mut self) -> Result<Option<Zone>> {
        let (SessionZone::Fixed(east), Some(zone)) = (self.zone, self.settings.zone) else { return Ok(None) };
        let now = self.unix_time()?;
        Ok((1..=4).any(|quarters| offset_at(zone, now - quarters * QUARTER) != east).then_some(zone))
    }

    /// The server's clock.
    pub fn unix_time(&mut self) -> Result<i64> {
        let query = match self.dialect {
            Dialect::Sqlite => "SELECT unixepoch()",
            Dialect::Postgres => "SELECT extract(epoch FROM clock_timestamp())::bigint",
            Dialect::MySql => "SELECT UNIX_TIMESTAMP()",
        };
        Ok(self.value(query)?.as_i64().unwrap_or_default())
    }
}
