//! The keys under `slugs`.

use crate::config::shape::Shape::{self, Keys, Named, Value};

pub(super) const SHAPE: Shape = Named(&Keys(&[
    ("source", Value),
    ("column", Value),
    ("style", Value),
    ("url", Value),
    ("scope", Value),
    ("tree", Keys(&[("parent", Value), ("path", Value)])),
]));
