//! The `prune:` section. A rule may also come from the command line.

use std::path::PathBuf;

use super::shape::Shape::{self, Keys, Named, Value};
use super::{Deferred, JobEntry, Sections, Variables, child, or_default};
use crate::base::diagnostic::{Diagnostic, Place, Result, did_you_mean};
use crate::base::time::{self, Span};
use crate::base::yaml::{Entry, Kind, Node};

pub(super) const KEYS: Shape = Named(&Keys(&[
    ("table", Value),
    ("column", Value),
    ("older_than", Value),
    ("unit", Value),
    ("where", Value),
    ("keep", Keys(&[("newest", Value), ("per", Value)])),
    ("set", Value),
    ("dependents", Value),
    ("max_rows", Value),
    ("max_percent", Value),
    ("archive", Value),
    ("schedule", Value),
]));

pub struct PruneEntry {
    pub job: JobEntry,
    /// Bake reads these, and needs nothing else of the rule to be right.
    pub dependents: Deferred<Dependents>,
    pub rule: Deferred<PruneRule>,
}

/// By `TABLE` or `TABLE.COLUMN`.
pub type Dependents = Vec<(Setting<String>, Decision)>;

/// A value, and its place if it came from a file.
#[derive(Clone, Debug)]
pub struct Setting<T> {
    pub value: T,
    pub place: Option<Place>,
}

#[derive(Clone, Debug)]
pub struct PruneRule {
    pub name: String,
    pub table: Setting<String>,
    pub column: Option<Setting<String>>,
    pub cutoff: Option<Setting<Cutoff>>,
    pub unit: Unit,
    pub condition: Option<Setting<String>>,
    pub keep: Option<Keep>,
    /// If there are any, due rows are updated and not deleted.
    pub set: Vec<(Setting<String>, NewValue)>,
    pub dependents: Dependents,
    /// Links that nothing else decides are deleted along.
    pub cascade: bool,
    pub max_rows: Option<u64>,
    pub max_percent: Option<f64>,
    /// A folder.
    pub archive: Option<PathBuf>,
}

#[derive(Clone, Debug)]
pub enum Cutoff {
    OlderThan(Span),
    /// The column holds the time at which a row expires.
    Expired,
    /// A date or a time, as written.
    Before(String),
}

/// What a unix time counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Seconds = 1,
    Milliseconds = 1_000,
}

impl Unit {
    pub const NAMES: [(&str, Self); 4] = [
        ("s", Self::Seconds),
        ("seconds", Self::Seconds),
        ("ms", Self::Milliseconds),
        ("milliseconds", Self::Milliseconds),
    ];

    pub fn per_second(self) -> i64 {
        self as i64
    }
}

#[derive(Clone, Debug)]
pub struct Keep {
    pub newest: usize,
    pub per: Vec<Setting<String>>,
}

/// What `set` stores in a column.
#[derive(Clone, Debug)]
pub enum NewValue {
    Null,
    Constant { text: String, quoted: bool },
    Sql(String),
}

/// What happens to the rows that point at a row that is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    Delete,
    Nullify,
    /// They keep their parent from being deleted.
    Protect,
    Ignore,
}

impl Decision {
    pub const NAMES: [(&str, Self); 4] =
        [("delete", Self::Delete), ("nullify", Self::Nullify), ("protect", Self::Protect), ("ignore", Self::Ignore)];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize].0
    }
}

impl<T> Setting<T> {
    pub fn given(value: T) -> Self {
        Self { value, place: None }
    }

    /// Puts this setting's place on an error.
    pub fn blame(&self, error: Diagnostic) -> Diagnostic {
        error.at(self.place.clone())
    }
}

impl Cutoff {
    pub fn older_than(text: &str) -> Result<Self> {
        if text.trim().eq_ignore_ascii_case("expired") {
            return Ok(Self::Expired);
        }
        match time::parse_age(text)? {
            span if span == Span::default() => Err(Diagnostic::input("an age of zero would make every row due")
                .hint("to keep rows for ever, remove the rule")),
            span => Ok(Self::OlderThan(span)),
        }
    }
}

impl PruneRule {
    /// A rule for `table` that says nothing yet.
    pub fn on(table: &str) -> Self {
        Self {
            name: table.to_owned(),
            table: Setting::given(table.to_owned()),
            column: None,
            cutoff: None,
            unit: Unit::Seconds,
            condition: None,
            keep: None,
            set: Vec::new(),
            dependents: Vec::new(),
            cascade: false,
            max_rows: None,
            max_percent: None,
            archive: None,
        }
    }

