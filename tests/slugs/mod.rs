//! `cake slugs`.

mod styles;
