//! A query on any table. [`super::Query`] is the same with a model's type.

use super::{Association, Column, DataType, Db, Error, Result, Row, Sql, Table, ToText, engine};

pub const PAGE_SIZE: u64 = 20;
/// In characters. Each letter becomes a class of a pattern, whose length is limited.
const LONGEST_WORD: usize = 255;

#[derive(Clone)]
pub struct Select {
    pub table: &'static Table,
    pub(super) filters: Vec<Sql>,
    /// It is known to find nothing.
    pub(super) is_none: bool,
    pub(super) order: Vec<Sql>,
    /// The limit, and the offset.
    pub(super) window: Option<(u64, u64)>,
    pub(super) with_blobs: bool,
    pub(super) is_locking: bool,
    /// Several equal rows may match, of which a write changes one.
    pub(super) is_one_of_equals: bool,
    /// The only row that it looks at, in place of the table's.
    pub(super) supposed: Option<Sql>,
    /// The first unknown column that was named. Running the query reports it.
    pub(super) mistake: Option<Error>,
}

impl Select {
    pub fn new(table: &'static Table) -> Self {
        Self {
            table,
            filters: Vec::new(),
            is_none: false,
            order: Vec::new(),
            window: None,
            with_blobs: true,
            is_locking: false,
            is_one_of_equals: false,
            supposed: None,
            mistake: None,
        }
    }

    /// For asking, with [`Select::exists`], whether a row that is not stored would be found.
    pub(super) fn supposing(row: &Row) -> Self {
        Self { supposed: Some(engine::constant(row)), ..Self::new(row.table) }
    }

    /// No rows at all.
    pub fn none(self) -> Self {
        Self { is_none: true, ..self }
    }

    /// Whether it finds nothing, whatever the table holds.
    pub fn is_none(&self) -> bool {
        self.is_none
    }

    /// Whether it finds every row, whatever the table holds.
    pub fn is_all(&self) -> bool {
        self.filters.is_empty() && !self.is_none && self.mistake.is_none()
    }

    pub fn filter_sql(mut self, condition: Sql) -> Self {
        self.filters.push(Sql::new("(").append(condition).push(")"));
        self
    }

