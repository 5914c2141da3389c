//! Turns rows as they are written into a source for each value.

use std::collections::{BTreeMap, HashMap};

use super::labels;
use super::row_hash::{self, RowHash};
use super::table_rows::{Fixtures, Row, ValueSource};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::Inflector;
use crate::base::yaml::{Entry, Kind, Node};
use crate::fixtures::{self, FixtureRow, Generator, Layout, Typing};
use crate::model::{Graph, Link};
use crate::schema::{Column, ColumnType, Value};

/// The most rows that `repeat-N` may make, in all.
const MAX_REPEATED: usize = 1_000_000;

pub struct Drafter<'a> {
    pub fixtures: Fixtures<'a>,
    graph: &'a Graph,
    inflector: Inflector,
    typing: Typing,
    repeated: usize,
    /// How many rows of a table were written alike so far.
    twins: HashMap<(u32, [u8; 16]), u32>,
    /// A warning for each table and key that was ignored.
    pub unknown: BTreeMap<(usize, String), Diagnostic>,
}

/// The row that others are written inside.
#[derive(Clone, Copy)]
struct Parent<'a> {
    table: usize,
    row: usize,
    link: &'a Link,
}

enum Field<'a> {
    Column(usize),
    Children(usize, &'a Link),
    Unknown(Diagnostic),
}

impl<'a> Drafter<'a> {
    pub fn new(fixtures: Fixtures<'a>, graph: &'a Graph, inflector: Inflector, typing: Typing) -> Self {
        Self { fixtures, graph, inflector, typing, repeated: 0, twins: HashMap::new(), unknown: BTreeMap::new() }
    }

