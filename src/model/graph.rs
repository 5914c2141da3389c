//! One graph of the links between tables, from foreign keys, naming conventions, a CakePHP app's
//! models and `relations:`.

use std::fmt;

use serde::Serialize;

use super::parents::{self, OtherParent};
use super::tree::TreeRule;
use super::{AppModel, conventions, models, relations};
use crate::base::diagnostic::{Diagnostic, Place, Result};
use crate::config::Decision;
use crate::schema::{Index, KeyAction, Schema, Table};
use crate::sql::Dialect;

/// Rows of `child` point at rows of `parent`. All names are real ones, with the prefix.
#[derive(Clone, Debug)]
pub struct Link {
    pub child: String,
    pub columns: Vec<String>,
    pub parent: String,
    pub parent_columns: Vec<String>,
    /// SQL on the child table. Only rows that meet it are linked: `model = 'Post'`.
    pub condition: Option<String>,
    pub origin: Origin,
    /// The line that declares it, for a link from a file.
    pub place: Option<Place>,
    /// Set when a foreign key enforces the link.
    pub on_delete: Option<KeyAction>,
    /// The app's model deletes these children with their parent.
    pub dependent: bool,
    /// What `on_delete` under `relations:` says.
    pub decision: Option<Decision>,
    pub counters: Vec<Counter>,
    /// What the child's model calls its parent (`Author`), and the parent's its children.
    pub parent_alias: Option<String>,
    pub child_alias: Option<String>,
    /// What a model says of this link that could not be read, and so is not followed.
    pub warning: Option<Diagnostic>,
    /// Only some of the rows are linked, and the condition is not known. None may be changed along it.
    pub condition_unknown: bool,
    /// The other tables that its columns may point into.
    pub other_parents: Vec<OtherParent>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    ForeignKey,
    Convention,
    Model,
    Config,
}

/// A column of the parent that holds the number of its children.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Counter {
    pub column: String,
    /// SQL on the child table. Only rows that meet it are counted.
    #[serde(rename = "where")]
    pub condition: Option<String>,
    /// With `Convention`, what it counts is only guessed from its name.
    pub origin: Origin,
}

/// A table that exists to pair the rows of two others.
#[derive(Clone, Copy, Debug)]
pub struct Join<'a> {
    pub table: &'a str,
    pub left: &'a Link,
    pub right: &'a Link,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    links: Vec<Link>,
    /// Indexes into `links`.
    joins: Vec<(usize, usize)>,
    warnings: Vec<(Option<String>, Diagnostic)>,
    unread_counters: Vec<(String, String)>,
    /// What the models say, by table.
    pub(super) trees: Vec<(String, TreeRule)>,
}

impl Graph {
    pub(super) fn build(app: &AppModel) -> Result<Self> {
        let (schema, config) = (&app.schema, app.config);
        let inflector = config.inflector(None)?;
        let mut links = foreign_keys(schema);
        links.extend(conventions::guess_links(schema, &inflector));
        let found = models::apply(&mut links, app)?;
        let stated_counters = relations::apply(&mut links, schema, config.sections.relations.get()?)?;
        conventions::guess_counters(&mut links, &stated_counters, &found.counted, schema, &inflector);
        let position = |link: &Link| {
            schema.table(&link.child)?.columns.iter().position(|column| link.columns.first() == Some(&column.name))
        };
        links.sort_by_cached_key(|link| (link.child.clone(), position(link)));
        parents::note_other_parents(&mut links);
        let models::Findings { warnings, mut unread_counters, trees, .. } = found;
        unread_counters.retain(|(table, column)| {
            let mut counters = links.iter().filter(|link| link.parent == *table).flat_map(|link| &link.counters);
            counters.all(|counter| counter.column != *column)
        });
        Ok(Self { joins: conventions::find_joins(&links, schema, &inflector), links, warnings, unread_counters, trees })
    }

    /// What could not be read of the models of the tables that `is_touched` accepts, besides each link's own
    /// [`Link::warning`]. One place in a base class is named once.
    pub fn warnings(&self, is_touched: impl Fn(&str) -> bool) -> Vec<&Diagnostic> {
        let touched = self.warnings.iter().filter(|(table, _)| table.as_deref().is_none_or(&is_touched));
        let keyed = touched.map(|(_, warning)| ((warning.place().map(Place::to_string), warning.message()), warning));
        keyed.collect::<indexmap::IndexMap<_, _>>().into_values().collect()
    }

    /// The table and column of each counter that a model declares, and whose conditions cannot be read.
    pub fn unread_counters(&self) -> &[(String, String)] {
        &self.unread_counters
    }

    /// In order of child table, then of column.
    pub fn links(&self) -> &[Link] {
        &self.links
    }

