//! Finds an app's routes, in `routes.yml`, in PHP or in its database; lints and exports them.

pub mod listing;
mod load;

pub use load::{Options, load};
