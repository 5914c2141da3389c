//! Which rows of a rule's table are due. As with an action, only this file names a variant.

use super::age::Age;
use super::plan::{Context, PrunePlan};
use super::rule::Rule;
use super::table_sql::TableSql;
use crate::base::diagnostic::Result;
use crate::model::Link;
use crate::schema::{Column, Schema};
use crate::sql::Sql;

#[derive(Clone, Debug)]
pub enum Selection {
    /// By the rule's `older_than` and `keep`.
    Aged,
    /// The rows whose parent along this link is gone.
    Orphans(Box<Link>),
}

impl Selection {
    /// How each row's date is judged, if it is.
    pub(super) fn age(&self, rule: &Rule, source: &TableSql, context: &Context) -> Result<Option<Age>> {
        match self {
            Self::Aged => Age::of(rule, &source.table, source.dialect, context).map(Some),
            Self::Orphans(_) => Ok(None),
        }
    }

    /// What SQL can tell of whether a row is selected, its age aside.
    pub(super) fn condition(&self, source: &TableSql, schema: &Schema) -> Sql {
        match self {
            Self::Aged => source.dialect.sql("1 = 1"),
            Self::Orphans(link) => link.orphans(schema, source.dialect),
        }
    }

    /// The columns that decide whether a row is selected. A table with no key is read in their order.
    pub(super) fn deciding_columns(&self, plan: &PrunePlan) -> Vec<Column> {
        match self {
            Self::Aged => plan.age.iter().map(|age| age.column.clone()).collect(),
            Self::Orphans(link) => plan.root().source.columns(&link.columns),
        }
    }

    /// The link to a parent table that it searches. Its rule is then derived from that parent's.
    pub(super) fn parent_link(&self) -> Option<&Link> {
        match self {
            Self::Aged => None,
            Self::Orphans(link) => Some(link),
        }
    }

    pub(super) fn in_words(&self, plan: &PrunePlan, cutoff: Option<&str>) -> String {
        let column: String = self.deciding_columns(plan).into_iter().map(|column| column.name).collect();
        match (self, cutoff) {
            (Self::Aged, Some(cutoff)) => format!("{column} before {cutoff}"),
            (Self::Aged, None) => format!("all but the newest by {column}"),
            (Self::Orphans(_), _) => "orphans".to_owned(),
        }
    }
}
