//! What the connected user may do, found out without doing it.

use rustix::fs::{Access, access};

use super::Db;
use crate::base::diagnostic::{Fault, Result};
use crate::schema::{Column, Table};
use crate::sql::{Dialect, Sql};

#[derive(Clone, Copy, Debug)]
pub enum Right<'a> {
    CreateTables,
    LockTables,
    /// `SELECT … FOR UPDATE`.
    LockRows(&'a Table),
    Select(&'a Table),
    Update(&'a Table),
    UpdateColumn(&'a Table, &'a Column),
    Delete(&'a Table),
}

impl Db {
    /// Why no statement can write, if none can.
    pub fn write_barrier(&mut self) -> Result<Option<String>> {
        let is_read_only = match self.dialect {
            Dialect::Sqlite => {
                let file = self.settings.file();
                // The journal is made beside the file.
                let mut paths = file.iter().flat_map(|file| file.ancestors().take(2));
                let barred = paths.find(|path| access(*path, Access::WRITE_OK).is_err());
                return Ok(barred.map(|path| format!("this user cannot write to {}", path.display())));
            }
            Dialect::Postgres | Dialect::MySql => self.server.is_read_only,
        };
        Ok(is_read_only.then(|| "the server is read-only".to_owned()))
    }

    /// The tables of which row security may hide rows from this user.
    pub fn partly_hidden_tables(&mut self) -> Result<Vec<String>> {
        let Some(query) = self.dialect().partly_hidden_tables_query() else { return Ok(Vec::new()) };
        Ok(self.rows(query)?.concat().iter().map(ToString::to_string).collect())
    }

    /// The statement that would grant `right`, if the user lacks it.
    pub fn missing_grant(&mut self, right: Right) -> Result<Option<String>> {
        let (is_held, grantee) = match self.dialect {
            Dialect::Sqlite => return Ok(None),
            Dialect::Postgres => (self.postgres_holds(right)?, "SELECT quote_ident(current_user)"),
            Dialect::MySql => (
                self.mysql_holds(right)?,
                "SELECT CONCAT(QUOTE(LEFT(CURRENT_USER(), \
                 CHAR_LENGTH(CURRENT_USER()) - LOCATE('@', REVERSE(CURRENT_USER())))),
                               '@', QUOTE(SUBSTRING_INDEX(CURRENT_USER(), '@', -1)))",
            ),
        };
        if is_held {
            return Ok(None);
        }
        let object = match (right.table(), self.dialect) {
            (Some(table), _) => self.dialect.quote(&table.name),
            (None, Dialect::MySql) => format!("{}.*", self.dialect.quote(&self.settings.database)),
            (None, Dialect::Sqlite | Dialect::Postgres) => {
                format!("SCHEMA {}", self.dialect.quote(self.settings.schema.as_deref().unwrap_or("public")))
            }
        };
        let column = match right {
            Right::UpdateColumn(_, column) => format!(" ({})", self.dialect.quote(&column.name)),
            _ => String::new(),
        };
        Ok(Some(format!("GRANT {}{column} ON {object} TO {};", right.keyword(), self.value(grantee)?)))
    }

    fn postgres_holds(&mut self, right: Right) -> Result<bool> {
        let query = match right {
            Right::LockTables => return Ok(true),
            Right::LockRows(table) => return self.postgres_holds(Right::Update(table)),
            Right::UpdateColumn(table, column) => {
                let (table, column) =
                    (self.dialect.string(&self.dialect.quote(&table.name)), self.dialect.string(&column.name));
                self.sql(&format!("SELECT has_column_privilege({table}::text, {column}::text, 'UPDATE')::int"))
            }
            Right::CreateTables => self.sql("SELECT has_schema_privilege(current_schema(), 'CREATE')::int"),
            Right::Select(table) | Right::Update(table) | Right::Delete(table) => {
                let function = if matches!(right, Right::Update(_)) { "any_column" } else { "table" };
                let name = self.dialect.quote(&table.name);
                self.sql(&format!("SELECT has_{function}_privilege(CAST("))
                    .value(name.as_str())
                    .push(&format!(" AS text), '{}')::int", right.keyword()))
            }
        };
        Ok(self.count(&query)? > 0)
    }

    /// The grant tables do not show privileges that come from a role or a wildcard. But the server checks privileges
    /// when it prepares a statement, and before it looks for the table to lock.
    fn mysql_holds(&mut self, right: Right) -> Result<bool> {
        let absent = self.own_table("doctor");
        let prepare = |statement: Sql| {
            let hex = hex::encode(statement.text());
            self.sql(&format!("SET @cake_probe = CONVERT(X'{hex}' USING utf8mb4); PREPARE cake_probe FROM @cake_probe"))
        };
        let probe = match right {
            Right::LockRows(table) => prepare(self.sql("SELECT 1 FROM ").name(&table.name).push(" FOR UPDATE")),
            Right::LockTables => self.sql("LOCK TABLES ").name(&absent).push(" READ; UNLOCK TABLES"),
            Right::CreateTables => prepare(self.sql("CREATE TABLE ").name(&absent).push(" (id INT)")),
            Right::Select(table) => prepare(self.sql("SELECT * FROM ").name(&table.name)),
            Right::Delete(table) => prepare(self.sql("DELETE FROM ").name(&table.name)),
            Right::Update(table) => {
                let Some(column) = table.columns.iter().rfind(|column| column.generated.is_none()) else {
                    return Ok(true);
                };
                return self.mysql_holds(Right::UpdateColumn(table, column));
            }
            Right::UpdateColumn(table, column) => {
                prepare(self.sql("UPDATE ").name(&table.name).push(" SET ").name(&column.name).push(" = NULL"))
            }
        };
        match self.execute(&probe) {
            Err(error) if error.fault() == Some(Fault::ConnectionLost) => Err(error),
            // With the LOCK TABLES privilege, the probe fails at the next check: SELECT on the table that does not
            // exist.
            Err(error) if matches!(right, Right::LockTables) && error.message().contains("SELECT") => Ok(true),
            outcome => Ok(outcome.err().and_then(|error| error.fault()) != Some(Fault::Denied)),
        }
    }
}

impl<'a> Right<'a> {
    fn keyword(self) -> &'static str {
        match self {
            Self::CreateTables => "CREATE",
            Self::LockTables => "LOCK TABLES",
            Self::Select(_) => "SELECT",
            Self::Update(_) | Self::UpdateColumn(..) | Self::LockRows(_) => "UPDATE",
            Self::Delete(_) => "DELETE",
        }
    }

    fn table(self) -> Option<&'a Table> {
        match self {
            Self::CreateTables | Self::LockTables => None,
            Self::Select(table)
            | Self::Update(table)
            | Self::Delete(table)
            | Self::LockRows(table)
            | Self::UpdateColumn(table, _) => Some(table),
        }
    }
}
