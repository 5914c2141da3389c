//! Follows the links down from a rule's table.

use indexmap::IndexSet;

use super::{Context, Edge, PlanNode, PrunePlan, ROOT, decide};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::model::{Graph, Link, TreeState, order};
use crate::prune::action::{RowAction, counted};
use crate::prune::counters::Recount;
use crate::prune::files::FileTemplates;
use crate::prune::rule::Rule;
use crate::prune::schema_watch::SchemaWatch;
use crate::prune::table_sql::{TableSql, and};
use crate::schema::{Column, Table};
use crate::sql::locking::LockedTable;

pub(super) fn build(db: &mut Db, mut rule: Rule, context: &Context) -> Result<PrunePlan> {
    let (schema, dialect) = (context.schema, db.dialect());
    let table = schema.find(&rule.table.value).map_err(|error| rule.table.blame(error))?;
    decide::refuse_unknown_entries(&rule, context.graph, schema)?;
    let root = node(db, TableSql::new(table, schema, dialect))?;
    rule.selection = rule.selection.resolved(db, &rule, &root, context)?;
    let per = rule.keep.iter().flat_map(|keep| &keep.per);
    let per = per.map(|name| table.find_column(&name.value).cloned().map_err(|error| name.blame(error)));
    let users = rule.condition.as_ref().map(|condition| condition.value.as_str());
    let mut plan = PrunePlan {
        files: FileTemplates::default(),
        age: rule.selection.age(&rule, &root.source, context)?,
        filter: and(rule.selection.condition(&root.source, schema), users),
        action: RowAction::of_rule(&rule, &root.source)?,
        per: per.collect::<Result<_>>()?,
        nodes: vec![root],
        rule,
        dialect,
        warnings: Vec::new(),
        inexact: None,
        watch: SchemaWatch::default(),
        edges: Vec::new(),
        groups: Vec::new(),
        recounts: Vec::new(),
        trees: Vec::new(),
        table_locks: Vec::new(),
        unlockable: Vec::new(),
    };
    if plan.action.descends() {
        follow_links(db, &mut plan, context)?;
    }
    let links = plan.edges.iter().filter(|edge| edge.action.descends());
    let links: Vec<_> = links.map(|edge| (edge.parent, edge.child)).collect();
    let cascade =
        Vec::from_iter(IndexSet::<usize>::from_iter([ROOT].into_iter().chain(links.iter().map(|link| link.1))));
    plan.groups = order::children_first(&cascade, &links);
    for at in Vec::from_iter(cascade.into_iter().filter(|at| plan.deletes_from(*at))) {
        // If a table's rows are only ever deleted with one parent, that parent's counter needs no recount.
        let ways_in: Vec<&Edge> = plan.cascading_edges_into(at).map(|(_, edge)| edge).collect();
        let goes_with_it = |link: &Link| at != ROOT && ways_in.iter().all(|edge| is_same(&edge.link, link));
        let links = context.graph.parents_of(plan.nodes[at].source.real_name()).filter(|link| !goes_with_it(link));
        let recounts: Vec<Recount> = links.flat_map(|link| Recount::along(link, schema, dialect)).collect();
        plan.recounts.extend(recounts);
        match context.model.tree_state(db, &plan.nodes[at].source.table)? {
            TreeState::NoTree => {}
            TreeState::Sound(tree) => plan.trees.push(*tree),
            TreeState::Unsound(why) => {
                let message =
                    format!("`lft` and `rght` of `{}` are left as they are: {why}", plan.nodes[at].source.name);
                plan.warnings.push(Diagnostic::input(message).hint("`cake check trees --fix` numbers them afresh"));
            }
        }
    }
    plan.recounts.extend(counted::recounts_after_set(&plan, context));
    plan.files = FileTemplates::of(&plan, context)?;
    plan.table_locks = table_locks(&plan, context);
    Ok(plan)
}

fn is_same(a: &Link, b: &Link) -> bool {
    (&a.columns, &a.parent, &a.parent_columns, &a.condition) == (&b.columns, &b.parent, &b.parent_columns, &b.condition)
}

/// Visits each link into `root`, and into each table below a link for which `visit` returns true.
pub(in crate::prune) fn visit_cascade<'a>(
    graph: &'a Graph,
    root: &str,
    mut visit: impl FnMut(&'a Link) -> Result<bool>,
) -> Result<()> {
    let (mut tables, mut done) = (IndexSet::from([root.to_owned()]), 0);
    while let Some(parent) = tables.get_index(done).cloned() {
        done += 1;
        for link in graph.children_of(&parent) {
            tables.extend(visit(link)?.then(|| link.child.clone()));
        }
    }
    Ok(())
}

