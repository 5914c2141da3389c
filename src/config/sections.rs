//! The keys that `cake.yml` may hold. Each feature reads the values of its own section.

use super::shape::Shape::{self, Keys, Named, Value};

pub(super) const FILE: Shape = Keys(&[
    ("timezone", Value),
    ("connections", Named(&Keys(&[("url", Value), ("password", Value), ("prefix", Value)]))),
    ("paths", Keys(&[("migrations", Value), ("fixtures", Value), ("routes", Value)])),
    ("inflections", Keys(&[("irregular", Value), ("uncountable", Value)])),
    ("relations", Keys(&[("from", Value), ("to", Value), ("where", Value), ("counter_cache", Value)])),
    ("prune", PRUNE),
    ("slugs", SLUGS),
    ("routes", ROUTES),
    ("bake", BAKE),
]);

const PRUNE: Shape = Named(&Keys(&[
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

const SLUGS: Shape = Named(&Keys(&[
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

const ROUTES: Shape = Keys(&[(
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

const BAKE: Shape = Keys(&[("target", Value), ("out", Value), ("keep", Value)]);
