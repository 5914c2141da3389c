//! The limit on the number of values in one tree. A value takes about a hundred times the memory of its text.

use super::tree::Failure;
use crate::base::diagnostic::{Diagnostic, Place, Source};

pub(super) const MAX_VALUES: usize = 2_000_000;

pub(super) fn too_many(place: Place) -> Failure {
    // The line may be megabytes long, so it is named and not shown.
    let message = format!("{} holds more than {MAX_VALUES} values", place.file());
    Failure::Limit(Diagnostic::input(message).note(format!("the limit was reached at {place}")).hint("split it"))
}

/// Counts the values in brackets. The parser may read a whole bracket ahead before it gives the first of them.
pub(super) fn check_brackets(source: &Source) -> Result<(), Failure> {
    let text = source.text().as_bytes();
    if text.len() <= MAX_VALUES {
        return Ok(());
    }
    let (mut at, mut depth, mut values, mut may_start_value) = (0, 0_usize, 0, true);
    while let Some(&byte) = text.get(at) {
        match byte {
            b'"' | b'\'' if may_start_value => at = end_of_quote(text, at),
            b'[' | b'{' if may_start_value => (depth, values) = (depth + 1, values + 1),
            b']' | b'}' => depth = depth.saturating_sub(1),
            b',' if depth > 0 => values += 1,
            _ => {}
        }
        if values > MAX_VALUES {
            return Err(too_many(source.place(at..at + 1)));
        }
        may_start_value = match byte {
            b' ' | b'\t' | b'-' => may_start_value,
            b'\n' | b':' => true,
            b'[' | b'{' | b',' => depth > 0,
            _ => false,
        };
        at += 1;
    }
    Ok(())
}

/// The closing quote, or the last byte of the line if it has none.
fn end_of_quote(text: &[u8], open: usize) -> usize {
    let mut at = open + 1;
    while let Some(&byte) = text.get(at).filter(|byte| **byte != b'\n') {
        if byte == text[open] {
            return at;
        }
        at += if byte == b'\\' && text[open] == b'"' { 2 } else { 1 };
    }
    at - 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn commas_count_only_between_values() {
        let is_refused =
            |start: &str| check_brackets(&Source::new("f", format!("{start}{}", "1,".repeat(MAX_VALUES + 1)))).is_err();
        assert!(["[", "a: [", "- - {a: [", "a: 'x'\nb:\n  ["].into_iter().all(is_refused));
        assert!(!["a: ", "a: \"\\\": [", "a: [1]\nb: |\n  VALUES (", "a: b [", "a: ['"].into_iter().any(is_refused));
    }
}
