//! CakePHP's query builder, as far as migrations use it: one table with joins and conditions, and no models.

use crate::cakephp::AppPhp;
use crate::migrate::source::program::values::{array, mistake, names, number, text, unsupported};
use crate::migrate::source::program::{Done, Halt, Handle, RowKeys, Session};
use crate::php::{Call, Key, Target, Unknown, Value};
use crate::sql::Dialect;

const OPERATORS: [&str; 13] =
    ["=", "!=", "<>", "<", "<=", ">", ">=", "LIKE", "NOT LIKE", "IN", "NOT IN", "IS", "IS NOT"];
const COMPARISONS: [(&str, &str); 10] = [
    ("eq", "="),
    ("noteq", "!="),
    ("lt", "<"),
    ("lte", "<="),
    ("gt", ">"),
    ("gte", ">="),
    ("like", "LIKE"),
    ("notlike", "NOT LIKE"),
    ("in", "IN"),
    ("notin", "NOT IN"),
];

/// Each part is SQL.
#[derive(Clone, Default)]
pub(in crate::migrate::source) struct Query {
    verb: String,
    is_distinct: bool,
    table: Option<String>,
    /// What is selected, or the assignments of an update.
    fields: Vec<String>,
    /// Of an insert, unquoted.
    columns: Vec<String>,
    tuples: Vec<String>,
    source: Option<String>,
    joins: String,
    conditions: Vec<String>,
    order: Vec<String>,
    limit: Option<i64>,
    /// Set when a part is not known, so that the rest is never sent without it.
    unknown: Option<Unknown>,
}

/// A name or `table.name` is quoted. Anything else is the file's own SQL.
fn identifier(dialect: Dialect, written: &str) -> String {
    let is_name = |part: &str| {
        part.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && part.chars().all(|c| c.is_alphanumeric() || c == '_')
    };
    match written.split('.').all(is_name) {
        true => dialect.sql("").join(".", written.split('.'), |sql, part| sql.name(part)).text(),
        false => written.to_owned(),
    }
}

/// Names, each with the alias that its key gives.
fn aliased(dialect: Dialect, value: &Value) -> Done<Vec<String>> {
    let one = |(key, name): (&Key, &Value)| {
        let alias = key.as_str().map(|alias| format!(" AS {}", dialect.quote(alias)));
        Ok(identifier(dialect, &text(name)?) + &alias.unwrap_or_default())
    };
    array(value)?.iter().map(one).collect()
}

fn joined(conditions: &[String], word: &str) -> String {
    conditions.iter().map(|condition| format!("({condition})")).collect::<Vec<_>>().join(word)
}

impl Query {
    pub(super) fn start(session: &mut Session, php: &mut AppPhp, call: &Call) -> Done<Value> {
        let verb = match call.name.trim_start_matches("get").trim_end_matches("builder") {
            "query" => call.value(0, "type").known()?.as_str().unwrap_or("select").to_owned(),
            "newquery" => "select".to_owned(),
            verb => verb.trim_end_matches("query").to_owned(),
        };
        let query = session.object(php, "Query", Handle::Query(Box::new(Self { verb, ..Self::default() })));
        let cause = Unknown::new("cake reads a query's rows only from `execute()`", call.place.clone());
        query.as_object().into_iter().for_each(|object| php.write(object.properties, cause.clone().into()));
        Ok(query)
    }

    fn sql(&self, dialect: Dialect) -> Done<String> {
        self.unknown.clone().map_or(Ok(()), Err)?;
        let table = || self.table.as_ref().ok_or_else(|| mistake("this query names no table"));
        let fields = self.fields.join(", ");
        let mut sql = match self.verb.as_str() {
            "insert" => {
                let rows = self.source.clone().unwrap_or_else(|| format!("VALUES {}", self.tuples.join(", ")));
                return Ok(format!(
                    "INSERT INTO {} ({}) {rows}",
                    table()?,
                    dialect.sql("").names(&self.columns).text()
                ));
            }
            "update" => format!("UPDATE {}{} SET {fields}", table()?, self.joins),
            "delete" => format!("DELETE FROM {}{}", table()?, self.joins),
            _ => format!(
                "SELECT {}{fields} FROM {}{}",
                if self.is_distinct { "DISTINCT " } else { "" },
                table()?,
                self.joins
            ),
        };
        sql.extend((!self.conditions.is_empty()).then(|| format!(" WHERE {}", joined(&self.conditions, " AND "))));
        sql.extend((!self.order.is_empty()).then(|| format!(" ORDER BY {}", self.order.join(", "))));
        sql.extend(self.limit.map(|limit| format!(" LIMIT {limit}")));
        Ok(sql)
    }

