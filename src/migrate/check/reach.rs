//! The tables that a migration can change. Comparing only these keeps `verify` linear in the number of files.

use std::collections::BTreeSet;

use crate::migrate::MigrationJob;
use crate::migrate::operation::Operation;
use crate::migrate::step::{Step, StepKind};
use crate::schema::{Schema, Table};
use crate::sql::Dialect;
use crate::sql::lexer::TokenKind;

/// With more names than this, reading the whole schema is as fast.
const MOST_NAMES: usize = 200;

pub(super) struct Reach {
    dialect: Dialect,
    /// Every word that may name a table, a view or an index, with ASCII letters in lower case.
    names: BTreeSet<String>,
    /// An engine then rewrites the definitions that refer to the old name.
    renames: bool,
    drops_index: bool,
}

impl Reach {
    /// None if the jobs may change objects that they do not name.
    pub fn of<'j>(
        jobs: impl IntoIterator<Item = &'j MigrationJob<'j>>,
        (dialect, prefix): (Dialect, &str),
    ) -> Option<Self> {
        let mut reach = Self { dialect, names: BTreeSet::new(), renames: false, drops_index: false };
        for job in jobs {
            if job.evaluation.is_incomplete {
                return None;
            }
            job.steps.iter().try_for_each(|step| reach.add_step(step, prefix))?;
        }
        (reach.names.len() <= MOST_NAMES).then_some(reach)
    }

    fn add_step(&mut self, step: &Step, prefix: &str) -> Option<()> {
        let operation = match &step.kind {
            StepKind::Sql { statements, .. } => return statements.iter().try_for_each(|sql| self.add_statement(sql)),
            StepKind::Operation(operation) => &**operation,
        };
        self.names.extend(operation.tables().iter().map(|name| format!("{prefix}{name}").to_ascii_lowercase()));
        match operation {
            Operation::RenameTable { .. } | Operation::RenameColumn { .. } => self.renames = true,
            Operation::RestoreTable(table) => self.names.extend([table.name.to_ascii_lowercase()]),
            Operation::CreateTable(table) | Operation::MergeTable(table) => {
                let script = table.verbatim.get(self.dialect).map_or("", String::as_str);
                self.dialect
                    .split_script(script)
                    .iter()
                    .try_for_each(|statement| self.add_statement(statement.text))?;
            }
            _ => {}
        }
        Some(())
    }

    fn add_statement(&mut self, sql: &str) -> Option<()> {
        if self.dialect.starts_with(sql, &["insert", "update", "delete", "replace"]) {
            return Some(());
        }
        if !self.dialect.changes_only_named_tables(sql) {
            return None;
        }
        self.renames |= ["rename", "change"].iter().any(|word| self.dialect.mentions(sql, word));
        self.drops_index |= self.dialect.starts_with(sql, &["drop"]) && self.dialect.mentions(sql, "index");
        // SQLite also accepts a string literal as an identifier.
        let tokens = self.dialect.tokens(sql).into_iter().filter(|token| token.kind != TokenKind::Symbol);
        self.names.extend(tokens.map(|token| token.value().to_ascii_lowercase()));
        Some(())
    }

    /// The names to read, given the schema before the migration. None if all must be read.
    pub fn names_in(self, schema: &Schema) -> Option<Vec<String>> {
        let is_named = |name: &String| self.names.contains(&name.to_ascii_lowercase());
        let owns_index = |table: &Table| self.drops_index && table.indexes.iter().any(|index| is_named(&index.name));
        let named: Vec<&Table> =
            schema.tables.iter().filter(|table| is_named(&table.name) || owns_index(table)).collect();
        if named.iter().any(|table| !table.heirs.is_empty()) {
            return None;
        }
        let mut more: Vec<&String> = named.iter().map(|table| &table.name).collect();
        if self.renames {
            let mentions = |sql: &str| named.iter().any(|table| self.dialect.mentions(sql, &table.name));
            let refers = |other: &&Table| {
                other.foreign_keys.iter().any(|key| is_named(&key.parent))
                    || other.triggers.iter().any(|trigger| mentions(&trigger.definition))
            };
            more.extend(schema.tables.iter().filter(refers).map(|table| &table.name));
            more.extend(schema.views.iter().map(|view| &view.name));
        }
        Some(self.names.iter().chain(more).cloned().collect())
    }
}
