//! Migrations, up and down.
//!
//! A file is read into operations that suit any engine (`source`). Each is resolved against a model
//! of the schema into one change (`resolve`), which the dialect turns into SQL and `run` sends.

mod check;
mod convert;
mod evaluated;
mod file_schema;
mod generate;
mod history;
mod losses;
mod operation;
mod own_tables;
mod plan;
mod preview;
mod rehearsal;
mod resolve;
mod run;
mod schema_cache;
mod seeds;
mod series;
mod source;
mod step;
mod unknowns;

pub use check::against::schema_file;
pub use check::compare::{Difference, Snapshot, differences};
pub use check::diff::applied;
pub use check::lint::{LintFinding, lint};
pub use check::scratch_run::ScratchRun;
pub use check::verify::{Verified, VerifyOutcome, verify};
pub use convert::{Conversion, Converted, convert};
pub use generate::{Generated, baseline, generate, prove};
pub use history::History;
pub use history::status::{MigrationState, MigrationStatus};
pub use losses::losses;
pub use plan::{Direction, MigrateTarget, MigrationJob, MigrationPlan};
pub use preview::preview;
pub use run::{MigrateEvent, MigrateOptions, MigrationRunner, settle};
pub use seeds::PhpSeed;
pub use series::{Series, SeriesChoice};
pub use source::draft::{Draft, DraftName};
pub use source::yaml::scaffold::scaffold;
pub use source::{MigrationId, file::MigrationFile, folder::MigrationFolder};
