//! Rows for fixtures and tests. They pass validation, differ wherever they can, and point at
//! parents that exist.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::{Association, Entity, Field, Format, Model, Role, Sample};
use crate::schema::ColumnType;
use crate::sql::Dialect;

/// Bounds chains of one-to-one links and of keys that are links, either of which may be a cycle.
const DEEPEST: usize = 6;

struct Sampler<'a> {
    model: &'a Model,
    dialect: Dialect,
    /// How many fixture rows each table has.
    counts: HashMap<&'a str, usize>,
}

pub(super) fn apply(model: &mut Model, dialect: Dialect) {
    let sampler = Sampler::new(model, dialect);
    let rows: Vec<Vec<Sample>> = model.entities.iter().map(|entity| sampler.rows(entity)).collect();
    model.load_order = load_order(model);
    for (entity, mut rows) in model.entities.iter_mut().zip(rows) {
        entity.fresh = rows.pop().unwrap_or_default();
        entity.samples = rows;
        if let Some(fresh) = remixed(entity) {
            entity.fresh = fresh;
        }
    }
}

/// A flag or a small enum in a unique key soon repeats. Taking a value from another row may then give a new
/// combination.
fn remixed(entity: &Entity) -> Option<Sample> {
    let is_part_of_a_link = |column: &String| {
        entity.belongs_to.iter().any(|link| link.foreign_key.len() > 1 && link.foreign_key.contains(column))
    };
    let columns = entity.clash(&entity.fresh)?.iter().filter(|column| !is_part_of_a_link(column));
    let mut mixes = columns.flat_map(|column| {
        entity.samples.iter().map(move |other| {
            let mut mix = entity.fresh.clone();
            mix.insert(column.clone(), other.get(column).cloned().flatten());
            mix
        })
    });
    mixes.find(|mix| entity.clash(mix).is_none())
}

fn load_order(model: &Model) -> Vec<String> {
    let mut waiting: Vec<&Entity> = model.entities.iter().filter(|entity| !entity.is_view).collect();
    let mut order: IndexSet<String> = IndexSet::new();
    while !waiting.is_empty() {
        let ready = |entity: &Entity, counts: fn(&Association) -> bool| {
            let mut parents = entity.belongs_to.iter().filter(|parent| counts(parent));
            parents.all(|parent| parent.table == entity.table || order.contains(&parent.table))
        };
        let next = (waiting.iter().position(|entity| ready(entity, |_| true)))
            .or_else(|| waiting.iter().position(|entity| ready(entity, |parent| parent.required)));
        order.insert(waiting.remove(next.unwrap_or(0)).table.clone());
    }
    Vec::from_iter(order)
}

/// Whether no two rows of `entity` may have the same parent.
fn is_exclusive(entity: &Entity, parent: &Association) -> bool {
    entity.unique.iter().any(|key| key.iter().all(|column| parent.foreign_key.contains(column)))
}

impl<'a> Sampler<'a> {
    /// A one-to-one child's fresh row needs a parent that no fixture row has taken.
    fn new(model: &'a Model, dialect: Dialect) -> Self {
        let mut counts: HashMap<&str, usize> = model.entities.iter().map(|entity| (entity.table.as_str(), 2)).collect();
        for _ in 0..DEEPEST {
            for entity in &model.entities {
                let exclusive = |parent: &&Association| parent.table != entity.table && is_exclusive(entity, parent);
                for parent in entity.belongs_to.iter().filter(exclusive) {
                    let needed = counts[entity.table.as_str()] + 1;
                    counts.entry(&parent.table).and_modify(|count| *count = needed.min(DEEPEST).max(*count));
                }
            }
        }
        Self { model, dialect, counts }
    }

    /// The fixture rows, and then the fresh one.
    fn rows(&self, entity: &Entity) -> Vec<Sample> {
        let row = |number| {
            let stored = entity.fields.iter().filter(|field| !entity.is_view && !is_generated(field));
            stored.map(|field| (field.column.clone(), self.value(entity, field, number, 0))).collect()
        };
        (1..=self.counts[entity.table.as_str()] + 1).map(row).collect()
    }

    fn value(&self, entity: &Entity, field: &Field, number: usize, depth: usize) -> Option<String> {
        let mut links = entity.belongs_to.iter().enumerate();
        let link = links.find(|(_, parent)| parent.foreign_key.contains(&field.column));
        match link.filter(|_| depth < DEEPEST) {
            Some((position, parent)) => {
                let number = self.parent_row(entity, parent, position, number)?;
                let other = self.model.entity(&parent.table)?;
                let at = parent.foreign_key.iter().position(|column| *column == field.column)?;
                self.value(other, other.field(parent.parent_key.get(at)?)?, number, depth + 1)
            }
            None if field.role == Role::Counter => Some(self.counted(entity, field, number).to_string()),
            None => own_value(entity, field, number, self.dialect),
        }
    }

