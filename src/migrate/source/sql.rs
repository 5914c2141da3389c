//! SQL migrations, in three layouts.

use std::ops::Range;
use std::path::PathBuf;

use super::{Down, FormatName, Migration, MigrationFile, MigrationFormat};
use crate::base::diagnostic::{Diagnostic, Place, Result, Source, Spanned};
use crate::base::files;
use crate::config::Config;
use crate::migrate::Direction;
use crate::migrate::operation::{Operation, PerEngine, Script, SpannedOperation};
use crate::sql::Dialect;

/// The prefixes of the comments with which other tools divide a file into an UP and a DOWN.
const DIRECTION_MARKS: [&str; 7] =
    ["migrate:up", "migrate:down", "+goose", "+migrate", "!downs", "//@undo", "create above / drop below"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::migrate) enum SqlLayout {
    /// `N_name.sql`, which is all UP.
    Plain,
    /// `N_name.up.sql` and `N_name.down.sql`, as in sqlx and golang-migrate.
    Pair,
    /// One file with `-- migrate:up` and `-- migrate:down`, as in dbmate.
    Sections,
}

impl SqlLayout {
    pub fn of(file: &MigrationFile) -> Self {
        if without_suffix(&file.shown, ".up.sql").is_some() {
            Self::Pair
        } else if file.text().is_ok_and(|source| markers(source).next().is_some()) {
            Self::Sections
        } else {
            Self::Plain
        }
    }
}

pub struct SqlFormat;

impl MigrationFormat for SqlFormat {
    fn name(&self) -> FormatName {
        FormatName::Sql
    }

    fn stem<'a>(&self, file_name: &'a str) -> Option<&'a str> {
        let stem = without_suffix(file_name, ".sql").filter(|stem| without_suffix(stem, ".down").is_none())?;
        without_suffix(stem, ".up").or(Some(stem))
    }

    /// Beside other migrations, such a file may be a dump or a script that was run by hand.
    fn disabled(&self, config: &Config, has_others: bool) -> Result<Option<&'static str>> {
        let is_enabled = config.sections.migrate.sql.get()?.unwrap_or(!has_others);
        Ok((!is_enabled).then_some("to run SQL files, put `migrate: {sql: true}` in cake.yml; else move it away"))
    }

    fn read(&self, source: &Source) -> Result<Migration> {
        let mut migration = Migration {
            up: Vec::new(),
            down: Down::Irreversible(first_line(source)),
            stepwise: false,
            down_is_stepwise: false,
            allowed: waivers(source),
            warnings: Vec::new(),
        };
        let is_pair = without_suffix(source.name(), ".up.sql").is_some();
        if !is_pair && markers(source).next().is_some() {
            read_sections(source, &mut migration)?;
        } else {
            refuse_marks(source, !is_pair)?;
            (migration.up, migration.stepwise) = (vec![query(source, 0..source.text().len())], opts_out(source));
        }
        Ok(migration)
    }

    fn read_file(&self, file: &MigrationFile) -> Result<Migration> {
        let mut migration = self.read(file.text()?)?;
        if let Some(path) = down_path(file).filter(|path| path.exists()) {
            let shown = format!("{}.down.sql", without_suffix(&file.shown, ".up.sql").unwrap_or_default());
            migration.down = match files::read_as(&path, shown) {
                Ok(source) => {
                    migration.down_is_stepwise = opts_out(&source);
                    written_down(vec![query(&source, 0..source.text().len())])
                }
                Err(error) => Down::Written(Err(error)),
            };
        }
        Ok(migration)
    }

    /// Comments and layout do not count, so a waiver may be added after the file has run.
    fn checksum(&self, file: &MigrationFile) -> Option<String> {
        file.operations_hash()
    }

    fn waiver(&self, rule: &str) -> String {
        format!("-- allow: [{rule}]")
    }
}

/// Where the DOWN of an `.up.sql` file is, or would be.
pub(super) fn down_path(file: &MigrationFile) -> Option<PathBuf> {
    without_suffix(&file.shown, ".up.sql").map(|_| file.path.with_extension("").with_extension("down.sql"))
}

fn without_suffix<'a>(name: &'a str, suffix: &str) -> Option<&'a str> {
    let (stem, end) = name.split_at_checked(name.len().checked_sub(suffix.len())?)?;
    end.eq_ignore_ascii_case(suffix).then_some(stem)
}

fn first_line(source: &Source) -> Place {
    source.place(0..source.text().lines().next().map_or(0, str::len))
}

/// sqlx's switch, which must start the file.
fn opts_out(source: &Source) -> bool {
    source.text().starts_with("-- no-transaction")
}

fn query(source: &Source, bytes: Range<usize>) -> SpannedOperation {
    let text = source.text()[bytes.clone()].to_owned();
    let place = source.place(bytes.start..bytes.start + text.lines().next().map_or(0, str::len));
    SpannedOperation { operation: Operation::Query(PerEngine::all(vec![Script { text, place: None }])), place }
}

fn is_blank(sql: &str) -> bool {
    Dialect::ALL.iter().any(|dialect| dialect.split_script(sql).is_empty())
}

