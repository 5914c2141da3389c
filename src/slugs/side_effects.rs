//! What else the database may change when a column is written: by triggers, and by foreign keys.

use super::target::Target;
use super::{Event, SlugJob};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{KeyAction, Schema};

pub fn warn_of_triggers(job: &SlugJob, target: &Target) {
    for trigger in target.table.triggers.iter().filter(|trigger| trigger.events.iter().any(|event| event == "UPDATE")) {
        let message = format!("the trigger `{}` may run for each changed row of `{}`", trigger.name, target.table.name);
        (job.tell)(Event::Warning(
            Diagnostic::input(message).note("what it changes is not recorded, and cannot be undone"),
        ));
    }
}

/// A foreign key that holds a slug, and changes when that does.
#[derive(Clone, Debug)]
pub struct DependentKey {
    /// As `TABLE.COLUMN`.
    name: String,
    action: KeyAction,
}

impl DependentKey {
    pub fn all_of(target: &Target, schema: &Schema) -> Vec<Self> {
        let is_written = |name: &String| target.columns.iter().any(|column| column.name.eq_ignore_ascii_case(name));
        let keys = schema.tables.iter().flat_map(|table| table.foreign_keys.iter().map(move |key| (table, key)));
        keys.filter(|(_, key)| key.parent == target.table.name && key.parent_schema.is_none())
            .filter(|(_, key)| key.parent_columns.iter().any(is_written))
            .filter(|(_, key)| !matches!(key.on_update, KeyAction::NoAction | KeyAction::Restrict))
            .map(|(table, key)| Self {
                name: format!("{}.{}", table.name, key.columns.join(",")),
                action: key.on_update,
            })
            .collect()
    }

    /// ON UPDATE CASCADE also follows an undo. SET NULL and SET DEFAULT lose the link permanently.
    pub fn check(&self, job: &SlugJob, table: &str) -> Result<()> {
        let fact = format!("`{}` holds slugs of `{table}`, with ON UPDATE {}", self.name, self.action.words());
        if self.action == KeyAction::Cascade {
            (job.tell)(Event::Warning(
                Diagnostic::input(fact).note("it changes with them, and a `url` that holds it gets redirects"),
            ));
            return Ok(());
        }
        Err(Diagnostic::input(format!("{fact}, so a new slug would cut its rows loose"))
            .hint("make that foreign key ON UPDATE CASCADE"))
    }
}
