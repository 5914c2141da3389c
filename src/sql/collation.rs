//! Which different texts a column treats as equal, in SQL and in memory.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::schema::{Column, ColumnType, Table};
use crate::sql::lexer::TokenKind;
use crate::sql::{Dialect, Sql};

/// The differences that a column ignores.
#[derive(Clone, Copy, Debug, Default)]
pub struct Likeness {
    pub ascii_case: bool,
    pub other_case: bool,
    pub accents: bool,
    pub trailing_spaces: bool,
    pub punctuation: bool,
}

impl Likeness {
    /// A pair of texts for each field, in their order.
    const PAIRS: [(&str, &str); 5] = [("a", "A"), ("é", "É"), ("e", "é"), ("a", "a "), ("ab", "a-b")];

    /// The text without the differences in case, accents and punctuation that are ignored.
    pub fn folded<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let mut text = Cow::Borrowed(text);
        if self.other_case {
            text = text.to_lowercase().into();
        } else if self.ascii_case {
            text = text.to_ascii_lowercase().into();
        }
        if self.accents && !text.is_ascii() {
            text =
                text.nfkd().filter(|letter| !is_combining_mark(*letter)).collect::<String>().replace('ß', "ss").into();
        }
        if self.punctuation {
            text.to_mut().retain(char::is_alphanumeric);
        }
        text
    }

    /// Adds the answers to [`Dialect::likeness_query`].
    pub fn with_answers(self, equal: &[bool]) -> Self {
        let said = |at: usize| equal.get(at) == Some(&true);
        Self {
            ascii_case: self.ascii_case || said(0),
            other_case: self.other_case || said(1),
            accents: self.accents || said(2),
            trailing_spaces: self.trailing_spaces || said(3),
            punctuation: self.punctuation || said(4),
        }
    }
}

impl Dialect {
    /// The character set of a column that has one of its own.
    pub fn character_set(self, column: &Column) -> Option<&str> {
        match self {
            Self::Sqlite | Self::Postgres => None,
            Self::MySql => column.collation.as_deref()?.split('_').next(),
        }
    }

    /// A column, compared as `like` is. A looser collation would match the children of another parent.
    pub(super) fn collated(self, plain: Sql, column: &Column, like: &Column) -> Sql {
        if !column.kind.is_text() || !like.kind.is_text() || column.collation == like.collation {
            return plain;
        }
        match (self, like.collation.as_deref()) {
            (Self::Sqlite, collation) => plain.push(" COLLATE ").name(collation.unwrap_or("BINARY")),
            (Self::MySql, Some(collation)) if !collation.ends_with("_ci") => {
                self.sql("CONVERT(").append(&plain).push(" USING utf8mb4) COLLATE utf8mb4_bin")
            }
            (Self::Postgres | Self::MySql, _) => plain,
        }
    }

    /// Whether [`Dialect::collated`] may still treat two distinct values of `like` as equal.
    pub(super) fn may_be_looser(self, column: &Column, like: &Column) -> bool {
        let differs = column.collation != like.collation;
        column.kind.is_text()
            && match self {
                Self::Sqlite => false,
                Self::Postgres => {
                    like.kind.is_text() && !self.ignores_case(like) && (differs || self.ignores_case(column))
                }
                Self::MySql => (differs && self.ignores_case(like)) || matches!(like.kind, ColumnType::Binary { .. }),
            }
    }

    /// A column in exactly the collation of `like`. Its index can then not be used.
    pub(super) fn collated_as(self, plain: Sql, column: &Column, like: &Column) -> Sql {
        if !self.may_be_looser(column, like) {
            return self.collated(plain, column, like);
        }
        let collation = like.collation.as_deref().unwrap_or("default");
        match (self, self.character_set(like)) {
            (Self::Sqlite | Self::Postgres, _) => plain.push("::text COLLATE ").name(collation),
            (Self::MySql, Some(_)) => self.converted(&plain, collation),
            (Self::MySql, None) => self.sql("CAST(").append(&plain).push(" AS BINARY)"),
        }
    }

    /// Text without what the column's collation is known to ignore: letter case, the accents of Latin letters, and
    /// spaces at the end.
    pub fn folded(self, column: &Column, text: &str) -> String {
        let collation = column.collation.as_deref().unwrap_or_default();
        match self {
            _ if !self.ignores_case(column) => text.to_owned(),
            Self::Sqlite => text.to_ascii_lowercase(),
            Self::Postgres => text.to_lowercase(),
            Self::MySql => {
                // The letters that keep their accents. A collation for another language may keep any of them.
                let own = match collation.split_once('_').unwrap_or_default() {
                    ("latin1", "swedish_ci") => Some("åäöü"),
                    (set, "general_ci" | "unicode_ci" | "unicode_520_ci" | "0900_ai_ci" | "uca1400_ai_ci") => {
                        set.starts_with("utf").then_some("")
                    }
                    _ => None,
                };
                let plain = |letter: char| {
                    let base = letter.nfd().next().filter(char::is_ascii_alphabetic);
                    base.filter(|_| own.is_some_and(|own| !own.contains(letter))).unwrap_or(letter)
                };
                let is_padded = !collation.contains("_0900_") && !collation.contains("_nopad_");
                (if is_padded { text.trim_end_matches(' ') } else { text }).to_lowercase().chars().map(plain).collect()
            }
        }
    }

