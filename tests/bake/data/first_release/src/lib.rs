//! The app. README.md says which files are yours, and which `cake bake` keeps up to date.

pub mod access;
pub mod controllers;
pub mod models;
pub mod routes;
pub mod site;
pub mod support;
