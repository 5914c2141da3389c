//! What comes along with YAML that is copied from a web page: a Markdown fence, and no-break spaces.

use crate::base::diagnostic::Source;

const NO_BREAK_SPACE: char = '\u{A0}';
const FENCE: &str = "```";

/// Every line keeps its number, so messages still point at the right one.
pub(super) fn tidied(source: &Source) -> Source {
    let text = source.text();
    let is_fenced = text.trim_start().starts_with(FENCE) && text.trim_end().ends_with(FENCE);
    if !is_fenced && !text.contains(NO_BREAK_SPACE) {
        return source.clone();
    }
    // No-break spaces count as indentation only if some line starts with one. Further into a line, they may be part of
    // a text value.
    let indents_with_them = text.lines().any(|line| line.starts_with(NO_BREAK_SPACE));
    let is_indent = |c: char| c == ' ' || c == '\t' || (c == NO_BREAK_SPACE && indents_with_them);
    // The indent of the line that opened the `|` or `>` text that is being read.
    let mut text_below: Option<usize> = None;
    let tidy = |line: &str| {
        let rest = line.trim_start_matches(is_indent);
        let indent = line[..line.len() - rest.len()].replace(NO_BREAK_SPACE, " ");
        if is_fenced && line.starts_with(FENCE) {
            return "\n".to_owned();
        }
        if rest.trim().is_empty() || text_below.is_some_and(|opener| indent.len() > opener) {
            return indent + rest;
        }
        text_below = opens_text(rest).then_some(indent.len());
        indent + &with_plain_separators(rest)
    };
    source.with_text(text.split_inclusive('\n').map(tidy).collect())
}

fn opens_text(line: &str) -> bool {
    line.split_whitespace().any(|word| matches!(word.trim_end_matches(|c| "+-123456789".contains(c)), "|" | ">"))
}

/// The blank after a leading `-`, and the one after the key's colon.
fn with_plain_separators(line: &str) -> String {
    let (dash, rest) = line.strip_prefix("-\u{A0}").or(line.strip_prefix("- ")).map_or(("", line), |rest| ("- ", rest));
    let is_key = |key: &str| key.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c));
    match rest.split_once(":\u{A0}") {
        Some((key, value)) if is_key(key) => format!("{dash}{key}: {value}"),
        _ => format!("{dash}{rest}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_no_break_space_stays_only_within_a_text() {
        let tidy = |text: &str| tidied(&Source::new("f", text.replace('~', "\u{A0}"))).text().replace('\u{A0}', "~");
        assert_eq!(tidy("```yaml\na:\n~ -~b:~c~d\n```"), "\na:\n  - b: c~d\n\n");
        assert_eq!(tidy("a: |-\n  ~b\n\n  Note:~c\nd:~'e:~f'\n"), "a: |-\n  ~b\n\n  Note:~c\nd: 'e:~f'\n");
    }
}
