//! Whether a user's statement stays within the database that it is sent to.

use crate::sql::Dialect;
use crate::sql::lexer::{Token, TokenKind};

impl Dialect {
    /// Whether it names one of these other databases or opens a file, also in SQL that it builds.
    pub fn leaves_database(self, statement: &str, others: &[String]) -> bool {
        self.with_inner_sql(statement).iter().any(|sql| {
            let has = |word| self.scan(sql).any(|token| token.is(word));
            let opens_file = match self {
                Self::Sqlite => has("vacuum") && has("into"),
                Self::Postgres => has("dblink_exec") || (has("copy") && (has("to") || has("program"))),
                Self::MySql => has("outfile") || has("dumpfile"),
            };
            // Here it cannot be a table that has the database's name.
            let qualifies = self.tokens(sql).windows(3).any(|three| {
                ["from", "join", "update", "into", "table", "exists", "truncate"].iter().any(|word| three[0].is(word))
                    && three[2].is(".")
                    && others.contains(&three[1].value())
            });
            opens_file
                || (qualifies && self == Self::MySql)
                || others.iter().map(String::as_str).chain([""]).any(|name| self.reaches_database(sql, name))
        })
    }

    /// Whether it changes what all databases of a server share: accounts, databases, settings.
    pub fn changes_server(self, statement: &str) -> bool {
        const OPENERS: [&str; 5] = [";", "begin", "then", "else", "loop"];
        self.with_inner_sql(statement).iter().any(|sql| {
            let tokens = self.tokens(sql);
            let starts = |at: &usize| *at == 0 || OPENERS.iter().any(|word| tokens[at - 1].is(word));
            (0..tokens.len()).filter(starts).any(|at| self.is_about_server(&tokens[at..]))
        })
    }

    fn is_about_server(self, tokens: &[Token]) -> bool {
        let words = tokens.iter().filter(|token| !token.is("or") && !token.is("replace")).take(4);
        let words: Vec<String> = words.map(|token| token.text.to_ascii_lowercase()).collect();
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        let mut statement = tokens.iter().take_while(|token| !token.is(";"));
        match (self, words.as_slice()) {
            (Self::Sqlite, _) => false,
            // With no name, it means the present database.
            (Self::MySql, ["alter", "database" | "schema", "default" | "character" | "charset" | "collate", ..]) => {
                false
            }
            (
                _,
                ["create" | "alter" | "drop" | "rename", "user" | "role" | "group" | "database" | "tablespace", ..],
            )
            | (Self::Postgres, [_, "system" | "subscription" | "owned", ..])
            | (Self::MySql, ["create" | "alter" | "drop", "schema" | "server", ..])
            | (Self::MySql, ["grant" | "revoke" | "flush" | "install" | "uninstall" | "kill" | "shutdown", ..])
            | (Self::Postgres, ["comment", "on", "database" | "role", ..])
            | (Self::MySql, ["purge" | "reset" | "change" | "stop", ..])
            | (Self::MySql, ["set", "global" | "persist" | "password", ..] | ["set", "@", "@", "global"]) => true,
            // With no ON, it gives one role to another.
            (Self::Postgres, ["grant" | "revoke", ..]) => {
                statement.find(|token| token.is("on")).and(statement.next()).is_none_or(|target| target.is("database"))
            }
            _ => false,
        }
    }

    /// The statement, and the strings and versioned comments in it that may be run as SQL.
    fn with_inner_sql(self, statement: &str) -> Vec<String> {
        let tokens = self.tokens(statement);
        let front = |count: usize, words: &[&str]| {
            tokens.iter().take(count).any(|token| words.iter().any(|word| token.is(word)))
        };
        let runs_text = match self {
            Self::Sqlite => false,
            Self::Postgres => front(1, &["do", "begin", "declare"]) || front(4, &["function", "procedure"]),
            Self::MySql => front(1, &["set"]) || front(usize::MAX, &["prepare", "execute"]),
        };
        let inner = self.scan(statement).filter_map(|token| match token.kind {
            TokenKind::String if runs_text => Some(token.value()),
            TokenKind::Comment if self == Self::MySql => {
                let code = token.text.strip_prefix("/*!").or(token.text.strip_prefix("/*M!"))?;
                Some(code.trim_start_matches(|c: char| c.is_ascii_digit()).trim_end_matches("*/").to_owned())
            }
            _ => None,
        });
        inner.flat_map(|sql| self.with_inner_sql(&sql)).chain([statement.to_owned()]).collect()
    }
}

#[cfg(test)]
mod tests {
    use crate::sql::Dialect::{MySql, Postgres, Sqlite};

    #[test]
    fn what_a_server_shares_is_told_from_what_a_database_owns() {
        for (dialect, sql, shared) in [
            (Postgres, "DROP ROLE app", true),
            (Postgres, "DO $$ BEGIN IF true THEN CREATE ROLE app; END IF; END $$", true),
            (Postgres, "GRANT admin TO app", true),
            (Postgres, "GRANT SELECT ON posts TO app", false),
            (Postgres, "ALTER TABLE posts DROP role", false),
            (Postgres, "CREATE SCHEMA audit", false),
            (MySql, "DROP SCHEMA audit", true),
            (MySql, "/*!40101 SET GLOBAL sql_mode = '' */", true),
            (MySql, "ALTER DATABASE CHARACTER SET utf8mb4", false),
        ] {
            assert_eq!(dialect.changes_server(sql), shared, "{sql}");
        }
    }

    #[test]
    fn another_database_is_seen_in_built_sql_and_not_in_data() {
        let others = ["shop".to_owned()];
        assert!(MySql.leaves_database("PREPARE s FROM 'DROP TABLE shop.orders'", &others));
        assert!(MySql.leaves_database("DELETE FROM shop.orders WHERE id IN (SELECT id FROM shop)", &others));
        assert!(!MySql.leaves_database("INSERT INTO hosts VALUES ('shop.example')", &others));
        assert!(Sqlite.leaves_database("ATTACH 'app.sqlite' AS app", &[]));
    }
}
