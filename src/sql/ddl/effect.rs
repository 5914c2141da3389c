//! What a user's statement does, as far as its first words tell.

use super::AppliedCheck;
use crate::sql::Dialect;
use crate::sql::lexer::{Token, TokenKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    Begin,
    Commit,
    Rollback,
    LockTables,
    UnlockTables,
    /// It changes only the session, and so is lost with the connection.
    Session,
    /// It reads or writes rows, within a transaction.
    Rows,
    /// The engine refuses it inside a transaction.
    Alone,
    /// It may change the schema.
    Other,
}

/// Reads the front of a statement.
pub(super) struct Words<'t, 'a>(pub &'t [Token<'a>]);

impl Words<'_, '_> {
    pub fn take(&mut self, word: &str) -> bool {
        let found = self.0.first().is_some_and(|first| first.is(word));
        self.0 = &self.0[usize::from(found)..];
        found
    }

    pub fn skip(&mut self, words: &[&str]) -> &mut Self {
        while words.iter().any(|word| self.take(word)) {}
        self
    }

    /// A name with no schema before it.
    pub fn name(&mut self) -> Option<String> {
        let (name, rest) = self.skip(&["if", "not", "exists", "only", "concurrently"]).0.split_first()?;
        self.0 = rest;
        (matches!(name.kind, TokenKind::Word | TokenKind::QuotedName) && !self.take(".")).then(|| name.value())
    }
}

impl Dialect {
    pub fn statement_effect(self, statement: &str) -> Effect {
        let tokens: Vec<Token> =
            self.scan(statement).filter(|token| token.kind != TokenKind::Comment).take(5).collect();
        let word = |at: usize| tokens.get(at).map(|token| token.text.to_ascii_lowercase()).unwrap_or_default();
        let has = |wanted: &str| tokens.iter().any(|token| token.is(wanted));
        match (word(0).as_str(), self) {
            ("begin", _) if !has("atomic") => Effect::Begin,
            ("start", _) if has("transaction") => Effect::Begin,
            ("commit" | "end", _) => Effect::Commit,
            ("rollback" | "abort", _) if !has("to") => Effect::Rollback,
            ("lock", Self::MySql) => Effect::LockTables,
            ("unlock", Self::MySql) => Effect::UnlockTables,
            ("set", _) if !["statement", "password", "global"].contains(&word(1).as_str()) => Effect::Session,
            ("pragma", _) if has("journal_mode") => Effect::Alone,
            ("pragma", _) if !has("user_version") && !has("application_id") => Effect::Session,
            ("prepare" | "deallocate", _) => Effect::Session,
            ("", Self::MySql) if is_versioned_setting(statement) => Effect::Session,
            ("select", Self::Postgres) if has("set_config") => Effect::Session,
            ("insert" | "update" | "delete" | "replace" | "merge" | "with", _) => Effect::Rows,
            // On PostgreSQL a function, or SELECT INTO, may create tables.
            ("select", Self::Sqlite | Self::MySql) => Effect::Rows,
            ("vacuum", _) => Effect::Alone,
            ("create" | "drop", Self::Postgres) if has("concurrently") => Effect::Alone,
            ("reindex" | "alter", Self::Postgres) if self.scan(statement).any(|token| token.is("concurrently")) => {
                Effect::Alone
            }
            _ => Effect::Other,
        }
    }

    /// Whether the engine may refuse the statement in a transaction, as it does a block that commits. Any other
    /// statement has the same effect with or without a transaction, so it can be committed together with its history
    /// record.
    pub fn may_refuse_transaction(self, statement: &str) -> bool {
        const OF_THE_SERVER: [&str; 4] = ["database", "subscription", "system", "tablespace"];
        let is_of_server =
            self.tokens(statement).get(1).is_some_and(|noun| OF_THE_SERVER.iter().any(|word| noun.is(word)));
        match self {
            Self::Sqlite if self.starts_with(statement, &["pragma"]) => {
                self.statement_effect(statement) == Effect::Session && self.turns_keys_on(statement).is_none()
            }
            Self::Sqlite => self.starts_with(statement, &["attach", "detach"]),
            Self::Postgres if self.starts_with(statement, &["create", "alter", "drop"]) => is_of_server,
            Self::Postgres => self.starts_with(statement, &["do", "call", "reindex", "cluster", "discard"]),
            Self::MySql => false,
        }
    }

