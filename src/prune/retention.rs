//! Warnings about a rule that would keep data that it seems to remove.

use super::plan::PrunePlan;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::config::{NewValue, Setting};
use crate::db::Db;
use crate::schema::ColumnType;

/// Names of text columns that hold a row's state, and no personal data.
const MARKS: [&str; 4] = ["status", "state", "deleted", "type"];

impl PrunePlan {
    pub fn retention_warnings(&self, db: &mut Db) -> Result<Vec<Diagnostic>> {
        let rule = &self.rule;
        let mut warnings = Vec::new();
        let blanked = rule.set.iter().filter(|(name, value)| self.blanks(name, value));
        let blanked: Vec<String> = blanked.map(|(name, _)| format!("`{}`", name.value)).collect();
        if rule.archive.is_some() && rule.keep_archives.is_none() && rule.table.place.is_some() {
            let kept = match (rule.ids.is_some(), blanked.is_empty()) {
                (true, _) => Some("the rows that it erases".to_owned()),
                (false, false) => Some(format!("the old values of {}", blanked.join(", "))),
                (false, true) => None,
            };
            warnings.extend(kept.map(|kept| {
                Diagnostic::input(format!("the archives of `{}` keep {kept} for ever", rule.name))
                    .hint("if that is personal data, add `keep_archives: 30 days` to the rule, or remove `archive`")
            }));
        }
        warnings.extend(self.files.missing_folders().map(|folder| {
            Diagnostic::input(format!(
                "there is no folder {}, so rows are deleted without their files",
                folder.display()
            ))
            .hint("run the rule on the machine that holds the files")
        }));
        if rule.drop_partitions && super::partitions::all(db, self)?.is_empty() {
            let message = format!("`{}` is not partitioned by ranges of the rule's date column", self.table());
            warnings.push(Diagnostic::input(message).note("its due rows are deleted, and no partition is dropped"));
        }
        Ok(warnings.into_iter().map(|warning| rule.table.blame(warning)).collect())
    }

    fn blanks(&self, name: &Setting<String>, value: &NewValue) -> bool {
        use ColumnType::{Binary, Json, Other, String, Text};
        let column = self.root().source.table.column(&name.value);
        let is_free =
            column.is_some_and(|one| matches!(one.kind, String { .. } | Text { .. } | Binary { .. } | Json | Other));
        let is_mark = MARKS.iter().any(|mark| name.value.to_lowercase().ends_with(mark));
        matches!(value, NewValue::Null) || (is_free && !is_mark)
    }
}
