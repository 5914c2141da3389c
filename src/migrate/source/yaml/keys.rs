//! Indexes, foreign keys and checks.

use super::values::{flag, names, text};
use crate::base::diagnostic::{Result, did_you_mean};
use crate::base::yaml::{Kind, Node};
use crate::migrate::operation::{CheckSpec, Edit, IndexSpec, KeySpec, PartSpec};
use crate::schema::KeyAction;

/// The edits of one table under `add_index`, `drop_check` and their like.
pub fn edits(action: &str, node: &Node) -> Result<Vec<Edit>> {
    // A plain list names the columns of one index or key.
    let is_several =
        node.list().is_ok_and(|items| action.ends_with("check") || items.iter().any(|item| item.text().is_err()));
    let items = if is_several { node.one_or_many() } else { std::slice::from_ref(node) };
    let edit = |node: &Node| {
        Ok(match (action, node.text()) {
            ("add_index", _) => Edit::AddIndex(index(node)?),
            ("drop_index", Ok(name)) => {
                Edit::DropIndex(IndexSpec { name: Some(name.to_owned()), ..IndexSpec::default() })
            }
            ("drop_index", _) => Edit::DropIndex(any_index(node)?),
            ("add_foreign_key", _) => Edit::AddForeignKey(new_foreign_key(node)?),
            ("drop_foreign_key", Ok(name)) => {
                Edit::DropForeignKey(KeySpec { name: Some(name.to_owned()), ..KeySpec::default() })
            }
            ("drop_foreign_key", _) if !node.is_map() => {
                Edit::DropForeignKey(KeySpec { columns: names(node)?, ..KeySpec::default() })
            }
            ("drop_foreign_key", _) => Edit::DropForeignKey(foreign_key(node)?),
            ("add_check", _) => Edit::AddCheck(new_check(node)?),
            (_, Ok(name)) => Edit::DropCheck(CheckSpec { name: Some(name.to_owned()), sql: None }),
            _ => Edit::DropCheck(check(node)?),
        })
    };
    items.iter().map(edit).collect()
}

pub fn index(node: &Node) -> Result<IndexSpec> {
    Some(any_index(node)?).filter(|index| !index.parts.is_empty()).ok_or_else(|| node.error("an index needs `columns`"))
}

fn any_index(node: &Node) -> Result<IndexSpec> {
    let parts = |node: &Node| node.one_or_many().iter().map(part).collect::<Result<Vec<_>>>();
    if !node.is_map() {
        return Ok(IndexSpec { parts: parts(node)?, ..IndexSpec::default() });
    }
    let keys = ["columns", "column", "name", "unique", "where", "using", "concurrently", "concurrent", "constraint"];
    let fields = node.fields(&keys)?;
    let is_set = |key: &str| fields.written(key).map_or(Ok(false), flag);
    Ok(IndexSpec {
        name: fields.read("name", text)?,
        parts: fields.get("columns").or(fields.get("column")).map(parts).transpose()?.unwrap_or_default(),
        unique: is_set("unique")? || is_set("constraint")?,
        constraint: is_set("constraint")?,
        predicate: fields.read("where", text)?,
        method: fields.read("using", text)?.map(|method| method.to_lowercase()).filter(|method| method != "btree"),
        concurrently: is_set("concurrently")? || is_set("concurrent")?,
    })
}

fn part(node: &Node) -> Result<PartSpec> {
    if let Kind::Scalar { text, .. } = &node.kind {
        let descending = text.strip_suffix(" desc").or(text.strip_suffix(" DESC"));
        let column = Some(descending.unwrap_or(text).to_owned());
        return Ok(PartSpec { column, descending: descending.is_some(), ..PartSpec::default() });
    }
    let fields = node.fields(&["column", "sql", "length", "order"])?;
    let sql = fields.read("sql", text)?;
    let is_descending = |node: &Node| node.choice("order", &[("asc", false), ("desc", true)]);
    Ok(PartSpec {
        column: sql.is_none().then(|| text(fields.require("column")?)).transpose()?,
        sql,
        length: fields.read("length", |node| node.parse("a length"))?,
        descending: fields.read("order", is_descending)?.unwrap_or(false),
    })
}

pub fn new_foreign_key(node: &Node) -> Result<KeySpec> {
    let is_whole = |key: &KeySpec| !key.columns.is_empty() && !key.parent.is_empty();
    Some(foreign_key(node)?)
        .filter(is_whole)
        .ok_or_else(|| node.error("a foreign key needs `columns` and `references`"))
}

fn foreign_key(node: &Node) -> Result<KeySpec> {
    let fields = node.fields(&["columns", "column", "references", "name", "on_delete", "on_update"])?;
    let mut key = KeySpec {
        name: fields.read("name", text)?,
        columns: fields.get("columns").or(fields.get("column")).map(names).transpose()?.unwrap_or_default(),
        on_delete: fields.read("on_delete", action)?.unwrap_or_default(),
        on_update: fields.read("on_update", action)?.unwrap_or_default(),
        ..KeySpec::default()
    };
    fields.read("references", |node| parent(node, &mut key))?;
    Ok(key)
}

/// `users`, `users.code`, or `{table: users, columns: [a, b]}`.
pub fn parent(node: &Node, key: &mut KeySpec) -> Result<()> {
    (key.parent, key.parent_columns) = if node.is_map() {
        let fields = node.fields(&["table", "columns", "column"])?;
        let columns = fields.get("columns").or(fields.get("column")).map(names).transpose()?;
        (text(fields.require("table")?)?, columns.unwrap_or_default())
    } else {
        match node.text()?.split_once('.') {
            Some((table, column)) => (table.to_owned(), vec![column.to_owned()]),
            None => (text(node)?, Vec::new()),
        }
    };
    Ok(())
}

pub fn action(node: &Node) -> Result<KeyAction> {
    let word = node.text()?;
    KeyAction::from_words(&word.replace("nullify", "set null").replace('_', " ")).ok_or_else(|| {
        let known = ["cascade", "set_null", "restrict", "no_action", "set_default"];
        node.error(format!("unknown action `{word}` of a foreign key")).hint(did_you_mean(word, &known))
    })
}

pub fn new_check(node: &Node) -> Result<CheckSpec> {
    Some(check(node)?).filter(|check| check.sql.is_some()).ok_or_else(|| node.error("a check needs `sql`"))
}

fn check(node: &Node) -> Result<CheckSpec> {
    if !node.is_map() {
        return Ok(CheckSpec { name: None, sql: Some(text(node)?) });
    }
    let fields = node.fields(&["name", "sql"])?;
    Ok(CheckSpec { name: fields.read("name", text)?, sql: fields.read("sql", text)? })
}
