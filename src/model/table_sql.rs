//! A table as statements name it, and lists of its columns.

use indexmap::IndexMap;

use crate::base::diagnostic::{Diagnostic, Fault, Place, Result};
use crate::db::Db;
use crate::schema::{Column, Schema, Table, Value};
use crate::sql::select::Key;
use crate::sql::{Dialect, Sql};

#[derive(Clone, Debug)]
pub struct TableSql {
    pub table: Table,
    /// The name without the prefix.
    pub name: String,
    /// Without the rows of tables that inherit from it, which may repeat its keys.
    from: Sql,
    pub dialect: Dialect,
}

impl TableSql {
    pub fn new(table: &Table, schema: &Schema, dialect: Dialect) -> Self {
        Self {
            table: table.clone(),
            name: schema.short_name(&table.name).to_owned(),
            from: dialect.own_rows(table, schema),
            dialect,
        }
    }

    pub fn real_name(&self) -> &str {
        &self.table.name
    }

    /// What follows FROM.
    pub fn rows(&self) -> &Sql {
        &self.from
    }

    pub fn columns<S: AsRef<str>>(&self, names: &[S]) -> Vec<Column> {
        names.iter().filter_map(|name| self.table.column(name.as_ref())).cloned().collect()
    }

    /// By column, for those that have their own.
    pub fn character_sets(&self) -> IndexMap<String, String> {
        let set = |column: &Column| Some((column.name.clone(), self.dialect.character_set(column)?.to_owned()));
        self.table.columns.iter().filter_map(set).collect()
    }

    /// The columns as a select list, read exactly.
    pub fn list(&self, columns: &[Column]) -> Sql {
        self.dialect.sql("").join(", ", columns, |sql, column| sql.read_every_byte(self.real_name(), column))
    }

    /// The columns for ORDER BY or GROUP BY.
    pub fn order(&self, columns: &[Column]) -> Sql {
        self.dialect.sql("").join(", ", columns, |sql, column| sql.column(self.real_name(), &column.name))
    }

    pub fn select(&self, list: &Sql, condition: &Sql) -> Sql {
        self.dialect.sql("SELECT ").append(list).push(" FROM ").append(&self.from).push(" WHERE ").append(condition)
    }

    pub fn count(&self, condition: &Sql) -> Sql {
        self.select(&self.dialect.sql("COUNT(*)"), condition)
    }

    pub fn delete(&self, condition: &Sql) -> Sql {
        self.dialect.sql("DELETE FROM ").append(&self.from).push(" WHERE ").append(condition)
    }

    pub fn update<'a>(&self, changes: impl IntoIterator<Item = (&'a Column, Value)>, condition: &Sql) -> Sql {
        self.assign(changes.into_iter().map(|(column, value)| (column, self.bind(column, &value))).collect(), condition)
    }

    pub fn assign(&self, changes: Vec<(&Column, Sql)>, condition: &Sql) -> Sql {
        self.dialect.quiet_update(&self.from, &self.table, changes).append(condition)
    }

    pub fn bind(&self, column: &Column, value: &Value) -> Sql {
        self.dialect.sql("").value_for(column, value.clone())
    }

    pub fn among(&self, columns: &[Column], keys: Vec<Key>) -> Vec<Sql> {
        self.dialect.among(self.real_name(), columns, keys)
    }

    /// The rows whose `columns` equal keys from the other end of a link, whose target is `parent`.
    pub fn linked_to(&self, columns: &[Column], parent: &[Column], keys: Vec<Key>) -> Vec<Sql> {
        self.dialect.linked_to(self.real_name(), columns, parent, keys)
    }
}

/// `condition`, and a user's own if there is one.
pub fn and(condition: Sql, users: Option<&str>) -> Sql {
    match users {
        Some(users) => condition.push(" AND ").parenthesized(users),
        None => condition,
    }
}

/// Why a user's SQL would not stay inside the parentheses that we put around it, if so. It could then match any row.
pub fn escapes_parentheses(dialect: Dialect, users: &str) -> Option<&'static str> {
    let mut depth = 0;
    dialect.tokens(users).iter().find_map(|token| {
        depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        match depth {
            ..0 => Some("it closes a parenthesis that it did not open"),
            _ if token.is(";") => Some("it holds a semicolon"),
            _ if token.is("?") && dialect.marks_values_with_question_marks() => {
                Some("it holds a `?`, and no value is bound to it")
            }
            _ => None,
        }
    })
}

/// Tries a user's SQL on its table alone, where a name can mean nothing else.
pub fn try_condition(db: &mut Db, source: &TableSql, condition: &str, place: Option<Place>) -> Result<()> {
    let wrong = |why: &str| {
        Diagnostic::input(format!("the condition `{condition}` does not work on table `{}`: {why}", source.name))
            .at(place.clone())
    };
    if let Some(why) = escapes_parentheses(db.dialect(), condition) {
        return Err(wrong(why));
    }
    let probe = source.count(&db.sql("1 = 0 AND ").parenthesized(&db.dialect().with_checked_names(condition)));
    db.execute(&probe).map(drop).map_err(|error| match error.fault() {
        Some(Fault::Other) => {
            wrong(&error.message()).hint("write SQL as it would stand after WHERE, with text in 'single quotes'")
        }
        _ => error,
    })
}

/// Takes some columns out of rows that hold more.
#[derive(Clone, Debug)]
pub struct Picker(Vec<usize>);

impl Picker {
    /// `wanted` must be among `held`.
    pub fn new(held: &[Column], wanted: &[Column]) -> Self {
        Self(wanted.iter().filter_map(|wanted| held.iter().position(|column| column.name == wanted.name)).collect())
    }

    pub fn pick(&self, row: &[Value]) -> Key {
        self.0.iter().map(|at| row[*at].clone()).collect()
    }
}

pub fn names(columns: &[Column]) -> Vec<String> {
    columns.iter().map(|column| column.name.clone()).collect()
}

/// The columns of all the lists, each once.
pub fn union<'a>(lists: impl IntoIterator<Item = &'a [Column]>) -> Vec<Column> {
    let mut all: Vec<Column> = Vec::new();
    for column in lists.into_iter().flatten() {
        if all.iter().all(|known| known.name != column.name) {
            all.push(column.clone());
        }
    }
    all
}

/// A key in a form that is equal wherever the database would find it equal to one of `columns`,
/// as far as type, letter case and accents go.
pub fn comparable(dialect: Dialect, columns: &[Column], key: &[Value]) -> Vec<String> {
    let forms = key.iter().zip(columns).map(|(value, column)| match value.as_str() {
        Some(text) => dialect.folded(column, text),
        None if value.is_null() => "\0".to_owned(),
        None => value.to_string(),
    });
    forms.collect()
}
