//! Lists and patterns of connection names.

use super::Config;
use crate::diagnostic::{Diagnostic, Result, did_you_mean};

/// The variable that holds, in `cake.yml`, the name of the connection that is being worked on.
pub const CONNECTION_VARIABLE: &str = "CAKE_CONNECTION";

/// Whether `--connection` holds a list or a pattern, however many connections it turns out to match.
pub fn names_several(connection: &str) -> bool {
    connection.contains([',', '*'])
}

impl Config {
    /// The connections that a list such as `main,tenant_*` names, each once, in the order of the list
    /// and then of the file.
    pub fn connections_matching(&self, list: &str) -> Result<Vec<String>> {
        let mut known: Vec<String> = self.entries("connections")?.iter().map(|entry| entry.key.value.clone()).collect();
        if let Some(app) = self.cakephp.as_ref().filter(|_| known.is_empty()) {
            known = self.app_settings(app)?.connections.iter().map(|(name, _)| name.clone()).collect();
        }
        let mut chosen = indexmap::IndexSet::new();
        for pattern in list.split(',').map(str::trim) {
            let matching: Vec<&String> = known.iter().filter(|name| fits(pattern, name)).collect();
            if matching.is_empty() {
                return Err(
                    Diagnostic::input(format!("no connection matches `{pattern}`")).hint(did_you_mean(pattern, &known))
                );
            }
            chosen.extend(matching.into_iter().cloned());
        }
        Ok(chosen.into_iter().collect())
    }
}

/// `*` stands for any text.
fn fits(pattern: &str, name: &str) -> bool {
    let Some((head, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, tail) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = name.strip_prefix(head).and_then(|name| name.strip_suffix(tail));
    between.and_then(|text| middle.split('*').try_fold(text, |text, part| Some(text.split_once(part)?.1))).is_some()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_star_stands_for_any_text() {
        let fitting = |pattern| {
            ["a", "aba", "eu_shop_1", "us_shop_2"]
                .into_iter()
                .filter(|name| super::fits(pattern, name))
                .collect::<Vec<_>>()
        };
        assert_eq!(fitting("a*a"), ["aba"]);
        assert_eq!(fitting("*_shop*1"), ["eu_shop_1"]);
        assert_eq!(fitting("shop"), [""; 0]);
        assert_eq!(fitting("*").len(), 4);
    }
}
