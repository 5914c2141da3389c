//! The bounds that make every evaluation end. They are counts, so a slow machine gives the same answer.

use super::eval::Flow;
use super::{Framework, Php, Value};
use crate::base::diagnostic::{Diagnostic, Result};

pub(super) const MAX_FILE_BYTES: usize = 4 << 20;
/// The deepest nesting of code in a file, and of arrays in arrays.
pub(super) const MAX_NESTING: usize = 100;
/// The greatest [`Value::weight`]: an array of this many values, or 4 MiB of text.
pub(super) const MAX_WEIGHT: usize = 1 << 18;
const MAX_STEPS: usize = 1_000_000;
/// The greatest combined depth of calls, includes, blocks and expressions.
const MAX_DEPTH: usize = 250;

impl<F: Framework> Php<F> {
    /// Fails if a limit was hit. Nothing that was evaluated may then be used.
    pub fn finish(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Resets the step count and clears a limit that was hit, for a separate piece of work.
    pub fn reset_limits(&mut self) {
        (self.steps, self.failure, self.flow) = (0, None, Flow::Onward);
    }

    /// For work that grows with data which the host supplies.
    pub fn reset_steps(&mut self) {
        self.steps = 0;
    }

    /// Ends the evaluation.
    pub fn fail(&mut self, error: Diagnostic) {
        self.failure.get_or_insert(error);
    }

    fn exceed(&mut self, what: String, hint: &str) {
        if self.failure.is_none() {
            self.fail(Diagnostic::input(format!("stopped reading the app's PHP: {what}")).at(self.here()).hint(hint));
        }
    }

    /// Counts work towards the limit of steps.
    pub fn charge(&mut self, steps: usize) {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > MAX_STEPS {
            self.exceed(format!("it takes more than {MAX_STEPS} steps"), "look for a loop that never ends");
        }
    }

    /// Call before going one level down, and lower `depth` after.
    pub(super) fn descend(&mut self) {
        self.depth += 1;
        self.charge(1);
        if self.depth > MAX_DEPTH {
            let what = format!("its calls and blocks are nested more than {MAX_DEPTH} deep");
            self.exceed(what, "look for a function that calls itself without end");
        }
    }

    pub(super) fn check_size(&mut self, value: &Value) {
        if value.depth() > MAX_NESTING {
            self.exceed(format!("a value is nested more than {MAX_NESTING} deep"), "look for a loop that never ends");
        }
        self.check_weight(value.weight());
    }

    /// Whether a value of this weight may be built.
    pub(super) fn check_weight(&mut self, weight: usize) -> bool {
        if weight > MAX_WEIGHT {
            self.exceed("a string or array grows too large".to_owned(), "look for a loop that never ends");
        }
        weight <= MAX_WEIGHT
    }
}
