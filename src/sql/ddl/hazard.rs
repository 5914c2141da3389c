//! What a change does to a table that is in use, and which engines suffer from it.

use super::effect::Words;
use crate::schema::{Column, ColumnType};
use crate::sql::Dialect;
use crate::sql::lexer::{Token, TokenKind, split_at_commas};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hazard {
    BuildsIndex,
    ValidatesKey,
    ValidatesCheck,
    SetsNotNull,
    AddsRequiredColumn,
    /// A new column whose value differs from row to row.
    FillsColumn,
    ChangesType,
    /// A VARCHAR grows past 255 bytes, so its length needs a second byte.
    WidensPastOneByte,
    ChangesPrimaryKey,
    /// VACUUM FULL, OPTIMIZE and their like.
    Rebuilds,
    Locks,
}

/// What a user's statement does to one table.
#[derive(Debug, Default, PartialEq)]
pub struct TableStatement {
    pub table: String,
    pub is_created: bool,
    pub hazards: Vec<Hazard>,
    /// The first column of each index that it makes.
    pub indexed: Vec<String>,
    /// The first column of each foreign key that it makes.
    pub referring: Vec<String>,
}

/// Words that only some engines know, and those engines. The words of a phrase are separated by spaces.
const DIALECT_WORDS: [(&[Dialect], &[&str]); 6] = [
    (
        &[Dialect::MySql],
        &[
            "auto_increment",
            "engine =",
            "int unsigned",
            ") unsigned",
            "on duplicate key",
            "insert ignore",
            "modify column",
            "change column",
            "convert to character",
            "rename table",
            "lock tables",
            "set foreign_key_checks",
            "date_format (",
            "date_add (",
            "date_sub (",
            "unix_timestamp (",
            "from_unixtime (",
            "curdate (",
            "add index",
            "add key",
            "drop foreign key",
            "drop primary key",
            "delimiter",
            "optimize table",
        ],
    ),
    (
        &[Dialect::Postgres],
        &[
            ": :",
            "ilike",
            "bigserial",
            "serial primary",
            "concurrently",
            "create extension",
            "create type",
            "create domain",
            "plpgsql",
            "not valid",
            "validate constraint",
            "set not null",
            "drop not null",
            "using gin",
            "using gist",
            "comment on",
            "as identity",
            "gen_random_uuid (",
            "setval (",
            "materialized view",
            "date_trunc (",
        ],
    ),
    (
        &[Dialect::Sqlite],
        &["pragma", "autoincrement", "without rowid", "insert or", "strftime (", "julianday (", "create virtual table"],
    ),
    (&[Dialect::Postgres, Dialect::MySql], &["now (", "truncate table", "add constraint", "alter column"]),
    (&[Dialect::Sqlite, Dialect::MySql], &["ifnull (", "group_concat (", "replace into"]),
    (&[Dialect::Sqlite, Dialect::Postgres], &["on conflict", "| |"]),
];

impl Dialect {
    pub fn suffers(self, hazard: Hazard) -> bool {
        match hazard {
            // InnoDB builds an index while writes go on, and SQLite has no concurrent alternative.
            Hazard::BuildsIndex => self == Self::Postgres,
            Hazard::WidensPastOneByte => self == Self::MySql,
            Hazard::ValidatesKey
            | Hazard::ValidatesCheck
            | Hazard::SetsNotNull
            | Hazard::AddsRequiredColumn
            | Hazard::FillsColumn
            | Hazard::ChangesType
            | Hazard::ChangesPrimaryKey
            | Hazard::Rebuilds
            | Hazard::Locks => true,
        }
    }

