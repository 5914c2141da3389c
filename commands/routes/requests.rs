//! The requests on stdin: URLs, `METHOD URL`, or the lines of a web server's access log.

use std::io::{BufRead, IsTerminal};

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;

/// Calls `take` with each method and URL. Returns the number of log lines that hold no request.
pub fn each(usual_method: &str, mut take: impl FnMut(&str, &str) -> Result<()>) -> Result<u64> {
    let (stdin, mut skipped) = (std::io::stdin(), 0);
    if stdin.is_terminal() {
        return Ok(0);
    }
    for line in stdin.lock().split(b'\n') {
        let line = line.map_err(|error| Diagnostic::input(format!("cannot read stdin: {}", files::reason(&error))))?;
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{FEFF}').trim();
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        // `… [31/Jan/2026:12:00:00 +0000] "GET /posts HTTP/1.1" 200 …`
        let logged = line.split_once("] \"").map(|(_, rest)| rest.split("\" ").next().unwrap_or(rest));
        let request = logged.unwrap_or(line);
        let request = request.rsplit_once(" HTTP/").map_or(request, |(request, _)| request);
        let is_method = |word: &str| word.chars().all(|c| c.is_ascii_alphabetic());
        match request.split_once(char::is_whitespace).filter(|(method, _)| is_method(method)) {
            Some((method, url)) if logged.is_none() || url.contains('/') => take(method, url.trim())?,
            None if logged.is_none() => take(usual_method, request)?,
            _ => skipped += 1,
        }
    }
    Ok(skipped)
}
