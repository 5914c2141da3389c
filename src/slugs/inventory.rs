//! Every row of a table, reduced to what deciding its slug needs.

use std::borrow::Cow;
use std::collections::HashMap;

use super::Finding;
use super::collation::Collation;
use super::encoding::{Encoding, as_latin1};
use super::entry::{Entry, Source};
use super::form::Stem;
use super::hash::Digest;
use super::record::creation_mark;
use super::shared_urls::TakenUrls;
use super::sources::{Records, Title};
use super::store::{self, Cell, Keys, Store};
use crate::base::diagnostic::Result;
use crate::base::slugify::{Rule, Style};
use crate::db::Db;
use crate::schema::Value;
use crate::sql::{Dialect, Sql};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// Nothing of the row changes, and no other row gets its slug.
    Never,
    /// The command line leaves it out. Its path still follows its parent's.
    Unchosen,
    Chosen,
}

pub struct Item {
    pub slug: Cell,
    stem: Cell,
    stem_as_bytes: bool,
    pub scope: Digest,
    /// A hash of the values that the slug was made from, to detect a later edit.
    pub inputs: Digest,
    pub reach: Reach,
    /// A partial unique index leaves it out, so a slug that it shares is not a duplicate.
    pub may_share: bool,
}

pub struct Inventory<'a> {
    pub entry: &'a Entry,
    pub dialect: Dialect,
    pub keys: Keys,
    /// In the order of the key.
    pub items: Vec<Item>,
    /// In a tree, each row's parent and path.
    pub branches: Vec<(Value, Cell)>,
    /// A checksum of each row's creation time, if the table has that column.
    pub created: Vec<Option<u32>>,
    pub taken_urls: TakenUrls,
    pub store: Store,
    pub collation: Collation,
    /// Rows of a slug table that have no record.
    pub orphans: Vec<Finding>,
}

/// 0, 1 or 2, for the variants of [`Reach`].
pub fn reach_of_row(db: &Db, entry: &Entry, filter: Option<&str>) -> Sql {
    let unless = |sql: Sql, condition: Option<&str>, reach: &str| match condition {
        Some(condition) => {
            sql.push(" WHEN CASE WHEN ").parenthesized(condition).push(" THEN 0 ELSE 1 END = 1 THEN ").push(reach)
        }
        None => sql,
    };
    let condition = entry.condition.as_ref().map(|condition| condition.value.as_str());
    match (condition, filter) {
        (None, None) => db.sql("2"),
        _ => unless(unless(db.sql("CASE"), condition, "0"), filter, "1").push(" ELSE 2 END"),
    }
}

/// 1 for a row that the partial unique indexes leave out.
fn may_share(db: &Db, entry: &Entry) -> Sql {
    let indexed =
        db.sql("CASE WHEN ").join(" OR ", &entry.indexed_where, |sql, condition| sql.parenthesized(condition));
    indexed.push(" THEN 0 ELSE 1 END")
}

