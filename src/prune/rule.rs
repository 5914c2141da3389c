//! A rule as the user gave it, or as `prune orphans` makes it from one.

use super::select::Selection;
use crate::base::diagnostic::Result;
use crate::config::{Config, PruneRule};

pub use crate::config::{Cutoff, Decision, Setting};

#[derive(Clone, Debug)]
pub struct Rule {
    pub written: PruneRule,
    pub selection: Selection,
}

impl std::ops::Deref for Rule {
    type Target = PruneRule;

    fn deref(&self) -> &PruneRule {
        &self.written
    }
}

impl From<PruneRule> for Rule {
    fn from(written: PruneRule) -> Self {
        Self { selection: Selection::of(&written), written }
    }
}

impl Rule {
    /// The rules of `cake.yml` with these names, or all of them, in the order of the file.
    pub fn from_config(config: &Config, names: &[String]) -> Result<Vec<Self>> {
        Ok(config.sections.prune_rules(names)?.into_iter().map(Self::from).collect())
    }
}