    /// Whether the column treats text that differs only in letter case as equal.
    pub(super) fn ignores_case(self, column: &Column) -> bool {
        let collation = column.collation.as_deref().unwrap_or_default();
        match self {
            Self::Sqlite => collation.eq_ignore_ascii_case("nocase"),
            Self::Postgres => column.native == "citext",
            Self::MySql => collation.ends_with("_ci"),
        }
    }

    /// MySQL text in another collation, and so in that collation's character set.
    pub(super) fn converted(self, text: &Sql, collation: &str) -> Sql {
        let set = collation.split('_').next().unwrap_or(collation);
        self.sql("CONVERT(").append(text).push(" USING ").name(set).push(") COLLATE ").name(collation)
    }

    /// Selects a column without the spaces that PostgreSQL pads a CHAR with.
    pub fn unpadded(self, table: &str, column: &Column) -> Sql {
        let is_fixed = matches!(column.kind, ColumnType::String { fixed: true, .. });
        match self {
            Self::Postgres if is_fixed => self.sql("RTRIM(").read(table, column).push(")"),
            Self::Sqlite | Self::Postgres | Self::MySql => self.sql("").read(table, column),
        }
    }

    /// Whether the column would store `text` as a number that is spelt another way. SQLite does so in
    /// a column whose type it does not know, such as `STRING`: `007` becomes 7.
    pub fn respells(self, column: &Column, text: &str) -> bool {
        self.types_each_value()
            && text.bytes().all(|byte| b"0123456789+-.eE".contains(&byte))
            && text.parse::<f64>().is_ok()
            && !text.parse::<i64>().is_ok_and(|number| number.to_string() == text)
            && !column.native.is_empty()
            && !["char", "clob", "text", "blob"].iter().any(|part| column.native.to_lowercase().contains(part))
    }

    /// The words of an index's expression that may be columns: those that are neither a function nor a type.
    pub fn column_names_in(self, expression: &str) -> Vec<String> {
        let tokens = self.tokens(expression);
        let is_name = |at: &usize| {
            matches!(tokens[*at].kind, TokenKind::Word | TokenKind::QuotedName)
                && !tokens.get(at + 1).is_some_and(|next| next.is("("))
                && !tokens[..*at].last().is_some_and(|before| before.is(":") || before.is("as"))
        };
        (0..tokens.len()).filter(is_name).map(|at| tokens[at].value()).collect()
    }

    /// What the column's type and its unique indexes tell by themselves.
    pub fn declared_likeness(self, table: &Table, column: &Column) -> Likeness {
        let unique = || table.indexes.iter().filter(|index| index.unique);
        let parts = unique().flat_map(|index| &index.parts).filter(|part| part.column.as_ref() == Some(&column.name));
        let collations: Vec<&String> =
            parts.filter_map(|part| part.collation.as_ref()).chain(&column.collation).collect();
        let has = |name: &str| collations.iter().any(|collation| collation.eq_ignore_ascii_case(name));
        let lowered = unique().filter_map(|index| index.definition.as_ref()).any(|definition| {
            let plain = definition.to_lowercase().replace(['"', '(', ' '], "");
            ["lower", "upper"]
                .iter()
                .any(|function| plain.contains(&format!("{function}{})", column.name.to_lowercase())))
        });
        match self {
            Self::Sqlite => {
                Likeness { ascii_case: lowered || has("nocase"), trailing_spaces: has("rtrim"), ..Likeness::default() }
            }
            Self::Postgres | Self::MySql => {
                Likeness { ascii_case: lowered, other_case: lowered, ..Likeness::default() }
            }
        }
    }

    /// Compares sample texts as the column would, for [`Likeness::with_answers`].
    pub fn likeness_query(self, column: &Column) -> Option<Sql> {
        let sql = self.sql("SELECT ");
        let compare = |sql: Sql, (left, right)| {
            self.as_in_column(self.as_in_column(sql, column, left).push(" = "), column, right)
        };
        match self {
            Self::Sqlite => None,
            Self::MySql if column.collation.is_none() => None,
            Self::Postgres if !column.kind.is_text() && !column.native.ends_with("citext") => None,
            Self::Postgres | Self::MySql => Some(sql.join(", ", Likeness::PAIRS, compare)),
        }
    }

    /// Asks for the weights by which the column compares these characters, on an engine that exposes them.
    pub fn weights_query(self, column: &Column, characters: &[char]) -> Option<Sql> {
        self.character_set(column)?;
        let weight = |sql: Sql, character: &char| {
            self.as_in_column(sql.push("HEX(WEIGHT_STRING("), column, &character.to_string()).push("))")
        };
        Some(self.sql("SELECT ").join(", ", characters, weight))
    }

    fn as_in_column(self, sql: Sql, column: &Column, text: &str) -> Sql {
        let sql = match self.character_set(column) {
            // Without the cast, MySQL gives the parameter the column's character set, and refuses characters that the
            // set lacks.
            Some(set) => sql.push("CONVERT(CAST(").value(text).push(" AS CHAR) USING ").name(set).push(")"),
            None => sql.value_for(column, text),
        };
        column.collation.iter().fold(sql, |sql, collation| sql.push(" COLLATE ").name(collation))
    }
}
