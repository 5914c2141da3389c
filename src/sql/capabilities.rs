//! The table of what each engine can do. Each row becomes a `const` method of [`Dialect`].

use super::Dialect;

macro_rules! capabilities {
    ($($(#[$doc:meta])* $name:ident: $type:ty = [$sqlite:expr, $postgres:expr, $mysql:expr];)*) => {
        impl Dialect {
            $($(#[$doc])* pub const fn $name(self) -> $type {
                match self {
                    Self::Sqlite => $sqlite,
                    Self::Postgres => $postgres,
                    Self::MySql => $mysql,
                }
            })*
        }
    };
}

// The columns are SQLite, PostgreSQL, and MySQL with MariaDB.
capabilities! {
    engine_title: &'static str = ["SQLite", "PostgreSQL", "MySQL"];
    /// The engine's name as a key in a migration.
    migration_key: &'static str = ["sqlite", "postgres", "mysql"];
    /// The engine's name in sqlx, and among bake's templates.
    driver: &'static str = ["sqlite", "postgres", "mysql"];

    // Transactions and locks.
    /// Starts a transaction that will write. On SQLite, a deferred one that reads first cannot wait
    /// for the write lock; it just fails.
    begin: &'static str = ["BEGIN IMMEDIATE", "BEGIN", "BEGIN"];
    rolls_back_ddl: bool = [true, true, false];
    /// Whether others can write while a transaction of ours is open.
    has_concurrent_writers: bool = [false, true, true];
    /// Whether a transaction that locks no rows fails, rather than change a row that another transaction has changed
    /// since it was read.
    snapshots_catch_changes: bool = [true, true, false];
    /// Ends a SELECT whose rows nobody else may change until the commit.
    for_update: &'static str = ["", " FOR UPDATE", " FOR UPDATE"];
    /// A query whose answer stays the same until another connection commits.
    foreign_commits: Option<&'static str> = [Some("PRAGMA data_version"), None, None];

    // Statements.
    /// The most values that one statement may bind.
    max_parameters: usize = [32_766, 65_535, 65_535];
    /// A query for the most bytes in one statement.
    packet_limit: Option<&'static str> = [None, None, Some("SELECT @@max_allowed_packet")];
    /// Whether a statement can name one of several equal rows.
    has_row_addresses: bool = [true, true, false];
    /// Whether a `?` in a user's SQL would take one of our bound values.
    marks_values_with_question_marks: bool = [true, false, true];
    /// Whether an unknown `"name"` is taken for a string.
    takes_unknown_names_for_text: bool = [true, false, false];
    /// Whether the text protocol rounds a FLOAT to six digits.
    rounds_floats_in_text: bool = [false, false, true];
    nests_comments: bool = [false, true, false];
    /// Follows INSERT or UPDATE. A SQLite table may say `ON CONFLICT REPLACE`, which deletes the conflicting row.
    never_replace: &'static str = ["OR ABORT ", "", ""];
    /// Whether an INSERT can return a key that a default generated. Every engine can return an auto-incremented key.
    returns_default_keys: bool = [true, true, false];

    /// A query for the number that the session's last INSERT was given.
    last_insert_id: &'static str = ["SELECT last_insert_rowid()", "SELECT lastval()", "SELECT LAST_INSERT_ID()"];

    // Types and values.
    /// Whether any column may hold a value of any type.
    types_each_value: bool = [true, false, false];
    /// Whether two types can be compared with no cast.
    compares_across_types: bool = [true, false, true];
    /// Whether text that is not a number equals the number 0.
    reads_text_as_zero: bool = [false, false, true];
    has_unsigned_integers: bool = [false, false, true];
    has_numeric_booleans: bool = [true, false, true];
    /// Whether a BIT column is written as a number, and not as a string of digits.
    bits_are_numbers: bool = [false, false, true];
    /// Whether an enum is a column's own type, sorted by position. Elsewhere it is text under a check.
    has_inline_enums: bool = [false, false, true];
    /// The type that holds text of any length.
    long_text: &'static str = ["TEXT", "TEXT", "LONGTEXT"];
    /// Whether TEXT types have a limit in bytes.
    limits_text_bytes: bool = [false, false, true];
    /// Whether an instant can be given only as a local time of the session's zone, with no offset.
    writes_instants_as_local_time: bool = [false, false, true];
    /// Whether `0000-00-00` may be stored in a date column.
    accepts_zero_dates: bool = [true, false, true];
    /// Whether a date that is NOT NULL may be read as `0000-00-00`.
    reads_zero_dates: bool = [false, false, true];

    // Tables and indexes.
    /// Whether a table has a storage engine, a character set and a comment, and its columns an
    /// order that can be chosen and an `ON UPDATE`.
    has_table_options: bool = [false, false, true];
    /// Whether a column is numbered as a `serial`, or as an identity that is ALWAYS or BY DEFAULT.
    has_identity_kinds: bool = [false, true, false];
    has_column_comments: bool = [false, true, true];
    ignores_table_case: bool = [true, false, false];
    /// Whether most changes to a table copy it into a new one.
    rebuilds_tables: bool = [true, false, false];
    /// Whether only the primary key can be auto-incremented.
    numbers_only_the_key: bool = [true, false, false];
    /// Whether an auto-incremented column must lead an index.
    indexes_auto_increments: bool = [false, false, true];
    has_partial_indexes: bool = [true, true, false];
    /// Whether an index may, and on long text must, cover only the first characters of a column.
    has_prefix_indexes: bool = [false, false, true];
    /// Whether an index on a whole column refuses long values.
    limits_indexed_values: bool = [false, true, false];
    /// Whether a change to a column must state all of its definition again.
    restates_columns: bool = [false, false, true];
    has_unique_constraints: bool = [true, true, false];
    /// Whether building an index blocks writes unless it is done outside a transaction.
    has_concurrent_indexes: bool = [false, true, false];
    /// Whether a foreign key makes an index under its own name if none serves it. Such an engine also treats RESTRICT
    /// and NO ACTION as the same.
    indexes_foreign_keys: bool = [false, false, true];
    /// Whether the catalog shows `?` for what lies outside Unicode's basic plane, and for bytes that are not text.
    has_lossy_catalog: bool = [false, false, true];
    /// Whether the catalog leaves out the tables on which the user has no right, and their foreign keys.
    hides_tables: bool = [false, false, true];
    /// Whether a test database is made on a server, and not as a file.
    tests_need_a_server: bool = [false, true, true];
}
