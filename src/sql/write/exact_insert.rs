//! Inserts rows with exactly the values given, auto-numbered keys too, however many or large they are.

use super::{in_statements, json_numbers};
use crate::schema::{Column, ColumnType, Table, Value};
use crate::sql::instants::utc_clock;
use crate::sql::{Dialect, Sql};

/// A row's values, in the order of the inserted columns.
pub type Cells<'a> = Vec<&'a Value>;

impl Dialect {
    /// `reparses_json` is the answer to [`Dialect::json_reparsing_query`].
    pub fn insert_exactly(self, table: &Table, columns: &[&Column], rows: &[Cells], reparses_json: bool) -> Vec<Sql> {
        let add = |sql: Sql, column: &Column, value: &Value| match value {
            Value::Text(json) if reparses_json && column.kind == ColumnType::Json => sql.exact_json(json),
            _ => sql.value_for(column, value.clone()),
        };
        let lacks_zone =
            |row: &Cells| columns.iter().zip(row).any(|(column, value)| utc_clock(column, value).is_some());
        let insert = |rows: &[Cells]| match self {
            // A single row may be large, and an array would spell its bytes out. An array would also read an instant
            // that names no zone in the session's zone.
            Self::Postgres if rows.len() > 1 && !columns.is_empty() && !rows.iter().any(lacks_zone) => {
                self.insert_arrays(table, columns, rows)
            }
            Self::Sqlite | Self::Postgres | Self::MySql => {
                self.insert_cells(&table.name, columns, rows.iter().map(|row| row.iter().copied()), add)
            }
        };
        // A generated column such as `date(created)` must see the offset that its row's own time had.
        let is_source = |column: &&Column| {
            let mut generated = table.columns.iter().filter_map(|other| other.generated.as_ref());
            self.shows_instants(column)
                && generated.any(|generated| self.uses_column(&generated.expression, &column.name))
        };
        let source = columns.iter().position(is_source).filter(|_| self.writes_instants_as_local_time());
        // Clocks change at the start of a quarter of an hour.
        let anchor = |row: &Cells| Some(utc_clock(columns[source?], row[source?])?.and_utc().timestamp() / 900 * 900);
        // Counting 50 bytes for each value keeps a statement within every limit on parameters.
        let size = |row: &Cells| row.iter().map(|value| value.size() + 50).sum::<usize>();
        let runs = rows.chunk_by(|one, next| anchor(one) == anchor(next));
        let chunks = runs.flat_map(|rows| in_statements(rows, usize::MAX, size));
        chunks.map(|rows| insert(rows).anchored_at(anchor(&rows[0]))).collect()
    }

    /// PostgreSQL takes longer to plan a list of rows than to insert them.
    fn insert_arrays(self, table: &Table, columns: &[&Column], rows: &[Cells]) -> Sql {
        static FLAGS: [Value; 2] = [Value::Int(0), Value::Int(1)];
        let text = Column { native: "text".to_owned(), ..Column::default() };
        let sql = self.sql("INSERT INTO ").name(&table.name).push(" (").names(columns.iter().map(|one| &one.name));
        sql.push(") OVERRIDING SYSTEM VALUE SELECT ").join(", ", columns.iter().enumerate(), |sql, (at, column)| {
            let values = rows.iter().map(|row| match row[at] {
                Value::Bool(flag) if column.kind.is_integer() => &FLAGS[usize::from(*flag)],
                value => value,
            });
            // `unnest` would take arrays and composite values apart, so any other type travels as text.
            let element = if column.kind == ColumnType::Other { &text } else { *column };
            let own = column.base_type.as_deref().unwrap_or(&column.native);
            sql.push("CAST(unnest(").array_for(element, values).push(") AS ").push(own).push(")")
        })
    }

    /// About how many bytes the server keeps of a value, and never more.
    pub fn stored_size(self, column: &Column, value: &Value) -> usize {
        match (self.undefined_bytes(column, value), value, self.character_set(column)) {
            (Some(bytes), ..) => bytes.len(),
            (None, Value::Text(text), Some(set)) if !set.starts_with("utf8") => text.chars().count(),
            _ => value.size(),
        }
    }

