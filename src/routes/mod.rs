//! Finds an app's routes, in `routes.yml`, in PHP or in its database; lints and exports them.

pub mod actions;
pub mod compare;
pub mod export;
pub mod lint;
pub mod listing;
mod load;
mod php;
pub mod rows;

pub use load::{Loaded, Options, load};
pub use php::{Code, Reached};
