//! Statements that insert and update rows.

mod assign;
mod load;
mod rows;

pub use assign::Assignment;
pub use load::Cycles;
