//! Cuts a user's SQL into statements, and writes statements as a script for the engine's own client.

use crate::sql::Dialect;
use crate::sql::lexer::{Token, TokenKind, closing_parenthesis, split_at_commas};

/// One statement as written, without the comments around it and the semicolon.
#[derive(Clone, Copy, Debug)]
pub struct RawStatement<'a> {
    pub text: &'a str,
    /// The byte of the script at which it starts.
    pub start: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Block {
    /// Its END comes after a statement.
    Statements,
    /// CASE and REPEAT, whose END may follow an expression.
    Expression,
}

impl Dialect {
    /// A semicolon in quotes, a comment, parentheses or the body of a trigger or routine ends nothing.
    /// On MySQL, the client's `DELIMITER` lines are understood too.
    pub fn split_script(self, script: &str) -> Vec<RawStatement<'_>> {
        let tokens: Vec<Token> = self.code_tokens(script).collect();
        let (mut statements, mut rest, mut delimiter) = (Vec::new(), tokens.as_slice(), ";");
        while let Some(first) = rest.first() {
            let next = if self == Self::MySql && first.is("delimiter") {
                let line = script[first.end()..].split('\n').next().unwrap_or_default();
                delimiter = line.split_whitespace().next().unwrap_or(";");
                first.end() + line.len()
            } else {
                let end =
                    if delimiter == ";" { self.statement_end(rest) } else { find_delimiter(script, rest, delimiter) };
                let last = rest.iter().take_while(|token| end.is_none_or(|end| token.start < end)).last();
                if let Some(last) = last {
                    let text = &script[first.start..last.end().min(end.unwrap_or(usize::MAX))];
                    statements.push(RawStatement { text, start: first.start });
                }
                end.map_or(script.len(), |end| end + delimiter.len())
            };
            rest = &rest[rest.partition_point(|token| token.start < next)..];
        }
        statements
    }

    /// All tokens except the comments that the server ignores.
    fn code_tokens(self, script: &str) -> impl Iterator<Item = Token<'_>> {
        self.scan(script).filter(move |token| {
            token.kind != TokenKind::Comment
                || (self == Self::MySql && ["/*!", "/*M!"].iter().any(|mark| token.text.starts_with(mark)))
        })
    }

    /// SQL less its comments, layout and last semicolon. Stored checksums hash this.
    pub fn bare_script(self, script: &str) -> String {
        let words: Vec<&str> = self.code_tokens(script).map(|token| token.text).collect();
        words.strip_suffix(&[";"]).unwrap_or(&words).join(" ")
    }

    /// The byte of the semicolon that ends the first statement.
    fn statement_end(self, tokens: &[Token]) -> Option<usize> {
        let has_body = has_body(tokens);
        let (mut blocks, mut parentheses) = (Vec::new(), 0);
        for (at, token) in tokens.iter().enumerate() {
            parentheses += i32::from(token.is("(")) - i32::from(token.is(")"));
            if parentheses > 0 {
                continue;
            }
            if token.is(";") && blocks.is_empty() {
                return Some(token.start);
            }
            let follows = |word: &str| at > 0 && tokens[at - 1].is(word);
            if !has_body || follows(".") || follows("@") || follows("end") && !token.is("end") {
                continue;
            }
            if !token.is("end") {
                blocks.extend(self.opened_block(&tokens[at..]));
            } else if !tokens.get(at + 1).is_some_and(|next| next.is("for"))
                && (follows(";") || follows("begin") || follows("atomic") || blocks.last() == Some(&Block::Expression))
            {
                blocks.pop();
            }
        }
        None
    }

    fn opened_block(self, tokens: &[Token]) -> Option<Block> {
        let [word, rest @ ..] = tokens else { return None };
        let next_is = |words: &[&str]| rest.first().is_some_and(|next| words.iter().any(|word| next.is(word)));
        // `IF(a, b, c)` and `REPEAT(a, 3)` are functions.
        let is_call = || {
            next_is(&["("])
                && closing_parenthesis(rest, 0).is_some_and(|close| split_at_commas(&rest[1..close]).len() > 1)
        };
        let is_if_exists = || {
            let mut words = rest.iter().skip_while(|token| token.is("not"));
            words.next().is_some_and(|token| token.is("exists")) && !words.next().is_some_and(|token| token.is("("))
        };
        match (word.text.to_ascii_lowercase().as_str(), self) {
            ("case", _) => Some(Block::Expression),
            ("begin", Self::Postgres) => next_is(&["atomic"]).then_some(Block::Statements),
            // Neither engine reserves the word, so it may be a column.
            ("begin", _) if !next_is(&["=", ",", "<", ">", ";", "is", "from", "on"]) => Some(Block::Statements),
            ("loop" | "while", Self::MySql) => Some(Block::Statements),
            ("if", Self::MySql) if !is_call() && !is_if_exists() => Some(Block::Statements),
            ("repeat", Self::MySql) if !is_call() => Some(Block::Expression),
            _ => None,
        }
    }

    /// What starts a script for the engine's own client.
    pub fn script_head(self) -> &'static str {
        match self {
            Self::Sqlite => "-- Run this with `sqlite3 -bail`, which stops at an error.\nPRAGMA foreign_keys = ON;\n",
            Self::Postgres => {
                "-- Run this with `psql -v ON_ERROR_STOP=1`, which stops at an error.\n\
                 SET client_encoding = 'UTF8';\n"
            }
            Self::MySql => "SET NAMES utf8mb4;\n",
        }
    }

    /// A statement with its terminator, as the engine's own client reads it.
    pub fn terminated(self, statement: &str) -> String {
        let ends_in_comment = self.scan(statement).last().is_some_and(|token| token.kind == TokenKind::Comment);
        if self == Self::MySql && self.scan(statement).any(|token| token.is(";")) {
            format!("DELIMITER ;;\n{statement}\n;;\nDELIMITER ;")
        } else {
            format!("{statement}{};", super::word_if(ends_in_comment, "\n"))
        }
    }
}

