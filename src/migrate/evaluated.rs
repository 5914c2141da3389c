//! The job of a PHP migration. A file that queries nothing has fixed steps, like any other. One that queries the
//! database or the clock (a "live" job) is evaluated again as it runs.

use std::rc::Rc;

use serde_json::Value as Json;

use super::history::Progress;
use super::plan::resume_point;
use super::rehearsal::{Knowledge, Rehearsal, rehearse, ways_on};
use super::source::program::Program;
use super::step::{self, Step};
use super::{Direction, MigrationFile, MigrationJob};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::sql::Dialect;

/// Whether a step may be sent. False leaves it out.
pub type StepFilter = Rc<dyn Fn(&Step) -> Result<bool>>;

/// A hash of a question, and its answer.
pub type Answer = (String, Json);

#[derive(Clone, Default)]
pub struct Evaluation {
    /// The job's steps are those of every path, and the real run finds out which apply.
    pub is_live: bool,
    /// The job may do more than those steps.
    pub is_incomplete: bool,
    pub is_skipped: bool,
    /// The run stops when it comes to this job.
    pub refusal: Option<Diagnostic>,
    /// How far an earlier run of a live job came.
    pub resumed: Option<Progress>,
    pub filter: Option<StepFilter>,
    /// While a live job runs: more steps may follow, and these are the answers that led to them.
    pub answers: Option<Vec<Answer>>,
}

impl<'a> MigrationJob<'a> {
    pub(super) fn evaluated(
        (file, program): (&'a MigrationFile, &Program),
        direction: Direction,
        progress: Option<&Progress>,
        (dialect, prefix): (Dialect, &str),
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<Self> {
        if progress.is_some_and(|progress| progress.direction != direction) {
            return Err(Diagnostic::input(format!(
                "{} stopped halfway, and cannot be rolled back from there",
                file.shown
            ))
            .hint(format!(
                "finish it with `cake migrate`; or undo it by hand, then run `cake migrate mark {} --pending{}`",
                file.id.version,
                file.id.plugin_flag()
            )));
        }
        let Rehearsal { mut steps, unanswered, outcome } =
            rehearse(program, direction, (dialect, prefix), Knowledge::Nothing)?;
        let refusal = outcome.refusal.map(|refusal| ways_on(refusal, file, direction));
        if let Some(refusal) = &refusal {
            if direction == Direction::Down {
                return Err(refusal.clone());
            }
            steps.clear();
        }
        for warning in outcome.warnings {
            let is_told = |told: &Diagnostic| told.place().is_none() && told.message() == warning.message();
            if !warnings.iter().any(is_told) {
                warnings.push(warning);
            }
        }
        if outcome.is_skipped {
            warnings.push(Diagnostic::input(format!("{} stays pending: its `shouldExecute()` is false", file.shown)));
        }
        let is_stepwise =
            !dialect.rolls_back_ddl() || outcome.is_stepwise || steps.iter().any(|step| step.runs_alone(dialect));
        let steps = if is_stepwise { step::join_tied(steps) } else { steps };
        let is_live = unanswered.is_some() && refusal.is_none();
        let fixed = progress.filter(|_| !is_live && refusal.is_none());
        let done = fixed.map_or(Ok(0), |progress| resume_point(file, &steps, progress))?;
        let evaluation = Evaluation {
            is_live,
            is_incomplete: outcome.is_incomplete,
            is_skipped: outcome.is_skipped,
            refusal,
            resumed: progress.filter(|_| is_live).cloned(),
            ..Evaluation::default()
        };
        Ok(Self { file, direction, steps, done, is_stepwise, undoing: None, evaluation })
    }
}
