//! Random series of migrations that are valid on every engine, and have no DOWN.

use fastrand::Rng;

/// Each type with a default that suits it, and the types that it can be changed to and back from.
const TYPES: [(&str, &str, &[&str]); 13] = [
    ("string", "\"it's a \\\\ b\"", &["string, length: 30", "integer", "enum, values: [a, b]", "char, length: 12"]),
    ("string, length: 30", "x", &["string, length: 40"]),
    ("text", "x", &["longtext"]),
    ("integer", "-3", &["bigint", "smallint", "decimal, length: '12,3'"]),
    ("bigint", "0", &["integer"]),
    ("boolean", "true", &["integer"]),
    ("float", "1.5", &["decimal"]),
    ("decimal, length: '8,2'", "2.25", &["decimal, length: '12,4'"]),
    ("date", "2020-02-29", &["datetime"]),
    ("datetime", "now", &["date"]),
    ("json", "'[]'", &["text"]),
    ("binary", "null", &[]),
    ("enum, values: [a, b]", "a", &["enum, values: [b, a, c]", "string"]),
];

#[derive(Clone)]
struct Column {
    name: String,
    kind: &'static str,
    parent: Option<String>,
    /// Named indexes and checks, each with the action that drops it.
    extras: Vec<(&'static str, String)>,
}

struct Table {
    name: String,
    columns: Vec<Column>,
    has_id: bool,
    view: Option<String>,
}

struct Series {
    rng: Rng,
    tables: Vec<Table>,
    names: u32,
}

/// The steps of each migration, as lines of YAML.
pub fn series(seed: u64, length: usize) -> Vec<String> {
    let mut series = Series { rng: Rng::with_seed(seed), tables: Vec::new(), names: 0 };
    (0..length).map(|_| series.migration()).collect()
}

impl Column {
    fn can_be_indexed(&self) -> bool {
        !["text", "longtext", "json", "binary"].contains(&self.kind)
    }
}

impl Series {
    fn migration(&mut self) -> String {
        let count = self.rng.usize(1..=4);
        let steps = std::iter::repeat_with(|| self.step()).flatten().take(count);
        steps.fold("UP:\n".to_owned(), |text, step| format!("{text}  - {step}\n"))
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("{}{}", self.rng.choice(["n", "Mixed", "order ", "é"]).unwrap(), self.names)
    }

    /// None where the dice chose something that cannot be done now.
    fn step(&mut self) -> Option<String> {
        if self.tables.is_empty() || self.rng.u8(..12) == 0 {
            return Some(self.create_table());
        }
        let at = self.rng.usize(..self.tables.len());
        if self.rng.u8(..3) == 0 { self.on_table(at) } else { self.on_column(at) }
    }

    fn create_table(&mut self) -> String {
        let (name, has_id) = (self.name(), self.rng.u8(..4) > 0);
        let key = match has_id {
            true => self.rng.choice(["id: uuid", "id: bigint", "no_dates: true"]).unwrap(),
            false => "a: integer, b: [string, 9, not_null], primary_key: [a, b]",
        };
        let (columns, written): (Vec<_>, Vec<_>) = (0..self.rng.u8(2..6)).map(|_| self.column()).unzip();
        self.tables.push(Table { name: name.clone(), columns, has_id, view: None });
        format!("create_table: {{{name}: {{{key}, {}}}}}", written.join(", "))
    }

    fn column(&mut self) -> (Column, String) {
        let (name, (kind, default, _)) = (self.name(), self.rng.choice(TYPES).unwrap());
        let parents: Vec<_> = self.tables.iter().filter(|table| table.has_id).map(|table| table.name.clone()).collect();
        let parent = self.rng.choice(parents).filter(|_| self.rng.u8(..5) == 0);
        let column = Column { name, kind: if parent.is_some() { "key" } else { kind }, parent, extras: Vec::new() };
        let mut parts = match &column.parent {
            Some(parent) => {
                vec![format!("references: {parent}, on_delete: {}", self.rng.choice(["cascade", "restrict"]).unwrap())]
            }
            None if self.rng.bool() => vec![format!("type: {kind}, default: {default}")],
            None => vec![format!("type: {kind}")],
        };
        parts.extend(self.rng.bool().then(|| "null: false".to_owned()));
        let flag = self.rng.choice(["index: true", "unique: true", "comment: what's this", "null: true"]).unwrap();
        parts.extend((column.can_be_indexed() && parts.len() == 1).then(|| flag.to_owned()));
        let written = format!("{}: {{{}}}", column.name, parts.join(", "));
        (column, written)
    }

