//! All output: results on stdout; progress, warnings and errors on stderr.

mod prompt;
mod signals;
mod text;
mod unlinked;
mod warnings;

use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt::Display;
use std::io::{self, Write};
use std::sync::{Arc, OnceLock};

use cake_console::base::diagnostic::{Diagnostic, Result, Severity, mask_urls};
use cake_console::base::files;
use cake_console::base::stop::Stop;
use cake_console::db::Log;
use dialoguer::console::Term;
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use serde::Serialize;
use serde_json::{Value, json};

use crate::args::{Exit, Globals};

pub use prompt::Unattended;
pub use text::{count, diagnostic, table, table_for_file, wrapped};
pub use unlinked::{unlinked_columns, unlinked_table};
use warnings::Warnings;

pub struct Ui {
    flags: Globals,
    bars: MultiProgress,
    /// Held back until the end, so that a late failure still gives one document.
    document: RefCell<Option<Value>>,
    warnings: RefCell<Warnings>,
    stop: Arc<OnceLock<Stop>>,
    /// Starts every line, where several connections share the output.
    label: String,
}

impl Ui {
    pub fn new(flags: &Globals) -> Self {
        let target = if flags.quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        Self {
            flags: flags.clone(),
            bars: MultiProgress::with_draw_target(target),
            document: RefCell::default(),
            warnings: RefCell::default(),
            stop: Arc::default(),
            label: String::new(),
        }
    }

    /// The output of one connection among several. End it with [`Ui::finish_part`].
    pub fn for_connection(&self, name: &str) -> Self {
        let (flags, bars, stop) = (self.flags.clone(), self.bars.clone(), Arc::clone(&self.stop));
        Self {
            flags,
            bars,
            stop,
            document: RefCell::default(),
            warnings: RefCell::default(),
            label: format!("{name}: "),
        }
    }

    /// What the user asked to see, such as a route table. `--quiet` does not hide it.
    pub fn answer(&self, document: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        if !self.flags.json {
            return self.print(&text());
        }
        let document = serde_json::to_value(document)
            .map_err(|error| Diagnostic::failed(format!("cannot write JSON: {error}")))?;
        self.document.replace(Some(document));
        Ok(())
    }

    /// A summary of work done. `--quiet` hides its text. If the command then fails, the JSON
    /// document keeps these fields beside `error`.
    pub fn report(&self, document: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        self.answer(document, || if self.flags.quiet { String::new() } else { wrapped(&text()) })
    }

    /// A line of progress on stderr, unless `--quiet`.
    pub fn info(&self, line: impl Display) {
        self.show_warnings(false);
        if !self.flags.quiet {
            to_stderr(&self.bars, &self.label, &mask_urls(&line.to_string()));
        }
    }

    /// It is shown before the next output, question or bar, with the others of its kind.
    pub fn warn(&self, warning: &Diagnostic) {
        if self.flags.verbose {
            return to_stderr(&self.bars, &self.label, &warning.render_within(Severity::Warning, self.stderr_width()));
        }
        self.warnings.borrow_mut().hold(warning);
    }

    /// A warning from work that goes on, and may print nothing else for a long time.
    pub fn warn_now(&self, warning: &Diagnostic) {
        self.warn(warning);
        self.show_warnings(false);
    }

    fn show_warnings(&self, is_end: bool) {
        if let Some(text) = self.warnings.borrow_mut().take(is_end, self.stderr_width()) {
            to_stderr(&self.bars, &self.label, &text);
        }
    }

    fn stderr_width(&self) -> Option<usize> {
        text::width(&Term::stderr()).map(|width| width.saturating_sub(self.label.len()).max(20))
    }

    /// Shows an error that does not end the command.
    pub fn error(&self, error: &Diagnostic) {
        self.show_warnings(false);
        to_stderr(&self.bars, &self.label, &error.render_within(Severity::Error, self.stderr_width()));
    }

    /// A bar that shows only on a terminal, and clears itself when dropped.
    pub fn bar(&self, label: &str, total: u64) -> ProgressBar {
        self.show_warnings(false);
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {human_pos}/{human_len} {msg} {eta}");
        let bar = ProgressBar::new(total).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        self.bars.add(bar.with_prefix(format!("{}{label}", self.label)).with_finish(ProgressFinish::AndClear))
    }

    pub fn statement_log(&self) -> Option<Log> {
        let (bars, label) = (self.bars.clone(), self.label.clone());
        self.flags
            .verbose
            .then(|| Arc::new(move |sql: &str| to_stderr(&bars, &label, &format!("sql: {}", mask_urls(sql)))) as Log)
    }

    /// [`Ui::warn`], for code that cannot borrow the `Ui`.
    pub fn warning_log(&self) -> Log {
        let (bars, label) = (self.bars.clone(), self.label.clone());
        Arc::new(move |text: &str| to_stderr(&bars, &label, &Diagnostic::failed(text).render(Severity::Warning)))
    }

    /// Prints the error or the JSON document, whichever are due.
    pub fn finish(&self, outcome: Result<Exit>) -> Result<Exit> {
        self.show_warnings(true);
        let printed = if self.flags.json { self.print(&format!("{:#}", self.take_document(&outcome))) } else { Ok(()) };
        outcome.and_then(|exit| printed.map(|()| exit)).inspect_err(|error| self.error(error))
    }

    /// Prints a connection's error, and gives its part of the JSON document.
    pub fn finish_part(&self, outcome: &Result<Exit>) -> Value {
        self.show_warnings(true);
        if let Err(error) = outcome {
            self.error(error);
        }
        self.take_document(outcome)
    }

    fn take_document(&self, outcome: &Result<Exit>) -> Value {
        match outcome {
            Ok(_) => self.document.take().unwrap_or_else(|| json!({})),
            Err(error) => error_document(self.document.take(), error),
        }
    }

    fn print(&self, text: &str) -> Result<()> {
        self.show_warnings(true);
        let end = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
        let (text, mut stdout) = (labelled(&self.label, text), io::stdout());
        match self.bars.suspend(|| write!(stdout, "{text}{end}").and_then(|()| stdout.flush())) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(Diagnostic::failed(format!("cannot write the output: {}", files::reason(&error))))
            }
            Ok(()) | Err(_) => Ok(()),
        }
    }
}

/// Nothing can be done about a stderr that cannot be written to, least of all stopping the work.
fn to_stderr(bars: &MultiProgress, label: &str, text: &str) {
    let _ = bars.suspend(|| writeln!(anstream::stderr(), "{}", labelled(label, text)));
}

fn labelled<'a>(label: &str, text: &'a str) -> Cow<'a, str> {
    if label.is_empty() { text.into() } else { text.split_inclusive('\n').flat_map(|line| [label, line]).collect() }
}

pub fn error_document(partial: Option<Value>, error: &Diagnostic) -> Value {
    let mut document = partial.filter(Value::is_object).unwrap_or_else(|| json!({}));
    document["error"] = json!({
        "message": error.message(),
        "hint": error.hint_text(),
        "file": error.place().map(|place| place.file()),
        "line": error.place().map(|place| place.line()),
    });
    document
}
