//! The `bake:` section.

use std::path::PathBuf;

use super::shape::Shape::{self, Keys, Value};
use super::{Variables, names};
use crate::base::diagnostic::{Result, Spanned};
use crate::base::yaml::Node;

pub(super) const KEYS: Shape = Keys(&[("target", Value), ("out", Value), ("keep", Value)]);

#[derive(Clone, Debug, Default)]
pub struct BakeSettings {
    /// Bake knows which targets there are.
    pub target: Option<Spanned<String>>,
    /// Absolute.
    pub out: Option<PathBuf>,
    /// Files and folders below `out` whose generated files the user has taken over.
    pub keep: Vec<PathBuf>,
}

pub(super) fn read(node: &Node, variables: &Variables) -> Result<BakeSettings> {
    let fields = node.keyed()?;
    Ok(BakeSettings {
        target: fields.read("target", Node::spanned)?,
        out: fields.read("out", |node| variables.path(node))?,
        keep: fields.read("keep", names)?.into_iter().flatten().map(|path| path.value.into()).collect(),
    })
}
