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
    ("keep", Keys(&[("newest", Value), ("oldest", Value), ("per", Value)])),
    ("orphans_of", Value),
    ("by_id", Value),
    ("set", Value),
    ("dependents", Value),
    ("max_rows", Value),
    ("max_percent", Value),
    ("files", Value),
    ("drop_partitions", Value),
    ("archive", Value),
    ("keep_archives", Value),
    ("schedule", Value),
]));

pub struct PruneEntry {
    pub job: JobEntry,
    /// `bake` reads these, even if the rest of the rule is invalid.
    pub dependents: Deferred<Dependents>,
    pub rule: Deferred<PruneRule>,
}

/// By `TABLE` or `TABLE.COLUMN`.
pub type Dependents = Vec<(Setting<String>, Decision)>;

/// By column.
pub type NewValues = Vec<(Setting<String>, NewValue)>;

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
    /// `older_than: any`.
    pub any_age: bool,
    /// The column of the link whose parent must be missing.
    pub orphans_of: Option<Setting<String>>,
    /// Present in a rule with `by_id`. The command line gives the ids.
    pub ids: Option<Vec<String>>,
    /// If there are any, due rows are updated and not deleted.
    pub set: NewValues,
    pub dependents: Dependents,
    /// The values of each entry of `dependents` that says `set`, by its key.
    pub dependent_values: Vec<(String, NewValues)>,
    /// Each table, and a template for the path of a file that its rows name.
    pub files: Vec<(Setting<String>, Setting<String>)>,
    pub drop_partitions: bool,
    /// Dependent rows are deleted too, where nothing else decides about their link.
    pub cascade: bool,
    pub max_rows: Option<u64>,
    pub max_percent: Option<f64>,
    /// A folder.
    pub archive: Option<PathBuf>,
    pub keep_archives: Option<Span>,
}

#[derive(Clone, Debug)]
pub enum Cutoff {
    OlderThan(Span),
    /// The column holds the time at which a row expires.
    Expired,
    /// A date or a time, as written.
    Before(String),
}

/// The unit of a unix time.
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
    pub rows: usize,
    /// Whether the oldest rows stay, and not the newest.
    pub oldest: bool,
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
    /// Those that are due are deleted, and the others keep their parent from being deleted.
    DeleteIfDue,
    /// They get the values of [`PruneRule::dependent_values`].
    Set,
}

impl Decision {
    /// The decisions that mean the same in any rule.
    pub const NAMES: [(&str, Self); 4] =
        [("delete", Self::Delete), ("nullify", Self::Nullify), ("protect", Self::Protect), ("ignore", Self::Ignore)];

