//! What all commands share.

mod connections;
mod errors;
mod inflect;
mod many;
mod rooms;
mod schema;
mod values;
