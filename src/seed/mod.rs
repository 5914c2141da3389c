//! `cake seed`: loads the rows of fixture files that the database lacks, and dumps tables as such files.
//!
//! `gather` and `draft` turn the files into `Fixtures`. `existing` finds the rows that are
//! there already, `fill` gives the others their values, and `load` inserts them.

mod draft;
mod dump;
mod existing;
mod fill;
mod gather;
mod history;
mod insert;
mod labels;
mod load;
mod order;
mod orphans;
mod packed;
mod plan;
mod replace;
mod row_hash;
mod row_place;
mod table_rows;

use std::path::PathBuf;

use crate::base::diagnostic::Result;
use crate::config::Config;
use crate::fixtures::Typing;
use crate::sql::Dialect;

pub use dump::{Dump, DumpAction, DumpRequest, Dumped, Follow, dump};
pub use plan::{SeedCounts, SeedPlan, SeedRequest};

/// `paths.fixtures`, else the first of the usual folders that exists, else `fixtures/`.
pub fn folder(config: &Config) -> Result<PathBuf> {
    if let Some(path) = config.sections.paths.fixtures.get()?.clone() {
        return Ok(path.value);
    }
    let own = config.root.join("fixtures");
    let settings = config.cakephp.as_ref().map_or_else(|| config.root.join("config"), |app| app.config_folder.clone());
    let usual = [own.clone(), settings.join("fixtures"), settings.join("data")];
    Ok(usual.into_iter().find(|folder| folder.exists()).unwrap_or(own))
}

fn typing(dialect: Dialect) -> Typing {
    if dialect.types_each_value() { Typing::ByValue } else { Typing::ByColumn }
}
