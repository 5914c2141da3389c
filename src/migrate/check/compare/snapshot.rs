//! All that a database holds for the app, at one moment.

use std::collections::HashSet;

use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::schema::{ColumnDefault, Object, Schema, Stage, Table, belongs_to_app};
use crate::sql::Dialect;

#[derive(Clone)]
pub struct Snapshot {
    pub(crate) dialect: Dialect,
    /// The app's tables, in the order that the engine lists them. Views are among the objects.
    pub(crate) schema: Schema,
    /// Each after those that it needs.
    pub(crate) objects: Vec<Object>,
}

impl Snapshot {
    pub fn read(db: &mut Db) -> Result<Self> {
        let (dialect, whole) = (db.dialect(), db.schema()?);
        let mut objects = of_app(db.objects()?, &whole.prefix, dialect);
        let mut tables = Vec::new();
        for object in &mut objects {
            object.create = dialect.restatable(&object.create);
            match whole.table(&object.name).filter(|_| object.stage == Stage::Table) {
                Some(table) => tables.push(restatable(table.clone(), &db.settings().database, dialect)),
                // A virtual table whose module we lack.
                None if object.stage == Stage::Table => object.stage = Stage::Never,
                None => {}
            }
        }
        objects.sort_by_key(|object| object.stage);
        let stages = objects.chunk_by(|a, b| a.stage == b.stage);
        let objects = stages.flat_map(|stage| in_order_of_need(stage, dialect)).cloned().collect();
        Ok(Self {
            dialect,
            schema: Schema { prefix: whole.prefix, tables, views: Vec::new(), server: whole.server },
            objects,
        })
    }

    pub fn emptied(&self) -> Self {
        let schema = Schema { prefix: self.schema.prefix.clone(), ..Schema::default() };
        Self { dialect: self.dialect, schema, objects: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.objects.iter().all(|object| object.stage == Stage::Never)
    }

    pub fn table_count(&self) -> usize {
        self.schema.tables.len()
    }

    pub(crate) fn at(&self, stage: Stage) -> impl DoubleEndedIterator<Item = &Object> {
        self.objects.iter().filter(move |object| object.stage == stage)
    }

    /// The engine's own statements for a table, in these stages.
    pub(crate) fn statements(&self, table: &Table, stages: &[Stage]) -> Vec<String> {
        let is_own = |object: &&Object| object.owner.as_ref() == Some(&table.name) && stages.contains(&object.stage);
        self.objects.iter().filter(is_own).map(|object| object.create.clone()).collect()
    }
}

fn restatable(mut table: Table, database: &str, dialect: Dialect) -> Table {
    let conditions = table.checks.iter_mut().map(|check| &mut check.expression);
    for sql in conditions.chain(table.indexes.iter_mut().filter_map(|index| index.predicate.as_mut())) {
        *sql = dialect.restatable(sql);
    }
    for column in &mut table.columns {
        if let Some(ColumnDefault::Expression(sql)) = &mut column.default {
            *sql = dialect.unqualified(sql, database);
        }
    }
    table
}

/// Under a prefix, what goes with no table is the app's if it has the prefix or the app uses it.
fn of_app(objects: Vec<Object>, prefix: &str, dialect: Dialect) -> Vec<Object> {
    let has_name = |object: &Object| belongs_to_app(object.owner.as_ref().unwrap_or(&object.name), prefix);
    let named = objects.iter().filter(|object| !prefix.is_empty() && has_name(object));
    let used: HashSet<String> = named.flat_map(|object| words(object, dialect)).collect();
    let is_used = |object: &Object| object.owner.is_none() && used.contains(&object.bare_name().to_lowercase());
    objects.into_iter().filter(|object| has_name(object) || is_used(object)).collect()
}

pub(crate) fn words(object: &Object, dialect: Dialect) -> HashSet<String> {
    dialect.tokens(&object.create).iter().map(|token| token.value().to_lowercase()).collect()
}

fn in_order_of_need(objects: &[Object], dialect: Dialect) -> Vec<&Object> {
    const NEEDED: [&str; 6] = ["view", "materialized view", "function", "aggregate", "type", "domain"];
    let needed: Vec<(usize, String)> = (0..objects.len())
        .filter(|at| NEEDED.contains(&objects[*at].kind.as_str()))
        .map(|at| (at, objects[at].bare_name().to_lowercase()))
        .collect();
    let needs = |at: usize| {
        let words = if needed.is_empty() { HashSet::new() } else { words(&objects[at], dialect) };
        needed.iter().filter(|(_, name)| words.contains(name)).map(|(other, _)| *other).collect()
    };
    needs_first(objects.len(), needs).into_iter().map(|at| &objects[at]).collect()
}

/// The numbers below `count`, in order but for each coming after those that it needs. A cycle is
/// broken where it closes.
pub(crate) fn needs_first(count: usize, needs: impl Fn(usize) -> Vec<usize>) -> Vec<usize> {
    let (mut order, mut seen) = (Vec::new(), vec![false; count]);
    let mut path: Vec<(Option<usize>, _)> = vec![(None, Vec::from_iter(0..count).into_iter())];
    while let Some((at, waiting)) = path.last_mut() {
        match waiting.find(|next| !seen[*next]) {
            Some(next) => {
                seen[next] = true;
                path.push((Some(next), needs(next).into_iter()));
            }
            None => {
                order.extend(*at);
                path.pop();
            }
        }
    }
    order
}
