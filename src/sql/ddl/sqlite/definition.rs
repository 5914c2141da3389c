//! A stored CREATE TABLE statement, cut into parts that keep their text.
//!
//! A rebuild edits these parts and leaves the others as they are, so it keeps what no schema model
//! knows of: conflict clauses, deferred keys, STRICT, WITHOUT ROWID.

use std::fmt;

use crate::sql::Dialect::Sqlite;
use crate::sql::lexer::{Token, closing_parenthesis, split_at_commas};

pub struct Definition {
    head: String,
    pub items: Vec<Item>,
    tail: String,
}

/// A column, or constraints of the table.
#[derive(Default)]
pub struct Item {
    pub column: Option<String>,
    pub(super) written_name: String,
    pub(super) written_type: String,
    pub clauses: Vec<Clause>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ClauseKind {
    PrimaryKey,
    Nullability,
    Unique,
    Check,
    Default,
    Collate,
    ForeignKey,
    Generated,
    #[default]
    Other,
}

#[derive(Default)]
pub struct Clause {
    pub kind: ClauseKind,
    pub name: Option<String>,
    /// The columns of a key: those listed, or the one that the clause stands on.
    pub columns: Vec<String>,
    /// What stands in the first parentheses, or else the last word.
    pub argument: String,
    /// The table that a foreign key refers to.
    pub parent: Option<String>,
    pub text: String,
}

impl Definition {
    pub fn parse(sql: &str) -> Option<Self> {
        let tokens = Sqlite.tokens(sql);
        let open = tokens
            .iter()
            .position(|token| token.is("("))
            .filter(|_| !tokens.get(1).is_some_and(|word| word.is("virtual")))?;
        let close = closing_parenthesis(&tokens, open)?;
        let items = split_at_commas(&tokens[open + 1..close]).into_iter().filter_map(|tokens| item(sql, tokens));
        let (head, tail) = (sql[..tokens[open].end()].to_owned(), sql[tokens[close].start..].to_owned());
        Some(Self { head, items: items.collect(), tail })
    }

    pub(super) fn has_rowid(&self) -> bool {
        !Sqlite.mentions(&self.tail, "without")
    }
}

impl fmt::Display for Definition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let items = self.items.iter().map(|item| {
            let parts = [&item.written_name, &item.written_type]
                .into_iter()
                .chain(item.clauses.iter().map(|clause| &clause.text));
            parts.map(String::as_str).filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ")
        });
        let items: Vec<String> = items.filter(|item| !item.is_empty()).collect();
        write!(f, "{}\n  {}\n{}", self.head, items.join(",\n  "), self.tail)
    }
}

fn written(sql: &str, tokens: &[Token]) -> String {
    tokens.first().zip(tokens.last()).map_or_else(String::new, |(first, last)| sql[first.start..last.end()].to_owned())
}

fn item(sql: &str, tokens: &[Token]) -> Option<Item> {
    let first = tokens.first()?;
    let is_column = !["constraint", "primary", "unique", "check", "foreign"].iter().any(|word| first.is(word));
    let (name, rest) = tokens.split_at(usize::from(is_column));
    let column = name.first().map(Token::value);
    let mut starts = clause_starts(rest);
    starts.push(rest.len());
    let clauses = starts.windows(2).map(|pair| clause(sql, &rest[pair[0]..pair[1]], column.as_ref())).collect();
    Some(Item { column, written_name: written(sql, name), written_type: written(sql, &rest[..starts[0]]), clauses })
}

fn clause_starts(tokens: &[Token]) -> Vec<usize> {
    let is = |at: Option<usize>, words: &[&str]| {
        at.and_then(|at| tokens.get(at)).is_some_and(|token| words.iter().any(|word| token.is(word)))
    };
    let (mut starts, mut at, mut in_foreign_key) = (Vec::new(), 0, false);
    while let Some(token) = tokens.get(at) {
        let before = at.checked_sub(1);
        let starts_clause = match token.text.to_ascii_lowercase().as_str() {
            _ if is(before, &["constraint", "collate", "references"]) || is(at.checked_sub(2), &["constraint"]) => {
                false
            }
            "constraint" | "primary" | "unique" | "check" | "collate" | "foreign" => true,
            "generated" => is(Some(at + 1), &["always"]),
            "not" => is(Some(at + 1), &["null"]),
            "null" => !is(before, &["not", "set", "default"]),
            "default" => !is(before, &["set"]),
            "as" => !is(before, &["always"]),
            "references" => !in_foreign_key,
            _ => false,
        };
        starts.extend(starts_clause.then_some(at));
        in_foreign_key |= token.is("foreign");
        at = if token.is("(") { closing_parenthesis(tokens, at).unwrap_or(tokens.len()) } else { at } + 1;
    }
    starts
}

fn clause(sql: &str, tokens: &[Token], column: Option<&String>) -> Clause {
    let (name, body) = match tokens {
        [constraint, name, body @ ..] if constraint.is("constraint") => (Some(name.value()), body),
        body => (None, body),
    };
    let kind = match body.first().map(|word| word.text.to_ascii_lowercase()).as_deref() {
        Some("primary") => ClauseKind::PrimaryKey,
        Some("not" | "null") => ClauseKind::Nullability,
        Some("unique") => ClauseKind::Unique,
        Some("check") => ClauseKind::Check,
        Some("default") => ClauseKind::Default,
        Some("collate") => ClauseKind::Collate,
        Some("foreign" | "references") => ClauseKind::ForeignKey,
        Some("generated" | "as") => ClauseKind::Generated,
        _ => ClauseKind::Other,
    };
    let open = body.iter().position(|token| token.is("("));
    let inside = open.and_then(|open| Some(&body[open + 1..closing_parenthesis(body, open)?]));
    let listed = || {
        split_at_commas(inside.unwrap_or_default()).iter().filter_map(|part| part.first().map(Token::value)).collect()
    };
    Clause {
        kind,
        name,
        columns: column.map_or_else(listed, |column| vec![column.clone()]),
        argument: inside.map(|inside| written(sql, inside)).or(body.last().map(Token::value)).unwrap_or_default(),
        parent: body.iter().skip_while(|token| !token.is("references")).nth(1).map(Token::value),
        text: written(sql, tokens),
    }
}

impl Clause {
    pub(super) fn of(text: String) -> Self {
        Self { text, ..Self::default() }
    }

    /// Whether it is a key of this kind on these columns.
    pub fn is_key<S: AsRef<str>>(&self, kind: ClauseKind, columns: &[S]) -> bool {
        self.kind == kind
            && self.columns.len() == columns.len()
            && self.columns.iter().zip(columns).all(|(own, other)| own.eq_ignore_ascii_case(other.as_ref()))
    }
}
