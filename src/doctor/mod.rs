//! The checks of `cake doctor` that belong to no other feature. The command gathers the rest.

use std::path::Path;

use chrono::{DateTime, TimeDelta, Utc};
use indexmap::{IndexMap, IndexSet};
use rustix::fs::{Access, access};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::base::yaml;
use crate::config::Config;
use crate::db::{Db, Right};
use crate::model::{Graph, Link};
use crate::schema::{Index, Schema, Table};
use crate::sql::Dialect;

/// Well above the drift of clocks that are kept in time.
const CLOCK_TOLERANCE: TimeDelta = TimeDelta::minutes(5);

/// Entries under `paths:` that name nothing.
pub fn missing_paths(config: &Config) -> Result<Vec<Diagnostic>> {
    let mut findings = Vec::new();
    let paths = &config.sections.paths;
    for path in [&paths.migrations, &paths.fixtures, &paths.routes] {
        if let Some(path) = path.get()?.clone().filter(|path| !path.value.exists()) {
            let message = format!("{} does not exist", files::shown(&path.value, &config.root));
            findings
                .push(Diagnostic::input(message).at(path.place).hint("correct the path; it starts at the app root"));
        }
    }
    Ok(findings)
}

/// A folder that is made when it is first needed, as an archive's is.
pub fn unwritable_folder(folder: &Path) -> Option<Diagnostic> {
    let nearest = folder.ancestors().find(|path| path.exists())?;
    let why = if nearest.is_dir() {
        files::reason(&access(nearest, Access::WRITE_OK).err()?.into())
    } else {
        "it is a file".to_owned()
    };
    let finding = Diagnostic::input(format!("cannot write in {}: {why}", nearest.display()));
    Some(finding.hint("choose another folder, or let the user that runs cake write there"))
}

/// The app may stamp rows by the server's clock, while cut-offs go by this machine's.
pub fn clock_skew(db: &mut Db, now: DateTime<Utc>) -> Result<Option<Diagnostic>> {
    Ok(skew(db.unix_time()?, now))
}

fn skew(servers_unix_time: i64, now: DateTime<Utc>) -> Option<Diagnostic> {
    let gap = (DateTime::from_timestamp(servers_unix_time, 0)? - now).abs();
    (gap > CLOCK_TOLERANCE).then(|| {
        Diagnostic::input(format!("the server's clock and this machine's are {} minutes apart", gap.num_minutes()))
            .hint("keep both in time with NTP: cut-offs go by this machine's clock")
    })
}

/// `needs` pairs each right with the command that needs it.
pub fn missing_rights(db: &mut Db, needs: &[(&str, Right)]) -> Result<Vec<Diagnostic>> {
    if let Some(why) = db.write_barrier()?.filter(|_| !needs.is_empty()) {
        let finding = Diagnostic::input(format!("nothing can be written: {why}"));
        return Ok(vec![finding.hint("run cake as a user who may write, and not against a replica")]);
    }
    let mut grants: IndexMap<&str, IndexSet<String>> = IndexMap::new();
    for (command, right) in needs {
        if let Some(grant) = db.missing_grant(*right)? {
            grants.entry(command).or_default().insert(grant);
        }
    }
    let finding = |(command, grants): (&str, IndexSet<String>)| {
        Diagnostic::input(format!("the database user lacks privileges that `cake {command}` needs"))
            .hint(format!("have an administrator run:\n{}", Vec::from_iter(grants).join("\n")))
    };
    Ok(grants.into_iter().map(finding).collect())
}

/// One finding for all of them, so that one migration is the remedy.
pub fn unindexed_links(schema: &Schema, graph: &Graph, dialect: Dialect) -> Option<Diagnostic> {
    let (mut names, mut migration) = (IndexSet::new(), String::from("UP:\n  add_index:"));
    for table in schema.app_tables() {
        let links = graph.parents_of(&table.name).filter(|link| !is_indexed(table, link, dialect));
        let links: Vec<&Link> = links.filter(|link| names.insert(link.name(schema))).collect();
        if !links.is_empty() {
            migration += &format!("\n    {}:", yaml::scalar(schema.short_name(&table.name)));
        }
        for link in links {
            let columns: Vec<String> = link.columns.iter().map(|column| yaml::scalar(column)).collect();
            migration += &format!("\n      - {{columns: [{}]}}", columns.join(", "));
        }
    }
    (!names.is_empty()).then(|| {
        Diagnostic::input(format!("no index serves {}", Vec::from_iter(names).join(", ")))
            .note("to find or delete the children of one row, the whole table is read")
            .hint(format!("add this migration:\n{migration}"))
    })
}

/// An index on `(model, foreign_key)` serves a link whose condition fixes `model`.
fn is_indexed(table: &Table, link: &Link, dialect: Dialect) -> bool {
    let fixed = dialect.column_names_in(link.condition.as_deref().unwrap_or_default());
    let serves = |columns: Vec<&str>| {
        let mut unfixed = columns.into_iter().skip_while(|column| fixed.iter().any(|name| name == column));
        unfixed.next().is_some_and(|column| link.columns.iter().any(|own| own == column))
    };
    let whole = table.indexes.iter().filter(|index| index.predicate.is_none() && index.method.is_none());
    table.is_indexed_by(&link.columns) || whole.filter_map(Index::columns).chain(table.unique_keys()).any(serves)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_clocks_that_are_far_apart_are_a_finding() {
        let now: DateTime<Utc> = "2026-01-31T12:00:00Z".parse().unwrap();
        assert!(skew(now.timestamp() + 240, now).is_none());
        assert!(skew(now.timestamp() - 3_600, now).unwrap().message().contains("60 minutes"));
    }
}
