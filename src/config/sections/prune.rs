//! The keys under `prune`.

use crate::config::shape::Shape::{self, Keys, Named, Value};

pub(super) const SHAPE: Shape = Named(&Keys(&[
    ("table", Value),
    ("column", Value),
    ("older_than", Value),
    ("unit", Value),
    ("where", Value),
    ("keep", Keys(&[("newest", Value), ("per", Value)])),
    ("dependents", Value),
    ("max_rows", Value),
    ("max_percent", Value),
    ("archive", Value),
    ("schedule", Value),
]));
