//! Carries out a plan, in one transaction.

use std::collections::HashSet;

use super::plan::SeedPlan;
use super::table_rows::TableRows;
use super::{history, insert, order, orphans, replace};
use crate::base::diagnostic::{Fault, Result};
use crate::db::Db;
use crate::db::batch::{BatchOutcome, SafeBatch};
use crate::sql::Sql;
use crate::sql::locking::BatchScope;

impl SeedPlan<'_> {
    pub fn run(&self, db: &mut Db) -> Result<()> {
        if self.history.is_empty() && self.outcomes.iter().all(|outcome| outcome.added + outcome.deleted == 0) {
            return Ok(());
        }
        if let Some(setting) = db.dialect().store_exactly() {
            db.execute(setting)?;
        }
        let irreversible: Vec<&TableRows> =
            self.tables(&self.groups.concat()).filter(|fixture| !fixture.table.transactional).collect();
        irreversible
            .iter()
            .try_for_each(|fixture| insert::try_on_copy(db, fixture, self.request.stop))
            .map_err(|error| error.note("nothing was changed"))?;
        let lacks_history = !self.history.is_empty() && !history::exists(db, self.fixtures.schema);
        let creates_inside = db.dialect().rolls_back_ddl();
        if lacks_history && !creates_inside {
            history::TABLE.create(db).map_err(|error| error.note("nothing was changed"))?;
        }
        let remember = |db: &mut Db| {
            if lacks_history && creates_inside {
                history::TABLE.create(db)?;
            }
            self.history
                .iter()
                .try_for_each(|(at, entries)| history::write(db, self.fixtures.tables[*at].name, entries))
        };
        // A history entry whose row is missing does no harm, but a row with no entry may be added twice.
        if !irreversible.is_empty() {
            db.transaction(remember)?;
        }
        let scope = BatchScope::Plain { rolls_back: irreversible.is_empty() };
        let batch = SafeBatch::start(db, self.request.stop, None).map_err(|error| error.note("nothing was changed"))?;
        let loaded = batch.attempt(db, &scope, |db| {
            if self.request.replace {
                // The app may have added rows while we waited for confirmation.
                db.before_writes(|db| replace::check(db, &self.fixtures, self.request.graph, &self.groups.concat()))?;
                self.groups.iter().rev().try_for_each(|group| self.empty(db, group))?;
            }
            self.groups.iter().try_for_each(|group| self.load(db, group))?;
            if irreversible.is_empty() {
                remember(db)?;
            }
            self.request.stop.check()
        });
        match loaded {
            BatchOutcome::Committed(()) => Ok(()),
            BatchOutcome::RolledBack(error) => Err(error.note("nothing was changed")),
            BatchOutcome::InDoubt(error) if error.fault() == Some(Fault::ConnectionLost) => {
                Err(error.note("the rows may not have been stored").hint("run the command again"))
            }
            BatchOutcome::InDoubt(error) => {
                let names = irreversible.iter().map(|fixture| fixture.name).collect::<Vec<_>>().join(", ");
                Err(error.note(format!("changes to {names} cannot be rolled back; running this again completes them")))
            }
        }
    }

    fn tables<'s>(&'s self, tables: &[usize]) -> impl Iterator<Item = &'s TableRows<'s>> + use<'s> {
        tables.iter().map(|at| &self.fixtures.tables[*at]).collect::<Vec<_>>().into_iter()
    }

    fn empty(&self, db: &mut Db, group: &[usize]) -> Result<()> {
        let dialect = db.dialect();
        let deletes = self
            .tables(group)
            .map(|fixture| dialect.sql("DELETE FROM ").append(&dialect.own_rows(fixture.table, self.fixtures.schema)));
        let deletes: Vec<Sql> = deletes.collect();
        let each = |db: &mut Db| deletes.iter().try_for_each(|delete| db.execute(delete).map(drop));
        self.request.stop.check()?;
        match order::has_fk_cycle(&self.fixtures, group).then(|| dialect.as_one_statement(&deletes)) {
            None => each(db),
            Some(Some(all)) => db.execute(&all).map(drop),
            Some(None) => db.without_keys_in_transaction(each),
        }
    }

    fn load(&self, db: &mut Db, group: &[usize]) -> Result<()> {
        let members: Vec<&TableRows> =
            self.tables(group).filter(|fixture| fixture.lacking().next().is_some()).collect();
        let dialect = db.dialect();
        let each =
            |db: &mut Db| members.iter().try_for_each(|fixture| insert::in_batches(db, fixture, self.request.stop));
        if members.is_empty() || !order::has_fk_cycle(&self.fixtures, group) {
            each(db)?;
        } else if dialect.enforce_keys(false).is_none() {
            insert::at_once(db, &members)?;
        } else {
            let before = orphans::find(db, &members)?.into_iter().collect::<HashSet<_>>();
            db.without_keys_in_transaction(each)?;
            if let Some(orphan) = orphans::find(db, &members)?.into_iter().find(|orphan| !before.contains(orphan)) {
                return Err(orphan.error(&members));
            }
        }
        for (table, column) in
            members.iter().flat_map(|fixture| fixture.table.columns.iter().map(|column| (&fixture.table.name, column)))
        {
            if let Some(query) = dialect.find_sequence(table, column)
                && let Some(sequence) = db.value(&query)?.as_str()
            {
                db.execute(&dialect.advance_sequence(sequence, table, column))?;
            }
        }
        Ok(())
    }
}
