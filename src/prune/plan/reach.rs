//! Follows the links down from a rule's table.

use super::{Context, Edge, PlanNode, PrunePlan, ROOT, decide, order};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;
use crate::model::Link;
use crate::prune::age::Age;
use crate::prune::counters::Recount;
use crate::prune::orphans;
use crate::prune::rule::{Decision, Rule};
use crate::prune::table_sql::{TableSql, and};
use crate::schema::{Action, Column, ColumnDefault, ForeignKey, Schema, Table, Value};
use crate::sql::locking::LockedTable;

pub(super) fn build(db: &mut Db, rule: Rule, context: &Context) -> Result<PrunePlan> {
    let (schema, dialect) = (context.schema, db.dialect());
    let table = schema.find(&rule.table.value).map_err(|error| rule.table.blame(error))?;
    decide::refuse_unknown_entries(&rule, context.graph, schema)?;
    let per = rule
        .keep
        .iter()
        .flat_map(|keep| &keep.per)
        .map(|name| table.find_column(&name.value).cloned().map_err(|error| name.blame(error)));
    let filter = match &rule.orphans_of {
        Some(link) => orphans::condition(link, schema, dialect),
        None => and(dialect.sql("1 = 1"), rule.condition.as_ref().map(|condition| condition.value.as_str())),
    };
    let mut plan = PrunePlan {
        age: rule.orphans_of.is_none().then(|| Age::of(&rule, table, dialect, context)).transpose()?,
        per: per.collect::<Result<_>>()?,
        nodes: vec![node(db, table, context)?],
        filter,
        rule,
        dialect,
        warnings: Vec::new(),
        model_warnings: Vec::new(),
        edges: Vec::new(),
        groups: Vec::new(),
        recounts: Vec::new(),
        table_locks: Vec::new(),
        unlockable: Vec::new(),
    };
    let deleting = follow_links(db, &mut plan, context)?;
    let links = plan.edges.iter().filter(|edge| edge.decision == Decision::Delete);
    plan.groups = order::children_first(&deleting, &links.map(|edge| (edge.parent, edge.child)).collect::<Vec<_>>());
    for at in deleting {
        // Where all of a table's rows go with one parent, no parent is left to count them.
        let ways_in: Vec<&Edge> = plan.deleting_edges_into(at).map(|(_, edge)| edge).collect();
        let goes_with_it = |link: &Link| at != ROOT && ways_in.iter().all(|edge| is_same(&edge.link, link));
        let links = context.graph.parents_of(plan.nodes[at].source.real_name()).filter(|link| !goes_with_it(link));
        let recounts: Vec<Recount> = links.flat_map(|link| Recount::along(link, schema, dialect)).collect();
        plan.recounts.extend(recounts);
    }
    plan.table_locks = table_locks(&plan, context);
    Ok(plan)
}

fn is_same(a: &Link, b: &Link) -> bool {
    (&a.columns, &a.parent, &a.parent_columns, &a.condition) == (&b.columns, &b.parent, &b.parent_columns, &b.condition)
}

/// Adds the nodes and edges, and returns the nodes that lose rows in the order that they were found.
fn follow_links(db: &mut Db, plan: &mut PrunePlan, context: &Context) -> Result<Vec<usize>> {
    let schema = context.schema;
    let (mut deleting, mut reached, mut undecided) = (vec![ROOT], Vec::new(), Vec::new());
    plan.nodes[ROOT].loses_rows = true;
    let mut done = 0;
    while let Some(&parent) = deleting.get(done) {
        done += 1;
        for link in context.graph.children_of(&plan.nodes[parent].source.table.name.clone()) {
            reached.push(link);
            let (decision, table) = match (decide::decide(&plan.rule, link, schema)?, schema.table(&link.child)) {
                (Some(Decision::Ignore), _) | (_, None) => continue,
                (Some(decision), Some(table)) => (decision, table),
                (None, _) => {
                    undecided.push(link);
                    continue;
                }
            };
            let known = plan.nodes.iter().position(|node| node.source.real_name() == link.child);
            if known.is_none() {
                plan.nodes.push(node(db, table, context)?);
            }
            let child = known.unwrap_or(plan.nodes.len() - 1);
            if decision == Decision::Delete && !std::mem::replace(&mut plan.nodes[child].loses_rows, true) {
                deleting.push(child);
            }
            let columns = plan.nodes[child].source.columns(&link.columns);
            let parent_columns = plan.nodes[parent].source.columns(&link.parent_columns);
            let clearable = clearable(db, link, table, &columns)?;
            let edge = Edge {
                link: link.clone(),
                name: link.name(schema),
                decision,
                parent,
                child,
                columns,
                parent_columns,
                clearable,
            };
            if let Some(why) = edge.unclearable(schema).filter(|_| decision == Decision::Nullify) {
                let error = Diagnostic::input(format!("{} cannot be nullified: {why}", edge.name));
                return Err(decide::blame(
                    &plan.rule,
                    link,
                    schema,
                    error.hint("under `dependents`, choose delete or protect"),
                ));
            }
            plan.edges.push(edge);
        }
    }
    if !undecided.is_empty() {
        return Err(decide::undecided(&plan.rule, &undecided, schema));
    }
    plan.warnings = decide::idle_entries(&plan.rule, &reached, schema);
    plan.model_warnings = reached.iter().filter_map(|link| link.warning.clone()).collect();
    Ok(deleting)
}

