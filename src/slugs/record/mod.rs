//! The table of every change that was made: the source of redirects, of undo, and of which slugs are
//! retired. One of its rows holds a whole batch, since a row for each change would double a run's time.

mod body;

use chrono::{DateTime, SecondsFormat, Utc};
use serde::Serialize;

use super::target::Target;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::{Db, OwnTable};
use crate::schema::{Column, Schema, Table, Value};
use crate::sql::Sql;

pub use body::{Body, Change, creation_mark};

const VERSION: i64 = 1;
const TABLE: OwnTable = OwnTable {
    name: "slug_changes",
    format: ("version", VERSION),
    columns: &[
        ("run", "INTEGER NOT NULL"),
        ("batch", "INTEGER NOT NULL"),
        ("part", "INTEGER NOT NULL"),
        ("version", "INTEGER NOT NULL"),
        ("command", "VARCHAR(20) NOT NULL"),
        ("started", "VARCHAR(30) NOT NULL"),
        ("state", "VARCHAR(10) NOT NULL"),
        ("table_name", "VARCHAR(255) NOT NULL"),
        ("column_name", "VARCHAR(255) NOT NULL"),
        ("changes", "INTEGER NOT NULL"),
        ("body", "LONGTEXT NOT NULL"),
    ],
    primary_key: &["run", "batch", "part"],
    charset: "utf8mb4 COLLATE=utf8mb4_bin",
};
/// The driver reads ahead, so one query for the whole record would hold all of it in memory.
const BATCHES_AT_ONCE: usize = 8;

pub struct ChangeRecord {
    pub(super) table: String,
    prefix: String,
    exists: bool,
    pub(super) transactional: bool,
    pub(super) command: &'static str,
    /// This run's number, once it has begun to write.
    run: Option<i64>,
    batches: i64,
    /// The rows that this run has changed and committed.
    pub changed: u64,
    /// A batch failed, and may have changed rows all the same.
    pub has_batch_in_doubt: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct RunSummary {
    pub run: i64,
    pub command: String,
    pub started: String,
    pub tables: Vec<String>,
    pub changed: u64,
    pub undone: bool,
}

/// What a row has held in the written columns.
pub(super) struct Former<'a> {
    pub key: &'a [Value],
    pub values: &'a [Value],
    /// A run replaced this value. If false, a run wrote it.
    pub was_replaced: bool,
}

/// Where one batch of changes is in the record.
#[derive(Clone, Copy)]
pub(super) struct BatchId {
    pub run: i64,
    pub batch: i64,
}

impl ChangeRecord {
    /// Creates nothing. `command` is what the changes that are added will be listed under.
    pub fn open(db: &mut Db, schema: &Schema, command: &'static str) -> Result<Self> {
        let table = TABLE.real_name(db);
        let found = schema.table(&table);
        let (exists, transactional) = (found.is_some(), found.is_none_or(|table| table.transactional));
        if exists {
            TABLE.check_format(db)?;
        }
        let prefix = schema.prefix.clone();
        Ok(Self {
            table,
            prefix,
            exists,
            transactional,
            command,
            run: None,
            batches: 0,
            changed: 0,
            has_batch_in_doubt: false,
        })
    }

    /// The number of this run, if it changed anything.
    pub fn run(&self) -> Option<i64> {
        self.run.filter(|_| self.changed > 0)
    }

    /// The place for this run's next batch. Call it outside a transaction, which DDL would end.
    pub(super) fn next_batch(&mut self, db: &mut Db) -> Result<BatchId> {
        if !self.exists {
            TABLE.create(db)?;
            self.exists = true;
        }
        let run = match self.run {
            Some(run) => run,
            None => db.value(&db.sql("SELECT MAX(run) FROM ").name(&self.table))?.as_i64().unwrap_or(0) + 1,
        };
        (self.run, self.batches) = (Some(run), self.batches + 1);
        Ok(BatchId { run, batch: self.batches })
    }