    /// The links that point at a table.
    pub fn children_of<'a>(&'a self, table: &str) -> impl Iterator<Item = &'a Link> {
        self.links.iter().filter(move |link| link.parent == table)
    }

    /// The links that a table holds.
    pub fn parents_of<'a>(&'a self, table: &str) -> impl Iterator<Item = &'a Link> {
        held_by(&self.links, table).map(|at| &self.links[at])
    }

    /// The links of the app's tables that no index serves, one for each set of columns.
    pub fn unindexed(&self, schema: &Schema, dialect: Dialect) -> Vec<&Link> {
        let tables = schema.app_tables().filter(|table| !table.is_virtual());
        let mut links: Vec<&Link> = tables
            .flat_map(|table| self.parents_of(&table.name).filter(|link| !link.is_indexed(table, dialect)))
            .collect();
        links.dedup_by_key(|link| (&link.child, &link.columns));
        links
    }

    pub fn joins(&self) -> impl Iterator<Item = Join<'_>> {
        self.joins.iter().map(|(left, right)| {
            let (left, right) = (&self.links[*left], &self.links[*right]);
            Join { table: &left.child, left, right }
        })
    }
}

impl Link {
    pub(super) fn new(
        child: &str,
        columns: Vec<String>,
        parent: &str,
        parent_columns: Vec<String>,
        origin: Origin,
    ) -> Self {
        Self {
            child: child.to_owned(),
            columns,
            parent: parent.to_owned(),
            parent_columns,
            condition: None,
            origin,
            place: None,
            on_delete: None,
            dependent: false,
            decision: None,
            counters: Vec::new(),
            parent_alias: None,
            child_alias: None,
            warning: None,
            condition_unknown: false,
            other_parents: Vec::new(),
        }
    }

    /// `comments.post_id`, without the prefix; the columns of a composite link are joined by `+`.
    pub fn name(&self, schema: &Schema) -> String {
        format!("{}.{}", schema.short_name(&self.child), self.columns.join("+"))
    }

    /// Where the link came from, in words.
    pub fn provenance(&self) -> String {
        let origin = self.place.as_ref().map_or_else(|| self.origin.to_string(), Place::to_string);
        match self.on_delete {
            Some(action) => format!("{origin}, ON DELETE {}", action.words()),
            None => origin,
        }
    }

    /// Whether an index finds a parent's children. One on `(model, foreign_key)` does where the
    /// condition fixes `model`.
    fn is_indexed(&self, child: &Table, dialect: Dialect) -> bool {
        let fixed = dialect.column_names_in(self.condition.as_deref().unwrap_or_default());
        let serves = |columns: Vec<&str>| {
            let mut unfixed = columns.into_iter().skip_while(|column| fixed.iter().any(|name| name == column));
            unfixed.next().is_some_and(|column| self.columns.iter().any(|own| own == column))
        };
        let whole = child.indexes.iter().filter(|index| index.predicate.is_none() && index.method.is_none());
        child.is_indexed_by(&self.columns) || whole.filter_map(Index::columns).chain(child.unique_keys()).any(serves)
    }

    /// Whether what it points at is unique.
    pub fn names_one_parent(&self, schema: &Schema) -> bool {
        let within = |key: Vec<&str>| key.iter().all(|name| self.parent_columns.iter().any(|column| column == name));
        schema.table(&self.parent).is_some_and(|parent| parent.unique_keys().any(within))
    }

    /// Whether a parent has at most one such child.
    pub fn is_one_to_one(&self, schema: &Schema) -> bool {
        let within = |key: Vec<&str>| key.iter().all(|name| self.columns.iter().any(|column| column == name));
        schema.table(&self.child).is_some_and(|child| child.unique_keys().any(within))
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ForeignKey => "foreign key",
            Self::Convention => "naming convention",
            Self::Model => "model",
            Self::Config => "cake.yml",
        })
    }
}

/// The positions of a table's links, among links that are in order of their child table.
pub(super) fn held_by(links: &[Link], table: &str) -> std::ops::Range<usize> {
    links.partition_point(|link| link.child.as_str() < table)
        ..links.partition_point(|link| link.child.as_str() <= table)
}

/// The keys of tables outside the prefix count too: the engine follows them all the same.
fn foreign_keys(schema: &Schema) -> Vec<Link> {
    let mut links: Vec<Link> = Vec::new();
    for table in &schema.tables {
        for key in table.foreign_keys.iter().filter(|key| key.parent_schema.is_none()) {
            let sound = schema.table(&key.parent).is_some_and(|parent| {
                key.parent_columns.len() == key.columns.len()
                    && key.parent_columns.iter().all(|name| parent.column(name).is_some())
            });
            // A key with a period links only some of the rows that match in the other columns.
            let compared = key.columns.len() - usize::from(key.has_period);
            let twin = links.iter_mut().rev().take_while(|link| link.child == table.name).find(|link| {
                (&link.child, &link.columns, &link.parent, &link.parent_columns)
                    == (&table.name, &key.columns, &key.parent, &key.parent_columns)
            });
            match twin {
                // Of two foreign keys on the same columns, keep the action that changes rows.
                Some(twin) if !matches!(key.on_delete, KeyAction::NoAction | KeyAction::Restrict) => {
                    twin.on_delete = Some(key.on_delete)
                }
                None if sound => {
                    let link = Link::new(
                        &table.name,
                        key.columns[..compared].to_vec(),
                        &key.parent,
                        key.parent_columns[..compared].to_vec(),
                        Origin::ForeignKey,
                    );
                    links.push(Link { on_delete: Some(key.on_delete), condition_unknown: key.has_period, ..link });
                }
                Some(_) | None => {}
            }
        }
    }
    links
}
