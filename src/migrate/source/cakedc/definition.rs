//! Tables, columns and indexes as CakePHP 2 writes them.

use serde_json::{Value as Json, json};

use super::for_entries;
use crate::base::diagnostic::{Diagnostic, Place, did_you_mean};
use crate::migrate::operation::{ColumnSpec, DefaultSpec, Edit, IndexSpec, Operation, PerEngine, TableSpec};
use crate::migrate::source::program::values::{array, filled, flag, mistake, names, number, optional_text, text};
use crate::migrate::source::program::{Done, Question, Session};
use crate::php::{Array, Value};
use crate::schema::{Column, ColumnType, Table};
use crate::sql::Dialect;

/// Each type on SQLite, PostgreSQL and MySQL. What follows a `(` is the length where none is given.
const TYPES: [(&str, [&str; 3]); 18] = [
    ("string", ["varchar(255", "character varying(255", "varchar(255"]),
    ("text", ["text", "text", "text"]),
    ("tinyinteger", ["tinyint(", "smallint", "tinyint(4"]),
    ("smallinteger", ["smallint(", "smallint", "smallint(6"]),
    ("integer", ["integer(", "integer", "int(11"]),
    ("biginteger", ["bigint(20", "bigint", "bigint(20"]),
    ("float", ["float(", "double precision", "float("]),
    ("decimal", ["decimal(", "numeric(", "decimal("]),
    ("boolean", ["boolean", "boolean", "tinyint(1"]),
    ("date", ["date", "date", "date"]),
    ("time", ["time", "time without time zone", "time"]),
    ("datetime", ["datetime", "timestamp without time zone", "datetime"]),
    ("timestamp", ["timestamp", "timestamp without time zone", "timestamp"]),
    ("binary", ["blob", "bytea", "blob"]),
    ("mediumtext", ["", "", "mediumtext"]),
    ("mediumbinary", ["", "", "mediumblob"]),
    ("uuid", ["", "uuid", ""]),
    ("inet", ["", "inet", ""]),
];

fn native_type(dialect: Dialect, options: &Value) -> Done<String> {
    let name = filled(&options.at("type"))?.unwrap_or_else(|| "string".to_owned());
    if name.starts_with("enum(") && dialect.has_inline_enums() {
        return Ok(name);
    }
    let engine = Dialect::ALL.iter().position(|known| *known == dialect).unwrap_or(0);
    let spelt = TYPES.iter().find(|(known, _)| *known == name).map(|(_, spelt)| spelt[engine]);
    let spelt = spelt.filter(|spelt| !spelt.is_empty()).ok_or_else(|| {
        Diagnostic::input(format!("there is no column type `{name}` on {}", dialect.engine_title()))
            .hint(did_you_mean(&name, &TYPES.map(|(name, _)| name)))
    })?;
    let length = filled(&options.at("length"))?.or(filled(&options.at("limit"))?);
    if length.as_ref().is_some_and(|length| !length.chars().all(|c| c.is_ascii_digit() || ", ".contains(c))) {
        return Err(mistake("a length is a number, or two with a comma"));
    }
    let mut native = match spelt.split_once('(') {
        Some((word, usual)) => match length.as_deref().unwrap_or(usual) {
            "" => word.to_owned(),
            length => format!("{word}({length})"),
        },
        None => spelt.to_owned(),
    };
    let is_number = name.ends_with("integer") || name == "float" || name == "decimal";
    if is_number && dialect.has_unsigned_integers() && flag(&options.at("unsigned"))? == Some(true) {
        native.push_str(" unsigned");
    }
    Ok(native)
}

