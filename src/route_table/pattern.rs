//! Regular expressions, on the engine that PHP uses and within PHP's backtrack limit.

use pcre2::bytes::{Regex, RegexBuilder};

use crate::base::diagnostic::{Diagnostic, Result};

/// PHP's default `pcre.backtrack_limit`, and 32 MiB.
const LIMITS: &str = "(*LIMIT_MATCH=1000000)(*LIMIT_HEAP=32768)";

pub struct Pattern {
    regex: Regex,
    unicode: bool,
}

/// The captured groups, from the first to the last that matched. As in PHP, an earlier group that did not match holds
/// empty text.
pub type Groups = Vec<(Option<String>, Vec<u8>)>;

impl Pattern {
    /// The error is the engine's reason.
    pub fn new(regex: &str, unicode: bool) -> Result<Self, String> {
        let built = RegexBuilder::new().utf(unicode).ucp(unicode).build(&format!("{LIMITS}{regex}"));
        built.map(|regex| Self { regex, unicode }).map_err(|error| {
            let text = error.to_string();
            text.splitn(3, ": ").last().unwrap_or(&text).to_owned()
        })
    }

    pub fn groups(&self, subject: &[u8]) -> Result<Option<Groups>> {
        if self.unicode && std::str::from_utf8(subject).is_err() {
            return Ok(None);
        }
        let captures = self.regex.captures(subject).map_err(|_| {
            Diagnostic::input("a pattern of this route backtracks too much, so it is not known whether it matches")
                .hint("take out a repeat inside a repeat, as in `(a+)+`; PHP would give up too, and skip the route")
        })?;
        Ok(captures.map(|captures| {
            let last = (1..captures.len()).rfind(|group| captures.get(*group).is_some()).unwrap_or_default();
            let taken = |group| captures.get(group).map(|found| found.as_bytes().to_vec()).unwrap_or_default();
            (1..=last).map(|group| (self.regex.capture_names()[group].clone(), taken(group))).collect()
        }))
    }
}

/// PHP's `preg_match`: a pattern that does not compile matches nothing.
pub fn finds(regex: &str, subject: &str, unicode: bool) -> Result<bool> {
    Pattern::new(regex, unicode).map_or(Ok(false), |pattern| Ok(pattern.groups(subject.as_bytes())?.is_some()))
}

/// A regular expression for just this text, in a form that PCRE and Rust's engine read alike.
pub fn quote(text: &str, unicode: bool) -> String {
    let mut quoted = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_ascii_alphanumeric() || "/_-".contains(letter) || (unicode && !letter.is_ascii()) {
            quoted.push(letter);
        } else {
            quoted.extend(letter.encode_utf8(&mut [0; 4]).bytes().map(|byte| format!("\\x{byte:02X}")));
        }
    }
    quoted
}
