//! Compares and restates the statements that an engine gives back for its own objects.

use super::{RawStatement, mysql};
use crate::schema::{Column, Object, Table};
use crate::sql::Dialect;
use crate::sql::lexer::{Token, TokenKind, closing_parenthesis, split_at_commas};
use crate::sql::types::without_casts;

/// What a SQLite table can have that its pragmas do not show.
const SQLITE_TRAITS: [&str; 5] = ["autoincrement", "without", "strict", "conflict", "deferred"];

/// A column, constraint or index of a table's statements, or the options at their end.
pub struct DumpedItem {
    pub text: String,
    /// Its words in alphabetical order, without those that carry no meaning.
    pub meaning: Vec<String>,
}

impl Dialect {
    /// Whether our statements for a table would leave it as the engine now shows it. False if that is uncertain.
    pub fn dumps_alike(self, ours: &[String], shown: &[String]) -> bool {
        let meanings = |statements: &[String]| {
            let mut meanings: Vec<Vec<String>> = match self {
                // SQLite keeps every statement as it was typed.
                Self::Sqlite => statements.iter().map(|sql| vec![sql.clone()]).collect(),
                Self::Postgres | Self::MySql => self.items(statements).into_iter().map(|item| item.meaning).collect(),
            };
            meanings.sort();
            meanings
        };
        meanings(ours) == meanings(shown)
    }

    /// The details of a table's statements that can differ even when two tables are equal as `Table` values.
    pub fn fine_print(self, statements: &[String]) -> Vec<DumpedItem> {
        let has = |item: &DumpedItem, word: &str| item.meaning.iter().any(|own| own == word);
        match self {
            Self::Sqlite => {
                let tokens = statements.iter().flat_map(|sql| self.tokens(sql));
                let traits = tokens.filter_map(|token| SQLITE_TRAITS.into_iter().find(|word| token.is(word)));
                traits.map(|word| DumpedItem { text: word.to_uppercase(), meaning: vec![word.to_owned()] }).collect()
            }
            // A renamed table keeps the names that the server chose for its key and sequence.
            Self::Postgres => {
                let is_named = |item: &DumpedItem| has(item, "primary") && !has(item, "deferrable");
                let statements: Vec<String> = statements.iter().map(|sql| self.restatable(&undumped(sql))).collect();
                let mut items = self.items(&statements);
                items.retain(|item| !is_named(item));
                for item in items.iter_mut().filter(|item| has(item, "identity")) {
                    item.meaning
                        .retain(|word| !["sequence", "name"].contains(&word.as_str()) && !word.contains("_seq"));
                }
                items
            }
            Self::MySql => self.items(statements).into_iter().filter(|item| !has(item, "foreign")).collect(),
        }
    }

    fn items(self, scripts: &[String]) -> Vec<DumpedItem> {
        let mut items = Vec::new();
        for sql in scripts.iter().flat_map(|script| self.split_script(script)).map(|statement| statement.text) {
            // MySQL shows partitions and some options in comments that it runs.
            let sql = &if self == Self::MySql { sql.replace("/*!", " ").replace("*/", " ") } else { sql.to_owned() };
            let tokens = self.tokens(sql);
            let is_table = tokens[0].is("create") && tokens.iter().take(3).any(|token| token.is("table"));
            let open = tokens.iter().position(|token| token.is("(")).filter(|_| is_table);
            let parts = match open.and_then(|open| Some((open, closing_parenthesis(&tokens, open)?))) {
                Some((open, close)) => {
                    [split_at_commas(&tokens[open + 1..close]), vec![&tokens[..open], &tokens[close + 1..]]].concat()
                }
                None => vec![tokens.as_slice()],
            };
            let collation =
                parts.last().and_then(|options| options.iter().skip_while(|word| !word.is("collate")).nth(2));
            for part in &parts {
                let (Some(first), Some(last)) = (part.first(), part.last()) else { continue };
                items.push(DumpedItem {
                    text: sql[first.start..last.end()].to_owned(),
                    meaning: self.meaning(part, collation.map(Token::value).as_deref()),
                });
            }
        }
        items
    }