impl<'a> Inventory<'a> {
    /// `on_row` is given the count of rows so far.
    pub fn read(
        db: &mut Db,
        entry: &'a Entry,
        filter: Option<&str>,
        on_row: &dyn Fn(u64) -> Result<()>,
    ) -> Result<Self> {
        let (target, inputs) = (&entry.target, entry.inputs());
        let slug = &target.columns[0];
        let models = match &entry.source {
            Source::Models(models) => Some(models.load(db, &target.table)?),
            Source::Columns(_) => None,
        };
        let encodings: Vec<Encoding> =
            entry.source_columns().iter().map(|column| Encoding::of(db.dialect(), column)).collect();
        let (scopes, collation) = (target.scopes(db)?, Collation::of(db, &target.table, slug)?);
        let mut values = target.selection(db, target.columns.iter().chain(&inputs).chain(&entry.created));
        let is_partial = !entry.indexed_where.is_empty();
        let is_filtered = entry.condition.is_some() || filter.is_some();
        values.extend((is_filtered || is_partial).then(|| reach_of_row(db, entry, filter)));
        values.extend(is_partial.then(|| may_share(db, entry)));
        let parent_in_scope = target.scope.iter().position(|column| Some(column) == entry.parent.as_ref());

        let (keys, store) = (Keys::default(), Store::default());
        let mut all = Self {
            entry,
            dialect: db.dialect(),
            keys,
            items: Vec::new(),
            branches: Vec::new(),
            created: Vec::new(),
            taken_urls: TakenUrls::default(),
            store,
            collation,
            orphans: Vec::new(),
        };
        target.scan(db, &values, |row| {
            let (key, rest) = row.split_at(target.key.len());
            let (written, rest) = rest.split_at(target.columns.len());
            let (inputs, rest) = rest.split_at(inputs.len());
            let (created, verdicts) = rest.split_at(usize::from(entry.created.is_some()));
            all.created.extend(created.iter().map(creation_mark));
            let (source, rest) = inputs.split_at(encodings.len());
            let (parent, scope) = rest.split_at(usize::from(entry.parent.is_some()));
            let mut scope = Cow::Borrowed(scope);
            if let Some(at) = parent_in_scope.filter(|at| super::tree::is_root(&scope[*at])) {
                scope.to_mut()[at] = Value::Null;
            }
            let may_share = verdicts.get(1).and_then(Value::as_i64) == Some(1);
            let mut reach = match verdicts.first().and_then(Value::as_i64) {
                Some(0) => Reach::Never,
                Some(1) => Reach::Unchosen,
                _ => Reach::Chosen,
            };
            let stem = match (&models, reach) {
                (_, Reach::Never) => None,
                (None, _) => Some(all.add_stem(&Title::of(&encodings, source), &entry.model, key)?),
                (Some(models), _) => all.add_stem_of_record(models, key, &written[0], source)?,
            };
            if stem.is_none() {
                reach = Reach::Never;
            }
            let (stem, stem_as_bytes) = stem.unwrap_or((Cell::NULL, false));
            let (slug, scope, inputs) = (all.store.add(&written[0])?, scopes.digest(&scope), Digest::of(inputs));
            all.items.push(Item { slug, stem, stem_as_bytes, scope, inputs, reach, may_share });
            if let ([parent], [_, path]) = (parent, written) {
                all.branches.push((parent.clone(), all.store.add(path)?));
            }
            all.keys.push(key);
            on_row(all.items.len() as u64)
        })?;
        let any_byte = (entry.encoding == Encoding::Latin1).then(|| as_latin1(&(0x80..=0xFF).collect::<Vec<u8>>()));
        all.collation.weigh(db, slug, all.store.characters().chain(any_byte.unwrap_or_default().chars()))?;
        Ok(all)
    }

    fn add_stem(&mut self, title: &Title, model: &str, id: &[Value]) -> Result<(Cell, bool)> {
        let Entry { rule, form, encoding, .. } = self.entry;
        let as_bytes = title.was_hidden && *encoding == Encoding::Latin1;
        let slug_of = |text: &str| match rule.slug(text) {
            slug if as_bytes || encoding.holds(&slug) => slug,
            _ => Rule { style: Style::Ascii, ..*rule }.slug(text),
        };
        let mut slug = slug_of(&title.text);
        if slug.is_empty() {
            slug = slug_of(&format!("{model} {}", store::shown(id)));
        }
        Ok((self.store.add_text(form.cut(Stem { text: &slug, as_bytes }, 0).text)?, as_bytes))
    }

    fn add_stem_of_record(
        &mut self,
        models: &HashMap<String, Records>,
        key: &[Value],
        slug: &Value,
        source: &[Value],
    ) -> Result<Option<(Cell, bool)>> {
        // A row that names no record is a route that someone wrote by hand.
        let Some(model) = source[0].as_str().filter(|model| !model.is_empty() && !source[1].is_null()) else {
            return Ok(None);
        };
        let id = source[1].to_string();
        let (kind, message) = match models.get(model).map(|records| (records, records.titles.get(&id))) {
            Some((records, Some(title))) => return self.add_stem(title, &records.word, &source[1..]).map(Some),
            Some((_, None)) => ("gone", format!("its record, {model} {id}, is gone")),
            None => ("unknown_model", format!("no table with a title is known for `{model}`; name it under `models:`")),
        };
        let slug = self.entry.encoding.read(slug).map(Cow::into_owned);
        self.orphans.push(Finding { kind, table: self.entry.table.clone(), id: store::shown(key), slug, message });
        Ok(None)
    }

    /// As stored. Empty if there is none.
    pub fn slug(&self, row: usize) -> &str {
        self.store.text(self.items[row].slug)
    }

    pub fn stem(&self, row: usize) -> Stem<'_> {
        Stem { text: self.store.text(self.items[row].stem), as_bytes: self.items[row].stem_as_bytes }
    }

    /// What two rows may not share, if this row had this slug.
    pub fn digest(&self, row: usize, slug: &str) -> Digest {
        self.collation.digest(slug).within(self.items[row].scope)
    }

    pub fn finding(&self, row: usize, kind: &'static str, message: String) -> Finding {
        let slug = self.entry.encoding.read(&self.store.value(self.items[row].slug)).map(Cow::into_owned);
        Finding { kind, table: self.entry.table.clone(), id: self.keys.shown(row), slug, message }
    }
}
