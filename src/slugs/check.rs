//! Finds what is wrong with a table's slugs, and changes nothing.

use super::Finding;
use super::assign::Flaw;
use super::entry::Entry;
use super::hash::DigestSet;
use super::inventory::{Inventory, Reach};
use super::plan::{RebuildRequest, SlugPlan};
use super::record::ChangeRecord;
use super::shared_urls::{self, TakenUrls};
use super::url::{Template, escape};
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::schema::Value;

/// The first route that matches a path: its position in the order of trying, and how to name it.
pub type Router<'a> = &'a dyn Fn(&str) -> Option<(usize, String)>;

/// The findings, and the number of stale slugs, which do not count as findings.
pub fn check(db: &mut Db, record: &ChangeRecord, entry: &Entry, router: Option<Router>) -> Result<(Vec<Finding>, u64)> {
    let mut rows = Inventory::read(db, entry, None, &|_| Ok(()))?;
    rows.taken_urls = TakenUrls::read(db, entry, &Default::default())?;
    let plan = SlugPlan::make(db, record, &rows, &RebuildRequest::default(), &DigestSet::default())?;
    let mut findings = Vec::new();
    for (row, flaw) in plan.slugs.flaws.iter().enumerate() {
        let (kind, message) = match (flaw, plan.paths.new_path(row)) {
            (Some(Flaw::Missing), _) => ("missing", "it has no slug".to_owned()),
            (Some(Flaw::Malformed), _) => ("malformed", "it cannot stand in a URL, or is only a suffix".to_owned()),
            (Some(Flaw::Reserved), _) => ("reserved", "it is a reserved word".to_owned()),
            (Some(Flaw::Duplicate), _) => {
                let holder = plan.slugs.held.get(&rows.digest(row, rows.slug(row)));
                let holder = holder.map(|holder| rows.keys.shown(*holder as usize)).unwrap_or_default();
                ("duplicate", format!("row {holder} has it too"))
            }
            (None, Some(path)) => ("wrong_path", format!("its path should be {}", entry.encoding.readable(path))),
            (None, None) => continue,
        };
        findings.push(rows.finding(row, kind, message));
    }
    findings.extend(rows.orphans.iter().chain(&plan.paths.findings).cloned());
    findings.extend(shared_urls::findings(db, &rows)?);
    if let (Some(url), Some(router)) = (&entry.url, router) {
        findings.extend(shadowed(db, &rows, url, router)?);
    }
    Ok((findings, plan.stale()))
}

/// A row's own route is the one that would match its URL if the slug were a word that no route knows.
fn shadowed(db: &mut Db, rows: &Inventory, url: &Template, router: Router) -> Result<Vec<Finding>> {
    // Only letters, which the pattern of any route for slugs allows.
    const NO_ROUTE_KNOWS: &str = "zqunheardof";
    let target = &rows.entry.target;
    let mut findings = Vec::new();
    target.scan(db, &target.selection(db, &url.columns), |row| {
        let (key, values) = row.split_at(target.key.len());
        let Some(path) = url.path(values).map(|path| escape(&path)) else { return Ok(()) };
        let Some((position, route)) = router(&path) else { return Ok(()) };
        let neutral = url.columns.iter().zip(values).map(|(column, value)| match value.as_str() {
            Some(slugs) if target.columns.contains(column) => {
                vec![NO_ROUTE_KNOWS; slugs.split('/').count()].join("/").into()
            }
            _ => value.clone(),
        });
        let own = url.path(&neutral.collect::<Vec<Value>>()).and_then(|path| router(&escape(&path)));
        let at = rows.keys.find(key).filter(|at| rows.items[*at].reach != Reach::Never);
        if let Some(at) = at.filter(|_| own.is_some_and(|(own, _)| position < own)) {
            findings.push(rows.finding(at, "shadowed", format!("the earlier route {route} takes {path}")));
        }
        Ok(())
    })?;
    Ok(findings)
}