    fn meaning(self, tokens: &[Token], table_collation: Option<&str>) -> Vec<String> {
        let has_collation = tokens.iter().any(|token| token.is("collate"));
        let shows_width = tokens.iter().any(|token| token.is("zerofill"));
        let mut words: Vec<String> = Vec::new();
        for token in without_casts(tokens.to_vec()).iter().filter(|token| !token.is("(") && !token.is(")")) {
            let is_text = token.kind == TokenKind::String && token.value().parse::<u64>().is_err();
            words.push(if is_text { self.string(&token.value()) } else { token.value().to_lowercase() });
            let tail: Vec<&str> = words[words.len().saturating_sub(4)..].iter().map(String::as_str).collect();
            let idle = match (self, tail.as_slice()) {
                (Self::Postgres, [.., "using", "btree"]) | (_, [.., "default", "null"]) => 2,
                (_, [.., "not", "null"]) => 0,
                (_, [.., "null"]) => 1,
                (Self::MySql, [.., "on", _, "restrict"]) => 3,
                (Self::MySql, ["default", "charset", "=", _]) if has_collation => 4,
                (Self::MySql, [.., "character", "set", _]) if has_collation => 3,
                (Self::MySql, [.., "collate", name]) if Some(*name) == table_collation => 2,
                (Self::MySql, [.., "tinyint", "1"]) => 0,
                (Self::MySql, [.., "tinyint" | "smallint" | "mediumint" | "int" | "bigint", width]) => {
                    usize::from(!shows_width && width.parse::<u8>().is_ok())
                }
                _ => 0,
            };
            words.truncate(words.len() - idle);
        }
        // MariaDB's JSON is LONGTEXT with a CHECK that the server adds.
        if let [name, kind, .., check, valid, column] = words.as_slice()
            && [kind, check, valid, column] == ["longtext", "check", "json_valid", name]
        {
            words.truncate(words.len() - 3);
            words.retain(|word| word != "collate" && word != "utf8mb4_bin");
            "json".clone_into(&mut words[1]);
        }
        words.sort();
        words
    }

    /// Each statement up to its semicolon, as SQLite keeps even the blanks at the end of an index's.
    pub fn verbatim_statements(self, script: &str) -> Vec<String> {
        let whole = |statement: RawStatement| {
            let rest = &script[statement.start + statement.text.len()..];
            let next = self.scan(rest).find(|token| token.kind != TokenKind::Comment);
            // Without the semicolon, the driver would trim the trailing blanks.
            let gap =
                next.filter(|end| end.is(";") && end.start > 0 && self == Self::Sqlite).map_or(0, |end| end.end());
            [statement.text, &rest[..gap]].concat()
        };
        self.split_script(script).into_iter().map(whole).collect()
    }

    /// Whether two statements make the same object.
    pub fn is_same_object(self, a: &Object, b: &Object) -> bool {
        // An event that names no start gets its time of creation.
        let timeless = |sql: &str| {
            let (front, rest) = sql.split_once(" STARTS '")?;
            Some(format!("{front}{}", rest.split_once('\'')?.1))
        };
        a.create == b.create
            || match self {
                // A rename puts quotes around a name wherever it stands.
                Self::Sqlite => self.normal_form(&a.create) == self.normal_form(&b.create),
                Self::Postgres => false,
                Self::MySql => {
                    a.kind == "event" && timeless(&a.create).is_some_and(|own| Some(own) == timeless(&b.create))
                }
            }
    }

    /// Removes MySQL's name of the current database from before its tables, so that the SQL works in another database.
    pub fn unqualified(self, sql: &str, database: &str) -> String {
        let mut text = sql.to_owned();
        if self == Self::MySql && self.leaves_database(sql, &[database.to_owned()]) {
            for three in self.tokens(sql).windows(3).rev() {
                if !three[0].is(".") && three[1].value() == database && three[2].is(".") {
                    text.replace_range(three[1].start..three[2].end(), "");
                }
            }
        }
        text
    }

    /// Our statement for an index or a foreign key of `table` with this name, as a separate statement.
    pub fn own_statement(self, table: &Table, name: &str) -> Option<String> {
        let index = table.indexes.iter().find(|index| index.name == name);
        let key = table.foreign_keys.iter().find(|key| key.name.as_deref() == Some(name));
        let add = |key| format!("ALTER TABLE {} ADD {}", self.quote(&table.name), self.foreign_key_clause(key));
        key.map(add).or(index.map(|index| self.create_index(&table.name, index, false)))
    }

    /// A column's definition less its name, to show.
    pub fn column_summary(self, column: &Column, table: &Table) -> String {
        let definition = self.column_definition(column, table);
        let comment = column.comment.as_ref().filter(|_| self == Self::Postgres);
        let comment = comment.map(|text| format!(" COMMENT {}", self.string(text))).unwrap_or_default();
        format!("{}{comment}", definition[self.quote(&column.name).len()..].trim_start())
    }

    /// Gives a table the storage engine, collation and comment of `after`.
    pub fn set_table_options(self, before: &Table, after: &Table) -> Option<String> {
        let changed =
            |old: &Option<String>, new: &Option<String>| (old != new).then(|| new.clone().unwrap_or_default());
        let options = mysql::table_options(&Table {
            storage_engine: changed(&before.storage_engine, &after.storage_engine),
            collation: changed(&before.collation, &after.collation),
            comment: changed(&before.comment, &after.comment),
            ..Table::default()
        });
        (self.has_table_options() && !options.is_empty())
            .then(|| format!("ALTER TABLE {}{options}", self.quote(&after.name)))
    }