    /// False for a method that is not read.
    fn add(&mut self, session: &mut Session, php: &mut AppPhp, call: &Call) -> Done<bool> {
        let (dialect, first, second) = (session.dialect, call.value(0, ""), call.value(1, ""));
        let table = || Ok::<_, Halt>(Some(aliased(dialect, &first)?.join(", ")).filter(|name| !name.is_empty()));
        if !call.named.is_empty() {
            return Ok(false);
        }
        if let "select" | "insert" | "update" | "delete" = &*call.name {
            self.verb = call.name.to_string();
        }
        match (&*call.name, call.args.len()) {
            ("select", 1) => self.fields.extend(aliased(dialect, &first)?),
            ("distinct", 0) => self.is_distinct = true,
            ("insert", 1 | 2) => self.columns = names(&first)?,
            ("from" | "into" | "update" | "delete", 0 | 1) => self.table = table()?.or(self.table.take()),
            ("set", 2 | 3) if first.as_str().is_some() => {
                self.fields.push(format!("{} = {}", identifier(dialect, &text(&first)?), session.literal(&second)?));
            }
            ("set", 1) => {
                for (key, value) in array(&first)?.iter() {
                    self.fields.push(match key.as_str() {
                        Some(column) => format!("{} = {}", identifier(dialect, column), session.literal(value)?),
                        None => text(value)?,
                    });
                }
            }
            ("values", 1) => match session.handle(&first) {
                Some(Handle::Query(select)) => self.source = Some(select.sql(dialect)?),
                _ => {
                    let values = self.columns.iter().map(|column| session.literal(&first.at(column.as_str())));
                    self.tuples.push(format!("({})", values.collect::<Done<Vec<_>>>()?.join(", ")));
                }
            },
            ("where" | "andwhere", 1) => self.conditions.extend(conditions(session, php, &first, call)?),
            (kind @ ("innerjoin" | "leftjoin"), 2) => {
                let on = joined(&conditions(session, php, &second, call)?, " AND ");
                let kind = kind.trim_end_matches("join").to_uppercase();
                self.joins += &format!(" {kind} JOIN {} ON {on}", table()?.unwrap_or_default());
            }
            ("order" | "orderby", 1) => {
                for (key, value) in array(&first)?.iter() {
                    self.order.push(match key.as_str() {
                        Some(column) => format!("{} {}", identifier(dialect, column), text(value)?),
                        None => identifier(dialect, &text(value)?),
                    });
                }
            }
            ("limit", 1) => self.limit = number(&first)?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}

pub(in crate::migrate::source) fn query_call(
    session: &mut Session,
    php: &mut AppPhp,
    at: usize,
    call: &Call,
) -> Done<Option<Value>> {
    let (Some(Handle::Query(query)), Target::Method(this)) = (session.handles.get(at), &call.target) else {
        return Ok(None);
    };
    let mut query = query.clone();
    if let "execute" | "rowcountandclose" = &*call.name {
        if query.verb != "select" {
            session.phinx.note_raw_sql(&call.place)?;
        }
        let result = session.fetch(&query.sql(session.dialect)?, RowKeys::Positions, call)?;
        return Ok(Some(if &*call.name == "execute" { session.statement(php, result) } else { result.count()? }));
    }
    let is_read = match query.add(session, php, call) {
        Err(Halt::Unknown(cause)) => {
            query.unknown = Some(cause.clone());
            Session::if_answered::<()>(Err(cause.into())).map(|_| true)?
        }
        added => added?,
    };
    session.handles[at] = Handle::Query(query);
    Ok(is_read.then(|| Value::Object(this.clone())))
}

/// The conditions that must all hold, from an array, from text, or from a closure that gets an expression.
fn conditions(session: &mut Session, php: &mut AppPhp, given: &Value, call: &Call) -> Done<Vec<String>> {
    if let Value::Closure(_) = given {
        let expression = session.object(php, "QueryExpression", Handle::Conditions(Vec::new()));
        let returned = php.call(session, given, vec![expression], &call.place);
        session.check(php)?;
        return match returned.known()? {
            Value::Null | Value::Closure(_) => Err(mistake("this closure returns no conditions")),
            returned => conditions(session, php, returned, call),
        };
    }
    if let Some(Handle::Conditions(parts)) = session.handle(given) {
        return Ok(parts.clone());
    }
    let mut parts = Vec::new();
    for (key, value) in array(given)?.iter() {
        let word = key.as_str().map(str::to_uppercase);
        let mut group = |session: &mut Session, word: &str| -> Done<String> {
            let inner = Some(conditions(session, php, value, call)?).filter(|inner| !inner.is_empty());
            Ok(joined(&inner.ok_or_else(|| unsupported("an empty group of conditions", call))?, word))
        };
        parts.push(match (key.as_str(), word.as_deref()) {
            (None, _) if value.as_str().is_some() => text(value)?,
            (None, _) | (_, Some("AND")) => group(session, " AND ")?,
            (_, Some("OR")) => group(session, " OR ")?,
            (_, Some("NOT")) => format!("NOT ({})", group(session, " AND ")?),
            (Some(key), _) => {
                let (field, operator) = key.trim().split_once(' ').unwrap_or((key.trim(), "="));
                comparison(session, field, &operator.trim().to_uppercase(), value, call)?
            }
        });
    }
    Ok(parts)
}

fn comparison(session: &Session, field: &str, operator: &str, value: &Value, call: &Call) -> Done<String> {
    if !OPERATORS.contains(&operator) {
        return Err(unsupported("this condition", call));
    }
    let field = identifier(session.dialect, field);
    Ok(match (operator, value.known()?, session.handle(value)) {
        (.., Some(Handle::Query(select))) => format!("{field} {operator} ({})", select.sql(session.dialect)?),
        ("IS" | "IS NOT", Value::Null, _) => format!("{field} {operator} NULL"),
        (_, Value::Null, _) => return Err(mistake(format!("{field} is compared with null; write `IS` or `IS NOT`"))),
        ("IN" | "NOT IN", ..) => {
            let values: Vec<String> =
                array(value)?.values().map(|value| session.literal(value)).collect::<Done<_>>()?;
            if values.is_empty() {
                return Err(mistake(format!("the list of values for {field} is empty")));
            }
            format!("{field} {operator} ({})", values.join(", "))
        }
        ("IS", ..) => format!("{field} = {}", session.literal(value)?),
        ("IS NOT", ..) => format!("{field} != {}", session.literal(value)?),
        _ => format!("{field} {operator} {}", session.literal(value)?),
    })
}

pub(in crate::migrate::source) fn conditions_call(
    session: &mut Session,
    php: &mut AppPhp,
    at: usize,
    call: &Call,
) -> Done<Option<Value>> {
    let (Target::Method(this), first, second) = (&call.target, call.value(0, "field"), call.value(1, "value")) else {
        return Ok(None);
    };
    let field = |value: &Value| text(value).map(|name| identifier(session.dialect, &name));
    let added = match (&*call.name, COMPARISONS.iter().find(|(name, _)| **name == *call.name)) {
        (_, Some((_, operator))) => vec![comparison(session, &text(&first)?, operator, &second, call)?],
        ("isnull", _) => vec![format!("{} IS NULL", field(&first)?)],
        ("isnotnull", _) => vec![format!("{} IS NOT NULL", field(&first)?)],
        ("equalfields", _) => vec![format!("{} = {}", field(&first)?, field(&second)?)],
        ("add", _) => conditions(session, php, &first, call)?,
        _ => return Ok(None),
    };
    if let Some(Handle::Conditions(parts)) = session.handles.get_mut(at) {
        parts.extend(added);
    }
    Ok(Some(Value::Object(this.clone())))
}
