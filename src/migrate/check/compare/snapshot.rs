//! All that a database holds for the app, at one moment.

use std::collections::{HashMap, HashSet};

use crate::base::diagnostic::Result;
use crate::base::wildcard;
use crate::db::{Db, OtherSchema};
use crate::schema::{ColumnDefault, Object, Schema, Stage, Table, belongs_to_app};
use crate::sql::Dialect;

#[derive(Clone)]
pub struct Snapshot {
    pub(crate) dialect: Dialect,
    /// The app's tables, in the order that the engine lists them. Views are among the objects.
    pub(crate) schema: Schema,
    /// Each after those that it needs.
    pub(crate) objects: Vec<Object>,
    /// Whether the search path has more than one schema.
    pub(crate) has_long_path: bool,
    /// The positions of the objects that each table or view owns.
    by_owner: HashMap<String, Vec<usize>>,
    /// The position of each table.
    by_name: HashMap<String, usize>,
}

impl Snapshot {
    /// On PostgreSQL it covers every schema, except those with a history table of their own. A connection that names
    /// its schemas covers just these.
    pub fn read(db: &mut Db) -> Result<Self> {
        let is_open = db.settings().schema.is_none();
        Self::read_with(db, None, |schema| is_open && !schema.has_history)
    }

    /// Covers the search path, and the schemas that `other` has.
    pub fn read_like(db: &mut Db, other: &Self) -> Result<Self> {
        let is_in = |object: &Object, schema: &str| {
            let is_inside = object.name.strip_prefix(schema).is_some_and(|rest| rest.starts_with('.'));
            (is_inside && object.stage != Stage::Never) || (object.kind == "schema" && object.name == schema)
        };
        Self::read_with(db, None, |schema| other.objects.iter().any(|object| is_in(object, &schema.name)))
    }

    /// Covers the search path, and the other schemas that are wanted. An app with a table prefix shares its database,
    /// so there only the search path is covered, and it is read as one schema. With `names`, it may lack all other
    /// tables and views.
    pub(crate) fn read_with(
        db: &mut Db,
        names: Option<&[String]>,
        is_wanted: impl Fn(&OtherSchema) -> bool,
    ) -> Result<Self> {
        let mut others = if db.settings().prefix.is_empty() { db.other_schemas()? } else { Vec::new() };
        others.retain(|schema| schema.is_on_path || is_wanted(schema));
        let schemas: Vec<String> = others.iter().map(|schema| schema.name.clone()).collect();
        let mut snapshot = db.with_schemas(&schemas, |db| Self::read_visible(db, names))?;
        // The connection needs the schemas of its path, so no DOWN drops them.
        let is_on_path = |name: &String| others.iter().any(|schema| schema.is_on_path && schema.name == *name);
        let needed = snapshot.objects.iter_mut().filter(|object| object.kind == "schema" && is_on_path(&object.name));
        needed.for_each(|object| object.drop.clear());
        snapshot.has_long_path = others.iter().any(|schema| schema.is_on_path);
        Ok(snapshot)
    }

    fn new(dialect: Dialect, schema: Schema, objects: Vec<Object>) -> Self {
        let mut by_owner: HashMap<String, Vec<usize>> = HashMap::new();
        for (at, object) in objects.iter().enumerate() {
            object.owner.iter().for_each(|owner| by_owner.entry(owner.clone()).or_default().push(at));
        }
        let by_name = schema.tables.iter().map(|table| table.name.clone()).zip(0..).collect();
        Self { dialect, schema, objects, has_long_path: false, by_owner, by_name }
    }

    /// The snapshot without the tables and views that match a pattern, with or without the prefix, and without their
    /// objects.
    pub fn without(mut self, patterns: &[String]) -> Self {
        if patterns.is_empty() {
            return self;
        }
        let prefix = self.schema.prefix.clone();
        let fits = |name: &str| {
            let short = name.strip_prefix(&prefix).unwrap_or(name);
            patterns.iter().any(|pattern| wildcard::fits(pattern, name) || wildcard::fits(pattern, short))
        };
        self.schema.tables.retain(|table| !fits(&table.name));
        self.objects.retain(|object| match &object.owner {
            Some(owner) => !fits(owner),
            None if object.kind == "schema" => !fits(&format!("{}.", object.name)),
            None => !(object.bare_name().contains('.') && fits(object.bare_name())),
        });
        Self { has_long_path: self.has_long_path, ..Self::new(self.dialect, self.schema, self.objects) }
    }

    fn read_visible(db: &mut Db, names: Option<&[String]>) -> Result<Self> {
        let (dialect, whole) = (db.dialect(), db.schema_of(names)?);
        let mut objects = of_app(db.objects_of(names)?, &whole.prefix, dialect);
        let by_name: HashMap<&str, &Table> = whole.tables.iter().map(|table| (&*table.name, table)).collect();
        let mut tables = Vec::new();
        for object in &mut objects {
            object.create = dialect.restatable(&object.create);
            match by_name.get(&*object.name).copied().filter(|_| object.stage == Stage::Table) {
                Some(table) => tables.push(restatable(table.clone(), &db.settings().database, dialect)),
                // A virtual table whose module we lack.
                None if object.stage == Stage::Table => object.stage = Stage::Never,
                None => {}
            }
        }
        objects.sort_by_key(|object| object.stage);
        let stages = objects.chunk_by(|a, b| a.stage == b.stage);
        let objects = stages.flat_map(|stage| in_order_of_need(stage, dialect)).cloned().collect();
        Ok(Self::new(
            dialect,
            Schema { prefix: whole.prefix, tables, views: Vec::new(), server: whole.server },
            objects,
        ))
    }

    pub fn emptied(&self) -> Self {
        let schema = Schema { prefix: self.schema.prefix.clone(), ..Schema::default() };
        Self::new(self.dialect, schema, Vec::new())
    }

    pub fn is_empty(&self) -> bool {
        self.objects.iter().all(|object| object.stage == Stage::Never)
    }

    pub fn table_count(&self) -> usize {
        self.schema.tables.len() + self.at(Stage::BeforeTables).filter(|object| object.kind == "table").count()
    }

    pub(crate) fn table(&self, name: &str) -> Option<&Table> {
        self.by_name.get(name).map(|at| &self.schema.tables[*at])
    }

    pub(crate) fn at(&self, stage: Stage) -> impl DoubleEndedIterator<Item = &Object> {
        self.objects.iter().filter(move |object| object.stage == stage)
    }

    /// The engine's own statements for a table, in these stages.
    pub(crate) fn statements(&self, table: &Table, stages: &[Stage]) -> Vec<String> {
        self.owned_by(table)
            .filter(|object| stages.contains(&object.stage))
            .map(|object| object.create.clone())
            .collect()
    }

    pub(crate) fn owned_by(&self, table: &Table) -> impl Iterator<Item = &Object> + use<'_> {
        self.by_owner.get(&table.name).into_iter().flatten().map(|at| &self.objects[*at])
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

/// With a table prefix, an object that belongs to no table is the app's if it has the prefix or the app uses it.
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
        .map(|at| (at, objects[at].bare_name().rsplit('.').next().unwrap_or_default().to_lowercase()))
        .collect();
    let needs = |at: usize| {
        let words = if needed.is_empty() { HashSet::new() } else { words(&objects[at], dialect) };
        needed.iter().filter(|(_, name)| words.contains(name)).map(|(other, _)| *other).collect()
    };
    needs_first(objects.len(), needs).into_iter().map(|at| &objects[at]).collect()
}

/// The numbers below `count`, in order, except that each comes after those that it needs. A cycle is broken where it
/// closes.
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
