//! Reads many SQLite rows as one value. The driver hands each row from one thread to another,
//! which takes longer than all other work on it.

use crate::schema::{Column, Table, Value};
use crate::sql::{Dialect, Sql};

impl Dialect {
    /// Selects `values` of up to `rows` rows whose key is `from` or more: the last key, then all
    /// the values for [`unpack`]. `None` where rows are better read one by one.
    pub fn packed_page(self, table: &Table, key: &[Column], values: &[Sql], from: i64, rows: u32) -> Option<Sql> {
        // Only the rowid is sure to hold nothing but integers.
        let key = match (self, key) {
            (Self::Sqlite, [key]) if key.auto_increment => key,
            _ => return None,
        };
        let rowid = self.sql("").column(&table.name, &key.name);
        let sql =
            self.sql("SELECT MAX(k), group_concat(v) FROM (SELECT ").append(&rowid).push(" AS k, concat_ws(',', ");
        let sql = sql.join(", ", values, |sql, value| sql.push("quote(").append(value).push(")"));
        let sql = sql.push(") AS v FROM ").name(&table.name).push(" WHERE ").append(&rowid).push(" >= ").value(from);
        Some(sql.push(" ORDER BY ").append(&rowid).push(&format!(" LIMIT {rows})")))
    }
}

/// The values in a list of SQLite literals.
pub fn unpack(mut rest: &[u8]) -> impl Iterator<Item = Value> {
    std::iter::from_fn(move || {
        let is_text = *rest.first()? == b'\'';
        let (mut quoted, mut quotes) = (false, 0);
        let end = rest.iter().position(|byte| {
            if *byte == b'\'' {
                (quoted, quotes) = (!quoted, quotes + 1);
            }
            *byte == b',' && !quoted
        });
        let (literal, after) = rest.split_at(end.unwrap_or(rest.len()));
        rest = after.get(1..).unwrap_or_default();
        Some(match literal {
            [_, inside @ .., _] if is_text => text(inside, quotes > 2),
            b"NULL" => Value::Null,
            [b'X', _, digits @ .., _] => Value::Bytes(hex::decode(digits).ok()?),
            number => {
                let number = std::str::from_utf8(number).ok()?;
                number.parse().map(Value::Int).or_else(|_| number.parse().map(Value::Float)).ok()?
            }
        })
    })
}

fn text(inside: &[u8], has_quotes: bool) -> Value {
    let mut bytes = inside.to_vec();
    if has_quotes {
        let mut is_second = true;
        bytes.retain(|byte| {
            is_second ^= *byte == b'\'';
            *byte != b'\'' || is_second
        });
    }
    String::from_utf8(bytes).map_or_else(|error| Value::Bytes(error.into_bytes()), Value::Text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_literal_is_read() {
        let values: Vec<Value> = unpack(b"-1,'it''s, ''','',NULL,X'00FF',1.5,'\xE9'").collect();
        let bytes = |bytes: &[u8]| Value::Bytes(bytes.to_vec());
        assert_eq!(
            values,
            [
                Value::Int(-1),
                "it's, '".into(),
                "".into(),
                Value::Null,
                bytes(&[0, 255]),
                Value::Float(1.5),
                bytes(&[0xE9])
            ]
        );
    }
}
