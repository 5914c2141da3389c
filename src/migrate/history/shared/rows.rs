//! Reads and writes the rows of another tool's history, as that tool would.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDateTime, SecondsFormat, TimeZone};
use sha2::{Digest, Sha384};

use super::Shared;
use super::tool::Tool;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::{camelize, underscore};
use crate::db::Db;
use crate::migrate::history::HistoryRow;
use crate::migrate::{Direction, MigrationFile};
use crate::schema::Value;
use crate::sql::{Dialect, Sql};

const TIME: &str = "%Y-%m-%d %H:%M:%S";

/// What a tool stores about a file besides its version.
#[derive(Default)]
pub(super) struct FileLabel {
    /// The class, sqlx's description, or for dbmate the digits as they are written.
    name: String,
    /// The checksum that sqlx stores.
    checksum: Vec<u8>,
}

impl FileLabel {
    pub fn of(file: &MigrationFile, tool: Tool) -> Self {
        let name = match tool {
            Tool::Phinx | Tool::Unified if file.name.is_empty() => format!("V{}", file.id.version),
            Tool::Phinx | Tool::Unified => {
                let class = camelize(&file.name);
                class[..class.floor_char_boundary(100)].to_owned()
            }
            Tool::CakeDc => first_class(file).unwrap_or_else(|| camelize(&file.name)),
            Tool::Sqlx | Tool::GolangMigrate => file.name.replace('_', " "),
            Tool::Dbmate => file.digits().to_owned(),
        };
        // sqlx hashes the bytes as they lie on the disk.
        let bytes = (tool == Tool::Sqlx).then(|| std::fs::read(&file.path).ok()).flatten();
        Self { name, checksum: bytes.map(|bytes| Sha384::digest(bytes).to_vec()).unwrap_or_default() }
    }
}

fn first_class(file: &MigrationFile) -> Option<String> {
    let words: Vec<&str> = file.text().ok()?.text().split_whitespace().collect();
    words.windows(3).find(|three| three[0] == "class" && three[2] == "extends").map(|three| three[1].to_owned())
}

/// One migration that the tool lists.
#[derive(Default)]
pub(super) struct ToolRow {
    pub name: String,
    pub applied_at: Option<String>,
    pub is_dirty: bool,
    pub is_breakpoint: bool,
    /// Whether the file differs from the tool's checksum, if the tool keeps one.
    pub is_edited: Option<bool>,
}

