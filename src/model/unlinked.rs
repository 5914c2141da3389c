//! The columns that look like links but are not in the link graph. No delete follows them, and no search for orphans
//! covers them.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;
use serde::Serialize;

use super::conventions::{can_hold, key_of};
use super::table_sql::{TableSql, try_condition};
use super::{AppModel, Graph, Link, Origin, relations};
use crate::base::diagnostic::{Fault, Kind, Result};
use crate::base::inflect::{Inflector, snake_case};
use crate::base::yaml;
use crate::db::Db;
use crate::schema::{Column, ColumnType, Schema, Table};

/// Columns that say which table a key beside them points into.
pub(super) const TYPE_COLUMNS: [&str; 7] =
    ["model", "model_name", "model_alias", "foreign_model", "foreign_table", "class", "ref"];
/// What such a key is called, before its `_id`.
pub(super) const GENERIC_STEMS: [&str; 9] =
    ["foreign", "foreign_key", "model", "object", "record", "ref", "item", "entity", "parent"];

/// A column with more values than this holds no names of models.
const MOST_TYPES: usize = 200;
const TYPES_SHOWN: usize = 5;
const SAMPLED_ROWS: u64 = 100_000;

#[derive(Clone, Debug, Serialize)]
pub struct UnlinkedColumn {
    /// The real name.
    #[serde(skip)]
    pub table: String,
    #[serde(skip)]
    pub column: String,
    /// `TABLE.COLUMN`, without the prefix.
    #[serde(rename = "column")]
    pub name: String,
    pub reason: String,
    /// The real names of the tables that it seems to point at. Empty if nothing tells.
    #[serde(skip)]
    pub parents: Vec<String>,
    /// Entries for `relations:` that would make it a link to those.
    pub relations: Vec<String>,
    /// The same entries, as links.
    #[serde(skip)]
    pub links: Vec<Link>,
    /// Whether `parents` lists every table that the column may point at.
    #[serde(skip)]
    pub is_explained: bool,
}

/// How much of a type column to read.
#[derive(Clone, Copy)]
pub enum TypeScan {
    AllRows,
    /// For a command that must answer at once, whatever the size of a table.
    Sample,
}

impl AppModel<'_> {
    /// In order of table, then of column. A column with `to: none` under `relations:` is left out.
    pub fn unlinked(&self, db: &mut Db, scan: TypeScan) -> Result<Vec<UnlinkedColumn>> {
        let schema = &self.schema;
        let search = Search::new(self, scan)?;
        let denied = self.config.sections.relations.get()?.iter().filter(|setting| setting.to.is_none());
        let denied = denied.map(|setting| relations::source(schema, &setting.from)).collect::<Result<Vec<_>>>()?;
        let mut found = Vec::new();
        for table in schema.app_tables().filter(|table| !table.is_virtual()) {
            for column in &table.columns {
                let is_settled = denied.iter().any(|(own, denied)| own.name == table.name && *denied == column)
                    || table.foreign_keys.iter().any(|key| key.columns.contains(&column.name))
                    || table.primary_key == [column.name.as_str()]
                    || column.generated.is_some();
                if !is_settled && holds_keys(column) {
                    found.extend(search.examine(db, table, column)?);
                }
            }
        }
        Ok(found)
    }
}

fn holds_keys(column: &Column) -> bool {
    use ColumnType::{Binary, Decimal, Integer, Other, String, Text, Uuid};
    matches!(column.kind, Integer { .. } | Decimal { .. } | String { .. } | Text { .. } | Binary { .. } | Uuid | Other)
}

