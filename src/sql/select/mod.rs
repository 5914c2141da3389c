//! Conditions and queries that find rows.

mod dates;
mod matching;
mod orphans;

pub use dates::Bound;
pub use matching::Key;
