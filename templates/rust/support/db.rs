//! The connection pool, transactions, and SQL with bound values.

use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, PoisonError};

use sqlx::{AssertSqlSafe, Row as _};
use tokio::sync::{Mutex, OwnedMutexGuard};

use super::engine::{self, Database};
use super::{Column, Error, Result, ToText};

type Shared = Arc<Mutex<Option<sqlx::Transaction<'static, Database>>>>;
type Steps = Arc<std::sync::Mutex<Vec<Box<dyn FnOnce() + Send>>>>;

#[derive(Clone)]
pub struct Db {
    pool: sqlx::Pool<Database>,
    transaction: Option<Shared>,
    after_commit: Steps,
    /// Writes are serialised, so that what one has checked (a free slug, a count) holds until it commits.
    turn: Arc<Mutex<()>>,
    statements: Arc<AtomicU64>,
}

/// A [`Db`] whose statements are undone unless [`Transaction::commit`] is called.
pub struct Transaction {
    db: Db,
    /// `None` inside another transaction, which this one then is a part of.
    turn: Option<OwnedMutexGuard<()>>,
}

/// A statement, or a piece of one.
#[derive(Clone, Default)]
pub struct Sql(Vec<Piece>);

#[derive(Clone)]
enum Piece {
    Text(String),
    Value(Option<String>, Option<&'static Column>),
}

impl Db {
    pub async fn connect(url: &str) -> Result<Self> {
        Ok(Self::from_pool(engine::connect(url).await?))
    }

    pub fn from_pool(pool: sqlx::Pool<Database>) -> Self {
        Self {
            pool,
            transaction: None,
            after_commit: Steps::default(),
            turn: Arc::default(),
            statements: Arc::default(),
        }
    }

    /// For queries of your own, written with sqlx.
    pub fn pool(&self) -> &sqlx::Pool<Database> {
        &self.pool
    }

    /// How many statements the models have run.
    pub fn statements(&self) -> u64 {
        self.statements.load(Ordering::Relaxed)
    }

    pub async fn begin(&self) -> Result<Transaction> {
        if self.transaction.is_some() {
            return Ok(Transaction { db: self.clone(), turn: None });
        }
        let turn = Arc::clone(&self.turn).lock_owned().await;
        let transaction = Arc::new(Mutex::new(Some(self.pool.begin_with(engine::BEGIN).await?)));
        Ok(Transaction {
            db: Self { transaction: Some(transaction), after_commit: Steps::default(), ..self.clone() },
            turn: Some(turn),
        })
    }

    /// Runs a statement. Whatever it selects must be text.
    pub async fn run(&self, sql: Sql) -> Result<Vec<Vec<Option<String>>>> {
        self.statements.fetch_add(1, Ordering::Relaxed);
        let (text, values) = sql.render();
        let rows = match &self.transaction {
            Some(shared) => fetch(shared.lock().await.as_mut().ok_or_else(ended)?, text, values).await?,
            None => fetch(&mut *self.pool.acquire().await?, text, values).await?,
        };
        // As bytes, so that old text that is not valid UTF-8 still shows.
        let text = |bytes: Option<Vec<u8>>| bytes.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        rows.iter().map(|row| (0..row.len()).map(|at| Ok(text(row.try_get_unchecked(at)?))).collect()).collect()
    }

    /// Inside a transaction: defers a step that cannot be undone, such as removing a file, until that has committed.
    pub(super) fn after_commit(&self, step: impl FnOnce() + Send + 'static) {
        self.after_commit.lock().unwrap_or_else(PoisonError::into_inner).push(Box::new(step));
    }

    /// The first value that a statement gives.
    pub async fn value(&self, sql: Sql) -> Result<Option<String>> {
        Ok(self.run(sql).await?.into_iter().flatten().next().flatten())
    }
}

async fn fetch(
    connection: &mut <Database as sqlx::Database>::Connection,
    text: String,
    values: Vec<Option<String>>,
) -> sqlx::Result<Vec<<Database as sqlx::Database>::Row>> {
    engine::prepare(connection, &text).await?;
    let query = values.into_iter().fold(sqlx::query(AssertSqlSafe(text)), |query, value| query.bind(value));
    query.fetch_all(connection).await
}

fn ended() -> Error {
    Error::internal("the transaction has ended")
}

impl Transaction {
    pub async fn commit(self) -> Result<()> {
        if let (Some(_), Some(shared)) = (&self.turn, &self.db.transaction) {
            shared.lock().await.take().ok_or_else(ended)?.commit().await?;
            let steps = std::mem::take(&mut *self.db.after_commit.lock().unwrap_or_else(PoisonError::into_inner));
            steps.into_iter().for_each(|step| step());
        }
        Ok(())
    }
}

impl Deref for Transaction {
    type Target = Db;

    fn deref(&self) -> &Db {
        &self.db
    }
}

impl Sql {
    /// `text` is taken as SQL. Anything that a visitor sent belongs in [`Sql::bind`].
    pub fn new(text: impl Into<String>) -> Self {
        Self::default().push(text)
    }

    pub fn push(mut self, text: impl Into<String>) -> Self {
        self.0.push(Piece::Text(text.into()));
        self
    }

    /// A value, as text.
    pub fn bind(mut self, value: impl ToText) -> Self {
        self.0.push(Piece::Value(value.to_text(), None));
        self
    }

    /// A value of this column's type.
    pub fn bind_as(mut self, column: &'static Column, value: impl ToText) -> Self {
        self.0.push(Piece::Value(value.to_text(), Some(column)));
        self
    }

    pub fn append(mut self, other: Self) -> Self {
        self.0.extend(other.0);
        self
    }

    pub fn join(pieces: impl IntoIterator<Item = Self>, separator: &str) -> Self {
        pieces.into_iter().reduce(|sql, next| sql.push(separator).append(next)).unwrap_or_default()
    }

    fn render(self) -> (String, Vec<Option<String>>) {
        let (mut text, mut values) = (String::new(), Vec::new());
        for piece in self.0 {
            match piece {
                Piece::Text(piece) => text.push_str(&piece),
                Piece::Value(value, column) => {
                    values.push(value);
                    text.push_str(&engine::placeholder(values.len(), column));
                }
            }
        }
        (text, values)
    }
}
