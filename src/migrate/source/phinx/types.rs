//! Each engine's names for the types of Phinx, and the constants that files name them by.

use super::Runner;
use crate::php::{Value, short_name};
use crate::sql::Dialect;

const EVERYWHERE: [&str; 19] = [
    "string",
    "char",
    "text",
    "tinyinteger",
    "smallinteger",
    "integer",
    "biginteger",
    "float",
    "double",
    "decimal",
    "datetime",
    "timestamp",
    "time",
    "date",
    "blob",
    "binary",
    "boolean",
    "uuid",
    "binaryuuid",
];
const SHAPES: [&str; 4] = ["geometry", "point", "linestring", "polygon"];
const TINY: i64 = 0xFF;
const SMALL: i64 = 0xFFFF;
const MEDIUM: i64 = 0xFF_FFFF;

/// A type's name, and the options that bear on its spelling.
#[derive(Default)]
pub(super) struct WrittenType {
    pub name: String,
    /// Also the precision.
    pub limit: Option<i64>,
    pub scale: Option<i64>,
    pub values: Vec<String>,
    pub is_unsigned: bool,
    pub has_zone: bool,
}

impl Runner {
    /// `INT_REGULAR`, `INT_BIG`, and `TEXT_LONG`, which is `BLOB_LONG` too. They changed in 0.13.
    fn large_limits(&self) -> [i64; 3] {
        if self.phinx < [0, 13, 0] {
            [0xFFFF_FFFF, i64::MAX, 0xFFFF_FFFF]
        } else {
            [0x3FFF_FFFF, 0x7FFF_FFFF, 0x7FFF_FFFF]
        }
    }

    pub(super) fn type_names(&self, dialect: Dialect) -> Vec<&'static str> {
        let own: &[&str] = match dialect {
            Dialect::Sqlite if self.phinx < [0, 10, 8] => &[],
            Dialect::Sqlite => &["json", "jsonb", "varbinary"],
            Dialect::Postgres => &["json", "jsonb", "inet", "cidr", "macaddr", "interval"],
            Dialect::MySql => &[
                "json",
                "enum",
                "set",
                "year",
                "bit",
                "mediuminteger",
                "varbinary",
                "tinyblob",
                "mediumblob",
                "longblob",
            ],
        };
        [&EVERYWHERE[..], own].concat()
    }

    /// None for a type that the engine lacks.
    pub(super) fn native_type(&self, written: &WrittenType, dialect: Dialect) -> Option<String> {
        let name = written.name.as_str();
        let is_known = self.type_names(dialect).contains(&name);
        match dialect {
            Dialect::Sqlite => is_known.then(|| self.sqlite_type(written)),
            Dialect::Postgres if SHAPES.contains(&name) => Some(format!("geography({name},4326)")),
            Dialect::Postgres if name.ends_with("[]") => {
                self.type_names(dialect).contains(&name.trim_end_matches("[]")).then(|| name.to_owned())
            }
            Dialect::Postgres => is_known.then(|| postgres_type(written)),
            Dialect::MySql => (is_known || SHAPES.contains(&name)).then(|| self.mysql_type(written)),
        }
    }

    fn mysql_type(&self, written: &WrittenType) -> String {
        let ([regular, big, long], limit) = (self.large_limits(), written.limit.filter(|limit| *limit > 0));
        let width = |usual: i64| limit.filter(|limit| *limit < TINY).or(Some(usual));
        let blob = |bytes: i64| match bytes {
            ..=TINY => "tinyblob",
            0x100..=SMALL => "blob",
            0x1_0000..=MEDIUM => "mediumblob",
            _ => "longblob",
        };
        let (name, size) = match (written.name.as_str(), limit.unwrap_or(0)) {
            ("string", _) => ("varchar", limit.or(Some(255))),
            ("char", _) => ("char", limit.or(Some(255))),
            ("text", bytes) if bytes >= long => ("longtext", None),
            ("text", MEDIUM..) => ("mediumtext", None),
            ("text", TINY..SMALL) => ("tinytext", None),
            (name @ ("binary" | "varbinary"), ..=TINY) => (name, limit.or(Some(255))),
            ("binary" | "varbinary" | "blob" | "tinyblob" | "mediumblob" | "longblob", bytes @ 1..) => {
                (blob(bytes), None)
            }
            ("binaryuuid", _) => ("binary", Some(16)),
            ("bit", _) => ("bit", limit.or(Some(64))),
            ("integer", most) if most >= big => ("bigint", Some(20)),
            ("integer", most) if most >= regular || most < TINY => ("int", width(11)),
            ("integer", MEDIUM..) | ("mediuminteger", _) => ("mediumint", width(8)),
            ("integer", SMALL..) | ("smallinteger", _) => ("smallint", width(6)),
            ("integer" | "tinyinteger", _) => ("tinyint", width(4)),
            ("biginteger", _) => ("bigint", width(20)),
            ("boolean", _) => ("tinyint", Some(1)),
            ("uuid", _) => ("char", Some(36)),
            (name @ ("datetime" | "timestamp" | "time"), _) => (name, limit),
            (name, _) => (name, None),
        };
        let values: Vec<String> = written.values.iter().map(|value| Dialect::MySql.string(value)).collect();
        let size = match (digits(written), size) {
            _ if !values.is_empty() => format!("({})", values.join(",")),
            (Some(digits), _) => digits,
            (None, size) => size.map(|size| format!("({size})")).unwrap_or_default(),
        };
        let is_number = name.ends_with("int") && name != "point" || ["float", "double", "decimal"].contains(&name);
        format!("{name}{size}{}", if written.is_unsigned && is_number { " unsigned" } else { "" })
    }

    fn sqlite_type(&self, written: &WrittenType) -> String {
        // Between these versions a suffix sets the column's affinity.
        let has_suffix = self.phinx >= [0, 10, 8] && !self.is_plugin_from(5, 0);
        let length = written.limit.filter(|limit| *limit > 0).map(|limit| format!("({limit})")).unwrap_or_default();
        let name = written.name.to_uppercase();
        match (written.name.as_str(), has_suffix) {
            ("string", _) => format!("VARCHAR{length}"),
            ("char", _) => format!("CHAR{length}"),
            ("boolean", true) => "BOOLEAN_INTEGER".to_owned(),
            ("date" | "time" | "datetime" | "timestamp" | "uuid" | "json" | "jsonb", true) => format!("{name}_TEXT"),
            ("binaryuuid", true) if self.phinx > [0, 15, 3] => "UUID_BLOB".to_owned(),
            ("binary" | "binaryuuid", true) => "BINARY_BLOB".to_owned(),
            ("varbinary", true) => "VARBINARY_BLOB".to_owned(),
            ("uuid", false) => "CHAR(36)".to_owned(),
            ("json" | "jsonb", false) => "TEXT".to_owned(),
            ("binary" | "binaryuuid" | "varbinary", false) => "BLOB".to_owned(),
            _ => name + &digits(written).unwrap_or_default(),
        }
    }
}

