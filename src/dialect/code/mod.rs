//! What generated code needs to know of its engine.

mod test_schema;

use super::Dialect;
use crate::schema::{Column, ColumnType};

impl Dialect {
    /// The engine's name in sqlx, and among bake's templates.
    pub fn driver(self) -> &'static str {
        match self {
            Self::Sqlite => "sqlite",
            Self::Postgres => "postgres",
            Self::MySql => "mysql",
        }
    }

    /// The features of sqlx that an app on this engine needs.
    pub fn driver_features(self) -> &'static [&'static str] {
        match self {
            Self::Sqlite => &["runtime-tokio", "sqlite-bundled"],
            Self::Postgres => &["postgres", "runtime-tokio", "tls-rustls-ring-native-roots"],
            Self::MySql => &["mysql", "mysql-rsa", "runtime-tokio", "tls-rustls-ring-native-roots"],
        }
    }

    /// Whether a throwaway database is made on a server, and not as a file.
    pub fn tests_need_a_server(self) -> bool {
        match self {
            Self::Sqlite => false,
            Self::Postgres | Self::MySql => true,
        }
    }

    /// Whether a date that is NOT NULL may still be no date: `0000-00-00`.
    pub fn reads_zero_dates(self) -> bool {
        match self {
            Self::Sqlite | Self::Postgres => false,
            Self::MySql => true,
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

    /// Whether a column of no known kind holds bytes that are not text, as MySQL's shapes do.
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
