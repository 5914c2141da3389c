//! The columns whose names say that they hold a password, a token or a key.

use crate::schema::{Column, ColumnType};

const SECRET_PARTS: [&str; 8] =
    ["password", "passwd", "passphrase", "secret", "token", "authkey", "apikey", "credential"];
const SECRET_WORDS: [&str; 7] = ["pass", "pwd", "salt", "totp", "otp", "hotp", "hash"];
const SECRET_KEYS: [&str; 10] =
    ["api", "auth", "access", "private", "activation", "reset", "session", "encryption", "recovery", "verification"];

/// `name` is the column's, in snake case.
pub fn holds_secret(column: &Column, name: &str) -> bool {
    let words: Vec<&str> = name.split('_').collect();
    let named = SECRET_PARTS.iter().any(|part| name.contains(part))
        || words.last().is_some_and(|word| SECRET_WORDS.contains(word))
        || words.windows(2).any(|pair| SECRET_KEYS.contains(&pair[0]) && ["key", "code", "codes"].contains(&pair[1]));
    let can_hold_one = column.kind.is_text()
        || matches!(column.kind, ColumnType::Binary { .. } | ColumnType::Uuid | ColumnType::Json | ColumnType::Other);
    named && can_hold_one && !name.ends_with("_id") && !name.contains("secretar")
}
