//! What only SQLite's stored CREATE statements tell: checks, collations, generated columns, events.

use crate::schema::{Check, ForeignKey, Generated, Index, Table, Trigger};
use crate::sql::Dialect;
use crate::sql::ddl::sqlite::{ClauseKind, Definition};
use crate::sql::lexer::{closing_parenthesis, split_at_commas};

/// Adds what the pragmas leave out.
pub(super) fn complete(table: &mut Table) {
    for rowid in table.columns.iter_mut().filter(|column| column.auto_increment) {
        rowid.nullable = false;
    }
    let Some(definition) = table.definition.as_deref().and_then(Definition::parse) else { return };
    for item in definition.items {
        let mut column = table.columns.iter_mut().find(|column| Some(&column.name) == item.column.as_ref());
        for clause in item.clauses {
            match (clause.kind, column.as_mut()) {
                (ClauseKind::Check, _) => table.checks.push(Check { name: clause.name, expression: clause.argument }),
                (ClauseKind::Collate, Some(column)) => column.collation = Some(clause.argument),
                (ClauseKind::Generated, Some(column)) => {
                    let stored = Dialect::Sqlite.tokens(&clause.text).last().is_some_and(|last| last.is("stored"));
                    column.generated = Some(Generated { expression: clause.argument, stored });
                }
                (ClauseKind::ForeignKey, _) => {
                    let is_this = |key: &&mut ForeignKey| {
                        key.name.is_none()
                            && clause.is_key(ClauseKind::ForeignKey, &key.columns)
                            && clause.parent.as_ref().is_some_and(|parent| parent.eq_ignore_ascii_case(&key.parent))
                    };
                    if let Some(key) = table.foreign_keys.iter_mut().find(is_this) {
                        key.name = clause.name;
                    }
                }
                _ => {}
            }
        }
    }
}

/// Fills in the SQL text of the index parts that are expressions.
pub(super) fn add_expressions(index: &mut Index, sql: &str) {
    let tokens = Dialect::Sqlite.tokens(sql);
    let Some(open) = tokens.iter().position(|token| token.is("(")) else { return };
    let Some(close) = closing_parenthesis(&tokens, open) else { return };
    for (part, written) in index.parts.iter_mut().zip(split_at_commas(&tokens[open + 1..close])) {
        let last = written.iter().rfind(|token| !token.is("asc") && !token.is("desc"));
        if let (None, Some(first), Some(last)) = (&part.column, written.first(), last) {
            (part.expression, part.collation) = (Some(sql[first.start..last.end()].to_owned()), None);
        }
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
    Trigger { name, events, body: after_keyword(&definition, "begin").unwrap_or_default(), definition }
}
