//! A column's definition: nothing, a word, a list, or a map with `- flag` lines among its keys.

use super::keys;
use super::values::{engines, flag, is_listed, names, per_engine_text, text, without_spill};
use crate::base::diagnostic::{Diagnostic, Result, did_you_mean, nearest};
use crate::base::yaml::{Entry, Kind, Node};
use crate::migrate::operation::{ColumnSpec, DefaultSpec, KeySpec};
use crate::migrate::source::column::{TYPES, column_type, type_named};
use crate::schema::ColumnType;
use crate::sql::Dialect;
use crate::sql::ddl::Portable;

const FLAGS: [&str; 13] = [
    "not_null",
    "notnull",
    "is_null",
    "isnull",
    "null",
    "index",
    "unique",
    "primary",
    "primary_key",
    "unsigned",
    "auto_increment",
    "autoincrement",
    "nullable",
];

const PROPERTIES: [&str; 18] = [
    "type",
    "length",
    "precision",
    "scale",
    "values",
    "default",
    "references",
    "on_delete",
    "on_update",
    "check",
    "comment",
    "collation",
    "native",
    "generated",
    "stored",
    "after",
    "new_name",
    "limit",
];

#[derive(Default)]
pub struct ReadColumn {
    pub spec: ColumnSpec,
    pub new_name: Option<String>,
    /// `owner: fkey`.
    pub is_fkey: bool,
    /// `no_id` and its like, which YAML took for this column's items.
    pub table_flags: Vec<Node>,
    key: KeySpec,
}

pub fn read(entry: &Entry, warnings: &mut Vec<Diagnostic>) -> Result<ReadColumn> {
    let spec =
        ColumnSpec { name: entry.key.value.clone(), place: Some(entry.key.place.clone()), ..ColumnSpec::default() };
    let mut column = ReadColumn { spec, ..ReadColumn::default() };
    let (value, spilled) = without_spill(entry);
    for item in spilled {
        let is_of_table = |word: &Node| word.text().is_ok_and(|word| super::table::FLAGS.contains(&word));
        if item.one_or_many().iter().all(is_of_table) {
            column.table_flags.push(item.clone())
        } else {
            column.item(item, warnings)?
        }
    }
    match &value.kind {
        Kind::Scalar { text, .. } if !column.word(text) => return Err(unknown_type(&value)),
        Kind::Scalar { .. } => {}
        Kind::Null | Kind::List(_) | Kind::Map(_) => column.item(&value, warnings)?,
    }
    column.finish()
}

/// Whether this is a column's definition, under a name that is also an option of a table.
pub fn is_definition(node: &Node) -> bool {
    match &node.kind {
        Kind::Null => true,
        Kind::Scalar { text, .. } => ReadColumn::default().word(text),
        Kind::List(items) => items.first().is_some_and(is_definition),
        Kind::Map(entries) => entries
            .iter()
            .any(|entry| entry.is_item() || ["type", "length", "default", "null"].contains(&entry.key.value.as_str())),
    }
}

fn unknown_type(node: &Node) -> Diagnostic {
    let unknown = node.text().and_then(column_type).err().unwrap_or_else(|| node.error("expected a type"));
    unknown.at(node.place.clone())
}

impl ReadColumn {
    fn item(&mut self, node: &Node, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        match &node.kind {
            Kind::Null => {}
            Kind::List(items) => items.iter().try_for_each(|item| self.item(item, warnings))?,
            Kind::Scalar { text, quoted } if (!quoted || self.size(text).is_none()) && self.word(text) => {}
            Kind::Scalar { text, quoted: false } if text == "no_id" || text == "no_dates" => {
                let warning = node.error(format!("`{text}` is a flag of a table, and is ignored on a column"));
                warnings.push(warning.hint("give it the indent of the columns' names"));
            }
            Kind::Scalar { text, quoted } => {
                let words: Vec<&str> =
                    TYPES.iter().map(|(name, _)| *name).filter(|_| self.spec.kind.is_none()).chain(FLAGS).collect();
                if let Some(near) = nearest(text, &words).filter(|_| !quoted) {
                    let warning = node.error(format!("`{text}` is not a type or flag, so it is the column's default"));
                    warnings.push(warning.hint(format!("did you mean `{near}`? If not, quote it")));
                }
                self.spec.default = Some(default(node)?);
            }
            Kind::Map(entries) => {
                for entry in entries {
                    if entry.is_item() || entry.key.value == "values" {
                        self.property(entry, &entry.value, warnings)?;
                        continue;
                    }
                    let (value, spilled) = without_spill(entry);
                    self.property(entry, &value, warnings)?;
                    spilled.iter().try_for_each(|item| self.item(item, warnings))?;
                }
            }
        }
        Ok(())
    }