    /// What it takes to give a column another type or collation.
    pub fn retyping(self, old: &Column, new: &Column) -> Option<Hazard> {
        /// The most four-byte characters whose length in bytes fits in one byte.
        const ONE_BYTE: u32 = 63;
        match (&old.kind, &new.kind, self) {
            _ if old.collation != new.collation => Some(Hazard::ChangesType),
            (ColumnType::Enum { values: had }, ColumnType::Enum { values }, _) if values.starts_with(had) => None,
            _ if self.is_same_type(&old.native, &new.native) => {
                (old.kind != new.kind).then_some(Hazard::ValidatesCheck)
            }
            (
                ColumnType::String { length: Some(had), fixed: false },
                ColumnType::String { length: Some(has), fixed: false },
                _,
            ) if has > had => (*had <= ONE_BYTE && *has > ONE_BYTE).then_some(Hazard::WidensPastOneByte),
            (ColumnType::String { fixed: false, .. }, ColumnType::Text { .. }, Self::Postgres) => None,
            (
                ColumnType::Decimal { precision: had, scale: a },
                ColumnType::Decimal { precision, scale },
                Self::Postgres,
            ) if precision > had && scale == a => None,
            _ => Some(Hazard::ChangesType),
        }
    }

    /// Whether a default gives each row another value.
    pub fn is_volatile(self, sql: &str) -> bool {
        const WORDS: [&str; 5] = ["rand", "uuid", "nextval", "clock_timestamp", "timeofday"];
        let is_volatile = |name: &Token| WORDS.iter().any(|word| name.text.to_ascii_lowercase().contains(word));
        self.tokens(sql)
            .windows(2)
            .any(|pair| pair[0].kind == TokenKind::Word && pair[1].is("(") && is_volatile(&pair[0]))
    }

    /// The first thing in a statement that this engine does not know and another does.
    pub fn foreign_syntax(self, statement: &str) -> Option<String> {
        let tokens = self.tokens(statement);
        let holds = |phrase: &str| {
            let words: Vec<&str> = phrase.split(' ').collect();
            tokens.windows(words.len()).any(|run| run.iter().zip(&words).all(|(token, word)| token.is(word)))
        };
        let unknown = DIALECT_WORDS.iter().filter(|(engines, _)| !engines.contains(&self));
        let phrase = unknown.flat_map(|(_, phrases)| phrases.iter()).find(|phrase| holds(phrase));
        let shown = phrase.map(|phrase| phrase.replace(" (", "()").replace(": :", "::").replace("| |", "||"));
        let clauses = tokens.get(3).filter(|_| self != Self::MySql && holds("alter table"));
        let modifies = clauses.filter(|verb| verb.is("modify") || verb.is("change")).map(|verb| verb.text.to_owned());
        let quote = tokens.iter().any(|token| token.is("`")).then(|| "a name in backticks".to_owned());
        shown.or(modifies).map(|words| format!("`{}`", words.to_uppercase())).or(quote)
    }

    /// None for a statement that does nothing of note to a table.
    pub fn read_statement(self, statement: &str) -> Option<TableStatement> {
        let tokens = self.tokens(statement);
        let words = &mut Words(&tokens);
        let on = |table: String, hazard: Option<Hazard>| TableStatement {
            table,
            hazards: Vec::from_iter(hazard),
            ..TableStatement::default()
        };
        let unless_concurrent = |hazard| (!has(&tokens, "concurrently")).then_some(hazard);
        let verb = tokens.first()?.text.to_ascii_lowercase();
        words.take(&verb);
        words.skip(&["unique", "fulltext", "unlogged", "temporary", "temp", "online", "ignore"]);
        match verb.as_str() {
            "create" if words.take("index") => {
                words.0 = &words.0[words.0.iter().position(|token| token.is("on"))? + 1..];
                let reading = on(table_name(words)?, unless_concurrent(Hazard::BuildsIndex));
                Some(TableStatement { indexed: Vec::from_iter(first_in_parentheses(words.0)), ..reading })
            }
            "create" if words.take("table") => {
                let mut reading = TableStatement { is_created: true, ..on(table_name(words)?, None) };
                words.take("(");
                split_at_commas(words.0).into_iter().for_each(|item| self.read_addition(item, &mut reading));
                Some(reading)
            }
            "alter" if words.take("table") => {
                let mut reading = on(table_name(words)?, None);
                split_at_commas(words.0).into_iter().for_each(|clause| self.read_clause(clause, &mut reading));
                // The server then refuses whatever would block writes.
                if tokens.windows(3).any(|three| three[1].is("=") && (three[2].is("instant") || three[2].is("none"))) {
                    reading.hazards.retain(|hazard| *hazard == Hazard::AddsRequiredColumn);
                }
                Some(reading)
            }
            "vacuum" if !has(&tokens, "full") => None,
            "vacuum" | "cluster" | "optimize" => Some(on(tokens.last()?.value(), Some(Hazard::Rebuilds))),
            "reindex" => Some(on(tokens.last()?.value(), unless_concurrent(Hazard::BuildsIndex))),
            "lock" => Some(on(table_name(words.skip(&["table", "tables"]))?, Some(Hazard::Locks))),
            _ => None,
        }
    }