    /// What shows, after a kill, whether a statement that ran outside a transaction took effect.
    pub fn applied_check(self, statement: &str) -> AppliedCheck {
        let tokens = self.tokens(statement);
        let words = &mut Words(&tokens);
        let alters = words.take("create") || words.take("alter") || words.take("drop");
        words.skip(&["unique", "fulltext", "spatial", "online", "ignore"]);
        let check = match (self.statement_effect(statement), self) {
            (Effect::Rows, _) => Some(AppliedCheck::Rows),
            (Effect::Alone, Self::Postgres) if alters && words.take("index") => {
                let is_unnamed = words.skip(&["concurrently"]).take("on");
                words.name().filter(|_| !is_unnamed).map(|name| AppliedCheck::Index(self.stored_name(statement, name)))
            }
            // A partition that is half detached needs FINALIZE.
            (Effect::Alone, Self::Postgres) if self.starts_with(statement, &["alter"]) => None,
            (Effect::Session | Effect::Alone, _) => Some(AppliedCheck::Repeatable),
            (_, Self::MySql) if words.take("truncate") => Some(AppliedCheck::Repeatable),
            // These move rows and leave the definition as it was.
            (_, Self::MySql) if tokens.iter().any(|token| token.is("partition") || token.is("tablespace")) => None,
            (_, Self::MySql) if alters && (words.take("table") || words.take("view")) => {
                words.name().filter(|_| !words.take(",")).map(AppliedCheck::Table)
            }
            (_, Self::MySql) if alters && words.take("index") => {
                words.name().filter(|_| words.take("on")).and_then(|_| words.name()).map(AppliedCheck::Table)
            }
            _ => None,
        };
        check.unwrap_or(AppliedCheck::Nothing)
    }

    /// The one table that a statement creates or alters, if it can change no other.
    pub fn statement_scope(self, statement: &str) -> Option<String> {
        const REACH_FURTHER: [&str; 6] = ["rename", "change", "inherit", "inherits", "partition", "temporary"];
        let tokens = self.tokens(statement);
        if cascades(&tokens) || tokens.iter().any(|token| REACH_FURTHER.iter().any(|word| token.is(word))) {
            return None;
        }
        let words = &mut Words(&tokens);
        let creates = words.take("create");
        if creates && words.skip(&["unique", "fulltext", "spatial"]).take("index") {
            words.0 = &words.0[words.0.iter().position(|token| token.is("on"))? + 1..];
        } else if !((creates || words.take("alter")) && words.take("table")) {
            return None;
        }
        words.name().map(|name| self.stored_name(statement, name))
    }

    /// Whether it only creates, alters or drops the tables or indexes that it names.
    pub fn changes_only_named_tables(self, statement: &str) -> bool {
        let tokens = self.tokens(statement);
        let words = &mut Words(&tokens);
        let is_plain = match words.take("alter") {
            true => words.take("table"),
            false => {
                (words.take("create") || words.take("drop"))
                    && (words.take("table") || words.skip(&["unique", "fulltext", "spatial"]).take("index"))
            }
        };
        is_plain && !cascades(&tokens)
    }

    /// Whether a statement is known to change no definition, although it is not a transactional statement on rows.
    pub fn keeps_schema(self, statement: &str) -> bool {
        self.starts_with(
            statement,
            &["truncate", "analyze", "optimize", "vacuum", "reindex", "grant", "revoke", "lock", "unlock"],
        )
    }

