//! What a server's version and settings mean for its tables, beyond what the engine tells.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ServerTraits {
    pub table_case: TableCase,
    /// The server parses a CHECK, and neither keeps nor enforces it.
    pub ignores_checks: bool,
    /// TEXT, BLOB and JSON columns cannot have a default.
    pub lacks_text_defaults: bool,
    /// The server refuses a table with no primary key, or gives it an invisible one.
    pub needs_primary_keys: bool,
    /// A table that names no storage engine gets one without transactions and foreign keys.
    pub defaults_to_no_transactions: bool,
}

/// What the server does with the letter case of a table's name: MySQL's `lower_case_table_names`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TableCase {
    #[default]
    Significant,
    /// Names are stored in lower case.
    Lowered,
    /// Names are stored as they were written, and compared without case.
    Ignored,
}
