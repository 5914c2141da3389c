//! Reads the fixture folder into [`Fixtures`].

use std::path::Path;

use super::draft::Drafter;
use super::table_rows::Fixtures;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::yaml::Node;
use crate::fixtures::{self, File, Layout};

/// What is wrong in the files, each with the table that it concerns, if that is known. Whether a
/// fault stops the run depends on the tables that were asked for.
#[derive(Default)]
pub struct Findings {
    pub faults: Vec<(Option<usize>, Diagnostic)>,
    pub warnings: Vec<Diagnostic>,
}

pub fn gather(drafter: &mut Drafter, folder: &Path, root: &Path) -> Result<Findings> {
    let mut findings = Findings::default();
    for file in fixtures::list(folder, root, drafter.fixtures.schema)? {
        match (findings.add(drafter, &file, root), file.layout) {
            (Ok(()), _) => {}
            (Err(error), Layout::OneTable) => findings.faults.push((drafter.fixtures.lookup(&file.stem), error)),
            (Err(error), Layout::ManyTables) => return Err(error),
        }
    }
    findings.warnings.extend(std::mem::take(&mut drafter.unknown).into_values());
    Ok(findings)
}

impl Findings {
    fn add(&mut self, drafter: &mut Drafter, file: &File, root: &Path) -> Result<()> {
        for part in file.read(root)? {
            let (node, warnings) = part?;
            self.warnings.extend(warnings);
            let tables: Vec<(&str, &Node)> = match file.layout {
                Layout::OneTable => vec![(&file.stem, &node)],
                Layout::ManyTables => {
                    node.entries()?.iter().map(|entry| (entry.key.value.as_str(), &entry.value)).collect()
                }
            };
            // The classic shells made a file of nothing but comments for every table.
            for (name, rows) in tables.into_iter().filter(|(_, rows)| !rows.is_null()) {
                let table = drafter.fixtures.lookup(name);
                let drafted = match table {
                    Some(table) => drafter.add_table(table, rows, file.layout),
                    None => Err(no_table(&drafter.fixtures, name, file, root).at(rows.place.clone())),
                };
                match file.layout {
                    Layout::OneTable => drafted?,
                    Layout::ManyTables => self.faults.extend(drafted.err().map(|error| (table, error))),
                }
            }
        }
        Ok(())
    }
}

fn no_table(fixtures: &Fixtures, name: &str, file: &File, root: &Path) -> Diagnostic {
    let error = Diagnostic::input(format!(
        "{} has rows for `{name}`, and there is no such table",
        files::shown(&file.path, root)
    ));
    error.hint(fixtures.schema.find(name).err().and_then(|error| error.hint_text()).unwrap_or_default())
}
