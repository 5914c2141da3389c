//! A list page: its rows by the query string, its heading and pager, and the way back to it.

use serde_json::{Value, json};

use super::filters::{self, Filter};
use super::select::PAGE_SIZE;
use super::{Access, Column, Context, Result, Select, Table};

/// A page counts no more rows than this beyond its own, since a count reads every one.
const COUNTED_AHEAD: u64 = 10_000;
/// In the links from a list to its rows, it holds the list's query string.
const PLACE: &str = "_list";

pub struct List<'a> {
    cx: &'a Context,
    table: &'static Table,
    filters: Vec<Filter>,
    /// Narrowed and sorted, on all pages.
    pub rows: Select,
    pub page: u64,
    pub pages: u64,
    pub total: u64,
    /// There are more rows than `total`.
    has_more: bool,
}

pub fn url(path: &str, pairs: &[(&str, &str)]) -> String {
    match form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish() {
        query if query.is_empty() => path.to_owned(),
        query => format!("{path}?{query}"),
    }
}

/// A URL below the table's path, with the visitor's place in its list.
pub fn keeping_place(cx: &Context, table: &Table, path: &str) -> String {
    let place = match cx.uri.path().strip_prefix(table.path) {
        Some("") => cx.uri.query(),
        Some(rest) if rest.starts_with('/') => cx.query.one(PLACE),
        _ => None,
    };
    url(path, place.filter(|place| !place.is_empty()).map(|place| (PLACE, place)).as_slice())
}

/// The list, as the visitor left it.
pub fn way_back(cx: &Context, table: &Table) -> String {
    let pairs: Vec<_> = form_urlencoded::parse(cx.query.one(PLACE).unwrap_or_default().as_bytes()).collect();
    url(table.path, &pairs.iter().map(|(name, value)| (name.as_ref(), value.as_ref())).collect::<Vec<_>>())
}

/// The column that the query string sorts by, and whether it descends.
fn sorting(cx: &Context, table: &Table) -> Option<(&'static Column, bool)> {
    let column = table.column(cx.query.one("sort")?).ok().filter(|column| column.is_sortable())?;
    Some((column, cx.query.one("direction") == Some("desc")))
}

/// Sorts as people expect: text whatever its case and accents, and on a page, a parent by its name.
fn sorted(cx: &Context, rows: Select, column: &Column, descending: bool) -> Select {
    let has_name = |table: &Table| table.column(table.display).is_ok_and(|column| column.data_type.is_text());
    let link = rows.table.parent_by(column.name).filter(|link| has_name(link.table) && !cx.wants_json());
    match link.map(|link| (link, cx.nameable(link.table))).filter(|(_, parents)| !parents.is_none()) {
        Some((link, parents)) => rows.order_by_parent(link, &parents, descending),
        None if column.data_type.is_text() => rows.order_by_folded(column.name, descending),
        None => rows,
    }
    .order_by(column.name, descending)
}

impl<'a> List<'a> {
    pub async fn new(cx: &'a Context, table: &'static Table) -> Result<Self> {
        let filters = filters::all(cx, table);
        let all = cx.visible(Select::new(table)).without_blobs().search(cx.query.one("q").unwrap_or_default());
        let mut rows = filters.iter().try_fold(all, |rows, filter| filter.apply(cx, rows))?;
        if let Some((column, descending)) = sorting(cx, table) {
            rows = sorted(cx, rows, column, descending);
        }
        let asked = cx.query.one("page").and_then(|page| page.parse().ok()).unwrap_or(1_u64).max(1);
        let most = (asked - 1).saturating_mul(PAGE_SIZE).saturating_add(COUNTED_AHEAD);
        let (total, has_more) = if cx.wants_json() {
            (rows.count(cx.db()).await?, false)
        } else {
            let counted = rows.count_up_to(cx.db(), most.saturating_add(1)).await?;
            (counted.min(most), counted > most)
        };
        let pages = total.div_ceil(PAGE_SIZE).max(1);
        let page = if cx.wants_json() { asked } else { asked.min(pages) };
        Ok(Self { cx, table, filters, rows, page, pages, total, has_more })
    }

    /// The search, filters and order that are in use, less those that are `dropped`.
    fn pairs(&self, dropped: &[&str]) -> Vec<(&str, &str)> {
        let filters = self.filters.iter().filter_map(|filter| Some((filter.name.as_str(), filter.value.as_deref()?)));
        let own = ["q", "sort", "direction"].into_iter().filter_map(|name| Some((name, self.cx.query.one(name)?)));
        filters.chain(own).filter(|(name, value)| !dropped.contains(name) && !value.is_empty()).collect()
    }

    fn link(&self, dropped: &[&str], added: &[(&str, &str)]) -> String {
        url(self.table.path, &[self.pairs(dropped).as_slice(), added].concat())
    }

    /// The list with one more filter.
    pub fn narrowed_to(&self, name: &str, value: &str) -> String {
        self.link(&[name], &[(name, value)])
    }

    /// The heading, search box, filters, column heads and pager.
    pub async fn present(&self) -> Result<Value> {
        let Self { cx, table, page, pages, .. } = *self;
        let (mut controls, mut controlled, mut active) = (Vec::new(), Vec::new(), Vec::new());
        for filter in &self.filters {
            let control = filter.control(cx, table).await?;
            if let Some(value) = &filter.value {
                let options = control.iter().filter_map(|control| control["options"].as_array());
                let chosen = options.flatten().find(|option| option["selected"] == true);
                let text = chosen.and_then(|option| option["label"].as_str()).unwrap_or(value);
                active.push(json!({"label": filter.label, "text": text, "url": self.link(&[&filter.name], &[])}));
            }
            if let Some(mut control) = control {
                control["id"] = format!("filter-{}", controls.len()).into();
                controls.push(control);
                controlled.push(filter.name.as_str());
            }
        }
        let to_page = |number: u64| self.link(&[], &[("page", &number.to_string())]);
        let head = |column: &'static Column| {
            let descending =
                sorting(cx, table).filter(|(sorted, _)| sorted.name == column.name).map(|(_, descending)| descending);
            let order = [("sort", column.name), ("direction", if descending == Some(false) { "desc" } else { "asc" })];
            let head = json!({
                "label": column.label,
                "url": column.is_sortable().then(|| self.link(&["sort", "direction"], &order)),
                "sorted": descending.map(|descending| if descending { "descending" } else { "ascending" }),
            });
            (column.name, head)
        };
        let query = cx.query.one("q").unwrap_or_default();
        let can_add = !table.is_view && cx.may(Access::Add, table);
        Ok(json!({
            "label": table.plural_label,
            "noun": table.label.to_lowercase(),
            "url": table.path,
            "add_url": can_add.then(|| keeping_place(cx, table, &format!("{}/add", table.path))),
            "query": query,
            "filters": self.pairs(&["q"]),
            "controls": controls,
            "beside_controls": self.pairs(&controlled),
            "is_narrowed": !active.is_empty() || !query.is_empty(),
            "active": active,
            "columns": table.columns.iter().filter(|column| !column.hidden).map(head).collect::<Value>(),
            "page": page,
            "pages": pages,
            "total": self.total,
            "has_more": self.has_more,
            "previous": (page > 1).then(|| to_page(page - 1)),
            "next": (page < pages).then(|| to_page(page + 1)),
        }))
    }
}