    /// Inserts a row that is larger than MySQL's `max_allowed_packet`: each long value is put together in a variable,
    /// from parts of at most `part` bytes. `send` gets each statement.
    pub fn insert_in_parts<E>(
        self,
        table: &Table,
        (columns, row): (&[&Column], &Cells),
        part: usize,
        mut send: impl FnMut(&Sql) -> Result<u64, E>,
    ) -> Result<u64, E> {
        let is_long = |value: &Value| value.size() > part / columns.len().max(1);
        let long = || columns.iter().zip(row).enumerate().filter(|(_, (_, value))| is_long(value));
        for (at, (column, value)) in long() {
            let undefined = self.undefined_bytes(column, value).map(Value::Bytes);
            let value = undefined.as_ref().unwrap_or(value);
            let set = match value {
                Value::Text(_) => self.character_set(column).unwrap_or("utf8mb4"),
                _ => "binary",
            };
            for (number, piece) in parts(value, part).enumerate() {
                let piece = match piece {
                    Value::Text(_) => self.sql("CONVERT(").value(piece).push(" USING ").name(set).push(")"),
                    _ => self.sql("CAST(").value(piece).push(" AS BINARY)"),
                };
                let before = if number == 0 { String::new() } else { format!("@cake_{at}, ") };
                send(&self.sql(&format!("SET @cake_{at} = CONCAT({before}")).append(&piece).push(")"))?;
            }
        }
        let cells = [row.iter().enumerate()];
        let inserted = send(&self.insert_cells(&table.name, columns, cells, |sql, column, (at, value)| {
            if is_long(value) { sql.push(&format!("@cake_{at}")) } else { sql.value_for(column, Value::clone(value)) }
        }))?;
        long().try_for_each(|(at, _)| send(&self.sql(&format!("SET @cake_{at} = NULL"))).map(drop))?;
        Ok(inserted)
    }
}

fn parts(value: &Value, most: usize) -> impl Iterator<Item = Value> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let end = (start + most).min(value.size());
        let part: Value = match value {
            Value::Text(text) => text[start..text.floor_char_boundary(end)].into(),
            Value::Bytes(bytes) => Value::Bytes(bytes[start..end].to_vec()),
            Value::Null | Value::Bool(_) | Value::Int(_) | Value::Float(_) => return None,
        };
        start += part.size();
        (part.size() > 0).then_some(part)
    })
}

impl Sql {
    /// MySQL's JSON parser may change the last digit of a double, and reads a decimal as one. Its SQL
    /// parser does neither, so such numbers are set again.
    fn exact_json(self, json: &str) -> Self {
        let (dialect, numbers) = (self.dialect(), json_numbers::at_risk(json));
        if numbers.is_empty() {
            return self.value(json);
        }
        let add =
            |sql: Self, (path, number): &(String, String)| sql.push(&format!(", {}, {number}", dialect.string(path)));
        numbers.iter().fold(self.push("JSON_REPLACE(").value(json), add).push(")")
    }
}

impl Dialect {
    /// Asks whether the server keeps JSON in a form of its own, which its text does not fully represent.
    pub fn json_reparsing_query(self) -> Option<&'static str> {
        match self {
            Self::Sqlite | Self::Postgres => None,
            Self::MySql => Some("SELECT VERSION() NOT LIKE '%MariaDB%'"),
        }
    }

    /// Whether such JSON holds a date, a time or bytes, which its text shows as strings.
    pub fn holds_typed_json(self, table: &str, column: &Column) -> Sql {
        let own = self.sql("").column(table, &column.name);
        let shown = r#"'"(base64:type|[0-9]{4}-[0-9]{2}-[0-9]{2}|-{0,1}[0-9]+:[0-9]{2}:[0-9]{2})'"#;
        self.sql(&format!("CAST({own} AS CHAR) REGEXP {shown} AND {own} <> CAST(CAST({own} AS CHAR) AS JSON)"))
    }
}
