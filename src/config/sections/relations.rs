//! The `relations:` list: links that neither foreign keys nor names reveal.

use super::Decision;
use super::shape::Shape::{self, Keys, Value};
use crate::base::diagnostic::{Result, Spanned};
use crate::base::yaml::Node;

pub(super) const KEYS: Shape = Keys(&[
    ("from", Value),
    ("to", Value),
    ("where", Value),
    ("counter_cache", Value),
    ("on_delete", Value),
    ("tree", Keys(&[("scope", Value), ("where", Value)])),
]);

#[derive(Clone, Debug)]
pub struct RelationSetting {
    /// `TABLE.COLUMN`.
    pub from: Spanned<String>,
    /// `TABLE` or `TABLE.COLUMN`. Absent for `to: none`, which turns off a guessed link.
    pub to: Option<Spanned<String>>,
    pub condition: Option<Spanned<String>>,
    /// Absent if counters are inferred from column names. `counter_cache: none` is an empty list.
    pub counters: Option<Vec<CounterSetting>>,
    pub on_delete: Option<Decision>,
    pub tree: Option<TreeSetting>,
}

/// How the rows of a table with `lft` and `rght` are numbered.
#[derive(Clone, Debug)]
pub struct TreeSetting {
    /// Absent if the scope is inferred from `lft` and `rght`. `scope: []` is one tree for the whole table.
    pub scope: Option<Vec<Spanned<String>>>,
    pub condition: Option<Spanned<String>>,
}

#[derive(Clone, Debug)]
pub struct CounterSetting {
    pub column: Spanned<String>,
    pub condition: Option<Spanned<String>>,
}

pub(super) fn read(section: &Node) -> Result<Vec<RelationSetting>> {
    section.one_or_many().iter().map(relation).collect()
}

fn relation(node: &Node) -> Result<RelationSetting> {
    let fields = node.keyed()?;
    Ok(RelationSetting {
        from: fields.require("from")?.spanned()?,
        to: Some(fields.require("to")?.spanned()?).filter(|to| to.value != "none"),
        // An empty `where` is an error: read as no condition, it would widen the link.
        condition: fields.written("where").map(Node::spanned).transpose()?,
        counters: fields.read("counter_cache", counters)?,
        tree: fields.read("tree", tree)?,
        on_delete: fields.written("on_delete").map(|word| word.choice("decision", &Decision::NAMES)).transpose()?,
    })
}

fn tree(node: &Node) -> Result<TreeSetting> {
    let fields = node.keyed()?;
    let condition = fields.written("where").map(Node::spanned).transpose()?;
    Ok(TreeSetting { scope: fields.read("scope", super::names)?, condition })
}

/// A column, a list of columns, or a map from column to the condition that it counts by.
fn counters(node: &Node) -> Result<Vec<CounterSetting>> {
    if node.is_map() {
        let counters = node.entries()?.iter().map(|entry| {
            let condition = Some(&entry.value).filter(|value| !value.is_null()).map(Node::spanned).transpose()?;
            Ok(CounterSetting { column: entry.key.clone(), condition })
        });
        return counters.collect();
    }
    if matches!(node.text(), Ok("none" | "false")) {
        return Ok(Vec::new());
    }
    node.one_or_many().iter().map(|column| Ok(CounterSetting { column: column.spanned()?, condition: None })).collect()
}
