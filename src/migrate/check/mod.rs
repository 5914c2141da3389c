//! Checks of migrations that change nothing in the app's database.

pub(super) mod against;
pub mod compare;
pub mod diff;
pub mod lint;
mod reach;
pub mod scratch_run;
pub mod verify;
