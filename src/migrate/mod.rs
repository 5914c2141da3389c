//! YAML migrations, up and down.
//!
//! A file is read into operations that suit any engine (`format`). Each is resolved against a model
//! of the schema into one change (`resolve`), which the dialect turns into SQL and `run` sends.

mod adopt;
mod compare;
mod diff;
mod draft;
mod folder;
mod format;
mod generate;
mod history;
mod inverse;
mod lint;
mod losses;
mod operation;
mod plan;
mod preview;
mod resolve;
mod run;
mod scaffold;
mod status;
mod text;
mod tracker;
mod trial;
mod unit;
mod unknowns;
mod verify;

pub use compare::{Difference, Snapshot, differences};
pub use diff::{applied, expected};
pub use draft::{Draft, Label};
pub use folder::{File, Folder};
pub use generate::{Generated, generate, prove};
pub use history::History;
pub use lint::{Finding, lint};
pub use losses::losses;
pub use plan::{Direction, Job, Plan, Target};
pub use preview::preview;
pub use run::{Event, Options, Runner, settle};
pub use scaffold::scaffold;
pub use status::{State, Status};
pub use trial::Trial;
pub use verify::{Outcome, Verdict, verify};
