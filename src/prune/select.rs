//! Which rows of a rule's table are due. As with an action, only this file names a variant.

use super::age::Age;
use super::orphans_of::OrphansOf;
use super::plan::{Context, PlanNode, PrunePlan};
use super::rule::Rule;
use super::subject::Subjects;
use super::table_sql::TableSql;
use crate::base::diagnostic::Result;
use crate::config::PruneRule;
use crate::db::Db;
use crate::model::Link;
use crate::schema::{Column, Schema};
use crate::sql::Sql;

#[derive(Clone, Debug)]
pub enum Selection {
    /// By the rule's `older_than` and `keep`.
    Aged,
    /// By the rule's `where` alone.
    Matching,
    /// The rows whose parent along this link is missing.
    Orphans(Box<Link>),
    /// The same along all the links of the rule's `orphans_of`.
    OrphansOf(OrphansOf),
    Ids(Subjects),
}

impl Selection {
    /// It selects no row by link or id before [`Selection::resolved`].
    pub(super) fn of(rule: &PruneRule) -> Self {
        match (&rule.orphans_of, &rule.ids) {
            (Some(_), _) => Self::OrphansOf(OrphansOf::default()),
            (None, Some(_)) => Self::Ids(Subjects::default()),
            (None, None) if rule.any_age && !rule.is_ranked() => Self::Matching,
            (None, None) => Self::Aged,
        }
    }

    /// With the rule's names looked up in the schema.
    pub(super) fn resolved(&self, db: &mut Db, rule: &Rule, root: &PlanNode, context: &Context) -> Result<Self> {
        Ok(match self {
            Self::Aged | Self::Matching | Self::Orphans(_) => self.clone(),
            Self::OrphansOf(_) => Self::OrphansOf(OrphansOf::new(db, rule, &root.source, context)?),
            Self::Ids(_) => Self::Ids(Subjects::new(rule, root)?),
        })
    }

    /// How each row's date is checked, if the selection uses dates.
    pub(super) fn age(&self, rule: &Rule, source: &TableSql, context: &Context) -> Result<Option<Age>> {
        match self {
            Self::Aged => Age::of(rule, &source.table, source.dialect, context).map(Some),
            Self::Matching | Self::Orphans(_) | Self::OrphansOf(_) | Self::Ids(_) => Ok(None),
        }
    }

    /// What SQL can tell of whether a row is selected, its age aside.
    pub(super) fn condition(&self, source: &TableSql, schema: &Schema) -> Sql {
        match self {
            Self::Aged | Self::Matching => source.dialect.sql("1 = 1"),
            Self::OrphansOf(orphans) => orphans.condition(source, schema),
            Self::Ids(subjects) => subjects.condition(source),
            Self::Orphans(link) => link.orphans(schema, source.dialect),
        }
    }

    /// The columns that decide whether a row is selected. A table with no key is read in their order.
    pub(super) fn deciding_columns(&self, plan: &PrunePlan) -> Vec<Column> {
        match self {
            Self::Aged => plan.age.iter().map(|age| age.column.clone()).collect(),
            Self::Matching => order_without_a_key(plan).into_iter().collect(),
            Self::Orphans(link) => plan.root().source.columns(&link.columns),
            Self::OrphansOf(orphans) => orphans.columns.clone(),
            Self::Ids(subjects) => subjects.key.clone(),
        }
    }

    /// The link to a parent table that it searches. Its rule is then derived from that parent's.
    pub(super) fn parent_link(&self) -> Option<&Link> {
        match self {
            Self::Aged | Self::Matching | Self::OrphansOf(_) | Self::Ids(_) => None,
            Self::Orphans(link) => Some(link),
        }
    }

    /// Every link whose parents it searches.
    pub(super) fn searched_links(&self) -> Vec<&Link> {
        match self {
            Self::Aged | Self::Matching | Self::Ids(_) => Vec::new(),
            Self::Orphans(link) => vec![link],
            Self::OrphansOf(orphans) => orphans.links().collect(),
        }
    }

    /// The rows that were named one by one.
    pub(super) fn subjects(&self) -> Option<&Subjects> {
        match self {
            Self::Aged | Self::Matching | Self::Orphans(_) | Self::OrphansOf(_) => None,
            Self::Ids(subjects) => Some(subjects),
        }
    }

    pub(super) fn in_words(&self, plan: &PrunePlan, cutoff: Option<&str>) -> String {
        let column = super::table_sql::names(&self.deciding_columns(plan)).join("+");
        let kept = if plan.rule.keep.as_ref().is_some_and(|keep| keep.oldest) { "oldest" } else { "newest" };
        match (self, cutoff) {
            (Self::Aged, Some(cutoff)) => format!("{column} before {cutoff}"),
            (Self::Aged, None) => format!("all but the {kept} by {column}"),
            (Self::Matching, _) => "of any age".to_owned(),
            (Self::Orphans(_), _) => "orphans".to_owned(),
            (Self::OrphansOf(_), _) => format!("orphans of {column}"),
            (Self::Ids(_), _) => format!("by {column}"),
        }
    }
}

/// A column by which a table with no key and no date can be cut into batches. With none, it is one batch.
fn order_without_a_key(plan: &PrunePlan) -> Option<Column> {
    use crate::schema::ColumnType::{Date, DateTime, Integer, String};
    let (source, is_keyless) = (&plan.root().source, plan.root().key.is_none());
    let assigned = plan.action.assignments(source);
    let usable = source.table.columns.iter().filter(|column| {
        is_keyless
            && !column.nullable
            && column.generated.is_none()
            && matches!(column.kind, Integer { .. } | String { .. } | Date | DateTime { .. })
            && assigned.iter().all(|(other, _)| other != column)
    });
    usable.min_by_key(|column| !source.table.is_indexed_by(&[&column.name])).cloned()
}
