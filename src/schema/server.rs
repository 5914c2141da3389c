//! What a server's version and settings mean for its tables, beyond what the engine tells.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ServerTraits {
    pub table_case: TableCase,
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
