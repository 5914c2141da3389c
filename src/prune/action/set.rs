//! `set`: new values for some columns of the due rows, and what is refused before the run.

use crate::base::diagnostic::{Diagnostic, Fault, Result};
use crate::config::{NewValue, Setting};
use crate::db::Db;
use crate::fixtures::{self, Typing};
use crate::model::Link;
use crate::prune::plan::{Context, PrunePlan};
use crate::prune::table_sql::{TableSql, escapes_parentheses};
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
    fn obstacle(&self, all: &[Self], plan: &PrunePlan, context: &Context) -> Option<String> {
        let (table, name) = (&plan.root().source.table, &self.column.name);
        let reads = |sql: &str, name: &str| {
            plan.dialect.column_names_in(sql).iter().any(|word| word.eq_ignore_ascii_case(name))
        };
        let is_counted_by = |link: &&Link| {
            let mut conditions = link.condition.iter().chain(link.counters.iter().flat_map(|one| &one.condition));
            !link.counters.is_empty() && (link.columns.contains(name) || conditions.any(|sql| reads(sql, name)))
        };
        let is_constant = |name: &&str| {
            all.iter().any(|one| one.column.name == *name && matches!(one.written, NewValue::Constant { .. }))
        };
        let mut others = all.iter().filter(|other| !std::ptr::eq(*other, self)).map(|other| &other.column.name);
        Some(if others.clone().any(|other| other == name) {
            "it is named twice".to_owned()
        } else if self.column.generated.is_some() {
            "it is a generated column".to_owned()
        } else if table.primary_key.contains(name) || plan.paging_columns().contains(&self.column) {
            "the run tells rows apart by it".to_owned()
        } else if let Some(link) =
            context.graph.children_of(&table.name).find(|link| link.parent_columns.contains(name))
        {
            format!("{} points at it", link.name(context.schema))
        } else if let Some(link) = context.graph.parents_of(&table.name).find(is_counted_by) {
            format!("a counter cache of `{}` depends on it", context.schema.short_name(&link.parent))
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

pub(super) fn check(db: &mut Db, columns: &[SetColumn], plan: &PrunePlan, context: &Context) -> Result<()> {
    let (source, no_rows) = (&plan.root().source, db.sql("1 = 0"));
    if plan.root().key.is_none() && plan.rule.archive.is_some() {
        let message =
            format!("table `{}` has no key, so a restore could not find the rows that `set` changed", source.name);
        return Err(plan.rule.table.blame(Diagnostic::input(message).hint("add a primary key, or remove `archive`")));
    }
    for one in columns {
        if let Some(why) = one.obstacle(columns, plan, context) {
            return Err(refusal(&one.name, &why));
        }
        one.try_value(db, source, one.expression().map(|_| &no_rows))?;
    }
    // The candidates' condition holds every expression, so each had to be tried alone first.
    let mut computed = columns.iter().filter(|one| one.expression().is_some());
    computed.try_for_each(|one| one.try_value(db, source, Some(&plan.candidates())))
}

fn refusal(name: &Setting<String>, why: &str) -> Diagnostic {
    name.blame(Diagnostic::input(format!("cannot set `{}`: {why}", name.value)).note("nothing was changed"))
}
