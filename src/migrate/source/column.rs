//! The names of column types, and the checks of a column's definition, for every format.

use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::base::time::respell_date;
use crate::migrate::operation::{ColumnSpec, DefaultSpec};
use crate::sql::ddl::Portable;

pub const TYPES: [(&str, Portable); 32] = [
    ("string", Portable::String),
    ("text", Portable::Text),
    ("integer", Portable::Integer),
    ("boolean", Portable::Boolean),
    ("float", Portable::Float),
    ("decimal", Portable::Decimal),
    ("date", Portable::Date),
    ("time", Portable::Time),
    ("datetime", Portable::DateTime),
    ("timestamptz", Portable::TimestampTz),
    ("binary", Portable::Binary),
    ("json", Portable::Json),
    ("uuid", Portable::Uuid),
    ("enum", Portable::Enum),
    ("char", Portable::Char),
    ("bigint", Portable::BigInt),
    ("smallint", Portable::SmallInt),
    ("tinyint", Portable::TinyInt),
    ("mediumtext", Portable::MediumText),
    ("longtext", Portable::LongText),
    ("int", Portable::Integer),
    ("bool", Portable::Boolean),
    ("timestamp", Portable::DateTime),
    ("blob", Portable::Binary),
    ("varchar", Portable::String),
    ("double", Portable::Float),
    ("numeric", Portable::Decimal),
    ("jsonb", Portable::Json),
    ("biginteger", Portable::BigInt),
    ("smallinteger", Portable::SmallInt),
    ("tinyinteger", Portable::TinyInt),
    ("longblob", Portable::Binary),
];

pub fn type_named(word: &str) -> Option<Portable> {
    TYPES.iter().find(|(name, _)| name.eq_ignore_ascii_case(word)).map(|(_, kind)| *kind)
}

pub fn column_type(word: &str) -> Result<Portable> {
    type_named(word).ok_or_else(|| {
        Diagnostic::input(format!("unknown column type `{word}`"))
            .hint(did_you_mean(word, &TYPES.map(|(name, _)| name)))
    })
}

impl ColumnSpec {
    /// Refuses properties that contradict each other, and drops a length that the type has no use for.
    pub fn finish(&mut self) -> Result<()> {
        let wrong = |message: &str, hint: &str| Diagnostic::input(message).at(self.place.clone()).hint(hint);
        if !matches!(self.kind, None | Some(Portable::String | Portable::Char | Portable::Decimal)) {
            (self.length, self.scale) = (None, None);
        }
        match (self.kind == Some(Portable::Enum), self.values.is_empty()) {
            (true, true) => return Err(wrong("an enum needs its values", "add `values: [one, other]`")),
            (false, false) => return Err(wrong("only an enum has `values`", "write `type: enum`")),
            _ => {}
        }
        if let (Some(kind), Some(DefaultSpec::Value(value))) = (self.kind, &mut self.default) {
            let bad = |why: &str, hint: &str| wrong(&format!("the default `{value}` {why}"), hint);
            let is_number =
                value.trim().parse::<f64>().is_ok() || ["", "true", "false"].contains(&&*value.to_ascii_lowercase());
            if kind == Portable::Enum && !self.values.contains(value) {
                return Err(bad("is not one of the enum's values", &did_you_mean(value, &self.values)));
            } else if !is_number && (kind.is_integer() || matches!(kind, Portable::Float | Portable::Decimal)) {
                return Err(bad("is not a number", "for an expression, write `default: {sql: …}`"));
            } else if matches!(kind, Portable::Date | Portable::DateTime) {
                *value = respell_date(value).map_err(|_| bad("may mean several days", "write it as 2026-01-31"))?;
            }
        }
        if self.reference.as_ref().is_some_and(|key| key.parent.is_empty()) {
            return Err(wrong("`on_delete` and `on_update` need a reference", "add `references: TABLE`"));
        }
        Ok(())
    }
}
