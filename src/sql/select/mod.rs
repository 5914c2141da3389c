//! Conditions and queries that find rows.

mod dates;
mod matching;
mod orphans;
mod packed;

pub use dates::Bound;
pub use matching::Key;
pub use packed::unpack;
