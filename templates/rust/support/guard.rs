//! Checks a row that is about to be saved against the visitor's rights, without writing anything.

use super::{Access, Db, Error, Errors, Result, Row, Select, Visitor, accounts, rules};
use crate::site::{HAS_ROW_POLICY, LOGIN};

/// A row may point only at parents that the visitor can read, and no edit may grant or revoke admin rights as a side
/// effect. `row` is the whole row as it would be.
pub async fn check_values(db: &Db, visitor: &Visitor, old: Option<&Row>, row: &Row, errors: &mut Errors) -> Result<()> {
    let Some(login) = LOGIN.as_ref().filter(|_| HAS_ROW_POLICY) else { return Ok(()) };
    let table = row.table;
    for link in table.belongs_to.iter().filter(|link| !link.table.holds_accounts()) {
        let key = row.texts(link.foreign_key);
        // A link with a condition can start to apply when another column changes.
        if old.is_some_and(|old| old.texts(link.foreign_key) == key) && link.condition.is_none() {
            continue;
        }
        let parent = Select::new(link.table).matching(link.parent_key, &key);
        let readable = rules::permitted(visitor, Access::Read, Select::new(link.table));
        if readable.is_all() || !parent.and(readable.others()).exists(db).await? {
            continue;
        }
        let is_linked = |row: &Row| Select::supposing(row).meeting(link.condition).matching(link.foreign_key, &key);
        let was_linked = match old {
            Some(old) => is_linked(old).exists(db).await?,
            None => false,
        };
        if !was_linked && is_linked(row).exists(db).await? {
            errors.add(link.foreign_key[0], format!("There is no such {}.", link.table.label.to_lowercase()));
        }
    }
    if table.holds_accounts() {
        let name = row.text(login.name).filter(|name| old.is_none_or(|old| old.text(login.name) != Some(name)));
        if name.is_some_and(accounts::is_admin_name) && !visitor.is_admin() {
            errors.add(login.name, "This is already in use.");
        }
        if let Some(old) = old.filter(|_| !login.is_admin(row) || !login.admits(row))
            && accounts::are_last_admins(db, std::slice::from_ref(old)).await?
        {
            errors.add("", accounts::LAST_ADMIN);
        }
    }
    Ok(())
}

/// The policy must allow the row as it would be.
pub async fn check_row(db: &Db, visitor: &Visitor, access: Access, row: &Row) -> Result<()> {
    let allowed = crate::site::policy(visitor, access, Select::new(row.table));
    let is_allowed = !HAS_ROW_POLICY || allowed.is_all() || Select::supposing(row).and(allowed).exists(db).await?;
    if is_allowed { Ok(()) } else { Err(Error::Forbidden) }
}
