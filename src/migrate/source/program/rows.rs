//! A file's own SQL: its values, and the rows that it fetches.

use serde_json::Value as Json;

use super::host::is_unanswered;
use super::values::{array, mistake, number, text, unsupported};
use super::{Done, Halt, Handle, Question, Session};
use crate::cakephp::AppPhp;
use crate::php::{Array, Call, Key, Target, Unknown, Value};
use crate::sql::lexer::TokenKind;

/// What a fetched row is indexed by.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::migrate::source) enum RowKeys {
    Names,
    Positions,
    Both,
}

pub(in crate::migrate::source) struct ResultSet {
    /// The names of the columns, then each row.
    lines: Result<Vec<Json>, Unknown>,
    fetched: usize,
    keys: RowKeys,
    /// The SQL of a prepared statement, and the values that are bound so far.
    prepared: Option<(String, Array)>,
}

impl ResultSet {
    fn lines(&self) -> Done<&[Json]> {
        Ok(self.lines.as_deref().map_err(Clone::clone)?)
    }

    fn row(&self, at: usize, keys: RowKeys) -> Done<Option<Value>> {
        let lines = self.lines()?;
        let (Some(Json::Array(names)), Some(Json::Array(values))) = (lines.first(), lines.get(at + 1)) else {
            return Ok(None);
        };
        let mut row = Array::default();
        for ((name, value), position) in names.iter().zip(values).zip(0_i64..) {
            if keys != RowKeys::Positions {
                row.insert(name.as_str().unwrap_or_default(), Value::from_json(value));
            }
            if keys != RowKeys::Names {
                row.insert(position, Value::from_json(value));
            }
        }
        Ok(Some(row.into()))
    }

    pub fn count(&self) -> Done<Value> {
        Ok((self.lines()?.len().saturating_sub(1) as i64).into())
    }

    /// False after the last row.
    pub fn next(&mut self, keys: Option<RowKeys>) -> Done<Value> {
        self.fetched += 1;
        Ok(self.row(self.fetched - 1, keys.unwrap_or(self.keys))?.unwrap_or(false.into()))
    }

    pub fn rest(&mut self, keys: Option<RowKeys>) -> Done<Value> {
        let mut rows = Array::default();
        while let Some(row) = self.row(self.fetched, keys.unwrap_or(self.keys))? {
            rows.push(row);
            self.fetched += 1;
        }
        Ok(rows.into())
    }

    /// All the rows, which can still be fetched afterwards.
    fn for_loop(&mut self) -> Value {
        let rows = self.rest(None);
        self.fetched = 0;
        rows.unwrap_or_else(|_| self.lines.clone().err().map_or(Value::Null, Value::Unknown))
    }
}

