//! Finds email addresses, IPv4 addresses and password hashes within a text.

use std::net::Ipv4Addr;
use std::ops::Range;

use crate::config::Mask;

/// In order, and without overlap.
pub fn find(text: &str) -> Vec<(Range<usize>, Mask)> {
    let mut found: Vec<(Range<usize>, Mask)> = Vec::new();
    let mut searched = 0;
    for (at, byte) in text.bytes().enumerate() {
        if at < searched {
            continue;
        }
        let hit = match byte {
            b'@' => email(text, searched, at).map(|range| (range, Mask::Email)),
            b'$' => password_hash(&text[at..]).map(|(_, length)| (at..at + length, Mask::Secret)),
            b'0'..=b'9' => ipv4(text, at).map(|range| (range, Mask::Ip)),
            _ => None,
        };
        searched = hit.as_ref().map_or(searched, |(range, _)| range.end);
        found.extend(hit);
    }
    found
}

fn span(text: &str, is_inside: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|letter| !is_inside(letter)).unwrap_or(text.len())]
}

fn email(text: &str, from: usize, at: usize) -> Option<Range<usize>> {
    let before = text[from..at].trim_end_matches(|letter: char| letter.is_alphanumeric() || "._%+-".contains(letter));
    let domain = span(&text[at + 1..], |letter| letter.is_alphanumeric() || ".-".contains(letter));
    let domain = domain.trim_end_matches(['.', '-']);
    let (_, last) = domain.rsplit_once('.')?;
    // `logo@2x.png` is a file, and `cake@1.2.3` a version.
    let is_domain = last.len() > 1 && last.chars().all(char::is_alphabetic) && !["png", "jpg", "webp"].contains(&last);
    (is_domain && from + before.len() < at).then(|| from + before.len()..at + 1 + domain.len())
}

fn ipv4(text: &str, at: usize) -> Option<Range<usize>> {
    let before = &text[..at];
    // `Chrome/120.0.0.0` is a version.
    if before.ends_with(|letter: char| letter.is_alphanumeric() || "./".contains(letter)) && !before.ends_with("//") {
        return None;
    }
    let written = span(&text[at..], |letter| letter.is_ascii_alphanumeric() || letter == '.').trim_end_matches('.');
    let address: Ipv4Addr = written.parse().ok()?;
    (!address.is_loopback() && !address.is_unspecified()).then(|| at..at + written.len())
}

/// If the text starts with a hash of bcrypt or Argon2: the length of its scheme and cost, and its whole length.
pub fn password_hash(text: &str) -> Option<(usize, usize)> {
    let fields = match text {
        _ if ["$2a$", "$2b$", "$2y$"].iter().any(|scheme| text.starts_with(scheme)) => 2,
        _ if text.starts_with("$argon2") => 3,
        _ => return None,
    };
    let hash = span(text, |letter| {
        letter.is_ascii_alphanumeric() || "$./+".contains(letter) || (fields == 3 && "=,".contains(letter))
    });
    let (scheme, _) = hash.match_indices('$').nth(fields)?;
    Some((scheme + 1, hash.len()))
}

/// If the text is an array from PHP's `serialize()`: the extent of each `s:3:"abc";` in it, and its string.
pub fn serialized_strings(text: &str) -> Option<Vec<(Range<usize>, &str)>> {
    span(text.strip_prefix("a:")?, |letter| letter.is_ascii_digit()).parse::<usize>().ok()?;
    let (mut strings, mut done) = (Vec::new(), 0);
    while let Some(start) = text[done..].find("s:").map(|at| done + at) {
        let (length, rest) = text[start + 2..].split_once(":\"")?;
        let (string, rest) = rest.split_at_checked(length.parse().ok()?)?;
        done = text.len() - rest.strip_prefix("\";")?.len();
        strings.push((start..done, string));
    }
    Some(strings)
}

#[cfg(test)]
mod tests {
    #[test]
    fn addresses_and_hashes_are_found_and_versions_are_not() {
        let text = "Zoë <zoë.b+x@mail.example.org>. From 192.0.2.7, http://192.0.2.8/a: $2y$10$abc/d.e! \
            Chrome/120.0.0.0 1.2.3.4.5 127.0.0.1 logo@2x.png a@1.2 @zoe $5 é@";
        let found: Vec<&str> = super::find(text).into_iter().map(|(range, _)| &text[range]).collect();
        assert_eq!(found, ["zoë.b+x@mail.example.org", "192.0.2.7", "192.0.2.8", "$2y$10$abc/d.e"]);
    }
}
