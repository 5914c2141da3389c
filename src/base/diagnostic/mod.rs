//! The one error type: what went wrong, where, and what to do.

mod mask;
mod place;
mod render;

use std::fmt;
use std::panic::Location;

pub use mask::mask_urls;
pub use place::{Place, Source, Spanned};
pub use render::Severity;

pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// Decides the exit code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The work failed. The message says what was and was not changed.
    Failed,
    /// A wrong call, config or input file. Nothing was changed.
    Input,
    /// Another run holds the lock. Nothing was changed.
    Locked,
    /// This signal stopped the run, at a safe point.
    Stopped(u8),
}

/// Why a database refused a statement, in the terms that callers act on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// A deadlock or a failed certification. The transaction may be tried again.
    Conflict,
    /// Another session held a lock for too long.
    LockTimeout,
    /// The connection broke, so it is unknown whether the last statement took effect.
    ConnectionLost,
    Duplicate,
    Denied,
    ReadOnly,
    DiskFull,
    /// The transaction is past a limit of the server, such as Galera's on a write set, or a statement timeout.
    TooLarge,
    Other,
}

/// An error or a warning.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    kind: Kind,
    message: String,
    origin: &'static Location<'static>,
    place: Option<Place>,
    hint: Option<String>,
    notes: Vec<String>,
    fault: Option<Fault>,
    sql_offset: Option<usize>,
}

impl Diagnostic {
    #[track_caller]
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        let (message, origin, notes) = (shortened(message.into()), Location::caller(), Vec::new());
        Self(Box::new(Parts { kind, message, origin, place: None, hint: None, notes, fault: None, sql_offset: None }))
    }

    #[track_caller]
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(Kind::Input, message)
    }

    #[track_caller]
    pub fn failed(message: impl Into<String>) -> Self {
        Self::new(Kind::Failed, message)
    }

    /// Sets where the problem is. Takes a `Place` or an `Option<Place>`.
    pub fn at(mut self, place: impl Into<Option<Place>>) -> Self {
        self.0.place = place.into().or(self.0.place.take());
        self
    }

    /// What to do next.
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// A further fact, such as what was and was not changed.
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    pub fn without_notes(mut self) -> Self {
        self.0.notes.clear();
        self
    }

    /// Puts what was being done before the message.
    pub fn context(mut self, doing: impl fmt::Display) -> Self {
        self.0.message = format!("{doing}: {}", self.0.message);
        self
    }

    pub fn with_kind(mut self, kind: Kind) -> Self {
        self.0.kind = kind;
        self
    }

    pub fn with_fault(mut self, fault: Fault, sql_offset: Option<usize>) -> Self {
        self.0.fault = Some(fault);
        self.0.sql_offset = sql_offset;
        self
    }

    pub fn kind(&self) -> Kind {
        self.0.kind
    }

    /// The line of our code that created it. Warnings created on the same line count as one kind.
    pub fn origin(&self) -> &'static Location<'static> {
        self.0.origin
    }

    /// Set when the error came from a database.
    pub fn fault(&self) -> Option<Fault> {
        self.0.fault
    }

    /// The character of the statement that the server pointed at, from 0.
    pub fn sql_offset(&self) -> Option<usize> {
        self.0.sql_offset
    }

    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// The message and its notes.
    pub fn message(&self) -> String {
        let parts = std::iter::once(&self.0.message).chain(&self.0.notes);
        mask_urls(&parts.map(String::as_str).collect::<Vec<_>>().join("; "))
    }

    pub fn hint_text(&self) -> Option<String> {
        self.0.hint.as_deref().map(mask_urls)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message())
    }
}

impl std::error::Error for Diagnostic {}

/// A message may quote a value of any length. Passwords are masked first, since a cut URL would not be recognised.
fn shortened(message: String) -> String {
    const MOST_BYTES: usize = 8_000;
    const BYTES_AT_EACH_END: usize = 400;
    if message.len() <= MOST_BYTES {
        return message;
    }
    let message = mask_urls(&message);
    let head = &message[..message.floor_char_boundary(BYTES_AT_EACH_END)];
    let tail = &message[message.ceil_char_boundary(message.len().saturating_sub(BYTES_AT_EACH_END))..];
    format!("{head} … {tail}")
}

/// The known word that `word` most likely misspells.
pub fn nearest<'a, S: AsRef<str>>(word: &str, known: &'a [S]) -> Option<&'a str> {
    let word = word.to_lowercase();
    let length = word.chars().count();
    let allowed = (length / 3).max(1);
    known
        .iter()
        // The edit distance is at least the difference in length, and is slow to compute for a long word.
        .filter(|name| name.as_ref().chars().count().abs_diff(length) <= allowed)
        .map(|name| (strsim::damerau_levenshtein(&word, &name.as_ref().to_lowercase()), name))
        .filter(|(distance, _)| *distance <= allowed)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, name)| name.as_ref())
}

/// A hint for an unknown word: the nearest known one, else the choices.
pub fn did_you_mean<S: AsRef<str>>(word: &str, known: &[S]) -> String {
    const MOST_SHOWN: usize = 24;
    if let Some(name) = nearest(word, known) {
        return format!("did you mean `{name}`?");
    }
    let names: Vec<&str> = known.iter().take(MOST_SHOWN).map(AsRef::as_ref).collect();
    match known.len() {
        0 => "there are none to choose from".to_owned(),
        count if count > MOST_SHOWN => {
            format!("choose one of: {}, and {} more", names.join(", "), count - MOST_SHOWN)
        }
        _ => format!("choose one of: {}", names.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_word_is_offered_and_a_far_one_is_not() {
        let known = ["string", "text"];
        assert_eq!(did_you_mean("strng", &known), "did you mean `string`?");
        assert_eq!(did_you_mean("varchar", &known), "choose one of: string, text");
    }
}
