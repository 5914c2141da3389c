//! The links that a CakePHP app's models declare.

mod conditions;
mod declared;
mod merge;

use super::tree::TreeRule;
use super::{AppModel, Link};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::cakephp::models::{self, limit_hit};
use crate::php::{GapKind, NoHost, Unknown};

/// What the models declare besides links, for building the rest of the graph.
#[derive(Default)]
pub(super) struct Findings {
    /// The table and column of each counter that a model declares. What these count must not be guessed from their
    /// names.
    pub counted: Vec<(String, String)>,
    /// Those of them whose conditions cannot be read.
    pub unread_counters: Vec<(String, String)>,
    /// By table.
    pub trees: Vec<(String, TreeRule)>,
    /// Each with the real name of its model's table, where that is known.
    pub warnings: Vec<(Option<String>, Diagnostic)>,
}

/// Adds the models' links to those from keys and names.
pub(super) fn apply(links: &mut Vec<Link>, model: &AppModel) -> Result<Findings> {
    let (schema, config, mut findings) = (&model.schema, model.config, Findings::default());
    let Some(app) = &config.cakephp else { return Ok(findings) };
    let (mut php, _) = config.boot(app, Vec::new(), &mut NoHost)?;
    if let Some(cause) = limit_hit(&mut php) {
        findings.warnings.push((None, cause.diagnostic("the app's start-up files were not read to their end")));
        php.distrust_absent(cause);
    }
    let models = models::read(&mut php);
    let unread = php.gaps().iter().filter(|gap| {
        gap.kind == GapKind::Plugin || gap.kind == GapKind::Syntax && gap.place.file().to_lowercase().contains("model")
    });
    // A class with no table here may be no model at all: apps keep exceptions and helpers beside theirs.
    let doubts = models.all.iter().filter_map(|model| {
        let name = |table| format!("{}{table}", model.prefix.as_ref().unwrap_or(&schema.prefix));
        let table = match &model.table {
            Some(table) => Some(schema.lookup(&name(table))?.name.clone()),
            None => None,
        };
        Some((table, model.doubt.as_ref().or(model.unread_behaviour.as_ref())?))
    });
    let doubts: Vec<(Option<String>, &Unknown)> = doubts.chain(unread.map(|gap| (None, &gap.cause))).collect();
    findings.warnings.extend(doubts.into_iter().map(|(table, cause)| {
        let warning = cause.diagnostic("a model is not read in full, so links may be missing");
        (table, warning.hint("state them under `relations:` in cake.yml"))
    }));
    let declared = declared::links(&models, schema, config, &model.connection, &mut findings);
    merge::merge(links, declared, schema);
    Ok(findings)
}