    /// An `open` batch is one that a kill could leave with temporary slugs.
    pub(super) fn add(
        &self,
        db: &mut Db,
        id: BatchId,
        now: DateTime<Utc>,
        target: &Target,
        changes: &[&Change],
        is_open: bool,
    ) -> Result<()> {
        let (started, state) = (now.to_rfc3339_opts(SecondsFormat::Secs, true), if is_open { "open" } else { "done" });
        let texts = [self.command, &started, state, self.short_name(&target.table), &target.columns[0].name];
        body::write(target, changes).into_iter().zip(1..).try_for_each(|((body, count), part)| {
            let row = [id.run, id.batch, part, VERSION].map(Value::Int).into_iter().chain(texts.map(Value::from));
            TABLE.insert(db, [row.chain([Value::Int(count as i64), body.into()]).collect()])
        })
    }

    fn short_name<'a>(&self, table: &'a Table) -> &'a str {
        table.name.strip_prefix(&self.prefix).unwrap_or(&table.name)
    }

    fn of_batch(sql: Sql, id: BatchId) -> Sql {
        sql.push(" WHERE run = ").value(id.run).push(" AND batch = ").value(id.batch)
    }

    pub(super) fn close(&self, db: &mut Db, id: BatchId) -> Result<()> {
        db.execute(&Self::of_batch(db.sql("UPDATE ").name(&self.table).push(" SET state = 'done'"), id)).map(drop)
    }

    pub(super) fn remove(&self, db: &mut Db, id: BatchId) -> Result<()> {
        db.execute(&Self::of_batch(db.sql("DELETE FROM ").name(&self.table), id)).map(drop)
    }

    pub(super) fn mark_undone(&self, db: &mut Db, run: i64) -> Result<()> {
        db.execute(&db.sql("UPDATE ").name(&self.table).push(" SET state = 'undone' WHERE run = ").value(run)).map(drop)
    }

    /// The batches of a run or, with `None`, the open batches of every run. The latest comes first.
    pub(super) fn batches(&self, db: &mut Db, run: Option<i64>) -> Result<Vec<BatchId>> {
        if !self.exists {
            return Ok(Vec::new());
        }
        let query = db.sql("SELECT DISTINCT run, batch FROM ").name(&self.table).push(" WHERE ");
        let query = if run.is_some() { query.push("run = ").value(run) } else { query.push("state = 'open'") };
        let rows = db.rows(&query.push(" ORDER BY run DESC, batch DESC"))?;
        Ok(rows.iter().filter_map(|row| Some(BatchId { run: row[0].as_i64()?, batch: row[1].as_i64()? })).collect())
    }

    /// A batch's changes, and the table that they were made in.
    pub(super) fn load(&self, db: &mut Db, schema: &Schema, id: BatchId) -> Result<(Target, Vec<Change>)> {
        let query =
            Self::of_batch(db.sql("SELECT table_name, body FROM ").name(&self.table), id).push(" ORDER BY part");
        let parts = db.rows(&query)?;
        let mut bodies = parts.iter().map(|part| self.parse(&part[1])).collect::<Result<Vec<_>>>()?;
        let changes = bodies.iter_mut().flat_map(|body| std::mem::take(&mut body.changes)).collect();
        let (body, part) = bodies.first().zip(parts.first()).ok_or_else(|| self.damaged())?;
        let table = schema.find(part[0].as_str().unwrap_or_default())?;
        let find = |names: &[String]| {
            names.iter().map(|name| table.find_column(name).cloned()).collect::<Result<Vec<Column>>>()
        };
        let scope = body.scope.iter().flatten().filter_map(|name| table.column(name).cloned()).collect();
        let (key, columns) = (find(&body.key)?, find(&body.columns)?);
        Ok((Target { table: table.clone(), key, columns, scope, holds_slugs: body.scope.is_some() }, changes))
    }

    /// Hands over what rows of the target have held, the earliest first. A record from before
    /// the table was a tree has no path.
    pub(super) fn each_former(&self, db: &mut Db, target: &Target, mut take: impl FnMut(Former)) -> Result<()> {
        self.each_body(db, &target.table, &target.columns[0], |_, Body { changes, columns, .. }| {
            if columns[0] == target.columns[0].name {
                changes
                    .iter()
                    .for_each(|Change { key, old, .. }| take(Former { key, values: old, was_replaced: true }));
                changes
                    .iter()
                    .for_each(|Change { key, new, .. }| take(Former { key, values: new, was_replaced: false }));
            }
            Ok(())
        })
    }

    /// Calls `take` with each change of the target's rows and its run, the earliest first.
    pub(super) fn each_change(&self, db: &mut Db, target: &Target, mut take: impl FnMut(i64, &Change)) -> Result<()> {
        self.each_body(db, &target.table, &target.columns[0], |run, body| {
            let is_own = body.columns[0] == target.columns[0].name;
            body.changes.iter().filter(|_| is_own).for_each(|change| take(run, change));
            Ok(())
        })
    }

    /// Visits each body that may have written a column, as a slug, a text or a path, the earliest first.
    pub(super) fn each_body(
        &self,
        db: &mut Db,
        table: &Table,
        column: &Column,
        mut take: impl FnMut(i64, Body) -> Result<()>,
    ) -> Result<()> {
        if !self.exists || column.kind.is_integer() {
            return Ok(());
        }
        let as_path = format!("%,{}],\"scope\"%", serde_json::Value::from(column.name.as_str()));
        let select = |db: &Db, columns: &str| {
            let query = db.sql("SELECT ").push(columns).push(" FROM ").name(&self.table);
            let query = query.push(" WHERE table_name = ").value(self.short_name(table));
            let query = query.push(" AND (column_name = ").value(column.name.as_str());
            query.push(" OR SUBSTR(body, 1, 1000) LIKE ").value(as_path.as_str()).push(")")
        };
        let batches = db.rows(&select(db, "DISTINCT run, batch").push(" ORDER BY run, batch"))?;
        for some in batches.chunk_by(|a, b| a[0] == b[0]).flat_map(|run| run.chunks(BATCHES_AT_ONCE)) {
            let (first, last) = (&some[0], &some[some.len() - 1]);
            let query = select(db, "body").push(" AND run = ").value(first[0].clone());
            let query = query.push(" AND batch BETWEEN ").value(first[1].clone()).push(" AND ").value(last[1].clone());
            db.each(&query.push(" ORDER BY batch, part"), |row| {
                take(first[0].as_i64().unwrap_or(0), self.parse(&row[0])?)
            })?;
        }
        Ok(())
    }

    /// Every run, the earliest first.
    pub fn runs(&self, db: &mut Db) -> Result<Vec<RunSummary>> {
        let mut runs: Vec<RunSummary> = Vec::new();
        if !self.exists {
            return Ok(runs);
        }
        let query = db.sql("SELECT run, command, started, state, table_name, changes FROM ").name(&self.table);
        for row in db.rows(&query.push(" ORDER BY run, batch, part"))? {
            let text = |at: usize| row[at].as_str().unwrap_or_default().to_owned();
            let (run, changed) = (row[0].as_i64().unwrap_or(0), row[5].as_i64().map_or(0, i64::unsigned_abs));
            match runs.last_mut().filter(|last| last.run == run) {
                Some(last) => {
                    last.changed += changed;
                    last.tables.extend(Some(text(4)).filter(|table| !last.tables.contains(table)));
                }
                None => {
                    let undone = text(3) == "undone";
                    runs.push(RunSummary {
                        run,
                        command: text(1),
                        started: text(2),
                        tables: vec![text(4)],
                        changed,
                        undone,
                    });
                }
            }
        }
        Ok(runs)
    }

    fn parse(&self, body: &Value) -> Result<Body> {
        body.as_str().and_then(body::read).ok_or_else(|| self.damaged())
    }

    fn damaged(&self) -> Diagnostic {
        Diagnostic::failed(format!("a row of `{}` is damaged", self.table)).hint("restore that table from a backup")
    }
}
