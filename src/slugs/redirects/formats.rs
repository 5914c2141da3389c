//! Redirects as a web server or a program reads them.

use serde_json::{Value, json};

use super::Redirect;
use crate::config::RedirectFormat;

const NOTICE: &str = "Written by `cake slugs`. Edits will be lost.";
/// nginx 1.22 never matches a longer `location =`.
const LONGEST_EXACT_LOCATION: usize = 255;

pub fn document(redirects: &[Redirect]) -> Value {
    let one = |redirect: &Redirect| json!({"from": redirect.from, "to": redirect.to, "status": 301});
    json!({"redirects": redirects.iter().map(one).collect::<Vec<_>>()})
}

/// An escaped URL holds no quote, backslash, space or `$`, so only the old path needs escaping.
pub fn render(format: RedirectFormat, redirects: &[Redirect]) -> String {
    let lines = |line: fn(&Redirect) -> String| redirects.iter().map(line).collect::<String>();
    match format {
        RedirectFormat::Nginx => format!("# {NOTICE}\n# Include this file in a `server` block.\n{}", lines(nginx)),
        RedirectFormat::Apache => format!("# {NOTICE}\nRewriteEngine On\n{}", lines(apache)),
        RedirectFormat::Csv => format!("from,to,status\n{}", lines(csv)),
        RedirectFormat::Json => format!("{:#}\n", document(redirects)),
        RedirectFormat::Php => format!("<?php\n// {NOTICE}\nreturn [\n{}];\n", lines(php)),
    }
}

/// A `map` would be shorter, but it ignores case, and so would send `/oak` to itself after `/Oak`.
fn nginx(redirect: &Redirect) -> String {
    let paths = [Some(redirect.path.clone()), redirect.has_twin.then(|| super::twin(&redirect.path))];
    let line = |path: String| {
        let location = if path.len() <= LONGEST_EXACT_LOCATION {
            format!(
                "= \"{}\"",
                path.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n").replace('\r', r"\r")
            )
        } else {
            format!("~ \"^{}\\z\"", nginx_pattern(&path))
        };
        format!("location {location} {{ return 301 \"{}$is_args$args\"; }}\n", redirect.to)
    };
    paths.into_iter().flatten().map(line).collect()
}

/// Non-ASCII text is not escaped, since the pattern would exceed nginx's limit on a parameter's length.
pub(super) fn nginx_pattern(path: &str) -> String {
    let is_plain = |letter: char| !letter.is_ascii() || letter.is_ascii_alphanumeric() || "/-_:".contains(letter);
    path.chars().map(|one| if is_plain(one) { one.to_string() } else { format!("\\x{:02X}", u32::from(one)) }).collect()
}

/// The first slash is optional because a rule in `.htaccess` sees none.
fn apache(redirect: &Redirect) -> String {
    let literal = |byte: u8| match byte {
        b'/' | b'-' | b'_' | b':' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => char::from(byte).to_string(),
        _ => format!("\\x{byte:02X}"),
    };
    let path = redirect.path.strip_suffix('/').filter(|_| redirect.has_twin).unwrap_or(&redirect.path);
    let pattern = path.bytes().skip(1).map(literal).collect::<String>() + if redirect.has_twin { "/?" } else { "" };
    format!("RewriteRule ^/?{pattern}\\z {} [R=301,NE,L]\n", redirect.to.replace('%', r"\%"))
}

fn csv(redirect: &Redirect) -> String {
    let cell = |url: &str| if url.contains(',') { format!("\"{url}\"") } else { url.to_owned() };
    format!("{},{},301\n", cell(&redirect.from), cell(&redirect.to))
}

fn php(redirect: &Redirect) -> String {
    format!("    '{}' => '{}',\n", redirect.from, redirect.to)
}
