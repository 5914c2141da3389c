//! From MyISAM and Aria to InnoDB.

use super::{Converted, only_on};
use crate::base::diagnostic::Diagnostic;
use crate::model::AppModel;
use crate::sql::ddl::convert::STRICT_MODE;

const PREFACE: &str = "Moves tables to InnoDB. Each is copied, and cannot be written to meanwhile.
They may take two or three times the disk space afterwards.";

pub(super) fn convert(model: &AppModel) -> Converted {
    let (dialect, mut converted) = (model.dialect, Converted { preface: PREFACE, ..Converted::default() });
    for table in model.schema.app_tables() {
        let Some(engine) = table.legacy_engine() else { continue };
        let name = model.schema.short_name(&table.name);
        let numbered = table.columns.iter().find(|column| column.auto_increment);
        if let Some(column) = numbered.filter(|column| !table.is_indexed_by(&[&column.name])) {
            let why =
                format!("{name}: {engine} numbers `{}` within each group of rows, and InnoDB cannot", column.name);
            let hint = "if numbers across the table will do, add an index that starts with that column";
            converted.left_out.push(Diagnostic::input(why).hint(hint));
            continue;
        }
        if table.indexes.iter().any(|index| index.method.as_deref() == Some("fulltext")) {
            converted.warnings.push(Diagnostic::input(format!(
                "full-text searches of {name} may find other rows: InnoDB has other stop words and ranks differently"
            )));
        }
        // InnoDB refuses MyISAM's ROW_FORMAT=FIXED, and Aria's own options.
        let aria = if engine == "Aria" { ", TRANSACTIONAL=DEFAULT, PAGE_CHECKSUM=DEFAULT" } else { "" };
        let alter =
            |options: String| only_on(dialect, vec![format!("ALTER TABLE {} {options}", dialect.quote(&table.name))]);
        converted.up.push(alter(format!("ENGINE=InnoDB, ROW_FORMAT=DYNAMIC{aria}")));
        converted.down.push(alter(format!("ENGINE={engine}, ROW_FORMAT=DEFAULT")));
    }
    for steps in [&mut converted.up, &mut converted.down].into_iter().filter(|steps| !steps.is_empty()) {
        steps.insert(0, only_on(dialect, vec![STRICT_MODE.to_owned()]));
    }
    converted
}
