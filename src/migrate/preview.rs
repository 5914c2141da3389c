//! The SQL of a plan, as a script that the engine's own client can run.

use super::operation::Operation;
use super::rehearsal::{ExpectedSchema, Knowledge, rehearse};
use super::run::failure;
use super::schema_cache::SchemaCache;
use super::step::{self, Step, StepKind};
use super::unknowns::Unknowns;
use super::{Direction, History, MigrateOptions, MigrationJob, own_tables};
use crate::base::diagnostic::{Diagnostic, Kind, Result};
use crate::config::Connection;
use crate::db::{Db, IfMissing};
use crate::sql::Dialect;
use crate::sql::ddl::Effect;

#[derive(Default)]
pub struct Preview {
    /// What makes the history table.
    pub setup: Vec<String>,
    /// The statements of each job. One that starts with `--` is a comment.
    pub jobs: Vec<Vec<String>>,
    /// The first job with a step whose SQL is not known yet. Neither it nor a later one may be run as shown.
    pub incomplete_from: Option<usize>,
    pub warnings: Vec<Diagnostic>,
}

/// Changes nothing in the database; `history` ends as the run would leave it. It fails on a step
/// that cannot work, so it is also the check of a rollback.
pub fn preview(db: &mut Db, history: &mut History, jobs: &[MigrationJob], options: &MigrateOptions) -> Result<Preview> {
    let dialect = db.dialect();
    let mut preview =
        Preview { setup: [history.creation(dialect), history.changes(dialect)].concat(), ..Preview::default() };
    history.saved();
    let copy = dialect.rebuilds_tables().then(|| empty_copy(db)).transpose()?;
    let mut dry_run = DryRun { cache: SchemaCache::read(db)?, copy, unknowns: Unknowns::new(dialect) };
    own_tables::protect(db, jobs)?;
    for step in jobs.iter().flat_map(|job| &job.steps[job.done..]) {
        let StepKind::Operation(operation) = &step.kind else { continue };
        // A later step may alter the table under its new name.
        let name = if let Operation::RenameTable { from, .. } = &**operation {
            Some(from.as_str())
        } else {
            operation.restates()
        };
        dry_run.cache.read_shown_columns(db, name)?;
    }
    let has_live_jobs = jobs.iter().any(|job| job.evaluation.is_live);
    let mut expected = has_live_jobs.then(|| ExpectedSchema::new(dry_run.cache.schema.clone(), dialect));
    for job in jobs {
        let (rehearsed, gap) = known_steps(job, expected.as_mut(), db, options)?;
        let steps = rehearsed.as_deref().unwrap_or(&job.steps[job.done..]);
        if let Some(expected) = &mut expected {
            steps.iter().filter(|_| rehearsed.is_none()).for_each(|step| expected.pass(step));
            expected.is_unknown |= gap.is_some();
        }
        let guard =
            dialect.rebuild_guard().filter(|_| !job.is_stepwise && steps.iter().any(|step| step.needs_guard(dialect)));
        let mut script = Vec::from_iter(guard.as_ref().map(|guard| guard.before.to_owned()));
        script.extend(dialect.begin_migration(options.lock_timeout, false).into_iter().filter(|_| !job.is_stepwise));
        for step in steps {
            let statements =
                dry_run.step(step, job.direction == Direction::Up, &mut preview.warnings).map_err(|error| {
                    failure(job, step, error).with_kind(Kind::Input).note("this was a dry run, and nothing was changed")
                })?;
            let statements = statements.map(|sql| if job.is_stepwise { as_one(sql, step, dialect) } else { sql });
            script.extend(statements.unwrap_or_else(|| {
                let remark =
                    format!("step {} depends on what raw SQL does before it, so its SQL is not known yet", step.number);
                let warning = Diagnostic::input(&remark).at(step.place.clone());
                preview.warnings.push(warning.hint("apply the raw SQL first, then ask again"));
                preview.incomplete_from.get_or_insert(preview.jobs.len());
                vec![format!("-- MISSING: {remark}")]
            }));
        }
        if let Some(gap) = gap {
            script.push(format!("-- MISSING: {}", gap.message().replace(char::is_control, " ")));
            preview.warnings.push(gap);
            preview.incomplete_from.get_or_insert(preview.jobs.len());
            dry_run.unknowns.skip_anything();
            dry_run.copy = None;
        }
        if steps.iter().any(|step| step.settings(dialect).next().is_some()) {
            let restorer = dialect.session_restorer().map(|query| db.value(query)).transpose()?;
            script.extend(restorer.map(|sql| sql.to_string()));
        }
        history.set(&job.file.id, job.finished(&options.now));
        script.extend(history.changes(dialect));
        history.saved();
        script.extend((!job.is_stepwise).then(|| "COMMIT".to_owned()));
        script.extend(guard.map(|guard| guard.after.to_owned()));
        preview.jobs.push(script);
    }
    Ok(preview)
}

