//! `cake bake`.

mod access;
mod again;
mod agreement;
mod baked;
mod browser;
mod command;
mod compiled;
mod http;
mod php;
mod seeded;
mod upgrade;
