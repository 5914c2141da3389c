//! Columns with a narrow character set. An old PHP app wrote UTF-8 through a latin1 connection, so
//! its latin1 columns hold UTF-8 bytes, which reach us as one character for each byte: `CafÃ©`.

use std::borrow::Cow;

use crate::schema::{Column, Value};
use crate::sql::{Dialect, bytes_behind};

/// What MySQL's latin1 has at the bytes from 0x80 to 0x9F.
const HIGH: [char; 32] = [
    '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8D}', 'Ž', '\u{8F}', '\u{90}', '‘', '’',
    '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9D}', 'ž', 'Ÿ',
];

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
            Self::Latin1 => text.chars().all(|letter| latin1_byte(letter).is_some()),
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
        String::from_utf8(stored.chars().map(latin1_byte).collect::<Option<_>>()?).ok()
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

fn latin1_byte(letter: char) -> Option<u8> {
    let high = || (0x80..).zip(HIGH).find(|(_, known)| *known == letter).map(|(byte, _)| byte);
    u8::try_from(letter).ok().filter(|byte| !(0x80..0xA0).contains(byte)).or_else(high)
}

/// The characters that a latin1 column stores as exactly these bytes.
pub fn as_latin1(bytes: &[u8]) -> String {
    let letter = |byte: &u8| byte.checked_sub(0x80).and_then(|at| HIGH.get(usize::from(at)).copied());
    bytes.iter().map(|byte| letter(byte).unwrap_or(char::from(*byte))).collect()
}
