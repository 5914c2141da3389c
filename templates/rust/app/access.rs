//! Who may do what. This file is yours.

use crate::support::{Access, Select, Visitor, rules};

/// Whether a login replaces a bcrypt hash with an Argon2 one. Turn it off while an app that reads
/// only bcrypt, as CakePHP 2 does, shares the users table.
pub const UPGRADE_HASHES: bool = true;

/// Narrows `rows`, a whole table, to the rows with which the visitor may do this. Every page, count, dropdown and
/// JSON answer goes by it. A row that is added or edited must be among them as it would be saved.
///
/// `rules::inferred` gives what `cake bake` prints. Rules of your own might be:
///
/// ```ignore
/// match (rows.table.name, access) {
///     ("comments", Access::Add) => rows,
///     ("orders", Access::Edit) if !visitor.is_admin() => rules::own(visitor, rows.table).filter("status", "new"),
///     ("invoices", Access::Delete) => rows.none(),
///     _ => rules::inferred(visitor, access, rows),
/// }
/// ```
pub fn policy(visitor: &Visitor, access: Access, rows: Select) -> Select {
    rules::inferred(visitor, access, rows)
}
