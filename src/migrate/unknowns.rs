//! What a dry run cannot know, because it runs no raw SQL.

use super::operation::{Edit, Operation};
use super::resolve::Resolver;
use super::step::{Step, StepKind};
use crate::schema::Schema;
use crate::sql::Dialect;
use crate::sql::ddl::Effect;

pub struct Unknowns {
    dialect: Dialect,
    /// The raw statements so far that may have changed the schema.
    statements: Vec<String>,
    /// Whether something may have changed a table without naming it.
    affects_any_table: bool,
}

impl Unknowns {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, statements: Vec::new(), affects_any_table: false }
    }

    /// Takes note of a step whose effect the model lacks.
    pub fn skip(&mut self, step: &Step) {
        match &step.kind {
            StepKind::Operation(_) => self.affects_any_table = true,
            StepKind::Sql { effect: Effect::Rows | Effect::Session, .. } => {}
            StepKind::Sql { statements, .. } => {
                for sql in statements.iter().filter(|sql| !self.dialect.keeps_schema(sql)) {
                    self.affects_any_table |= self.dialect.changes_unnamed(sql);
                    self.statements.push(sql.clone());
                }
            }
        }
    }

    /// Takes note of steps that are not known at all.
    pub fn skip_anything(&mut self) {
        self.affects_any_table = true;
    }

    /// Whether a step that does not fit the model may yet fit the database.
    pub fn may_affect(&self, operation: &Operation, schema: &Schema) -> bool {
        let mut names: Vec<String> = operation.tables().iter().map(|name| format!("{}{name}", schema.prefix)).collect();
        for table in operation.tables().iter().filter_map(|name| Resolver::new(schema, self.dialect).table(name).ok()) {
            let children =
                schema.tables.iter().filter(|child| child.foreign_keys.iter().any(|key| key.parent == table.name));
            names.extend(children.map(|child| child.name.clone()));
            names.extend(table.indexes.iter().map(|index| index.name.clone()));
        }
        self.affects_any_table
            || self.statements.iter().any(|sql| names.iter().any(|name| self.dialect.mentions(sql, name)))
    }

    /// Whether a step would restate a column from a definition that raw SQL has replaced.
    pub fn outdates(&self, operation: &Operation, prefix: &str) -> bool {
        let (table, columns): (_, Vec<&String>) = match operation {
            Operation::Alter { table, edit: Edit::Revert { after, .. } } => {
                (table, after.columns.iter().map(|column| &column.name).collect())
            }
            Operation::Alter { table, edit } if !edit.altered().is_empty() => {
                (table, edit.altered().iter().map(|column| &column.name).collect())
            }
            Operation::MergeTable(spec) => (&spec.name, spec.columns.iter().map(|column| &column.name).collect()),
            _ => return false,
        };
        self.statements.iter().any(|sql| {
            let has = |word: &str| self.dialect.mentions(sql, word);
            has("table")
                && has(&format!("{prefix}{table}"))
                && (has("convert") || columns.iter().any(|column| has(column)))
        })
    }
}
