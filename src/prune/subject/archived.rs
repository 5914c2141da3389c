//! Finds the subjects in archives, and removes them.
//!
//! A record is a subject's if it is the subject's row, or points at a row that is: along a link that the
//! rule changes rows by, or along one of its archive's own. Each such record may reveal more, in any archive.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use serde::Serialize;

use super::tree::{self, edge_of};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::model::Link;
use crate::prune::files::ArchivedFiles;
use crate::prune::plan::{Context, Edge, PrunePlan};
use crate::prune::stored::{self, Record, StoredArchive};
use crate::prune::table_sql::{Picker, TableSql, names, union};
use crate::schema::Value;

#[derive(Debug, Serialize)]
pub struct HoldingArchive {
    pub path: PathBuf,
    pub records: u64,
}

/// By table and columns: their values in the marked rows.
#[derive(Default)]
struct Marks(HashMap<(String, Vec<String>), HashSet<Vec<String>>>);

impl Marks {
    fn add(&mut self, table: &str, columns: &[String], values: Option<Vec<Value>>) -> bool {
        let marked = self.0.entry((table.to_owned(), columns.to_vec())).or_default();
        values.filter(|values| !values.is_empty()).is_some_and(|values| marked.insert(spelt(&values)))
    }

    fn holds(&self, table: &str, columns: &[String], values: Option<Vec<Value>>) -> bool {
        let marked = self.0.get(&(table.to_owned(), columns.to_vec()));
        values
            .filter(|values| !values.iter().any(Value::is_null))
            .zip(marked)
            .is_some_and(|(values, marked)| marked.contains(&spelt(&values)))
    }
}

fn spelt(values: &[Value]) -> Vec<String> {
    values.iter().map(Value::to_string).collect()
}

pub struct ArchiveSearch<'a> {
    plan: &'a PrunePlan,
    folders: Vec<PathBuf>,
    /// The subjects, and their dependent rows.
    parents: Marks,
    /// The keys of all their rows. The record of an update holds little else.
    keys: Marks,
    /// By edge and the values that its condition reads: whether it is met.
    conditions: HashMap<(usize, Vec<Value>), bool>,
    /// The archives that could not be searched.
    pub warnings: Vec<Diagnostic>,
}

impl<'a> ArchiveSearch<'a> {
    /// Reads the keys of the subjects' rows, so it comes before the run.
    pub fn new(db: &mut Db, plan: &'a PrunePlan, context: &Context) -> Result<Self> {
        let folders = stored::folders(context.model.config).into_iter().chain(plan.rule.archive.clone());
        let (mut parents, mut keys) = (Marks::default(), Marks::default());
        let folders = Vec::from_iter(folders.collect::<indexmap::IndexSet<_>>());
        if let Some(subjects) = plan.rule.selection.subjects() {
            for id in subjects.keys() {
                parents.add(plan.table(), &names(&subjects.key), Some(id.clone()));
                keys.add(plan.table(), &names(&subjects.key), Some(id));
            }
        }
        let key_of = |source: &TableSql| {
            let node = plan.nodes.iter().find(|node| node.source.real_name() == source.real_name());
            node.and_then(|node| node.key.clone()).unwrap_or_default()
        };
        let referenced = |source: &TableSql| -> Vec<_> {
            let links = context.graph.children_of(source.real_name());
            links.map(|link| source.columns(&link.parent_columns)).chain([key_of(source)]).collect()
        };
        if !folders.is_empty() {
            let follows = |link: &Link| edge_of(plan, link).is_some_and(|edge| !edge.action.protects());
            let columns = |source: &TableSql| union(referenced(source).iter().map(Vec::as_slice));
            for table in tree::read(db, plan, context, follows, columns)?.values() {
                let (name, key, targets) = (&table.source.name, key_of(&table.source), referenced(&table.source));
                for (at, row) in table.rows.iter().enumerate() {
                    keys.add(name, &names(&key), Some(Picker::new(&table.columns, &key).pick(row)));
                    for target in targets.iter().filter(|_| table.descended.contains(&at)) {
                        parents.add(name, &names(target), Some(Picker::new(&table.columns, target).pick(row)));
                    }
                }
            }
        }
        Ok(Self { plan, folders, parents, keys, conditions: HashMap::new(), warnings: Vec::new() })
    }

