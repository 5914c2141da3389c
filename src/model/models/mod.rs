//! The links that a CakePHP app's models declare.

mod conditions;
mod declared;
mod merge;

use super::tree::TreeRule;
use super::{AppModel, Link};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::cakephp::models::{self, Model, limit_hit};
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
    pub warnings: Vec<Diagnostic>,
}

/// Adds the models' links to those from keys and names.
pub(super) fn apply(links: &mut Vec<Link>, model: &AppModel) -> Result<Findings> {
    let (schema, config, mut findings) = (&model.schema, model.config, Findings::default());
    let Some(app) = &config.cakephp else { return Ok(findings) };
    let (mut php, _) = config.boot(app, Vec::new(), &mut NoHost)?;
    if let Some(cause) = limit_hit(&mut php) {
        findings.warnings.push(cause.diagnostic("the app's start-up files were not read to their end"));
        php.distrust_absent(cause);
    }
    let models = models::read(&mut php);
    let unread = php.gaps().iter().filter(|gap| {
        gap.kind == GapKind::Plugin || gap.kind == GapKind::Syntax && gap.place.file().to_lowercase().contains("model")
    });
    // A class with no table here may be no model at all: apps keep exceptions and helpers beside theirs.
    let has_table = |model: &&Model| {
        let name = |table| format!("{}{table}", model.prefix.as_ref().unwrap_or(&schema.prefix));
        model.table.as_ref().is_none_or(|table| schema.lookup(&name(table)).is_some())
    };
    let doubts = models
        .all
        .iter()
        .filter(has_table)
        .filter_map(|model| model.doubt.as_ref().or(model.unread_behaviour.as_ref()));
    let doubts = doubts.chain(unread.map(|gap| &gap.cause));
    let doubts: indexmap::IndexMap<String, &Unknown> = doubts.map(|cause| (cause.place().to_string(), cause)).collect();
    findings.warnings.extend(doubts.values().map(|cause| {
        cause
            .diagnostic("a model is not read in full, so links may be missing")
            .hint("state them under `relations:` in cake.yml")
    }));
    let declared = declared::links(&models, schema, config, &model.connection, &mut findings);
    merge::merge(links, declared, schema);
    Ok(findings)
}
