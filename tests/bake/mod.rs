//! `cake bake`.

mod again;
mod agreement;
mod baked;
mod browser;
mod command;
mod compiled;
mod http;
mod php;
