//! Checks every key of `cake.yml` when it is loaded, also in sections that the command will not read.

use crate::base::diagnostic::Result;
use crate::base::yaml::{Kind, Node};

pub enum Shape {
    /// Anything: its reader judges it.
    Value,
    /// A map with only these keys, or a list of such maps. A single value is left to its reader.
    Keys(&'static [(&'static str, Shape)]),
    /// A map from names that the user chooses.
    Named(&'static Shape),
}

impl Shape {
    pub(super) fn check(&self, node: &Node) -> Result<()> {
        match (self, &node.kind) {
            (Self::Value, _) | (Self::Keys(_), Kind::Null | Kind::Scalar { .. }) => Ok(()),
            (Self::Keys(_), Kind::List(items)) => items.iter().try_for_each(|item| self.check(item)),
            (Self::Keys(keys), Kind::Map(_)) => {
                let fields = node.fields(&keys.iter().map(|(key, _)| *key).collect::<Vec<_>>())?;
                keys.iter().try_for_each(|(key, shape)| fields.get(key).map_or(Ok(()), |value| shape.check(value)))
            }
            (Self::Named(shape), _) => node.entries()?.iter().try_for_each(|entry| shape.check(&entry.value)),
        }
    }
}
