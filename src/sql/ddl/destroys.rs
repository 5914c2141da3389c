//! The stored data that a user's statement removes or overwrites, as far as its words tell.

use super::effect::Words;
use crate::sql::Dialect;
use crate::sql::lexer::{Token, TokenKind, split_at_commas};

/// Stored data that a statement removes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Destroys {
    Table(String),
    Rows {
        table: String,
        all: bool,
    },
    Column {
        table: String,
        column: String,
    },
    /// A schema, a database, or whatever CASCADE reaches.
    Unknown,
}

impl Dialect {
    pub fn statement_destroys(self, statement: &str) -> Vec<Destroys> {
        let Some(body) = self.block_body(statement) else { return destroys(&self.tokens(statement)) };
        const VERBS: [&str; 8] = ["create", "alter", "drop", "truncate", "delete", "merge", "replace", "grant"];
        let tokens = self.tokens(&body);
        let statements = tokens.split(|token| token.is(";")).filter_map(|tokens| {
            Some(&tokens[tokens.iter().position(|token| VERBS.iter().any(|verb| token.is(verb)))?..])
        });
        statements.flat_map(destroys).collect()
    }

    /// The columns that an UPDATE sets to NULL.
    pub fn statement_clears(self, statement: &str) -> Vec<Destroys> {
        let tokens = self.tokens(statement);
        let words = &mut Words(&tokens);
        let Some(table) = words.take("update").then(|| words.skip(&["low_priority", "ignore"]).name()).flatten() else {
            return Vec::new();
        };
        let cleared = words.0.windows(4).filter(|four| {
            [".", ",", "set"].iter().any(|word| four[0].is(word)) && four[2].is("=") && four[3].is("null")
        });
        cleared.map(|four| Destroys::Column { table: table.clone(), column: four[1].value() }).collect()
    }

    /// A list of names that includes every table that a statement drops, empties, renames or alters, with or without a
    /// schema.
    pub fn tables_harmed_by(self, statement: &str) -> Vec<String> {
        let body = self.block_body(statement);
        let tokens = self.tokens(body.as_deref().unwrap_or(statement));
        let named = |tokens: &[Token]| {
            let starts = |pair: &[Token]| {
                pair[0].is("truncate")
                    || (["drop", "alter", "rename", "replace"].iter().any(|verb| pair[0].is(verb))
                        && pair[1].is("table"))
            };
            let rest = &tokens[tokens.windows(2).position(starts).unwrap_or(tokens.len())..];
            let lists = rest.iter().take_while(|token| !["add", "(", "as", "like"].iter().any(|word| token.is(word)));
            let names = lists.filter(|token| matches!(token.kind, TokenKind::Word | TokenKind::QuotedName));
            names.map(Token::value).collect::<Vec<_>>()
        };
        tokens.split(|token| token.is(";")).flat_map(named).collect()
    }

    /// Whether a statement drops the database with this name. Only MySQL lets a session drop its own.
    pub fn drops_database(self, statement: &str, database: &str) -> bool {
        let body = self.block_body(statement);
        let tokens = self.tokens(body.as_deref().unwrap_or(statement));
        let words = &mut Words(&tokens);
        self == Self::MySql
            && (words.take("drop") || (words.take("create") && words.take("or") && words.take("replace")))
            && (words.take("database") || words.take("schema"))
            && words.name().is_some_and(|name| name.eq_ignore_ascii_case(database))
    }

    /// Whether an INSERT or an UPDATE among these statements names this column as one that it writes.
    pub fn writes_column(self, statements: &str, table: &str, column: &str) -> bool {
        let is =
            |token: &Token, name: &str| token.kind != TokenKind::String && token.value().eq_ignore_ascii_case(name);
        let writes = |tokens: &[Token]| {
            let is_target = |three: &[Token]| is(&three[1], table) && (three[0].is("into") || three[2].is("set"));
            let Some(at) = tokens.windows(3).position(is_target) else { return false };
            let rest = &tokens[at + 2..];
            let mut listed = rest.iter().take_while(|token| rest[0].is("(") && !token.is(")"));
            listed.any(|token| is(token, column))
                || rest
                    .windows(3)
                    .any(|three| (three[0].is("set") || three[0].is(",")) && is(&three[1], column) && three[2].is("="))
        };
        self.tokens(statements).split(|token| token.is(";")).any(writes)
    }

