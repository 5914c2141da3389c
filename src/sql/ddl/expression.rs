//! Looks into SQL expressions and definitions without parsing them.

use crate::sql::Dialect;
use crate::sql::lexer::{Token, TokenKind, closing_parenthesis};
use crate::sql::types::without_casts;

const INTEGERS: [&str; 5] = ["tinyint", "smallint", "mediumint", "int", "bigint"];

fn is_name(token: &Token, name: &str) -> bool {
    matches!(token.kind, TokenKind::Word | TokenKind::QuotedName) && token.value().eq_ignore_ascii_case(name)
}

impl Dialect {
    /// The places where `name` stands in an expression, other than as a function or a cast's type.
    fn uses<'a>(self, expression: &'a str, name: &str) -> Vec<Token<'a>> {
        let tokens = without_casts(self.tokens(expression));
        let is_call = |at: usize| tokens.get(at + 1).is_some_and(|next| next.is("("));
        (0..tokens.len()).filter(|at| is_name(&tokens[*at], name) && !is_call(*at)).map(|at| tokens[at]).collect()
    }

    pub fn uses_column(self, expression: &str, column: &str) -> bool {
        !self.uses(expression, column).is_empty()
    }

    pub fn with_renamed_column(self, expression: &str, from: &str, to: &str) -> String {
        let mut renamed = expression.to_owned();
        for token in self.uses(expression, from).iter().rev() {
            renamed.replace_range(token.start..token.end(), &self.quote(to));
        }
        renamed
    }

    /// Whether a statement holds this name anywhere.
    pub fn mentions(self, sql: &str, name: &str) -> bool {
        self.scan(sql).any(|token| is_name(&token, name))
    }

    /// SQL less what carries no meaning: case, blanks, quotes around names, casts, the display
    /// width of an integer, and parentheses around one word or around the whole.
    pub fn normal_form(self, sql: &str) -> String {
        let mut tokens = without_casts(self.tokens(sql));
        while tokens.first().is_some_and(|first| first.is("("))
            && closing_parenthesis(&tokens, 0) == Some(tokens.len() - 1)
        {
            tokens = tokens[1..tokens.len() - 1].to_vec();
        }
        let shows_width = tokens.iter().any(|token| token.is("zerofill"));
        let mut words: Vec<String> = Vec::new();
        for token in &tokens {
            words.push(match token.kind {
                TokenKind::String => self.string(&token.value()),
                _ => token.value().to_lowercase(),
            });
            match words.as_slice() {
                [.., kind, open, width, close]
                    if (open == "(" && close == ")" && INTEGERS.contains(&kind.as_str()))
                        && !(shows_width || kind == "tinyint" && width == "1") =>
                {
                    words.truncate(words.len() - 3);
                }
                [.., open, _, close] if open == "(" && close == ")" => {
                    words.pop();
                    words.remove(words.len() - 2);
                }
                [.., clock, open, close] if clock == "current_timestamp" && open == "(" && close == ")" => {
                    words.truncate(words.len() - 2);
                }
                _ => {}
            }
        }
        words.join(" ")
    }

    /// Like [`Dialect::normal_form`]. PostgreSQL has several ways to give back a list of values.
    pub fn normal_condition(self, sql: &str) -> String {
        match self.listed_values(sql) {
            Some((column, values)) => self.normal_form(&self.one_of(&column, &values)),
            None => self.normal_form(sql),
        }
    }

    /// The check that makes a text column an enum.
    pub fn one_of(self, column: &str, values: &[String]) -> String {
        let values: Vec<String> = values.iter().map(|value| self.string(value)).collect();
        format!("{} IN ({})", self.quote(column), values.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_meaning_is_left() {
        assert_eq!(Dialect::Postgres.normal_form("((\"Name\")::text <> ''::text)"), "name < > ''");
        assert!(Dialect::MySql.is_same_type("int(11) unsigned", "INT UNSIGNED"));
        assert!(!Dialect::MySql.is_same_type("tinyint(1)", "tinyint(4)"));
        assert!(!Dialect::Sqlite.is_same_type("VARCHAR(5)", "VARCHAR(6)"));
        assert_ne!(Dialect::Sqlite.normal_form("(a + b) * c"), Dialect::Sqlite.normal_form("a + b * c"));
    }

    #[test]
    fn a_function_or_a_string_is_not_the_column() {
        let renamed = Dialect::Sqlite.with_renamed_column("length(length) > 'length'", "length", "size");
        assert_eq!(renamed, "length(\"size\") > 'length'");
    }
}
