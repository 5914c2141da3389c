//! Drafts a rule from the schema, and adds it to `cake.yml` without disturbing what is there.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::age;
use super::plan::{Context, decide, visit_cascade};
use super::rule::Decision;
use crate::base::diagnostic::{Diagnostic, Result, Source};
use crate::base::yaml::{self, Kind, scalar};
use crate::config::Config;
use crate::db::Db;
use crate::model::policy::Evidence;
use crate::model::{Link, TypeScan, UnlinkedColumn};
use crate::schema::Table;

pub use super::age::no_usual_column;

/// Ends the comment on a proposal that rests on no evidence.
const GUESS: &str = ", a guess";

pub struct RuleDraft {
    pub table: String,
    pub column: String,
    pub older_than: String,
    /// Each link, what to do along it, and where it came from.
    pub dependents: Vec<(String, Decision, String)>,
    pub archive: String,
}

/// The column that tells the age of a table's rows, and whether it holds an expiry time.
pub fn date_column(table: &Table) -> Option<(&str, bool)> {
    [true, false].into_iter().find_map(|expiry| {
        // Only a session is useless once it expires; an expired offer or licence is still a record worth keeping.
        let fits = !expiry || table.name.to_lowercase().contains("session");
        age::usual_column(table, expiry, false).filter(|_| fits).map(|column| (column.name.as_str(), expiry))
    })
}

/// A folder for archives that no web server is likely to serve. Many old apps lie entirely in the document root, and
/// then the archives go beside that.
pub fn archive_folder(config: &Config) -> String {
    const DOCUMENT_ROOTS: [&str; 6] = ["public_html", "htdocs", "httpdocs", "html", "webroot", "public"];
    let is_served = |folder: &Path| {
        folder.join("index.php").exists()
            || folder.file_name().is_some_and(|name| DOCUMENT_ROOTS.iter().any(|root| name == *root))
    };
    let levels =
        config.root.ancestors().enumerate().filter(|(_, folder)| is_served(folder)).last().map_or(0, |(up, _)| up + 1);
    // Each CakePHP 2 site on a server has a folder called `app`.
    let name = config.root.ancestors().filter_map(Path::file_name).find(|name| *name != "app");
    match name.filter(|_| levels > 0) {
        Some(app) => format!("{}{}-archives", "../".repeat(levels), app.to_string_lossy()),
        None => "archives".to_owned(),
    }
}

/// Walks the cascade, and lets `choose` decide each link, given its name, its origin and a proposal.
pub fn dependents(
    table: &Table,
    context: &Context,
    mut choose: impl FnMut(&str, &str, Decision) -> Result<Decision>,
) -> Result<Vec<(String, Decision, String)>> {
    // One entry decides every link of its column, so it may delete only if each of them says so.
    let mut kept: HashMap<String, (Decision, bool)> = HashMap::new();
    visit_cascade(context.graph, &table.name, |link| {
        let proposal = propose(link, table, context)?;
        if !proposal.0.descends() {
            kept.entry(link.name(context.schema)).or_insert(proposal);
        }
        Ok(proposal.0.descends())
    })?;
    let mut dependents: Vec<(String, Decision, String)> = Vec::new();
    visit_cascade(context.graph, &table.name, |link| {
        let name = link.name(context.schema);
        let (proposal, is_guess) = kept.get(&name).copied().map_or_else(|| propose(link, table, context), Ok)?;
        let (parent, mark) = (context.schema.short_name(&link.parent), if is_guess { GUESS } else { "" });
        let origin = format!("to {parent}: {}{mark}", link.provenance());
        let earlier = dependents.iter().find(|(known, ..)| *known == name).map(|(_, decision, _)| *decision);
        let decision = earlier.map_or_else(|| choose(&name, &origin, proposal), Ok)?;
        dependents.extend(earlier.is_none().then_some((name, decision, origin)));
        Ok(decision.descends())
    })?;
    Ok(dependents)
}

/// The proposal, and whether it is a guess. Where there is no evidence for a delete, or a delete would remove recent
/// rows of the rule's own table, it proposes the choice that loses no data.
fn propose(link: &Link, root: &Table, context: &Context) -> Result<(Decision, bool)> {
    if link.condition_unknown {
        return Ok((if link.on_delete.is_some() { Decision::Protect } else { Decision::Ignore }, false));
    }
    if let Some(decision) = context.model.stated_decision(link)?.or_else(|| decide::implied(link)) {
        return Ok((decision, false));
    }
    Ok(match context.graph.evidence(link) {
        Evidence::Dependent | Evidence::Stated | Evidence::JoinTable if link.child != root.name => {
            (Decision::Delete, false)
        }
        Evidence::Dependent | Evidence::Stated | Evidence::JoinTable | Evidence::KeyAction => {
            (Decision::Protect, false)
        }
        Evidence::Guess => (Decision::Protect, true),
    })
}

