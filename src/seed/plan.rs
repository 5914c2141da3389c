//! Decides every row and value before anything is written.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::draft::Drafter;
use super::existing::{ExistingRows, UsedKeys};
use super::fill::Filler;
use super::gather::gather;
use super::history::{self, Entries};
use super::table_rows::{Fixtures, TableRows, ValueSource};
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

pub struct SeedRequest<'a> {
    pub config: &'a Config,
    pub schema: &'a Schema,
    pub graph: &'a Graph,
    /// Empty means all tables that have fixtures.
    pub tables: &'a [String],
    pub replace: bool,
    pub clock: Clock,
    pub stop: &'a Stop,
}

pub struct SeedPlan<'a> {
    pub(super) request: SeedRequest<'a>,
    pub(super) fixtures: Fixtures<'a>,
    /// The tables to load, parents first.
    pub(super) groups: Vec<Vec<usize>>,
    /// The tables whose entries in the seed history change.
    pub(super) history: Vec<(usize, Entries)>,
    pub outcomes: Vec<SeedCounts>,
    pub warnings: Vec<Diagnostic>,
}

/// What happens to one table.
#[derive(Serialize)]
pub struct SeedCounts {
    pub table: String,
    pub added: u64,
    /// Fixture rows that it holds already.
    pub present: u64,
    pub deleted: u64,
}

impl<'a> SeedPlan<'a> {
    /// Reads the files and the database, and changes nothing.
    pub fn new(db: &mut Db, request: SeedRequest<'a>) -> Result<Self> {
        let (fixtures, chosen, mut warnings) = read(&request, db)?;
        let mut plan = Self {
            request,
            fixtures,
            groups: Vec::new(),
            history: Vec::new(),
            outcomes: Vec::new(),
            warnings: Vec::new(),
        };
        plan.resolve_rows(db, &chosen)?;
        let loaded = plan.groups.concat();
        for fixture in loaded.iter().map(|at| &plan.fixtures.tables[*at]) {
            let count =
                db.sql("SELECT COUNT(*) FROM ").append(&db.dialect().own_rows(fixture.table, plan.fixtures.schema));
            let (added, all) = (fixture.lacking().count() as u64, fixture.rows.len() as u64);
            let deleted = if plan.request.replace { db.count(&count)? } else { 0 };
            plan.outcomes.push(SeedCounts { table: fixture.name.to_owned(), added, present: all - added, deleted });
            warnings.extend(blanks(fixture));
            warnings.extend(insert_triggers(fixture).filter(|_| added > 0));
        }
        if plan.request.replace {
            warnings.extend(replace::check(db, &plan.fixtures, plan.request.graph, &loaded)?);
        }
        Ok(Self { warnings, ..plan })
    }

    /// Finds the rows that are present, and fills the others. Tables that were not chosen are
    /// read only for the ids that other rows refer to.
    fn resolve_rows(&mut self, db: &mut Db, chosen: &BTreeSet<usize>) -> Result<()> {
        let (fixtures, request, typing) = (&mut self.fixtures, &self.request, super::typing(db.dialect()));
        let remembered = history::read(db, request.schema)?;
        let referenced: BTreeSet<(usize, usize)> = fixtures.tables.iter().flat_map(TableRows::sources).collect();
        let mut filler = Filler { clock: request.clock, typing, rng: fastrand::Rng::new() };
        for group in order::groups(fixtures, request.graph, &reach(chosen.iter().copied(), &order::sources(fixtures))) {
            let mut loaded: Vec<(usize, UsedKeys)> = Vec::new();
            for table in group {
                filler.stated(fixtures, table)?;
                let fixture = &mut fixtures.tables[table];
                let mut taken = if request.replace && chosen.contains(&table) || fixture.rows.is_empty() {
                    UsedKeys::nothing(fixture)
                } else {
                    let referenced =
                        referenced.iter().filter(|(owner, _)| *owner == table).map(|(_, column)| *column).collect();
                    let remembered = remembered.get(fixture.name);
                    ExistingRows { schema: request.schema, remembered, referenced, typing, stop: request.stop }
                        .run(db, fixture)?
                };
                if chosen.contains(&table) {
                    filler.ids(fixture, &mut taken);
                    loaded.push((table, taken));
                } else {
                    for at in Vec::from_iter(fixture.lacking()) {
                        let mut row = fixture.rows.get(at);
                        row.values.fill(None);
                        fixture.rows.set(at, &row);
                    }
                }
            }
            for (table, taken) in &mut loaded {
                filler.rest(fixtures, *table, taken)?;
                let fixture = &fixtures.tables[*table];
                let entries = history::entries(fixture, typing);
                if remembered.get(fixture.name).map_or(!entries.is_empty(), |known| *known != entries) {
                    self.history.push((*table, entries));
                }
            }
            self.groups.push(loaded.into_iter().map(|(table, _)| table).collect());
        }
        Ok(())
    }
}

