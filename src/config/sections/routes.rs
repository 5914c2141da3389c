//! The keys under `routes`.

use crate::config::shape::Shape::{self, Keys, Named, Value};

pub(super) const SHAPE: Shape = Keys(&[(
    "tables",
    Named(&Keys(&[
        ("table", Value),
        ("column", Value),
        ("url", Value),
        ("tree", Keys(&[("parent", Value), ("path", Value)])),
        ("to", Value),
        ("pass", Value),
        ("where", Value),
        ("first", Value),
    ])),
)]);