    pub fn finish(self) -> Fixtures<'a> {
        self.fixtures
    }

    pub fn add_table(&mut self, table: usize, rows: &Node, layout: Layout) -> Result<()> {
        self.add_rows(table, &fixtures::records(rows, layout)?, layout, None)
    }

    fn add_rows(&mut self, table: usize, records: &[FixtureRow], layout: Layout, parent: Option<Parent>) -> Result<()> {
        self.fixtures.tables[table].has_fixture = true;
        for record in records {
            self.repeated = self.repeated.saturating_add(record.times.saturating_sub(1));
            if self.repeated > MAX_REPEATED {
                self.repeated = 0;
                return Err(
                    Diagnostic::input(format!("`repeat` makes more than {MAX_REPEATED} rows")).at(record.place.clone())
                );
            }
            (0..record.times).try_for_each(|_| self.add_row(table, record, layout, parent))?;
        }
        Ok(())
    }

    fn add_row(&mut self, table: usize, record: &FixtureRow, layout: Layout, parent: Option<Parent>) -> Result<()> {
        let fixture = &self.fixtures.tables[table];
        let mut cells = vec![ValueSource::Absent; fixture.table.columns.len()];
        let (mut written, mut children) = (Vec::new(), Vec::new());
        for entry in record.fields {
            match self.field(table, entry)? {
                Field::Column(at) if !cells[at].is_absent() => {
                    let message = format!("this row gives `{}` twice", fixture.column(at).name);
                    return Err(Diagnostic::input(message).at(entry.key.place.clone()));
                }
                Field::Column(at) => {
                    cells[at] = self.cell(table, at, &entry.value, layout)?;
                    written.push(entry);
                }
                Field::Children(child, link) => children.push((child, link, &entry.value)),
                // The shell that used this layout saved each row through a model, which drops keys that are not
                // columns.
                Field::Unknown(why) if layout == Layout::ManyTables => {
                    self.unknown.entry((table, entry.key.value.clone())).or_insert(why.note("its values are left out"));
                }
                Field::Unknown(why) => return Err(why),
            }
        }
        if let Some(Parent { table: above, row, link }) = parent {
            let pairs = fixture
                .positions(&link.columns)
                .into_iter()
                .zip(self.fixtures.tables[above].positions(&link.parent_columns));
            pairs.for_each(|(own, column)| cells[own] = ValueSource::Of { table: above, row, column });
        }
        if let Some((number, id)) = record.number.zip(fixture.id()).filter(|(_, id)| cells[*id].is_absent()) {
            cells[id] = ValueSource::Given(Value::Int(number));
        }
        for (at, cell) in cells.iter_mut().enumerate().filter(|(_, cell)| cell.is_absent()) {
            *cell = missing(fixture.column(at), fixture.id() == Some(at));
            let name = &fixture.column(at).name;
            if matches!(cell, ValueSource::Blank(_))
                && fixture.table.foreign_keys.iter().any(|key| key.columns.contains(name))
            {
                return Err(Diagnostic::input(format!("this row of `{}` needs a `{name}`", fixture.name))
                    .at(record.place.clone())
                    .hint("give an id, the label of a row, or .RANDOM"));
            }
        }

        let name = self.name(table, record, &mut written, parent);
        let fixture = &mut self.fixtures.tables[table];
        let row = fixture.rows.len();
        if let Some(label) = record.label.filter(|label| parent.is_none() || !fixture.labels.contains_key(*label)) {
            fixture.labels.insert(label.to_owned(), row);
        }
        fixture.rows.push(&Row {
            name,
            place: record.place.into(),
            values: cells.iter().map(|cell| cell.given().cloned()).collect(),
            cells,
            present: false,
        });
        for (child, link, rows) in children {
            if !self.fixtures.tables[table].nested.contains(&child) {
                self.fixtures.tables[table].nested.push(child);
            }
            self.add_rows(child, &fixtures::nested_records(rows)?, layout, Some(Parent { table, row, link }))?;
        }
        Ok(())
    }

    /// A row's name, which stays the same when other rows are added or moved: from its label, else from its values. It
    /// is stored, so the way to make it must never change.
    fn name(&mut self, table: usize, record: &FixtureRow, fields: &mut [&Entry], parent: Option<Parent>) -> RowHash {
        fields.sort_by_key(|entry| &entry.key.value);
        let mut parts =
            vec![parent.map(|parent| self.fixtures.tables[parent.table].rows.get(parent.row).name.to_string())];
        match record.label {
            Some(label) => parts.push(Some(label.to_owned())),
            None => fields.iter().for_each(|entry| spell_entry(entry, &mut parts)),
        }
        let written = row_hash::of_texts(parts);
        let twins = self.twins.entry((table as u32, written.to_le_bytes())).or_default();
        *twins += 1;
        row_hash::of_texts([Some(format!("{written:032x} {twins}"))])
    }

    /// What a key stands for: a column, a column less its `_id`, or a child table.
    fn field(&self, table: usize, Entry { key, value }: &Entry) -> Result<Field<'a>> {
        let fixture = &self.fixtures.tables[table];
        let holds_rows = value.one_or_many().iter().all(|node| node.is_map() || node.is_null());
        let column = fixture
            .position(&key.value)
            .or_else(|| fixture.position(&format!("{}_id", key.value)).filter(|_| !value.is_map()));
        if let Some(at) = column {
            if fixture.column(at).generated.is_some() {
                let message = format!("`{}.{}` is computed by the database", fixture.name, key.value);
                return Err(Diagnostic::input(message).at(key.place.clone()).hint("leave it out"));
            }
            return Ok(Field::Column(at));
        }
        let child =
            self.fixtures.lookup(&key.value).or_else(|| self.fixtures.lookup(&self.inflector.tableize(&key.value)));
        let Some(child) = child.filter(|_| holds_rows) else {
            let unknown = fixture.table.find_column(&key.value).err();
            return Ok(Field::Unknown(
                unknown.unwrap_or_else(|| value.error("expected a value")).at(key.place.clone()),
            ));
        };
        let links = self.graph.parents_of(&self.fixtures.tables[child].table.name);
        let links: Vec<&Link> = links.filter(|link| link.parent == fixture.table.name).collect();
        let usual = format!("{}_id", self.inflector.singular(fixture.name));
        match (links.as_slice(), links.iter().find(|link| link.columns == [usual.as_str()])) {
            ([link], _) | (_, Some(link)) => Ok(Field::Children(child, link)),
            (links, None) => {
                let (how_many, child) =
                    (if links.is_empty() { "no" } else { "more than one" }, self.fixtures.tables[child].name);
                Err(Diagnostic::input(format!("{how_many} column of `{child}` points at `{}`", fixture.name))
                    .at(key.place.clone())
                    .hint(format!("write these rows in {child}.yml, and point at this one by its label")))
            }
        }
    }

    fn cell(&self, table: usize, at: usize, node: &Node, layout: Layout) -> Result<ValueSource> {
        let fixture = &self.fixtures.tables[table];
        let column = fixture.column(at);
        let given = |value: Value| {
            // A NULL that the column cannot keep counts as no value at all.
            let is_missing = value.is_null() && (!column.nullable || column.auto_increment);
            if is_missing { ValueSource::Absent } else { ValueSource::Given(value) }
        };
        let (text, quoted) = match &node.kind {
            Kind::Null => return Ok(given(Value::Null)),
            Kind::Map(_) => return fixtures::exact(node).map(given),
            Kind::List(items) if layout == Layout::OneTable && !items.is_empty() => {
                let choices = items.iter().map(|item| match self.cell(table, at, item, layout)? {
                    ValueSource::Absent => Err(item.error(format!("`{}` cannot be NULL", column.name))),
                    cell => Ok(cell),
                });
                return choices.collect::<Result<_>>().map(ValueSource::OneOf);
            }
            Kind::List(_) => return Err(node.error("expected a value, found a list").hint("if it is JSON, quote it")),
            Kind::Scalar { text, quoted } => (text.as_str(), *quoted),
        };
        let target = || labels::target(&self.fixtures, self.graph, table, at);
        if layout == Layout::OneTable && !quoted {
            let is_time = matches!(column.kind, ColumnType::Date | ColumnType::Time | ColumnType::DateTime { .. });
            if text == "NOW" && is_time {
                return Ok(ValueSource::Made(Generator::NOW));
            }
            if text == ".RANDOM" {
                return target().map(|(table, column)| ValueSource::OfAny { table, column }).ok_or_else(|| {
                    node.error(format!(
                        "`.RANDOM` picks a row, but `{}.{}` points at no table",
                        fixture.name, column.name
                    ))
                    .hint("add the link under `relations:` in cake.yml")
                });
            }
            if let Some(generator) = Generator::parse(text).map_err(|error| error.at(node.place.clone()))? {
                return Ok(ValueSource::Made(generator));
            }
        }
        let points = || target().is_some() || column.kind.is_integer() && column.name.to_lowercase().ends_with("_id");
        let may_be_label = if column.kind.is_integer() { !text.is_empty() } else { !quoted };
        if may_be_label && text.trim().parse::<i128>().is_err() && points() {
            return Ok(ValueSource::Label(text.to_owned(), (&node.place).into()));
        }
        let value = fixtures::scalar(text, quoted, column, self.typing);
        value.map(given).map_err(|wanted| node.error(format!("`{}.{}` takes {wanted}", fixture.name, column.name)))
    }
}

