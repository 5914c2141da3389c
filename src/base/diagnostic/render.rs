//! A diagnostic as a person reads it.

use annotate_snippets::renderer::DEFAULT_TERM_WIDTH;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use textwrap::WordSplitter::NoHyphenation;

use super::mask::{HIDDEN, mask_urls, secret_in_line};
use super::{Diagnostic, Place};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

impl Diagnostic {
    /// The text for a terminal, with colour codes that the output stream strips where unwanted.
    pub fn render(&self, severity: Severity) -> String {
        self.render_within(severity, None)
    }

    /// With a width, lines are broken to fit it.
    pub fn render_within(&self, severity: Severity, width: Option<usize>) -> String {
        // The widest margin is that of `1234 = help: `.
        let fitted = |text: String| match width {
            Some(width) => textwrap::fill(
                &text,
                textwrap::Options::new(width.saturating_sub(13).max(20)).word_splitter(NoHyphenation),
            ),
            None => text,
        };
        let level = match severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(fitted(mask_urls(&self.0.message))));
        if let Some(place) = &self.0.place {
            let (line, marked) = shown_line(place);
            group = group.element(
                Snippet::source(line)
                    .line_start(place.line())
                    .path(place.file())
                    .annotation(AnnotationKind::Primary.span(marked)),
            );
        }
        for note in &self.0.notes {
            group = group.element(Level::NOTE.message(fitted(mask_urls(note))));
        }
        if let Some(hint) = self.hint_text() {
            group = group.element(Level::HELP.message(fitted(hint)));
        }
        Renderer::styled().term_width(width.unwrap_or(DEFAULT_TERM_WIDTH)).render(&[group])
    }
}

/// The place's first line, with any secret hidden, and the bytes of it to underline.
fn shown_line(place: &Place) -> (String, std::ops::Range<usize>) {
    let (before, rest) = place.source().text().split_at(place.line_start());
    let mut line = rest.lines().next().unwrap_or_default().to_owned();
    let within = |at: usize| (at - place.line_start()).min(line.len());
    let mut marked = within(place.bytes().start)..within(place.bytes().end);
    if let Some(secret) = secret_in_line(&line, before, place.source().is_confidential()) {
        let after = |at: usize| at.max(secret.end) - secret.len() + HIDDEN.len();
        let start = if marked.start < secret.end { marked.start.min(secret.start) } else { after(marked.start) };
        let end = if marked.end <= secret.start { marked.end } else { after(marked.end) };
        marked = start..end.max(start);
        line.replace_range(secret, HIDDEN);
    }
    (line, marked)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::diagnostic::Source;

    fn shown(source: &Source, word: &str) -> String {
        let start = source.text().find(word).unwrap();
        let error = Diagnostic::input("wrong").at(source.place(start..start + word.len()));
        anstream::adapter::strip_str(&error.render(Severity::Error)).to_string()
    }

    #[test]
    fn the_line_is_shown_with_the_word_underlined() {
        let source = Source::new("001_users.yml", "UP:\n  password: strng\n");
        let expected = "error: wrong\n --> 001_users.yml:2:13\n  |\n2 |   password: strng\n  |             ^^^^^";
        assert_eq!(shown(&source, "strng"), expected);
    }

    #[test]
    fn no_spelling_of_a_password_is_shown_from_a_settings_file() {
        for text in [
            "key: mysql://me:hunter2@host/db",
            "key: mysql://me:a@b/c hunter2@host/db",
            "key: mysql:/me:hunter2@host/db",
            "key: mysql://me:hunter2",
            "key: postgres://host/db?password=hunter2",
            "key: {url: \"mysql://me:hunter2@h/d\", password: hunter2}",
            "key: {pasword: \"hunter2",
            "key: {pw: hunter2}",
            "'key' => ['password' => 'hunter2'],",
            "define('DB_PASS', 'hunter2'); // key",
            "export DB_PASSWORD=hunter2 key",
            "password:\n\n    hunter2 key",
            "password: |\n  one\n  hunter2 key",
        ] {
            let source = Source::new("cake.yml", text).confidential();
            for word in ["key", "hunter2"] {
                let output = shown(&source, word);
                assert!(!output.contains("hunter2") && output.contains(HIDDEN), "{output}");
            }
        }
    }

    #[test]
    fn a_name_that_sounds_like_a_secret_is_shown_and_a_value_is_not() {
        let shown = |text: &str, word| shown(&Source::new("cake.yml", text).confidential(), word);
        for text in [
            "  tokens: {older_than: soon}",
            "  blank_token: {older_than: soon}",
            "  password_resets:\n    older_than: soon",
            "  - {from: secrets.user_id, to: soon}",
            "  old: {table: tokens, older_than: soon}",
        ] {
            assert!(shown(text, "soon").contains(text.lines().last().unwrap()), "{text}");
        }
        for text in ["password: {hunter2} key", "tokens: {key: 1, token: hunter2}", "tokens:\n  key: {pw: hunter2}"] {
            assert!(!shown(text, "key").contains("hunter2"), "{text}");
        }
    }

    #[test]
    fn any_range_renders() {
        let source = Source::new("f", "é: mysql://é:éé@é\n").confidential();
        for start in 0..30 {
            for end in 0..30 {
                let error = Diagnostic::input("wrong").at(source.place(start..end));
                assert!(error.render(Severity::Warning).contains("wrong"));
            }
        }
    }
}
