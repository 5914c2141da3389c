//! MariaDB puts the raw bytes of a binary column's default into SHOW CREATE TABLE.

use crate::schema::Value;
use crate::sql::Dialect::MySql;
use crate::sql::lexer::TokenKind;

/// The statement, with each string that is not UTF-8 written in hex.
pub(in crate::db) fn as_text(statement: &[u8]) -> String {
    // Map each byte to one character, so that the lexer can read the text and the bytes can be recovered.
    let widened: String = statement.iter().copied().map(char::from).collect();
    let bytes = |text: &str| text.chars().map(|letter| letter as u8).collect::<Vec<u8>>();
    let (mut text, mut copied) = (Vec::new(), 0);
    for token in MySql.scan(&widened).filter(|token| token.kind == TokenKind::String) {
        if let Err(raw) = String::from_utf8(bytes(&token.value())) {
            text.extend(bytes(&widened[copied..token.start]));
            text.extend(MySql.literal(&Value::Bytes(raw.into_bytes())).bytes());
            copied = token.end();
        }
    }
    text.extend(bytes(&widened[copied..]));
    String::from_utf8_lossy(&text).into_owned()
}
