//! Decides every row and value before anything is written.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::book::{Book, Cell, Sheet};
use super::draft::Drafter;
use super::fill::Filler;
use super::gather::gather;
use super::ledger::{self, Entries};
use super::survey::{Survey, Taken};
use super::{labels, order, replace};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::stop::Stop;
use crate::config::Config;
use crate::db::Db;
use crate::fixtures::Clock;
use crate::model::Graph;
use crate::model::order::reach;
use crate::schema::Schema;

pub struct Request<'a> {
    pub config: &'a Config,
    pub schema: &'a Schema,
    pub graph: &'a Graph,
    /// None named means all that have fixtures.
    pub tables: &'a [String],
    pub replace: bool,
    pub clock: Clock,
    pub stop: &'a Stop,
}

pub struct Plan<'a> {
    pub(super) request: Request<'a>,
    pub(super) book: Book<'a>,
    /// The tables to load, parents first.
    pub(super) groups: Vec<Vec<usize>>,
    /// The tables whose entries in the ledger change.
    pub(super) ledger: Vec<(usize, Entries)>,
    pub outcomes: Vec<Outcome>,
    pub warnings: Vec<Diagnostic>,
}

/// What happens to one table.
#[derive(Serialize)]
pub struct Outcome {
    pub table: String,
    pub added: u64,
    /// Fixture rows that it holds already.
    pub present: u64,
    pub deleted: u64,
}

impl<'a> Plan<'a> {
    /// Reads the files and the database, and changes nothing.
    pub fn new(db: &mut Db, request: Request<'a>) -> Result<Self> {
        let (book, chosen, mut warnings) = read(&request, db)?;
        let mut plan =
            Self { request, book, groups: Vec::new(), ledger: Vec::new(), outcomes: Vec::new(), warnings: Vec::new() };
        plan.settle(db, &chosen)?;
        let loaded = plan.groups.concat();
        for sheet in loaded.iter().map(|at| &plan.book.sheets[*at]) {
            let count = db.sql("SELECT COUNT(*) FROM ").append(&db.dialect().own_rows(sheet.table, plan.book.schema));
            let (added, all) = (sheet.new_rows().count() as u64, sheet.rows.len() as u64);
            let deleted = if plan.request.replace { db.count(&count)? } else { 0 };
            plan.outcomes.push(Outcome { table: sheet.name.to_owned(), added, present: all - added, deleted });
            warnings.extend(blanks(sheet));
        }
        if plan.request.replace {
            warnings.extend(replace::check(db, &plan.book, plan.request.graph, &loaded)?);
        }
        Ok(Self { warnings, ..plan })
    }

    /// Finds the rows that are present, and fills the others. Tables that were not chosen are
    /// looked at only for the ids that they lend.
    fn settle(&mut self, db: &mut Db, chosen: &BTreeSet<usize>) -> Result<()> {
        let (book, request, typing) = (&mut self.book, &self.request, super::typing(db.dialect()));
        let remembered = ledger::read(db, request.schema)?;
        let lent: BTreeSet<(usize, usize)> =
            book.sheets.iter().flat_map(Sheet::cells).flat_map(Cell::sources).collect();
        let mut filler = Filler { clock: request.clock, typing, rng: fastrand::Rng::new() };
        for group in order::groups(book, request.graph, &reach(chosen.iter().copied(), &order::sources(book))) {
            let mut loaded: Vec<(usize, Taken)> = Vec::new();
            for table in group {
                filler.stated(book, table)?;
                let sheet = &mut book.sheets[table];
                let mut taken = if request.replace && chosen.contains(&table) || sheet.rows.is_empty() {
                    Taken::nothing(sheet)
                } else {
                    let lent = lent.iter().filter(|(lender, _)| *lender == table).map(|(_, column)| *column).collect();
                    let remembered = remembered.get(sheet.name);
                    Survey { schema: request.schema, remembered, lent, typing, stop: request.stop }.run(db, sheet)?
                };
                if chosen.contains(&table) {
                    filler.ids(sheet, &mut taken);
                    loaded.push((table, taken));
                } else {
                    sheet.rows.iter_mut().filter(|row| !row.present).for_each(|row| row.values.fill(None));
                }
            }
            for (table, taken) in &mut loaded {
                filler.rest(book, *table, taken)?;
                let sheet = &book.sheets[*table];
                let entries = ledger::entries(sheet, typing);
                if remembered.get(sheet.name).map_or(!entries.is_empty(), |known| *known != entries) {
                    self.ledger.push((*table, entries));
                }
            }
            self.groups.push(loaded.into_iter().map(|(table, _)| table).collect());
        }
        Ok(())
    }
}

/// The book, the tables to load, and the files' warnings.
fn read<'a>(request: &Request<'a>, db: &Db) -> Result<(Book<'a>, BTreeSet<usize>, Vec<Diagnostic>)> {
    let (config, graph, typing) = (request.config, request.graph, super::typing(db.dialect()));
    let folder = super::folder(config)?;
    let mut drafter = Drafter::new(Book::new(request.schema), graph, config.inflector(None)?, typing);
    let mut findings = gather(&mut drafter, &folder, &config.root)?;
    let mut book = drafter.book;
    for table in 0..book.sheets.len() {
        let resolved = labels::resolve(&mut book, graph, table, typing);
        findings.faults.extend(resolved.err().map(|error| (Some(table), error)));
    }

    let mut named = Vec::new();
    for name in request.tables {
        let singular = book.lookup(&config.inflector(None)?.tableize(name)).filter(|_| book.lookup(name).is_none());
        named.extend(if singular.is_some() { singular } else { book.position(&request.schema.find(name)?.name) });
    }
    let nested = book.sheets.iter().map(|sheet| sheet.nested.iter().copied().collect()).collect();
    let chosen = match named.is_empty() {
        true => (0..book.sheets.len()).filter(|at| book.sheets[*at].has_fixture).collect(),
        false => reach(named.iter().copied(), &nested),
    };
    // A parent's file may hold labels that the chosen rows use, or some of those rows.
    let needed = reach(chosen.iter().copied(), &order::with_links(&book, graph, order::sources(&book), false));
    let matters = |table: Option<usize>| named.is_empty() || table.is_some_and(|table| needed.contains(&table));
    if let Some((_, fault)) = findings.faults.into_iter().find(|(table, _)| matters(*table)) {
        return Err(fault);
    }
    if let Some(sheet) = named.iter().map(|at| &book.sheets[*at]).find(|sheet| !sheet.has_fixture) {
        return Err(Diagnostic::input(format!(
            "{} has no rows for `{}`",
            files::shown(&folder, &config.root),
            sheet.name
        ))
        .hint(format!("write them in {0}.yml, or let `cake seed --dump {0}` do it", sheet.name)));
    }
    Ok((book, chosen, findings.warnings))
}

/// One warning for each required column that new rows leave out.
fn blanks(sheet: &Sheet) -> Vec<Diagnostic> {
    let mut warnings = BTreeMap::new();
    for row in sheet.new_rows() {
        for (at, cell) in row.cells.iter().enumerate() {
            let Cell::Blank(value) = cell else { continue };
            warnings.entry(at).or_insert_with(|| {
                let value = value.as_str().map_or_else(|| value.to_string(), |text| format!("'{text}'"));
                let column = &sheet.column(at).name;
                Diagnostic::input(format!(
                    "`{}.{column}` is required and has no default; rows without it get {value}",
                    sheet.name
                ))
                .at(row.place.clone())
            });
        }
    }
    warnings.into_values().collect()
}
