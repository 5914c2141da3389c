//! The stored rows and values that a plan would drop.

use super::MigrationJob;
use super::operation::{Edit, Operation};
use super::resolve::{self, Resolver};
use super::step::{Step, StepKind};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::schema::Table;
use crate::sql::Dialect;
use crate::sql::ddl::{Change, Destroys};

/// What a step removes, under real names. `columns` lists a table's, for `merge_table`.
pub(super) fn destroyed(
    step: &Step,
    dialect: Dialect,
    prefix: &str,
    columns: impl Fn(&str) -> Vec<String>,
) -> Vec<Destroys> {
    let real = |name: &String| format!("{prefix}{name}");
    let dropped = |table: &String, names: Vec<String>| {
        names.into_iter().map(|column| Destroys::Column { table: real(table), column }).collect()
    };
    match &step.kind {
        StepKind::Sql { statements, .. } => statements.iter().flat_map(|sql| dialect.statement_destroys(sql)).collect(),
        StepKind::Operation(operation) => match &**operation {
            Operation::DropTables(names) => names.iter().map(real).map(Destroys::Table).collect(),
            Operation::TruncateTable(name) => vec![Destroys::Rows { table: real(name), all: true }],
            Operation::Alter { table, edit: Edit::DropColumns(names) } => dropped(table, names.clone()),
            Operation::Alter { table, edit: Edit::Revert { before, after } } => {
                let added = after.columns.iter().filter(|column| before.column(&column.name).is_none());
                dropped(table, added.map(|column| column.name.clone()).collect())
            }
            Operation::MergeTable(spec) => {
                let mut names = columns(&real(&spec.name));
                names.retain(|name| !spec.columns.iter().any(|kept| kept.name.eq_ignore_ascii_case(name)));
                dropped(&spec.name, names)
            }
            _ => Vec::new(),
        },
    }
}

/// A stored table, under the names that it will have when a step runs.
struct RenamedTable<'a> {
    stored: &'a Table,
    name: String,
    columns: Vec<String>,
}

/// A phrase for each loss, such as `the rows of posts`.
pub fn losses<'a>(db: &mut Db, jobs: impl Iterator<Item = &'a MigrationJob<'a>>) -> Result<Vec<String>> {
    let (schema, dialect) = (db.schema()?, db.dialect());
    let columns = |table: &Table| table.columns.iter().map(|column| column.name.clone()).collect();
    let tables =
        schema.tables.iter().map(|stored| RenamedTable { stored, name: stored.name.clone(), columns: columns(stored) });
    let mut tables: Vec<RenamedTable> = tables.collect();
    let (mut found, mut has_raw_renames, mut model) = (Vec::new(), false, schema.clone());
    let jobs: Vec<_> = jobs.collect();
    let unread = jobs.iter().filter(|job| job.evaluation.is_incomplete && job.direction == super::Direction::Down);
    found.extend(unread.map(|job| format!("what {} removes", job.file.shown)));
    for step in jobs.iter().flat_map(|job| &job.steps[job.done..]) {
        let named = |name: &str| {
            tables.iter().filter(|table| table.name.eq_ignore_ascii_case(name)).max_by_key(|table| table.name == name)
        };
        let mut losses = destroyed(step, dialect, &schema.prefix, |name| {
            named(name).map(|table| table.columns.clone()).unwrap_or_default()
        });
        if let StepKind::Sql { statements, .. } = &step.kind {
            losses.extend(statements.iter().flat_map(|sql| dialect.statement_clears(sql)));
        }
        for loss in losses {
            let (table, column) = match &loss {
                Destroys::Table(table) | Destroys::Rows { table, .. } => (named(table), None),
                Destroys::Column { table, column } => (named(table), Some(column)),
                Destroys::Unknown => (None, None),
            };
            let at = column.map(|name| {
                table.and_then(|table| table.columns.iter().position(|known| known.eq_ignore_ascii_case(name)))
            });
            let phrase = match (table.map(|table| table.stored), at) {
                (Some(table), None) => {
                    holds(db, table, None)?.then(|| format!("{} of {}", rows_word(&loss), table.name))
                }
                (Some(table), Some(Some(at))) => {
                    let column = &table.columns[at];
                    (column.generated.is_none() && holds(db, table, Some(&column.name))?)
                        .then(|| format!("the values of {}.{}", table.name, column.name))
                }
                _ => (loss == Destroys::Unknown || has_raw_renames).then(|| format!("what {} removes", step.place)),
            };
            found.extend(phrase.filter(|phrase| !found.contains(phrase)));
        }
        match &step.kind {
            StepKind::Operation(operation) => {
                // A step that does not fit the model is left to the run to report.
                if let Ok(Some(change)) = Resolver::new(&model, dialect).change(operation) {
                    for phrase in rounded(db, &change, &tables)? {
                        found.extend((!found.contains(&phrase)).then_some(phrase));
                    }
                    resolve::apply(&mut model, change, dialect);
                }
                follow(operation, &schema.prefix, &mut tables);
            }
            StepKind::Sql { statements, .. } => {
                has_raw_renames |=
                    statements.iter().any(|sql| dialect.mentions(sql, "rename") || dialect.mentions(sql, "change"))
            }
        }
    }
    Ok(found)
}

/// A phrase for each column with a stored value that its new type would round or cut.
fn rounded(db: &mut Db, change: &Change, tables: &[RenamedTable]) -> Result<Vec<String>> {
    let Change::AlterTable { before, after, .. } = change else { return Ok(Vec::new()) };
    let Some(table) = tables.iter().find(|table| table.name == before.name) else { return Ok(Vec::new()) };
    let mut phrases = Vec::new();
    for (name, stored) in table.columns.iter().zip(&table.stored.columns) {
        let (Some(old), Some(new)) = (before.column(name), after.column(name)) else { continue };
        let is_converted = old.kind != new.kind && stored.generated.is_none();
        let Some(condition) = db.dialect().loses_digits(stored, &new.kind).filter(|_| is_converted) else { continue };
        let any = db.sql("SELECT 1 FROM ").name(&table.stored.name).push(" WHERE ").push(&condition);
        if !db.rows(&any.push(" LIMIT 1"))?.is_empty() {
            phrases.push(format!("digits of {}.{} that {} cannot hold", table.stored.name, stored.name, new.native));
        }
    }
    Ok(phrases)
}

fn rows_word(loss: &Destroys) -> &'static str {
    if matches!(loss, Destroys::Rows { all: false, .. }) { "rows" } else { "the rows" }
}

fn follow(operation: &Operation, prefix: &str, tables: &mut [RenamedTable]) {
    let (Operation::RenameTable { from: name, .. } | Operation::RenameColumn { table: name, .. }) = operation else {
        return;
    };
    for table in tables.iter_mut().filter(|table| table.name.eq_ignore_ascii_case(&format!("{prefix}{name}"))) {
        match operation {
            Operation::RenameColumn { from, to, .. } => {
                let renamed = table.columns.iter_mut().filter(|name| name.eq_ignore_ascii_case(from));
                renamed.for_each(|name| name.clone_from(to));
            }
            Operation::RenameTable { to, .. } => table.name = format!("{prefix}{to}"),
            _ => {}
        }
    }
}

fn holds(db: &mut Db, table: &Table, column: Option<&str>) -> Result<bool> {
    let any = db.sql("SELECT 1 FROM ").name(&table.name);
    let any = column.iter().fold(any, |sql, name| sql.push(" WHERE ").column(&table.name, name).push(" IS NOT NULL"));
    Ok(!db.rows(&any.push(" LIMIT 1"))?.is_empty())
}
