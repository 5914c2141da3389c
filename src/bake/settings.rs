//! The `bake:` section of cake.yml, and the choice of target.

use std::path::PathBuf;

use super::Target;
use super::targets::{php, rust};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::Version;
use crate::base::yaml::Node;
use crate::config::Config;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TargetName {
    Rust,
    CakePhp5,
    CakePhp2,
}

pub struct Settings {
    pub target: TargetName,
    /// Absolute. Without it the target chooses.
    pub out: Option<PathBuf>,
    /// Files and folders below `out` whose generated files the user has taken over.
    pub keep: Vec<PathBuf>,
}

impl TargetName {
    pub const ALL: [(&str, Self); 3] =
        [("rust", Self::Rust), ("cakephp5", Self::CakePhp5), ("cakephp2", Self::CakePhp2)];

    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|(_, target)| *target == self).map_or("", |(name, _)| name)
    }

    pub(super) fn target(self) -> Box<dyn Target> {
        match self {
            Self::Rust => Box::new(rust::Rust),
            Self::CakePhp5 => php::target(Version::Cake5),
            Self::CakePhp2 => php::target(Version::Cake2),
        }
    }
}

impl Settings {
    /// `target` and `out` come from the command line, and beat the file.
    pub fn read(config: &Config, target: Option<TargetName>, out: Option<PathBuf>) -> Result<Self> {
        let section = config.section("bake")?;
        let fields = section.as_ref().map(Node::keyed).transpose()?;
        let setting = |key: &str| fields.as_ref().and_then(|fields| fields.get(key));
        let written = setting("target").map(|node| node.choice("target", &TargetName::ALL)).transpose()?;
        let target = target.or(written).map_or_else(|| by_app(config), Ok)?;
        // The file's folder was meant for the file's target.
        let written_out = setting("out").filter(|_| written.is_none_or(|written| written == target));
        let written_out = written_out.map(Node::text).transpose()?.map(|path| config.root.join(path));
        let keep = setting("keep").map(Node::one_or_many).unwrap_or_default();
        Ok(Self {
            target,
            out: out.or(written_out),
            keep: keep.iter().map(|node| node.text().map(PathBuf::from)).collect::<Result<_>>()?,
        })
    }
}

fn by_app(config: &Config) -> Result<TargetName> {
    match config.cakephp.as_ref().map(|app| app.major) {
        None => Ok(TargetName::Rust),
        Some(5) => Ok(TargetName::CakePhp5),
        Some(2) => Ok(TargetName::CakePhp2),
        Some(major) => Err(Diagnostic::input(format!("this is a CakePHP {major} app, which bake has no target for"))
            .hint("choose one with --target rust, cakephp5 or cakephp2")),
    }
}