impl RuleDraft {
    /// Reports the links that protect their parents only because nothing is known of them.
    pub fn guesses(&self) -> Option<Diagnostic> {
        let is_open = |(_, decision, origin): &&(String, Decision, String)| {
            *decision == Decision::Protect && origin.ends_with(GUESS)
        };
        let count = match self.dependents.iter().filter(is_open).count() {
            0 => return None,
            1 => "1 link is a guess".to_owned(),
            count => format!("{count} links are guesses"),
        };
        let warning = Diagnostic::input(format!("{count}, set to protect: a row that has such dependent rows stays"));
        Some(warning.hint("in the rule, choose delete, nullify or ignore for each that you know"))
    }

    /// The columns that look like links to a table that the rule deletes from, or that may point anywhere.
    pub fn unlinked(&self, db: &mut Db, context: &Context) -> Result<Vec<UnlinkedColumn>> {
        let root = &context.schema.find(&self.table)?.name;
        let mut losing_rows = HashSet::from([root.clone()]);
        visit_cascade(context.graph, root, |link| {
            let name = link.name(context.schema);
            let descends = self.dependents.iter().any(|(known, decision, _)| *known == name && decision.descends());
            losing_rows.extend(descends.then(|| link.child.clone()));
            Ok(descends)
        })?;
        let mut columns = context.model.unlinked(db, TypeScan::AllRows)?;
        columns.retain(|one| one.parents.is_empty() || one.parents.iter().any(|table| losing_rows.contains(table)));
        Ok(columns)
    }

    /// The rule's lines, each indented by `indent`.
    fn lines(&self, indent: &str) -> String {
        // The loader expands `${`.
        let value = |text: &str| scalar(&text.replace("${", "$${"));
        let age = if self.older_than.chars().all(|c| c.is_ascii_alphanumeric() || c == ' ') {
            self.older_than.clone()
        } else {
            value(&self.older_than)
        };
        let mut lines = vec![
            format!("{}:", scalar(&self.table)),
            format!("  column: {}", value(&self.column)),
            format!("  older_than: {age}"),
        ];
        if !self.dependents.is_empty() {
            lines.push("  dependents: # each is delete, nullify, protect (the parent stays) or ignore".to_owned());
        }
        for (link, decision, origin) in &self.dependents {
            lines.push(format!(
                "    {}: {} # {}",
                scalar(link),
                decision.name(),
                origin.replace(char::is_control, " ")
            ));
        }
        // Most of a session table may well expire every day.
        let guard = if self.older_than == "expired" { "max_rows: 1000000" } else { "max_percent: 20" };
        lines.push(format!("  {guard} # stop if more would be deleted; --ignore-guard lets a first backlog through"));
        lines.push(format!("  archive: {} # keep it where no web server reaches", value(&self.archive)));
        lines.push("  schedule: \"0 0 * * *\"".to_owned());
        lines.iter().map(|line| format!("{indent}{line}\n")).collect()
    }

    pub fn text(&self) -> String {
        format!("prune:\n{}", self.lines("  "))
    }

    /// The text of `cake.yml` with this rule added.
    pub fn added_to(&self, file: &Source) -> Result<String> {
        let root = yaml::strict(file)?;
        // Places count in the text as it was read, in which tabs have become spaces.
        let text = root.place.source().text();
        let ended =
            |text: &str| if text.is_empty() || text.ends_with('\n') { text.to_owned() } else { format!("{text}\n") };
        let sections = root.entries()?;
        let added = match sections.iter().position(|section| section.key.value == "prune") {
            None => format!("{}{}{}", ended(text), if text.is_empty() { "" } else { "\n" }, self.text()),
            Some(at) => {
                let rules = sections[at].value.entries()?;
                if let Some(rule) = rules.iter().find(|rule| rule.key.value == self.table) {
                    return Err(Diagnostic::input(format!("there is a rule `{}` already", self.table))
                        .at(rule.key.place.clone())
                        .hint("edit it"));
                }
                let (before, after) = text.split_at(
                    sections
                        .get(at + 1)
                        .map_or(text.len(), |next| start_with_comments(text, next.key.place.bytes().start)),
                );
                let indent = " ".repeat(rules.first().map_or(2, |rule| rule.key.place.column() - 1));
                format!("{}{}{after}", ended(before), self.lines(&indent))
            }
        };
        let has_rule = |file: yaml::Node| {
            let rules = file.keyed().ok()?.get("prune")?.keyed().ok()?;
            matches!(rules.get(&self.table)?.kind, Kind::Map(_)).then_some(())
        };
        yaml::strict(&Source::new(file.name(), added.as_str())).ok().and_then(has_rule).map(|()| added).ok_or_else(
            || {
                Diagnostic::input(format!("{} is laid out in a way that cannot be added to", file.name()))
                    .hint(format!("add this by hand:\n{}", self.text()))
            },
        )
    }
}

/// Where the blank lines and top-level comments begin that lead up to the byte `at`.
fn start_with_comments(text: &str, at: usize) -> usize {
    let leading =
        text[..at].split_inclusive('\n').rev().take_while(|line| line.trim().is_empty() || line.starts_with('#'));
    at - leading.map(str::len).sum::<usize>()
}
