//! The parts of the command line that all commands share: the global flags and the exit codes.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use cake_console::base::diagnostic::{Diagnostic, Kind, Result};
use clap::builder::{PossibleValuesParser, TypedValueParser};

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Global options")]
pub struct Globals {
    /// The app's root [default: the nearest folder upward with a cake.yml or a CakePHP app]
    #[arg(long, global = true, value_name = "DIR")]
    pub app: Option<PathBuf>,
    /// A named connection; several, or a pattern such as 'tenant_*', run the command on each
    #[arg(long, short = 'c', global = true, value_name = "NAME", default_value = "default")]
    pub connection: String,
    /// How many connections to work on at once
    #[arg(long, short = 'j', global = true, value_name = "N", default_value = "1")]
    pub jobs: NonZeroUsize,
    /// sqlite:FILE, postgres://…, mysql://… or mariadb://…; overrides every other setting
    #[arg(long, global = true, value_name = "URL")]
    pub database_url: Option<String>,
    /// Show what would be done, and change nothing
    #[arg(long, global = true)]
    pub dry_run: bool,
    /// Print one JSON document on stdout
    #[arg(long, global = true)]
    pub json: bool,
    /// Answer yes to confirmation prompts
    #[arg(long, short = 'y', global = true)]
    pub yes: bool,
    /// Print only warnings and errors
    #[arg(long, short = 'q', global = true, conflicts_with = "verbose")]
    pub quiet: bool,
    /// Print every SQL statement
    #[arg(long, global = true)]
    pub verbose: bool,
}

/// Parses a flag's value by a table of names.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [(&'static str, T)],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(|(name, _)| name)).try_map(|word| {
        choices.iter().find(|(name, _)| *name == word).map(|(_, value)| *value).ok_or("it is not a choice")
    })
}

/// What a call does when `--connection` names several connections.
pub enum Scope {
    /// It is refused: it reads or writes one file, which cannot be right for every database.
    One,
    /// It runs once for each.
    Many,
    /// It runs once, and is given the whole list of connections.
    List,
}

/// The outcome of a command that ran to its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done,
    /// A check found something.
    Finding,
}

impl Exit {
    pub fn finding_if(found: bool) -> Self {
        if found { Self::Finding } else { Self::Done }
    }
}

pub fn exit_code(outcome: &Result<Exit>) -> u8 {
    match outcome.as_ref().map_err(Diagnostic::kind) {
        Ok(Exit::Done) => 0,
        Err(Kind::Failed) => 1,
        Err(Kind::Input) => 2,
        Ok(Exit::Finding) => 3,
        Err(Kind::Locked) => 4,
        Err(Kind::Stopped(signal)) => signal.saturating_add(128),
    }
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum LintOutput {
    Text,
    Github,
}
