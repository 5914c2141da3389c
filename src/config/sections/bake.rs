//! The keys under `bake`.

use crate::config::shape::Shape::{self, Keys, Value};

pub(super) const SHAPE: Shape = Keys(&[("target", Value), ("out", Value), ("keep", Value)]);
