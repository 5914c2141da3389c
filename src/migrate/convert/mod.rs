//! Writes the migrations that modernise an old schema, from the live database.

mod foreign_keys;
mod innodb;
mod utf8mb4;

use super::source::yaml::write::Yaml;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::model::AppModel;
use crate::sql::Dialect;

#[derive(Clone, Copy)]
pub enum Conversion {
    Utf8mb4,
    InnoDb,
    ForeignKeys,
    Indexes,
}

/// A migration's parts, and what its reader must know.
#[derive(Default)]
pub struct Converted {
    /// The comment at the top of the file.
    preface: &'static str,
    up: Vec<Yaml>,
    /// Empty where it can be derived.
    down: Vec<Yaml>,
    is_irreversible: bool,
    /// What it cannot convert yet.
    pub left_out: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// Warnings that show stored text, and so stay out of the file.
    pub with_values: Vec<Diagnostic>,
}

pub fn convert(db: &mut Db, model: &AppModel, conversion: Conversion) -> Result<Converted> {
    let for_mysql = |flag: &str| match model.dialect.has_table_options() {
        true => Ok(()),
        false => Err(Diagnostic::input(format!(
            "--{flag} is for MySQL and MariaDB, and this database is {}",
            model.dialect.engine_title()
        ))
        .hint("`cake config` shows which database is used")),
    };
    match conversion {
        Conversion::Utf8mb4 => for_mysql("utf8mb4").and_then(|()| utf8mb4::convert(db, model)),
        Conversion::InnoDb => for_mysql("innodb").map(|()| innodb::convert(model)),
        Conversion::ForeignKeys => foreign_keys::convert(db, model),
        Conversion::Indexes => indexes(model),
    }
}

fn indexes(model: &AppModel) -> Result<Converted> {
    let concurrently = model.dialect.has_concurrent_indexes().then(|| ("concurrently".to_owned(), Yaml::bare(true)));
    let up = model.graph()?.unindexed(&model.schema, model.dialect).into_iter().map(|link| {
        let fields = [("columns".to_owned(), Yaml::names(&link.columns))].into_iter().chain(concurrently.clone());
        Yaml::step("add_index", model.schema.short_name(&link.child), Yaml::Map(fields.collect()).line())
    });
    Ok(Converted { preface: "Adds an index for each link that has none.", up: up.collect(), ..Converted::default() })
}

/// SQL for one engine, and nothing on the others.
fn only_on(dialect: Dialect, statements: Vec<String>) -> Yaml {
    let others = Dialect::ALL.into_iter().filter(|other| *other != dialect).map(|other| (other, Vec::new()));
    let entry = |(dialect, statements): (Dialect, Vec<String>)| {
        (dialect.migration_key().to_owned(), Yaml::List(statements.into_iter().map(Yaml::text).collect()))
    };
    Yaml::pair("query", Yaml::Map([(dialect, statements)].into_iter().chain(others).map(entry).collect()))
}

impl Converted {
    /// None if there is nothing to do.
    pub fn text(&self) -> Option<String> {
        let remark = |lead: &str, remark: &Diagnostic| {
            format!(
                "{lead}: {}{}",
                remark.message(),
                remark.hint_text().map(|hint| format!("; {hint}")).unwrap_or_default()
            )
        };
        let remarks = self.left_out.iter().map(|why| remark("Left out", why));
        let remarks = remarks.chain(self.warnings.iter().map(|warning| remark("Note", warning)));
        let comments: String =
            self.preface.lines().map(str::to_owned).chain(remarks).map(|line| Yaml::comment(&line)).collect();
        let down = match self.is_irreversible {
            true => Some(Yaml::text("irreversible")),
            false => (!self.down.is_empty()).then(|| Yaml::List(self.down.clone())),
        };
        // Waive these lint rules: the conversion is expected to lock and copy tables.
        let fields = [
            ("allow", Some(Yaml::names(["table_rewrite", "long_lock"]))),
            ("UP", Some(Yaml::List(self.up.clone()))),
            ("DOWN", down),
        ];
        let fields = fields.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?)));
        (!self.up.is_empty()).then(|| comments + &Yaml::Map(fields.collect()).document())
    }
}
