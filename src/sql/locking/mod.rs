//! Session settings, locks and transactions for work beside a running app.

mod scope;
mod session;

pub use scope::BatchScope;
pub use session::{LockedTable, ServerFacts};