    /// The archives of this database that hold a subject.
    pub fn find(&mut self, db: &mut Db) -> Result<Vec<HoldingArchive>> {
        let (mut archives, warnings) = stored::in_folders(&self.folders);
        self.warnings = warnings;
        archives
            .retain(|archive| self.plan.nodes.iter().any(|node| archive.header.tables.contains_key(&node.source.name)));
        for other in archives.extract_if(.., |archive| !archive.is_of(db.settings())) {
            let message = format!("{} is of another database, and was not searched", other.path.display());
            // The archives of an app's other connections lie beside these by design.
            self.warnings.extend(other.is_of_default_connection().then(|| Diagnostic::input(message)));
        }
        loop {
            let (mut found, mut has_grown) = (Vec::new(), false);
            for archive in &archives {
                let mut records = 0;
                archive.each_record(|record| {
                    if self.is_subjects(db, archive, record)? {
                        records += 1;
                        has_grown |= self.mark(archive, record);
                    }
                    Ok(())
                })?;
                found.extend((records > 0).then(|| HoldingArchive { path: archive.path.clone(), records }));
            }
            if !has_grown {
                return Ok(found);
            }
        }
    }

    /// Rewrites an archive that [`ArchiveSearch::find`] gave, without the subjects' records and their files.
    pub fn strip(&mut self, db: &mut Db, holding: &HoldingArchive) -> Result<()> {
        let archive = StoredArchive::open(&holding.path)?;
        let files = ArchivedFiles::open(&archive.path)?;
        archive.retain(|record| {
            let goes = self.is_subjects(db, &archive, record)?;
            if let Some(files) = files.as_ref().filter(|_| goes) {
                files.remove_named_by(&record.table, |columns| record.values(columns))?;
            }
            Ok(!goes)
        })
    }

    fn is_subjects(&mut self, db: &mut Db, archive: &StoredArchive, record: &Record) -> Result<bool> {
        let (plan, table) = (self.plan, record.table.as_str());
        let key = archive.key_of(table);
        // An id may have been reused, so a deleted row is not known by its key, unless it is a subject.
        let marks = if record.kind == "deleted" { &self.parents } else { &self.keys };
        if (record.kind != "deleted" || table == plan.table()) && marks.holds(table, key, record.values(key)) {
            return Ok(true);
        }
        for (at, link) in archive.header.links.iter().enumerate().filter(|(_, link)| link.from == table) {
            let applies = match record.link {
                Some(own) => own == at,
                None => link.action == "delete" && !record.not_linked_by.contains(&at),
            };
            if applies && self.parents.holds(&link.to, &link.to_columns, record.values(&link.columns)) {
                return Ok(true);
            }
        }
        for (at, edge) in plan.edges.iter().enumerate().filter(|(_, edge)| !edge.action.protects()) {
            let (child, parent) = (&plan.nodes[edge.child].source.name, &plan.nodes[edge.parent].source.name);
            if child == table
                && self.parents.holds(parent, &edge.link.parent_columns, record.values(&edge.link.columns))
                && self.meets_condition(db, (at, edge), record)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Has the server evaluate a link's condition on an archived row.
    fn meets_condition(&mut self, db: &mut Db, (at, edge): (usize, &Edge), record: &Record) -> Result<bool> {
        let Some(condition) = &edge.link.condition else { return Ok(true) };
        let child = &self.plan.nodes[edge.child].source;
        let columns = union([child.columns(&db.dialect().column_names_in(condition)).as_slice(), &edge.columns]);
        let Some(values) = record.values(&names(&columns)) else { return Ok(false) };
        if let Some(known) = self.conditions.get(&(at, values.clone())) {
            return Ok(*known);
        }
        let row =
            db.sql("SELECT COUNT(*) FROM (SELECT ").join(", ", columns.iter().zip(&values), |sql, (column, value)| {
                sql.value_for(column, value.clone()).push(" AS ").name(&column.name)
            });
        let is_met = db.count(&row.push(") AS ").name(&child.name).push(" WHERE ").parenthesized(condition))? > 0;
        self.conditions.insert((at, values), is_met);
        Ok(is_met)
    }

    /// True if the record identified a row that was not known yet.
    fn mark(&mut self, archive: &StoredArchive, record: &Record) -> bool {
        let (plan, table) = (self.plan, record.table.as_str());
        let mut is_new = self.keys.add(table, archive.key_of(table), record.values(archive.key_of(table)));
        let own = archive.header.links.iter().filter(|link| link.to == table).map(|link| &link.to_columns);
        let planned = plan.edges.iter().filter(|edge| plan.nodes[edge.parent].source.name == table);
        for columns in own.chain(planned.map(|edge| &edge.link.parent_columns)).filter(|_| record.kind == "deleted") {
            is_new |= self.parents.add(table, columns, record.values(columns));
        }
        is_new
    }
}
