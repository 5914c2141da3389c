//! What a rule does to its due rows, and along each link to their dependent rows.
//!
//! The rest of `prune` asks an action these questions and never names a variant, so a new one
//! cannot be forgotten anywhere.

pub(super) mod counted;
mod if_due;
mod nullify;
mod set;

use super::plan::{Context, Effect, PlanNode, PrunePlan};
use super::rule::{Decision, Rule};
use super::table_sql::TableSql;
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::model::{Link, policy};
use crate::schema::{Column, Schema, Value};
use crate::sql::Sql;
use set::SetColumn;

pub(super) enum RowAction {
    Delete,
    /// A delete along a link within the rule's table. A row that is not due itself protects its parent.
    DeleteIfDue,
    /// An update that clears a link.
    Nullify(Vec<(Column, Value)>),
    /// An update to the values that the rule gives.
    Set(Vec<SetColumn>),
    /// The rows stay as they are, and keep their parent from being deleted.
    Protect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ActionWords {
    pub verb: &'static str,
    /// Also the key of its counts in a report, and of its records in an archive.
    pub done: &'static str,
}

impl Decision {
    /// Whether the cascade goes on below a link with this decision.
    pub(super) fn descends(self) -> bool {
        match self {
            Self::Delete | Self::DeleteIfDue => true,
            Self::Nullify | Self::Set | Self::Protect | Self::Ignore => false,
        }
    }
}

impl RowAction {
    /// The counts that every report has, even if empty.
    pub const REPORTED: &[&str] = &["deleted", "nullified", "updated"];

    pub fn of_rule(rule: &Rule, source: &TableSql) -> Result<Self> {
        let columns = rule.set.iter().map(|entry| SetColumn::new(entry, source)).collect::<Result<Vec<_>>>()?;
        Ok(if columns.is_empty() { Self::Delete } else { Self::Set(columns) })
    }

    /// None for a link that is ignored.
    pub fn along(
        db: &mut Db,
        rule: &Rule,
        decision: Decision,
        link: &Link,
        child: &TableSql,
        schema: &Schema,
    ) -> Result<Option<Self>> {
        Ok(match decision {
            Decision::Delete => Some(Self::Delete),
            Decision::Nullify => Some(Self::Nullify(nullify::cleared(db, link, child)?)),
            Decision::DeleteIfDue => Some(Self::DeleteIfDue),
            Decision::Set => {
                let key = policy::stated(&rule.dependents, link, schema).map(|(key, _)| &key.value);
                let values = rule.dependent_values.iter().find(|(own, _)| Some(own) == key);
                let columns = values.iter().flat_map(|(_, values)| values).map(|entry| SetColumn::new(entry, child));
                Some(Self::Set(columns.collect::<Result<_>>()?))
            }
            Decision::Protect => Some(Self::Protect),
            Decision::Ignore => None,
        })
    }

    pub fn words(&self) -> ActionWords {
        match self {
            Self::Delete | Self::DeleteIfDue => ActionWords { verb: "delete", done: "deleted" },
            Self::Nullify(_) => ActionWords { verb: "nullify", done: "nullified" },
            Self::Set(_) => ActionWords { verb: "update", done: "updated" },
            Self::Protect => ActionWords { verb: "protect", done: "protected" },
        }
    }

    pub fn removes_row(&self) -> bool {
        match self {
            Self::Delete | Self::DeleteIfDue => true,
            Self::Nullify(_) | Self::Set(_) | Self::Protect => false,
        }
    }

    /// Whether the cascade goes on to the rows' own dependents.
    pub fn descends(&self) -> bool {
        match self {
            Self::Delete | Self::DeleteIfDue => true,
            Self::Nullify(_) | Self::Set(_) | Self::Protect => false,
        }
    }

    /// Whether it only reads, to find the parents that must stay.
    pub fn protects(&self) -> bool {
        match self {
            Self::Protect => true,
            Self::Delete | Self::DeleteIfDue | Self::Nullify(_) | Self::Set(_) => false,
        }
    }

    /// Whether some of the rows may keep their parent from being deleted.
    pub fn may_protect(&self) -> bool {
        match self {
            Self::Protect | Self::DeleteIfDue => true,
            Self::Delete | Self::Nullify(_) | Self::Set(_) => false,
        }
    }