/// The options of its type that CakePHP reads back from a column.
fn described(dialect: Dialect, column: &Column) -> Json {
    let name = match column.kind {
        ColumnType::Boolean => "boolean",
        ColumnType::Integer { .. } => match Dialect::MySql.column_type(&column.native) {
            ColumnType::Integer { bytes: 1, .. } => "tinyinteger",
            ColumnType::Integer { bytes: 2, .. } => "smallinteger",
            ColumnType::Integer { bytes: 8, .. } => "biginteger",
            _ => "integer",
        },
        ColumnType::Float { .. } => "float",
        ColumnType::Decimal { .. } => "decimal",
        ColumnType::String { .. } => "string",
        ColumnType::Binary { .. } => "binary",
        ColumnType::Date => "date",
        ColumnType::Time => "time",
        ColumnType::DateTime { zoned: true } if dialect.has_table_options() => "timestamp",
        ColumnType::DateTime { .. } => "datetime",
        ColumnType::Uuid => "uuid",
        ColumnType::Text { .. }
        | ColumnType::Json
        | ColumnType::Enum { .. }
        | ColumnType::Set { .. }
        | ColumnType::Other => "text",
    };
    let length = column.native.split(['(', ')']).nth(1).filter(|_| name != "text");
    json!({"type": name, "length": length, "unsigned": column.native.contains("unsigned")})
}

/// A bare word is the type.
fn as_options(definition: &Value) -> Done<Array> {
    if definition.as_str().is_none() {
        return Ok(Array::clone(&*array(definition)?));
    }
    Ok([("type".into(), definition.clone())].into_iter().collect())
}

