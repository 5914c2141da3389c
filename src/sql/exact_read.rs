//! Selects a column so that its value arrives whole, and the same in every session.
//!
//! No value passes through a server function that could cut it short or make it NULL. Where the column alone does not
//! tell enough, a helper follows it in the select list, under a name that tells the client what to do.

use super::instants::{CLOCK_LENGTH, clock_at, shown_in_utc};
use super::undefined_bytes::stand_in_for;
use super::{Dialect, Sql};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::schema::{Column, ColumnType, Value};

/// What a column of a result is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    Plain,
    /// PostgreSQL's text, with instants in the session's zone.
    LocalInstants,
    /// A helper: the unix time of the TIMESTAMP before it.
    UnixTime,
    /// A helper: the bytes of the text before it, if Unicode cannot carry them. Empty if the server will not give them.
    Bytes,
}

const LOCAL_INSTANTS: &str = "_cake_instants";
const UNIX_TIME: &str = "_cake_unix_time";
const BYTES: &str = "_cake_bytes";

impl Sql {
    /// Selects a column of any type so that it arrives as one exact [`Value`], an instant in UTC. It is for a
    /// statement's own select list, and not for a subquery or an expression.
    pub fn read(self, table: &str, column: &Column) -> Self {
        let arrives_as_it_is = matches!(
            column.kind,
            ColumnType::Boolean
                | ColumnType::Integer { .. }
                | ColumnType::Float { .. }
                | ColumnType::String { .. }
                | ColumnType::Binary { .. }
        );
        let dialect = self.dialect();
        let sql = self.reading_exactly().column(table, &column.name);
        match (dialect, dialect.shows_instants(column)) {
            (Dialect::Postgres, true) => sql.push("::text AS ").push(LOCAL_INSTANTS),
            (Dialect::Postgres, false) if !arrives_as_it_is => sql.push("::text"),
            (Dialect::MySql, true) => {
                sql.push(", UNIX_TIMESTAMP(").column(table, &column.name).push(") AS ").push(UNIX_TIME)
            }
            (Dialect::Sqlite | Dialect::Postgres | Dialect::MySql, _) => sql,
        }
    }

    /// Like [`Sql::read`], with a stand-in for text that would lose bytes. [`Sql::value_for`] writes it back.
    pub fn read_every_byte(self, table: &str, column: &Column) -> Self {
        let Some(set) = self.dialect().lossy_set(column) else { return self.read(table, column) };
        let name = self.dialect().sql("").column(table, &column.name);
        let set = self.dialect().quote(set);
        // Above `max_allowed_packet`, each of these functions gives NULL. The comparison then fails, and the bytes are
        // sent.
        let bytes = format!("CAST({name} AS BINARY)");
        let is_whole = format!("CAST(CONVERT(CONVERT({name} USING utf8mb4) USING {set}) AS BINARY) = {bytes}");
        self.read(table, column).push(&format!(
            ", CASE WHEN LENGTH({name}) > @@max_allowed_packet THEN X'' WHEN {is_whole} THEN NULL ELSE {bytes} END AS {BYTES}"
        ))
    }
}

/// Turns the rows of one result into the values that [`Sql::read`] stands for.
pub struct ExactRows(Vec<Role>);

impl ExactRows {
    /// `names` are those of the result's columns.
    pub fn new(names: &[String]) -> Self {
        let role = |name: &String| match name.as_str() {
            LOCAL_INSTANTS => Role::LocalInstants,
            UNIX_TIME => Role::UnixTime,
            BYTES => Role::Bytes,
            _ => Role::Plain,
        };
        let roles: Vec<Role> = names.iter().map(role).collect();
        Self(if roles.iter().all(|role| *role == Role::Plain) { Vec::new() } else { roles })
    }

    pub fn finish(&self, row: Vec<Value>) -> Result<Vec<Value>> {
        if self.0.is_empty() {
            return Ok(row);
        }
        let mut values = Vec::with_capacity(row.len());
        for (role, value) in self.0.iter().zip(row) {
            match (role, value, values.last_mut()) {
                (Role::LocalInstants, Value::Text(text), _) => values.push(shown_in_utc(&text).into()),
                (Role::Plain | Role::LocalInstants, value, _) => values.push(value),
                (Role::UnixTime, unix, Some(Value::Text(clock))) => {
                    let seconds = unix.as_i64().or_else(|| unix.as_str()?.split('.').next()?.parse().ok());
                    // The zero date is no instant, and is the same in every zone.
                    if let Some(seconds) = seconds.filter(|_| clock.len() >= CLOCK_LENGTH && !clock.starts_with("0000"))
                    {
                        clock.replace_range(..CLOCK_LENGTH, &clock_at(seconds));
                    }
                }
                (Role::Bytes, Value::Bytes(bytes), Some(text)) if !bytes.is_empty() => *text = stand_in_for(&bytes),
                (Role::Bytes, Value::Text(bytes), Some(text)) if !bytes.is_empty() => {
                    *text = stand_in_for(bytes.as_bytes())
                }
                (Role::Bytes, Value::Null, _) | (Role::UnixTime, ..) => {}
                (Role::Bytes, ..) => {
                    return Err(Diagnostic::failed(
                        "a text is longer than the server's `max_allowed_packet`, so it cannot be read exactly",
                    )
                    .hint("raise `max_allowed_packet`, and run the command again"));
                }
            }
        }
        Ok(values)
    }
}
