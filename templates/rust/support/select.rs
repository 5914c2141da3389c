//! A query on any table. [`super::Query`] is the same with a model's type.

use super::{Association, Column, DataType, Db, Error, ManyToMany, Result, Row, Sql, Table, ToText, engine};

pub const PAGE_SIZE: u64 = 20;

#[derive(Clone)]
pub struct Select {
    pub table: &'static Table,
    filters: Vec<Sql>,
    order: Vec<String>,
    /// The limit, and the offset.
    window: Option<(u64, u64)>,
    with_blobs: bool,
    /// The first unknown column that was named. Running the query reports it.
    mistake: Option<Error>,
}

impl Select {
    pub fn new(table: &'static Table) -> Self {
        Self { table, filters: Vec::new(), order: Vec::new(), window: None, with_blobs: true, mistake: None }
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
        // Old apps link text to numbers, and PostgreSQL fails on a text that is no number.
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

    pub(super) fn row(row: &Row) -> Self {
        Self::new(row.table).matching(row.table.key, &row.key())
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

    /// Nothing, unless `other` finds a row.
    pub fn only_if(self, other: Self) -> Self {
        let exists = Sql::new(format!("EXISTS (SELECT 1 FROM {} WHERE ", other.table.quoted()));
        self.filter_sql(exists.append(other.condition()).push(")"))
    }

    /// The rows that are paired with the one that has this key.
    pub fn paired(link: &ManyToMany, key: impl ToText) -> Self {
        let (theirs, target) = (engine::quote(link.theirs.0), engine::quote(link.theirs.1));
        let pairs = Self::new(link.through).matching(&[link.ours.0], &[key.to_text()]).condition();
        let within = Sql::new(format!("{target} IN (SELECT {theirs} FROM {} WHERE ", link.through.quoted()));
        Self::new(link.table).filter_sql(within.append(pairs).push(")"))
    }

    /// The rows that have each word in one of their texts, or all of `words` as their key.
    pub fn search(self, words: &str) -> Self {
        let table = self.table;
        let key = super::validate::parse_key(table, &[words.trim().to_owned()]).unwrap_or_default();
        words.replace('\0', " ").split_whitespace().take(10).fold(self, |select, word| {
            let pattern = format!("%{}%", word.replace('!', "!!").replace('%', "!%").replace('_', "!_"));
            let texts = table.columns.iter().filter(|column| !column.hidden && column.data_type.is_text());
            let within = texts.map(|column| {
                Sql::new(format!("{} {} ", engine::as_text(column), engine::LIKE)).bind(&pattern).push(" ESCAPE '!'")
            });
            let as_key = Self::new(table).matching(table.key, &key).condition();
            select.filter_sql(Sql::join(within.chain([as_key]), " OR "))
        })
    }

    pub fn order_by(self, column: &str, descending: bool) -> Self {
        self.with_column(column, |mut select, column| {
            let term = select.qualified(column.name) + if descending { " DESC" } else { "" };
            select.order.push(term);
            select
        })
    }

    /// In ORDER BY a bare name would mean the text that was selected, and 10 would come before 2.
    fn qualified(&self, column: &str) -> String {
        format!("{}.{}", self.table.quoted(), engine::quote(column))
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

    fn condition(&self) -> Sql {
        if self.filters.is_empty() { Sql::new("1 = 1") } else { Sql::join(self.filters.iter().cloned(), " AND ") }
    }

    fn statement(&self, start: Sql) -> Result<Sql> {
        self.mistake.clone().map_or_else(|| Ok(start.push(" WHERE ").append(self.condition())), Err)
    }

    pub async fn all(&self, db: &Db) -> Result<Vec<Row>> {
        let table = self.table;
        let loaded = |column: &&Column| self.with_blobs || !column.is_blob() || table.key.contains(&column.name);
        let columns: Vec<&Column> = table.columns.iter().filter(loaded).collect();
        let list: Vec<String> = columns.iter().map(|column| engine::as_text(column)).chain(["NULL".into()]).collect();
        let list = list[..columns.len().max(1)].join(", ");
        let mut sql = self.statement(Sql::new(format!("SELECT {list} FROM {}", table.quoted())))?;

        // The key comes last, so that no row is on two pages.
        let keys = table.key.iter().map(|column| self.qualified(column));
        let order: Vec<String> = self.order.iter().cloned().chain(keys).collect();
        if !order.is_empty() {
            sql = sql.push(format!(" ORDER BY {}", order.join(", ")));
        }
        if let Some((limit, offset)) = self.window {
            sql = sql.push(format!(" LIMIT {limit} OFFSET {offset}"));
        }
        let names: Vec<&'static str> = columns.iter().map(|column| column.name).collect();
        let rows = db.run(sql).await?.into_iter();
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

    pub async fn exists(&self, db: &Db) -> Result<bool> {
        let sql = self.statement(Sql::new(format!("SELECT NULL FROM {}", self.table.quoted())))?;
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
            db.run(self.statement(start)?).await?;
        }
        Ok(())
    }

    pub(super) async fn delete(&self, db: &Db) -> Result<()> {
        db.run(self.statement(Sql::new(format!("DELETE FROM {}", self.table.quoted())))?).await.map(drop)
    }
}
