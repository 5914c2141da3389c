//! The keys that `cake.yml` may hold. A feature's section has a file here, and the feature reads it.

mod bake;
mod prune;
mod routes;
mod slugs;

use super::shape::Shape::{self, Keys, Named, Value};

pub(super) const FILE: Shape = Keys(&[
    ("timezone", Value),
    ("connections", Named(&Keys(&[("url", Value), ("password", Value), ("prefix", Value)]))),
    ("paths", Keys(&[("migrations", Value), ("fixtures", Value), ("routes", Value)])),
    ("inflections", Keys(&[("irregular", Value), ("uncountable", Value)])),
    ("relations", Keys(&[("from", Value), ("to", Value), ("where", Value), ("counter_cache", Value)])),
    ("prune", prune::SHAPE),
    ("slugs", slugs::SHAPE),
    ("routes", routes::SHAPE),
    ("bake", bake::SHAPE),
]);
