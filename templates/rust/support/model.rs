//! Typed rows and typed queries.

use std::marker::PhantomData;

use super::{Changes, Db, Error, Result, Row, Select, Sql, Table, ToText, delete, save};

pub trait Model: Sized + Send + Sync {
    fn table() -> &'static Table;

    fn from_row(row: &Row) -> Result<Self>;

    /// The value of each of the table's key columns.
    fn key(&self) -> Vec<Option<String>>;

    /// The row with this key, in a table whose key is one column.
    fn find(db: &Db, key: impl ToText) -> impl Future<Output = Result<Self>> + Send {
        let key = [key.to_text()];
        async move { Self::from_row(&load(db, Self::table(), &key).await?) }
    }

    /// Validates and adds a row. Unlike a form, code may set any column.
    fn create(db: &Db, changes: Changes) -> impl Future<Output = Result<Self>> + Send {
        async move { Self::from_row(&save::save(db, Self::table(), None, changes).await?) }
    }

    /// Validates and saves the changes, and gives the row as it is now.
    fn update(&self, db: &Db, changes: Changes) -> impl Future<Output = Result<Self>> + Send {
        async move {
            let old = load(db, Self::table(), &self.key()).await?;
            Self::from_row(&save::save(db, Self::table(), Some(&old), changes).await?)
        }
    }

    /// Deletes the row with its dependents.
    fn delete(&self, db: &Db) -> impl Future<Output = Result<()>> + Send {
        async move { delete::delete(db, &load(db, Self::table(), &self.key()).await?).await }
    }
}

async fn load(db: &Db, table: &'static Table, key: &[Option<String>]) -> Result<Row> {
    Select::by_key(table, key).first(db).await?.ok_or(Error::NotFound)
}

/// A query that gives models. Each model adds its own finders: `Post::query().published().page(2)`.
#[must_use]
pub struct Query<M>(Select, PhantomData<fn() -> M>);

impl<M> From<Query<M>> for Select {
    fn from(query: Query<M>) -> Self {
        query.0
    }
}

impl<M: Model> Query<M> {
    /// `select` must be on the model's table.
    pub fn of(select: Select) -> Self {
        Self(select, PhantomData)
    }

    /// The rows where the column holds this value, or is NULL for `None`.
    pub fn filter(self, column: &str, value: impl ToText) -> Self {
        Self::of(self.0.filter(column, value))
    }

    /// `operator` is SQL, such as `=` or `>=`. As in SQL, NULL matches nothing.
    pub fn compare(self, column: &str, operator: &'static str, value: impl ToText) -> Self {
        Self::of(self.0.compare(column, operator, value))
    }

    pub fn filter_sql(self, condition: Sql) -> Self {
        Self::of(self.0.filter_sql(condition))
    }

    /// Matches no rows unless `other` finds a row.
    pub fn only_if(self, other: impl Into<Select>) -> Self {
        Self::of(self.0.only_if(other.into()))
    }

    /// The rows that have each word in one of their texts.
    pub fn search(self, words: &str) -> Self {
        Self::of(self.0.search(words))
    }

    pub fn order_by(self, column: &str) -> Self {
        Self::of(self.0.order_by(column, false))
    }

    pub fn order_by_desc(self, column: &str) -> Self {
        Self::of(self.0.order_by(column, true))
    }

    pub fn limit(self, rows: u64) -> Self {
        Self::of(self.0.limit(rows))
    }

    /// Pages count from 1, and have 20 rows.
    pub fn page(self, number: u64) -> Self {
        Self::of(self.0.page(number))
    }

    pub async fn all(self, db: &Db) -> Result<Vec<M>> {
        self.0.all(db).await?.iter().map(M::from_row).collect()
    }

    pub async fn first(self, db: &Db) -> Result<Option<M>> {
        self.0.first(db).await?.as_ref().map(M::from_row).transpose()
    }

    /// How many rows match, on all pages.
    pub async fn count(self, db: &Db) -> Result<u64> {
        self.0.count(db).await
    }
}