type Fields = Vec<(&'static str, Value)>;

impl Shared {
    /// The tool's rows of this series, by version. A row that no version can be found for gives a warning.
    pub(super) fn read_rows(&self, db: &mut Db, warnings: &mut Vec<Diagnostic>) -> Result<BTreeMap<i64, ToolRow>> {
        let table = &self.table;
        let wanted: &[&str] = match table.tool {
            Tool::Phinx | Tool::Unified => &["version", "migration_name", "start_time", "breakpoint"],
            Tool::CakeDc => &["version", "class", "created"],
            Tool::Sqlx => &["version", "description", "installed_on", "success", "checksum"],
            Tool::GolangMigrate => &["version", "dirty"],
            Tool::Dbmate => &["version"],
        };
        let select = db.sql("SELECT ").join(", ", wanted, |sql, column| match table.has(column) {
            // The server sets it, and would show it in the session's zone.
            true if *column == "installed_on" => {
                let (open, close) = match sql.dialect() {
                    Dialect::Sqlite => ("unixepoch(", ")"),
                    Dialect::Postgres => ("floor(extract(epoch FROM ", "))::bigint"),
                    Dialect::MySql => ("UNIX_TIMESTAMP(", ")"),
                };
                sql.push(open).name(column).push(close)
            }
            true => sql.name(column),
            false => sql.push("NULL"),
        });
        let select = self.of_series(select.push(" FROM ").name(&table.name).push(" WHERE 1 = 1")).to_string();
        let found = db.rows(&select).map_err(|error| error.context(format!("cannot read {}", table.name)))?;
        let by_class: BTreeMap<&str, i64> =
            self.labels.iter().map(|(version, label)| (&*label.name, *version)).collect();
        let mut rows = BTreeMap::new();
        for row in found {
            let text = |at: usize| row.get(at).and_then(Value::as_str).unwrap_or_default();
            let flag = |at: usize| row.get(at).and_then(Value::as_i64).is_some_and(|flag| flag != 0);
            let is_by_class = table.tool == Tool::CakeDc && table.has("class");
            let version = if is_by_class { by_class.get(text(1)).copied() } else { row[0].as_i64() };
            let Some(version) = version else {
                let listed = &row[usize::from(is_by_class)];
                warnings.push(Diagnostic::input(format!("{} lists `{listed}`, which no file here is", table.name)));
                continue;
            };
            let mut entry = ToolRow { name: text(1).to_owned(), applied_at: self.utc(text(2)), ..ToolRow::default() };
            match table.tool {
                Tool::Phinx | Tool::Unified => entry.is_breakpoint = flag(3),
                Tool::Sqlx => {
                    let stored = if let Value::Bytes(bytes) = &row[4] { &bytes[..] } else { text(4).as_bytes() };
                    entry.is_edited = self.labels.get(&version).map(|label| label.checksum != stored);
                    entry.is_dirty = !flag(3);
                    let time = row[2].as_i64().and_then(|seconds| DateTime::from_timestamp(seconds, 0));
                    entry.applied_at = time.map(|time| time.to_rfc3339_opts(SecondsFormat::Secs, true));
                }
                // golang-migrate keeps one version, which stands for all earlier ones too. -1 is a failed rollback of
                // the first.
                Tool::GolangMigrate => {
                    let version = if version < 0 { *self.labels.keys().next().unwrap_or(&0) } else { version };
                    rows.extend(self.labels.range(..version).map(|(earlier, _)| (*earlier, ToolRow::default())));
                    rows.insert(version, ToolRow { is_dirty: flag(1), ..ToolRow::default() });
                    continue;
                }
                Tool::CakeDc | Tool::Dbmate => {}
            }
            rows.insert(version, entry);
        }
        Ok(rows)
    }

    /// Adds the condition for a table that holds several series.
    fn of_series(&self, sql: Sql) -> Sql {
        match (self.table.tool, self.series.as_deref()) {
            (Tool::Unified, None) => sql.push(" AND plugin IS NULL"),
            (Tool::Unified, Some(plugin)) => sql.push(" AND plugin = ").value(plugin),
            (Tool::CakeDc, series) => {
                let kind = series.unwrap_or("app");
                sql.push(" AND type IN (").value(kind).push(", ").value(underscore(kind)).push(")")
            }
            (Tool::Phinx | Tool::Sqlx | Tool::GolangMigrate | Tool::Dbmate, _) => sql,
        }
    }

    /// A time of the tool's as RFC 3339.
    fn utc(&self, stored: &str) -> Option<String> {
        let clock = NaiveDateTime::parse_from_str(&stored.get(..19)?.replace('T', " "), TIME).ok()?;
        Some(self.zone.from_local_datetime(&clock).earliest()?.to_utc().to_rfc3339_opts(SecondsFormat::Secs, true))
    }

    fn local(&self, time: Option<&str>) -> Value {
        let time = time.and_then(|time| DateTime::parse_from_rfc3339(time).ok());
        time.map(|time| time.with_timezone(&self.zone).format(TIME).to_string()).into()
    }

    /// The statements that make the tool's table say what `record` says. They are idempotent.
    pub(super) fn write_row(&self, dialect: Dialect, version: i64, record: Option<&HistoryRow>) -> Vec<String> {
        let (tool, unknown) = (self.table.tool, FileLabel::default());
        let label = self.labels.get(&version).unwrap_or(&unknown);
        let name = || Value::from(label.name.as_str());
        let key = match tool {
            Tool::CakeDc if self.table.has("class") => ("class", name()),
            Tool::Dbmate if label.name.is_empty() => ("version", version.to_string().into()),
            Tool::Dbmate => ("version", name()),
            Tool::Phinx | Tool::Unified | Tool::CakeDc | Tool::Sqlx | Tool::GolangMigrate => {
                ("version", version.into())
            }
        };
        let condition = match (tool, &key.1) {
            // The file may be gone, and with it the zeros that its number began with.
            (Tool::Dbmate, _) if label.name.is_empty() => dialect
                .sql(" WHERE version LIKE ")
                .value(format!("%{version}"))
                .push(" AND REPLACE(SUBSTR(version, 1, LENGTH(version) - ")
                .push(&format!("{}), '0', '') = ''", version.to_string().len())),
            (_, value) => self.of_series(dialect.sql(" WHERE ").name(key.0).push(" = ").value(value.clone())),
        };
        let is_listed = |record: &&HistoryRow| {
            let was_applied = |progress: &crate::migrate::history::Progress| {
                progress.direction == Direction::Down && progress.undoing.is_none()
            };
            tool.records_failures() || record.progress.as_ref().is_none_or(was_applied)
        };
        let Some(record) = record.filter(is_listed) else {
            return vec![dialect.sql("DELETE FROM ").name(&self.table.name).append(&condition).to_string()];
        };
        let time = self.local(record.applied_at.as_deref());
        let mut changing: Fields = Vec::new();
        let mut fields: Fields = match tool {
            Tool::Phinx | Tool::Unified => {
                vec![("migration_name", name()), ("start_time", time.clone()), ("end_time", time)]
            }
            Tool::CakeDc => vec![("type", self.series.as_deref().unwrap_or("app").into()), ("created", time)],
            Tool::Sqlx => {
                let checksum = ("checksum", Value::Bytes(label.checksum.clone()));
                changing.push(("success", record.progress.is_none().into()));
                let mut fixed = vec![("description", name()), ("execution_time", (-1).into())];
                if record.is_edited || label.checksum.is_empty() { &mut fixed } else { &mut changing }.push(checksum);
                fixed
            }
            Tool::GolangMigrate | Tool::Dbmate => Vec::new(),
        };
        fields.extend((tool == Tool::Unified).then(|| ("plugin", self.series.clone().into())));
        fields.retain(|(column, _)| self.table.has(column));
        fields.push(key);
        self.upsert(dialect, fields, changing, &condition)
    }

    /// golang-migrate's only row, for the highest version that has been started.
    pub(super) fn write_version(&self, dialect: Dialect, last: Option<(i64, &HistoryRow)>) -> Vec<String> {
        let Some((version, record)) = last else {
            return vec![dialect.sql("DELETE FROM ").name(&self.table.name).to_string()];
        };
        let fields = vec![("version", version.into()), ("dirty", record.progress.is_some().into())];
        self.upsert(dialect, Vec::new(), fields, &dialect.sql(""))
    }

    /// Not a DELETE and an INSERT: on MySQL a kill between the two would lose the row.
    fn upsert(&self, dialect: Dialect, mut fields: Fields, changing: Fields, condition: &Sql) -> Vec<String> {
        let table = &self.table.name;
        let update = (!changing.is_empty()).then(|| {
            let update = dialect.sql("UPDATE ").name(table).push(" SET ");
            update.join(", ", &changing, |sql, (column, value)| sql.name(column).push(" = ").value(value.clone()))
        });
        fields.extend(changing);
        let insert = dialect.sql("INSERT INTO ").name(table).push(" (").names(fields.iter().map(|(column, _)| column));
        let insert = insert.push(") SELECT ").join(", ", &fields, |sql, (_, value)| sql.value(value.clone()));
        let insert = insert.push(" FROM (SELECT 1) AS one WHERE NOT EXISTS (SELECT 1 FROM ").name(table);
        let insert = insert.append(condition).push(")");
        update.map(|update| update.append(condition)).into_iter().chain([insert]).map(|sql| sql.to_string()).collect()
    }
}
