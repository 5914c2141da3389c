//! Applies retention rules, and undoes them from an archive.
//!
//! A [`Rule`] is a selection (`select`) and an action (`action`). Its [`PrunePlan`] holds the tables and links
//! that its cascade reaches. Each batch takes some due rows (`roots`), finds their dependent rows (`walk`), and
//! turns that into statements (`steps`). A dry run (`dry_run`) counts what those match; a real run (`run`) sends them.

mod action;
mod age;
mod archive;
mod batch;
mod chains;
mod counts;
mod dates;
mod dry_run;
pub mod files;
mod guard;
pub mod init;
mod keep;
pub mod orphans;
mod orphans_of;
mod pace;
mod partitions;
mod plan;
mod report;
pub mod restore;
mod retention;
mod roots;
mod rule;
mod run;
mod schema_watch;
mod select;
mod steps;
pub mod stored;
pub mod subject;
mod triggers;
mod turns;
mod walk;

use crate::model::{counters, table_sql};

pub use action::ActionWords;
pub use dates::Unit;
pub use dry_run::dry_run;
pub use guard::Guard;
pub use plan::{Context, PrunePlan, check_rights, plan};
pub use report::{Branch, RuleReport};
pub use rule::{Cutoff, Decision, Rule, Setting};
pub use run::{RunOptions, recover, run};
pub use schema_watch::check_schema;

/// The name of the run lock.
pub const JOB: &str = "prune";