    /// `12` or `8,2`.
    fn size(&self, text: &str) -> Option<(u32, Option<u32>)> {
        match text.split_once(',') {
            Some((length, scale)) => Some((length.trim().parse().ok()?, Some(scale.trim().parse().ok()?))),
            None => Some((text.trim().parse().ok()?, None)),
        }
    }

    /// Takes a length, a type or a flag. False if it is none of these, or that one is already set.
    fn word(&mut self, word: &str) -> bool {
        let has_digits =
            matches!(self.spec.kind, Some(Portable::Float | Portable::Decimal)) && self.spec.scale.is_none();
        match (self.size(word), type_named(word)) {
            (Some((length, scale)), _) if self.spec.length.is_none() && length > 0 => {
                (self.spec.length, self.spec.scale) = (Some(length), scale)
            }
            // In brackets, YAML splits `8,2` at the comma.
            (Some((scale, None)), _) if has_digits && self.spec.length.is_some() => self.spec.scale = Some(scale),
            (_, Some(kind)) if self.spec.kind.is_none() => self.spec.kind = Some(kind),
            _ if self.spec.kind.is_none() && self.sized_type(word) => {}
            _ if word == "fkey" => self.is_fkey = true,
            _ => return self.flag(word, true),
        }
        true
    }

    /// Takes a type as SQL writes it: `varchar(80)`, or `enum('a','b')` in a dump.
    fn sized_type(&mut self, word: &str) -> bool {
        let Some((name, inside)) = word.strip_suffix(')').and_then(|open| open.split_once('(')) else { return false };
        match (type_named(name), self.size(inside), Dialect::MySql.column_type(word)) {
            (.., ColumnType::Enum { values }) if !values.is_empty() => {
                (self.spec.kind, self.spec.values) = (Some(Portable::Enum), values)
            }
            (.., ColumnType::Boolean) => self.spec.kind = Some(Portable::Boolean),
            (Some(kind), Some((length, scale)), _) => {
                (self.spec.kind, self.spec.length, self.spec.scale) = (Some(kind), Some(length), scale)
            }
            _ => return false,
        }
        true
    }

    fn flag(&mut self, name: &str, on: bool) -> bool {
        let spec = &mut self.spec;
        match name.to_ascii_lowercase().as_str() {
            "not_null" | "notnull" => spec.nullable = Some(!on),
            "is_null" | "isnull" | "null" | "nullable" => spec.nullable = Some(on),
            "index" => spec.index = Some(on),
            "unique" => spec.unique = Some(on),
            "primary" | "primary_key" => spec.primary = Some(on),
            "unsigned" => spec.unsigned = Some(on),
            "auto_increment" | "autoincrement" => spec.auto_increment = Some(on),
            _ => return false,
        }
        true
    }

