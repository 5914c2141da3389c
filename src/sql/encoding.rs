//! Columns with a narrow character set. An old PHP app wrote UTF-8 through a latin1 connection, so
//! its latin1 columns hold UTF-8 bytes, which reach us as one character for each byte: `CafÃ©`.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

use crate::schema::{Column, Value};
use crate::sql::{Dialect, bytes_behind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Unicode,
    /// MySQL's `utf8`, which ends at U+FFFF.
    ThreeBytes,
    Latin1,
    /// Any other, of which only ASCII is relied on.
    Narrow,
}

impl Encoding {
    pub fn of(dialect: Dialect, column: &Column) -> Self {
        match dialect.character_set(column) {
            None | Some("utf8mb4" | "utf16" | "utf16le" | "utf32" | "binary") => Self::Unicode,
            Some("utf8" | "utf8mb3" | "ucs2") => Self::ThreeBytes,
            Some("latin1") => Self::Latin1,
            Some(_) => Self::Narrow,
        }
    }

    pub fn holds(self, text: &str) -> bool {
        match self {
            Self::Unicode => true,
            Self::ThreeBytes => text.chars().all(|letter| letter <= '\u{FFFF}'),
            Self::Latin1 => latin1_bytes(text).is_some(),
            Self::Narrow => text.is_ascii(),
        }
    }

    /// The text that the bytes spell in UTF-8. Real Latin-1 text is almost never valid as that.
    fn hidden_utf8(self, stored: &str) -> Option<String> {
        if self == Self::Narrow {
            return bytes_behind(stored).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        }
        if self != Self::Latin1 || stored.is_ascii() {
            return None;
        }
        String::from_utf8(latin1_bytes(stored)?.into_owned()).ok()
    }

    /// Stored text as the app sees it.
    pub fn readable(self, stored: &str) -> Cow<'_, str> {
        self.hidden_utf8(stored).map_or(Cow::Borrowed(stored), Cow::Owned)
    }

    /// A value as the app sees it, unless it is NULL.
    pub fn read(self, value: &Value) -> Option<Cow<'_, str>> {
        match (value, value.as_str()) {
            (Value::Null, _) => None,
            (_, Some(text)) => Some(self.readable(text)),
            (Value::Bytes(bytes), None) => Some(as_latin1(bytes).into()),
            (value, None) => Some(value.to_string().into()),
        }
    }
}

/// MySQL's latin1 is Windows-1252, with control characters at the five bytes that it leaves out.
fn latin1_bytes(text: &str) -> Option<Cow<'_, [u8]>> {
    let (bytes, _, has_other_characters) = WINDOWS_1252.encode(text);
    (!has_other_characters).then_some(bytes)
}

/// The characters that a latin1 column stores as exactly these bytes.
pub fn as_latin1(bytes: &[u8]) -> String {
    WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned()
}
