//! Plain SQL migrations: the whole file is the UP, and there is no DOWN.

use super::{Down, Migration, MigrationFile, MigrationFormat};
use crate::base::diagnostic::{Diagnostic, Result, Source, Spanned};
use crate::config::Config;
use crate::migrate::operation::{Operation, PerEngine, Script, SpannedOperation};

/// How the comments start with which other tools divide a file into an UP and a DOWN.
const DIRECTION_MARKS: [&str; 7] =
    ["migrate:up", "migrate:down", "+goose", "+migrate", "!downs", "//@undo", "create above / drop below"];

pub struct SqlFormat;

impl MigrationFormat for SqlFormat {
    fn stem<'a>(&self, file_name: &'a str) -> Option<&'a str> {
        let (stem, suffix) = file_name.rsplit_once('.')?;
        (suffix.eq_ignore_ascii_case("sql") && !stem.to_ascii_lowercase().ends_with(".down")).then_some(stem)
    }

    /// Beside other migrations, such a file may be a dump or a script that was run by hand.
    fn disabled(&self, config: &Config, has_others: bool) -> Result<Option<&'static str>> {
        let is_enabled = config.sections.migrate.sql.get()?.unwrap_or(!has_others);
        Ok((!is_enabled).then_some("to run SQL files, put `migrate: {sql: true}` in cake.yml; else move it away"))
    }

    fn read(&self, source: &Source) -> Result<Migration> {
        let first_line = source.place(0..source.text().lines().next().map_or(0, str::len));
        if source.name().to_ascii_lowercase().ends_with(".up.sql") {
            return Err(has_directions(source).at(first_line));
        }
        let mut allowed = Vec::new();
        for Spanned { value: comment, place } in comments(source) {
            if DIRECTION_MARKS.iter().any(|mark| comment.starts_with(mark))
                || ["down", "down migration"].contains(&&*comment)
            {
                return Err(has_directions(source).at(place));
            }
            let rules = comment.strip_prefix("allow: [").and_then(|rest| Some(rest.split_once(']')?.0));
            let rules = rules.unwrap_or_default().split([',', ' ']).filter(|rule| !rule.is_empty());
            allowed.extend(rules.map(|rule| Spanned { value: rule.to_owned(), place: place.clone() }));
        }
        let script = Script { text: source.text().to_owned(), place: None };
        let up = vec![SpannedOperation {
            operation: Operation::Query(PerEngine::all(vec![script])),
            place: first_line.clone(),
        }];
        Ok(Migration { up, down: Down::Irreversible(first_line), stepwise: false, allowed, warnings: Vec::new() })
    }

    /// Comments and layout do not count, so a waiver may be added after the file has run.
    fn checksum(&self, file: &MigrationFile) -> Option<String> {
        file.operations_hash()
    }

    fn waiver(&self, rule: &str) -> String {
        format!("-- allow: [{rule}]")
    }

    fn may_be_applied_by_hand(&self) -> bool {
        true
    }
}

/// Run as plain SQL, such a file would have its DOWN run straight after its UP, or never.
fn has_directions(source: &Source) -> Diagnostic {
    Diagnostic::input(format!("{} has another tool's UP and DOWN layout, which cake does not read", source.name()))
        .hint("run it with that tool; or keep only its UP, in a file named NUMBER_name.sql")
}

/// The lines that hold only a comment, in lower case and without their dashes.
fn comments(source: &Source) -> impl Iterator<Item = Spanned<String>> {
    let mut end = 0;
    source.text().split_inclusive('\n').filter_map(move |line| {
        let start = end;
        end += line.len();
        let comment = line.trim_start().strip_prefix(['-', '#']).filter(|rest| rest.trim_start().starts_with('-'))?;
        let value = comment.trim_start_matches(['-', ' ', '\t']).trim_end().to_lowercase();
        Some(Spanned { value, place: source.place(start..start + line.trim_end().len()) })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_waiver_is_a_comment_line_with_brackets() {
        let text = "-- allow: all to log in\nSELECT 1;\n  -- allow: [data_loss, long_lock] unused\n-- Down to one row";
        let allowed = SqlFormat.read(&Source::new("1_a.sql", text)).unwrap().allowed;
        let found: Vec<_> = allowed.iter().map(|rule| (&*rule.value, rule.place.line())).collect();
        assert_eq!(found, [("data_loss", 3), ("long_lock", 3)]);
    }

    #[test]
    fn a_down_section_is_refused_at_its_line() {
        for mark in ["-- migrate:down", "--+goose Down", "-- +migrate Down", "# --- !Downs", "-- //@UNDO", "-- Down"] {
            let source = Source::new("1_a.sql", format!("CREATE TABLE a (n INT);\n{mark}\nDROP TABLE a;"));
            let error = SqlFormat.read(&source).err().unwrap();
            assert_eq!(error.place().unwrap().line(), 2, "{mark}");
        }
    }
}
