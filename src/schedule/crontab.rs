//! Lines for a crontab, and what cron will lack when it runs them.

use std::collections::BTreeSet;

use chrono::{DateTime, Utc};

use super::Job;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::config::Config;

/// One line for each schedule. Jobs that share one run in turn: two prunes at once would lock each
/// other out.
pub fn lines(jobs: &[Job], program: &str, flags: &[String]) -> Result<Vec<String>> {
    let mut by_schedule: indexmap::IndexMap<String, Vec<String>> = indexmap::IndexMap::new();
    for job in jobs {
        let words = [program.to_owned()].into_iter().chain(job.arguments(flags)).map(|word| quoted(&word));
        by_schedule.entry(job.expression.to_string()).or_default().push(words.collect::<Result<Vec<_>>>()?.join(" "));
    }
    Ok(by_schedule.iter().map(|(schedule, commands)| format!("{schedule} {}", commands.join("; "))).collect())
}

/// The pairs of prune jobs that stand on different lines, and yet start in the same minute.
pub fn clashes(jobs: &[Job], now: DateTime<Utc>) -> Vec<(&Job, &Job)> {
    let prunes: Vec<&Job> = jobs.iter().filter(|job| job.section == "prune").collect();
    let pairs =
        prunes.iter().enumerate().flat_map(|(at, one)| prunes[at + 1..].iter().map(move |other| (*one, *other)));
    let clash = |(one, other): &(&Job, &Job)| {
        one.expression.to_string() != other.expression.to_string() && one.expression.meets(&other.expression, now)
    };
    pairs.filter(clash).collect()
}

/// One word for the shell, by way of cron, which takes a bare `%` for the end of the command.
fn quoted(word: &str) -> Result<String> {
    // Outside quotes, the shell reads `\%` as `%` whether or not cron has removed the backslash.
    match word.split('%').map(shlex::try_quote).collect::<Result<Vec<_>, _>>() {
        Ok(parts) if !word.contains(char::is_control) => Ok(parts.join(r"\%")),
        _ => Err(Diagnostic::input(format!("{word:?} cannot stand in a crontab line")).hint("rename it")),
    }
}

/// The variables that `cake.yml` takes from this environment. Cron starts with almost none.
pub fn variables_in_use(config: &Config) -> BTreeSet<String> {
    let mut names = config.sections.job_variables.clone();
    names.retain(|name| {
        config.env().contains_key(name)
            && !["HOME", "LOGNAME", crate::config::CONNECTION_VARIABLE].contains(&name.as_str())
    });
    names
}
