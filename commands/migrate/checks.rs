//! What `verify`, `diff`, `generate` and `lint` share: their flags, and a way to show differences.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::config::{Connection, Origin};
use cake_console::db::Scratch;
use cake_console::migrate::{Difference, File};

use super::Waits;
use crate::app::App;
use crate::ui::Ui;

#[derive(clap::Args)]
pub struct ScratchUrl {
    /// An empty database of the same engine to work in [default: make one, and drop it afterwards]
    #[arg(long, value_name = "URL")]
    scratch_url: Option<String>,
}

#[derive(clap::Args)]
pub struct Since {
    /// Check only the migrations after this version
    #[arg(long, value_name = "VERSION")]
    since: Option<i64>,
}

impl Since {
    pub fn includes(&self, file: &File) -> bool {
        self.since.is_none_or(|version| file.version > version)
    }
}

impl ScratchUrl {
    pub fn is_given(&self) -> bool {
        self.scratch_url.is_some()
    }

    pub fn open(&self, user: &Connection, waits: &Waits, app: &App, ui: &Ui) -> Result<Scratch> {
        // From here on a signal lets us drop the database first.
        let stop = ui.stop();
        let Some(url) = &self.scratch_url else {
            if user.engine.default_port().is_some() {
                ui.info(format_args!("Using a scratch database beside {user}"));
            }
            return Scratch::beside(user, ui.statement_log());
        };
        let origin = Origin { source: "--scratch-url".to_owned(), place: None };
        let lent = Connection::from_url(url, &app.path(".".as_ref()), origin)?;
        if lent.engine != user.engine {
            let (theirs, ours) = (lent.engine.title(), user.engine.title());
            return Err(Diagnostic::input(format!("--scratch-url is for {theirs}, and the app's database is {ours}"))
                .hint("name one of the same engine; to try another engine, give its URL as --database-url"));
        }
        ui.info(format_args!("Using {lent} as the scratch database"));
        Scratch::lent(&lent, user, ui.statement_log(), waits.lock_wait, stop)
    }
}

/// The words for what should be there, and for what is.
pub struct Sides {
    pub expected: &'static str,
    pub found: &'static str,
    pub missing: &'static str,
    pub extra: &'static str,
}

impl Sides {
    pub fn lines(&self, difference: &Difference) -> Vec<String> {
        let subject = format!("{}{}", if difference.minor { "note: " } else { "" }, difference.subject());
        let width = self.expected.len().max(self.found.len()) + 1;
        let side = |name: &str, text: &str| format!("    {:width$} {text}", format!("{name}:"));
        match (&difference.expected, &difference.found) {
            (Some(expected), Some(found)) => {
                let (expected, found) = around_first_difference(&one_line(expected), &one_line(found));
                vec![format!("~ {subject}"), side(self.expected, &expected), side(self.found, &found)]
            }
            (Some(text), None) => vec![format!("- {subject} {}: {}", self.missing, cut(&one_line(text), 0))],
            (None, text) => {
                vec![format!("+ {subject} {}: {}", self.extra, cut(&one_line(text.as_deref().unwrap_or_default()), 0))]
            }
        }
    }
}

fn one_line(text: &str) -> Vec<char> {
    text.split_whitespace().collect::<Vec<_>>().join(" ").replace(char::is_control, " ").chars().collect()
}

const MOST_SHOWN: usize = 140;

fn around_first_difference(a: &[char], b: &[char]) -> (String, String) {
    let same = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let from = if a.len().max(b.len()) > MOST_SHOWN { same.saturating_sub(MOST_SHOWN / 3) } else { 0 };
    (cut(a, from), cut(b, from))
}

fn cut(text: &[char], from: usize) -> String {
    let end = text.len().min(from + MOST_SHOWN);
    let mark = |is_cut: bool| is_cut.then_some('…');
    mark(from > 0).into_iter().chain(text[from..end].iter().copied()).chain(mark(end < text.len())).collect()
}
