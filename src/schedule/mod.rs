//! The jobs that `cake.yml` schedules, and when each is due.

pub mod crontab;
mod expression;
mod overdue;

use crate::base::diagnostic::Result;
use crate::config::{Config, PruneEntry};

pub use expression::Expression;

pub struct Job {
    pub section: &'static str,
    pub name: String,
    pub expression: Expression,
    command: &'static [&'static str],
}

impl Job {
    /// What follows `cake` to run it. `flags` come before the name.
    pub fn arguments(&self, flags: &[String]) -> Vec<String> {
        // After `--`, a rule may be called `init` or `-x`.
        let plain = self.name.starts_with(char::is_alphanumeric)
            && !["init", "restore", "orphans", "help"].contains(&self.name.as_str());
        let command = self.command.iter().map(ToString::to_string);
        if plain {
            command.chain([self.name.clone()]).chain(flags.iter().cloned()).collect()
        } else {
            command.chain(flags.iter().cloned()).chain(["--".to_owned(), self.name.clone()]).collect()
        }
    }
}

/// In the order of the file, pruning first.
pub fn jobs(config: &Config) -> Result<Vec<Job>> {
    let by_id = |entry: &&PruneEntry| entry.rule.get().is_ok_and(|rule| rule.ids.is_some());
    let prune = config
        .sections
        .prune
        .iter()
        .filter(|entry| !by_id(entry))
        .map(|entry| ("prune", ["prune"].as_slice(), &entry.job));
    let slugs =
        config.sections.slugs.entries.iter().map(|entry| ("slugs", ["slugs", "rebuild"].as_slice(), &entry.job));
    let mut jobs = Vec::new();
    for (section, command, entry) in prune.chain(slugs) {
        let Some(written) = entry.schedule.get()? else { continue };
        let expression = Expression::parse(&written.value).map_err(|error| error.at(written.place.clone()))?;
        jobs.push(Job { section, name: entry.name.value.clone(), expression, command });
    }
    Ok(jobs)
}
