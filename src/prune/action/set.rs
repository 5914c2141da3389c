//! `set`: new values for some columns of the due rows or of dependent rows, and what is refused before the run.

use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::config::{NewValue, Setting};
use crate::db::Db;
use crate::fixtures::{self, Typing};
use crate::prune::plan::{Context, Edge, Effect, PrunePlan, ROOT, decide};
use crate::prune::table_sql::{TableSql, and, escapes_parentheses};
use crate::schema::{Column, Value};
use crate::sql::Sql;

pub(in crate::prune) struct SetColumn {
    pub column: Column,
    pub value: Sql,
    /// Whether a row has the value already.
    pub is_held: Sql,
    name: Setting<String>,
    written: NewValue,
}

impl SetColumn {
    pub fn new((name, written): &(Setting<String>, NewValue), source: &TableSql) -> Result<Self> {
        let (column, dialect) =
            (source.table.find_column(&name.value).map_err(|error| name.blame(error))?, source.dialect);
        let value = match written {
            NewValue::Null => source.bind(column, &Value::Null),
            NewValue::Constant { text, quoted } => {
                let typing = if dialect.types_each_value() { Typing::ByValue } else { Typing::ByColumn };
                match fixtures::scalar(text, *quoted, column, typing) {
                    Ok(Value::Null) => return Err(refusal(name, "it cannot take empty text").hint("write null")),
                    Ok(value) => source.bind(column, &value),
                    Err(wanted) => return Err(refusal(name, &format!("expected {wanted}"))),
                }
            }
            NewValue::Sql(expression) => match escapes_parentheses(dialect, expression) {
                Some(why) => return Err(refusal(name, why)),
                None => dialect.computed_for(column, expression),
            },
        };
        let is_held = dialect.already_holds(source.real_name(), column, &value);
        Ok(Self { column: column.clone(), value, is_held, name: name.clone(), written: written.clone() })
    }

    pub fn expression(&self) -> Option<&str> {
        match &self.written {
            NewValue::Sql(expression) => Some(expression),
            NewValue::Null | NewValue::Constant { .. } => None,
        }
    }

    /// Why the column must stay as it is, if it must.
    fn obstacle(&self, all: &[Self], effect: Effect, plan: &PrunePlan, context: &Context) -> Option<String> {
        let (table, name) = (&plan.nodes[effect.node].source.table, &self.column.name);
        let key = if effect.node == ROOT { Some(plan.paging_columns()) } else { plan.nodes[effect.node].key.clone() };
        let reads = |sql: &str, name: &str| {
            plan.dialect.column_names_in(sql).iter().any(|word| word.eq_ignore_ascii_case(name))
        };
        let is_other_link = |other: &&Edge| {
            other.child == effect.node
                && other.columns.contains(&self.column)
                && effect.edge.is_some_and(|own| plan.edges[own].columns != other.columns)
        };
        let is_constant = |name: &&str| {
            all.iter().any(|one| one.column.name == *name && matches!(one.written, NewValue::Constant { .. }))
        };
        let mut others = all.iter().filter(|other| !std::ptr::eq(*other, self)).map(|other| &other.column.name);
        Some(if others.clone().any(|other| other == name) {
            "it is named twice".to_owned()
        } else if self.column.generated.is_some() {
            "it is a generated column".to_owned()
        } else if table.primary_key.contains(name) || key.is_some_and(|key| key.contains(&self.column)) {
            "the run tells rows apart by it".to_owned()
        } else if let Some(link) =
            context.graph.children_of(&table.name).find(|link| link.parent_columns.contains(name))
        {
            format!("{} points at it", link.name(context.schema))
        } else if let Some(other) = plan.edges.iter().find(is_other_link) {
            format!("the rule follows {} too; give each link its own entry, as TABLE.COLUMN", other.name)
        } else if table.unique_keys().any(|key| key.contains(&name.as_str()) && key.iter().all(is_constant)) {
            "it is unique, and every row would get the same value; use null, or {sql: …} with the row's key".to_owned()
        } else {
            // Within one statement too: MySQL assigns from left to right.
            let other = others.find(|other| self.expression().is_some_and(|sql| reads(sql, other)))?;
            format!("its SQL reads `{other}`, which the rule also sets, so a second run would store another value")
        })
    }