/// The steps of a live job as far as they can be known now, and why a PHP migration's are not all.
fn known_steps(
    job: &MigrationJob,
    expected: Option<&mut ExpectedSchema>,
    db: &Db,
    options: &MigrateOptions,
) -> Result<(Option<Vec<Step>>, Option<Diagnostic>)> {
    let (Some(program), true, Some(expected)) = (&job.file.program, job.evaluation.is_live, expected) else {
        return Ok((None, job.evaluation.refusal.clone()));
    };
    let gap =
        |why: &str| Diagnostic::input(format!("{why}, so the rest of the SQL of {} is not known yet", job.file.shown));
    if job.evaluation.resumed.is_some() {
        return Ok((Some(Vec::new()), Some(gap("it stopped halfway"))));
    }
    let target = (db.dialect(), db.settings().prefix.as_str());
    let mut rehearsal = rehearse(program, job.direction, target, Knowledge::Schema(expected, options.seconds()))?;
    let unanswered = rehearsal.unanswered.map(|(place, known)| {
        rehearsal.steps.truncate(known);
        gap("only the real run can answer this question").at(place)
    });
    let steps = if job.is_stepwise { step::join_tied(rehearsal.steps) } else { rehearsal.steps };
    Ok((Some(steps), unanswered.or(rehearsal.outcome.refusal)))
}

/// A step's statements, in the transaction and the guard that a run would give them.
fn as_one(mut statements: Vec<String>, step: &Step, dialect: Dialect) -> Vec<String> {
    let is_rows = matches!(step.kind, StepKind::Sql { effect: Effect::Rows, .. });
    if statements.len() > 1 && (is_rows || (dialect.rolls_back_ddl() && !step.runs_alone(dialect))) {
        statements.insert(0, dialect.begin().to_owned());
        statements.push("COMMIT".to_owned());
    }
    if let Some(guard) = dialect.rebuild_guard().filter(|_| step.needs_guard(dialect)) {
        statements.insert(0, guard.before.to_owned());
        statements.push(guard.after.to_owned());
    }
    statements
}

struct DryRun {
    cache: SchemaCache,
    /// Where there is one, the steps are really run on it, and nothing is unknown.
    copy: Option<Db>,
    unknowns: Unknowns,
}

impl DryRun {
    /// The step's statements, if they can be known.
    fn step(&mut self, step: &Step, is_new: bool, warnings: &mut Vec<Diagnostic>) -> Result<Option<Vec<String>>> {
        let Self { cache, copy, unknowns } = self;
        let batch = match (copy, &step.kind) {
            (Some(copy), _) => {
                cache.refresh(copy, step)?;
                let batch = cache.advance(step)?.judged(is_new)?;
                batch.statements.iter().try_for_each(|sql| run_on_copy(copy, step, sql))?;
                Some(batch)
            }
            (None, StepKind::Sql { .. }) => {
                unknowns.skip(step);
                Some(cache.advance(step)?)
            }
            (None, StepKind::Operation(operation)) if unknowns.outdates(operation, &cache.schema.prefix) => None,
            (None, StepKind::Operation(operation)) => {
                let is_uncertain = unknowns.may_affect(operation, &cache.schema);
                let is_drop = matches!(**operation, Operation::DropTables(_));
                match cache.advance(step).and_then(|batch| batch.judged(is_new)) {
                    // Dropping a table that the cache lacks sends nothing, though raw SQL may have made it.
                    Ok(batch) if is_uncertain && is_drop && !batch.warnings.is_empty() => None,
                    Err(_) if is_uncertain => None,
                    batch => Some(batch?),
                }
            }
        };
        let Some(batch) = batch else {
            unknowns.skip(step);
            return Ok(None);
        };
        warnings.extend(batch.warnings);
        Ok(Some(batch.statements))
    }
}

fn run_on_copy(copy: &mut Db, step: &Step, sql: &str) -> Result<()> {
    let dialect = copy.dialect();
    match &step.kind {
        StepKind::Operation(_) => copy.execute(sql).map(drop),
        // ATTACH would create a file. Other statements may fail here only because the copy has no rows, so the error is
        // left to the real run.
        StepKind::Sql { .. } if dialect.statement_effect(sql) == Effect::Other && !dialect.mentions(sql, "attach") => {
            copy.execute(sql).map(drop).or(Ok(()))
        }
        StepKind::Sql { .. } => Ok(()),
    }
}

/// The schema with no rows, in memory. A rebuild's SQL is made from stored definitions, which only
/// the engine can tell.
fn empty_copy(db: &mut Db) -> Result<Db> {
    let mut settings = db.settings().clone();
    Connection::IN_MEMORY.clone_into(&mut settings.database);
    let mut copy = Db::connect(&settings, IfMissing::Pretend, None)?;
    copy.dialect().rebuild_guard().map(|guard| copy.execute(guard.before)).transpose()?;
    let schema = db.schema()?;
    let indexes = schema.tables.iter().flat_map(|table| &table.indexes).filter_map(|index| index.definition.clone());
    let views =
        schema.views.iter().map(|view| db.sql("CREATE VIEW ").name(&view.name).push(" AS ").push(&view.query).text());
    let triggers = schema.tables.iter().flat_map(|table| &table.triggers).map(|trigger| trigger.definition.clone());
    for sql in
        schema.tables.iter().filter_map(|table| table.definition.clone()).chain(indexes).chain(views).chain(triggers)
    {
        // An object that needs the app's own function or collation is left out.
        let _ = copy.execute(&sql);
    }
    Ok(copy)
}
