//! Text that Unicode cannot carry. MySQL stores any byte in a `cp1251` or `ascii` column, and gives
//! `?` for one that the set does not define; `cp932` has two codes for some characters.
//!
//! Such a value is read as a stand-in: a mark that those sets lack, then its bytes in hex.

use super::Dialect;
use crate::schema::{Column, Value};

const MARK: char = '\u{FFFE}';

/// The bytes that a stand-in stands for.
pub fn bytes_behind(text: &str) -> Option<Vec<u8>> {
    hex::decode(text.strip_prefix(MARK)?).ok()
}

pub(super) fn stand_in_for(bytes: &[u8]) -> Value {
    format!("{MARK}{}", hex::encode(bytes)).into()
}

impl Dialect {
    /// The column's character set, if a trip through Unicode can change its bytes.
    pub(super) fn lossy_set(self, column: &Column) -> Option<&str> {
        let is_whole = |set: &str| set.starts_with("utf") || ["latin1", "binary", "ucs2", "gb18030"].contains(&set);
        self.character_set(column).filter(|set| column.kind.is_text() && !is_whole(set))
    }

    /// The bytes, if `value` is a stand-in that was read from `column`.
    pub fn undefined_bytes(self, column: &Column, value: &Value) -> Option<Vec<u8>> {
        let Value::Text(text) = value else { return None };
        bytes_behind(text).filter(|_| self.lossy_set(column).is_some())
    }

    /// The reverse of [`Dialect::undefined_bytes`].
    pub fn stand_in(self, column: &Column, value: &Value) -> Option<Value> {
        let Value::Bytes(bytes) = value else { return None };
        self.lossy_set(column).map(|_| stand_in_for(bytes))
    }
}