    /// Whether the catalog shows `ours` as `shown`: MariaDB adds a display width to an integer.
    pub fn shows_type_as(self, ours: &str, shown: &str) -> bool {
        const WIDTHS: [(&str, u8, u8); 4] =
            [("tinyint", 4, 3), ("smallint", 6, 5), ("int", 11, 10), ("bigint", 20, 20)];
        let widened = WIDTHS.iter().find_map(|(name, signed, unsigned)| match ours.strip_prefix(name)? {
            "" => Some(format!("{name}({signed})")),
            rest => Some(format!("{name}({unsigned}){rest}")),
        });
        ours == shown || (self == Self::MySql && widened.as_deref() == Some(shown))
    }

    /// Turns PostgreSQL's rewritten form of `name IN ('a', 'b')` back into that. Sent as it is, it would be stored in
    /// yet another form.
    pub fn restatable(self, sql: &str) -> String {
        const END: &str = "])::text[])";
        let mut sql = sql.to_owned();
        for (stored, written) in [(")::text = ANY ((ARRAY[", "IN"), (")::text <> ALL ((ARRAY[", "NOT IN")] {
            let found: Vec<usize> = sql.rmatch_indices(stored).map(|(at, _)| at).collect();
            for at in found.into_iter().filter(|_| self == Self::Postgres) {
                let values = at + stored.len();
                let (Some(open), Some(length)) = (sql[..at].rfind('('), sql[values..].find(END)) else { continue };
                let name = &sql[open + 1..at];
                if !name.contains(')') {
                    let list = format!("{name} {written} ({})", &sql[values..values + length]);
                    sql.replace_range(open..values + length + END.len(), &list);
                }
            }
        }
        sql
    }

    /// The statements that make `old` into `new` and keep what depends on it, where there are any.
    pub fn alter_object(self, old: &Object, new: &Object) -> Option<Vec<String>> {
        if new.create.starts_with("CREATE OR REPLACE ") || new.create.starts_with("COMMENT ON ") {
            return Some(self.create_objects(&[new]));
        }
        let labels = |object: &Object| {
            let (_, list) = object.create.split_once(" AS ENUM (").filter(|_| object.kind == "type")?;
            let tokens = self.tokens(list).into_iter().filter(|token| token.kind == TokenKind::String);
            Some(tokens.map(|token| token.text.to_owned()).collect::<Vec<_>>())
        };
        let (had, has) = (labels(old)?, labels(new)?);
        let add = |(at, label): (usize, &String)| {
            let next = has[at..].iter().find(|later| had.contains(later));
            let place = next.map(|next| format!(" BEFORE {next}")).unwrap_or_default();
            format!("ALTER TYPE {} ADD VALUE {label}{place}", self.quote(&new.name))
        };
        let only_grows = has.iter().filter(|label| had.contains(label)).eq(&had);
        only_grows.then(|| has.iter().enumerate().filter(|(_, label)| !had.contains(label)).map(add).collect())
    }

    /// The statements that make these objects, in this order.
    pub fn create_objects(self, objects: &[&Object]) -> Vec<String> {
        let mut statements = Vec::new();
        if self == Self::Postgres && objects.iter().any(|object| object.create.starts_with("CREATE OR REPLACE ")) {
            // A body may name a table that comes later.
            statements.push("SET LOCAL check_function_bodies = off".to_owned());
        }
        for alike in objects.chunk_by(|a, b| a.session == b.session) {
            let set = |assignment: &dyn Fn(&str, &str) -> String| {
                let all: Vec<String> = alike[0].session.iter().map(|(name, value)| assignment(name, value)).collect();
                (!all.is_empty()).then(|| format!("SET {}", all.join(",\n  ")))
            };
            statements.extend(set(&|name, value| format!("@old_{name} = @@{name}, {name} = {}", self.string(value))));
            statements.extend(alike.iter().map(|object| match self.split_script(&object.create).len() {
                1 => object.create.clone(),
                _ => self.terminated(&object.create),
            }));
            statements.extend(set(&|name, _| format!("{name} = @old_{name}")));
        }
        statements
    }
}

/// Restoring a dump moves the cast of an `IN` list from the array to each value. This moves it back.
fn undumped(sql: &str) -> String {
    const START: &str = " (ARRAY[(";
    const END: &str = ")::text])";
    let mut parts = sql.split(START);
    let first = parts.next().unwrap_or_default().to_owned();
    parts.fold(first, |done, part| match part.split_once(END) {
        Some((values, rest)) => format!("{done} ((ARRAY[{}])::text[]){rest}", values.replace(")::text, (", ", ")),
        None => format!("{done}{START}{part}"),
    })
}