/// A key of tenant and id may say to clear only the id.
fn clearable(db: &mut Db, link: &Link, child: &Table, columns: &[Column]) -> Result<Vec<Column>> {
    let key = child.foreign_keys.iter().find(|key| key.parent == link.parent && key.columns == link.columns);
    let name = key.filter(|_| columns.len() > 1).and_then(|key| key.name.as_ref());
    let query = name.and_then(|name| db.dialect().cleared_columns_query(&child.name, name));
    let named = query.map(|query| db.rows(&query)).transpose()?.unwrap_or_default().concat();
    let is_named = |column: &&Column| named.is_empty() || named.contains(&column.name.as_str().into());
    Ok(columns.iter().filter(is_named).cloned().collect())
}

impl Edge {
    fn unclearable(&self, schema: &Schema) -> Option<String> {
        let cleared = self.cleared();
        if cleared.is_empty() {
            return Some("it is NOT NULL".to_owned());
        }
        let follows = |key: &ForeignKey| {
            key.parent == self.link.child
                && !matches!(key.on_update, Action::NoAction | Action::Restrict)
                && cleared.iter().any(|(column, _)| key.parent_columns.contains(&column.name))
        };
        let follower = schema.tables.iter().find(|table| table.foreign_keys.iter().any(follows))?;
        Some(format!("a foreign key of `{}` would change with it, and could not be restored", follower.name))
    }

    /// What nullifying stores: NULL in each column that takes it, or the default where the foreign
    /// key says so.
    pub(in crate::prune) fn cleared(&self) -> Vec<(&Column, Value)> {
        let value = |column: &Column| match (self.link.on_delete, &column.default) {
            (Some(Action::SetDefault), Some(ColumnDefault::Literal(default))) => Some(
                default
                    .parse::<i64>()
                    .ok()
                    .filter(|_| column.kind.is_integer())
                    .map_or_else(|| default.as_str().into(), Into::into),
            ),
            _ => column.nullable.then_some(Value::Null),
        };
        self.clearable.iter().filter_map(|column| Some((column, value(column)?))).collect()
    }
}

fn node(db: &mut Db, table: &Table, context: &Context) -> Result<PlanNode> {
    let source = TableSql::new(table, context.schema, db.dialect());
    Ok(PlanNode { key: key(db, &source)?, source, loses_rows: false, identity: None, needed: Vec::new() })
}

fn key(db: &mut Db, source: &TableSql) -> Result<Option<Vec<Column>>> {
    let key = match source.table.row_key() {
        Some(key) => key.into_iter().cloned().collect(),
        None if source.table.primary_key.is_empty() => return Ok(None),
        // SQLite lets a primary key hold NULL unless it is told not to. Hardly any does.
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
    let protects_only =
        |at: usize| at != ROOT && plan.edges.iter().all(|edge| edge.child != at || edge.decision == Decision::Protect);
    let nodes = plan.nodes.iter().enumerate().map(|(at, node)| (&node.source.table, !protects_only(at)));
    let used: Vec<(&Table, bool)> =
        nodes.chain(plan.recounts.iter().map(|recount| (&recount.parent.table, true))).collect();
    if used.iter().all(|(table, written)| table.transactional || !written) {
        return Vec::new();
    }
    let conditions = plan
        .edges
        .iter()
        .filter_map(|edge| edge.link.condition.as_ref())
        .chain(plan.recounts.iter().flat_map(|recount| &recount.conditions));
    let filter = plan.filter.text();
    let read = conditions.chain([&filter]).flat_map(|condition| plan.dialect.tables_read_by(condition));
    let is_known = |locked: &LockedTable| {
        context.schema.table(&locked.table).is_some()
            || context.schema.views.iter().any(|view| view.name == locked.table)
    };
    let mut locks: Vec<LockedTable> = Vec::new();
    for lock in used
        .iter()
        .map(|(table, write)| LockedTable { table: table.name.clone(), alias: None, write: *write })
        .chain(read.filter(is_known))
    {
        match locks.iter_mut().find(|known| (&known.table, &known.alias) == (&lock.table, &lock.alias)) {
            Some(known) => known.write |= lock.write,
            None => locks.push(lock),
        }
    }
    locks
}
