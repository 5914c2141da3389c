//! Orphans: rows whose parent row does not exist.

use super::{CheckKind, Checker, DataFinding, FoundRows};
use crate::base::diagnostic::Result;
use crate::model::table_sql::{TableSql, try_condition};
use crate::model::{Link, Origin, TypeScan};

const FIX: &str =
    "`cake prune orphans` shows which of them its --delete would remove; give the others a parent, or NULL";

impl Checker<'_, '_> {
    pub(super) fn orphans(&mut self) -> Result<()> {
        let (schema, graph) = (&self.model.schema, self.model.graph()?);
        let unlinked = self.model.unlinked(self.db, TypeScan::AllRows)?;
        for table in schema.app_tables().filter(|table| !table.is_virtual()) {
            let child = TableSql::new(table, schema, self.db.dialect());
            // With a dependent `hasOne` by `bindingKey`, it is the parent that points at the child.
            let held = graph
                .parents_of(&table.name)
                .filter(|link| link.names_one_parent(schema) || link.columns != table.primary_key);
            let held: Vec<&Link> = held.collect();
            for (at, link) in held.iter().enumerate() {
                let is_doubted = link.origin == Origin::Convention
                    && unlinked.iter().any(|found| found.table == link.child && link.columns.contains(&found.column));
                let beside = |other: &&&Link| other.columns == link.columns;
                let is_whole = |other: &Link| other.condition.is_none() && !other.condition_unknown;
                let is_covered = held[..at].iter().filter(beside).any(|other| is_whole(other));
                if link.condition_unknown || is_doubted || is_covered {
                    continue;
                }
                // With no condition to tell them apart, a row may belong to any of the column's parent tables.
                let others = held.iter().filter(beside).filter(|other| is_whole(link) && other.parent != link.parent);
                let links: Vec<&Link> = [link].into_iter().chain(others).copied().collect();
                let parents: Vec<&str> = links.iter().map(|link| link.parent.as_str()).collect();
                self.attempt(&link.name(schema), &parents, |this| this.orphans_along(&child, &links))?;
            }
        }
        if !unlinked.is_empty() {
            let why = "they look like links and are none; `cake check links` lists them";
            self.skip(&format!("{} of the columns for orphans", unlinked.len()), why);
        }
        Ok(())
    }

    fn orphans_along(&mut self, child: &TableSql, links: &[&Link]) -> Result<()> {
        let (schema, dialect, link) = (&self.model.schema, self.db.dialect(), links[0]);
        link.condition.iter().try_for_each(|sql| try_condition(self.db, child, sql, link.place.clone()))?;
        let columns = child.columns(&link.columns);
        let condition = link.all_orphans(schema, dialect);
        // A table with no key can show only the ids that are missing.
        let key = child.table.unique_keys().next().map_or_else(|| columns.clone(), |key| child.columns(&key));
        let mut found = FoundRows::default();
        self.db.joining_whole_tables(|db| {
            db.each(&child.select(&child.list(&key), &condition), |key| {
                found.add(&key);
                Ok(())
            })
        })?;
        if found.count > 0 {
            let parents: indexmap::IndexSet<&str> = links.iter().map(|link| schema.short_name(&link.parent)).collect();
            let mut problem = format!("names no row of {}", Vec::from_iter(parents).join(" or "));
            problem.extend(link.condition.as_ref().map(|sql| format!(", where {sql}")));
            problem.extend((link.origin == Origin::Convention).then_some(", which only its name suggests"));
            let finding =
                DataFinding::new(CheckKind::Orphans, &child.name, Some(&link.columns.join("+")), &problem, FIX);
            self.report.findings.push(finding.of_rows(found));
        }
        Ok(())
    }
}
