//! Moves sequences past the restored ids, where an insert does not. Else the app's next insert could fail.

use super::schema::ArchiveSchema;
use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::db::Db;
use crate::schema::Column;

/// Returns a warning for each sequence that it could not check.
pub(super) fn advance(db: &mut Db, shape: &ArchiveSchema) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for table in shape.tables.iter().filter(|table| table.loses_rows) {
        for column in table.columns.iter().filter(|column| column.kind.is_integer()) {
            let failure = advance_one(db, table.source.real_name(), column).err();
            let failure = failure.filter(|error| error.fault() != Some(Fault::ConnectionLost));
            warnings.extend(failure.map(|error| {
                error.context(format!(
                    "the sequence of {}.{} may be behind the restored rows",
                    table.source.name, column.name
                ))
            }));
        }
    }
    warnings
}

fn advance_one(db: &mut Db, table: &str, column: &Column) -> Result<()> {
    if let Some(query) = db.dialect().find_sequence(table, column)
        && let Some(sequence) = db.value(&query)?.as_str()
    {
        db.execute(&db.dialect().advance_sequence(sequence, table, column))?;
    }
    Ok(())
}
