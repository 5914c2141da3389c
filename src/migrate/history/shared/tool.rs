//! The other tools whose history tables cake shares: their tables, and which one a folder uses.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::underscore;
use crate::config::SqlHistory;
use crate::db::Db;
use crate::migrate::source::FormatName;
use crate::migrate::source::sql::SqlLayout;
use crate::migrate::{MigrationFile, MigrationFolder};
use crate::sql::Dialect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::migrate) enum Tool {
    /// `phinxlog`, and one such table for each plugin.
    Phinx,
    /// The Migrations plugin from version 5, with `cake_migrations` for the app and all plugins.
    Unified,
    CakeDc,
    Sqlx,
    GolangMigrate,
    Dbmate,
}

pub(super) struct ToolTable {
    pub tool: Tool,
    pub name: String,
    /// Empty while the table does not exist.
    pub columns: Vec<String>,
}

impl Tool {
    pub fn title(self) -> &'static str {
        match self {
            Self::Phinx => "Phinx",
            Self::Unified => "the Migrations plugin",
            Self::CakeDc => "CakeDC Migrations",
            Self::Sqlx => "sqlx",
            Self::GolangMigrate => "golang-migrate",
            Self::Dbmate => "dbmate",
        }
    }

    /// Whether its table can say that a migration stopped halfway. The tool then refuses to run.
    pub fn records_failures(self) -> bool {
        match self {
            Self::Sqlx | Self::GolangMigrate => true,
            Self::Phinx | Self::Unified | Self::CakeDc | Self::Dbmate => false,
        }
    }

    /// Several tools use one table name, so the columns tell them apart.
    fn owns(self, columns: &[String]) -> bool {
        let has = |names: &[&str]| names.iter().all(|name| columns.iter().any(|column| column == name));
        match self {
            Self::Phinx => has(&["version", "start_time", "end_time"]),
            Self::Unified => has(&["version", "plugin", "start_time", "end_time"]),
            Self::CakeDc => has(&["type", "created"]) && (has(&["class"]) || has(&["version"])),
            Self::Sqlx => has(&["version", "success", "checksum"]),
            Self::GolangMigrate => has(&["version", "dirty"]),
            Self::Dbmate => has(&["version"]) && !has(&["dirty"]) && !has(&["datetime"]),
        }
    }

    /// The statements with which the tool itself would make its table.
    pub fn creation(self, dialect: Dialect, table: &str) -> Vec<String> {
        let (id, time, no, bytes) = match dialect {
            Dialect::Sqlite => ("INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT", "TIMESTAMP", "0", "BLOB"),
            Dialect::Postgres => ("SERIAL PRIMARY KEY", "TIMESTAMP", "FALSE", "BYTEA"),
            Dialect::MySql => ("INT NOT NULL AUTO_INCREMENT PRIMARY KEY", "DATETIME", "0", "BLOB"),
        };
        let log =
            format!("start_time TIMESTAMP NULL, end_time TIMESTAMP NULL, breakpoint BOOLEAN NOT NULL DEFAULT {no}");
        let columns = match (self, dialect) {
            (Self::Phinx, _) => format!("version BIGINT NOT NULL PRIMARY KEY, migration_name VARCHAR(100), {log}"),
            (Self::Unified, _) => {
                format!(
                    "id {id}, version BIGINT NOT NULL, migration_name VARCHAR(100), plugin VARCHAR(100), {log}, \
                         CONSTRAINT version_plugin_unique UNIQUE (version, plugin)"
                )
            }
            (Self::CakeDc, _) => {
                format!("id {id}, class VARCHAR(255) NOT NULL, type VARCHAR(50) NOT NULL, created {time} NOT NULL")
            }
            (Self::Sqlx, _) => format!(
                "version BIGINT PRIMARY KEY, description TEXT NOT NULL, \
                 installed_on {} NOT NULL DEFAULT CURRENT_TIMESTAMP, success BOOLEAN NOT NULL, \
                 checksum {bytes} NOT NULL, execution_time BIGINT NOT NULL",
                if dialect == Dialect::Postgres { "TIMESTAMPTZ" } else { "TIMESTAMP" }
            ),
            (Self::GolangMigrate, _) => "version BIGINT NOT NULL PRIMARY KEY, dirty BOOLEAN NOT NULL".to_owned(),
            (Self::Dbmate, Dialect::Postgres) => "version VARCHAR PRIMARY KEY".to_owned(),
            (Self::Dbmate, Dialect::Sqlite | Dialect::MySql) => "version VARCHAR(128) PRIMARY KEY".to_owned(),
        };
        let engine = if dialect.has_table_options() { " ENGINE=InnoDB" } else { "" };
        let table = dialect.quote(table);
        let mut statements = vec![format!("CREATE TABLE IF NOT EXISTS {table} ({columns}){engine}")];
        if self == Self::CakeDc {
            // The plugin makes this table by migrations of its own, and would run them again.
            let own = ["InitMigrations", "ConvertVersionToClassNames", "IncreaseClassNameLength"];
            statements.extend(own.map(|class| {
                format!(
                    "INSERT INTO {table} (class, type, created) SELECT '{class}', 'Migrations', CURRENT_TIMESTAMP \
                     FROM (SELECT 1) AS one WHERE NOT EXISTS (SELECT 1 FROM {table} WHERE class = '{class}')"
                )
            }));
        }
        statements
    }

    /// The names of the locks that the tool takes on this engine. On PostgreSQL they are numbers.
    pub fn locks(self, db: &mut Db, table: &str) -> Result<Vec<String>> {
        let crc = |text: &str| {
            let mut crc = flate2::Crc::new();
            crc.update(text.as_bytes());
            crc.sum()
        };
        let database = db.settings().database.clone();
        let of_sqlx = 0x3d32_ad9e * i64::from(crc(&database));
        let of_golang = |name: String| crc(&name).wrapping_mul(1_486_364_155).to_string();
        Ok(match (self, db.dialect()) {
            (Self::Sqlx, Dialect::Postgres) => vec![of_sqlx.to_string()],
            (Self::Sqlx, Dialect::MySql) => vec![format!("{of_sqlx:x}")],
            (Self::GolangMigrate, Dialect::Postgres) => {
                // golang-migrate's command line keeps the slash of the URL in the database's name, and its library does
                // not.
                let schema = db.value("SELECT current_schema()")?.to_string();
                ["/", ""].map(|slash| of_golang(format!("{schema}\0{table}\0{slash}{database}"))).to_vec()
            }
            (Self::GolangMigrate, Dialect::MySql) => vec![of_golang(format!("{database}:{table}"))],
            (Self::Sqlx | Self::GolangMigrate, Dialect::Sqlite)
            | (Self::Phinx | Self::Unified | Self::CakeDc | Self::Dbmate, _) => Vec::new(),
        })
    }
}

