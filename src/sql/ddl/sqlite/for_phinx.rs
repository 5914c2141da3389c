//! Phinx changes a SQLite table by running patterns over its stored CREATE TABLE. They match only text that is on
//! one line and has its names in backticks.

use crate::sql::Dialect::Sqlite;
use crate::sql::lexer::TokenKind;

/// A CREATE TABLE in that form. Any other statement stays as it is.
pub fn as_phinx_writes(sql: String) -> String {
    let tokens: Vec<_> = Sqlite.scan(&sql).collect();
    // In an expression, double quotes may hold a string.
    let is_plain = tokens.iter().all(|token| token.kind != TokenKind::Comment && !token.is("check") && !token.is("as"));
    if !is_plain || !sql.starts_with("CREATE TABLE") {
        return sql;
    }
    let mut line = String::new();
    for (at, token) in tokens.iter().enumerate() {
        let before = at.checked_sub(1).map(|at| &tokens[at]);
        if before.is_some_and(|before| before.end() < token.start && !before.is("(")) && !token.is(")") {
            line.push(' ');
        }
        match token.kind == TokenKind::QuotedName && !before.is_some_and(|before| before.is("default")) {
            true => line.push_str(&format!("`{}`", token.value().replace('`', "``"))),
            false => line.push_str(token.text),
        }
    }
    line
}
