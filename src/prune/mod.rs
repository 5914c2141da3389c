//! Deletes due rows with all that hangs on them, and puts them back from an archive.
//!
//! A [`Rule`] becomes a [`Plan`]: the tables and links that its cascade reaches. Each batch then
//! takes some due rows (`roots`), finds what hangs on them (`walk`), and turns that into statements
//! (`steps`). A dry run (`survey`) counts what those statements match; a real run (`run`) sends them.

mod age;
mod archive;
mod batch;
mod counters;
mod dates;
pub mod init;
mod keep;
pub mod orphans;
mod pace;
mod plan;
mod report;
pub mod restore;
mod roots;
mod rule;
mod run;
mod source;
mod steps;
mod survey;
mod tally;
mod walk;

pub use dates::Unit;
pub use plan::{Context, Plan, check_rights, plan};
pub use report::{Branch, Report};
pub use rule::{Cutoff, Decision, Rule, Setting};
pub use run::{Options, recover, run};
pub use survey::{check_guard, survey};

/// The name of the run lock.
pub const JOB: &str = "prune";
