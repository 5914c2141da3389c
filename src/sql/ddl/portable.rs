//! The column types of a migration, and each engine's words for them.

use serde::Serialize;

use super::word_if;
use crate::schema::{Column, ColumnType};
use crate::sql::Dialect;

/// The names are a part of every stored checksum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Portable {
    #[default]
    String,
    Char,
    Text,
    MediumText,
    LongText,
    TinyInt,
    SmallInt,
    Integer,
    BigInt,
    Boolean,
    Float,
    Decimal,
    Date,
    Time,
    DateTime,
    TimestampTz,
    Binary,
    Json,
    Uuid,
    Enum,
}

impl Portable {
    pub fn is_integer(self) -> bool {
        matches!(self, Self::TinyInt | Self::SmallInt | Self::Integer | Self::BigInt)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PortableType {
    pub kind: Portable,
    /// Characters, or the digits of a decimal.
    pub length: Option<u32>,
    pub scale: Option<u32>,
    pub values: Vec<String>,
    pub unsigned: bool,
}

impl Dialect {
    /// The engine's type, spelt as its catalog spells it.
    pub fn native_type(self, portable: &PortableType) -> String {
        let pick = |sqlite, postgres, mysql| match self {
            Self::Sqlite => sqlite,
            Self::Postgres => postgres,
            Self::MySql => mysql,
        };
        let varchar = |length: u32| format!("{}({length})", pick("VARCHAR", "character varying", "varchar"));
        let name = match (portable.kind, portable.length) {
            (Portable::Enum, _) if self.has_inline_enums() => {
                let values: Vec<String> = portable.values.iter().map(|value| self.string(value)).collect();
                return format!("enum({})", values.join(","));
            }
            (Portable::String | Portable::Text, Some(length)) => return varchar(length),
            (Portable::String | Portable::Enum, _) => return varchar(255),
            (Portable::Uuid, _) => return varchar(36),
            (Portable::Char, length) => {
                return format!("{}({})", pick("CHAR", "character", "char"), length.unwrap_or(1));
            }
            (Portable::Decimal, digits) => {
                let (digits, scale) = digits.map_or((10, 2), |digits| (digits, portable.scale.unwrap_or(0)));
                return format!("{}({digits},{scale})", pick("DECIMAL", "numeric", "decimal"));
            }
            (Portable::Text, None) => pick("TEXT", "text", "text"),
            (Portable::MediumText, _) => pick("TEXT", "text", "mediumtext"),
            (Portable::LongText, _) => pick("TEXT", "text", "longtext"),
            (Portable::TinyInt, _) => pick("SMALLINT", "smallint", "tinyint"),
            (Portable::SmallInt, _) => pick("SMALLINT", "smallint", "smallint"),
            (Portable::Integer, _) => pick("INTEGER", "integer", "int"),
            (Portable::BigInt, _) => pick("BIGINT", "bigint", "bigint"),
            (Portable::Boolean, _) => pick("BOOLEAN", "boolean", "tinyint(1)"),
            (Portable::Float, _) => pick("REAL", "double precision", "double"),
            (Portable::Date, _) => pick("DATE", "date", "date"),
            (Portable::Time, _) => pick("TIME", "time without time zone", "time"),
            (Portable::DateTime, _) => pick("DATETIME", "timestamp without time zone", "datetime"),
            (Portable::TimestampTz, _) => pick("DATETIME", "timestamp with time zone", "timestamp"),
            (Portable::Binary, _) => pick("BLOB", "bytea", "longblob"),
            // SQLite would store the JSON text `1.0` as the number 1 under a type without TEXT in it.
            (Portable::Json, _) => pick("JSON TEXT", "jsonb", "json"),
        };
        let unsigned = portable.unsigned && portable.kind.is_integer() && self == Self::MySql;
        format!("{name}{}", word_if(unsigned, " unsigned"))
    }

    /// The type of a column that numbers its rows.
    pub fn numbering_type(self, native: String) -> String {
        match self {
            Self::Sqlite => "INTEGER".to_owned(),
            Self::Postgres | Self::MySql => native,
        }
    }

    /// PostgreSQL's older way to number a column of this integer type.
    pub fn serial_type(self, native: &str) -> String {
        String::from(match self.column_type(native) {
            ColumnType::Integer { bytes: 2, .. } => "smallserial",
            ColumnType::Integer { bytes: 8, .. } => "bigserial",
            _ => "serial",
        })
    }

    /// The portable type that comes nearest to a column's own.
    pub fn portable_type(self, column: &Column) -> PortableType {
        let of = |kind| PortableType { kind, ..PortableType::default() };
        match &column.kind {
            ColumnType::Boolean => of(Portable::Boolean),
            ColumnType::Integer { bytes, unsigned } => {
                // Every SQLite integer has eight bytes, whatever it is called.
                let declared = Self::MySql.column_type(&column.native);
                let kind = match (declared, bytes) {
                    (ColumnType::Integer { bytes: 1, .. }, _) => Portable::TinyInt,
                    (ColumnType::Integer { bytes: 2, .. }, _) | (_, 2) => Portable::SmallInt,
                    (ColumnType::Integer { bytes: 3 | 4, .. }, _) | (_, 4) => Portable::Integer,
                    _ => Portable::BigInt,
                };
                PortableType { unsigned: *unsigned, ..of(kind) }
            }
            ColumnType::Float { .. } => of(Portable::Float),
            ColumnType::Decimal { precision, scale } => {
                PortableType { length: precision.or(Some(38)), scale: scale.or(Some(10)), ..of(Portable::Decimal) }
            }
            ColumnType::String { length: length @ Some(_), fixed } => {
                PortableType { length: *length, ..of(if *fixed { Portable::Char } else { Portable::String }) }
            }
            ColumnType::Text { max_bytes: Some(0xFF_FFFF) } => of(Portable::MediumText),
            ColumnType::Text { max_bytes: Some(0xFFFF_FFFF) } => of(Portable::LongText),
            ColumnType::String { .. } | ColumnType::Text { .. } | ColumnType::Set { .. } | ColumnType::Other => {
                of(Portable::Text)
            }
            ColumnType::Binary { .. } => of(Portable::Binary),
            ColumnType::Date => of(Portable::Date),
            ColumnType::Time => of(Portable::Time),
            ColumnType::DateTime { zoned } => of(if *zoned { Portable::TimestampTz } else { Portable::DateTime }),
            ColumnType::Json => of(Portable::Json),
            ColumnType::Uuid => of(Portable::Uuid),
            ColumnType::Enum { values } => PortableType { values: values.clone(), ..of(Portable::Enum) },
        }
    }

    /// Whether two spellings name one type.
    pub fn is_same_type(self, a: &str, b: &str) -> bool {
        a == b || self.normal_form(a) == self.normal_form(b)
    }
}
