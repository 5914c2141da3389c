//! What a delete does to the rows that point at the deleted one.

use super::{AppModel, Graph, Link, NestedSet, Origin};
use crate::base::diagnostic::Result;
use crate::config::{Decision, Dependents, Setting};
use crate::schema::{KeyAction, Schema};

/// What decides the effect on a link's rows when their parent is deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// `dependent` in the app's model.
    Dependent,
    /// The foreign key's action, which may also forbid the delete.
    KeyAction,
    /// The user wrote the link under `relations:`.
    Stated,
    /// The rows only pair their parent with another.
    JoinTable,
    /// A column's name, or an association that says nothing of deletes.
    Guess,
}

impl Graph {
    pub fn evidence(&self, link: &Link) -> Evidence {
        let is_joining = || self.joins().any(|join| std::ptr::eq(join.left, link) || std::ptr::eq(join.right, link));
        match link.on_delete {
            _ if link.dependent => Evidence::Dependent,
            None if link.origin == Origin::Config => Evidence::Stated,
            None | Some(KeyAction::NoAction) if is_joining() => Evidence::JoinTable,
            None => Evidence::Guess,
            Some(_) => Evidence::KeyAction,
        }
    }
}

/// Why a row that holds a parent's key in this link might not be its child, if there is a reason.
pub fn doubt(link: &Link, schema: &Schema) -> Option<String> {
    let is_nested_set = || schema.table(&link.child).and_then(NestedSet::of).is_some();
    if link.origin == Origin::Convention && link.child == link.parent && !is_nested_set() {
        return Some("only its name says that it points into its own table".to_owned());
    }
    let other = link.other_parents.first().filter(|_| link.is_ambiguous())?;
    Some(format!("it may also point at `{}`", schema.short_name(&other.table)))
}

/// The keys under `dependents:` that name a link, in any case. The most specific comes first.
pub fn spellings(link: &Link, schema: &Schema) -> [String; 4] {
    let real = format!("{}.{}", link.child, link.columns.join("+"));
    [link.name(schema), real, schema.short_name(&link.child).to_owned(), link.child.clone()]
}

/// The entry of `dependents` for a link. One that names the column takes precedence over one for the whole table.
pub fn stated<'a>(dependents: &'a Dependents, link: &Link, schema: &Schema) -> Option<&'a (Setting<String>, Decision)> {
    let entry = |name: &String| dependents.iter().find(|(key, _)| key.value.eq_ignore_ascii_case(name));
    spellings(link, schema).iter().find_map(entry)
}

/// What `relations:`, the foreign key or the app's model says, with no rule.
pub fn implied(link: &Link) -> Option<Decision> {
    match link.on_delete {
        _ if link.decision.is_some() => link.decision,
        Some(KeyAction::Cascade) => Some(Decision::Delete),
        Some(KeyAction::SetNull | KeyAction::SetDefault) => Some(Decision::Nullify),
        Some(KeyAction::Restrict | KeyAction::NoAction) | None => link.dependent.then_some(Decision::Delete),
    }
}

impl AppModel<'_> {
    /// What the first prune rule for the link's parent that names the link says of it.
    pub fn stated_decision(&self, link: &Link) -> Result<Option<Decision>> {
        for entry in &self.config.sections.prune {
            if self.table_of(&entry.job).is_ok_and(|table| table.name == link.parent)
                && let Some((_, decision)) = stated(entry.dependents.get()?, link, &self.schema)
            {
                return Ok(Some(*decision));
            }
        }
        Ok(None)
    }
}
