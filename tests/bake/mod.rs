//! `cake bake`.

mod php;
