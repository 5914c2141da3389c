//! Keeps passwords out of messages. Where a line is malformed, it hides too much rather than too little.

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
    secret_word(line).map(|(_, rest)| line.len() - rest.trim_start_matches([' ', ':', '=', '>', '\'', '"', ',']).len())
}

/// The first word that may be the key of a secret, and the rest of the line. In `secrets.user_id` and in
/// `tokens: {…}` it is the name of a table or a rule.
fn secret_word(line: &str) -> Option<(String, &str)> {
    let is_outside = |c: char| !c.is_ascii_alphabetic() && c != '_';
    let mut end = 0;
    line.split_inclusive(is_outside).find_map(|piece| {
        let word = piece.trim_end_matches(is_outside).to_ascii_lowercase();
        let rest = &line[end + word.len()..];
        end += piece.len();
        let opens_map = rest.strip_prefix(':').is_some_and(|value| value.trim_start().starts_with('{'));
        let is_name = opens_map || (word.ends_with('s') && rest.starts_with(['.', ',', '}', ']']));
        (is_password(&word) || (word.split('_').any(names_a_secret) && !is_name)).then_some((word, rest))
    })
}

fn is_password(word: &str) -> bool {
    ["pass", "pwd", "pw"].contains(&word) || strsim::damerau_levenshtein(word, "password") <= 2
}

fn names_a_secret(word: &str) -> bool {
    is_password(word) || ["pass", "pwd", "secret", "salt", "token"].iter().any(|part| word.contains(part))
}

/// Whether the nearest line above with less indent opens a secret's value, and not a map of settings.
fn continues_a_secret(line: &str, before: &str) -> bool {
    let mut above = before.lines().rev().filter(|above| !above.trim().is_empty());
    let is_key = |key: &str| key.chars().all(|c| c.is_ascii_lowercase() || c == '_');
    let starts_with_key = line.trim_start().split_once(':').is_some_and(|(key, _)| is_key(key));
    let opening = above.find(|above| indent(above) < indent(line)).and_then(secret_word);
    opening.is_some_and(|(word, rest)| is_password(&word) || rest.trim() != ":" || !starts_with_key)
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
