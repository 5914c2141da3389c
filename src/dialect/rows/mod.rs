//! Statements that find, lock, delete and put back sets of rows.

mod batch;
mod dates;
mod matching;
mod write;

pub use batch::{LockedTable, ServerFacts};
pub use dates::Bound;
pub use matching::Key;
