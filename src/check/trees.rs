//! Trees with cycles, with rows whose parent is not in them, or with wrong `lft` and `rght`.

use super::{CheckKind, Checker, DataFinding, FoundRows, RUN_FIX, Repair};
use crate::base::diagnostic::Result;
use crate::model::table_sql::{TableSql, try_condition};
use crate::model::{Tree, TreeRows};

impl<'a> Checker<'a, '_> {
    pub(super) fn trees(&mut self) -> Result<()> {
        for table in self.model.schema.app_tables() {
            let name = self.model.schema.short_name(&table.name);
            if let Some(why) = self.model.unread_tree(table)? {
                self.skip(&format!("the numbers of the tree {name}"), why);
            }
            if let Some(tree) = self.model.tree(table)? {
                self.attempt(&format!("the tree {name}"), &[&table.name], |this| this.tree(name, tree))?;
            }
        }
        Ok(())
    }

    fn tree(&mut self, name: &str, tree: Tree<'a>) -> Result<()> {
        let table = TableSql::new(tree.table, &self.model.schema, self.model.dialect);
        tree.condition.iter().try_for_each(|sql| try_condition(self.db, &table, sql, None))?;
        let rows = TreeRows::read(self.db, &tree, None, "")?;
        let forest = rows.forest(&tree);
        let (faults, scope) = (forest.faults(), forest.scope());
        let finding = |column: &str, problem: &str, fix: &str, at_fault: &[usize]| {
            let mut found = FoundRows::default();
            at_fault.iter().for_each(|row| found.add(std::slice::from_ref(rows.key(*row))));
            (found.count > 0)
                .then(|| DataFinding::new(CheckKind::Trees, name, Some(column), problem, fix).of_rows(found))
        };
        let parent = &tree.parent.name;
        let then = if tree.bounds.is_some() { format!(", then {RUN_FIX}") } else { String::new() };
        let fix = format!("give one row of each cycle another `{parent}`{then}");
        self.report.findings.extend(finding(parent, "leads back to the row itself", &fix, &faults.in_cycle));
        // Without `lft` and `rght`, a row with a missing parent is just an orphan.
        let Some([left, _]) = &tree.bounds else { return Ok(()) };

        let names: Vec<&str> = scope.iter().map(|column| column.name.as_str()).collect();
        if !tree.is_scope_stated && !names.is_empty() {
            let names = names.join(" and ");
            self.report.notes.push(format!("took {name} to hold one tree for each {names}, as its numbers do"));
        }
        let fix = format!("give these rows another `{parent}`, or NULL, or delete them{then}");
        let problem = "names no row of the same tree, so that tree's numbers are not checked";
        self.report.findings.extend(finding(parent, problem, &fix, &faults.detached));

        let problem = format!("the numbers do not follow from `{parent}`");
        if let Some(finding) = finding(&left.name, &problem, RUN_FIX, &faults.misnumbered) {
            self.report.findings.push(DataFinding { fixable: true, ..finding });
            let scopes = forest.trees_of(&faults.misnumbered);
            self.report.repairs.push(Repair::Trees(Box::new(Tree { scope, is_scope_stated: true, ..tree }), scopes));
        }
        Ok(())
    }
}
