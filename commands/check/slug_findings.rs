//! Passes on what `cake slugs check` finds, row by row, as one finding for each table and problem.

use cake_console::base::diagnostic::{Diagnostic, Fault, Kind, Result};
use cake_console::check::{CheckKind, CheckReport, DataFinding, FoundRows};
use cake_console::db::Db;
use cake_console::model::AppModel;
use cake_console::route_table::Matcher;
use cake_console::routes;
use cake_console::slugs::{self, ChangeRecord, Entry, Router};
use indexmap::IndexMap;

const REBUILD: &str = "run `cake slugs rebuild`";
const DETAILS: &str = "`cake slugs check` says more of each row";

pub(super) fn add(db: &mut Db, model: &AppModel, kinds: &[CheckKind], report: &mut CheckReport) -> Result<()> {
    let wants_slugs = kinds.contains(&CheckKind::Slugs);
    if !wants_slugs && !kinds.contains(&CheckKind::Trees) {
        return Ok(());
    }
    let left_out = std::cell::RefCell::new(Vec::new());
    let mut entries = slugs::entries(model, &[], &|why: Diagnostic| left_out.borrow_mut().push(why.message()))?;
    report.notes.extend(left_out.into_inner().into_iter().filter(|_| wants_slugs));
    entries.retain(|entry| wants_slugs || entry.path_column().is_some());
    if entries.is_empty() {
        return Ok(());
    }
    let has_urls = wants_slugs && entries.iter().any(Entry::has_url);
    let loaded = if has_urls { routes::load(model.config, &Default::default())? } else { None };
    let router = loaded.as_ref().map(|loaded| Matcher::first_route(&loaded.table));
    let record = ChangeRecord::open(db, &model.schema, "")?;
    for entry in &entries {
        let router = router.as_ref().map(|router| router as Router);
        let checked = slugs::validate(db, entry, None).and_then(|_| slugs::check(db, &record, entry, router));
        let is_written = model.config.sections.slugs.entries.iter().any(|own| own.job.name.value == entry.name);
        let found = match checked {
            Ok((found, _)) => found,
            Err(error) if error.fault() == Some(Fault::Denied) || (error.kind() == Kind::Input && !is_written) => {
                report.notes.push(format!("did not check the slugs of {}: {}", entry.table, error.message()));
                continue;
            }
            Err(error) => return Err(error),
        };
        let mut by_problem: IndexMap<&str, FoundRows> = IndexMap::new();
        for row in found {
            by_problem.entry(row.kind).or_default().add(&[row.id.into()]);
        }
        for (problem, rows) in by_problem {
            let (kind, problem, fix) = described(problem);
            let column = entry.path_column().filter(|_| kind == CheckKind::Trees).unwrap_or(entry.slug_column());
            if kinds.contains(&kind) {
                report.findings.push(DataFinding::new(kind, &entry.table, Some(column), problem, fix).of_rows(rows));
            }
        }
    }
    Ok(())
}

fn described(problem: &str) -> (CheckKind, &str, &'static str) {
    match problem {
        "missing" | "malformed" | "reserved" | "duplicate" => (CheckKind::Slugs, problem, REBUILD),
        "shadowed" => (CheckKind::Slugs, "an earlier route takes its URL", DETAILS),
        "shared_url" => (CheckKind::Slugs, "a row of another table has its URL", DETAILS),
        "wrong_path" => (CheckKind::Trees, "is not the slugs from the root down", REBUILD),
        "no_path" => (CheckKind::Trees, "has no slug to end in", REBUILD),
        "long_path" => (CheckKind::Trees, "would be too long for its column", DETAILS),
        "cycle" => (CheckKind::Trees, "cannot be worked out, as its parents form a cycle", DETAILS),
        "missing_parent" => (CheckKind::Trees, "cannot be worked out, as its parent is missing", DETAILS),
        other => (CheckKind::Slugs, other, DETAILS),
    }
}
