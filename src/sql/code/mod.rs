//! What generated code needs to know of its engine.

mod stand_ins;
mod test_schema;

use super::Dialect;
use crate::schema::{Column, ColumnType};

impl Dialect {
    /// The features of sqlx that an app on this engine needs.
    pub fn driver_features(self) -> &'static [&'static str] {
        match self {
            Self::Sqlite => &["runtime-tokio", "sqlite-bundled"],
            Self::Postgres => &["postgres", "runtime-tokio", "tls-rustls-ring-native-roots"],
            Self::MySql => &["mysql", "mysql-rsa", "runtime-tokio", "tls-rustls-ring-native-roots"],
        }
    }

    /// The type that text must be cast to for this column, where its kind does not tell.
    pub fn cast_from_text(self, column: &Column) -> Option<String> {
        match self {
            Self::Sqlite => None,
            Self::MySql => column.native.starts_with("bit").then(|| "UNSIGNED".to_owned()),
            Self::Postgres => {
                let named = matches!(
                    column.kind,
                    ColumnType::Enum { .. } | ColumnType::Json | ColumnType::Uuid | ColumnType::Other
                );
                column
                    .base_type
                    .clone()
                    .filter(|base| named && !is_plain_text(base) || ["citext", "bpchar"].contains(&base.as_str()))
            }
        }
    }

    /// Sample text that is valid for a type of no known kind. It differs by `number` where that is easy.
    pub fn sample_of(self, native: &str, number: usize) -> String {
        let (name, rest) = native.split_once('(').unwrap_or((native, ""));
        match (self, name) {
            _ if native.ends_with("[]") => "{}".to_owned(),
            (_, "year") => (2000 + number).to_string(),
            (_, "inet" | "inet4" | "cidr") => format!("192.0.2.{number}"),
            (_, "inet6") => format!("2001:db8::{number}"),
            (_, "macaddr" | "macaddr8") => format!("00:00:5e:00:53:{number:02}"),
            (Self::Postgres, "bit") => "1".repeat(rest.trim_end_matches(')').parse().unwrap_or(1)),
            (_, "bit" | "bit varying") => "1".to_owned(),
            (Self::Postgres, "point") => format!("({number},0)"),
            // The point at 0, 0, as MySQL stores it.
            (Self::MySql, "point" | "geometry") => format!("000000000101000000{}", "0".repeat(32)),
            (_, "time" | "time with time zone") => format!("12:{number:02}:00+00"),
            _ if name.ends_with("multirange") => "{}".to_owned(),
            _ if name.ends_with("range") => "empty".to_owned(),
            _ => number.to_string(),
        }
    }

    /// Whether a column of no known kind holds bytes that are not text, as MySQL's spatial types do.
    pub fn is_opaque(self, column: &Column) -> bool {
        match self {
            Self::Sqlite | Self::Postgres => false,
            Self::MySql => ["geom", "point", "linestring", "polygon"]
                .iter()
                .any(|shape| column.kind == ColumnType::Other && column.native.contains(shape)),
        }
    }
}

fn is_plain_text(base_type: &str) -> bool {
    ["text", "character varying", "bpchar", "character"].contains(&base_type)
}
