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
use crate::model::Graph;
use crate::schema::Schema;
use crate::sql::Dialect;

/// Well above the drift of clocks that are synchronised.
const CLOCK_TOLERANCE: TimeDelta = TimeDelta::minutes(5);

const MOST_LISTED: usize = 3;

/// Entries under `paths:` whose path does not exist.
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

/// Checks a folder that is created when it is first needed, such as an archive folder.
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

/// One finding for all unindexed links, so that one migration can fix them.
pub fn unindexed_links(schema: &Schema, graph: &Graph, dialect: Dialect) -> Option<Diagnostic> {
    let (links, mut migration) = (graph.unindexed(schema, dialect), String::from("UP:\n  add_index:"));
    for of_table in links.chunk_by(|one, next| one.child == next.child) {
        migration += &format!("\n    {}:", yaml::scalar(schema.short_name(&of_table[0].child)));
        for link in of_table {
            let columns: Vec<String> = link.columns.iter().map(|column| yaml::scalar(column)).collect();
            migration += &format!("\n      - {{columns: [{}]}}", columns.join(", "));
        }
    }
    let names: Vec<String> = links.iter().map(|link| link.name(schema)).collect();
    let (listed, hint) = match names.split_at_checked(MOST_LISTED).filter(|(_, others)| !others.is_empty()) {
        Some((first, others)) => (
            format!("{} and {} more", first.join(", "), others.len()),
            "`cake check indexes` lists them, and `cake migrate new index_links --indexes` writes the migration".into(),
        ),
        None => {
            (names.join(", "), format!("`cake migrate new index_links --indexes` writes this migration:\n{migration}"))
        }
    };
    (!names.is_empty()).then(|| {
        Diagnostic::input(format!("no index serves {listed}"))
            .note("to find or delete the children of one row, the whole table is read")
            .hint(hint)
    })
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
