//! CakePHP's `conditions` as SQL on one table. If any part is not understood, the whole is refused.

use crate::base::diagnostic::Place;
use crate::php::{Array, Unknown, Value};
use crate::schema::{self, Column, ColumnType, Table};
use crate::sql::Dialect;
use crate::sql::lexer::TokenKind;

const KEYWORDS: [&str; 10] = ["AND", "OR", "NOT", "IS", "NULL", "IN", "LIKE", "BETWEEN", "TRUE", "FALSE"];

type Read<T> = Result<T, Unknown>;

pub(super) struct Scope<'a> {
    pub table: &'a Table,
    /// The name that the conditions give the table.
    pub alias: &'a str,
    pub dialect: Dialect,
    /// CakePHP 1 or 2.
    pub is_classic: bool,
    pub place: &'a Place,
}

impl Scope<'_> {
    /// `None` where there are no conditions.
    pub fn sql(&self, conditions: &Value) -> Read<Option<String>> {
        if !conditions.truth()? {
            return Ok(None);
        }
        Ok(Some(self.terms(conditions)?.join(" AND ")))
    }

    /// The `conditions` among these options, unless a `finder` narrows them further.
    pub fn narrowing(&self, options: &Array) -> Read<Option<String>> {
        let finder = options.read(&"finder".into());
        if !self.is_classic && finder.truth()? && finder.as_str() != Some("all") {
            return Err(Unknown::new(
                "a `finder` is code that builds a query",
                options.place("finder").unwrap_or(self.place).clone(),
            ));
        }
        self.sql(&options.read(&"conditions".into()))
    }

    /// Like [`Scope::sql`], without the entries that are about the other table of a join.
    pub fn less_those_on(&self, alias: &str, other: &Table, conditions: &Value) -> Read<Option<String>> {
        let Some(all) = conditions.as_array().filter(|all| all.doubt().is_none()) else { return self.sql(conditions) };
        let mut kept = Array::default();
        for (key, value) in all.iter() {
            let field = key.as_str().and_then(|key| key.split_whitespace().next()).unwrap_or_default();
            let is_others = match field.split_once('.') {
                Some((owner, _)) => owner == alias,
                None => other.column(field).is_some() && self.table.column(field).is_none(),
            };
            if !is_others {
                kept.insert(key.clone(), value.clone());
            }
        }
        self.sql(&kept.into())
    }

    fn refuse(&self, why: &str) -> Unknown {
        Unknown::new(format!("its conditions {why}"), self.place.clone())
    }

    fn terms(&self, conditions: &Value) -> Read<Vec<String>> {
        if let Some(cause) = conditions.unknown() {
            return Err(cause.clone());
        }
        let all = match conditions {
            Value::Str(sql) => return Ok(vec![self.raw(sql)?]),
            Value::Array(all) if !all.is_empty() => all,
            _ => return Err(self.refuse("are not an array or a string")),
        };
        let terms = all.iter().map(|(key, value)| {
            let joined = |terms: Vec<String>, word: &str| {
                if terms.len() == 1 { terms.concat() } else { format!("({})", terms.join(word)) }
            };
            match key.as_str().map(|key| (key, key.trim().to_ascii_uppercase())) {
                None => Ok(joined(self.terms(value)?, " AND ")),
                Some((_, word)) if word == "AND" || word == "OR" => {
                    Ok(joined(self.terms(value)?, &format!(" {word} ")))
                }
                // CakePHP 1 and 2 negate each term, and later versions the whole.
                Some((_, word)) if word == "NOT" => {
                    Ok(format!("NOT ({})", self.terms(value)?.join(if self.is_classic { " OR " } else { " AND " })))
                }
                Some((key, _)) => self.comparison(key.trim(), value),
            }
        });
        terms.collect()
    }

    fn column(&self, owner: Option<&str>, name: &str) -> Read<&Column> {
        let column = self
            .table
            .find_column(name)
            .ok()
            .filter(|_| owner.is_none_or(|owner| owner.eq_ignore_ascii_case(self.alias)));
        column.ok_or_else(|| self.refuse(&format!("use something other than the columns of {}", self.table.name)))
    }

    fn comparison(&self, key: &str, value: &Value) -> Read<String> {
        let (field, operator) = key.split_at(key.find([' ', '<', '>', '=', '!']).unwrap_or(key.len()));
        let field = field.replace(['`', '"'], "");
        let column = field
            .split_once('.')
            .map_or_else(|| self.column(None, &field), |(owner, name)| self.column(Some(owner), name))?;
        let operator = operator.split_whitespace().collect::<Vec<_>>().join(" ").to_ascii_uppercase();
        let list = |word: &str| -> Read<String> {
            let items = value.to_array().values().map(|item| self.literal(column, item)).collect::<Read<Vec<_>>>()?;
            if items.is_empty() {
                Err(self.refuse("hold an empty list"))
            } else {
                Ok(format!("{word} ({})", items.join(", ")))
            }
        };
        let test = match (operator.as_str(), value) {
            ("IS", Value::Null) => "IS NULL".to_owned(),
            ("IS NOT", Value::Null) => "IS NOT NULL".to_owned(),
            ("" | "=", Value::Null) if self.is_classic => "IS NULL".to_owned(),
            ("!=" | "<>" | "NOT", Value::Null) if self.is_classic => "IS NOT NULL".to_owned(),
            ("IN", _) => list("IN")?,
            ("NOT IN", _) => list("NOT IN")?,
            ("" | "=", Value::Array(_)) if self.is_classic => list("IN")?,
            ("!=" | "<>" | "NOT", Value::Array(_)) if self.is_classic => list("NOT IN")?,
            ("" | "=" | "IS", _) => format!("= {}", self.literal(column, value)?),
            ("!=" | "<>" | "IS NOT", _) => format!("<> {}", self.literal(column, value)?),
            ("<" | "<=" | ">" | ">=" | "LIKE" | "NOT LIKE", _) => {
                format!("{operator} {}", self.literal(column, value)?)
            }
            _ => return Err(self.refuse("use an operator that is not read")),
        };
        Ok(format!("{} {test}", self.dialect.quote(&column.name)))
    }

    /// The value in the column's type, as CakePHP would bind it.
    fn literal(&self, column: &Column, value: &Value) -> Read<String> {
        let text = value.text().filter(|text| !value.is_null() && !text.contains("{$__cake"));
        let number = if let Value::Bool(flag) = value {
            Some(i64::from(*flag))
        } else {
            text.as_ref().and_then(|text| text.parse().ok())
        };
        let typed = match &column.kind {
            ColumnType::Boolean => {
                number.filter(|number| matches!(number, 0 | 1)).map(|number| schema::Value::Bool(number == 1))
            }
            ColumnType::Integer { .. } => number.map(schema::Value::Int),
            ColumnType::Float { .. } | ColumnType::Decimal { .. } => {
                number.map(schema::Value::Int).or_else(|| text?.parse().ok().map(schema::Value::Float))
            }
            _ if matches!(value, Value::Bool(_)) => None,
            _ => text.map(|text| schema::Value::Text(text.to_string())),
        };
        typed
            .map(|typed| self.dialect.literal(&typed))
            .ok_or_else(|| self.refuse(&format!("compare `{}` with a value that is not read", column.name)))
    }

    /// SQL as the app wrote it, if it has only the table's columns, constants and comparisons.
    fn raw(&self, sql: &str) -> Read<String> {
        let tokens: Vec<_> = self.dialect.scan(sql).collect();
        let refused = || self.refuse("hold SQL that is more than comparisons");
        let (mut text, mut at, mut from, mut depth) = (String::new(), 0, 0, 0_usize);
        while let Some(token) = tokens.get(at) {
            text.push_str(&sql[from..token.start]);
            let is_number = token.text.bytes().all(|byte| byte.is_ascii_digit());
            match token.kind {
                TokenKind::Word if is_number || KEYWORDS.iter().any(|word| token.is(word)) => text.push_str(token.text),
                TokenKind::Word | TokenKind::QuotedName => {
                    let name = tokens.get(at + 2).filter(|_| tokens[at + 1].is("."));
                    let column = name.map_or_else(
                        || self.column(None, &token.value()),
                        |name| self.column(Some(&token.value()), &name.value()),
                    )?;
                    at += if name.is_some() { 2 } else { 0 };
                    if tokens.get(at + 1).is_some_and(|next| next.is("(")) {
                        return Err(refused());
                    }
                    text.push_str(&self.dialect.quote(&column.name));
                }
                TokenKind::String if !token.text.contains("{$__cake") => {
                    text.push_str(&self.dialect.string(&token.value()))
                }
                TokenKind::Symbol if "(),=<>!-.".contains(token.text) => {
                    depth =
                        (depth + usize::from(token.is("("))).checked_sub(token.is(")").into()).ok_or_else(refused)?;
                    text.push_str(token.text);
                }
                _ => return Err(refused()),
            }
            from = tokens[at].end();
            at += 1;
        }
        if depth == 0 && !tokens.is_empty() { Ok(format!("({text})")) } else { Err(refused()) }
    }
}
