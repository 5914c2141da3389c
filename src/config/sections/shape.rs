//! Checks every key of `cake.yml` when it is loaded, also in sections that the command will not read.

use crate::base::diagnostic::Result;
use crate::base::yaml::{Kind, Node};

pub enum Shape {
    /// Any value. The code that reads it validates it.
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

#[cfg(test)]
impl Shape {
    /// Fails unless the JSON Schemas in `schemas`, with their alternatives, have these keys at every depth.
    pub(super) fn assert_described<'a>(
        &self,
        mut schemas: Vec<&'a serde_json::Value>,
        root: &'a serde_json::Value,
        at: &str,
    ) {
        let mut all = Vec::new();
        while let Some(schema) = schemas.pop() {
            schemas.extend(schema["$ref"].as_str().map(|pointer| root.pointer(&pointer[1..]).unwrap()));
            schemas.extend(schema["anyOf"].as_array().into_iter().flatten().chain(schema.get("items")));
            all.push(schema);
        }
        let properties = all.iter().filter_map(|schema| schema["properties"].as_object()).flatten();
        match self {
            Self::Value => {}
            Self::Keys(keys) => {
                let described: std::collections::BTreeSet<_> =
                    properties.clone().map(|(key, _)| key.as_str()).collect();
                assert_eq!(described, keys.iter().map(|(key, _)| *key).collect(), "{at}");
                for (key, shape) in *keys {
                    let inside = properties.clone().filter(|(name, _)| name == key).map(|(_, schema)| schema);
                    shape.assert_described(inside.collect(), root, &format!("{at}/{key}"));
                }
            }
            Self::Named(shape) => {
                let others = all.iter().filter_map(|schema| schema.get("additionalProperties"));
                shape.assert_described(others.chain(properties.map(|(_, schema)| schema)).collect(), root, at);
            }
        }
    }
}
