//! What a delete does to the rows that point at the deleted one.

use super::{AppModel, Link};
use crate::base::diagnostic::Result;
use crate::config::{Decision, Dependents, Setting};
use crate::schema::{KeyAction, Schema};

/// The keys under `dependents:` that name a link, in any case. The most specific comes first.
pub fn spellings(link: &Link, schema: &Schema) -> [String; 4] {
    let real = format!("{}.{}", link.child, link.columns.join("+"));
    [link.name(schema), real, schema.short_name(&link.child).to_owned(), link.child.clone()]
}

/// The entry of `dependents` for a link. One that names the column beats one for the whole table.
pub fn stated<'a>(dependents: &'a Dependents, link: &Link, schema: &Schema) -> Option<&'a (Setting<String>, Decision)> {
    let entry = |name: &String| dependents.iter().find(|(key, _)| key.value.eq_ignore_ascii_case(name));
    spellings(link, schema).iter().find_map(entry)
}

/// What the foreign key or the app's model says, with no rule.
pub fn implied(link: &Link) -> Option<Decision> {
    match link.on_delete {
        Some(KeyAction::Cascade) => Some(Decision::Delete),
        Some(KeyAction::SetNull | KeyAction::SetDefault) => Some(Decision::Nullify),
        Some(KeyAction::Restrict | KeyAction::NoAction) | None => link.dependent.then_some(Decision::Delete),
    }
}

impl AppModel<'_> {
    /// What the first prune rule for the link's parent that names the link says of it.
    pub fn stated_decision(&self, link: &Link) -> Result<Option<Decision>> {
        for entry in &self.config.sections.prune {
            if self.table_of(&entry.job).is_ok_and(|table| table.name == link.parent)
                && let Some((_, decision)) = stated(entry.dependents.get()?, link, &self.schema)
            {
                return Ok(Some(*decision));
            }
        }
        Ok(None)
    }
}
