//! Where one schema differs from another.

pub(crate) mod pairs;
pub(crate) mod snapshot;

use serde::Serialize;

use crate::schema::{Check, Column, ForeignKey, Index, Object, Stage, Table};
use crate::sql::ddl::DumpedItem;
use pairs::{Pairs, TablePairs, index_summary, key_summary};

pub use snapshot::Snapshot;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Difference {
    /// `table`, `column`, `index`, `view` and so on.
    pub kind: String,
    /// The table that it is a part of.
    pub table: Option<String>,
    pub name: String,
    /// None if it should not be there.
    pub expected: Option<String>,
    /// None if it is missing.
    pub found: Option<String>,
    /// The difference is only in a constraint's name or the order of columns.
    pub minor: bool,
}

pub fn differences(expected: &Snapshot, found: &Snapshot) -> Vec<Difference> {
    let mut list = Comparison { expected, found, table: None, all: Vec::new() };
    let tables = pairs::tables(expected, found);
    list.unpaired("table", &tables, |table| (table.name.clone(), format!("({})", column_names(table, |_| true))));
    let is_same =
        |before: &Table, after: &Table| before == after && expected.owned_by(before).eq(found.owned_by(after));
    for (before, after) in tables.kept.iter().filter(|(before, after)| !is_same(before, after)) {
        list.table(&TablePairs::new(before, after, found.dialect));
    }
    for (old, new) in pairs::restated(expected, found) {
        list.table.clone_from(&new.owner);
        let is_told =
            |known: &Difference| known.table == new.owner && (known.name == new.name || known.kind == "definition");
        if !list.all.iter().any(is_told) {
            list.add(&new.kind, &new.name, Some(old.create.clone()), Some(new.create.clone()));
        }
    }
    // The objects of a table that is already reported as added or dropped are not reported again.
    let is_told = |object: &Object| {
        tables.gone.iter().chain(&tables.come).any(|table| Some(&table.name) == object.owner.as_ref())
    };
    for stage in [Stage::BeforeTables, Stage::AfterTables] {
        let Pairs { gone, come, kept } = pairs::objects(expected, found, stage);
        let gone = gone.into_iter().map(|old| (old, Some(old), None));
        let come = come.into_iter().map(|new| (new, None, Some(new)));
        let changed = kept.into_iter().map(|(old, new)| (new, Some(old), Some(new)));
        for (object, old, new) in gone.chain(come).chain(changed).filter(|(object, ..)| !is_told(object)) {
            let text = |object: &Object| object.create.clone();
            list.table = object.owner.clone().filter(|owner| *owner != object.name);
            list.add(&object.kind, &object.name, old.map(text), new.map(text));
        }
    }
    list.all
}

fn column_names(table: &Table, is_wanted: impl Fn(&Column) -> bool) -> String {
    let names: Vec<&str> =
        table.columns.iter().filter(|column| is_wanted(column)).map(|column| &*column.name).collect();
    names.join(", ")
}

struct Comparison<'a> {
    expected: &'a Snapshot,
    found: &'a Snapshot,
    /// The table whose parts are being compared.
    table: Option<String>,
    all: Vec<Difference>,
}