/// The column that says which table `column` points into: `item_type`, or `holder` beside `holder_key`.
fn type_column<'a>(table: &'a Table, column: &Column) -> Option<&'a Column> {
    let name = snake_case(&column.name);
    let (stem, _) = name.rsplit_once('_').filter(|(_, ending)| ["id", "key", "uuid", "pk"].contains(ending))?;
    let own = ["_type", "_model", "_class", "_table", ""].map(|ending| format!("{stem}{ending}"));
    // In a tree such as CakePHP's `aros`, `model` goes with `foreign_key` and not with `parent_id`.
    let is_taken = stem == "parent"
        && ["foreign_key", "foreign_id", "model_id", "lft"].iter().any(|name| table.column(name).is_some());
    let generic = TYPE_COLUMNS.into_iter().filter(|_| GENERIC_STEMS.contains(&stem) && !is_taken);
    let can_name = |other: &&Column| other.kind.is_text() || matches!(other.kind, ColumnType::Enum { .. });
    let mut names = own.iter().map(String::as_str).chain(generic);
    names.find_map(|name| table.columns.iter().filter(can_name).find(|other| snake_case(&other.name) == name))
}

struct Search<'a> {
    schema: &'a Schema,
    graph: &'a Graph,
    inflector: Inflector,
    scan: TypeScan,
    /// In lower case, with and without the prefix. A fast way to reject the many words that name no table.
    table_names: HashSet<String>,
    links_by_column: HashMap<&'a str, Vec<&'a Link>>,
}

/// A table that a column seems to point at, and the condition on its rows.
type Target<'a> = (&'a Table, Option<String>);

impl<'a> Search<'a> {
    fn new(model: &'a AppModel, scan: TypeScan) -> Result<Self> {
        let (schema, graph) = (&model.schema, model.graph()?);
        let names = schema.tables.iter().flat_map(|table| [&table.name, schema.short_name(&table.name)]);
        let mut links_by_column: HashMap<&str, Vec<&Link>> = HashMap::new();
        for link in graph.links() {
            if let [column] = link.columns.as_slice() {
                links_by_column.entry(column).or_default().push(link);
            }
        }
        let (inflector, table_names) = (model.config.inflector(None)?, names.map(str::to_ascii_lowercase).collect());
        Ok(Self { schema, graph, inflector, scan, table_names, links_by_column })
    }

    fn examine(&self, db: &mut Db, table: &'a Table, column: &Column) -> Result<Option<UnlinkedColumn>> {
        let held = self.graph.parents_of(&table.name).filter(|link| link.columns.contains(&column.name));
        let (unclear, links): (Vec<&Link>, Vec<&Link>) = held.partition(|link| link.condition_unknown);
        if links.iter().any(|link| link.condition.is_none() && link.origin != Origin::Convention) {
            return Ok(None);
        }
        let by_type = match type_column(table, column) {
            Some(types) => self.by_type(db, table, column, types, &links)?,
            None => None,
        };
        let has_unknown_types = by_type.as_ref().is_some_and(|(.., has_unknown)| *has_unknown);
        let found = match (by_type, unclear.as_slice()) {
            (Some((reason, targets, _)), _) => Some((reason, targets)),
            (None, []) if links.is_empty() => self.by_name(table, column),
            (None, []) => None,
            (None, unclear) => {
                let parents: Vec<&str> = unclear.iter().map(|link| self.schema.short_name(&link.parent)).collect();
                Some((
                    format!("a model links some of its rows to {}, and which is not known", parents.join(", ")),
                    vec![],
                ))
            }
        };
        let name = format!("{}.{}", self.schema.short_name(&table.name), column.name);
        Ok(found.map(|(reason, targets)| {
            let entry = |(parent, condition): &Target| {
                let (short, key) = (self.schema.short_name(&parent.name), target_key(parent, column)?);
                let to = if key_of(parent) == Some(key) { short.to_owned() } else { format!("{short}.{}", key.name) };
                let condition = condition.as_ref().map(|sql| format!(", where: {}", yaml::scalar(sql)));
                let (from, to) = (yaml::scalar(&name), yaml::scalar(&to));
                Some(format!("{{from: {from}, to: {to}{}}}", condition.unwrap_or_default()))
            };
            let link = |(parent, condition): &Target| {
                let (own, key) = (vec![column.name.clone()], vec![target_key(parent, column)?.name.clone()]);
                let link = Link::new(&table.name, own, &parent.name, key, Origin::Convention);
                Some(Link { condition: condition.clone(), ..link })
            };
            let parents = unclear.iter().map(|link| &link.parent).chain(targets.iter().map(|(parent, _)| &parent.name));
            UnlinkedColumn {
                table: table.name.clone(),
                column: column.name.clone(),
                parents: parents.cloned().collect::<IndexSet<_>>().into_iter().collect(),
                relations: targets.iter().filter_map(entry).collect(),
                links: targets.iter().filter_map(link).collect(),
                is_explained: !has_unknown_types && targets.len() + unclear.len() > 0,
                name: name.clone(),
                reason,
            }
        }))
    }

