//! Rebuilds and checks slugs, undoes runs, and keeps old URLs working.
//!
//! A rebuild reads a whole table into an [`inventory`], decides every slug in memory ([`assign`],
//! [`tree`]), and only then writes, in batches ([`write`]) that each carry their [`record`].

mod assign;
mod check;
mod collation;
mod entry;
mod form;
mod hash;
mod inventory;
pub mod links;
mod plan;
mod rebuild;
mod record;
pub mod redirects;
mod settings;
mod shared_urls;
mod side_effects;
mod sources;
mod store;
mod target;
mod tree;
mod undo;
mod url;
mod write;

use chrono::{DateTime, Utc};
use serde::Serialize;

use crate::base::diagnostic::Diagnostic;
use crate::base::stop::Stop;
use crate::sql::encoding;

pub use check::{Router, check};
pub use entry::Entry;
pub use plan::RebuildRequest;
pub use rebuild::{Rebuilt, rebuild, validate};
pub use record::{ChangeRecord, RunSummary};
pub use settings::entries;
pub use shared_urls::PlannedUrls;
pub use undo::{Undone, choose_run, undo};
pub use write::finish_open_batches;

/// What every command that writes needs.
pub struct SlugJob<'a> {
    pub record: ChangeRecord,
    pub dry_run: bool,
    pub planned_urls: PlannedUrls,
    /// Someone sees the progress, so it is worth counting the rows first.
    pub is_watched: bool,
    /// The rows in one transaction.
    pub batch_size: usize,
    pub now: DateTime<Utc>,
    pub stop: &'a Stop,
    pub tell: &'a dyn Fn(Event),
}

pub enum Event<'a> {
    /// The table, the rows read so far, and the total.
    Read(&'a str, u64, u64),
    /// The table, the changes written so far, and the total.
    Written(&'a str, u64, u64),
    Warning(Diagnostic),
}

/// Something that is wrong with one row.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub kind: &'static str,
    pub table: String,
    pub id: String,
    pub slug: Option<String>,
    pub message: String,
}

/// One value that a dry run would change.
#[derive(Clone, Debug, Serialize)]
pub struct Difference {
    pub id: String,
    pub column: String,
    pub old: Option<String>,
    pub new: Option<String>,
}
