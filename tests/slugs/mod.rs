//! `cake slugs`.
