//! A foreign key for each known link whose rows allow one.

use super::Converted;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::config::Decision;
use crate::db::Db;
use crate::migrate::source::yaml::write::Yaml;
use crate::model::{AppModel, Link, Origin, TypeScan, UnlinkedColumn, policy};
use crate::schema::{Column, ColumnDefault, ColumnType, ForeignKey, Table, Value};

const PREFACE: &str = "Adds a foreign key for each known link. A table may be locked while its rows are checked.
From then on the database refuses a row with no parent, and the delete of a parent whose key has no `on_delete`.
Try the app on a copy first.";

const VALUES_SHOWN: usize = 5;

/// A link with its tables, and each of its columns beside the one that it points at.
struct Candidate<'a> {
    link: &'a Link,
    child: &'a Table,
    parent: &'a Table,
    pairs: Vec<(&'a Column, &'a Column)>,
}

pub(super) fn convert(db: &mut Db, model: &AppModel) -> Result<Converted> {
    let (schema, graph) = (&model.schema, model.graph()?);
    let unlinked = model.unlinked(db, TypeScan::AllRows)?;
    let mut converted = Converted { preface: PREFACE, ..Converted::default() };
    let (mut guessed, mut default_to_zero) = (Vec::new(), Vec::new());
    for links in graph.links().chunk_by(|one, next| (&one.child, &one.columns) == (&next.child, &next.columns)) {
        let link = links.iter().find(|link| link.condition.is_none()).unwrap_or(&links[0]);
        let Some(key) = Candidate::of(link, model) else { continue };
        if key.child.foreign_keys.iter().any(|known| known.columns == link.columns) {
            continue;
        }
        let (name, parent) = (link.name(schema), schema.short_name(&link.parent));
        let obstacle = match key.obstacle(links, &unlinked, model)? {
            None => key.blocking_rows(db)?,
            obstacle => obstacle,
        };
        if let Some((why, hint)) = obstacle {
            let why = Diagnostic::input(format!("no foreign key for {name}: {why}"));
            converted.left_out.push(hint.into_iter().fold(why, Diagnostic::hint));
            continue;
        }
        let child = schema.short_name(&link.child);
        for (column, like) in key.pairs.iter().filter(|(column, like)| needs_retyping(column, like, model)) {
            let retype = |to: &Column| {
                let native = Yaml::pair("native", Yaml::pair(model.dialect.migration_key(), Yaml::text(&to.native)));
                Yaml::step("alter_field", child, Yaml::pair(&column.name, native.line()))
            };
            converted.up.push(retype(like));
            converted.down.push(retype(column));
        }
        let target = [("table", Yaml::text(parent)), ("columns", Yaml::names(&link.parent_columns))];
        let mut fields = vec![("columns", Yaml::names(&link.columns)), ("references", map(target))];
        converted.down.push(Yaml::step("drop_foreign_key", child, map(fields.clone())));
        fields.extend(key.on_delete().map(|action| ("on_delete", Yaml::text(action))));
        converted.up.push(Yaml::step("add_foreign_key", child, map(fields)));

        guessed.extend((link.origin == Origin::Convention).then(|| name.clone()));
        let is_zero = |column: &Column| matches!(&column.default, Some(ColumnDefault::Literal(text)) if is_blank(text));
        default_to_zero.extend(key.pairs.iter().any(|(column, _)| is_zero(column)).then_some(name));
    }
    converted.down.reverse();
    for (names, message, hint) in [
        (guessed, "only their names say that these are links", "remove the key of any that is none"),
        (default_to_zero, "these default to 0 or '', which a key refuses", "see that the app always sets them"),
    ] {
        let warning = Diagnostic::input(format!("{message}: {}", names.join(", "))).hint(hint);
        converted.warnings.extend((!names.is_empty()).then_some(warning));
    }
    Ok(converted)
}

fn map<'a>(fields: impl IntoIterator<Item = (&'a str, Yaml)>) -> Yaml {
    Yaml::Map(fields.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()).line()
}

/// What old apps write for no parent.
fn is_blank(text: &str) -> bool {
    ["0", ""].contains(&text)
}

/// MySQL wants integers of the same size and sign at both ends.
fn needs_retyping(column: &Column, like: &Column, model: &AppModel) -> bool {
    model.dialect.has_unsigned_integers()
        && column.kind.is_integer()
        && like.kind.is_integer()
        && column.kind != like.kind
}

/// Why there can be no key, and what to do about it.
type Obstacle = (String, Option<String>);

impl<'a> Candidate<'a> {
    fn of(link: &'a Link, model: &'a AppModel) -> Option<Self> {
        let table = |name: &String| model.schema.app_tables().find(|table| table.name == *name && !table.is_virtual());
        let (child, parent) = (table(&link.child)?, table(&link.parent)?);
        let pairs =
            link.columns.iter().zip(&link.parent_columns).map(|(own, key)| child.column(own).zip(parent.column(key)));
        Some(Self { link, child, parent, pairs: pairs.collect::<Option<_>>()? })
    }

