//! Finds out whether the statement that a killed run had sent took effect.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::stop::Stop;
use crate::db::Db;
use crate::migrate::history::{SentStatement, digest};
use crate::migrate::schema_cache::StepSql;
use crate::migrate::step::Step;
use crate::migrate::{Direction, History};
use crate::schema::Schema;
use crate::sql::ddl::AppliedCheck;
use crate::sql::lexer::TokenKind;

/// An index whose concurrent build did not end.
const INVALID: &str = "invalid";

pub(super) fn running(db: &mut Db, step: &Step, batch: &StepSql) -> Result<SentStatement> {
    // Values may be secrets, and the names alone tell which statement it was.
    let tokens = batch.statements.first().map(|sql| db.dialect().tokens(sql)).unwrap_or_default();
    let words = tokens.iter().take_while(|token| token.kind != TokenKind::String).take(12);
    let excerpt = words.map(|token| token.text).collect::<Vec<_>>().join(" ");
    let dialect = db.dialect();
    let on_rows = batch.statements.iter().filter(|_| batch.applied_check == AppliedCheck::Rows);
    let names = on_rows.flat_map(|sql| dialect.tokens(sql)).filter(|token| {
        token.kind == TokenKind::QuotedName
            || (token.kind == TokenKind::Word && !token.text.starts_with("0x") && token.text.parse::<f64>().is_err())
    });
    Ok(SentStatement {
        digest: step.digest.clone(),
        step: step.number,
        excerpt,
        applied_check: batch.applied_check.clone(),
        before: if batch.is_creation { String::new() } else { observe(db, &batch.applied_check)? },
        names: names.map(|token| token.value().to_lowercase()).collect(),
    })
}

fn observe(db: &mut Db, applied_check: &AppliedCheck) -> Result<String> {
    Ok(match applied_check {
        AppliedCheck::Table(name) => {
            db.shown_definition(name)?.map(|definition| digest(&definition)).unwrap_or_default()
        }
        AppliedCheck::Index(name) => match db.value(&db.dialect().index_is_valid(name))?.as_i64() {
            Some(0) => INVALID.to_owned(),
            Some(_) => "valid".to_owned(),
            None => String::new(),
        },
        AppliedCheck::Rows | AppliedCheck::Repeatable | AppliedCheck::Nothing => String::new(),
    })
}

/// Sends a statement outside a transaction. A failed concurrent build leaves an index that slows writes and blocks the
/// next try, so that index is dropped.
pub(super) fn send(db: &mut Db, sql: &str, applied_check: &AppliedCheck) -> Result<()> {
    let clear = |db: &mut Db| match applied_check {
        AppliedCheck::Index(name) if observe(db, applied_check)? == INVALID && !db.dialect().mentions(sql, "drop") => {
            db.execute(&db.dialect().drop_invalid_index(name)).map(drop)
        }
        _ => Ok(()),
    };
    clear(db)?;
    db.execute(sql).map(drop).inspect_err(|_| drop(clear(db)))
}

/// Decides the outcome of each step that is recorded as running: by its applied check, or by the user's answer in
/// `ran`. Gives how many there were. Only the history in memory changes.
pub fn settle(db: &mut Db, history: &mut History, ran: Option<bool>, stop: &Stop) -> Result<usize> {
    let mut settled = 0;
    for (id, mut record) in history.records.clone() {
        let Some(progress) = &mut record.progress else { continue };
        let Some(running) = progress.running.take() else { continue };
        let ran = took_effect(db, &running, stop)?.or(ran).ok_or_else(|| {
            Diagnostic::failed(format!(
                "migration {id} {} was interrupted in step {}, and it is in doubt whether `{} …` took effect",
                record.name, running.step, running.excerpt
            ))
            .note("this run changed nothing")
            .hint(
                "look in the database; then run `cake migrate settle done` if it took effect, \
                 or `cake migrate settle not-done` if not, and run this again",
            )
        })?;
        if ran {
            (progress.done, progress.digest) = (progress.done + 1, running.digest);
        }
        let (is_untouched, direction) = (progress.done == 0 && progress.undoing.is_none(), progress.direction);
        if is_untouched {
            record.progress = None;
        }
        history.set(&id, Some(record).filter(|_| !is_untouched || direction == Direction::Down));
        settled += 1;
    }
    Ok(settled)
}

fn took_effect(db: &mut Db, running: &SentStatement, stop: &Stop) -> Result<Option<bool>> {
    // The server goes on with a build after its client is gone.
    while matches!(running.applied_check, AppliedCheck::Index(_)) && db.count(db.dialect().count_orphaned_builds())? > 0
    {
        stop.sleep(Duration::from_millis(100));
        stop.check()?;
    }
    Ok(match &running.applied_check {
        AppliedCheck::Table(_) | AppliedCheck::Index(_) => {
            Some(observe(db, &running.applied_check)?).map(|now| now != running.before && now != INVALID)
        }
        AppliedCheck::Repeatable => Some(false),
        AppliedCheck::Nothing => None,
        AppliedCheck::Rows => was_rolled_back(&db.schema()?, &running.names).then_some(false),
    })
}

/// Whether statements with these names can have written only to tables that have transactions.
fn was_rolled_back(schema: &Schema, names: &BTreeSet<String>) -> bool {
    let is_named = |name: &String| names.contains(&name.to_lowercase());
    let mut named = schema.tables.iter().filter(|table| is_named(&table.name));
    schema.tables.iter().all(|table| table.transactional)
        || (named.all(|table| table.transactional && table.triggers.is_empty())
            && !schema.views.iter().any(|view| is_named(&view.name)))
}
