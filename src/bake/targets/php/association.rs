//! An association as CakePHP declares it.

use indexmap::IndexSet;
use serde::Serialize;

use super::adapt::model_class;
use super::profile::Profile;
use crate::bake::model::{Alias, Association, Entity, OnDelete};
use crate::php::literal::{array, string};
use crate::schema::ColumnType;
use crate::sql::Dialect;
use crate::sql::lexer::{Token, TokenKind};

#[derive(Serialize)]
pub(super) struct OrmAssociation {
    #[serde(flatten)]
    pub end: Association,
    /// `belongsTo`, `hasOne` or `hasMany`.
    method: &'static str,
    /// The ORM has an association for it. In CakePHP 2 that is one column to the parent's only key.
    native: bool,
    /// The ORM itself deletes the children with their parent.
    dependent: bool,
    /// The condition as PHP, with the child's alias before each column.
    conditions: Option<String>,
    /// The same, for a query on the child alone.
    pub bare_conditions: Option<String>,
    /// Each counter's column, and what it counts as PHP.
    counts: Vec<(String, Option<String>)>,
}

/// An association whose rows the view page lists.
#[derive(Serialize)]
pub(super) struct Related {
    #[serde(flatten)]
    alias: Alias,
    table: String,
    many: bool,
    /// The columns that only point back at the row being viewed, and so are hidden.
    hide: Vec<String>,
}

pub(super) struct Linker<'a> {
    pub entities: &'a [Entity],
    pub dialect: Dialect,
    pub profile: &'a Profile,
}

impl Linker<'_> {
    pub fn parents(&self, entity: &Entity) -> Vec<OrmAssociation> {
        let alias = model_class(entity, self.profile);
        let link = |end: &Association| Some(self.link(end, "belongsTo", self.entity(&end.table)?, entity, alias));
        entity.belongs_to.iter().filter_map(link).collect()
    }

    pub fn children(&self, entity: &Entity) -> Vec<OrmAssociation> {
        let ones = entity.has_one.iter().map(|end| (end, "hasOne"));
        let ends = ones.chain(entity.has_many.iter().map(|end| (end, "hasMany")));
        ends.filter_map(|(end, method)| {
            Some(self.link(end, method, entity, self.entity(&end.table)?, &end.alias.alias))
        })
        .collect()
    }

    /// The rows of a join table are shown as the rows that they lead to.
    pub fn related(&self, entity: &Entity) -> Vec<Related> {
        let is_join = |link: &OrmAssociation| entity.many_to_many.iter().any(|pair| pair.through == link.end.table);
        let children = self.children(entity).into_iter().filter(|link| link.native && !is_join(link));
        let children = children.map(|OrmAssociation { end, method, .. }| Related {
            alias: end.alias,
            table: end.table,
            many: method == "hasMany",
            hide: end.foreign_key,
        });
        let pairs = entity.many_to_many.iter().map(|pair| Related {
            alias: pair.alias.clone(),
            table: pair.table.clone(),
            many: true,
            hide: Vec::new(),
        });
        children.chain(pairs).collect()
    }

    pub fn entity(&self, table: &str) -> Option<&Entity> {
        self.entities.iter().find(|entity| entity.table == table)
    }

    fn link(
        &self,
        end: &Association,
        method: &'static str,
        parent: &Entity,
        child: &Entity,
        alias: &str,
    ) -> OrmAssociation {
        let composite = self.profile.composite_associations;
        let native = composite || parent.key.len() == 1 && end.parent_key == parent.key;
        let php = |parts: &[&Option<String>], alias: Option<&str>| {
            let mut parts: Vec<&str> = parts.iter().filter_map(|part| part.as_deref()).collect();
            parts.dedup();
            (!parts.is_empty()).then(|| array(&self.terms(&parts, child, alias), self.profile.long_arrays))
        };
        let counted =
            |condition| php(&[&end.condition, condition], Some(alias).filter(|_| self.profile.counters_join_parents));
        OrmAssociation {
            // CakePHP 2 deletes each child by one column, which would delete other rows too if the child's key is
            // composite.
            dependent: end.on_delete == OnDelete::Delete && native && (composite || child.key.len() == 1),
            conditions: php(&[&end.condition], Some(alias)),
            bare_conditions: php(&[&end.condition], None),
            counts: end.counters.iter().map(|counter| (counter.column.clone(), counted(&counter.condition))).collect(),
            end: end.clone(),
            method,
            native,
        }
    }

    /// The items of a PHP array of conditions. Plain comparisons become pairs, which work on every
    /// engine and in joins. Anything else stays SQL.
    fn terms(&self, parts: &[&str], child: &Entity, alias: Option<&str>) -> Vec<String> {
        let sql = parts.join(" AND ");
        let tokens = self.dialect.tokens(&sql);
        let pairs = tokens.split(|token| token.is("AND")).map(|term| self.comparison(term, child));
        let Some(pairs) = pairs.collect::<Option<IndexSet<_>>>() else {
            let enclosed = |sql: &&str| {
                if is_enclosed(&self.dialect.tokens(sql)) { string(sql) } else { string(&format!("({sql})")) }
            };
            return parts.iter().map(enclosed).collect();
        };
        let owner = alias.map(|alias| format!("{alias}.")).unwrap_or_default();
        let item = |(key, value): &(String, String)| {
            let item = format!("{} => {value}", string(&format!("{owner}{key}")));
            // PHP keeps only the last of two items with one key.
            let is_repeated = pairs.iter().filter(|(other, _)| other == key).count() > 1;
            if is_repeated { array(&[item], self.profile.long_arrays) } else { item }
        };
        pairs.iter().map(item).collect()
    }

    fn comparison(&self, term: &[Token], child: &Entity) -> Option<(String, String)> {
        let [name, operator @ .., value] = term else { return None };
        let field = child.field(&name.value()).filter(|_| name.kind != TokenKind::String)?;
        let operator: String = operator.iter().map(|token| token.text.to_uppercase()).collect();
        let operator = match (operator.as_str(), value.is("NULL")) {
            ("=", false) => "",
            ("<>" | "!=", false) => " !=",
            ("IS", true) => self.profile.null_operators[0],
            ("ISNOT", true) => self.profile.null_operators[1],
            ("<", false) => " <",
            ("<=", false) => " <=",
            (">", false) => " >",
            (">=", false) => " >=",
            _ => return None,
        };
        let value = match (value.kind, value.text.to_lowercase().as_str()) {
            (TokenKind::String, _) => string(&value.value()),
            (_, "1") if field.kind == ColumnType::Boolean => "true".to_owned(),
            (_, "0") if field.kind == ColumnType::Boolean => "false".to_owned(),
            (_, word @ ("true" | "false" | "null")) => word.to_owned(),
            (_, digits) => digits.parse::<i64>().ok()?.to_string(),
        };
        Some((format!("{}{operator}", field.column), value))
    }
}

/// Whether the SQL keeps its meaning beside an `AND`: it has no `OR` outside brackets.
fn is_enclosed(tokens: &[Token]) -> bool {
    let mut depth = 0;
    tokens.iter().all(|token| {
        depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        depth > 0 || !["OR", "XOR", "|"].iter().any(|word| token.is(word))
    })
}
