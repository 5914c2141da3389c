//! Statements that compare text as a column does, and rewrite it in many rows at once.

mod assign;
mod batch;
mod collation;
mod packed;

pub use assign::Assignment;
pub use batch::Fence;
pub use collation::Likeness;
pub use packed::unpack;