fn has_body(tokens: &[Token]) -> bool {
    const WITH_BODY: [&str; 4] = ["trigger", "procedure", "function", "event"];
    const WITHOUT: [&str; 6] = ["table", "view", "index", "as", "on", ";"];
    match tokens {
        [begin, not, ..] if begin.is("begin") => not.is("not"),
        [verb, rest @ ..] if verb.is("create") || verb.is("alter") => {
            let object = rest.iter().find(|token| WITH_BODY.iter().chain(&WITHOUT).any(|word| token.is(word)));
            object.is_some_and(|object| WITH_BODY.iter().any(|word| object.is(word)))
        }
        // MariaDB runs an IF outside a routine too.
        [word, ..] => word.is("if"),
        [] => false,
    }
}

fn find_delimiter(script: &str, tokens: &[Token], delimiter: &str) -> Option<usize> {
    let bare = tokens.iter().filter(|token| matches!(token.kind, TokenKind::Word | TokenKind::Symbol));
    bare.flat_map(|token| token.start..token.end())
        .find(|at| script.get(*at..).is_some_and(|rest| rest.starts_with(delimiter)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_body_stays_whole() {
        for (dialect, body) in [
            (
                Dialect::Sqlite,
                "CREATE TRIGGER t AFTER INSERT ON a BEGIN \
                 UPDATE b SET end = CASE 1 WHEN 1 THEN ';' END, begin = 2; END",
            ),
            (Dialect::Postgres, "CREATE FUNCTION f() RETURNS int AS $f$ BEGIN RETURN 1; END $f$ LANGUAGE plpgsql"),
            (Dialect::Postgres, "CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END"),
            (Dialect::Postgres, "CREATE RULE r AS ON INSERT TO a DO (DELETE FROM b; DELETE FROM c)"),
            (
                Dialect::MySql,
                "CREATE TRIGGER t BEFORE INSERT ON a FOR EACH ROW IF (NEW.end) THEN SET NEW.a = IF(1, 2, 3); END IF",
            ),
            (
                Dialect::MySql,
                "CREATE DEFINER=`a`@`b` PROCEDURE IF NOT EXISTS p() x: BEGIN DROP TABLE IF EXISTS a; \
                 REPEAT SET @a = REPEAT('a', 2); \
                 UNTIL 1 END REPEAT; CASE 1 WHEN 1 THEN BEGIN END; END CASE; WHILE 0 DO DO 1; END WHILE; END x",
            ),
            (Dialect::MySql, "CREATE TABLE event (begin INT)"),
            (Dialect::MySql, "/*!40101 SET NAMES utf8mb4 */"),
        ] {
            let script = format!("-- it's; first\nBEGIN;;\n{body}; SELECT 1 -- last;");
            let texts: Vec<&str> = dialect.split_script(&script).iter().map(|statement| statement.text).collect();
            assert_eq!(texts, ["BEGIN", body, "SELECT 1"]);
        }
    }

    #[test]
    fn delimiter_lines_are_understood() {
        let script = "DELIMITER $$\nCREATE PROCEDURE p() BEGIN DO '$$'; END$$\nDELIMITER ;\nDO 1;";
        let texts: Vec<&str> = Dialect::MySql.split_script(script).iter().map(|statement| statement.text).collect();
        assert_eq!(texts, ["CREATE PROCEDURE p() BEGIN DO '$$'; END", "DO 1"]);
    }
}