    fn with_column(mut self, name: &str, step: impl FnOnce(Self, &'static Column) -> Self) -> Self {
        match self.table.column(name) {
            Ok(column) => step(self, column),
            Err(error) => {
                self.mistake.get_or_insert(error);
                self
            }
        }
    }

    /// `operator` is SQL, such as `=` or `>=`. As in SQL, NULL matches nothing.
    pub fn compare(self, column: &str, operator: &'static str, value: impl ToText) -> Self {
        self.with_column(column, |select, column| {
            select.filter_sql(Sql::new(format!("{} {operator} ", engine::comparable(column))).bind_as(column, value))
        })
    }

    /// The rows where the column holds this value, or is NULL for `None`.
    pub fn filter(self, column: &str, value: impl ToText) -> Self {
        match value.to_text() {
            Some(value) => self.compare(column, "=", value),
            None => {
                self.with_column(column, |select, column| select.filter_sql(Sql::new(column.quoted() + " IS NULL")))
            }
        }
    }

    /// The rows where each column equals its value. With no columns, none: a missing key must never
    /// mean every row.
    pub fn matching(self, columns: &[&str], values: &[Option<String>]) -> Self {
        if columns.is_empty() || columns.len() != values.len() {
            return self.filter_sql(Sql::new("1 = 0"));
        }
        // Old apps link text to numbers, and PostgreSQL fails on a text that is not a number.
        let fits = |(name, value): (&&str, &Option<String>)| {
            let data_type = self.table.column(name).map(|column| column.data_type);
            match (data_type, value) {
                (Ok(DataType::Integer(..)), Some(value)) => {
                    value.parse::<i64>().is_ok() || value.parse::<u64>().is_ok()
                }
                (Ok(DataType::Float | DataType::Decimal(_)), Some(value)) => value.parse::<f64>().is_ok(),
                _ => true,
            }
        };
        if !columns.iter().zip(values).all(fits) {
            return self.filter_sql(Sql::new("1 = 0"));
        }
        columns.iter().zip(values).fold(self, |select, (column, value)| select.compare(column, "=", value))
    }

    /// The rows that are [`Select::matching`] any of these.
    pub fn matching_any(self, columns: &[&str], keys: &[Vec<Option<String>>]) -> Self {
        let table = self.table;
        let each = keys.iter().map(|key| Self::new(table).matching(columns, key).condition());
        self.filter_sql(Sql::join([Sql::new("1 = 0")].into_iter().chain(each), " OR "))
    }

    pub(super) fn by_key(table: &'static Table, key: &[Option<String>]) -> Self {
        if !table.is_keyed_by_values || key.len() != table.key.len() {
            return Self::new(table).matching(table.key, key);
        }
        let all = Self { is_one_of_equals: true, ..Self::new(table) };
        table.key.iter().zip(key).fold(all, |select, (column, value)| select.filter(column, value))
    }

    pub(super) fn row(row: &Row) -> Self {
        Self::by_key(row.table, &row.key())
    }

    pub(super) fn except(self, row: Option<&Row>) -> Self {
        row.into_iter()
            .fold(self, |select, row| select.filter_sql(Sql::new("NOT (").append(Self::row(row).condition()).push(")")))
    }

    /// `link` is one of the parent's `has_one` or `has_many`.
    pub fn children(parent: &Row, link: &Association) -> Self {
        Self::new(link.table).matching(link.foreign_key, &parent.texts(link.parent_key)).meeting(link.condition)
    }

    pub fn meeting(self, condition: Option<&'static str>) -> Self {
        condition.into_iter().fold(self, |select, condition| select.filter_sql(Sql::new(condition)))
    }

    /// The rows that have each word in one of their texts, whatever its case and accents, or all of `words` as their key.
    pub fn search(self, words: &str) -> Self {
        let table = self.table;
        let key = super::validate::parse_key(table, &[words.trim().to_owned()]).unwrap_or_default();
        words.replace('\0', " ").split_whitespace().take(10).fold(self, |select, word| {
            let word: String = word.chars().take(LONGEST_WORD).collect();
            let texts = table.columns.iter().filter(|column| !column.hidden && column.data_type.is_text());
            let within = texts.map(|column| engine::resembles(column, &word, false));
            let as_key = Self::new(table).matching(table.key, &key).condition();
            select.filter_sql(Sql::join(within.chain([as_key]), " OR "))
        })
    }

    /// The rows where the column is this text, whatever its case and accents.
    pub(super) fn resembling(self, column: &str, text: &str) -> Self {
        self.with_column(column, |select, column| match text.chars().count() {
            ..=LONGEST_WORD => select.filter_sql(engine::resembles(column, text, true)),
            _ => select.compare(column.name, "=", text),
        })
    }

    pub fn order_by(self, column: &str, descending: bool) -> Self {
        self.with_column(column, |mut select, column| {
            select.order.push(Sql::new(select.table.qualified(column.name) + if descending { " DESC" } else { "" }));
            select
        })
    }

    /// Sorts a text whatever its case and accents. No index helps with that.
    pub fn order_by_folded(self, column: &str, descending: bool) -> Self {
        self.with_column(column, |mut select, column| {
            let term = engine::folded(&select.table.qualified(column.name)) + engine::FOLDING;
            select.order.push(Sql::new(term + if descending { " DESC" } else { "" }));
            select
        })
    }

    /// No other transaction changes the rows that it reads until this one ends.
    pub(super) fn locked(self) -> Self {
        Self { is_locking: true, ..self }
    }

    pub fn limit(self, rows: u64) -> Self {
        Self { window: Some((rows, 0)), ..self }
    }

    /// Pages count from 1.
    pub fn page(self, number: u64) -> Self {
        let offset = number.saturating_sub(1).saturating_mul(PAGE_SIZE).min(i64::MAX.unsigned_abs());
        Self { window: Some((PAGE_SIZE, offset)), ..self }
    }

    pub fn without_blobs(self) -> Self {
        Self { with_blobs: false, ..self }
    }

    pub(super) fn condition(&self) -> Sql {
        match self.filters.as_slice() {
            _ if self.is_none => Sql::new("1 = 0"),
            [] => Sql::new("1 = 1"),
            filters => Sql::join(filters.iter().cloned(), " AND "),
        }
    }

    fn statement(&self, start: Sql) -> Result<Sql> {
        self.mistake.clone().map_or_else(|| Ok(start.push(" WHERE ").append(self.condition())), Err)
    }

    /// An UPDATE or a DELETE.
    fn write(&self, start: Sql) -> Result<Sql> {
        match engine::ROW_ID {
            _ if !self.is_one_of_equals => self.statement(start),
            Some(id) => {
                let first = format!(" WHERE ({id}) IN (SELECT {id} FROM {}", self.table.quoted());
                Ok(self.statement(start.push(first))?.push(" LIMIT 1)"))
            }
            None => Ok(self.statement(start)?.push(" LIMIT 1")),
        }
    }

    pub async fn all(&self, db: &Db) -> Result<Vec<Row>> {
        let table = self.table;
        let loaded = |column: &&Column| self.with_blobs || !column.is_blob() || table.key.contains(&column.name);
        let columns: Vec<&Column> = table.columns.iter().filter(loaded).collect();
        let list: Vec<String> = columns.iter().map(|column| engine::as_text(column)).chain(["NULL".into()]).collect();
        let list = list[..columns.len().max(1)].join(", ");
        let mut sql = self.statement(Sql::new(format!("SELECT {list} FROM {}", table.quoted())))?;

        // The key comes last, so that no row is on two pages.
        let keys = table.key.iter().filter(|_| !table.is_keyed_by_values);
        let keys = keys.map(|column| Sql::new(table.qualified(column)));
        let order: Vec<Sql> = self.order.iter().cloned().chain(keys).collect();
        if !order.is_empty() {
            sql = sql.push(" ORDER BY ").append(Sql::join(order, ", "));
        }
        if let Some((limit, offset)) = self.window {
            sql = sql.push(format!(" LIMIT {limit} OFFSET {offset}"));
        }
        let names: Vec<&'static str> = columns.iter().map(|column| column.name).collect();
        let rows = db.run(sql.push(if self.is_locking { engine::LOCK } else { "" })).await?.into_iter();
        Ok(rows.map(|values| Row { table, values: names.iter().copied().zip(values).collect() }).collect())
    }

    pub async fn first(&self, db: &Db) -> Result<Option<Row>> {
        let window = Some((1, self.window.map_or(0, |(_, offset)| offset)));
        Ok(Self { window, ..self.clone() }.all(db).await?.pop())
    }

    /// How many rows match, on all pages.
    pub async fn count(&self, db: &Db) -> Result<u64> {
        let start = format!("SELECT CAST(COUNT(*) AS {}) FROM {}", engine::TEXT, self.table.quoted());
        db.value(self.statement(Sql::new(start))?).await?.unwrap_or_default().parse().map_err(Error::internal)
    }

    /// How many rows match, but no more than `most`, after which it stops reading.
    pub async fn count_up_to(&self, db: &Db, most: u64) -> Result<u64> {
        let start =
            format!("SELECT CAST(COUNT(*) AS {}) FROM (SELECT 1 AS one FROM {}", engine::TEXT, self.table.quoted());
        let sql =
            self.statement(Sql::new(start))?.push(format!(" LIMIT {}) AS counted", most.min(i64::MAX.unsigned_abs())));
        db.value(sql).await?.unwrap_or_default().parse().map_err(Error::internal)
    }

    pub async fn exists(&self, db: &Db) -> Result<bool> {
        let source = self.supposed.clone().map(|row| Sql::new("(").append(row).push(") AS ")).unwrap_or_default();
        let sql = self.statement(Sql::new("SELECT NULL FROM ").append(source).push(self.table.quoted()))?;
        Ok(!db.run(sql.push(" LIMIT 1")).await?.is_empty())
    }

    /// Sets columns in every matching row, with no validation.
    pub(super) async fn update(&self, db: &Db, values: Vec<(&str, Option<String>)>) -> Result<()> {
        let mut assignments = Vec::new();
        for (name, value) in values {
            let column = self.table.column(name)?;
            assignments.push(Sql::new(column.quoted() + " = ").bind_as(column, value));
        }
        if !assignments.is_empty() {
            let start = Sql::new(format!("UPDATE {} SET ", self.table.quoted())).append(Sql::join(assignments, ", "));
            db.run(self.write(start)?).await?;
        }
        Ok(())
    }

    pub(super) async fn delete(&self, db: &Db) -> Result<()> {
        db.run(self.write(Sql::new(format!("DELETE FROM {}", self.table.quoted())))?).await.map(drop)
    }
}
