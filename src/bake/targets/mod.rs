//! What a target is given, and what it gives back.

pub(super) mod php;
pub(super) mod rust;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::model::{Entity, Model, Naming};
use super::record::BakeRecord;
use super::{TargetName, Templates};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::RuleSet;
use crate::config::Config;
use crate::schema::Schema;
use crate::sql::Dialect;

/// A language and framework to write code for. [`TargetName`] says where its templates are.
pub trait Target: Naming {
    /// Whose plurals the framework expects, if it expects any.
    fn inflections(&self) -> Option<RuleSet> {
        None
    }

    /// Where files go when neither `--out` nor cake.yml says.
    fn default_out(&self, config: &Config) -> PathBuf;

    /// What the user should know of how this target treats the model.
    fn warnings(&self, _model: &Model) -> Vec<Diagnostic> {
        Vec::new()
    }

    /// Inspects the app that is already in `out`.
    fn survey(&self, model: &Model, out: &Path, config: &Config) -> Result<Survey>;

    /// Whether it writes among an app's own files, which `--check` must ignore.
    fn shares_its_folder(&self) -> bool {
        false
    }

    /// The files for whatever [`BakeJob::wants`].
    fn bake(&self, job: &BakeJob, templates: &mut Templates) -> Result<Vec<File>>;
}

pub struct Survey {
    /// The baked app will follow the model's access rules.
    pub enforces_access: bool,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Part {
    Model,
    Controller,
    Template,
    Fixture,
    Test,
}

pub struct BakeJob<'a> {
    pub model: &'a Model,
    pub schema: &'a Schema,
    pub config: &'a Config,
    pub dialect: Dialect,
    pub out: &'a Path,
    /// `--prefix` and `--plugin`, as they were typed.
    pub prefix: Option<&'a str>,
    pub plugin: Option<&'a str>,
    /// The connection's name: `default`, unless `--connection` gave another.
    pub connection: &'a str,
    /// See [`Survey`].
    pub(super) enforces_access: bool,
    pub(super) shares_its_folder: bool,
    pub(super) target: TargetName,
    pub(super) parts: &'a [Part],
    /// Real table names. None means all.
    pub(super) chosen: Vec<String>,
    pub(super) record: &'a BakeRecord,
}

#[derive(Clone, Debug)]
pub struct File {
    /// From the output folder, with `/` between its parts.
    pub path: String,
    pub text: String,
    pub owner: Owner,
    /// The real name of the table that the file is for, and which part it is. The file is removed when the table is
    /// dropped.
    pub of: Option<(String, Part)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// An edit to it is a conflict.
    Bake,
    /// A starting point: once edited it is kept, even under `--force`.
    User,
}

impl Part {
    pub const ALL: [Self; 5] = [Self::Model, Self::Controller, Self::Template, Self::Fixture, Self::Test];
}

impl BakeJob<'_> {
    /// Whether this run asks for that part of that entity.
    pub fn wants(&self, entity: &Entity, part: Part) -> bool {
        self.parts.contains(&part) && (self.chosen.is_empty() || self.chosen.contains(&entity.table))
    }

    /// Whether an earlier run wrote that part of that entity.
    pub fn baked_before(&self, entity: &Entity, part: Part) -> bool {
        let variant = self.variant();
        let mut entries = self.record.files.values();
        entries.any(|entry| {
            entry.part == Some(part) && entry.table.as_ref() == Some(&entity.table) && entry.variant == variant
        })
    }

    /// Whether it asks for every part of every table.
    pub(super) fn is_whole(&self) -> bool {
        self.chosen.is_empty() && Part::ALL.iter().all(|part| self.parts.contains(part))
    }

    /// Tells apart the sets of files that share an output folder.
    pub(super) fn variant(&self) -> String {
        let option =
            |name: &str, value: Option<&str>| value.map(|value| format!(" {name}={value}")).unwrap_or_default();
        format!("{}{}{}", self.target.name(), option("prefix", self.prefix), option("plugin", self.plugin))
    }
}

impl File {
    pub fn new(path: impl Into<String>, text: String) -> Self {
        Self { path: path.into(), text, owner: Owner::Bake, of: None }
    }

    pub fn of(self, entity: &Entity, part: Part) -> Self {
        Self { of: Some((entity.table.clone(), part)), ..self }
    }

    pub fn for_the_user(self) -> Self {
        Self { owner: Owner::User, ..self }
    }
}
