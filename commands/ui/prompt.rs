//! Questions. None is ever asked without a terminal.

use std::io::{self, IsTerminal};

use cake_console::base::diagnostic::{Diagnostic, Kind, Result};
use dialoguer::Confirm;
use dialoguer::console::Term;

use super::Ui;

/// What a step that destroys data does when there is no terminal to ask on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Unattended {
    /// The step runs with no question: giving the command counts as confirmation.
    Proceeds,
    NeedsYes,
}

impl Ui {
    /// Whether there is a person to ask, who has not already said `--yes`.
    pub fn can_ask(&self) -> bool {
        !self.flags.yes && io::stdin().is_terminal() && io::stderr().is_terminal()
    }

    /// Fails unless the user confirms. `action` completes "This will …".
    pub fn confirm(&self, action: &str, unattended: Unattended) -> Result<()> {
        self.show_warnings(true);
        let refused = |message: String| Diagnostic::input(message).note("nothing was changed");
        if self.can_ask() {
            let question =
                Confirm::new().with_prompt(format!("{}This will {action}. Go on?", self.label)).default(false);
            let agreed = self.ask(|| question.wait_for_newline(true).interact())?;
            return if agreed { Ok(()) } else { Err(refused("cancelled".to_owned())) };
        }
        if self.flags.yes || unattended == Unattended::Proceeds {
            return Ok(());
        }
        Err(refused(format!("this would {action}, and there is no terminal to ask on"))
            .hint("add --yes to go ahead, or --dry-run to see the plan"))
    }

    /// Runs a dialoguer prompt, and leaves the terminal as it was if Ctrl-C ends it. Check
    /// [`Ui::can_ask`] first.
    pub fn ask<T>(&self, prompt: impl FnOnce() -> dialoguer::Result<T>) -> Result<T> {
        self.show_warnings(true);
        let stop = self.stop();
        let answer = self.bars.suspend(prompt).map_err(|dialoguer::Error::IO(error)| {
            let _ = Term::stderr().show_cursor().and_then(|()| Term::stderr().write_line(""));
            match error.kind() {
                io::ErrorKind::Interrupted => Diagnostic::new(Kind::Stopped(stop.signal().unwrap_or(2)), "cancelled"),
                _ => Diagnostic::failed(format!("cannot read the answer: {error}")),
            }
        })?;
        stop.check().map(|()| answer)
    }
}
