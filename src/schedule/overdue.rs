//! Compares the schedules with the recorded runs.

use chrono::{DateTime, SecondsFormat, TimeDelta, Utc};
use serde::Serialize;

use super::Job;
use crate::base::time::Zone;
use crate::db::runs::JobRun;

#[derive(Serialize)]
pub struct JobFinding {
    pub command: &'static str,
    pub job: String,
    /// `failed`, `missed` or `never_ran`.
    pub kind: &'static str,
    pub message: String,
}

impl Job {
    /// `runs` are newest first.
    pub fn last_run<'a>(&self, runs: &'a [JobRun]) -> Option<&'a JobRun> {
        runs.iter().find(|run| run.command == self.section && run.job == self.name)
    }

    /// What is wrong at `now`, where a run may start up to `grace` late.
    pub fn finding(&self, runs: &[JobRun], now: DateTime<Utc>, zone: Zone, grace: TimeDelta) -> Option<JobFinding> {
        let (kind, message) = match self.last_run(runs) {
            None => ("never_ran", "no run is recorded".to_owned()),
            Some(last) if last.has_failed() => {
                let how = if last.result == "failed" { "" } else { "was " };
                ("failed", format!("its last run, at {}, {how}{}", last.started, last.result))
            }
            Some(last) => {
                let due = self.expression.next_after(last.start()?, zone).filter(|due| now - *due > grace)?;
                let (due, state) = (due.to_rfc3339_opts(SecondsFormat::Secs, true), &last.result);
                ("missed", format!("it was due at {due}, and last started at {} ({state})", last.started))
            }
        };
        Some(JobFinding { command: self.section, job: self.name.clone(), kind, message })
    }
}
