//! The keys under `slugs`.

use crate::config::shape::Shape::{self, Keys, Named, Value};

pub(super) const SHAPE: Shape = Named(&Keys(&[
    ("table", Value),
    ("key", Value),
    ("source", Value),
    ("column", Value),
    ("style", Value),
    ("locale", Value),
    ("separator", Value),
    ("case", Value),
    ("length", Value),
    ("reserved", Value),
    ("scope", Value),
    ("where", Value),
    ("tree", Keys(&[("parent", Value), ("path", Value)])),
    ("models", Named(&Keys(&[("table", Value), ("source", Value)]))),
    ("url", Value),
    ("redirects", Keys(&[("format", Value), ("file", Value)])),
    ("schedule", Value),
    // These two belong to the entry `redirects`, which serves all tables.
    ("format", Value),
    ("file", Value),
]));
