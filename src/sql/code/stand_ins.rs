//! What a PostgreSQL test database has in place of the schema's own types and functions.

use std::collections::HashSet;

use crate::schema::{Column, ColumnType};
use crate::sql::Dialect;

/// The first word of each built-in type, as `format_type` spells it.
const BUILT_IN: &str = "bigint boolean bpchar bytea character date double integer json jsonb numeric real \
    smallint text timestamp uuid \
    \"bit\" \"char\" bit box cidr circle inet interval jsonpath line lseg macaddr macaddr8 money name oid \
    path pg_lsn point polygon regclass time tsquery tsvector xml \
    daterange int4range int8range numrange tsrange tstzrange";

/// Enums are made as they are. A composite type, or an extension's, is text under its name.
pub(super) fn types(columns: &[&Column]) -> Vec<String> {
    let dialect = Dialect::Postgres;
    // An array does not tell that its members are an enum's, so columns of the enum itself go first.
    let (enums, others): (Vec<&Column>, Vec<_>) =
        columns.iter().partition(|column| matches!(column.kind, ColumnType::Enum { .. }));
    let (mut seen, mut statements) = (HashSet::new(), Vec::new());
    for column in enums.into_iter().chain(others) {
        let name = column.base_type.as_deref().unwrap_or(&column.native).trim_end_matches("[]");
        if is_built_in(name) || !seen.insert(name) {
            continue;
        }
        if let [schema, dot, _] = dialect.tokens(name).as_slice()
            && dot.text == "."
        {
            statements.push(format!("CREATE SCHEMA IF NOT EXISTS {}", schema.text));
        }
        statements.push(match &column.kind {
            ColumnType::Enum { values } => {
                let values: Vec<String> = values.iter().map(|value| dialect.string(value)).collect();
                format!("CREATE TYPE {name} AS ENUM ({})", values.join(", "))
            }
            _ => format!("CREATE DOMAIN {name} AS text"),
        });
    }
    statements
}

fn is_built_in(name: &str) -> bool {
    let first = name.split(' ').next().unwrap_or_default();
    BUILT_IN.split(' ').any(|known| known == first)
}

/// For a default that calls a function, which may be the schema's own.
pub(super) fn default(kind: &ColumnType) -> Option<String> {
    Some(match kind {
        ColumnType::Uuid => "gen_random_uuid()".to_owned(),
        ColumnType::String { length: Some(length), .. } => format!("left(gen_random_uuid()::text, {length})"),
        ColumnType::String { .. } | ColumnType::Text { .. } => "gen_random_uuid()::text".to_owned(),
        ColumnType::Date | ColumnType::Time | ColumnType::DateTime { .. } => "now()".to_owned(),
        ColumnType::Integer { .. } | ColumnType::Float { .. } | ColumnType::Decimal { .. } => "0".to_owned(),
        _ => return None,
    })
}
