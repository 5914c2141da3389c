//! The command line: the list of commands, and the flags that all of them take.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

use cake_console::base::diagnostic::{Diagnostic, mask_urls};
use cake_console::cakephp::CakeApp;
use clap::error::{ContextKind, ContextValue};
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::args::{Globals, Scope};
use crate::{bake, check, inflect, migrate, prune, routes, schedule, schema, seed, slugs, ui};

const EXAMPLES: &str = "Examples:
  cake bake project blog
  cake migrate
  cake prune --dry-run
  cake doctor";

/// Migrations, code generation and data maintenance for a database-backed web application
#[derive(Parser)]
#[command(name = "cake", bin_name = "cake", version, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub globals: Globals,
}

#[derive(Subcommand)]
pub enum Command {
    /// Apply or roll back migrations
    Migrate(migrate::Args),
    /// The same as `migrate`, with the subcommands of CakePHP's Migrations plugin
    Migrations(migrate::alias::Args),
    /// Load rows from YAML fixtures
    #[command(visible_alias = "fixtures")]
    Seed(seed::Args),
    /// Write models, controllers and pages from the schema
    Bake(bake::Args),
    /// Delete old rows, with their dependent rows
    Prune(prune::Args),
    /// Rebuild and check URL slugs
    Slugs(slugs::Args),
    /// Find wrong counters, broken trees, orphans and outdated tables; fix the first two
    Check(check::Args),
    /// Show and check the route table
    Routes(routes::Args),
    /// List, run or check the jobs that cake.yml schedules
    Schedule(schedule::Args),
    /// Show tables and the links between them
    #[command(after_help = "Example:\n  cake schema posts")]
    Schema(schema::Args),
    /// Show a word's singular, plural, class and table names
    #[command(after_help = "Example:\n  cake inflect blog_posts --cakephp 2")]
    Inflect(inflect::Args),
    /// Show which database would be used, without connecting
    #[command(after_help = "Example:\n  cake config --app /srv/blog --json")]
    Config,
    /// Write a cake.yml
    #[command(after_help = "Example:\n  cake init --app /srv/blog")]
    Init,
    /// Check the settings, the connection and every rule, and say what to fix
    #[command(after_help = "Example:\n  cake doctor --app /srv/blog")]
    Doctor,
    /// Print a script that makes a shell complete cake's commands and flags
    #[command(after_help = "Example:\n  cake completions bash > ~/.local/share/bash-completion/completions/cake")]
    Completions {
        /// The shell that will read the script
        shell: clap_complete::Shell,
    },
    /// Write a man page for each command
    #[command(after_help = "Example:\n  cake man ~/.local/share/man/man1")]
    Man {
        /// The folder to write them to
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

impl Command {
    pub fn scope(&self) -> Scope {
        match self {
            Self::Migrate(args) => args.scope(),
            Self::Seed(args) => args.scope(),
            Self::Prune(args) => args.scope(),
            Self::Slugs(args) => args.scope(),
            Self::Schedule(args) => args.scope(),
            Self::Check(args) => args.scope(),
            Self::Migrations(_) | Self::Schema(_) | Self::Config | Self::Doctor => Scope::Many,
            Self::Bake(_) | Self::Routes(_) | Self::Inflect(_) | Self::Init => Scope::One,
            Self::Completions { .. } | Self::Man { .. } => Scope::One,
        }
    }
}

/// Parses the arguments, or prints help or the usage error and gives the code to exit with.
pub fn parse(arguments: impl Iterator<Item = OsString>) -> Result<(Cli, ArgMatches), ExitCode> {
    let arguments = with_connections_joined(with_modern_flags(arguments));
    let matched = Cli::command().try_get_matches_from(&arguments);
    let mut error = match matched.and_then(|call| Ok((Cli::from_arg_matches(&call)?, call))) {
        Ok(parsed) => return Ok(parsed),
        Err(error) => error,
    };
    // A closed pipe ends the output quietly.
    if !error.use_stderr() {
        let _ = error.print();
        return Err(ExitCode::SUCCESS);
    }
    if let Some(tip) = own_console_tip(&error) {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    let (plain, styled) = (error.render().to_string(), error.render().ansi().to_string());
    let masked = mask_urls(&plain);
    let _ = write!(anstream::stderr(), "{}", if masked == plain { &styled } else { &masked });
    if arguments.iter().take_while(|argument| *argument != "--").any(|argument| argument == "--json") {
        let first = masked.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        let error = Diagnostic::input(first.split_whitespace().collect::<Vec<_>>().join(" ")).hint("see `cake --help`");
        let _ = writeln!(std::io::stdout(), "{:#}", ui::error_document(None, &error));
    }
    Err(ExitCode::from(2))
}

/// In a CakePHP app, a subcommand that we do not have may be one of the app's own console.
fn own_console_tip(error: &clap::Error) -> Option<String> {
    let word = error.get(ContextKind::InvalidSubcommand)?;
    let app = std::env::current_dir().ok()?.ancestors().find_map(CakeApp::detect)?;
    let console = match app.version.major {
        1 => "cake/console/cake",
        2 => "Console/cake",
        _ => "bin/cake",
    };
    Some(format!("if it is a command of the CakePHP app's own console, run `{console} {word}`"))
}

/// Makes one list of every `--connection`. Left to clap, those after the subcommand would silently
/// replace those before it.
fn with_connections_joined(arguments: Vec<OsString>) -> Vec<OsString> {
    let (mut others, mut names, mut arguments) = (Vec::new(), Vec::new(), arguments.into_iter().peekable());
    while let Some(argument) = arguments.next_if(|argument| argument != "--") {
        let text = argument.to_string_lossy();
        let name = match text.as_ref() {
            "--connection" | "-c" => arguments.next_if(|next| !next.as_encoded_bytes().starts_with(b"-")),
            _ => text.strip_prefix("--connection=").map(OsString::from),
        };
        match name {
            Some(name) => names.push(name.to_string_lossy().into_owned()),
            None => others.push(argument),
        }
    }
    others.extend((!names.is_empty()).then(|| format!("--connection={}", names.join(",")).into()));
    others.into_iter().chain(arguments).collect()
}

/// CakePHP's console took long flags with one dash, and crontabs still have them.
fn with_modern_flags(arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut flags_ended = false;
    let modern = arguments.map(|argument| {
        flags_ended |= argument == "--";
        let Some(text) = argument.to_str().filter(|_| !flags_ended) else { return argument };
        let (flag, value) = text.split_at(text.find('=').unwrap_or(text.len()));
        match flag {
            "-app" => format!("--app{value}").into(),
            "-connection" | "-ds" => format!("--connection{value}").into(),
            _ => argument,
        }
    });
    modern.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Clap checks only the subcommand that is called, and only in a debug build.
    #[test]
    fn no_flags_clash_in_any_subcommand() {
        Cli::command().debug_assert();
    }
}