/// `Queue` gives `queue_phinxlog`.
pub(in crate::migrate) fn phinx_log(plugin: &str) -> String {
    format!("{}_phinxlog", underscore(plugin).replace(['/', '\\', '.'], "_"))
}

impl ToolTable {
    /// The table for the folder's files that are like `file`: one that exists, or else the one to make.
    /// None if they use cake's own table. `tables` are all that the database has.
    pub fn choose(
        db: &mut Db,
        folder: &MigrationFolder,
        file: &MigrationFile,
        tables: &[String],
    ) -> Result<Option<Self>> {
        let (settings, prefix) = (&folder.tool_settings, db.settings().prefix.clone());
        let named = |tool: Tool, usual: &str| (tool, settings.table.clone().unwrap_or_else(|| usual.to_owned()));
        let of_sql = |history: SqlHistory| match history {
            SqlHistory::Cake => None,
            SqlHistory::Sqlx => Some(named(Tool::Sqlx, "_sqlx_migrations")),
            SqlHistory::GolangMigrate => Some(named(Tool::GolangMigrate, "schema_migrations")),
            SqlHistory::Dbmate => Some(named(Tool::Dbmate, "schema_migrations")),
        };
        let only = |table: (Tool, String)| (vec![table.clone()], Some(table));
        let (possible, new) = match (file.format.name(), settings.stated) {
            (FormatName::Yaml, _) => return Ok(None),
            (FormatName::Sql, Some(stated)) => of_sql(stated).map(only).unwrap_or_default(),
            (FormatName::Sql, None) => {
                let tools = match SqlLayout::of(file) {
                    SqlLayout::Sections => vec![SqlHistory::Dbmate],
                    SqlLayout::Pair => vec![SqlHistory::Sqlx, SqlHistory::GolangMigrate],
                    SqlLayout::Plain => vec![SqlHistory::Sqlx],
                };
                (tools.into_iter().filter_map(of_sql).collect(), settings.usual.and_then(of_sql))
            }
            (FormatName::CakeDc, _) => only(named(Tool::CakeDc, &format!("{prefix}schema_migrations"))),
            (FormatName::Phinx, _) => {
                let log = named(Tool::Phinx, &file.id.series.as_deref().map_or("phinxlog".to_owned(), phinx_log));
                let exists = |name: &str| tables.iter().any(|table| table == name);
                let is_legacy = settings.table.is_some()
                    || exists("phinxlog")
                    || (!exists("cake_migrations") && (exists(&log.1) || !settings.starts_unified));
                let unified = (Tool::Unified, "cake_migrations".to_owned());
                only(if settings.legacy_tables.unwrap_or(is_legacy) { log } else { unified })
            }
        };
        for (tool, name) in possible.into_iter().filter(|(_, name)| tables.contains(name)) {
            let columns = db.column_names(&name)?;
            if tool.owns(&columns) {
                return Ok(Some(Self { tool, name, columns }));
            }
        }
        let Some((tool, name)) = new else { return Ok(None) };
        match tables.contains(&name) {
            false => Ok(Some(Self { tool, name, columns: Vec::new() })),
            true if file.id.series.is_none() && settings.stated.is_none() => Ok(None),
            true => Err(Diagnostic::input(format!("`{name}` lacks the columns of the history of {}", tool.title()))
                .hint("if another tool owns that table, rename it; or correct `migrate.history` in cake.yml")),
        }
    }

    pub fn exists(&self) -> bool {
        !self.columns.is_empty()
    }

    /// Old tables lack some columns. A new one has all but CakeDC's old `version`.
    pub fn has(&self, column: &str) -> bool {
        !self.exists() || self.columns.iter().any(|known| known == column)
    }
}