    /// The parent's row that row `number` points at. Later rows mix rows 1 and 2, to make new pairs.
    fn parent_row(&self, entity: &Entity, parent: &Association, position: usize, number: usize) -> Option<usize> {
        let exclusive = is_exclusive(entity, parent);
        let rows = self.counts[parent.table.as_str()];
        if parent.table == entity.table && !parent.required {
            (number == 2 && entity.tree.is_none()).then_some(1)
        } else if exclusive && number > rows && !parent.required {
            None
        } else if exclusive || number <= 2 {
            Some(number.min(rows))
        } else {
            Some(1 + (number + position + 1) % 2)
        }
    }

    /// How many fixture rows a counter of row `number` counts. A condition is taken to be met.
    fn counted(&self, entity: &Entity, counter: &Field, number: usize) -> usize {
        let counts_here = |link: &&Association| link.counters.iter().any(|found| found.column == counter.column);
        let Some(end) = entity.children().find(counts_here) else { return 0 };
        let Some(child) = self.model.entity(&end.table) else { return 0 };
        let mut links = child.belongs_to.iter().enumerate();
        let link = links.find(|(_, link)| link.table == entity.table && link.foreign_key == end.foreign_key);
        link.map_or(0, |(position, link)| {
            let rows = 1..=self.counts[child.table.as_str()];
            rows.filter(|row| self.parent_row(child, link, position, *row) == Some(number)).count()
        })
    }
}

/// A `tsvector` is filled by a trigger, which a test database lacks, so it gets a sample.
fn is_generated(field: &Field) -> bool {
    field.role == Role::Computed && field.native != "tsvector"
}

fn own_value(entity: &Entity, field: &Field, number: usize, dialect: Dialect) -> Option<String> {
    let fitted = |text: String| match field.max_length {
        Some(most) if text.chars().count() > most as usize => number.to_string(),
        _ => text,
    };
    let is_left = entity.tree.as_ref().is_some_and(|tree| tree.left == field.column);
    Some(match (&field.kind, field.role, field.format) {
        (_, Role::TreeBound, _) => (2 * number - usize::from(is_left)).to_string(),
        (_, _, Some(Format::Uuid)) => format!("00000000-0000-4000-8000-{number:012}"),
        (_, _, Some(Format::Email)) if field.max_length.is_some_and(|most| most < 17) => format!("{number}@a.test"),
        (_, _, Some(Format::Email)) => format!("user{number}@example.com"),
        (_, _, Some(Format::Phone)) => fitted(format!("555010{number}")),
        (_, Role::Password | Role::Secret, _) if field.kind.is_text() => fitted(format!("open-sesame-{number}")),
        (_, Role::Slug | Role::Path, _) => fitted(format!("{}-{number}", entity.names.singular.replace('_', "-"))),
        (ColumnType::Boolean, ..) => (number % 2).to_string(),
        (ColumnType::Decimal { precision: Some(digits), scale: Some(scale) }, ..) if digits == scale => {
            format!("0.{number}")
        }
        (ColumnType::Integer { .. } | ColumnType::Float { .. } | ColumnType::Decimal { .. }, ..) => number.to_string(),
        (ColumnType::String { .. } | ColumnType::Text { .. }, ..) if field.column == entity.display => {
            fitted(format!("{} {number}", entity.names.human))
        }
        (ColumnType::String { .. } | ColumnType::Text { .. }, ..) => fitted(format!("{} {number}", field.label)),
        (ColumnType::Date, ..) => format!("2026-01-{number:02}"),
        (ColumnType::Time, ..) => format!("12:{number:02}:00"),
        (ColumnType::DateTime { .. }, ..) => format!("2026-01-{number:02} 12:00:00"),
        (ColumnType::Json, ..) => format!("[{number}]"),
        (ColumnType::Enum { values } | ColumnType::Set { values }, ..) => {
            values.iter().cycle().nth(number - 1)?.clone()
        }
        (ColumnType::Other, ..) if field.nullable && !field.in_key => return None,
        (ColumnType::Other, ..) => dialect.sample_of(&field.native, number),
        // BINARY pads a shorter value, which then no longer finds its row.
        (ColumnType::Binary { length: Some(bytes) }, ..) if field.native.starts_with("binary") => {
            format!("{number:0digits$x}", digits = 2 * *bytes as usize)
        }
        (ColumnType::Binary { .. } | ColumnType::Uuid, ..) => format!("{number:02x}"),
    })
}
