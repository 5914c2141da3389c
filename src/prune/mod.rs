//! Deletes due rows with all that hangs on them, and puts them back from an archive.
//!
//! A [`Rule`] becomes a [`PrunePlan`]: the tables and links that its cascade reaches. Each batch then
//! takes some due rows (`roots`), finds what hangs on them (`walk`), and turns that into statements
//! (`steps`). A dry run (`dry_run`) counts what those statements match; a real run (`run`) sends them.

mod age;
mod archive;
mod batch;
mod counters;
mod counts;
mod dates;
mod dry_run;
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
mod steps;
mod table_sql;
mod walk;

pub use dates::Unit;
pub use dry_run::{check_guard, dry_run};
pub use plan::{Context, PrunePlan, check_rights, plan};
pub use report::{Branch, RuleReport};
pub use rule::{Cutoff, Decision, Rule, Setting};
pub use run::{RunOptions, recover, run};

/// The name of the run lock.
pub const JOB: &str = "prune";
