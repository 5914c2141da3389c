//! The keys under `routes`.

use crate::config::shape::Shape::{self, Keys};

pub(super) const SHAPE: Shape = Keys(&[]);