    /// Has the server evaluate the value: alone, or for each row that meets `rows`.
    fn try_value(&self, db: &mut Db, source: &TableSql, rows: Option<&Sql>) -> Result<()> {
        let null = (self.value.clone().push(" IS NULL"), "NULL".to_owned());
        let misfits = [vec![null], source.dialect.misfits(&self.column, &self.value)].concat();
        let worst = db.sql("MAX(CASE ").join(" ", misfits.iter().enumerate(), |sql, (at, (condition, _))| {
            let number = if at == 0 && self.column.nullable { -1 } else { at as i64 };
            sql.push("WHEN ").append(condition).push(&format!(" THEN {number}"))
        });
        let worst = worst.push(" END)");
        let query = rows.map_or_else(|| db.sql("SELECT ").append(&worst), |rows| source.select(&worst, rows));
        let found = db.value(&query).map_err(|error| match error.fault() {
            Some(Fault::Other) => refusal(&self.name, &error.message()),
            _ => error,
        })?;
        let Some((_, what)) = found.as_i64().and_then(|at| misfits.get(usize::try_from(at).ok()?)) else {
            return Ok(());
        };
        let origin = if rows.is_some() { ", which its SQL gives for some rows" } else { "" };
        Err(refusal(&self.name, &format!("it cannot take {what}{origin}")))
    }
}

pub(super) fn check(
    db: &mut Db,
    columns: &[SetColumn],
    effect: Effect,
    plan: &PrunePlan,
    context: &Context,
) -> Result<()> {
    let (node, edge, no_rows) = (&plan.nodes[effect.node], effect.edge.map(|at| &plan.edges[at]), db.sql("1 = 0"));
    let source = &node.source;
    if node.key.is_none() && (plan.rule.archive.is_some() || plan.needs_journal()) {
        let message =
            format!("table `{}` has no key, so a restore could not find the rows that `set` changed", source.name);
        return Err(plan.rule.table.blame(Diagnostic::input(message).hint("add a primary key, or remove `archive`")));
    }
    if let Some(edge) = edge.filter(|edge| edge.link.on_delete.is_some())
        && columns.iter().all(|one| !edge.columns.contains(&one.column))
    {
        let message = format!("{} has a foreign key, so `set` must change it before its parent is deleted", edge.name);
        let error = Diagnostic::input(message).hint("set it to null, or to the id of a row that stays");
        return Err(decide::blame(&plan.rule, &edge.link, context.schema, error));
    }
    for one in columns {
        if let Some(why) = one.obstacle(columns, effect, plan, context) {
            return Err(refusal(&one.name, &why));
        }
        one.try_value(db, source, one.expression().map(|_| &no_rows))?;
    }
    if columns.iter().all(|one| one.expression().is_none()) {
        return Ok(());
    }
    // The candidates' condition contains every expression, so each had to be tried alone first.
    let rows = edge.map_or_else(|| plan.candidates(), |edge| may_be_reached(plan, edge));
    let mut computed = columns.iter().filter(|one| one.expression().is_some());
    computed.try_for_each(|one| one.try_value(db, source, Some(&rows)))
}

/// A condition that is met by every row that the cascade reaches along `edge`, as narrow as one statement allows.
fn may_be_reached(plan: &PrunePlan, edge: &Edge) -> Sql {
    let (child, root) = (&plan.nodes[edge.child].source, &plan.root().source);
    let link = plan.dialect.sql("(").append(&child.order(&edge.columns)).push(")");
    let is_alike = edge.columns.iter().zip(&edge.parent_columns).all(|(own, key)| {
        (own.kind.is_integer() && key.kind.is_integer()) || (&own.kind, &own.collation) == (&key.kind, &key.collation)
    });
    let rows = if edge.parent == ROOT && plan.cascading_edges_into(ROOT).next().is_none() && is_alike {
        link.push(" IN (").append(&root.select(&root.order(&edge.parent_columns), &plan.candidates())).push(")")
    } else {
        plan.dialect.sql("").join(" AND ", &edge.columns, |sql, column| {
            sql.column(child.real_name(), &column.name).push(" IS NOT NULL")
        })
    };
    and(rows, edge.link.condition.as_deref())
}

fn refusal(name: &Setting<String>, why: &str) -> Diagnostic {
    name.blame(Diagnostic::input(format!("cannot set `{}`: {why}", name.value)).note("nothing was changed"))
}
