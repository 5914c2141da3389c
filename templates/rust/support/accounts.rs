//! The table of accounts: who is an admin, finding an account by its name, and keeping one admin.

use std::sync::{LazyLock, PoisonError, RwLock};

use super::rules::Condition;
use super::{DataType, Db, FromText, Login, Result, Row, Select, ToText, console};
use crate::site::{ADMINS, HAS_ROW_POLICY, LOGIN};

pub const LAST_ADMIN: &str = "This is the last admin. Make another one first.";

/// What the schema and cake.yml say of admins.
pub struct Admins {
    /// An account that meets this is an admin.
    pub mark: Option<Condition>,
    /// The accounts with exactly these login names are admins too.
    pub names: &'static [&'static str],
}

static NAMES: LazyLock<RwLock<Vec<String>>> = LazyLock::new(|| {
    let setting = console::setting("ADMINS").unwrap_or_default();
    let names = setting.split(',').map(str::trim).chain(ADMINS.names.iter().copied());
    RwLock::new(names.filter(|name| !name.is_empty()).map(str::to_owned).collect())
});

/// Adds a login name to those in `ADMINS`, for this process.
pub fn name_admin(name: &str) {
    NAMES.write().unwrap_or_else(PoisonError::into_inner).push(name.to_owned());
}

fn admin_names() -> Vec<String> {
    NAMES.read().unwrap_or_else(PoisonError::into_inner).clone()
}

/// Whether an account that took this name would, or would seem to, be an admin.
pub(super) fn is_admin_name(name: &str) -> bool {
    admin_names().iter().any(|admin| admin.to_lowercase() == name.to_lowercase())
}

impl Login {
    pub fn is_admin(&self, user: &Row) -> bool {
        let is_marked = ADMINS.mark.as_ref().is_some_and(|mark| {
            let value = match (self.table.column(mark.column).map(|column| column.data_type), user.text(mark.column)) {
                (Ok(DataType::Boolean), Some(flag)) => bool::from_text(flag).to_text(),
                (_, value) => value.to_text(),
            };
            value.is_some_and(|value| mark.values.contains(&value.as_str()))
        });
        is_marked || admin_names().iter().any(|name| user.text(self.name) == Some(name))
    }

    /// The admins who may log in.
    pub(super) async fn admins(&self, db: &Db) -> Result<Vec<Row>> {
        let named: Vec<_> = admin_names().into_iter().map(|name| vec![Some(name)]).collect();
        let named = Select::new(self.table).matching_any(&[self.name], &named);
        let all = ADMINS.mark.iter().fold(named, |all, mark| all.or(mark.rows(self.table)));
        let mut admins = all.without_blobs().all(db).await?;
        admins.retain(|user| self.is_admin(user) && self.admits(user));
        Ok(admins)
    }

    /// The accounts whose name is this one, in any case.
    pub(super) async fn namesakes(&self, db: &Db, name: &str) -> Result<Vec<Row>> {
        let mut alike = Select::new(self.table).resembling(self.name, name).without_blobs().all(db).await?;
        alike.retain(|user| user.text(self.name).is_some_and(|own| own.to_lowercase() == name.to_lowercase()));
        Ok(alike)
    }

    /// Of older accounts whose names differ only in case, each is found by its own spelling.
    pub(super) async fn find(&self, db: &Db, name: &str) -> Result<Option<Row>> {
        let name = name.replace('\0', "");
        match Select::new(self.table).filter(self.name, &name).without_blobs().first(db).await? {
            Some(user) => Ok(Some(user)),
            None => Ok(self.namesakes(db, &name).await?.into_iter().next()),
        }
    }

    /// How to make this account an admin.
    pub(super) fn how_to_promote(&self, name: &str) -> String {
        match ADMINS.mark.as_ref().and_then(|mark| Some((mark.column, mark.values.first()?))) {
            Some((column, value)) => format!("run `user {name} {column}={value}`"),
            None => format!("set ADMINS={name} in the environment or in .env"),
        }
    }
}

/// Whether the app has an admin now, and would have none without these rows.
pub(super) async fn are_last_admins(db: &Db, rows: &[Row]) -> Result<bool> {
    let Some(login) = LOGIN.as_ref().filter(|_| HAS_ROW_POLICY) else { return Ok(false) };
    let is_admin = |row: &&Row| row.table.holds_accounts() && login.is_admin(row) && login.admits(row);
    let leaving: Vec<_> = rows.iter().filter(is_admin).map(Row::key).collect();
    Ok(!leaving.is_empty() && login.admins(db).await?.iter().all(|admin| leaving.contains(&admin.key())))
}
