//! Lengths of time, dates as people write them, and time zones.

mod date;
mod duration;
mod zone;

pub use date::respell_date;
pub use duration::*;
pub use zone::*;
