//! What must be baked beside what was asked for, so that the crate always compiles.

use std::collections::HashSet;

use crate::bake::model::Entity;
use crate::bake::{BakeJob, Part};

pub(super) struct Selection<'a> {
    job: &'a BakeJob<'a>,
    /// The tables that have a model: all that have any part, and all that those are linked to.
    models: HashSet<&'a str>,
    has_tests: bool,
}

impl<'a> Selection<'a> {
    pub fn new(job: &'a BakeJob<'a>) -> Self {
        let model = job.model;
        let stated = |entity: &Entity, part| job.wants(entity, part) || job.baked_before(entity, part);
        let asked = model.entities.iter().filter(|entity| Part::ALL.iter().any(|part| stated(entity, *part)));
        let mut waiting: Vec<&Entity> =
            asked.chain(model.login.as_ref().and_then(|login| model.entity(&login.table))).collect();
        let mut models = HashSet::new();
        while let Some(entity) = waiting.pop() {
            if models.insert(entity.table.as_str()) {
                waiting.extend(
                    entity.belongs_to.iter().chain(entity.children()).filter_map(|link| model.entity(&link.table)),
                );
            }
        }
        Self { job, models, has_tests: model.entities.iter().any(|entity| stated(entity, Part::Test)) }
    }

    /// The entities that have this part once the run is over.
    pub fn having(&self, part: Part) -> Vec<&'a Entity> {
        self.job.model.entities.iter().filter(|entity| self.has(entity, part)).collect()
    }

    /// Whether this run writes it. Models refer to each other, so they are always written.
    pub fn writes(&self, entity: &Entity, part: Part) -> bool {
        self.has(entity, part) && (self.job.wants(entity, part) || !self.job.baked_before(entity, part))
    }

    fn has(&self, entity: &Entity, part: Part) -> bool {
        let stated = || self.job.wants(entity, part) || self.job.baked_before(entity, part);
        match part {
            Part::Model => self.models.contains(entity.table.as_str()),
            Part::Controller => stated() || self.has(entity, Part::Test),
            Part::Template => stated() || self.has(entity, Part::Controller),
            Part::Fixture => !entity.is_view && (stated() || self.has_tests && self.has(entity, Part::Model)),
            Part::Test => stated(),
        }
    }
}
