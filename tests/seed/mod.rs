//! `cake seed`.
