//! Stands in for a session behind a pooler in transaction mode, such as PgBouncer.
//!
//! There each transaction may get a different server connection, which other clients use before and after it. So a
//! setting is made again in each transaction, and lasts only for that transaction.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::{Db, TakeRow};
use crate::sql::ddl::Effect;
use crate::sql::{Dialect, Sql};

const DIALECT: Dialect = Dialect::Postgres;

pub(in crate::db) struct Pooler {
    /// The `SET LOCAL` statements that start each transaction.
    settings: Vec<String>,
    in_transaction: bool,
}

impl Pooler {
    /// `settings` are what a session would have been given, each as `name = value`.
    pub fn new(settings: &[String]) -> Self {
        let settings = settings.iter().map(|setting| format!("SET LOCAL {setting}")).collect();
        Self { settings, in_transaction: false }
    }

    pub fn run(&mut self, db: &mut Db, sql: &Sql, take: &mut TakeRow) -> Result<u64> {
        if !sql.must_be_prepared() {
            return self.run_script(db, &sql.text(), take);
        }
        if self.in_transaction {
            return db.send(sql, take);
        }
        // A statement is prepared and then bound, and only a transaction keeps both on one server connection.
        let plain = |db: &mut Db, text: &str| db.send(&DIALECT.sql(text), &mut |_, _| Ok(()));
        let outcome = plain(db, &format!("{}BEGIN", self.preamble())).and_then(|_| db.send(sql, take));
        let ended = plain(db, if outcome.is_ok() { "COMMIT" } else { "ROLLBACK" });
        outcome.and_then(|matched| ended.map(|_| matched))
    }

    /// Statements that are sent together share a transaction, which a BEGIN among them continues.
    fn preamble(&self) -> String {
        self.settings.iter().flat_map(|setting| [setting, "; "]).collect()
    }

    fn run_script(&mut self, db: &mut Db, script: &str, take: &mut TakeRow) -> Result<u64> {
        let statements = DIALECT.split_script(script);
        if let [only] = statements.as_slice()
            && self.must_go_alone(db, only.text)?
        {
            return db.send(&DIALECT.sql(script), take);
        }
        let (known_settings, mut has_settings, mut was_open) =
            (self.settings.len(), self.in_transaction, self.in_transaction);
        let (mut text, mut copied, mut added) = (String::new(), 0, None);
        for statement in statements {
            let effect = DIALECT.statement_effect(statement.text);
            let ends = matches!(effect, Effect::Commit | Effect::Rollback);
            let preamble = if has_settings || ends { String::new() } else { self.preamble() };
            added.get_or_insert(preamble.chars().count());
            text.extend([&script[copied..statement.start], &preamble, &self.localised(statement.text)]);
            copied = statement.start + statement.text.len();
            has_settings = !ends;
            self.in_transaction = effect == Effect::Begin || (self.in_transaction && !ends);
            was_open |= self.in_transaction;
        }
        db.send(&DIALECT.sql(&text), take).map_err(|error| {
            // The statements after the failed one did not run, and the caller will roll back.
            self.in_transaction = was_open;
            self.settings.truncate(known_settings);
            let offset = error.sql_offset().and_then(|offset| offset.checked_sub(added.unwrap_or(0)));
            match error.fault() {
                Some(fault) => error.with_fault(fault, offset),
                None => error,
            }
        })
    }

    /// Whether the server refuses the statement in a transaction. No `SET LOCAL` can then apply to it, and without
    /// `search_path` it could reach another schema's table of the same name.
    fn must_go_alone(&self, db: &mut Db, statement: &str) -> Result<bool> {
        if DIALECT.scan(statement).nth(1).is_some_and(|word| word.is("database")) {
            return Ok(true);
        }
        if DIALECT.statement_effect(statement) != Effect::Alone {
            return Ok(false);
        }
        let Some(path) = self.settings.iter().rfind(|setting| DIALECT.mentions(setting, "search_path")) else {
            return Ok(true);
        };
        const SCHEMAS: &str = "SELECT current_schemas(false)::text";
        let mut schemas = Vec::new();
        db.send(&DIALECT.sql(&format!("{SCHEMAS}; {path}; {SCHEMAS}")), &mut |row, _| {
            schemas.push(row);
            Ok(())
        })?;
        if schemas.first() == schemas.last() {
            return Ok(true);
        }
        Err(Diagnostic::failed("behind a pooler, a statement that cannot be in a transaction cannot be given a schema")
            .hint("connect to the server itself for this, or as a user whose own `search_path` is that schema"))
    }

    /// The statement, changed so that what it sets does not pass to the pool's other clients.
    fn localised(&mut self, statement: &str) -> String {
        let is = |at: usize, words: &[&str]| {
            DIALECT.scan(statement).nth(at).is_some_and(|token| words.iter().any(|word| token.is(word)))
        };
        let after = |at: usize| DIALECT.scan(statement).nth(at).map_or("", |token| &statement[token.end()..]);
        let local = if is(0, &["set"]) && !is(1, &["local", "transaction", "constraints"]) {
            let names_scope = is(1, &["session"]) && !is(2, &["authorization", "characteristics"]);
            format!("SET LOCAL{}", after(usize::from(names_scope)))
        } else if is(0, &["reset"]) && !is(1, &["all", "session", "time"]) {
            format!("SET LOCAL{} TO DEFAULT", after(0))
        } else {
            return if is(0, &["select"]) { with_local_set_config(statement) } else { statement.to_owned() };
        };
        self.settings.push(local.clone());
        local
    }
}

/// pg_dump writes `SELECT pg_catalog.set_config('search_path', '', false)`.
fn with_local_set_config(statement: &str) -> String {
    let tokens: Vec<_> = DIALECT.scan(statement).take(12).collect();
    match tokens.as_slice() {
        [.., function, _, _, _, _, _, is_local, _] if function.is("set_config") && is_local.is("false") => {
            format!("{}true{}", &statement[..is_local.start], &statement[is_local.end()..])
        }
        _ => statement.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_is_made_to_end_with_its_transaction() {
        for (written, sent) in [
            ("set work_mem = '1GB'", "SET LOCAL work_mem = '1GB'"),
            ("SET SESSION TIME ZONE 'UTC'", "SET LOCAL TIME ZONE 'UTC'"),
            ("SET SESSION AUTHORIZATION app", "SET LOCAL SESSION AUTHORIZATION app"),
            ("RESET role", "SET LOCAL role TO DEFAULT"),
            ("SELECT pg_catalog.set_config('a', '', false)", "SELECT pg_catalog.set_config('a', '', true)"),
            ("SET CONSTRAINTS ALL DEFERRED", "SET CONSTRAINTS ALL DEFERRED"),
            ("UPDATE t SET a = false", "UPDATE t SET a = false"),
        ] {
            assert_eq!(Pooler::new(&[]).localised(written), sent);
        }
    }
}
