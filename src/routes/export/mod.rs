//! A table in another router's terms, and as a PHP file.

mod convert;
mod php;

pub use convert::convert;
pub use php::{left_out, php};