    pub fn name(self) -> &'static str {
        match self {
            Self::Delete | Self::Nullify | Self::Protect | Self::Ignore => Self::NAMES[self as usize].0,
            Self::DeleteIfDue => "delete_if_due",
            Self::Set => "set",
        }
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
    /// Whether an age is `any`, which means no age limit.
    pub fn is_any(text: &str) -> bool {
        text.trim().eq_ignore_ascii_case("any")
    }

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
    /// A rule for `table` with no settings yet.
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
            any_age: false,
            orphans_of: None,
            ids: None,
            dependents: Vec::new(),
            dependent_values: Vec::new(),
            files: Vec::new(),
            drop_partitions: false,
            keep_archives: None,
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
            cutoff: fields.read("older_than", cutoff)?.flatten(),
            any_age: fields.read("older_than", Node::text)?.is_some_and(Cutoff::is_any),
            orphans_of: fields.read("orphans_of", text)?,
            ids: fields.read("by_id", Node::boolean)?.unwrap_or(false).then(Vec::new),
            dependent_values: fields.read("dependents", dependent_values)?.unwrap_or_default(),
            files: fields.read("files", files)?.unwrap_or_default(),
            drop_partitions: fields.read("drop_partitions", Node::boolean)?.unwrap_or(false),
            keep_archives: fields.read("keep_archives", keep_archives)?,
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
        if let Some((key, message, hint)) = rule.contradiction() {
            let place = fields.written(key).map_or(&entry.key.place, |value| &value.place);
            return Err(Diagnostic::input(format!("the rule `{}` {message}", rule.name)).at(place.clone()).hint(hint));
        }
        if let Some((key, _)) = rule.dependents.first().filter(|_| !rule.set.is_empty()) {
            let error = Diagnostic::input("a rule with `set` deletes no row, so `dependents` would have no effect");
            return Err(key.blame(error.hint("remove one of the two")));
        }
        Ok(rule)
    }

    /// Whether a date or `keep` decides which rows are due.
    pub fn is_ranked(&self) -> bool {
        self.cutoff.is_some() || self.keep.is_some()
    }

    /// Keys that do not go together: the one to point at, what is wrong, and what to do.
    fn contradiction(&self) -> Option<(&'static str, &'static str, &'static str)> {
        let selections = [self.is_ranked() || self.any_age, self.orphans_of.is_some(), self.ids.is_some()];
        Some(match selections.iter().filter(|is_given| **is_given).count() {
            0 => (
                "older_than",
                "does not say which rows are due",
                "add `older_than: 30 days`, `keep: 100`, or both; `older_than: any` lets `where` alone decide",
            ),
            2.. => (
                if self.ids.is_some() { "by_id" } else { "orphans_of" },
                "has two selections",
                "choose `older_than` and `keep`, or `orphans_of`, or `by_id`; `where` narrows any of them",
            ),
            _ if self.any_age && self.keep.is_none() && self.condition.is_none() => {
                ("older_than", "would make every row due", "add `where` or `keep`; for all rows, `where: \"1 = 1\"`")
            }
            _ if self.column.is_some() && !self.is_ranked() => {
                ("column", "uses no date, so `column` would have no effect", "remove it")
            }
            _ if self.keep_archives.is_some() && self.archive.is_none() => {
                ("keep_archives", "writes no archives to keep", "add `archive: FOLDER`, or remove `keep_archives`")
            }
            _ if self.drop_partitions && (self.cutoff.is_none() || self.keep.is_some() || !self.set.is_empty()) => (
                "drop_partitions",
                "cannot drop partitions",
                "that takes a rule that deletes by `older_than`, with no `keep`",
            ),
            _ => return None,
        })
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

fn cutoff(node: &Node) -> Result<Option<Setting<Cutoff>>> {
    let written = text(node)?;
    if Cutoff::is_any(&written.value) {
        return Ok(None);
    }
    let value = Cutoff::older_than(&written.value).map_err(|error| written.blame(error))?;
    Ok(Some(Setting { value, place: written.place }))
}

fn keep_archives(node: &Node) -> Result<Span> {
    match time::parse_age(node.text()?).map_err(|error| error.at(node.place.clone()))? {
        span if span == Span::default() => {
            Err(node.error("an archive cannot be kept for no time").hint("remove `archive`"))
        }
        span => Ok(span),
    }
}

fn files(node: &Node) -> Result<Vec<(Setting<String>, Setting<String>)>> {
    let mut files = Vec::new();
    for Entry { key, value } in node.entries()? {
        for template in if value.is_null() { std::slice::from_ref(value) } else { value.one_or_many() } {
            files.push((Setting { value: key.value.clone(), place: Some(key.place.clone()) }, text(template)?));
        }
    }
    Ok(files)
}

fn keep(node: &Node) -> Result<Keep> {
    let (rows, oldest, per) = if node.is_map() {
        let fields = node.keyed()?;
        match (fields.written("newest"), fields.written("oldest")) {
            (Some(_), Some(oldest)) => return Err(oldest.error("`keep` takes `newest` or `oldest`, and not both")),
            (None, Some(oldest)) => (oldest, true, fields.written("per")),
            (_, None) => (fields.require("newest")?, false, fields.written("per")),
        }
    } else {
        (node, false, None)
    };
    let per =
        per.map(|per| if per.is_null() { std::slice::from_ref(per) } else { per.one_or_many() }).unwrap_or_default();
    Ok(Keep {
        oldest,
        rows: rows.parse::<std::num::NonZeroUsize>("a number of rows, 1 or more")?.get(),
        per: per.iter().map(text).collect::<Result<_>>()?,
    })
}

fn set(node: &Node) -> Result<NewValues> {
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
    let choices = [&Decision::NAMES[..], &[(Decision::DeleteIfDue.name(), Decision::DeleteIfDue)]].concat();
    let read = |Entry { key, value }: &Entry| {
        let decision = if value.is_map() { Decision::Set } else { value.choice("decision", &choices)? };
        Ok((Setting { value: key.value.clone(), place: Some(key.place.clone()) }, decision))
    };
    node.entries()?.iter().map(read).collect()
}

fn dependent_values(node: &Node) -> Result<Vec<(String, NewValues)>> {
    let read = |Entry { key, value }: &Entry| Ok((key.value.clone(), set(value.fields(&["set"])?.require("set")?)?));
    node.entries()?.iter().filter(|entry| entry.value.is_map()).map(read).collect()
}

fn percent(node: &Node) -> Result<f64> {
    let number = node.text()?.trim().trim_end_matches('%').trim().parse().ok();
    number
        .filter(|percent| (0.0..=100.0).contains(percent))
        .ok_or_else(|| node.error("expected a percentage from 0 to 100"))
}
