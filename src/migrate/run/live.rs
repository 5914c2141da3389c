//! Runs a PHP migration whose steps depend on what it asks, sending them as it makes them.
//!
//! After a kill the database would answer differently, since the steps so far have changed it. So the answers are
//! recorded with the progress, and the next run is given the same ones until it reaches the same point.

use chrono::DateTime;
use serde_json::{Value as Json, json};

use super::{MigrateOptions, MigrationRunner, failure};
use crate::base::diagnostic::{Diagnostic, Place, Result};
use crate::db::Db;
use crate::migrate::MigrationJob;
use crate::migrate::evaluated::Evaluation;
use crate::migrate::history::digest;
use crate::migrate::operation::{Operation, PerEngine, Script, SpannedOperation};
use crate::migrate::plan::resume_point;
use crate::migrate::rehearsal::ways_on;
use crate::migrate::source::program::{Backend, Question};
use crate::migrate::step;
use crate::schema::Value;

/// In bytes. The progress is written with each step, to a column that holds 64 KB on MySQL.
const MOST_RECORDED: usize = 24_000;
/// The most values that one query may return. The evaluator holds no larger array.
const MOST_VALUES: usize = 100_000;

impl MigrateOptions {
    pub(in crate::migrate) fn seconds(&self) -> i64 {
        DateTime::parse_from_rfc3339(&self.now).map_or(0, |now| now.timestamp())
    }
}

pub(in crate::migrate) fn answer(db: &mut Db, question: &Question, options: &MigrateOptions) -> Result<Json> {
    Ok(match question {
        Question::Now => options.seconds().into(),
        Question::HasTable(name) => db.has_table(name)?.into(),
        Question::Table(name, read) => read(db.table(name)?.as_ref()),
        Question::Rows(sql) => {
            let (mut lines, mut values) = (Vec::new(), 0);
            db.each_named(sql, |row, names| {
                lines.extend(lines.is_empty().then(|| json!(names())));
                values += row.len();
                if values > MOST_VALUES {
                    return Err(Diagnostic::failed(format!("this query gives more than {MOST_VALUES} values"))
                        .hint("change the rows by one SQL statement, or run this file with the app's own console"));
                }
                lines.push(Json::Array(row.iter().map(to_json).collect::<Result<_>>()?));
                Ok(())
            })?;
            Json::Array(lines)
        }
    })
}

fn to_json(value: &Value) -> Result<Json> {
    Ok(match value {
        Value::Null => Json::Null,
        Value::Bool(flag) => json!(flag),
        Value::Int(number) => json!(number),
        Value::Float(number) if number.is_finite() => json!(number),
        other => json!(other.as_str().ok_or_else(|| {
            Diagnostic::failed("this query gives a value that is neither text nor a number")
                .hint("leave that column out, or run this file with the app's own console")
        })?),
    })
}

struct Live<'r, 'a, 'j> {
    runner: &'r mut MigrationRunner<'a>,
    /// With the steps so far.
    job: MigrationJob<'j>,
    /// How many of them an earlier run did.
    done: usize,
    asked: usize,
    recorded_bytes: usize,
}

impl Live<'_, '_, '_> {
    fn cannot_resume(&self, why: &str, place: &Place) -> Diagnostic {
        let (file, plugin) = (self.job.file, self.job.file.id.plugin_flag());
        Diagnostic::failed(format!("{} stopped halfway, and cannot be resumed: {why}", file.shown))
            .at(place.clone())
            .hint(format!(
                "set the database right by hand, then run `cake migrate mark {0}{plugin}` \
                 or `cake migrate mark {0} --pending{plugin}`",
                file.id.version
            ))
    }

    fn admits(&self, step: &step::Step) -> Result<bool> {
        self.job.evaluation.filter.as_ref().map_or(Ok(true), |admits| admits(step))
    }

    fn ask_database(&mut self, question: &Question, place: &Place) -> Result<Json> {
        let dialect = self.runner.db.dialect();
        if let Question::Rows(sql) = question {
            let has_sent = self.done == 0 || self.job.steps.len() > self.done;
            if !has_sent && dialect.reads_session(sql) {
                return Err(self.cannot_resume("this asks for a value that was lost with the connection", place));
            }
            let operation = Operation::Query(PerEngine::all(vec![Script { text: (*sql).to_owned(), place: None }]));
            for step in step::steps(&[SpannedOperation { operation, place: place.clone() }], dialect, &mut Vec::new())?
            {
                if !self.admits(&step)? {
                    return Ok(json!([]));
                }
            }
        }
        answer(self.runner.db, question, self.runner.options)
            .map_err(|error| error.context(format!("a query of {} failed", self.job.file.shown)).at(place.clone()))
    }
}