/// The other tools accept an empty DOWN in a rollback. So does cake, with a warning.
fn written_down(operations: Vec<SpannedOperation>) -> Down {
    let is_empty = |spanned: &SpannedOperation| match &spanned.operation {
        Operation::Query(scripts) => scripts.0.values().flatten().all(|script| is_blank(&script.text)),
        _ => false,
    };
    if operations.iter().all(is_empty) { Down::DerivedOrNothing } else { Down::Written(Ok(operations)) }
}

/// A line that starts one of dbmate's sections.
struct Marker {
    start: usize,
    direction: Direction,
    opts_out: bool,
}

fn markers(source: &Source) -> impl Iterator<Item = Marker> {
    lines(source).filter_map(|(start, line)| {
        let mut words = line.strip_prefix("--")?.split_whitespace();
        let direction = match words.next()? {
            "migrate:up" => Direction::Up,
            "migrate:down" => Direction::Down,
            _ => return None,
        };
        Some(Marker { start, direction, opts_out: words.any(|option| option == "transaction:false") })
    })
}

/// A file may have several pairs of sections. As in dbmate, the DOWNs too run in the order written.
fn read_sections(source: &Source, migration: &mut Migration) -> Result<()> {
    let markers: Vec<Marker> = markers(source).collect();
    let misplaced = |place: Place| {
        Diagnostic::input(format!("{} does not say clearly what is its UP and what its DOWN", source.name()))
            .at(place)
            .hint("start the SQL with a line `-- migrate:up`, and its DOWN with `-- migrate:down`, with no indent")
    };
    let is_marker = |place: &Place| markers.iter().any(|marker| marker.start == place.bytes().start);
    let is_like_marker = |comment: &str| DIRECTION_MARKS[..2].iter().any(|mark| comment.starts_with(mark));
    if let Some(stray) = comments(source).find(|comment| is_like_marker(&comment.value) && !is_marker(&comment.place)) {
        return Err(misplaced(stray.place));
    }
    if markers.first().is_some_and(|first| !is_blank(&source.text()[..first.start])) {
        return Err(misplaced(first_line(source)));
    }
    let mut downs = Vec::new();
    for (at, marker) in markers.iter().enumerate() {
        let section = query(source, marker.start..markers.get(at + 1).map_or(source.text().len(), |next| next.start));
        match marker.direction {
            Direction::Up => {
                migration.stepwise |= marker.opts_out;
                migration.up.push(section);
            }
            Direction::Down if downs.len() >= migration.up.len() => return Err(misplaced(section.place)),
            Direction::Down => {
                migration.down_is_stepwise |= marker.opts_out;
                downs.push(section);
            }
        }
    }
    // dbmate commits each section by itself, which a later one may rely on.
    migration.stepwise |= migration.up.len() > 1;
    migration.down_is_stepwise |= downs.len() > 1;
    if downs.len() == migration.up.len() {
        migration.down = written_down(downs);
    }
    Ok(())
}

/// Run as plain SQL, a file with such a comment would have its DOWN run straight after its UP.
fn refuse_marks(source: &Source, may_hold_down: bool) -> Result<()> {
    let is_mark = |comment: &str| {
        DIRECTION_MARKS.iter().any(|mark| comment.starts_with(mark))
            || (may_hold_down && ["down", "down migration"].contains(&comment))
    };
    comments(source).find(|comment| is_mark(&comment.value)).map_or(Ok(()), |mark| {
        Err(Diagnostic::input(format!("{} has an UP and DOWN layout that cake does not read", source.name()))
            .at(mark.place)
            .hint("split it into NUMBER_name.up.sql and NUMBER_name.down.sql, without that comment"))
    })
}

fn waivers(source: &Source) -> Vec<Spanned<String>> {
    let mut allowed = Vec::new();
    for Spanned { value: comment, place } in comments(source) {
        let rules = comment.strip_prefix("allow: [").and_then(|rest| Some(rest.split_once(']')?.0));
        let rules = rules.unwrap_or_default().split([',', ' ']).filter(|rule| !rule.is_empty());
        allowed.extend(rules.map(|rule| Spanned { value: rule.to_owned(), place: place.clone() }));
    }
    allowed
}

/// Each line, and the byte at which it starts.
fn lines(source: &Source) -> impl Iterator<Item = (usize, &str)> {
    source.text().split_inclusive('\n').scan(0, |end, line| Some((std::mem::replace(end, *end + line.len()), line)))
}

/// The lines that hold only a comment, in lower case and without their dashes.
fn comments(source: &Source) -> impl Iterator<Item = Spanned<String>> {
    lines(source).filter_map(|(start, line)| {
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
    fn an_unknown_down_section_is_refused_at_its_line() {
        for mark in [" -- migrate:down", "--+goose Down", "-- +migrate Down", "# --- !Downs", "-- //@UNDO", "-- Down"] {
            let source = Source::new("1_a.sql", format!("CREATE TABLE a (n INT);\n{mark}\nDROP TABLE a;"));
            let error = SqlFormat.read(&source).err().unwrap();
            assert_eq!(error.place().unwrap().line(), 2, "{mark}");
        }
    }
}
