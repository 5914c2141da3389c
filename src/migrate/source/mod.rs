//! Migration files, and a reader for each format.

pub mod draft;
pub mod folder;
pub mod yaml;