impl Backend for Live<'_, '_, '_> {
    fn send(&mut self, operations: &[SpannedOperation]) -> Result<()> {
        let steps = step::following(self.job.steps.last(), operations, self.runner.db.dialect(), &mut Vec::new())?;
        for step in if self.job.is_stepwise { step::join_tied(steps) } else { steps } {
            if !self.admits(&step)? {
                continue;
            }
            crate::migrate::own_tables::protect_from(self.runner.db, &step)?;
            self.job.steps.push(step);
            let (job, at) = (&self.job, self.job.steps.len() - 1);
            if at >= self.done && job.is_stepwise {
                self.runner.next_step(job, at)?;
            } else if at >= self.done {
                self.runner.options.stop.check()?;
                self.runner.send(&job.steps[at], None).map_err(|error| failure(job, &job.steps[at], error))?;
            } else if let Some(progress) = job.evaluation.resumed.as_ref().filter(|_| at + 1 == self.done) {
                resume_point(job.file, &job.steps, progress)?;
                self.runner.replay_settings(job, self.done)?;
            }
        }
        Ok(())
    }

    fn answer(&mut self, question: &Question, place: &Place) -> Result<Option<Json>> {
        self.runner.options.stop.check()?;
        let mut key = digest(match question {
            Question::HasTable(text) | Question::Table(text, _) | Question::Rows(text) => text,
            Question::Now => "",
        });
        key.truncate(8);
        let answer = match self.job.evaluation.resumed.as_ref().filter(|_| self.job.steps.len() < self.done) {
            Some(progress) => match progress.answers.get(self.asked) {
                Some((known, answer)) if *known == key => answer.clone(),
                Some(_) => return Err(self.cannot_resume("this question has changed since", place)),
                None => return Err(self.cannot_resume("what the database answered here was not recorded", place)),
            },
            None => self.ask_database(question, place)?,
        };
        self.asked += 1;
        if self.job.is_stepwise && self.recorded_bytes <= MOST_RECORDED {
            self.recorded_bytes += key.len() + 6 + answer.to_string().len();
            let answers = self.job.evaluation.answers.get_or_insert_default();
            match self.recorded_bytes <= MOST_RECORDED {
                true => answers.push((key, answer.clone())),
                // The next run cannot resume from an incomplete list, and every step would rewrite it.
                false => answers.clear(),
            }
        }
        Ok(Some(answer))
    }
}

impl MigrationRunner<'_> {
    /// Sends all the steps of a live job. The caller records it as finished.
    pub(super) fn evaluate(&mut self, job: &MigrationJob) -> Result<()> {
        let Some(program) = &job.file.program else { return Ok(()) };
        let (dialect, prefix) = (self.db.dialect(), self.db.settings().prefix.clone());
        let evaluation = Evaluation { is_live: false, answers: Some(Vec::new()), ..job.evaluation.clone() };
        let done = evaluation.resumed.as_ref().map_or(0, |progress| progress.done);
        let open = MigrationJob { steps: Vec::new(), evaluation, ..*job };
        let mut live = Live { runner: self, job: open, done, asked: 0, recorded_bytes: 0 };
        let outcome = program.evaluate(job.direction, (dialect, &prefix), &mut live)?;
        if let Some(refusal) = outcome.refusal {
            let has_run = job.is_stepwise && !live.job.steps.is_empty();
            let refusal = ways_on(refusal, job.file, job.direction);
            return Err(if has_run { refusal.note("its first steps have run, and stay done") } else { refusal });
        }
        job.evaluation
            .resumed
            .iter()
            .try_for_each(|progress| resume_point(job.file, &live.job.steps, progress).map(drop))
    }
}
