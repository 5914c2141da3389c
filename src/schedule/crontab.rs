//! Lines for a crontab, and what cron will lack when it runs them.

use std::collections::BTreeSet;

use chrono::{DateTime, Utc};

use super::Job;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::config::Config;

/// In bytes. Vixie cron, which most systems have, refuses a whole crontab for one command of about 1,000.
const LONGEST_COMMAND: usize = 990;

/// One line for each schedule. Jobs that share one run in turn: two prunes at once would lock each
/// other out.
pub fn lines(jobs: &[Job], program: &str, flags: &[String]) -> Result<Vec<String>> {
    let mut by_schedule: indexmap::IndexMap<String, Vec<&Job>> = indexmap::IndexMap::new();
    for job in jobs {
        by_schedule.entry(job.expression.to_string()).or_default().push(job);
    }
    let line = |(schedule, jobs): (&String, &Vec<&Job>)| {
        let forms = [one_by_one(jobs, program, flags)?, in_loops(jobs, program, flags)?];
        let command = forms.into_iter().find(|command| command.len() <= LONGEST_COMMAND).ok_or_else(|| {
            Diagnostic::input(format!(
                "the jobs at `{schedule}` do not fit the {LONGEST_COMMAND} bytes of a crontab line"
            ))
            .hint("give some of them another schedule, or use `cake schedule run`")
        })?;
        Ok(format!("{schedule} {command}"))
    };
    by_schedule.iter().map(line).collect()
}

fn one_by_one(jobs: &[&Job], program: &str, flags: &[String]) -> Result<String> {
    let command = |job: &&Job| words([program].into_iter().chain(job.arguments(flags).iter().map(String::as_str)));
    Ok(jobs.iter().map(command).collect::<Result<Vec<_>>>()?.join("; "))
}

/// Names the program and its flags once for each kind of job.
fn in_loops(jobs: &[&Job], program: &str, flags: &[String]) -> Result<String> {
    let one_loop = |jobs: &[&Job]| {
        let names = words(jobs.iter().map(|job| job.name.as_str()))?;
        let command =
            [program].into_iter().chain(jobs[0].command.iter().copied()).chain(flags.iter().map(String::as_str));
        Ok(format!("for job in {names}; do {} -- \"$job\"; done", words(command)?))
    };
    Ok(jobs.chunk_by(|one, next| one.command == next.command).map(one_loop).collect::<Result<Vec<_>>>()?.join("; "))
}

fn words<'a>(words: impl Iterator<Item = &'a str>) -> Result<String> {
    Ok(words.map(quoted).collect::<Result<Vec<_>>>()?.join(" "))
}

/// The pairs of prune jobs that are on different crontab lines but start in the same minute.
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