impl Session<'_> {
    /// A value as SQL. PDO binds every scalar as text, which the engine converts to the column's type.
    pub fn literal(&self, value: &Value) -> Done<String> {
        Ok(match (value.known()?, self.handle(value)) {
            (_, Some(Handle::Literal(sql))) => sql.clone(),
            (Value::Null, _) => "NULL".to_owned(),
            (Value::Bool(flag), _) => self.dialect.string(if *flag { "1" } else { "0" }),
            (Value::Float(number), _) => self.dialect.string(&number.to_string()),
            _ => self.dialect.string(&text(value)?),
        })
    }

    /// The SQL in a call's first argument, with the values of its second in place of each `?` or `:name`.
    pub fn bound_sql(&self, call: &Call) -> Done<String> {
        self.bind(text(&call.value(0, "sql"))?, &*array(&call.value(1, "params"))?)
    }

    fn bind(&self, sql: String, values: &Array) -> Done<String> {
        if values.is_empty() {
            return Ok(sql);
        }
        let tokens = self.dialect.tokens(&sql);
        let (mut bound, mut copied, mut position) = (String::new(), 0, 0_i64);
        for (at, token) in tokens.iter().enumerate() {
            let name = tokens.get(at + 1).filter(|next| next.kind == TokenKind::Word && next.start == token.end());
            let (value, end) = match name {
                _ if token.is("?") => {
                    position += 1;
                    (values.get(position - 1), token.end())
                }
                Some(name) if token.is(":") && !sql[..token.start].ends_with(':') => {
                    (values.get(name.text).or(values.get(&sql[token.start..name.end()])), name.end())
                }
                _ => continue,
            };
            let value = value.ok_or_else(|| mistake(format!("no value is given for `{}`", &sql[token.start..end])))?;
            let counts_rows = at > 0 && (tokens[at - 1].is("limit") || tokens[at - 1].is("offset"));
            bound.push_str(&sql[copied..token.start]);
            bound.push_str(&if counts_rows { number(value)?.unwrap_or(0).to_string() } else { self.literal(value)? });
            copied = end;
        }
        Ok(bound + &sql[copied..])
    }

    pub fn is_query(&self, sql: &str) -> bool {
        let dialect = self.dialect;
        let writes = || ["insert", "update", "delete"].iter().any(|verb| dialect.mentions(sql, verb));
        let reads = dialect.starts_with(sql, &["select", "show", "describe", "desc", "explain", "("])
            || (dialect.starts_with(sql, &["with"]) && !writes())
            || (dialect.starts_with(sql, &["pragma"]) && !sql.contains('='));
        reads && dialect.split_script(sql).len() == 1
    }

    /// Sends SQL that may give rows.
    pub fn fetch(&mut self, sql: &str, keys: RowKeys, call: &Call) -> Done<ResultSet> {
        if !self.is_query(sql) {
            self.execute(sql, &call.place)?;
            let cause = Unknown::new("cake does not read the result of a statement that writes", call.place.clone());
            return Ok(ResultSet { lines: Err(cause), fetched: 0, keys, prepared: None });
        }
        let lines = match self.ask(&Question::Rows(sql), &call.place) {
            Ok(Json::Array(lines)) => Ok(lines),
            Ok(_) => Ok(Vec::new()),
            Err(Halt::Unknown(cause)) if is_unanswered(&cause) => Err(cause),
            Err(halt) => return Err(halt),
        };
        self.has_rows |= lines.is_ok();
        Ok(ResultSet { lines, fetched: 0, keys, prepared: None })
    }

    /// A statement's object. Its properties are its rows, which is what `foreach` goes through.
    pub fn statement(&mut self, php: &mut AppPhp, mut result: ResultSet) -> Value {
        let rows = result.for_loop();
        let statement = self.object(php, "PDOStatement", Handle::ResultSet(result));
        statement.as_object().into_iter().for_each(|object| php.write(object.properties, rows.clone()));
        statement
    }

    /// PDO's `prepare()`. Nothing is sent until the statement's `execute()`.
    pub fn prepare(&mut self, php: &mut AppPhp, sql: String, call: &Call) -> Value {
        let lines = Err(Unknown::new("this statement has not been executed", call.place.clone()));
        let prepared = Some((sql, Array::default()));
        self.statement(php, ResultSet { lines, fetched: 0, keys: RowKeys::Both, prepared })
    }

    fn execute_prepared(&mut self, php: &mut AppPhp, at: usize, call: &Call) -> Done<Option<Value>> {
        let (Some(Handle::ResultSet(ResultSet { prepared: Some((sql, bound)), .. })), Target::Method(this)) =
            (self.handles.get(at), &call.target)
        else {
            return Ok(None);
        };
        let prepared = Some((sql.clone(), bound.clone()));
        let bound_sql = match call.value(0, "params") {
            Value::Null => self.bind(sql.clone(), bound),
            given => array(&given).and_then(|given| self.bind(sql.clone(), &given)),
        };
        let mut result = match bound_sql {
            Err(Halt::Unknown(cause)) if is_unanswered(&cause) => {
                self.outcome.is_incomplete |= !self.is_query(sql);
                ResultSet { lines: Err(cause), fetched: 0, keys: RowKeys::Both, prepared }
            }
            sql => ResultSet { prepared, ..self.fetch(&sql?, RowKeys::Both, call)? },
        };
        php.write(this.properties, result.for_loop());
        self.handles[at] = Handle::ResultSet(result);
        Ok(Some(true.into()))
    }

    pub(super) fn result_call(&mut self, php: &mut AppPhp, at: usize, call: &Call) -> Done<Option<Value>> {
        if &*call.name == "execute" {
            return self.execute_prepared(php, at, call);
        }
        let Some(Handle::ResultSet(result)) = self.handles.get_mut(at) else { return Ok(None) };
        let first = call.value(0, "mode");
        let keys = || match (first.known()?.text().as_deref(), call.args.len()) {
            (Some(""), 0) => Ok(None),
            (Some("assoc" | "2"), 1) => Ok(Some(RowKeys::Names)),
            (Some("num" | "3"), 1) => Ok(Some(RowKeys::Positions)),
            (Some("4"), 1) => Ok(Some(RowKeys::Both)),
            _ => Err(unsupported("this way to fetch rows", call)),
        };
        Ok(Some(match &*call.name {
            "fetchall" if first.int() == Some(7) => {
                let column = Key::Int(number(&call.value(1, "column"))?.unwrap_or(0));
                Value::list(
                    result.rest(Some(RowKeys::Positions))?.to_array().values().map(|row| row.at(column.clone())),
                )
            }
            "fetchall" => result.rest(keys()?)?,
            "fetch" => result.next(keys()?)?,
            "fetchassoc" => Some(result.next(Some(RowKeys::Names))?)
                .filter(|row| row.as_array().is_some())
                .unwrap_or(Array::default().into()),
            "fetchcolumn" => match result.next(Some(RowKeys::Positions))? {
                row @ Value::Array(_) => row.at(number(&first)?.unwrap_or(0)),
                none => none,
            },
            "rowcount" | "count" => result.count()?,
            "bindvalue" if call.args.len() == 2 => {
                let Some((_, bound)) = &mut result.prepared else { return Ok(None) };
                // Positions count from 1 here, and from 0 in the list of `execute()`.
                let key = match first.known()? {
                    Value::Int(position) => Key::Int(position.saturating_sub(1)),
                    name => Key::from(text(name)?.trim_start_matches(':')),
                };
                bound.insert(key, call.value(1, "value"));
                true.into()
            }
            "closecursor" => true.into(),
            _ => return Ok(None),
        }))
    }
}
