//! What only SQLite's stored CREATE statements tell: checks, collations, generated columns, events.

use crate::dialect::Dialect;
use crate::dialect::lexer::{Token, closing_parenthesis, split_at_commas};
use crate::schema::{Check, Generated, Table, Trigger};

const TABLE_CONSTRAINTS: [&str; 5] = ["constraint", "primary", "unique", "check", "foreign"];

/// Adds what the pragmas leave out.
pub(super) fn complete(table: &mut Table) {
    for rowid in table.columns.iter_mut().filter(|column| column.auto_increment) {
        rowid.nullable = false;
    }
    let Some(sql) = table.definition.clone().filter(|_| table.storage_engine.is_none()) else { return };
    let tokens = Dialect::Sqlite.tokens(&sql);
    let Some(open) = tokens.iter().position(|token| token.is("(")) else { return };
    let Some(close) = closing_parenthesis(&tokens, open) else { return };
    for item in split_at_commas(&tokens[open + 1..close]) {
        read_item(table, &sql, item);
    }
}

/// Reads one column or table constraint.
fn read_item(table: &mut Table, sql: &str, item: &[Token]) {
    let name = item.first().filter(|first| !TABLE_CONSTRAINTS.iter().any(|word| first.is(word))).map(Token::value);
    let mut column = table.columns.iter_mut().find(|column| Some(&column.name) == name.as_ref());
    let mut at = 1;
    while at < item.len() {
        let (before, token) = (&item[at - 1], &item[at]);
        if token.is("(") {
            let Some(close) = closing_parenthesis(item, at) else { return };
            let expression = sql[token.end()..item[close].start].trim_start().trim_end_matches([' ', '\t']).to_owned();
            if before.is("check") {
                let named = at.checked_sub(3).filter(|start| item[*start].is("constraint"));
                table.checks.push(Check { name: named.map(|start| item[start + 1].value()), expression });
            } else if let Some(column) = column.as_mut().filter(|_| before.is("as")) {
                let stored = item.get(close + 1).is_some_and(|next| next.is("stored"));
                column.generated = Some(Generated { expression, stored });
            }
            at = close;
        } else if let Some(column) = column.as_mut().filter(|_| before.is("collate")) {
            column.collation = Some(token.value());
        }
        at += 1;
    }
}

/// The rest of a statement after the first `keyword` in it.
pub(super) fn after_keyword(sql: &str, keyword: &str) -> Option<String> {
    Dialect::Sqlite.scan(sql).find(|token| token.is(keyword)).map(|token| sql[token.end()..].trim().to_owned())
}

pub(super) fn trigger(name: String, definition: String) -> Trigger {
    let event = Dialect::Sqlite
        .scan(&definition)
        .find(|token| ["insert", "update", "delete"].iter().any(|event| token.is(event)));
    let events = event.map(|token| token.text.to_ascii_uppercase()).into_iter().collect();
    Trigger { name, events, definition }
}