    fn read_clause(self, clause: &[Token], reading: &mut TableStatement) {
        let words = &mut Words(clause);
        if words.take("add") {
            return self.read_addition(words.0, reading);
        }
        let hazard = if words.take("alter") && words.skip(&["column"]).name().is_some() {
            let sets = words.take("set");
            (sets && words.take("not"))
                .then_some(Hazard::SetsNotNull)
                .or(words.skip(&["data"]).take("type").then_some(Hazard::ChangesType))
        } else if words.take("modify") || words.take("change") {
            Some(Hazard::ChangesType)
        } else {
            ["engine", "convert", "force"].iter().any(|word| words.take(word)).then_some(Hazard::Rebuilds)
        };
        reading.hazards.extend(hazard);
    }

    /// A column or a constraint, in a new table or after ADD.
    fn read_addition(self, item: &[Token], reading: &mut TableStatement) {
        let words = &mut Words(item);
        if words.take("constraint") {
            words.name();
        }
        let follows = |a: &str, b: &str| item.windows(2).any(|pair| pair[0].is(a) && pair[1].is(b));
        let is_prepared = follows("not", "valid") || follows("using", "index");
        let first = first_in_parentheses(item);
        let hazard = if words.take("foreign") {
            reading.referring.extend(first);
            Hazard::ValidatesKey
        } else if words.take("check") {
            Hazard::ValidatesCheck
        } else if words.take("primary") {
            reading.indexed.extend(first);
            Hazard::ChangesPrimaryKey
        } else if ["unique", "index", "key", "fulltext"].iter().any(|word| words.take(word)) {
            reading.indexed.extend(first);
            Hazard::BuildsIndex
        } else {
            let name = words.skip(&["column"]).name();
            return self.read_column(name, words.0, reading);
        };
        reading.hazards.extend((!is_prepared).then_some(hazard));
    }

    fn read_column(self, name: Option<String>, definition: &[Token], reading: &mut TableStatement) {
        let has = |word: &str| has(definition, word);
        let is_indexed = has("unique") || has("primary");
        reading.referring.extend(name.clone().filter(|_| has("references")));
        reading.indexed.extend(name.filter(|_| is_indexed));
        let text: Vec<&str> = definition.iter().map(|token| token.text).collect();
        let is_filled = ["serial", "bigserial", "auto_increment", "identity", "stored"].into_iter().any(has)
            || self.is_volatile(&text.join(" "));
        let is_required = definition.windows(2).any(|pair| pair[0].is("not") && pair[1].is("null"));
        let hazards = [
            (is_filled, Hazard::FillsColumn),
            (is_required && !is_filled && !has("default") && !has("as"), Hazard::AddsRequiredColumn),
            (is_indexed, Hazard::BuildsIndex),
        ];
        reading.hazards.extend(hazards.into_iter().filter_map(|(holds, hazard)| holds.then_some(hazard)));
    }
}

fn has(tokens: &[Token], word: &str) -> bool {
    tokens.iter().any(|token| token.is(word))
}

/// A table's name, less its schema.
fn table_name(words: &mut Words) -> Option<String> {
    words.name().or_else(|| words.name())
}

fn first_in_parentheses(tokens: &[Token]) -> Option<String> {
    tokens.iter().skip_while(|token| !token.is("(")).nth(1).map(Token::value)
}
