//! `routes.yml`, read and written. docs/routes.md describes the format.

mod read;
mod write;

pub use read::{read, target};
pub use write::write;

/// The newest version of the format. A file that gives none has the first.
const VERSION: u32 = 1;