/// MySQL and SQLite get a precision and a scale only if both are above zero.
fn digits(written: &WrittenType) -> Option<String> {
    let (precision, scale) =
        written.limit.zip(written.scale).filter(|(precision, scale)| *precision > 0 && *scale > 0)?;
    Some(format!("({precision},{scale})"))
}

fn postgres_type(written: &WrittenType) -> String {
    let (limit, scale) = (written.limit.filter(|limit| *limit > 0), written.scale.filter(|scale| *scale > 0));
    let clock = |name: &str| {
        let digits = written.limit.map(|digits| format!("({digits})")).unwrap_or_default();
        format!("{name}{digits} {} time zone", if written.has_zone { "with" } else { "without" })
    };
    String::from(match written.name.as_str() {
        "string" => return format!("character varying({})", limit.unwrap_or(255)),
        "char" => return format!("character({})", limit.unwrap_or(255)),
        "decimal" if limit.or(scale).is_some() => {
            return format!("numeric({},{})", limit.unwrap_or(18), scale.unwrap_or(0));
        }
        "datetime" | "timestamp" => return clock("timestamp"),
        "time" => return clock("time"),
        "decimal" => "numeric",
        "tinyinteger" | "smallinteger" => "smallint",
        "biginteger" => "bigint",
        "float" => "real",
        "double" => "double precision",
        "binary" | "blob" => "bytea",
        "binaryuuid" => "uuid",
        other => other,
    })
}

pub(in crate::migrate::source) fn constant(runner: &Runner, class: &str, name: &str) -> Option<Value> {
    if !class.starts_with("Phinx\\") && !class.starts_with("Migrations\\") {
        return None;
    }
    let [regular, big, long] = runner.large_limits();
    let type_name = |name: &str| Value::from(name.replace('_', "").to_lowercase());
    Some(match (short_name(class), name) {
        ("Column", _) => type_name(name),
        ("Index", "UNIQUE" | "INDEX" | "FULLTEXT") => name.to_lowercase().into(),
        ("ForeignKey", "CASCADE" | "RESTRICT" | "SET_NULL" | "NO_ACTION") => name.replace('_', " ").into(),
        (_, "INT_TINY" | "TEXT_TINY" | "TEXT_SMALL" | "BLOB_TINY" | "BLOB_SMALL") => TINY.into(),
        (_, "INT_SMALL" | "TEXT_REGULAR" | "BLOB_REGULAR") => SMALL.into(),
        (_, "INT_MEDIUM" | "TEXT_MEDIUM" | "BLOB_MEDIUM") => MEDIUM.into(),
        (_, "INT_REGULAR") => regular.into(),
        (_, "INT_BIG") => big.into(),
        (_, "TEXT_LONG" | "BLOB_LONG") => long.into(),
        (_, "FIRST") => "FIRST".into(),
        (_, "GENERATED_ALWAYS") => "ALWAYS".into(),
        (_, "GENERATED_BY_DEFAULT") => "BY DEFAULT".into(),
        _ => type_name(name.strip_prefix("PHINX_").unwrap_or(name).strip_prefix("TYPE_")?),
    })
}
