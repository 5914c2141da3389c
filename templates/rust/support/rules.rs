//! The access rules that `cake bake` inferred, as conditions on a query. `src/access.rs` can override them.

use super::{Access, Association, Column, Select, Table, Visitor};
use crate::site::{HAS_ROW_POLICY, LOGIN};

/// One table's rules. Links are given by their associations' names.
pub struct Rules {
    pub readers: Readers,
    pub writers: Writers,
    /// The column that names a row's account, and the account's column that it holds.
    pub owner: Option<(&'static str, &'static str)>,
    /// With no `owner`, a row belongs to whoever may edit this parent.
    pub owning_parent: Option<&'static str>,
    /// A row that fails one of these is read only by its owner.
    pub conditions: &'static [Condition],
    /// A row is hidden if any of these parents is hidden.
    pub parents: &'static [&'static str],
    /// A visitor also reads a row that has a readable child in one of these associations, such as a tag on a public
    /// post.
    pub shown_by: &'static [&'static str],
    /// Set from the login when a row is added. Each is a pair like `owner`.
    pub created_by: &'static [(&'static str, &'static str)],
    /// Set from the login at each save.
    pub modified_by: &'static [(&'static str, &'static str)],
}

/// Who reads a row, besides its owner and admins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Readers {
    Everyone,
    Accounts,
    /// Whoever may read the row's parents. The table must have at least one parent.
    Parents,
    /// Nobody else.
    Owners,
}

/// Who adds, edits and deletes rows, besides admins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writers {
    /// Every account, which can therefore read every row too.
    Accounts,
    Owners,
    Admins,
}

/// The column holds one of the values, or is NULL if `or_null`.
pub struct Condition {
    pub column: &'static str,
    pub values: &'static [&'static str],
    pub or_null: bool,
}

impl Rules {
    pub const ADMINS_ONLY: Self = Self {
        readers: Readers::Owners,
        writers: Writers::Admins,
        owner: None,
        owning_parent: None,
        conditions: &[],
        parents: &[],
        shown_by: &[],
        created_by: &[],
        modified_by: &[],
    };
}

impl Condition {
    pub(super) fn rows(&self, table: &'static Table) -> Select {
        let values = self.values.iter().map(Some).chain(self.or_null.then_some(None));
        values.fold(Select::new(table).none(), |rows, value| rows.or(Select::new(table).filter(self.column, value)))
    }
}

/// Narrows a query by `policy` in `src/access.rs`, and by its model's `visible_to`.
pub fn permitted(visitor: &Visitor, access: Access, rows: Select) -> Select {
    // The policy starts from the whole table, so that an `or` in it cannot widen the caller's query.
    let allowed = crate::site::policy(visitor, access, Select::new(rows.table));
    if access == Access::Add { rows } else { (rows.table.visible)(visitor, rows) }.and(allowed)
}

/// Narrows a query by the rules that `cake bake` printed.
pub fn inferred(visitor: &Visitor, access: Access, rows: Select) -> Select {
    let table = rows.table;
    match (access, table.rules.writers) {
        _ if visitor.is_admin() => rows,
        (_, Writers::Accounts) if visitor.user.is_some() => rows,
        (Access::Read, _) => rows.and(own(visitor, table).or(shared(visitor, table)).or(shown(visitor, table))),
        (Access::Add, _) if table.holds_accounts() => rows.none(),
        (_, Writers::Owners) => rows.and(own(visitor, table)),
        (_, Writers::Accounts | Writers::Admins) => rows.none(),
    }
}

/// The rows that belong to the visitor.
pub fn own(visitor: &Visitor, table: &'static Table) -> Select {
    let rows = Select::new(table);
    let parent = table.belongs_to.iter().find(|link| Some(link.name) == table.rules.owning_parent);
    match (&visitor.user, table.rules.owner, parent) {
        (Some(user), Some((column, key)), _) => rows.matching(&[column], &user.texts(&[key])),
        (Some(_), None, Some(link)) => {
            rows.with_parent(link, permitted(visitor, Access::Edit, Select::new(link.table)))
        }
        _ => rows.none(),
    }
}

/// The rows that the visitor reads whoever owns them.
fn shared(visitor: &Visitor, table: &'static Table) -> Select {
    let (rules, all) = (&table.rules, Select::new(table));
    let links = || table.belongs_to.iter().filter(|link| rules.parents.contains(&link.name));
    let start = match rules.readers {
        Readers::Everyone => all.clone(),
        Readers::Accounts if visitor.user.is_some() => all.clone(),
        Readers::Parents => links().fold(all.clone(), |rows, link| rows.and(unlinked(table, link))).others(),
        Readers::Accounts | Readers::Owners => return all.none(),
    };
    let parents: Vec<(&Association, Select)> =
        links().map(|link| (link, permitted(visitor, Access::Read, Select::new(link.table)))).collect();
    if rules.readers == Readers::Parents && parents.iter().all(|(_, readable)| readable.is_none()) {
        return all.none();
    }
    let within = parents.into_iter().filter(|(_, readable)| !readable.is_all());
    let within = within.map(|(link, readable)| unlinked(table, link).or(all.clone().with_parent(link, readable)));
    rules.conditions.iter().map(|condition| condition.rows(table)).chain(within).fold(start, Select::and)
}

/// The rows that have no parent by this link. Old schemas write that as a default of 0.
fn unlinked(table: &'static Table, link: &Association) -> Select {
    let all = || Select::new(table);
    let empty = link.foreign_key.iter().filter_map(|name| table.column(name).ok()).flat_map(|column| {
        let null = column.nullable.then(|| all().filter(column.name, None::<&str>));
        null.into_iter().chain((column.default == Some("0")).then(|| all().filter(column.name, 0)))
    });
    let unmet = link.condition.map(|condition| all().meeting(Some(condition)).others());
    empty.chain(unmet).fold(all().none(), Select::or)
}

fn shown(visitor: &Visitor, table: &'static Table) -> Select {
    let links = table.children().filter(|link| visitor.user.is_none() && table.rules.shown_by.contains(&link.name));
    links.fold(Select::new(table).none(), |rows, link| {
        rows.or(Select::new(table).with_child(link, permitted(visitor, Access::Read, Select::new(link.table))))
    })
}

/// Whether a request of this visitor may set the column.
pub(super) fn may_set(visitor: &Visitor, table: &Table, column: &Column, is_new: bool) -> bool {
    let rules = &table.rules;
    let is_stamp = rules.created_by.iter().chain(rules.modified_by).any(|(name, _)| *name == column.name);
    let is_for_admins = match LOGIN.as_ref().filter(|_| table.holds_accounts()) {
        // A column that only the add form has is the key, or grants rights.
        Some(login) if column.on_edit => login.flags.iter().any(|(flag, _)| *flag == column.name),
        Some(_) => !table.key.contains(&column.name),
        None => rules.owner.is_some_and(|(name, _)| name == column.name),
    };
    column.is_assignable(is_new) && !is_stamp && (!is_for_admins || visitor.is_admin() || !HAS_ROW_POLICY)
}
