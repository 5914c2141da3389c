//! The jobs that `cake.yml` schedules, and when each is due.

pub mod crontab;
mod expression;

use crate::base::diagnostic::Result;
use crate::config::Config;

pub use expression::Expression;

/// Each section that may hold schedules, and the command that runs one of its entries.
const SECTIONS: [(&str, &[&str]); 2] = [("prune", &["prune"]), ("slugs", &["slugs", "rebuild"])];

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
    let mut jobs = Vec::new();
    for (section, command) in SECTIONS {
        // An entry such as `posts: false` has no settings.
        for entry in config.entries(section)?.iter().filter(|entry| entry.value.is_map()) {
            let Some(node) = entry.value.keyed()?.get("schedule") else { continue };
            let expression =
                Expression::parse(config.expand(node)?.text()?).map_err(|error| error.at(node.place.clone()))?;
            jobs.push(Job { section, name: entry.key.value.clone(), expression, command });
        }
    }
    Ok(jobs)
}
