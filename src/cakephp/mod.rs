//! The CakePHP framework: its versions, finding and booting an app, and reading the app's settings,
//! plugins and models.

mod app;
mod boot;
pub mod dsn;
pub mod models;
mod runtime;
mod version;

pub use app::CakeApp;
pub use boot::Booted;
pub use runtime::{AppPhp, Plugin, Runtime};
pub use version::Version;