/// Adds the nodes and edges.
fn follow_links(db: &mut Db, plan: &mut PrunePlan, context: &Context) -> Result<()> {
    let (schema, mut reached, mut undecided) = (context.schema, Vec::new(), Vec::new());
    visit_cascade(context.graph, &plan.root().source.table.name.clone(), |link| {
        reached.push(link);
        let Some(table) = schema.table(&link.child) else { return Ok(false) };
        let Some(decision) = decide::decide(&plan.rule, link, schema)? else {
            undecided.push(link);
            return Ok(false);
        };
        let source = TableSql::new(table, schema, plan.dialect);
        let Some(action) = RowAction::along(db, &plan.rule, decision, link, &source, schema)? else { return Ok(false) };
        let position = |name: &str| plan.nodes.iter().take_while(|node| node.source.real_name() != name).count();
        let (parent, child, descends) = (position(&link.parent), position(&link.child), action.descends());
        let columns = source.columns(&link.columns);
        if child == plan.nodes.len() {
            plan.nodes.push(node(db, source)?);
        }
        let (name, parent_columns) = (link.name(schema), plan.nodes[parent].source.columns(&link.parent_columns));
        plan.edges.push(Edge { link: link.clone(), name, action, parent, child, columns, parent_columns });
        Ok(descends)
    })?;
    if !undecided.is_empty() {
        return Err(decide::undecided(&plan.rule, &undecided, schema));
    }
    plan.warnings = decide::idle_entries(&plan.rule, &reached, schema);
    plan.warnings.extend(decide::not_cascaded(&plan.rule, &reached, schema));
    plan.warnings.extend(reached.iter().filter_map(|link| link.warning.clone()));
    Ok(())
}

fn node(db: &mut Db, source: TableSql) -> Result<PlanNode> {
    Ok(PlanNode { key: key(db, &source)?, source, identity: None, needed: Vec::new() })
}

fn key(db: &mut Db, source: &TableSql) -> Result<Option<Vec<Column>>> {
    let key = match source.table.row_key() {
        Some(key) => key.into_iter().cloned().collect(),
        None if source.table.primary_key.is_empty() => return Ok(None),
        // SQLite lets a primary key hold NULL unless it is told not to. Hardly any key holds one.
        None => {
            let key = source.columns(&source.table.primary_key);
            let any_null = db
                .sql("")
                .join(" OR ", &key, |sql, column| sql.column(source.real_name(), &column.name).push(" IS NULL"));
            if db.count(&source.count(&any_null))? > 0 {
                return Ok(None);
            }
            key
        }
    };
    Ok(Some(key).filter(|key: &Vec<Column>| key.iter().all(|column| db.dialect().can_page_by(column))))
}

/// Under LOCK TABLES a session may use no table, and no alias, that it has not named.
fn table_locks(plan: &PrunePlan, context: &Context) -> Vec<LockedTable> {
    let is_written = |at: usize| plan.writes().any(|effect| effect.node == at);
    let nodes = plan.nodes.iter().enumerate().map(|(at, node)| (&node.source.table, is_written(at)));
    let used: Vec<(&Table, bool)> =
        nodes.chain(plan.recounts.iter().map(|recount| (&recount.parent.table, true))).collect();
    if used.iter().all(|(table, written)| table.transactional || !written) {
        return Vec::new();
    }
    let conditions = plan.edges.iter().filter_map(|edge| edge.link.condition.as_ref());
    let conditions = conditions.chain(plan.recounts.iter().flat_map(|recount| &recount.conditions));
    let filter = plan.pending().text();
    let read = conditions.chain([&filter]).flat_map(|condition| plan.dialect.tables_read_by(condition));
    let is_known = |locked: &LockedTable| {
        context.schema.table(&locked.table).is_some()
            || context.schema.views.iter().any(|view| view.name == locked.table)
    };
    let mut locks: Vec<LockedTable> = Vec::new();
    let own = used.iter().map(|(table, write)| LockedTable { table: table.name.clone(), alias: None, write: *write });
    for lock in own.chain(read.filter(is_known)) {
        match locks.iter_mut().find(|known| (&known.table, &known.alias) == (&lock.table, &lock.alias)) {
            Some(known) => known.write |= lock.write,
            None => locks.push(lock),
        }
    }
    locks
}
