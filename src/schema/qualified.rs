//! PostgreSQL tables that are named with their schema, as `audit.log`.
//!
//! A table outside the search path has `"audit.log"`, with the quotes, as its real name.

/// The schema and the table that a dotted name may start with: a table's, or a link's.
pub fn qualified_parts(name: &str) -> Option<(&str, &str)> {
    let mut parts = name.split('.');
    parts.next().zip(parts.next()).filter(|_| !name.contains('"'))
}

/// `audit.log`, if this is the real name of such a table.
pub fn qualified(real_name: &str) -> Option<&str> {
    real_name.strip_prefix('"')?.strip_suffix('"').filter(|name| name.matches('.').count() == 1 && !name.contains('"'))
}

/// Its name within its schema.
pub fn unqualified(real_name: &str) -> Option<&str> {
    Some(qualified(real_name)?.split_once('.')?.1)
}