    /// Finds the targets from the type column's values, in the rows that no link's condition covers. The flag is set if
    /// a type fits no table.
    fn by_type(
        &self,
        db: &mut Db,
        table: &Table,
        column: &Column,
        types: &Column,
        links: &[&Link],
    ) -> Result<Option<(String, Vec<Target<'a>>, bool)>> {
        let values = self.read_types(db, table, column, types, links)?;
        let is_plain = types.name.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_')
            && (types.name.contains('_') || TYPE_COLUMNS.contains(&types.name.as_str()));
        let written = if is_plain { types.name.clone() } else { db.dialect().quote(&types.name) };
        let (mut targets, mut unknown) = (Vec::new(), Vec::new());
        for value in &values {
            let class = value.rsplit(['\\', ':', '.', '/']).next().unwrap_or(value);
            match self.table_named(&snake_case(class)).filter(|parent| target_key(parent, column).is_some()) {
                Some(parent) => targets.push((parent, Some(format!("{written} = {}", db.dialect().string(value))))),
                None => unknown.push(format!("`{value}`")),
            }
        }
        let guessed = links.iter().find(|link| link.condition.is_none());
        // `country` beside `country_id` is more often a copy of the parent's name.
        let is_copy = snake_case(&column.name).starts_with(&format!("{}_", snake_case(&types.name)))
            && !GENERIC_STEMS.contains(&types.name.as_str())
            && unknown.len() >= targets.len();
        let is_settled = match guessed {
            Some(link) => targets.iter().all(|(parent, _)| parent.name == link.parent),
            None => values.is_empty() && !links.is_empty(),
        };
        if is_copy || is_settled {
            return Ok(None);
        }
        let mut reason = format!("`{}` says which table it points into", types.name);
        match guessed {
            Some(link) => reason += &format!(", and that is not always {}", self.schema.short_name(&link.parent)),
            None if !links.is_empty() => reason += ", and some types have no link",
            None => {}
        }
        if !unknown.is_empty() {
            let more = if unknown.len() > TYPES_SHOWN { " and others" } else { "" };
            unknown.truncate(TYPES_SHOWN);
            reason += &format!("; no table was found for {}{more}", unknown.join(", "));
        }
        Ok(Some((reason, targets, !unknown.is_empty())))
    }

    fn read_types(
        &self,
        db: &mut Db,
        table: &Table,
        column: &Column,
        types: &Column,
        links: &[&Link],
    ) -> Result<Vec<String>> {
        let rows = db.sql("SELECT ").read(&table.name, types).push(" AS kind FROM ").name(&table.name);
        let mut rows = rows.push(" WHERE ").column(&table.name, &column.name).push(" IS NOT NULL");
        for (link, condition) in links.iter().filter_map(|link| Some((link, link.condition.as_ref()?))) {
            let source = TableSql::new(table, self.schema, db.dialect());
            match try_condition(db, &source, condition, link.place.clone()) {
                // The commands that follow the link report its errors.
                Err(error) if error.kind() == Kind::Input || error.fault() == Some(Fault::Denied) => continue,
                tried => tried?,
            }
            rows = rows.push(" AND ").parenthesized(condition).push(" IS NOT TRUE");
        }
        if matches!(self.scan, TypeScan::Sample) {
            rows = rows.push(&format!(" LIMIT {SAMPLED_ROWS}"));
        }
        let query = db.sql("SELECT DISTINCT kind FROM (").append(&rows).push(&format!(") AS t LIMIT {MOST_TYPES}"));
        let rows = match db.rows(&query) {
            // The user may be allowed to see the schema alone.
            Err(error) if error.fault() == Some(Fault::Denied) => Vec::new(),
            rows => rows.map_err(|error| error.context(format!("cannot read {}.{}", table.name, types.name)))?,
        };
        let values = rows.iter().filter_map(|row| row.first()?.as_str()).map(str::trim_end);
        let mut values: Vec<String> = values.filter(|value| !value.is_empty()).map(str::to_owned).collect();
        values.sort();
        Ok(values)
    }