fn spell_entry(entry: &Entry, parts: &mut Vec<Option<String>>) {
    parts.push(Some(entry.key.value.clone()));
    for node in entry.value.one_or_many() {
        parts.push(node.text().ok().map(str::to_owned));
        node.entries().unwrap_or_default().iter().for_each(|inner| spell_entry(inner, parts));
    }
}

/// What a column gets when the row leaves it out.
fn missing(column: &Column, is_id: bool) -> ValueSource {
    let is_named = |name: &str| column.name.eq_ignore_ascii_case(name);
    let required = !column.nullable && column.default.is_none() && !column.auto_increment;
    match &column.kind {
        _ if column.generated.is_some() => ValueSource::Absent,
        ColumnType::Integer { .. } if is_id && (column.auto_increment || is_named("id")) => ValueSource::Serial,
        ColumnType::Uuid | ColumnType::String { length: Some(36), .. } if is_id && is_named("id") => {
            ValueSource::NewUuid
        }
        ColumnType::Date | ColumnType::DateTime { .. } | ColumnType::Integer { .. } if is_named("created") => {
            ValueSource::Made(Generator::NOW)
        }
        _ if !required => ValueSource::Absent,
        ColumnType::Boolean | ColumnType::Integer { .. } | ColumnType::Float { .. } | ColumnType::Decimal { .. } => {
            ValueSource::Blank(Value::Int(0))
        }
        ColumnType::String { .. } | ColumnType::Text { .. } | ColumnType::Binary { .. } | ColumnType::Set { .. } => {
            ValueSource::Blank("".into())
        }
        // Only MySQL has a zero date.
        ColumnType::Date => ValueSource::Blank("1970-01-01".into()),
        ColumnType::DateTime { .. } => ValueSource::Blank("1970-01-01 00:00:01".into()),
        ColumnType::Time => ValueSource::Blank("00:00:00".into()),
        ColumnType::Json => ValueSource::Blank("{}".into()),
        ColumnType::Uuid => ValueSource::NewUuid,
        ColumnType::Enum { values } => ValueSource::Blank(values.first().cloned().into()),
        ColumnType::Other => ValueSource::Absent,
    }
}