    /// Adds to a select list what [`RowAction::is_protector`] needs.
    pub fn protector_list(&self, plan: &PrunePlan, list: Sql) -> Sql {
        match self {
            Self::DeleteIfDue => if_due::list(plan, list),
            Self::Delete | Self::Nullify(_) | Self::Set(_) | Self::Protect => list,
        }
    }

    pub fn is_protector(&self, plan: &PrunePlan, added: &[Value]) -> bool {
        match self {
            Self::DeleteIfDue => !if_due::is_due(plan, added),
            Self::Protect => true,
            Self::Delete | Self::Nullify(_) | Self::Set(_) => false,
        }
    }

    /// The columns that it updates, with their new values.
    pub fn assignments(&self, source: &TableSql) -> Vec<(&Column, Sql)> {
        match self {
            Self::Delete | Self::DeleteIfDue | Self::Protect => Vec::new(),
            Self::Set(columns) => columns.iter().map(|one| (&one.column, one.value.clone())).collect(),
            Self::Nullify(_) => self.cleared().iter().map(|(column, to)| (column, source.bind(column, to))).collect(),
        }
    }

    /// The values that stand for "no parent". Such an action is counted, and archived, by its link.
    pub fn cleared(&self) -> &[(Column, Value)] {
        match self {
            Self::Nullify(cleared) => cleared,
            Self::Delete | Self::DeleteIfDue | Self::Set(_) | Self::Protect => &[],
        }
    }

    pub fn statement(&self, source: &TableSql, condition: &Sql) -> Option<Sql> {
        match self {
            Self::Delete | Self::DeleteIfDue => Some(source.delete(condition)),
            Self::Nullify(_) | Self::Set(_) => Some(source.assign(self.assignments(source), condition)),
            Self::Protect => None,
        }
    }

    /// Narrows a condition to the rows that the action has not yet been applied to.
    pub fn not_yet_done(&self, condition: Sql) -> Sql {
        match self {
            // A deleted row is gone, and a nullified one no longer matches its link.
            Self::Delete | Self::DeleteIfDue | Self::Nullify(_) | Self::Protect => condition,
            Self::Set(columns) => {
                condition.push(" AND NOT (").join(" AND ", columns, |sql, one| sql.append(&one.is_held)).push(")")
            }
        }
    }

    /// Whether running the statement again would change nothing. That is never so for SQL such as `random()`.
    pub fn is_idempotent(&self) -> bool {
        match self {
            Self::Delete | Self::DeleteIfDue | Self::Nullify(_) | Self::Protect => true,
            Self::Set(columns) => columns.iter().all(|one| one.expression().is_none()),
        }
    }

    /// Whether the archive needs the rows as they are afterwards too, because the archive's header cannot say what was
    /// stored.
    pub fn records_stored_values(&self) -> bool {
        match self {
            Self::Delete | Self::DeleteIfDue | Self::Nullify(_) | Self::Protect => false,
            Self::Set(_) => true,
        }
    }

    /// The oldest archive format that can hold its records.
    pub fn archive_format(&self) -> u64 {
        match self {
            Self::Delete | Self::DeleteIfDue | Self::Nullify(_) | Self::Protect => 1,
            Self::Set(_) => 2,
        }
    }
}

impl Effect<'_> {
    /// Whether the archive's record of a row holds this column.
    pub fn records(&self, plan: &PrunePlan, column: &Column) -> bool {
        let PlanNode { key, .. } = &plan.nodes[self.node];
        let names_row = key.as_ref().is_none_or(|key| key.contains(column));
        let is_link = self.edge.is_some_and(|at| plan.edges[at].columns.contains(column));
        match self.action {
            RowAction::Delete | RowAction::DeleteIfDue => true,
            RowAction::Nullify(_) => names_row || is_link,
            RowAction::Set(columns) => names_row || is_link || columns.iter().any(|one| one.column == *column),
            RowAction::Protect => false,
        }
    }

    /// Refuses an action that cannot be carried out, or could not be undone.
    pub fn check(&self, db: &mut Db, plan: &PrunePlan, context: &Context) -> Result<()> {
        match self.action {
            RowAction::Delete | RowAction::Protect => Ok(()),
            RowAction::Set(columns) => set::check(db, columns, *self, plan, context),
            RowAction::DeleteIfDue => {
                self.edge.map_or(Ok(()), |at| if_due::check(plan, &plan.edges[at], context.schema))
            }
            RowAction::Nullify(_) => {
                self.edge.map_or(Ok(()), |at| nullify::check(plan, &plan.edges[at], context.schema))
            }
        }
    }
}