impl Comparison<'_> {
    fn add(&mut self, kind: &str, name: &str, expected: Option<String>, found: Option<String>) {
        if expected != found {
            let (kind, table, name) = (kind.to_owned(), self.table.clone(), name.to_owned());
            self.all.push(Difference { kind, table, name, expected, found, minor: false });
        }
    }

    fn add_minor(&mut self, kind: &str, name: &str, expected: String, found: String) {
        let known = self.all.len();
        self.add(kind, name, Some(expected), Some(found));
        self.all[known..].iter_mut().for_each(|difference| difference.minor = true);
    }

    /// `describe` gives a name and a summary. A removed item and an added item with the same name are reported as one
    /// change.
    fn unpaired<T>(&mut self, kind: &str, pairs: &Pairs<T>, describe: impl Fn(&T) -> (String, String)) {
        let mut come: Vec<(String, String)> = pairs.come.iter().map(|item| describe(item)).collect();
        for (name, summary) in pairs.gone.iter().map(|item| describe(item)) {
            let successor = come.iter().position(|(other, _)| *other == name && !name.is_empty());
            self.add(kind, &name, Some(summary), successor.map(|at| come.remove(at).1));
        }
        come.into_iter().for_each(|(name, summary)| self.add(kind, &name, None, Some(summary)));
    }

    fn constraints<T>(&mut self, kind: &str, pairs: &Pairs<T>, describe: impl Fn(&T) -> (String, String)) {
        self.unpaired(kind, pairs, &describe);
        let named = |name: String| if name.is_empty() { "unnamed".to_owned() } else { format!("named {name}") };
        for ((old, summary), (new, _)) in pairs.kept.iter().map(|(old, new)| (describe(old), describe(new))) {
            self.add_minor(kind, &summary, named(old), named(new));
        }
    }

    fn table(&mut self, pairs: &TablePairs) {
        let (before, after, dialect, known) = (pairs.before, pairs.after, self.found.dialect, self.all.len());
        self.table = Some(after.name.clone());
        let summary = |column: &Column| dialect.column_summary(column, after);
        self.unpaired("column", &pairs.columns, |column| (column.name.clone(), summary(column)));
        for (old, new) in pairs.changed_columns(dialect) {
            // Without a table's default to compare with, the summary states the collation.
            let bare = Table::default();
            let table = if old.collation == new.collation { after } else { &bare };
            let [before, after] = [old, new].map(|column| Some(dialect.column_summary(column, table)));
            self.add("column", &new.name, before, after);
        }
        let key =
            |table: &Table| (!table.primary_key.is_empty()).then(|| format!("({})", table.primary_key.join(", ")));
        self.add("primary key", "", key(before), key(after));
        // SQLite numbers the indexes of a table's own constraints as it meets them.
        let name = |index: &Index| if index.name.starts_with("sqlite_") { String::new() } else { index.name.clone() };
        self.constraints("index", &pairs.indexes, |index| (name(index), index_summary(index)));
        let key = |key: &ForeignKey| (key.name.clone().unwrap_or_default(), key_summary(key, dialect));
        self.constraints("foreign key", &pairs.keys, key);
        let check = |check: &Check| (check.name.clone().unwrap_or_default(), check.expression.clone());
        self.constraints("check", &pairs.checks, check);
        if dialect.has_table_options() {
            self.add("storage engine", "", before.storage_engine.clone(), after.storage_engine.clone());
            self.add("collation", "", before.collation.clone(), after.collation.clone());
            self.add("comment", "", before.comment.clone(), after.comment.clone());
        }
        if self.all.len() == known {
            self.definitions(before, after);
        }
        let order = |table: &Table, other: &Table| column_names(table, |column| other.column(&column.name).is_some());
        self.add_minor("column order", "", order(before, after), order(after, before));
    }

    /// Compares what the schema model does not represent, such as partitions or an index's operator class.
    fn definitions(&mut self, before: &Table, after: &Table) {
        const STAGES: [Stage; 3] = [Stage::Table, Stage::Index, Stage::ForeignKey];
        let (old, new) = (self.expected.statements(before, &STAGES), self.found.statements(after, &STAGES));
        if old == new {
            return;
        }
        let (old, new) = (self.found.dialect.fine_print(&old), self.found.dialect.fine_print(&new));
        let items = Pairs::by(&old, &new, |item| &item.meaning);
        let text = |items: &[&DumpedItem]| {
            let texts: Vec<&str> = items.iter().map(|item| item.text.as_str()).collect();
            (!texts.is_empty()).then(|| texts.join(", "))
        };
        self.add("definition", "", text(&items.gone), text(&items.come));
    }
}

impl Difference {
    /// `column posts.title`, `index by_slug of posts`.
    pub fn subject(&self) -> String {
        match (self.kind.as_str(), &self.table, self.name.as_str()) {
            (kind, None, name) | (kind @ "comment", _, name) if !name.is_empty() => format!("{kind} {name}"),
            (kind, None, _) => kind.to_owned(),
            (kind, Some(table), "") => format!("{kind} of {table}"),
            ("column", Some(table), name) => format!("column {table}.{name}"),
            (kind, Some(table), name) => format!("{kind} {name} of {table}"),
        }
    }
}
