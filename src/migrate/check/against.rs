//! A whole schema in one file, such as a dump, for `diff --against`.

use std::path::Path;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::config::Config;
use crate::migrate::source::sql::SqlFormat;
use crate::migrate::{MigrationFile, MigrationId};
use crate::schema::OWN_TABLE_PREFIX;
use crate::sql::Dialect;
use crate::sql::lexer::TokenKind;

/// The file as a migration that makes its schema in an empty database.
pub fn schema_file(path: &Path, config: &Config, dialect: Dialect) -> Result<MigrationFile> {
    let root = &config.root;
    if path.extension().is_some_and(|suffix| suffix == "php") {
        return MigrationFile::of_schema(path, config);
    }
    if !path.extension().is_some_and(|suffix| suffix.eq_ignore_ascii_case("sql")) {
        return Err(Diagnostic::input(format!("cannot compare with {}", files::shown(path, root)))
            .hint("give --against a .sql file, a schema.php or a database URL"));
    }
    let source = files::read(path, root)?;
    let (id, text) = (MigrationId { series: None, version: 1 }, runnable(source.text(), dialect));
    Ok(MigrationFile::of_text(id, "schema".to_owned(), (path.to_owned(), source.name().to_owned()), &SqlFormat, &text))
}

/// A dump without pg_dump's guard lines for psql, and without the statements on cake's history table, which the scratch
/// database has already. Every line keeps its number.
fn runnable(dump: &str, dialect: Dialect) -> String {
    let is_guard = |line: &str| line.starts_with("\\restrict ") || line.starts_with("\\unrestrict ");
    let dump: String = dump.split_inclusive('\n').map(|line| if is_guard(line) { "\n" } else { line }).collect();
    let history = format!("{OWN_TABLE_PREFIX}migrations");
    let is_own = |sql: &str| {
        dialect.tokens(sql).iter().any(|token| token.kind != TokenKind::String && token.value().ends_with(&history))
    };
    let (mut kept, mut end) = (String::new(), 0);
    for statement in dialect.split_script(&dump).into_iter().filter(|statement| is_own(statement.text)) {
        kept.push_str(&dump[end..statement.start]);
        kept.extend(statement.text.matches('\n'));
        end = statement.start + statement.text.len();
    }
    kept + &dump[end..]
}
