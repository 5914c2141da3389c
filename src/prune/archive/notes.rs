//! What a restore must know of a row besides its values, found just before the row is deleted.

use std::collections::HashSet;

use indexmap::IndexMap;
use serde_json::json;

use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::Db;
use crate::prune::plan::{Edge, Effect, PrunePlan, ROOT};
use crate::prune::steps::BatchStep;
use crate::prune::table_sql::Picker;
use crate::schema::{Column, Value};
use crate::sql::select::Key;

#[derive(Default)]
pub(in crate::prune) struct RowNotes {
    /// By node and foreign key: its columns, and those of its values that no parent has.
    dangling: IndexMap<(usize, String), (Picker, HashSet<Key>)>,
    /// The most bytes of one value that the server takes, where it can hold more.
    largest_value: Option<usize>,
}

impl RowNotes {
    pub fn read<'a>(db: &mut Db, plan: &PrunePlan, steps: impl IntoIterator<Item = &'a BatchStep<'a>>) -> Result<Self> {
        let mut notes = Self::default();
        let steps = steps.into_iter().filter(|step| plan.rule.archive.is_some() && step.effect.action.removes_row());
        for step in steps {
            if let Some(query) = db.dialect().packet_limit().filter(|_| notes.largest_value.is_none()) {
                notes.largest_value = Some(db.count(query)? as usize);
            }
            // Where foreign keys cannot be turned off, an orphaned row cannot be restored anyway.
            if db.dialect().enforce_keys(false).is_some() {
                notes.find_dangling(db, plan, step)?;
            }
        }
        Ok(notes)
    }

    fn find_dangling(&mut self, db: &mut Db, plan: &PrunePlan, step: &BatchStep) -> Result<()> {
        let (node, source) = (step.effect.node, &plan.nodes[step.effect.node].source);
        for key in &source.table.foreign_keys {
            let is_this =
                |(_, edge): (usize, &Edge)| edge.link.parent == key.parent && edge.link.columns == key.columns;
            if node != ROOT && plan.cascading_edges_into(node).all(is_this) {
                continue;
            }
            let (columns, mut values) = (source.columns(&key.columns), HashSet::new());
            let condition = step.condition.clone().push(" AND ").append(&db.dialect().dangles(source.real_name(), key));
            let read = db.each(&source.select(&source.list(&columns), &condition), |row| {
                values.insert(row);
                Ok(())
            });
            match read {
                // The parent's table is missing, hidden from this user, or not among those locked.
                Err(error) if matches!(error.fault(), Some(Fault::Denied | Fault::Other)) => {}
                read => read?,
            }
            if !values.is_empty() {
                let empty = || (Picker::new(&source.table.columns, &columns), HashSet::new());
                self.dangling.entry((node, key.columns.join("+"))).or_insert_with(empty).1.extend(values);
            }
        }
        Ok(())
    }

    /// Adds to the line of a row, or refuses a row that could not be restored.
    pub fn add(&self, plan: &PrunePlan, effect: Effect, row: &[Value], line: &mut Vec<u8>) -> Result<()> {
        if !effect.action.removes_row() {
            return Ok(());
        }
        let source = &plan.nodes[effect.node].source;
        if let Some(most) = self.largest_value.filter(|most| line.len() > *most) {
            let is_too_large = |(column, value): &(&Column, &Value)| source.dialect.stored_size(column, value) > most;
            if let Some((column, _)) = source.table.columns.iter().zip(row).find(is_too_large) {
                return Err(Diagnostic::failed(format!(
                    "a value of {}.{} is larger than the server's `max_allowed_packet`, so it could not be restored",
                    source.name, column.name
                ))
                .hint("raise `max_allowed_packet`, or leave such rows out with `where`"));
            }
        }
        let keys = self.dangling.iter().filter(|((node, _), _)| *node == effect.node);
        let keys = keys.filter(|(_, (columns, values))| values.contains(&columns.pick(row)));
        let keys: Vec<&String> = keys.map(|((_, key), _)| key).collect();
        if !keys.is_empty() {
            line.truncate(line.len() - "}\n".len());
            line.extend(format!(",\"dangling\":{}}}\n", json!(keys)).as_bytes());
        }
        Ok(())
    }
}
