//! Tells what a link or a reference leads to.

use std::collections::HashSet;

use crate::schema::Value;
use crate::slugs::redirects::{Addresses, Holder};
use crate::slugs::url::unescape;

pub enum Verdict {
    Live,
    /// The row's path today.
    Moved(String),
    Gone,
}

pub struct LinkResolver<'a> {
    tables: Vec<Addresses<'a>>,
    live: HashSet<String>,
    /// What an absolute link to this site starts with.
    pub origins: Vec<String>,
}

impl<'a> LinkResolver<'a> {
    pub fn new(tables: Vec<Addresses<'a>>, hosts: &[String]) -> Self {
        let own = tables.iter().filter_map(|table| Some(table.template.origin.split_once("//")?.1));
        let hosts = hosts.iter().map(|host| host.rsplit("//").next().unwrap_or(host).trim_end_matches('/')).chain(own);
        let origins =
            hosts.flat_map(|host| ["https://", "http://", "//"].map(|scheme| format!("{scheme}{host}"))).collect();
        Self { live: tables.iter().flat_map(Addresses::live).collect(), tables, origins }
    }

    /// What the change record and the rows say of a link, if they know it.
    pub fn recognise(&self, link: &str) -> Option<Verdict> {
        [unescape(link), link.to_owned()].iter().find_map(|path| {
            if self.live.contains(path) {
                return Some(Verdict::Live);
            }
            let holders = self.tables.iter().filter_map(|table| Some((table, *table.former.get(path)?)));
            holders
                .min_by_key(|(_, holder)| std::cmp::Reverse(holder.time))
                .map(|(table, holder)| verdict(table, holder))
        })
    }

    /// Whether an unknown link holds an id that no row has, or has a path where only slugs appear. A link with an
    /// existing row's id is left alone: `/posts/12/edit` may be another page, and not an old form of `/posts/12/oak`.
    pub fn is_gone(&self, link: &str) -> bool {
        let path = unescape(link);
        self.tables.iter().any(|table| {
            let (target, template) = (&table.entry.target, table.template);
            let Some(values) = template.split(&path, target.columns.get(1)) else { return false };
            let value_of =
                |column| template.columns.iter().position(|own| own == column).map(|at| Value::from(values[at]));
            match target.key.iter().map(value_of).collect::<Option<Vec<Value>>>() {
                Some(key) => table.keys.find(&key).is_none(),
                None => template.has_prefix() && !values.iter().any(|value| table.entry.form.is_reserved(value)),
            }
        })
    }

    /// The URL that `[model:id]` stands for: `None` for an unknown model, and `Some(None)` for a missing row.
    pub fn resolve(&self, model: &str, id: &str) -> Option<Option<String>> {
        let plain = |name: &str| name.replace('_', "").to_lowercase();
        let table = self.tables.iter().find(|table| {
            [&table.entry.model, &table.entry.name].into_iter().any(|name| plain(name) == plain(model))
        })?;
        Some(table.keys.find(&[id.into()]).and_then(|row| table.path(row)).map(|path| table.template.url(&path)))
    }
}

fn verdict(table: &Addresses, holder: Holder) -> Verdict {
    table.path_of(holder).map_or(Verdict::Gone, Verdict::Moved)
}