    /// Whether a statement may change a table that it does not name.
    pub fn changes_unnamed(self, statement: &str) -> bool {
        !self.starts_with(statement, &["create", "alter", "drop", "rename", "comment"])
            || (self.starts_with(statement, &["drop"]) && self.mentions(statement, "cascade"))
    }

    pub fn starts_with(self, statement: &str, words: &[&str]) -> bool {
        let first = self.scan(statement).find(|token| token.kind != TokenKind::Comment);
        first.is_some_and(|first| words.iter().any(|word| first.is(word)))
    }

    /// A name from a statement, in the case in which the engine keeps it.
    fn stored_name(self, statement: &str, name: String) -> String {
        if self != Self::Postgres || statement.contains(&self.quote(&name)) { name } else { name.to_ascii_lowercase() }
    }

    /// Whether a statement of SQLite's turns foreign keys on or off.
    pub fn turns_keys_on(self, statement: &str) -> Option<bool> {
        if self != Self::Sqlite || !self.starts_with(statement, &["pragma"]) {
            return None;
        }
        let tokens = self.tokens(statement);
        let value = tokens.iter().skip_while(|token| !token.is("foreign_keys")).nth(2)?.value();
        Some(["on", "yes", "true", "1"].iter().any(|word| value.eq_ignore_ascii_case(word)))
    }

    /// Whether a statement may read a value that an earlier one left in the session.
    pub fn reads_session(self, statement: &str) -> bool {
        self.scan(statement)
            .any(|token| ["@", "last_insert_id", "row_count", "found_rows"].iter().any(|word| token.is(word)))
    }

    /// Whether a statement leaves a value in the session that a later one reads.
    pub fn feeds(self, earlier: &str, later: &str) -> bool {
        if ["row_count", "found_rows"].iter().any(|name| self.mentions(later, name)) {
            return true;
        }
        let tokens = self.tokens(earlier);
        let starts_with = |word: &str| tokens.first().is_some_and(|first| first.is(word));
        let assigns = starts_with("set") || starts_with("select") || earlier.contains(":=");
        let mut variables = tokens.windows(2).filter(|pair| assigns && pair[0].is("@")).map(|pair| pair[1].value());
        ((starts_with("insert") || starts_with("replace")) && self.mentions(later, "last_insert_id"))
            || variables.any(|name| {
                self.tokens(later).windows(2).any(|pair| pair[0].is("@") && pair[1].value().eq_ignore_ascii_case(&name))
            })
    }

    /// Whether a statement could reach this database from a connection to another on its server.
    pub fn reaches_database(self, statement: &str, database: &str) -> bool {
        let tokens = self.tokens(statement);
        let is_name = |token: &Token| token.kind != TokenKind::String && token.value().eq_ignore_ascii_case(database);
        let names_it = tokens.windows(2).any(|pair| {
            (self == Self::MySql && is_name(&pair[0]) && pair[1].is("."))
                || ((pair[0].is("database") || self == Self::MySql && pair[0].is("schema")) && is_name(&pair[1]))
        });
        // A table may have its database's name, and then `name.column` is harmless.
        let is_table = tokens.windows(3).any(|three| {
            ["from", "join", "update"].iter().any(|word| three[0].is(word)) && is_name(&three[1]) && !three[2].is(".")
        });
        (names_it && !is_table) || tokens.first().is_some_and(|first| first.is("use") || first.is("attach"))
    }
}

/// `/*!40101 SET … */`, as dumps have it.
fn is_versioned_setting(statement: &str) -> bool {
    let code = statement.trim_start_matches(|c: char| "/*!M ".contains(c) || c.is_ascii_digit());
    code.get(..4).is_some_and(|word| word.eq_ignore_ascii_case("set "))
}

/// CASCADE other than as a foreign key's action.
fn cascades(tokens: &[crate::sql::lexer::Token]) -> bool {
    tokens.windows(2).any(|pair| pair[1].is("cascade") && !pair[0].is("delete") && !pair[0].is("update"))
}
