//! What all commands share.

mod inflect;
mod schema;
mod values;