impl Session<'_> {
    pub(super) fn create_table(&mut self, name: &str, definition: &Value, place: &Place) -> Done<()> {
        let (table, parameters) = (format!("{}{name}", self.prefix), definition.at("tableParameters"));
        let mut spec = TableSpec {
            name: name.to_owned(),
            engine: filled(&parameters.at("engine"))?,
            charset: filled(&parameters.at("charset"))?,
            collation: filled(&parameters.at("collate"))?,
            comment: filled(&parameters.at("comment"))?,
            ..TableSpec::default()
        };
        let is_key = |options: &Value| options.at("key").as_str() == Some("primary");
        spec.primary_key = array(definition)?.iter().filter(|it| is_key(it.1)).map(|it| it.0.to_string()).collect();
        let may_number = spec.primary_key.len() == 1;
        for_entries(definition, place, |key, options, place| match key.to_string().as_str() {
            "tableParameters" => Ok(()),
            "indexes" => for_entries(options, place, |key, index, _| {
                match key.to_string().as_str() {
                    "PRIMARY" => spec.primary_key = names(&index.at("column"))?,
                    name => spec.indexes.push(self.classic_index(&table, name, index)?),
                }
                Ok(())
            }),
            column => {
                spec.columns.push(ColumnSpec {
                    after: None,
                    primary: None,
                    ..self.field(column, options, may_number, place)?
                });
                Ok(())
            }
        })?;
        self.emit(Operation::CreateTable(spec), place);
        Ok(())
    }

    /// A whole column. With `may_number`, an integer that is marked as the key is auto-incremented.
    pub(super) fn field(&self, name: &str, definition: &Value, may_number: bool, place: &Place) -> Done<ColumnSpec> {
        let (dialect, options) = (self.dialect, Value::from(as_options(definition)?));
        let mut native = native_type(dialect, &options)?;
        let (kind, is_key) = (dialect.column_type(&native), options.at("key").known()?.as_str() == Some("primary"));
        let is_numbered = may_number && is_key && kind.is_integer();
        let is_serial = is_numbered && dialect.has_identity_kinds();
        if is_serial {
            native = dialect.serial_type(&native);
        }
        let mut spec = ColumnSpec {
            name: name.to_owned(),
            nullable: Some(!is_key && flag(&options.at("null"))?.unwrap_or(true)),
            default: Some(if is_key { DefaultSpec::None } else { default(&options.at("default"), &kind)? }),
            primary: is_key.then_some(true),
            auto_increment: (is_numbered && !is_serial).then_some(true),
            place: Some(place.clone()),
            ..ColumnSpec::default()
        };
        if dialect.has_table_options() {
            let text_option = |key: &str| filled(&options.at(key)).map(|value| value.filter(|_| kind.is_text()));
            let collation = text_option("collate")?;
            let charset = text_option("charset")?.filter(|_| collation.is_none());
            native.extend(charset.map(|name| format!(" CHARACTER SET {}", dialect.quote(&name))));
            spec.collation = PerEngine::all(collation.unwrap_or_default());
            spec.comment = Some(filled(&options.at("comment"))?.unwrap_or_default());
            spec.after = filled(&options.at("after"))?;
        }
        Ok(ColumnSpec { native: PerEngine::all(native), ..spec })
    }

    /// The options are laid over the column as it is, unless its type changes.
    pub(super) fn alter_field(&mut self, table: &str, name: &str, definition: &Value, place: &Place) -> Done<()> {
        let (dialect, given) = (self.dialect, as_options(definition)?);
        let describe =
            |table: Option<&Table>| json!(table.and_then(|table| table.column(name)).map(|it| described(dialect, it)));
        let live = Self::if_answered(self.ask(&Question::Table(table, &describe), place))?.unwrap_or_default();
        let (kind, has) = (given.get("type").map(text).transpose()?, |key: &str| given.get(key).is_some());
        let keeps_type = kind.as_deref().is_none_or(|kind| live["type"] == kind);
        let mut options = given.clone();
        if keeps_type {
            options.union(&Value::from_json(&live).to_array());
        }
        let mut spec = ColumnSpec { primary: None, ..self.field(name, &options.into(), false, place)? };
        // Only on MySQL does CakePHP restate whether a column with a new type may be null.
        spec.nullable =
            spec.nullable.filter(|_| has("null") || has("key") || (!keeps_type && dialect.has_table_options()));
        if keeps_type {
            spec.native =
                if has("length") || has("unsigned") || has("charset") { spec.native } else { PerEngine::default() };
            spec.collation = if has("collate") || has("charset") { spec.collation } else { PerEngine::default() };
            spec.default = spec.default.filter(|_| has("default") && !has("key"));
            spec.comment = spec.comment.filter(|_| has("comment"));
        } else if has("key") && spec.nullable == Some(false) && matches!(spec.default, Some(DefaultSpec::None)) {
            // The default of a key may be its sequence.
            spec.default = None;
        }
        self.alter(table, Edit::AlterColumn(Box::new(spec)), place)?;
        if let Some(to) = given.get("name").map(optional_text).transpose()?.flatten() {
            self.emit(Operation::RenameColumn { table: self.short(table)?, from: name.to_owned(), to }, place);
        }
        Ok(())
    }

    /// On SQLite, where all tables share the names of indexes, CakePHP puts the table's name before the index's.
    pub(super) fn index_name(&self, table: &str, name: &str) -> String {
        if self.dialect.rebuilds_tables() { format!("{table}_{name}") } else { name.to_owned() }
    }

    pub(super) fn classic_index(&self, table: &str, name: &str, options: &Value) -> Done<IndexSpec> {
        let mut index = IndexSpec::on(&names(&options.at("column"))?, flag(&options.at("unique"))? == Some(true));
        let lengths = options.at("length");
        for part in &mut index.parts {
            let own = if lengths.as_array().is_some() {
                lengths.at(part.column.as_deref().unwrap_or_default())
            } else {
                lengths.clone()
            };
            part.length = number(&own)?.and_then(|length| u32::try_from(length).ok());
        }
        let method = filled(&options.at("type"))?.map(|method| method.to_lowercase());
        let method = method.filter(|method| self.dialect.has_table_options() && self.dialect.has_index_method(method));
        Ok(IndexSpec { name: Some(self.index_name(table, name)), method, ..index })
    }
}

fn default(value: &Value, kind: &ColumnType) -> Done<DefaultSpec> {
    Ok(match value.known()? {
        Value::Null => DefaultSpec::None,
        Value::Str(text) if text.is_empty() && !kind.is_text() && *kind != ColumnType::Boolean => DefaultSpec::None,
        Value::Bool(flag) if !kind.is_text() => DefaultSpec::Value(u8::from(*flag).to_string()),
        value => DefaultSpec::Value(text(value)?),
    })
}
