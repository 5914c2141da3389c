//! Lists and patterns of connection names.

use super::Config;
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::base::wildcard;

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
        let mut known: Vec<String> = self.sections.connections.iter().map(|entry| entry.key.value.clone()).collect();
        if let Some(app) = self.cakephp.as_ref().filter(|_| known.is_empty()) {
            known = self.app_settings(app)?.connections.iter().map(|(name, _)| name.clone()).collect();
        }
        let mut chosen = indexmap::IndexSet::new();
        for pattern in list.split(',').map(str::trim) {
            let matching: Vec<&String> = known.iter().filter(|name| wildcard::fits(pattern, name)).collect();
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
