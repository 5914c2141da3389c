//! MySQL's statements for leaving MyISAM and the character sets from before Unicode.

use super::Change;
use crate::base::diagnostic::Result;
use crate::schema::{Column, Table};
use crate::sql::encoding::Encoding;
use crate::sql::{Dialect, Sql};

/// Refuses to cut a value, and keeps zero dates and ids of 0 as they are.
pub const STRICT_MODE: &str =
    "SET sql_mode = 'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION'";
/// In strict mode, merely testing bytes that are not UTF-8 fails an UPDATE.
pub const LENIENT_MODE: &str = "SET sql_mode = 'ALLOW_INVALID_DATES'";
pub const NO_KEY_CHECKS: &str = "SET foreign_key_checks = 0";
/// These row formats index at most 767 bytes of a column.
pub const COMPACT_TABLES: &str = "SELECT table_name FROM information_schema.tables \
    WHERE table_schema = DATABASE() AND engine = 'InnoDB' AND row_format IN ('Compact', 'Redundant')";
pub const DATABASE_CHARSET: &str = "SELECT @@character_set_database";

impl Dialect {
    /// Whether the column's character set lacks most letters. `ascii` is chosen on purpose.
    pub fn is_pre_unicode(self, column: &Column) -> bool {
        matches!(Encoding::of(self, column), Encoding::Latin1 | Encoding::Narrow)
            && !matches!(self.character_set(column), Some("ascii" | "gb18030"))
    }

    fn bytes_of(self, text: &Sql) -> Sql {
        self.sql("CAST(").append(text).push(" AS BINARY)")
    }

    fn in_set(self, text: &Sql, set: &str) -> Sql {
        self.sql("CONVERT(").append(text).push(" USING ").push(set).push(")")
    }

    /// Whether the bytes of a text are UTF-8, and more than ASCII. For other bytes the conversion
    /// gives NULL on MySQL and `?` on MariaDB.
    pub fn holds_utf8(self, text: &Sql) -> Sql {
        let sql = self.sql("(LENGTH(").append(&self.in_set(text, "utf8mb4")).push(") <> LENGTH(").append(text);
        let bytes = self.bytes_of(text);
        sql.push(") AND ").append(&self.in_set(&bytes, "utf8mb4")).push(" = ").append(&bytes).push(")")
    }

    /// Whether a latin1 text has what looks like UTF-8 in it, and is not UTF-8 as a whole.
    pub fn holds_some_utf8(self, text: &Sql) -> Sql {
        let follower = format!("[{}]", crate::sql::encoding::as_latin1(&Vec::from_iter(0x80..=0xBF)));
        let pattern = format!("[ÂÃÄÅÎÏÐÑ×ØÙ]{follower}|[à-ð]{follower}{follower}");
        let sql = self.holds_utf8(text).push(" IS NOT TRUE AND ").append(&self.in_set(text, "utf8mb4"));
        sql.push(" COLLATE utf8mb4_bin REGEXP ").push(&self.string(&pattern))
    }

    /// Whether a column has bytes for which its character set has no character.
    pub fn holds_undefined_bytes(self, column: &Column) -> Sql {
        let (text, set) = (self.sql("").name(&column.name), self.character_set(column).unwrap_or_default());
        let back = self.in_set(&self.in_set(&text, "utf8mb4"), &self.quote(set));
        self.bytes_of(&back).push(" <> ").append(&self.bytes_of(&text))
    }

    /// The text that a column will hold when it is converted.
    pub fn as_utf8mb4(self, column: &Column) -> Sql {
        let text = self.sql("").name(&column.name);
        let plain = self.in_set(&text, "utf8mb4");
        if Encoding::of(self, column) != Encoding::Latin1 {
            return plain;
        }
        let choice = self.sql("IF(").append(&self.holds_utf8(&text)).push(", ").append(&self.bytes_of(&text));
        self.in_set(&choice.push(", ").append(&self.bytes_of(&plain)).push(")"), "utf8mb4")
    }

    /// Turns `CafÃ©` into `Café` in a column that was latin1, and leaves `Café` as it is.
    pub fn decode_utf8(self, table: &Table, column: &Column) -> String {
        let text = self.sql("").name(&column.name);
        let old = self.in_set(&text, "latin1");
        let bytes = self.bytes_of(&old);
        let update =
            self.quiet_set(&self.sql("").name(&table.name), table, [(column, ())], |sql, _, ()| sql.append(&bytes));
        // Text that latin1 cannot hold was written after the conversion.
        let is_old = self.in_set(&old, "utf8mb4").push(" = ").append(&self.bytes_of(&text));
        update.push("\nWHERE ").append(&self.holds_utf8(&old)).push("\n  AND ").append(&is_old).text()
    }

    /// One ALTER TABLE, with no change of the session around it. None if there is nothing to alter.
    pub fn alter_with_options(self, before: &Table, after: &Table, options: &[String]) -> Result<Option<String>> {
        // With no default to go by, each column states its collation.
        let after = Box::new(Table { collation: None, ..after.clone() });
        let change = Change::AlterTable { before: Box::new(before.clone()), after, concurrently: false };
        let alter = self.change_statements(&change)?.into_iter().find(|sql| self.starts_with(sql, &["alter"]));
        Ok(match alter {
            Some(alter) => Some(options.iter().fold(alter, |alter, option| format!("{alter},\n  {option}"))),
            None if options.is_empty() => None,
            None => Some(format!("ALTER TABLE {} {}", self.quote(&before.name), options.join(", "))),
        })
    }
}