    fn by_name(&self, table: &'a Table, column: &Column) -> Option<(String, Vec<Target<'a>>)> {
        let name = snake_case(&column.name);
        let (stem, ending) = name.rsplit_once('_')?;
        let fits = |parent: &&Table| target_key(parent, column).is_some_and(|key| can_hold(&column.kind, &key.kind));
        let named = |parent: &'a Table| {
            (format!("its name suggests {}", self.schema.short_name(&parent.name)), vec![(parent, None)])
        };
        match ending {
            "id" => {
                Some(self.likely_parent(stem).filter(fits).map_or_else(
                    || ("its name ends as a link's does, and fits no table".to_owned(), Vec::new()),
                    named,
                ))
            }
            "uuid" => self.likely_parent(stem).filter(fits).filter(|parent| parent.name != table.name).map(named),
            "by" if !["order", "sort", "group", "filter"].iter().any(|verb| stem.contains(verb)) => {
                let users = self.linked_elsewhere(&name).or_else(|| self.likely_parent("user"));
                // A text column beside a numeric key holds a user's name, and not an id.
                let is_alike = |key: &Column| key.kind.is_integer() == column.kind.is_integer();
                match users {
                    Some(users) => key_of(users).is_some_and(is_alike).then(|| named(users)),
                    None => column.kind.is_integer().then(|| ("its name suggests a user".to_owned(), Vec::new())),
                }
            }
            "key" if stem == "foreign" => Some(("nothing says which table it points into".to_owned(), Vec::new())),
            _ => None,
        }
    }

    /// The table that the longest ending of `stem` stands for: `events` for `1_event`.
    fn likely_parent(&self, stem: &str) -> Option<&'a Table> {
        let mut endings = [stem].into_iter().chain(stem.match_indices('_').map(|(at, _)| &stem[at + 1..]));
        let named = |ending| self.table_named(ending).or_else(|| self.linked_elsewhere(&format!("{ending}_id")));
        endings.clone().find_map(named).or_else(|| endings.find_map(|ending| self.abbreviated(ending)))
    }

    /// The only table whose name is one word that starts with `word`: `organisations` for `org`.
    fn abbreviated(&self, word: &str) -> Option<&'a Table> {
        let is_short = (3..=4).contains(&word.len());
        let mut tables = self.schema.app_tables().take_while(|_| is_short).filter(|table| {
            self.schema.short_name(&table.name).strip_prefix(word).is_some_and(|rest| !rest.contains('_'))
        });
        tables.next().filter(|_| tables.next().is_none())
    }

    fn table_named(&self, word: &str) -> Option<&'a Table> {
        let spellings = [self.inflector.plural(word), word.to_owned(), word.replace('_', "")];
        let is_known = |name: &&String| self.table_names.contains(&name.to_ascii_lowercase());
        spellings.iter().filter(is_known).find_map(|name| self.schema.lookup(name))
    }

    /// The one table that all links from columns of this name point at.
    fn linked_elsewhere(&self, column: &str) -> Option<&'a Table> {
        let mut alike = self.links_by_column.get(column)?.iter();
        let first = alike.next().filter(|link| link.parent != link.child && link.condition.is_none())?;
        self.schema.table(&first.parent).filter(|_| alike.all(|link| link.parent == first.parent))
    }
}

/// The column of `parent` that `column` would point at.
fn target_key<'a>(parent: &'a Table, column: &Column) -> Option<&'a Column> {
    let is_uuid = column.name.to_ascii_lowercase().ends_with("uuid");
    let key = key_of(parent).filter(|key| !is_uuid || !key.kind.is_integer());
    parent.column("uuid").filter(|_| is_uuid).or(key)
}
