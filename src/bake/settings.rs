//! The choice of target and folder, by the command line and `cake.yml`.

use std::path::PathBuf;

use super::Target;
use super::targets::{php, rust};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::config::Config;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TargetName {
    Rust,
    CakePhp5,
    CakePhp4,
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
    pub const ALL: [(&str, Self); 4] = [
        ("rust", Self::Rust),
        ("cakephp5", Self::CakePhp5),
        ("cakephp4", Self::CakePhp4),
        ("cakephp2", Self::CakePhp2),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|(_, target)| *target == self).map_or("", |(name, _)| name)
    }

    /// The folders of `templates/` that hold its built-in templates.
    pub(super) fn template_folders(self) -> &'static [&'static str] {
        match self {
            Self::Rust => &["rust"],
            Self::CakePhp5 | Self::CakePhp4 => &["cakephp", "cakephp5"],
            Self::CakePhp2 => &["cakephp", "cakephp2"],
        }
    }

    pub(super) fn target(self) -> Box<dyn Target> {
        match self {
            Self::Rust => Box::new(rust::Rust),
            Self::CakePhp5 => Box::new(php::CAKEPHP5),
            Self::CakePhp4 => Box::new(php::CAKEPHP4),
            Self::CakePhp2 => Box::new(php::CAKEPHP2),
        }
    }
}

impl Settings {
    /// `target` and `out` come from the command line, and override `cake.yml`.
    pub fn read(config: &Config, target: Option<TargetName>, out: Option<PathBuf>) -> Result<Self> {
        let file = config.sections.bake.get()?.clone().unwrap_or_default();
        let written = file.target.map(|name| name.choice("target", &TargetName::ALL)).transpose()?;
        let target = target.or(written).map_or_else(|| by_app(config), Ok)?;
        // The `out` in `cake.yml` applies only to the target that is named there.
        let written_out = file.out.filter(|_| written.is_none_or(|written| written == target));
        Ok(Self { target, out: out.or(written_out), keep: file.keep })
    }
}

fn by_app(config: &Config) -> Result<TargetName> {
    match config.cakephp.as_ref().map(|app| app.version.major) {
        None => Ok(TargetName::Rust),
        Some(5) => Ok(TargetName::CakePhp5),
        Some(4) => Ok(TargetName::CakePhp4),
        Some(2) => Ok(TargetName::CakePhp2),
        Some(major) => Err(Diagnostic::input(format!("this is a CakePHP {major} app, which bake has no target for"))
            .hint("choose one with --target rust, cakephp5, cakephp4 or cakephp2")),
    }
}
