//! Who owns a row, who may read it, and who is an admin: by `bake: access:`, or else by the schema.
//!
//! An admin may do everything. An account reads its own rows. Any other row is read by the table's
//! [`Readers`], if it meets the table's conditions and its parents can be read too.

mod infer;
mod signs;
mod words;

use std::collections::BTreeMap;

use serde::Serialize;

pub use crate::config::{Readers, Writers};
use crate::schema::Table;

/// A table or a view that needs rules.
pub struct AccessSubject<'a> {
    pub table: &'a Table,
    pub has_secrets: bool,
    /// For a view, the tables and views that it may show.
    pub shows: Option<Vec<&'a str>>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct AccessModel {
    /// An account that meets this is an admin.
    pub admin_mark: Option<RowCondition>,
    /// The accounts with these login names are admins too.
    pub admin_names: Vec<String>,
    /// By real name.
    pub tables: BTreeMap<String, TableAccess>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct TableAccess {
    pub readers: Readers,
    pub writers: Writers,
    /// The column that names a row's account. In the table of accounts it is the key.
    pub owner: Option<AccountColumn>,
    /// With no `owner`, a row belongs to whoever owns this parent. It is one of `parents`.
    pub owning_parent: Option<AccessLink>,
    /// A row that fails one of these is read only by its owner.
    pub conditions: Vec<RowCondition>,
    /// A row is hidden if any of these parents is hidden. These links never form a cycle.
    pub parents: Vec<AccessLink>,
    /// A visitor also reads a row that a readable row points at through one of these, as a post does at its tags.
    pub shown_by: Vec<AccessLink>,
    /// Set from the login when a row is added, and never by a form.
    pub created_by: Vec<AccountColumn>,
    /// Set from the login at each save.
    pub modified_by: Vec<AccountColumn>,
    /// Some rows can be read without a login, other than by `shown_by`.
    pub is_public: bool,
}

/// A column, and the column of the accounts' table whose value it holds.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct AccountColumn {
    pub column: String,
    pub account_key: String,
}

/// The column holds one of the values, or is NULL if `or_null`. A flag's value is `1` or `0`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct RowCondition {
    pub column: String,
    pub values: Vec<String>,
    pub or_null: bool,
}

/// A link of the graph.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct AccessLink {
    pub child: String,
    pub columns: Vec<String>,
    pub parent: String,
}

impl TableAccess {
    pub fn is_owned(&self) -> bool {
        self.owner.is_some() || self.owning_parent.is_some()
    }

    /// Whether every account reads every row.
    pub fn is_open_to_accounts(&self) -> bool {
        let is_unconditional = self.conditions.is_empty() && self.parents.is_empty();
        match (self.writers, self.readers) {
            (Writers::Accounts, _) => true,
            (Writers::Owners | Writers::Admins, Readers::Everyone | Readers::Accounts) => is_unconditional,
            (Writers::Owners | Writers::Admins, Readers::Parents | Readers::Owners) => false,
        }
    }
}

/// When a column such as `created_by` is set to the account that saves its row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Stamp {
    Created,
    Modified,
}

impl Stamp {
    /// Decides by the name alone. A bare `creator` is not matched, since it is often free text.
    pub fn named(column: &str) -> Option<Self> {
        let (stem, lower) = (signs::stem(column), column.to_lowercase());
        let is_among =
            |names: &[&str]| names.contains(&stem.as_str()) && (lower.ends_with("id") || lower.ends_with("by"));
        let created = is_among(&signs::CREATORS).then_some(Self::Created);
        created.or(is_among(&signs::MODIFIERS).then_some(Self::Modified))
    }
}

/// The columns of a table that hold a way to reach or trace a person.
pub fn personal_columns(table: &Table) -> Vec<&str> {
    table.columns.iter().filter(|column| signs::is_personal(column)).map(|column| column.name.as_str()).collect()
}