    fn on_table(&mut self, at: usize) -> Option<String> {
        let (name, fresh) = (self.tables[at].name.clone(), self.name());
        let is_child = |column: &Column| column.parent.as_ref() == Some(&name);
        let has_children = self.tables.iter().any(|table| table.name != name && table.columns.iter().any(is_child));
        let has_view = self.tables[at].view.is_some();
        Some(match self.rng.u8(..8) {
            0 if !has_view && !has_children => format!("drop_table: {}", self.tables.remove(at).name),
            1 if !has_view => {
                let children = self.tables.iter_mut().flat_map(|table| &mut table.columns);
                children.filter(|column| is_child(column)).for_each(|column| column.parent = Some(fresh.clone()));
                self.tables[at].name.clone_from(&fresh);
                format!("rename_table: {{{name}: {fresh}}}")
            }
            2 if has_view => format!("drop_view: {}", self.tables[at].view.take()?),
            2 if name.starts_with('n') => {
                self.tables[at].view = Some(fresh.clone());
                format!("create_view: {{{fresh}: SELECT COUNT(*) AS total FROM {name}}}")
            }
            3 if !self.tables[at].has_id => {
                format!("set_primary_key: {{{name}: {}}}", self.rng.choice(["[b]", "[b, a]", "[a, b]", "[]"])?)
            }
            4.. => {
                let (column, written) = self.column();
                self.tables[at].columns.push(column);
                format!("add_field: {{{name}: {{{written}}}}}")
            }
            _ => return None,
        })
    }

    fn on_column(&mut self, at: usize) -> Option<String> {
        let fresh = self.name();
        let Table { name: table, columns, .. } = &mut self.tables[at];
        let at = self.rng.choice(0..columns.len())?;
        let column = &mut columns[at];
        let name = column.name.clone();
        let alter = |change: &str| format!("alter_field: {{{table}: {{{name}: {{{change}}}}}}}");
        let known = TYPES.into_iter().find(|(kind, ..)| *kind == column.kind);
        Some(match self.rng.u8(..11) {
            0 => format!("drop_field: {{{table}: {}}}", columns.remove(at).name),
            1 => {
                column.name.clone_from(&fresh);
                format!("rename_field: {{{table}: {{{name}: {fresh}}}}}")
            }
            2 => alter(&format!("null: {}", self.rng.bool())),
            3 => alter(&format!("default: {}", self.rng.choice([known?.1, "null"])?)),
            4 | 5 if column.extras.is_empty() => {
                column.kind = self.rng.choice(known?.2)?;
                alter(&format!("type: {}, default: null", column.kind))
            }
            6 if column.can_be_indexed() && column.extras.is_empty() => {
                alter(&format!("{}: {}", self.rng.choice(["index", "unique"])?, self.rng.bool()))
            }
            7 if column.can_be_indexed() => {
                column.extras.push(("drop_index", fresh.clone()));
                let option = self.rng.choice(["unique: true", "unique: false", "concurrently: true"])?;
                format!("add_index: {{{table}: {{name: {fresh}, columns: [{name}], {option}}}}}")
            }
            8 if column.kind == "integer" && name.starts_with('n') => {
                column.extras.push(("drop_check", fresh.clone()));
                format!("add_check: {{{table}: {{name: {fresh}, sql: {name} < 100}}}}")
            }
            9 => column.extras.pop().map(|(action, name)| format!("{action}: {{{table}: {name}}}"))?,
            10 if self.rng.bool() => alter(&format!("references: {}, on_update: cascade", column.parent.as_ref()?)),
            10 => column.parent.take().map(|_| format!("drop_foreign_key: {{{table}: [{name}]}}"))?,
            _ => return None,
        })
    }
}
