//! Migrations and seeds of Phinx and of the `cakephp/migrations` plugin.

mod actions;
mod adapter;
mod column;
mod keys;
mod query;
mod runner;
mod seeds;
mod table;
mod types;

use std::collections::HashMap;

use super::program::{Done, Handle, Session};
use crate::base::diagnostic::{Diagnostic, Place};
use crate::cakephp::AppPhp;
use crate::migrate::Direction;
use crate::php::Object;
use actions::Batch;

pub(super) use adapter::{adapter_call, connection_settings, migration_call};
pub(super) use query::{Query, conditions_call, query_call};
pub(super) use runner::Runner;
pub(super) use seeds::seeder_call;
pub(super) use table::{PendingTable, table_call};
pub(super) use types::constant;

#[derive(Default)]
pub(super) struct State {
    pub runner: Option<Runner>,
    /// The runner's class that the file extends.
    base: String,
    /// While a `change()` is being reversed, what it has asked for.
    recorded: Option<Vec<Batch>>,
    /// Whether a table exists, as far as the file's own actions since its last raw SQL tell.
    tables: HashMap<String, bool>,
    /// The seeds that are running, outermost first.
    seeding: Vec<String>,
}

impl State {
    /// Phinx would run raw SQL again, not reversed, in a rollback.
    pub fn note_raw_sql(&mut self, place: &Place) -> Done<()> {
        self.tables.clear();
        self.recorded.as_ref().map_or(Ok(()), |_| Err(irreversible("raw SQL or a write to rows", place).into()))
    }
}

fn irreversible(what: &str, place: &Place) -> Diagnostic {
    Diagnostic::input(format!("the `change()` of {} cannot be reversed: it holds {what}", place.file()))
        .at(place.clone())
        .hint("write `up()` and `down()` in its place")
}

impl Session<'_> {
    fn runner(&self) -> Done<&Runner> {
        Ok(self.phinx.runner.as_ref().ok_or_else(|| Diagnostic::input("this class is not a Phinx migration"))?)
    }

    /// Gives a migration or a seed what the runner gives it.
    fn start(&mut self, php: &mut AppPhp, object: &Object) -> Done<()> {
        for (name, handle) in [("adapter", Handle::Adapter), ("output", Handle::Output), ("io", Handle::Output)] {
            let value = self.object(php, name, handle);
            php.set_property(object, name, value);
        }
        self.invoke(php, object, "init", Vec::new()).map(drop)
    }

    fn should_execute(&mut self, php: &mut AppPhp, object: &Object, place: &Place) -> Done<bool> {
        let Some(answer) = self.invoke(php, object, "shouldExecute", Vec::new())? else { return Ok(true) };
        let why = "cake does not read a `shouldExecute()` that asks the database";
        Ok(Self::if_answered(answer.truth().map_err(Into::into))?
            .ok_or_else(|| crate::php::Unknown::new(why, place.clone()))?)
    }
}

pub(super) fn migrate(session: &mut Session, php: &mut AppPhp, object: &Object, base: &str, place: &Place) -> Done<()> {
    let runner = Runner::of(&session.program.app)?;
    (session.phinx.runner, session.phinx.base) = (Some(runner.clone()), base.to_owned());
    session.outcome.warnings.extend(runner.assumption.clone());
    if base.ends_with("Seed") {
        return seeds::run(session, php, object, place);
    }
    session.start(php, object)?;
    let is_up = session.direction == Direction::Up;
    if is_up && !session.should_execute(php, object, place)? {
        session.outcome.is_skipped = true;
        return Ok(());
    }
    if let Some(answer) = session.invoke(php, object, "useTransactions", Vec::new())?.filter(|_| runner.is_builtin) {
        session.outcome.is_stepwise = !answer.truth()?;
    }
    let has_change = php.declares_method(session, &object.class, "change");
    session.phinx.recorded = (has_change && !is_up).then(Vec::new);
    let method = match (has_change, is_up) {
        (true, _) => "change",
        (false, true) => "up",
        (false, false) => "down",
    };
    if session.invoke(php, object, method, Vec::new())?.is_none() {
        let message = format!("{} has no `{method}()`, so only its row in the history changes", place.file());
        session.warn(Diagnostic::input(message).at(place.clone()));
    }
    table::check_all_saved(session, &runner)?;
    for batch in session.phinx.recorded.take().unwrap_or_default().into_iter().rev() {
        batch.inverse()?.send(session)?;
    }
    Ok(())
}
