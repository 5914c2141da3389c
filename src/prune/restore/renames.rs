//! Columns that were renamed or dropped after the archive was written.

use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::prune::archive::Header;

#[derive(Clone, Debug)]
pub struct ColumnRename {
    table: String,
    from: String,
    /// None if the column is left out.
    to: Option<String>,
}

impl ColumnRename {
    /// Reads `TABLE.OLD=NEW`.
    pub fn renamed(text: &str) -> Result<Self> {
        let wrong = || Diagnostic::input("expected TABLE.OLD=NEW");
        let (old, new) = text.split_once('=').filter(|(_, new)| !new.is_empty()).ok_or_else(wrong)?;
        Ok(Self { to: Some(new.to_owned()), ..Self::skipped(old).map_err(|_| wrong())? })
    }

    /// Reads `TABLE.COLUMN`.
    pub fn skipped(text: &str) -> Result<Self> {
        let (table, from) = text.rsplit_once('.').ok_or_else(|| Diagnostic::input("expected TABLE.COLUMN"))?;
        Ok(Self { table: table.to_owned(), from: from.to_owned(), to: None })
    }
}

pub(super) fn is_skipped(renames: &[ColumnRename], table: &str, column: &str) -> bool {
    renames.iter().any(|one| one.table == table && one.from == column && one.to.is_none())
}

pub(super) fn new_name(renames: &[ColumnRename], table: &str, column: &str) -> String {
    let rename = renames.iter().find(|one| one.table == table && one.from == column);
    rename.and_then(|one| one.to.as_deref()).unwrap_or(column).to_owned()
}

/// The header in today's names. Each column keeps its position.
pub(super) fn applied(renames: &[ColumnRename], header: &Header) -> Result<Header> {
    for ColumnRename { table, from, .. } in renames {
        if !header.tables.get(table).is_some_and(|archived| archived.columns.contains_key(from)) {
            let known = header
                .tables
                .iter()
                .flat_map(|(table, archived)| archived.columns.keys().map(move |column| format!("{table}.{column}")));
            let name = format!("{table}.{from}");
            let hint = did_you_mean(&name, &known.collect::<Vec<_>>());
            return Err(Diagnostic::input(format!("the archive has no column {name}")).hint(hint));
        }
    }
    let mut header = header.clone();
    for (name, table) in &mut header.tables {
        let (new, count) = (|column: &str| new_name(renames, name, column), table.columns.len());
        for map in [&mut table.columns, &mut table.character_sets] {
            *map = std::mem::take(map).into_iter().map(|(column, value)| (new(&column), value)).collect();
        }
        if table.columns.len() != count {
            return Err(Diagnostic::input(format!("two archived columns of `{name}` would go into one")));
        }
        let lists = table.key.iter_mut().chain(&mut table.search_by).chain(&mut table.changed);
        lists.for_each(|column| *column = new(column));
    }
    for link in &mut header.links {
        link.columns.iter_mut().for_each(|column| *column = new_name(renames, &link.from, column));
        link.to_columns.iter_mut().for_each(|column| *column = new_name(renames, &link.to, column));
        let cleared = std::mem::take(&mut link.cleared).into_iter();
        link.cleared = cleared.map(|(column, value)| (new_name(renames, &link.from, &column), value)).collect();
    }
    Ok(header)
}
