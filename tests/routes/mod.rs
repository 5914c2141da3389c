//! `cake routes`.
