//! YAML migrations, up and down.
//!
//! A file is read into operations that suit any engine (`source`). Each is resolved against a model
//! of the schema into one change (`resolve`), which the dialect turns into SQL and `run` sends.

mod check;
mod file_schema;
mod generate;
mod history;
mod losses;
mod operation;
mod plan;
mod preview;
mod resolve;
mod run;
mod schema_cache;
mod source;
mod step;
mod unknowns;

pub use check::compare::{Difference, Snapshot, differences};
pub use check::diff::{applied, expected};
pub use check::lint::{Finding, lint};
pub use check::scratch_run::Trial;
pub use check::verify::{Outcome, Verdict, verify};
pub use generate::{Generated, generate, prove};
pub use history::History;
pub use history::status::{State, Status};
pub use losses::losses;
pub use plan::{Direction, Job, Plan, Target};
pub use preview::preview;
pub use run::{Event, Options, Runner, settle};
pub use source::draft::{Draft, Label};
pub use source::folder::{File, Folder};
pub use source::yaml::scaffold::scaffold;
