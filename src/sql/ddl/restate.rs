//! Restates a MySQL column from its line in SHOW CREATE TABLE.
//!
//! MODIFY replaces the whole definition, and the catalog does not tell all of it. So each clause that a change does not
//! touch is copied as the server shows it.

use std::collections::BTreeMap;
use std::mem::discriminant;

use super::Delta;
use super::create::Attribute;
use crate::schema::{Check, Column, Table};
use crate::sql::Dialect::MySql;
use crate::sql::lexer::{Token, TokenKind, closing_parenthesis, split_at_commas};

/// What follows each column's name in a CREATE TABLE statement that MySQL has shown.
pub fn shown_columns(create: &str) -> BTreeMap<String, String> {
    // Some clauses are inside comments, such as `/*!80003 SRID 4326 */`.
    let tokens: Vec<Token> = MySql.scan(create).collect();
    let open = tokens.iter().position(|token| token.is("("));
    let items = open.and_then(|open| Some(&tokens[open + 1..closing_parenthesis(&tokens, open)?])).unwrap_or_default();
    let column = |item: &[Token]| match item {
        [name, .., last] if name.kind == TokenKind::QuotedName => {
            Some((name.value(), create[name.end()..last.end()].trim_start().to_owned()))
        }
        _ => None,
    };
    split_at_commas(items).into_iter().filter_map(column).collect()
}

/// [`Table::shown_columns`] as they are once a change has been made.
pub fn restated_columns(before: &Table, after: &Table) -> BTreeMap<String, String> {
    let delta = Delta::between(before, after);
    let shown = after.columns.iter().filter(|column| before.shown_columns.contains_key(&column.name));
    shown.map(|column| (column.name.clone(), restated(&delta, column))).collect()
}

/// MariaDB names a column-level check after its column, and only MODIFY can remove it.
pub(super) fn is_on_column(table: &Table, check: &Check) -> bool {
    let line = check.name.as_ref().and_then(|name| table.shown_columns.get(name));
    line.is_some_and(|line| clauses(line).iter().any(|(attribute, _)| *attribute == Attribute::Check))
}

pub(super) fn loses_check(delta: &Delta, column: &Column) -> bool {
    delta
        .checks
        .dropped
        .iter()
        .any(|check| check.name.as_ref() == Some(&column.name) && is_on_column(delta.before, check))
}

/// What follows the name in the definition of a column of `delta.after`.
pub(super) fn restated(delta: &Delta, new: &Column) -> String {
    let ours = MySql.column_clauses(new, delta.after);
    let old = delta.before.column(&new.name);
    let (Some(old), Some(line)) = (old, delta.before.shown_columns.get(&new.name)) else { return joined(ours) };
    let (earlier, shown) = (MySql.column_clauses(old, delta.before), clauses(line));
    let is_retyped = old.native != new.native;
    let is_copied = |attribute: Attribute| {
        let [earlier, ours, shown] = [&earlier, &ours, &shown]
            .map(|clauses| joined(clauses.iter().filter(|(own, _)| *own == attribute).cloned().collect()));
        match attribute {
            Attribute::Collation if is_retyped => false,
            Attribute::Nullability if old.nullable != new.nullable => false,
            Attribute::Default if new.default.is_none() => false,
            // MariaDB's JSON is text with a CHECK.
            Attribute::Check => !(loses_check(delta, new) || (is_retyped && old.native == "json")),
            Attribute::Other => discriminant(&old.kind) == discriminant(&new.kind),
            // MySQL shows `????` for an emoji in an expression, though its catalog has the real character.
            _ => earlier == ours && shown.matches('?').count() <= ours.matches('?').count(),
        }
    };
    let (mut place, mut all) = (Attribute::Type, Vec::new());
    for (attribute, text) in &shown {
        place = if *attribute == Attribute::Other { place } else { *attribute };
        all.extend(is_copied(*attribute).then(|| (place, text.clone())));
    }
    all.splice(..0, ours.iter().filter(|(attribute, _)| !is_copied(*attribute)).cloned());
    if new.generated.is_some() && old.nullable && !new.nullable {
        all.push((Attribute::Nullability, "NOT NULL".to_owned()));
    }
    all.sort_by_key(|(place, _)| *place);
    joined(all)
}

fn joined(clauses: Vec<(Attribute, String)>) -> String {
    clauses.into_iter().map(|(_, text)| text).collect::<Vec<_>>().join(" ")
}

fn clauses(line: &str) -> Vec<(Attribute, String)> {
    let tokens: Vec<Token> = MySql.scan(line).collect();
    let (mut starts, mut at) = (vec![(Attribute::Type, 0)], 1);
    while let Some(token) = tokens.get(at) {
        let attribute = match token.text.to_ascii_lowercase().as_str() {
            _ if tokens[at - 1].is("default") || tokens[at - 1].is("not") => None,
            text if token.kind == TokenKind::Comment && text.contains("invisible") => Some(Attribute::Visibility),
            _ if token.kind == TokenKind::Comment => Some(Attribute::Other),
            "character" | "collate" => Some(Attribute::Collation),
            "generated" => Some(Attribute::Generated),
            "not" if !tokens.get(at + 1).is_some_and(|next| next.is("null")) => Some(Attribute::Other),
            "not" | "null" => Some(Attribute::Nullability),
            "default" => Some(Attribute::Default),
            "auto_increment" => Some(Attribute::AutoIncrement),
            "on" => Some(Attribute::OnUpdate),
            "invisible" => Some(Attribute::Visibility),
            "comment" => Some(Attribute::Comment),
            "check" => Some(Attribute::Check),
            "with" | "without" | "storage" | "column_format" => Some(Attribute::Other),
            _ => None,
        };
        starts.extend(attribute.map(|attribute| (attribute, token.start)));
        at = if token.is("(") { closing_parenthesis(&tokens, at).unwrap_or(tokens.len()) } else { at } + 1;
    }
    let ends = starts.iter().skip(1).map(|(_, start)| *start).chain([line.len()]);
    starts
        .iter()
        .zip(ends)
        .map(|((attribute, start), end)| (*attribute, line[*start..end].trim_end().to_owned()))
        .collect()
}
