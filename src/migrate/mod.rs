//! YAML migrations, up and down.
//!
//! A file is read into operations that suit any engine (`format`). Each is resolved against a model
//! of the schema into one change (`resolve`), which the dialect turns into SQL and `run` sends.

mod adopt;
mod folder;
mod format;
mod history;
mod inverse;
mod losses;
mod operation;
mod plan;
mod preview;
mod resolve;
mod run;
mod status;
mod tracker;
mod unit;
mod unknowns;

pub use folder::{File, Folder};
pub use history::History;
pub use losses::losses;
pub use plan::{Direction, Job, Plan, Target};
pub use preview::preview;
pub use run::{Event, Options, Runner, settle};
pub use status::{State, Status};