    /// `links` are all those of the same columns.
    fn obstacle(&self, links: &[Link], unlinked: &[UnlinkedColumn], model: &AppModel) -> Result<Option<Obstacle>> {
        let (link, schema) = (self.link, &model.schema);
        let parent = schema.short_name(&link.parent);
        let points_elsewhere = link.condition.is_some()
            || links.iter().any(|other| other.condition_unknown || other.parent != link.parent)
            || unlinked.iter().any(|found| found.table == link.child && link.columns.contains(&found.column));
        if points_elsewhere {
            return Ok(Some(("it points into more than one table".to_owned(), None)));
        }
        if let Some(table) = [self.child, self.parent].into_iter().find(|table| !table.transactional) {
            let (name, engine) = (schema.short_name(&table.name), table.storage_engine.as_deref().unwrap_or_default());
            let hint = "write and run `cake migrate new use_innodb --innodb` first";
            return Ok(Some((format!("{name} is {engine}"), Some(hint.to_owned()))));
        }
        let is_key = |key: Vec<&str>| {
            key.len() == self.pairs.len() && self.pairs.iter().all(|(_, like)| key.contains(&like.name.as_str()))
        };
        if !self.parent.unique_keys().any(is_key) {
            let why = format!("{parent}.{} has no unique index", link.parent_columns.join("+"));
            return Ok(Some((why, Some("add one first".to_owned()))));
        }
        if schema.tables.iter().any(|table| table.inherits.contains(&link.parent)) {
            return Ok(Some((format!("a key would not see the rows of the tables that inherit from {parent}"), None)));
        }
        let graph = model.graph()?;
        let fits = |(column, like): &&(&Column, &Column)| match (&column.kind, &like.kind) {
            _ if model.dialect.types_each_value() => true,
            // The type of a column that others point at cannot change alone.
            _ if needs_retyping(column, like, model) => {
                graph.children_of(&link.child).all(|other| !other.parent_columns.contains(&column.name))
            }
            (ColumnType::Integer { .. }, ColumnType::Integer { .. }) => true,
            (ColumnType::String { .. }, ColumnType::String { .. }) => column.collation == like.collation,
            (own, other) if own.is_text() && other.is_text() => !model.dialect.has_prefix_indexes(),
            _ => column.native == like.native,
        };
        Ok(self.pairs.iter().find(|pair| !fits(pair)).map(|(column, like)| {
            let [own, other] = [column, like].map(|end| {
                end.collation.iter().fold(end.native.clone(), |native, collation| format!("{native} {collation}"))
            });
            (format!("it is {own}, and {parent}.{} is {other}", like.name), Some("give both one type first".to_owned()))
        }))
    }

    fn blocking_rows(&self, db: &mut Db) -> Result<Option<Obstacle>> {
        let (columns, parent_columns) = (self.link.columns.clone(), self.link.parent_columns.clone());
        let key = ForeignKey { columns, parent: self.parent.name.clone(), parent_columns, ..ForeignKey::default() };
        let (mut zeros, mut orphans, mut values) = (0, 0, Vec::new());
        db.each(&db.dialect().orphans(self.child, &key), |mut row| {
            let rows = row.pop().and_then(|count| count.as_i64()).unwrap_or(0);
            let value: Vec<String> = row.iter().map(Value::to_string).collect();
            if value.iter().any(|part| is_blank(part)) {
                zeros += rows;
            } else {
                orphans += rows;
                values.extend((values.len() < VALUES_SHOWN).then(|| value.join("+")));
            }
            Ok(())
        })?;
        let rows = |count: i64| format!("{count} {}", if count == 1 { "row holds" } else { "rows hold" });
        let is_nullable = self.pairs.iter().all(|(column, _)| column.nullable);
        let found = [
            (orphans > 0).then(|| {
                let why =
                    format!("{} an id that {} lacks, such as {}", rows(orphans), self.parent.name, values.join(", "));
                (why, "fix the orphans, which `cake check orphans` lists")
            }),
            (zeros > 0).then(|| {
                let hint = match is_nullable {
                    true => "write NULL for no parent, in the rows and in the app",
                    false => "allow NULL in the column, and write it for no parent, in the rows and in the app",
                };
                (format!("{} 0 or '' for no parent", rows(zeros)), hint)
            }),
        ];
        let (whys, hints): (Vec<String>, Vec<&str>) = found.into_iter().flatten().unzip();
        Ok((!whys.is_empty()).then(|| (whys.join(", and "), Some(hints.join("; ")))))
    }

    /// What the app does on a delete. Prune rules are not consulted: each says only what that rule does.
    fn on_delete(&self) -> Option<&'static str> {
        match policy::implied(self.link)? {
            Decision::Delete => Some("cascade"),
            Decision::Nullify if self.pairs.iter().all(|(column, _)| column.nullable) => Some("set_null"),
            _ => None,
        }
    }
}