/// The fixtures, the tables to load, and the files' warnings.
fn read<'a>(request: &SeedRequest<'a>, db: &Db) -> Result<(Fixtures<'a>, BTreeSet<usize>, Vec<Diagnostic>)> {
    let (config, graph, typing) = (request.config, request.graph, super::typing(db.dialect()));
    let folder = super::folder(config)?;
    let mut drafter = Drafter::new(Fixtures::new(request.schema), graph, config.inflector(None)?, typing);
    let mut findings = gather(&mut drafter, &folder, &config.root)?;
    let mut fixtures = drafter.finish();
    for table in 0..fixtures.tables.len() {
        let resolved = labels::resolve(&mut fixtures, graph, table, typing);
        findings.faults.extend(resolved.err().map(|error| (Some(table), error)));
    }

    let mut named = Vec::new();
    for name in request.tables {
        let singular =
            fixtures.lookup(&config.inflector(None)?.tableize(name)).filter(|_| fixtures.lookup(name).is_none());
        named.extend(if singular.is_some() { singular } else { fixtures.position(&request.schema.find(name)?.name) });
    }
    let nested = fixtures.tables.iter().map(|fixture| fixture.nested.iter().copied().collect()).collect();
    let chosen = match named.is_empty() {
        true => (0..fixtures.tables.len()).filter(|at| fixtures.tables[*at].has_fixture).collect(),
        false => reach(named.iter().copied(), &nested),
    };
    // A parent's file may hold labels that the chosen rows use, or some of those rows.
    let needed = reach(chosen.iter().copied(), &order::with_links(&fixtures, graph, order::sources(&fixtures), false));
    let matters = |table: Option<usize>| named.is_empty() || table.is_some_and(|table| needed.contains(&table));
    if let Some((_, fault)) = findings.faults.into_iter().find(|(table, _)| matters(*table)) {
        return Err(fault);
    }
    if let Some(fixture) = named.iter().map(|at| &fixtures.tables[*at]).find(|fixture| !fixture.has_fixture) {
        return Err(Diagnostic::input(format!(
            "{} has no rows for `{}`",
            files::shown(&folder, &config.root),
            fixture.name
        ))
        .hint(format!("write them in {0}.yml, or let `cake seed --dump {0}` do it", fixture.name)));
    }
    Ok((fixtures, chosen, findings.warnings))
}

/// A dump already holds the effects of an insert trigger, so loading it applies them twice.
fn insert_triggers(fixture: &TableRows) -> Option<Diagnostic> {
    let fired = fixture.table.triggers.iter().filter(|trigger| trigger.events.iter().any(|event| event == "INSERT"));
    let names = Vec::from_iter(fired.map(|trigger| format!("`{}`", trigger.name))).join(", ");
    (!names.is_empty()).then(|| {
        Diagnostic::input(format!("each row added to `{}` runs the trigger {names}", fixture.name))
            .note("it may change the row or other tables, and count again what the fixtures have counted")
            .hint("to get exactly the values in the files, load them before the trigger is created")
    })
}

/// One warning for each required column that new rows leave out.
fn blanks(fixture: &TableRows) -> Vec<Diagnostic> {
    let mut warnings = BTreeMap::new();
    for row in fixture.new_rows().take_while(|_| fixture.rows.has_blanks) {
        for (at, cell) in row.cells.iter().enumerate() {
            let ValueSource::Blank(value) = cell else { continue };
            warnings.entry(at).or_insert_with(|| {
                let value = value.as_str().map_or_else(|| value.to_string(), |text| format!("'{text}'"));
                let column = &fixture.column(at).name;
                Diagnostic::input(format!(
                    "`{}.{column}` is required and has no default; rows without it get {value}",
                    fixture.name
                ))
                .at(row.place.clone())
            });
        }
    }
    warnings.into_values().collect()
}
