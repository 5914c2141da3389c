//! What the checks found, as text and as JSON.

use cake_console::base::diagnostic::{Diagnostic, Result, Severity};
use cake_console::model::UnlinkedColumn;
use serde_json::{Value, json};

use crate::ui;

/// Every check, in the order shown, with the remedy for a finding that has none of its own.
const CHECKS: [(&str, &str); 10] = [
    ("config", "docs/configuration.md lists every setting"),
    ("connection", "`cake config` shows the settings and where each comes from"),
    ("timezone", "set `timezone:` in cake.yml to the zone that the app writes its dates in"),
    ("migrations", "correct the file, then read `cake migrate --dry-run`"),
    ("links", "correct `relations:` in cake.yml; `cake schema` shows the links"),
    ("prune", "correct the rule in cake.yml, then read `cake prune --dry-run`"),
    ("slugs", "correct the entry in cake.yml, then read `cake slugs rebuild --dry-run`"),
    ("schedule", "write the five fields of a crontab line, such as \"0 0 * * *\""),
    ("routes", "correct the routes, then read `cake routes`"),
    ("privileges", "ask the database's administrator for the privilege"),
];

#[derive(Default)]
pub struct Report {
    ran: Vec<&'static str>,
    findings: Vec<(&'static str, Diagnostic)>,
    /// Shown, but not as a finding: such a column may be an id from elsewhere.
    pub unlinked: Vec<UnlinkedColumn>,
}

impl Report {
    /// Records that a check ran, and what it found.
    pub fn add(&mut self, check: &'static str, findings: impl IntoIterator<Item = Diagnostic>) {
        self.ran.push(check);
        for finding in findings {
            // Several checks read the same setting, and so report the same error.
            let key = |finding: &Diagnostic| (finding.message(), finding.place().map(ToString::to_string));
            if self.findings.iter().all(|(_, known)| key(known) != key(&finding)) {
                let remedy = CHECKS.iter().find(|(name, _)| *name == check).filter(|_| finding.hint_text().is_none());
                self.findings.push((check, remedy.iter().fold(finding, |finding, (_, remedy)| finding.hint(*remedy))));
            }
        }
    }

    /// The value of a step of a check. An error is a finding, and the other checks go on.
    pub fn attempt<T>(&mut self, check: &'static str, outcome: Result<T>) -> Option<T> {
        self.add(check, outcome.as_ref().err().cloned());
        outcome.ok()
    }

    /// Records the findings of a step, or the error that kept it from giving any.
    pub fn gather(&mut self, check: &'static str, outcome: Result<impl IntoIterator<Item = Diagnostic>>) {
        let findings = self.attempt(check, outcome);
        self.add(check, findings.into_iter().flatten());
    }

    pub fn is_clean(&self) -> bool {
        self.findings.is_empty()
    }

    fn state(&self, check: &str) -> &'static str {
        if self.findings.iter().any(|(name, _)| *name == check) {
            "problem"
        } else if self.ran.contains(&check) {
            "ok"
        } else {
            "skipped"
        }
    }

    pub fn document(&self) -> Value {
        let findings = self.findings.iter().map(|(check, finding)| {
            let mut fields = ui::error_document(None, finding)["error"].take();
            fields["check"] = json!(check);
            fields
        });
        let checks = CHECKS.map(|(name, _)| json!({"name": name, "state": self.state(name)}));
        json!({"checks": checks, "findings": findings.collect::<Vec<_>>(), "unlinked": self.unlinked})
    }

    pub fn text(&self) -> String {
        let findings: String =
            self.findings.iter().map(|(_, finding)| ui::diagnostic(finding, Severity::Warning) + "\n\n").collect();
        let states = ui::table(&[], CHECKS.map(|(name, _)| [name.to_owned(), self.state(name).to_owned()]));
        let unlinked = ui::unlinked_table(&self.unlinked).map(|table| {
            table + "\nNo delete follows these. `cake check links` gives the entries for `relations:`.\n\n"
        });
        findings + &unlinked.unwrap_or_default() + &states
    }
}
