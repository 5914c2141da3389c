//! Finds out whether the statement that a killed run had sent took effect.

use std::time::Duration;

use crate::db::Db;
use crate::diagnostic::{Diagnostic, Result};
use crate::dialect::ddl::Witness;
use crate::migrate::history::{Running, digest};
use crate::migrate::tracker::Batch;
use crate::migrate::unit::Unit;
use crate::migrate::{Direction, History};
use crate::schema::Table;
use crate::stop::Stop;

/// An index whose concurrent build did not end.
const INVALID: &str = "invalid";

pub(super) fn running(db: &mut Db, unit: &Unit, batch: &Batch) -> Result<Running> {
    // Values may be secrets, and the names alone tell which statement it was.
    let tokens = batch.statements.first().map(|sql| db.dialect().tokens(sql)).unwrap_or_default();
    let words = tokens.iter().take_while(|token| token.kind != crate::dialect::lexer::TokenKind::String).take(12);
    let excerpt = words.map(|token| token.text).collect::<Vec<_>>().join(" ");
    Ok(Running {
        digest: unit.digest.clone(),
        step: unit.step,
        excerpt,
        witness: batch.witness.clone(),
        before: if batch.is_creation { String::new() } else { look(db, &batch.witness)? },
        is_group: batch.statements.len() > 1,
    })
}

fn look(db: &mut Db, witness: &Witness) -> Result<String> {
    Ok(match witness {
        Witness::Table(name) => db.shown_definition(name)?.map(|definition| digest(&definition)).unwrap_or_default(),
        Witness::Index(name) => match db.value(&db.dialect().index_is_valid(name))?.as_i64() {
            Some(0) => INVALID.to_owned(),
            Some(_) => "valid".to_owned(),
            None => String::new(),
        },
        Witness::Rows | Witness::Repeatable | Witness::Nothing => String::new(),
    })
}

/// Sends a statement outside a transaction. A failed concurrent build leaves an index that slows
/// writes and blocks the next try, so that goes.
pub(super) fn send(db: &mut Db, sql: &str, witness: &Witness) -> Result<()> {
    let clear = |db: &mut Db| match witness {
        Witness::Index(name) if look(db, witness)? == INVALID && !db.dialect().mentions(sql, "drop") => {
            db.execute(&db.dialect().drop_invalid_index(name)).map(drop)
        }
        _ => Ok(()),
    };
    clear(db)?;
    db.execute(sql).map(drop).inspect_err(|_| drop(clear(db)))
}

/// Settles each unit that is recorded as running: by its witness, or by the user's word that it
/// `ran`. Gives how many there were. Only the history in memory changes.
pub fn settle(db: &mut Db, history: &mut History, ran: Option<bool>, stop: &Stop) -> Result<usize> {
    let mut settled = 0;
    for (version, mut record) in history.records.clone() {
        let Some(progress) = &mut record.progress else { continue };
        let Some(running) = progress.running.take() else { continue };
        let ran = took_effect(db, &running, stop)?.or(ran).ok_or_else(|| {
            Diagnostic::failed(format!(
                "migration {version} {} was interrupted in step {}, and it is in doubt whether `{} …` took effect",
                record.name, running.step, running.excerpt
            ))
            .note("this run changed nothing")
            .hint("look in the database; then run `cake migrate settle done` if it took effect, or `cake migrate settle not-done` if not, and run this again")
        })?;
        if ran {
            (progress.done, progress.digest) = (progress.done + 1, running.digest);
        }
        let (is_untouched, direction) = (progress.done == 0 && progress.undoing.is_none(), progress.direction);
        if is_untouched {
            record.progress = None;
        }
        history.set(version, Some(record).filter(|_| !is_untouched || direction == Direction::Down));
        settled += 1;
    }
    Ok(settled)
}

fn took_effect(db: &mut Db, running: &Running, stop: &Stop) -> Result<Option<bool>> {
    // The server goes on with a build after its client is gone.
    while matches!(running.witness, Witness::Index(_)) && db.count(db.dialect().count_orphaned_builds())? > 0 {
        stop.sleep(Duration::from_millis(100));
        stop.check()?;
    }
    Ok(match &running.witness {
        Witness::Table(_) | Witness::Index(_) => {
            Some(look(db, &running.witness)?).map(|now| now != running.before && now != INVALID)
        }
        Witness::Repeatable => Some(false),
        Witness::Nothing => None,
        Witness::Rows => {
            let (schema, dialect) = (db.schema()?, db.dialect());
            // Only an INSERT is sure to write no table but the one in its first words.
            let is_plain = |table: &Table| {
                dialect.mentions(&running.excerpt, "insert")
                    && dialect.mentions(&running.excerpt, &table.name)
                    && table.triggers.is_empty()
            };
            let mut unsafe_tables = schema.tables.iter().filter(|table| !table.transactional).peekable();
            let was_rolled_back = unsafe_tables.peek().is_none()
                || (!running.is_group
                    && !unsafe_tables.any(|table| dialect.mentions(&running.excerpt, &table.name))
                    && schema.tables.iter().any(is_plain));
            was_rolled_back.then_some(false)
        }
    })
}