    /// The statements inside a block that is run immediately.
    fn block_body(self, statement: &str) -> Option<String> {
        match self {
            Self::Sqlite => None,
            Self::Postgres if self.starts_with(statement, &["do"]) => {
                let strings = self.scan(statement).filter(|token| token.kind == TokenKind::String);
                Some(strings.map(|token| token.value() + ";").collect())
            }
            Self::Postgres => None,
            Self::MySql if self.starts_with(statement, &["begin", "if"]) => Some(statement.to_owned()),
            // The server runs the SQL in a dump's versioned comments.
            Self::MySql => {
                let code = statement.strip_prefix("/*!").or(statement.strip_prefix("/*M!"))?;
                Some(code.trim_start_matches(|c: char| c.is_ascii_digit()).replace("*/", " "))
            }
        }
    }
}

fn destroys(tokens: &[Token]) -> Vec<Destroys> {
    let has = |word: &str| tokens.iter().any(|token| token.is(word));
    let words = &mut Words(tokens);
    let each_table = |words: &Words, make: &dyn Fn(String) -> Destroys| {
        let named = split_at_commas(words.0).into_iter().map(|part| Words(part).name().filter(|_| !has("cascade")));
        named.map(|name| name.map_or(Destroys::Unknown, make)).collect()
    };
    let rows =
        |table: Option<String>, all: bool| table.map_or(Destroys::Unknown, |table| Destroys::Rows { table, all });
    let Some(verb) = tokens.first().filter(|verb| words.take(verb.text)) else { return Vec::new() };
    match verb.text.to_ascii_lowercase().as_str() {
        "drop" if words.take("table") => each_table(words, &Destroys::Table),
        "drop" => {
            let reaches_far = ["schema", "database", "owned"].iter().any(|word| words.take(word))
                || (has("cascade") && ["type", "domain", "extension"].iter().any(|word| words.take(word)));
            Vec::from_iter(reaches_far.then_some(Destroys::Unknown))
        }
        "create" if words.take("or") && words.take("replace") && words.take("table") => {
            vec![words.name().map_or(Destroys::Unknown, Destroys::Table)]
        }
        "truncate" => each_table(words.skip(&["table"]), &|table| Destroys::Rows { table, all: true }),
        "delete" => {
            let table = words.skip(&["low_priority", "quick", "ignore"]).take("from").then(|| words.name()).flatten();
            vec![rows(table, !has("where"))]
        }
        "merge" if has("delete") => vec![rows(words.skip(&["into"]).name(), false)],
        // REPLACE deletes the conflicting row, and that delete cascades.
        "replace" if !words.take("(") => vec![rows(words.skip(&["low_priority", "delayed", "into"]).name(), false)],
        "insert" | "update" if words.take("or") && words.take("replace") => {
            vec![rows(words.skip(&["into"]).name(), false)]
        }
        "alter" => {
            // With IGNORE, rows that violate a new unique key are deleted.
            let ignores = words.skip(&["online"]).take("ignore");
            if !words.take("table") {
                return Vec::new();
            }
            let table = words.name();
            let clauses = split_at_commas(&words.0[usize::from(table.is_none()).min(words.0.len())..]);
            let dropped = clauses.into_iter().filter_map(|clause| dropped_column(table.as_ref(), clause));
            dropped.chain(ignores.then(|| rows(table.clone(), false))).collect()
        }
        "with" if has("delete") => vec![Destroys::Unknown],
        _ => Vec::new(),
    }
}

fn dropped_column(table: Option<&String>, clause: &[Token]) -> Option<Destroys> {
    let words = &mut Words(clause);
    if words.take("truncate") {
        return Some(Destroys::Unknown);
    }
    if !words.take("drop")
        || ["constraint", "index", "key", "foreign", "primary", "check"].iter().any(|word| words.take(word))
    {
        return None;
    }
    let column = (!words.take("partition")).then(|| words.skip(&["column"]).name()).flatten();
    Some(table.cloned().zip(column).map_or(Destroys::Unknown, |(table, column)| Destroys::Column { table, column }))
}
