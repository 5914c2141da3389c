//! Who may do what. This file is yours.

use crate::support::{Access, Table, Visitor};

/// Whether a login replaces a bcrypt hash with an Argon2 one. Turn it off while an app that reads
/// only bcrypt, as CakePHP 2 does, shares the users table.
pub const UPGRADE_HASHES: bool = true;

/// Anyone may read the tables that hold no accounts or secrets. Every account may do everything.
pub fn allows(visitor: &Visitor, access: Access, table: &Table) -> bool {
    visitor.is_trusted() || (access == Access::Read && !table.private)
}
