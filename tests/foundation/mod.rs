//! What all commands share.

mod connections;
mod encodings;
mod errors;
mod inflect;
mod many;
mod output;
mod rooms;
mod schema;
mod terminal;
mod time_limit;
mod unlinked;
mod values;
