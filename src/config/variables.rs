//! The variables that `cake.yml` may name.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::OnceLock;

use super::{Env, is_present};
use crate::base::diagnostic::{Result, Spanned};
use crate::base::yaml::{Kind, Node};
use crate::base::{dotenv, expand, files};

/// The environment, and behind it `.env` in the app root, which is read when it is first needed.
pub(super) struct Variables {
    pub env: Env,
    root: PathBuf,
    dotenv: OnceLock<Result<BTreeMap<String, Spanned<String>>>>,
}

impl Variables {
    pub fn new(env: Env, root: PathBuf) -> Self {
        Self { env, root, dotenv: OnceLock::new() }
    }

    pub fn get(&self, name: &str) -> Result<Option<String>> {
        match self.env.get(name) {
            Some(value) => Ok(Some(value.clone())),
            None => Ok(self.in_dotenv(name)?.map(|found| found.value)),
        }
    }

    pub fn in_dotenv(&self, name: &str) -> Result<Option<Spanned<String>>> {
        let read = || match self.root.join(".env") {
            // A folder named `.env` is a Python virtual environment.
            path if !is_present(&path) || path.is_dir() => Ok(BTreeMap::new()),
            path => dotenv::parse(&files::read(&path, &self.root)?.confidential(), &self.env),
        };
        Ok(self.dotenv.get_or_init(read).as_ref().map_err(Clone::clone)?.get(name).cloned())
    }

    /// Reads `node`, if there is one, with its variables expanded.
    pub fn read<T>(&self, node: Option<&Node>, read: impl FnOnce(&Node) -> Result<T>) -> Result<Option<T>> {
        node.map(|node| read(&self.expand(node)?)).transpose()
    }

    /// A path from the app root, made absolute.
    pub fn path(&self, node: &Node) -> Result<PathBuf> {
        Ok(self.root.join(node.text()?))
    }

    pub fn expand(&self, node: &Node) -> Result<Node> {
        expand::node(node, &|name| self.get(name))
    }
}

/// The variables that `node` names.
pub(super) fn names_in(node: &Node) -> Vec<String> {
    let name = |rest: &str| rest.chars().take_while(|c| c.is_ascii_alphanumeric() || *c == '_').collect();
    match &node.kind {
        Kind::Null => Vec::new(),
        Kind::Scalar { text, .. } => text.split("${").skip(1).map(name).collect(),
        Kind::List(items) => items.iter().flat_map(names_in).collect(),
        Kind::Map(entries) => entries.iter().flat_map(|entry| names_in(&entry.value)).collect(),
    }
}
