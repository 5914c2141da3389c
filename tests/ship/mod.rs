//! What holds for the product as a whole: its help, its files, its limits and its promises.

mod doctor;
mod files;
mod fuzzed;
pub mod help;
mod limits;
mod promises;
mod schemas;