    fn property(&mut self, entry: &Entry, value: &Node, warnings: &mut Vec<Diagnostic>) -> Result<()> {
        let key = &entry.key;
        let is_empty = value.is_null() || value.text().is_ok_and(str::is_empty);
        let text_or_empty = || if is_empty { Ok(String::new()) } else { text(value) };
        let name = key.value.to_ascii_lowercase();
        match name.as_str() {
            _ if is_listed(entry) => self.item(value, warnings)?,
            // CakePHP describes a column that takes no NULL in this way.
            "null" if value.text().is_ok_and(str::is_empty) => self.spec.nullable = Some(false),
            "type" | "length" | "limit" | "precision"
                if is_empty || value.text().is_ok_and(|text| text == "false" || text == "0") => {}
            "type" if value.text()? == "fkey" => self.is_fkey = true,
            "type" if self.sized_type(value.text()?) => {}
            "type" => self.spec.kind = Some(column_type(value.text()?).map_err(|_| unknown_type(value))?),
            "length" | "limit" | "precision" => {
                let size = self.size(&names(value)?.join(","));
                let (length, scale) = size.ok_or_else(|| value.error("expected a length, such as `80` or `8,2`"))?;
                (self.spec.length, self.spec.scale) = (Some(length), scale.or(self.spec.scale));
            }
            "scale" => self.spec.scale = Some(value.parse("a number of digits")?),
            "values" => self.spec.values = names(value)?,
            "default" => self.spec.default = Some(default(value)?),
            "references" => keys::parent(value, &mut self.key)?,
            "on_delete" => self.key.on_delete = keys::action(value)?,
            "on_update" if is_empty => self.spec.on_update = Some(String::new()),
            "on_update" if value.text()?.eq_ignore_ascii_case("now") => {
                self.spec.on_update = Some("CURRENT_TIMESTAMP".to_owned())
            }
            "on_update" if value.text()?.to_ascii_lowercase().starts_with("current_timestamp") => {
                self.spec.on_update = Some(text(value)?)
            }
            "on_update" => self.key.on_update = keys::action(value)?,
            "check" => self.spec.check = Some(text(value)?),
            "comment" => self.spec.comment = Some(text_or_empty()?),
            "collation" => self.spec.collation = per_engine_text(value)?,
            "native" => self.spec.native = per_engine_text(value)?,
            "generated" => self.spec.generated = Some(text_or_empty()?),
            "stored" => self.spec.stored = Some(flag(value)?),
            "after" => self.spec.after = Some(text(value)?),
            // As CakePHP's own schema files have it.
            "key" if is_empty || self.flag(value.text()?, true) => {}
            "new_name" => self.new_name = Some(text(value)?),
            _ if FLAGS.contains(&name.as_str()) => drop(self.flag(&name, flag(value)?)),
            // In braces, the comma of `length: 8,2` starts a key.
            _ if value.is_null() && self.spec.length.is_some() && name.parse::<u32>().is_ok() => {
                self.spec.scale = name.parse().ok()
            }
            _ if value.is_null() && self.word(&name) => {}
            _ => {
                let known: Vec<&str> = PROPERTIES.into_iter().chain(FLAGS).collect();
                let unknown = Diagnostic::input(format!("a column has no property `{}`", key.value));
                let unknown = unknown.at(key.place.clone()).hint(did_you_mean(&name, &known));
                // The old shells ignored unknown keys, but a likely typo is an error.
                if nearest(&name, &known).is_some() || value.is_map() {
                    return Err(unknown);
                }
                warnings.push(unknown.note("it is ignored"));
            }
        }
        Ok(())
    }

    /// Classic files leave the type to be inferred from the other properties.
    fn finish(mut self) -> Result<Self> {
        let spec = &mut self.spec;
        spec.kind = match (spec.kind, spec.length, spec.scale) {
            (None, ..) if !spec.values.is_empty() => Some(Portable::Enum),
            (Some(Portable::Float), _, Some(_)) => Some(Portable::Decimal),
            (Some(Portable::Text), Some(_), _) => Some(Portable::String),
            (kind, ..) => kind,
        };
        spec.reference = Some(self.key.clone()).filter(|key| *key != KeySpec::default());
        spec.finish()?;
        Ok(self)
    }
}

fn default(node: &Node) -> Result<DefaultSpec> {
    Ok(match &node.kind {
        Kind::Null => DefaultSpec::None,
        Kind::Scalar { text, quoted: false } if text.eq_ignore_ascii_case("false") => DefaultSpec::False,
        Kind::List(items) if items.is_empty() => DefaultSpec::Value("[]".to_owned()),
        Kind::Map(entries) if entries.is_empty() => DefaultSpec::Value("{}".to_owned()),
        Kind::Scalar { .. } | Kind::List(_) => DefaultSpec::Value(text(node)?),
        Kind::Map(_) => DefaultSpec::Sql(match engines(node, text)? {
            Some(by_engine) => by_engine,
            None => per_engine_text(node.fields(&["sql"])?.require("sql")?)?,
        }),
    })
}
