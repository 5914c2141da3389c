//! Carries out a plan, in one transaction.

use std::collections::HashSet;

use super::book::Sheet;
use super::plan::Plan;
use super::{insert, ledger, order, orphans, replace};
use crate::base::diagnostic::{Fault, Result};
use crate::db::Db;
use crate::db::batch::{BatchOutcome, SafeBatch};
use crate::sql::Sql;
use crate::sql::locking::BatchScope;

impl Plan<'_> {
    pub fn run(&self, db: &mut Db) -> Result<()> {
        if self.ledger.is_empty() && self.outcomes.iter().all(|outcome| outcome.added + outcome.deleted == 0) {
            return Ok(());
        }
        if let Some(setting) = db.dialect().store_exactly() {
            db.execute(setting)?;
        }
        let lasting: Vec<&Sheet> =
            self.sheets(&self.groups.concat()).filter(|sheet| !sheet.table.transactional).collect();
        lasting
            .iter()
            .try_for_each(|sheet| insert::rehearse(db, sheet, self.request.stop))
            .map_err(|error| error.note("nothing was changed"))?;
        let lacks_ledger = !self.ledger.is_empty() && !ledger::exists(db, self.book.schema);
        let creates_inside = db.dialect().rolls_back_ddl();
        if lacks_ledger && !creates_inside {
            ledger::TABLE.create(db).map_err(|error| error.note("nothing was changed"))?;
        }
        let remember = |db: &mut Db| {
            if lacks_ledger && creates_inside {
                ledger::TABLE.create(db)?;
            }
            self.ledger.iter().try_for_each(|(at, entries)| ledger::write(db, self.book.sheets[*at].name, entries))
        };
        // An entry whose row is missing does no harm, but a row that outlives its entry may be added twice.
        if !lasting.is_empty() {
            db.transaction(remember)?;
        }
        let scope = BatchScope::Plain { rolls_back: lasting.is_empty() };
        let batch = SafeBatch::start(db, self.request.stop, None).map_err(|error| error.note("nothing was changed"))?;
        let loaded = batch.attempt(db, &scope, |db| {
            if self.request.replace {
                // The app may have added rows while the question was open.
                db.before_writes(|db| replace::check(db, &self.book, self.request.graph, &self.groups.concat()))?;
                self.groups.iter().rev().try_for_each(|group| self.empty(db, group))?;
            }
            self.groups.iter().try_for_each(|group| self.load(db, group))?;
            if lasting.is_empty() {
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
                let names = lasting.iter().map(|sheet| sheet.name).collect::<Vec<_>>().join(", ");
                Err(error.note(format!("changes to {names} cannot be rolled back; running this again completes them")))
            }
        }
    }

    fn sheets<'s>(&'s self, tables: &[usize]) -> impl Iterator<Item = &'s Sheet<'s>> + use<'s> {
        tables.iter().map(|at| &self.book.sheets[*at]).collect::<Vec<_>>().into_iter()
    }

    fn empty(&self, db: &mut Db, group: &[usize]) -> Result<()> {
        let dialect = db.dialect();
        let deletes = self
            .sheets(group)
            .map(|sheet| dialect.sql("DELETE FROM ").append(&dialect.own_rows(sheet.table, self.book.schema)));
        let deletes: Vec<Sql> = deletes.collect();
        let each = |db: &mut Db| deletes.iter().try_for_each(|delete| db.execute(delete).map(drop));
        self.request.stop.check()?;
        match order::has_fk_cycle(&self.book, group).then(|| dialect.as_one_statement(&deletes)) {
            None => each(db),
            Some(Some(all)) => db.execute(&all).map(drop),
            Some(None) => db.without_keys_in_transaction(each),
        }
    }

    fn load(&self, db: &mut Db, group: &[usize]) -> Result<()> {
        let sheets: Vec<&Sheet> = self.sheets(group).filter(|sheet| sheet.new_rows().next().is_some()).collect();
        let dialect = db.dialect();
        let each = |db: &mut Db| sheets.iter().try_for_each(|sheet| insert::in_batches(db, sheet, self.request.stop));
        if sheets.is_empty() || !order::has_fk_cycle(&self.book, group) {
            each(db)?;
        } else if dialect.enforce_keys(false).is_none() {
            insert::at_once(db, &sheets)?;
        } else {
            let before = orphans::find(db, &sheets)?.into_iter().collect::<HashSet<_>>();
            db.without_keys_in_transaction(each)?;
            if let Some(orphan) = orphans::find(db, &sheets)?.into_iter().find(|orphan| !before.contains(orphan)) {
                return Err(orphan.error(&sheets));
            }
        }
        for (table, column) in
            sheets.iter().flat_map(|sheet| sheet.table.columns.iter().map(|column| (&sheet.table.name, column)))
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
