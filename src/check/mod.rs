//! Finds what is wrong with an app's data, and repairs counters and trees.
//!
//! Each kind of check reads the database and adds to one [`CheckReport`]. A finding that can be fixed comes with a
//! [`Repair`], which reads its rows again under a lock before it writes.

mod counters;
mod orphans;
mod repair;
mod tables;
mod trees;

use serde::Serialize;

use crate::base::diagnostic::{Fault, Result};
use crate::db::Db;
use crate::model::AppModel;
use crate::schema::Value;

pub use repair::{Repair, Repaired};

/// The name of the run lock.
pub const JOB: &str = "check";

const MOST_EXAMPLES: usize = 5;
const RUN_FIX: &str = "run `cake check --fix`";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum CheckKind {
    Counters,
    Trees,
    Orphans,
    Slugs,
    Links,
    Indexes,
    Engines,
    Charsets,
}

impl CheckKind {
    pub const NAMES: [(&str, Self); 8] = [
        ("counters", Self::Counters),
        ("trees", Self::Trees),
        ("orphans", Self::Orphans),
        ("slugs", Self::Slugs),
        ("links", Self::Links),
        ("indexes", Self::Indexes),
        ("engines", Self::Engines),
        ("charsets", Self::Charsets),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }

    pub fn can_be_mended(self) -> bool {
        match self {
            Self::Counters | Self::Trees => true,
            Self::Orphans | Self::Slugs | Self::Links | Self::Indexes | Self::Engines | Self::Charsets => false,
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct DataFinding {
    pub kind: CheckKind,
    /// Without the prefix.
    pub table: String,
    pub column: Option<String>,
    /// Absent for a finding about the schema alone.
    pub rows: Option<u64>,
    /// The keys of some of the rows.
    pub examples: Vec<String>,
    pub problem: String,
    pub fix: String,
    /// Whether `--fix` repairs it.
    pub fixable: bool,
}

impl DataFinding {
    pub fn new(kind: CheckKind, table: &str, column: Option<&str>, problem: &str, fix: &str) -> Self {
        let (table, column) = (table.to_owned(), column.map(str::to_owned));
        let (problem, fix) = (problem.to_owned(), fix.to_owned());
        Self { kind, table, column, rows: None, examples: Vec::new(), problem, fix, fixable: false }
    }

    pub fn of_rows(self, rows: FoundRows) -> Self {
        let examples = rows.lowest.into_iter().map(|(_, key)| key).collect();
        Self { rows: Some(rows.count), examples, ..self }
    }
}

/// A count of rows, and the lowest of their keys, so that the examples are the same in any order of reading.
#[derive(Default)]
pub struct FoundRows {
    count: u64,
    lowest: Vec<(Option<i64>, String)>,
}

impl FoundRows {
    pub fn add(&mut self, key: &[Value]) {
        self.count += 1;
        let number = key.first().and_then(Value::as_i64);
        let is_low = self.lowest.get(MOST_EXAMPLES - 1).is_none_or(|(highest, _)| number <= *highest);
        if is_low && !key.is_empty() {
            self.lowest.push((number, key.iter().map(Value::to_string).collect::<Vec<_>>().join("+")));
            self.lowest.sort();
            self.lowest.truncate(MOST_EXAMPLES);
        }
    }
}

#[derive(Default)]
pub struct CheckReport<'a> {
    pub findings: Vec<DataFinding>,
    /// What was left out or assumed, and why.
    pub notes: Vec<String>,
    pub repairs: Vec<Repair<'a>>,
}

struct Checker<'a, 'r> {
    db: &'r mut Db,
    model: &'a AppModel<'a>,
    report: &'r mut CheckReport<'a>,
    /// The tables of which row security may hide some rows.
    hidden: Vec<String>,
}

/// Adds the findings of one kind. The command gets findings about slugs from the `slugs` feature.
pub fn check<'a>(db: &mut Db, model: &'a AppModel<'a>, kind: CheckKind, report: &mut CheckReport<'a>) -> Result<()> {
    let hidden = db.partly_hidden_tables()?;
    let mut checker = Checker { db, model, report, hidden };
    match kind {
        CheckKind::Counters => checker.counters(),
        CheckKind::Trees => checker.trees(),
        CheckKind::Orphans => checker.orphans(),
        CheckKind::Slugs => Ok(()),
        CheckKind::Links => checker.links(),
        CheckKind::Indexes => checker.indexes(),
        CheckKind::Engines => checker.engines(),
        CheckKind::Charsets => checker.charsets(),
    }
}

impl Checker<'_, '_> {
    /// Runs one check on these tables. If the user may not see all their rows, that is noted and the other checks go on.
    fn attempt(&mut self, what: &str, tables: &[&str], work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        if let Some(table) = tables.iter().find(|table| self.hidden.iter().any(|name| name == **table)) {
            self.skip(what, &format!("row security may hide rows of {table}; connect as a user with BYPASSRLS"));
            return Ok(());
        }
        match work(self) {
            Err(error) if error.fault() == Some(Fault::Denied) => {
                self.skip(what, &error.message());
                Ok(())
            }
            outcome => outcome.map_err(|error| error.context(format!("cannot check {what}"))),
        }
    }

    fn skip(&mut self, what: &str, why: &str) {
        self.report.notes.push(format!("did not check {what}: {why}"));
    }
}
