//! The CakePHP framework: its versions, finding and booting an app, and reading the app's settings,
//! plugins, models and controllers.

mod app;
mod boot;
pub mod dsn;
pub mod models;
mod runtime;

pub use app::CakeApp;
pub use boot::Booted;
pub use runtime::{Layout, Plugin};
