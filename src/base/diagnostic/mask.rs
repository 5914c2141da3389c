//! Keeps passwords out of messages. Where a line is broken, it hides too much rather than too little.

use std::ops::Range;

pub(super) const HIDDEN: &str = "****";

/// `text` with the password of any URL in it hidden.
pub fn mask_urls(text: &str) -> String {
    let lines = text.split('\n').map(|line| {
        let mut line = line.to_owned();
        if let Some(secret) = secret_in_line(&line, "", false) {
            line.replace_range(secret, HIDDEN);
        }
        line
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// The one range that covers every secret in `line`. `before` is the text above it.
pub(super) fn secret_in_line(line: &str, before: &str, confidential: bool) -> Option<Range<usize>> {
    let to_the_end = |start: usize| start..line.len();
    let mut found = vec![url_password(line), query_password(line).map(to_the_end)];
    if confidential {
        found.push(broken_url_password(line));
        found.push(after_secret_word(line).map(to_the_end));
        found.push(continues_a_secret(line, before).then(|| to_the_end(indent(line))));
    }
    found.into_iter().flatten().filter(|range| !range.is_empty()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

fn url_password(line: &str) -> Option<Range<usize>> {
    let end = line.rfind('@')?;
    line[..end].match_indices("://").find_map(|(at, _)| {
        let user = at + "://".len();
        let stop = user + line[user..end].find([':', '/', ' '])?;
        line[stop..].starts_with(':').then_some(stop + 1..end)
    })
}

fn query_password(line: &str) -> Option<usize> {
    let url = line.find("://")?;
    Some(url + line[url..].to_ascii_lowercase().find("password=")? + "password=".len())
}

/// `user:secret@` with no proper scheme, or `://user:secret` with no host.
fn broken_url_password(line: &str) -> Option<Range<usize>> {
    if let Some(end) = line.rfind('@') {
        let mut colons = line[..end].match_indices(':').map(|(at, _)| at + 1);
        return colons.find(|at| !line[*at..].starts_with([' ', '/'])).map(|start| start..end);
    }
    let user = line.find("://")? + "://".len();
    let start = user + line[user..].find([':', '/', ' '])? + 1;
    let after_digits = line[start..].trim_start_matches(|c: char| c.is_ascii_digit());
    let is_port = after_digits.starts_with('/');
    (line[..start].ends_with(':') && !is_port).then_some(start..line.len())
}

/// Where the value starts after a word such as `password`, however it is misspelt.
fn after_secret_word(line: &str) -> Option<usize> {
    let mut end = 0;
    for piece in line.split_inclusive(|c: char| !c.is_ascii_alphabetic()) {
        let word = piece.trim_end_matches(|c: char| !c.is_ascii_alphabetic());
        if names_a_secret(&word.to_ascii_lowercase()) {
            let rest = line[end + word.len()..].trim_start_matches([' ', ':', '=', '>', '\'', '"', ',']);
            return Some(line.len() - rest.len());
        }
        end += piece.len();
    }
    None
}

fn names_a_secret(word: &str) -> bool {
    ["pass", "pwd", "secret", "salt", "token"].iter().any(|part| word.contains(part))
        || word == "pw"
        || strsim::damerau_levenshtein(word, "password") <= 2
}

/// Whether the nearest line above with less indent opens a secret's value.
fn continues_a_secret(line: &str, before: &str) -> bool {
    let mut above = before.lines().rev().filter(|above| !above.trim().is_empty());
    above.find(|above| indent(above) < indent(line)).and_then(after_secret_word).is_some()
}

fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_password_of_a_url_is_hidden() {
        assert_eq!(mask_urls("at mysql://me:p@ss/w@db:3306/x"), "at mysql://me:****@db:3306/x");
        assert_eq!(mask_urls("postgres://me@db:5432/x"), "postgres://me@db:5432/x");
        assert_eq!(mask_urls("see https://a.example/ or me@a.example"), "see https://a.example/ or me@a.example");
    }
}
