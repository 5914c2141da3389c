//! Reads an engine's own words for a type, a default and a list of allowed values.

use super::Dialect;
use super::lexer::{Token, TokenKind};
use crate::schema::{ColumnDefault, ColumnType};

impl Dialect {
    /// What a type such as `varchar(80)` or `int(10) unsigned` holds.
    pub fn column_type(self, native: &str) -> ColumnType {
        let tokens = self.tokens(native);
        let has = |word: &str| tokens.iter().any(|token| token.is(word));
        let numbers: Vec<u32> = tokens.iter().filter_map(|token| token.text.parse().ok()).collect();
        let length = numbers.first().copied();
        let values = || tokens.iter().filter(|token| token.kind == TokenKind::String).map(Token::value).collect();
        let integer = |bytes| ColumnType::Integer {
            bytes: if self.types_each_value() { 8 } else { bytes },
            unsigned: has("unsigned"),
        };
        let text = |bytes: u64| ColumnType::Text { max_bytes: self.limits_text_bytes().then_some(bytes) };
        let Some(first) = tokens.first().filter(|_| !has("[")) else { return ColumnType::Other };
        match (first.text.to_ascii_lowercase().as_str(), self) {
            ("bool" | "boolean", _) => ColumnType::Boolean,
            ("tinyint", _) if length == Some(1) => ColumnType::Boolean,
            ("tinyint", _) => integer(1),
            ("smallint", _) => integer(2),
            ("mediumint", _) => integer(3),
            ("int" | "integer", _) => integer(4),
            ("bigint", _) => integer(8),
            ("real", Self::Postgres) | ("float", Self::MySql) => ColumnType::Float { bytes: 4 },
            ("real" | "float" | "double", _) => ColumnType::Float { bytes: 8 },
            ("decimal" | "numeric", _) => {
                ColumnType::Decimal { precision: length, scale: length.map(|_| numbers.get(1).copied().unwrap_or(0)) }
            }
            ("varchar" | "nvarchar", _) => ColumnType::String { length, fixed: false },
            ("char" | "character" | "nchar" | "bpchar", _) => ColumnType::String { length, fixed: !has("varying") },
            ("tinytext", _) => text(0xFF),
            ("text" | "citext", _) => text(0xFFFF),
            ("mediumtext", _) => text(0xFF_FFFF),
            ("longtext", _) => text(0xFFFF_FFFF),
            ("binary" | "varbinary", _) => ColumnType::Binary { length },
            ("bytea" | "tinyblob" | "blob" | "mediumblob" | "longblob", _) if !has("text") => {
                ColumnType::Binary { length: None }
            }
            ("date", _) => ColumnType::Date,
            ("time", _) if !has("with") => ColumnType::Time,
            ("timestamp", Self::MySql) => ColumnType::DateTime { zoned: true },
            ("timestamp" | "datetime", Self::Postgres) => ColumnType::DateTime { zoned: has("with") },
            ("timestamp" | "datetime", _) => ColumnType::DateTime { zoned: false },
            ("json" | "jsonb", _) => ColumnType::Json,
            ("uuid", _) => ColumnType::Uuid,
            ("enum", Self::MySql) => ColumnType::Enum { values: values() },
            ("set", Self::MySql) => ColumnType::Set { values: values() },
            (_, Self::Sqlite) => by_affinity(&native.to_ascii_lowercase()),
            (_, Self::Postgres | Self::MySql) => ColumnType::Other,
        }
    }

    /// Reads a default that is given as SQL. `NULL` is no default.
    pub fn column_default(self, sql: &str, kind: &ColumnType) -> Option<ColumnDefault> {
        let tokens = without_casts(self.tokens(sql));
        let spelt: String = tokens.iter().map(|token| token.text).collect();
        let literal = match tokens.as_slice() {
            [] => return None,
            [only] if only.is("null") => return None,
            [only] if matches!(only.kind, TokenKind::String | TokenKind::QuotedName) => only.value(),
            [only] if only.is("true") || only.is("false") => spelt.to_ascii_lowercase(),
            _ if spelt.parse::<f64>().is_ok_and(f64::is_finite) => spelt,
            _ => return Some(ColumnDefault::Expression(sql.to_owned())),
        };
        Some(literal_default(literal, kind))
    }

    /// The column and values of a check that says no more than `column IN ('a', 'b')`.
    pub fn listed_values(self, check: &str) -> Option<(String, Vec<String>)> {
        let mut tokens = without_casts(self.tokens(check));
        tokens.retain(|token| !["(", ")", "[", "]", ","].iter().any(|symbol| token.is(symbol)));
        // MySQL writes each string with its character set: `_utf8mb4'a'`.
        tokens.retain(|token| {
            !(token.kind == TokenKind::Word && ["_utf8", "_latin"].iter().any(|set| token.text.starts_with(set)))
        });
        let (column, values) = match tokens.as_slice() {
            [column, equals, any, array, values @ ..] if equals.is("=") && any.is("any") && array.is("array") => {
                (column, values)
            }
            [column, operator, values @ ..] if operator.is("in") || operator.is("=") => (column, values),
            _ => return None,
        };
        let all_strings = !values.is_empty() && values.iter().all(|value| value.kind == TokenKind::String);
        all_strings.then(|| (column.value(), values.iter().map(Token::value).collect()))
    }
}

/// A default that is given as the value itself.
pub fn literal_default(value: String, kind: &ColumnType) -> ColumnDefault {
    ColumnDefault::Literal(match (kind, value.as_str()) {
        (ColumnType::Boolean, "1") => "true".to_owned(),
        (ColumnType::Boolean, "0") => "false".to_owned(),
        _ => value,
    })
}

/// SQLite takes any words as a type, and goes by what they contain.
fn by_affinity(native: &str) -> ColumnType {
    let contains = |parts: &[&str]| parts.iter().any(|part| native.contains(part));
    if contains(&["int"]) {
        ColumnType::Integer { bytes: 8, unsigned: false }
    } else if contains(&["char", "clob", "text"]) {
        ColumnType::Text { max_bytes: None }
    } else if contains(&["real", "floa", "doub"]) {
        ColumnType::Float { bytes: 8 }
    } else {
        ColumnType::Other
    }
}

/// Drops each of PostgreSQL's `::type`.
pub(super) fn without_casts(tokens: Vec<Token>) -> Vec<Token> {
    const IN_TYPE_NAMES: [&str; 8] = ["varying", "precision", "with", "without", "time", "zone", "[", "."];
    let mut kept = Vec::new();
    let mut rest = tokens.into_iter().peekable();
    while let Some(token) = rest.next() {
        if !(token.is(":") && rest.next_if(|next| next.is(":")).is_some()) {
            kept.push(token);
            continue;
        }
        rest.next();
        while let Some(part) = rest.next_if(|next| IN_TYPE_NAMES.iter().any(|word| next.is(word))) {
            if part.kind == TokenKind::Symbol {
                rest.next();
            }
        }
    }
    kept
}
