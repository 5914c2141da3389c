//! `cake bake`.
