//! What column names and types suggest about access. An ambiguous name never makes a row public.

use super::RowCondition;
use crate::schema::{Column, ColumnDefault, ColumnType, Table};

/// In order of precedence. Each may also end in `_id`.
pub(super) const OWNERS: [&str; 5] = ["owner", "user", "author", "createdby", "creator"];
pub(super) const CREATORS: [&str; 2] = ["createdby", "creator"];
pub(super) const MODIFIERS: [&str; 3] = ["modifiedby", "updatedby", "modifier"];
const PUBLIC_FLAGS: [&str; 3] = ["published", "public", "visible"];
const HIDING_FLAGS: [&str; 5] = ["draft", "private", "hidden", "deleted", "spam"];
const STATUSES: [&str; 3] = ["status", "state", "visibility"];
const PUBLIC_STATUSES: [&str; 3] = ["published", "publish", "public"];
/// Rows that people write below another's row, for its readers.
const REMARKS: [&str; 8] = ["comments", "replies", "reviews", "answers", "ratings", "likes", "reactions", "posts"];
const ADMIN_FLAGS: [&str; 2] = ["admin", "superuser"];
const ADMIN_ROLES: [&str; 5] = ["admin", "administrator", "superadmin", "superuser", "roleadmin"];
const RIGHTS: [&str; 5] = ["role", "group", "permission", "admin", "superuser"];
const PERSONAL: [&str; 7] = ["email", "emailaddress", "phone", "telephone", "mobile", "ipaddress", "useragent"];
const LABELS: [&str; 14] = [
    "name",
    "title",
    "label",
    "slug",
    "path",
    "description",
    "color",
    "colour",
    "position",
    "weight",
    "parentid",
    "lft",
    "rght",
    "code",
];

/// Lower case, letters and digits only, so that `CreatedBy` is `created_by`.
fn plain(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}

pub(super) fn stem(column: &str) -> String {
    let name = plain(column);
    name.strip_suffix("id").unwrap_or(&name).to_owned()
}

fn flag_name(column: &Column) -> Option<String> {
    let name = plain(&column.name);
    let is_flag = column.kind == ColumnType::Boolean || column.kind.is_integer();
    is_flag.then(|| name.strip_prefix("is").unwrap_or(&name).to_owned())
}

fn is_flag(column: &Column, names: &[&str]) -> bool {
    flag_name(column).is_some_and(|name| names.contains(&name.as_str()))
}

fn one_of(column: &Column, values: Vec<String>) -> Option<RowCondition> {
    (!values.is_empty()).then(|| RowCondition { column: column.name.clone(), values, or_null: false })
}

fn is_set(column: &Column) -> Option<RowCondition> {
    one_of(column, vec!["1".to_owned()])
}

/// The enum's values that are among `words`.
fn cases(column: &Column, words: &[&str]) -> Option<RowCondition> {
    let ColumnType::Enum { values } = &column.kind else { return None };
    one_of(column, values.iter().filter(|value| words.contains(&plain(value).as_str())).cloned().collect())
}

fn is_status(column: &Column) -> bool {
    STATUSES.iter().any(|status| plain(&column.name).ends_with(status))
}

/// What a row must meet to be public. It is empty if the table has no sign of being so.
pub(super) fn published(table: &Table) -> Vec<RowCondition> {
    let has_slug = table.column("slug").is_some();
    let sign = |column: &Column| {
        let starts_as_draft = matches!(&column.default, Some(ColumnDefault::Literal(value)) if value == "draft");
        let is_the_status = plain(&column.name) == "status";
        match column.kind {
            _ if is_flag(column, &PUBLIC_FLAGS) => is_set(column),
            ColumnType::Enum { .. } if is_status(column) => cases(column, &PUBLIC_STATUSES),
            ColumnType::Boolean if is_the_status && has_slug => is_set(column),
            _ if is_the_status && column.kind.is_text() && (has_slug || starts_as_draft) => {
                one_of(column, vec!["published".to_owned()])
            }
            _ => None,
        }
    };
    table.columns.iter().filter_map(sign).collect()
}

/// What a row must also meet to be read by others: not hidden or deleted, and if it is a comment or the like, approved.
pub(super) fn not_withheld(table: &Table) -> Vec<RowCondition> {
    let sign = |column: &Column| match column.kind {
        _ if is_flag(column, &HIDING_FLAGS) => {
            Some(RowCondition { column: column.name.clone(), values: vec!["0".to_owned()], or_null: true })
        }
        ColumnType::DateTime { .. } if ["deleted", "deletedat"].contains(&plain(&column.name).as_str()) => {
            Some(RowCondition { column: column.name.clone(), values: Vec::new(), or_null: true })
        }
        _ if !holds_remarks(table) => None,
        _ if is_flag(column, &["approved"]) => is_set(column),
        ColumnType::Boolean if is_status(column) => is_set(column),
        ColumnType::Enum { .. } if is_status(column) => cases(column, &["approved", "accepted", "visible"]),
        _ => None,
    };
    table.columns.iter().filter_map(sign).collect()
}

pub(super) fn holds_remarks(table: &Table) -> bool {
    let name = plain(&table.name);
    REMARKS.iter().any(|word| name.ends_with(word) || word.strip_suffix('s').is_some_and(|one| name.ends_with(one)))
}

pub(super) fn admin_mark(accounts: &Table) -> Option<RowCondition> {
    let by_flag = accounts.columns.iter().find(|column| is_flag(column, &ADMIN_FLAGS)).and_then(is_set);
    by_flag.or_else(|| {
        let role = accounts.columns.iter().find(|column| plain(&column.name) == "role")?;
        if role.kind.is_text() { one_of(role, vec!["admin".to_owned()]) } else { cases(role, &ADMIN_ROLES) }
    })
}

/// Whether a row could give its owner rights, as one of `roles_users` does.
pub(super) fn grants_rights(table: &Table) -> bool {
    let grants = |column: &Column| RIGHTS.contains(&stem(&column.name).as_str()) || is_flag(column, &ADMIN_FLAGS);
    !holds_remarks(table) && table.columns.iter().any(grants)
}

pub(super) fn is_personal(column: &Column) -> bool {
    let (name, lower) = (plain(&column.name), column.name.to_lowercase());
    let is_named = PERSONAL.iter().any(|word| name.ends_with(word)) || lower == "ip" || lower.ends_with("_ip");
    is_named && column.kind != ColumnType::Boolean
}

/// Whether its rows are only labels for other rows, as tags and categories are.
pub(super) fn holds_only_labels(table: &Table) -> bool {
    table.columns.iter().all(|column| {
        let name = plain(&column.name);
        LABELS.contains(&name.as_str())
            || column.name.ends_with("_count")
            || table.primary_key.contains(&column.name)
            || matches!(column.kind, ColumnType::DateTime { .. })
    })
}