    fn read(entry: &Entry, variables: &Variables) -> Result<Self> {
        let node = variables.expand(&entry.value)?;
        let fields = node.keyed()?;
        // Reject empty keys: ignoring `where:` or `max_rows:` would delete more.
        if let Some(empty) =
            node.entries()?.iter().find(|entry| entry.key.value != "dependents" && is_blank(&entry.value))
        {
            return Err(empty
                .value
                .error(format!("`{}` has no value", empty.key.value))
                .hint("give it one, or remove the key"));
        }
        let named = Setting { value: entry.key.value.clone(), place: Some(entry.key.place.clone()) };
        let rule = Self {
            table: fields.read("table", text)?.unwrap_or(named),
            column: fields.read("column", text)?,
            cutoff: fields.read("older_than", cutoff)?,
            unit: fields.read("unit", |unit| unit.choice("unit", &Unit::NAMES))?.unwrap_or(Unit::Seconds),
            condition: fields.read("where", text)?,
            keep: fields.read("keep", keep)?,
            set: fields.read("set", set)?.unwrap_or_default(),
            dependents: fields.read("dependents", dependents)?.unwrap_or_default(),
            max_rows: fields.read("max_rows", |most| most.parse("a whole number"))?,
            max_percent: fields.read("max_percent", percent)?,
            archive: fields.read("archive", |folder| variables.path(folder))?,
            ..Self::on(&entry.key.value)
        };
        if rule.cutoff.is_none() && rule.keep.is_none() {
            return Err(Diagnostic::input(format!("the rule `{}` does not say which rows are due", rule.name))
                .at(entry.key.place.clone())
                .hint("add `older_than: 30 days`, `keep: 100`, or both"));
        }
        if let Some((key, _)) = rule.dependents.first().filter(|_| !rule.set.is_empty()) {
            let error = Diagnostic::input("a rule with `set` deletes no row, so `dependents` would have no effect");
            return Err(key.blame(error.hint("remove one of the two")));
        }
        Ok(rule)
    }
}

impl PruneEntry {
    pub(super) fn read(entry: &Entry, variables: &Variables) -> Self {
        Self {
            job: JobEntry::read(entry, variables),
            dependents: or_default(variables.read(child(Some(&entry.value), "dependents"), dependents)),
            rule: Deferred(PruneRule::read(entry, variables)),
        }
    }
}

impl Sections {
    /// The rules with these names, or all of them, in the order of the file.
    pub fn prune_rules(&self, names: &[String]) -> Result<Vec<PruneRule>> {
        let known: Vec<&String> = self.prune.iter().map(|entry| &entry.job.name.value).collect();
        if let Some(name) = names.iter().find(|name| !known.is_empty() && !known.contains(name)) {
            return Err(Diagnostic::input(format!("there is no prune rule `{name}`")).hint(did_you_mean(name, &known)));
        }
        let chosen = self.prune.iter().filter(|entry| names.is_empty() || names.contains(&entry.job.name.value));
        chosen.map(|entry| entry.rule.get().cloned()).collect()
    }
}

fn is_blank(node: &Node) -> bool {
    node.is_null() || node.text().is_ok_and(|text| text.trim().is_empty())
}

fn text(node: &Node) -> Result<Setting<String>> {
    Ok(Setting { value: node.text()?.to_owned(), place: Some(node.place.clone()) })
}

fn cutoff(node: &Node) -> Result<Setting<Cutoff>> {
    let written = text(node)?;
    let value = Cutoff::older_than(&written.value).map_err(|error| written.blame(error))?;
    Ok(Setting { value, place: written.place })
}

fn keep(node: &Node) -> Result<Keep> {
    let (newest, per) =
        if node.is_map() { (node.keyed()?.require("newest")?, node.keyed()?.written("per")) } else { (node, None) };
    let per =
        per.map(|per| if per.is_null() { std::slice::from_ref(per) } else { per.one_or_many() }).unwrap_or_default();
    Ok(Keep {
        newest: newest.parse::<std::num::NonZeroUsize>("a number of rows, 1 or more")?.get(),
        per: per.iter().map(text).collect::<Result<_>>()?,
    })
}

fn set(node: &Node) -> Result<Vec<(Setting<String>, NewValue)>> {
    let read = |Entry { key, value }: &Entry| {
        let value = match &value.kind {
            Kind::Null => NewValue::Null,
            Kind::Scalar { text, quoted } => NewValue::Constant { text: text.clone(), quoted: *quoted },
            Kind::Map(entries) if entries.len() == 1 && entries[0].key.value == "sql" => {
                NewValue::Sql(entries[0].value.text()?.to_owned())
            }
            Kind::Map(_) | Kind::List(_) => {
                return Err(value
                    .error("expected a value, null or {sql: EXPRESSION}")
                    .hint("quote JSON, and SQL with a comma"));
            }
        };
        Ok((Setting { value: key.value.clone(), place: Some(key.place.clone()) }, value))
    };
    match node.entries()? {
        // Reject an empty map: ignoring it would delete the rows.
        [] => Err(node.error("`set` names no column").hint("write it as `set: {COLUMN: VALUE}`")),
        entries => entries.iter().map(read).collect(),
    }
}

fn dependents(node: &Node) -> Result<Dependents> {
    let read = |Entry { key, value }: &Entry| {
        Ok((
            Setting { value: key.value.clone(), place: Some(key.place.clone()) },
            value.choice("decision", &Decision::NAMES)?,
        ))
    };
    node.entries()?.iter().map(read).collect()
}

fn percent(node: &Node) -> Result<f64> {
    let number = node.text()?.trim().trim_end_matches('%').trim().parse().ok();
    number
        .filter(|percent| (0.0..=100.0).contains(percent))
        .ok_or_else(|| node.error("expected a percentage from 0 to 100"))
}
