//! Session settings, locks and transactions for work beside a running app.

mod schema_stamp;
mod scope;
mod session;
mod timeouts;

pub use scope::{BatchScope, LockedTable};
pub use timeouts::LockTimeouts;
