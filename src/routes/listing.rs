//! Routes as people and scripts read them: rows of text, and JSON.

use serde_json::{Value, json};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::route_table::params::{self, Params};
use crate::route_table::{Route, Table, UUID, template};

pub const HEADER: [&str; 7] = ["#", "Methods", "Path", "Name", "Target", "Notes", "Source"];

/// Which routes to show.
#[derive(Default)]
pub struct Filter {
    pub text: Option<String>,
    pub method: Option<String>,
    pub controller: Option<String>,
}

impl Filter {
    fn admits(&self, route: &Route, table: &Table) -> bool {
        let holds = |text: &String| {
            let fields = [route.template.clone(), route.name.clone().unwrap_or_default(), target(route, table)];
            fields.iter().any(|field| field.to_lowercase().contains(&text.to_lowercase()))
        };
        let bare = |name: &str| name.to_lowercase().replace(['_', '-'], "").trim_end_matches("controller").to_owned();
        let controller = || params::filled(&route.defaults, "controller").as_deref().map(bare);
        self.text.as_ref().is_none_or(holds)
            && self.method.as_ref().is_none_or(|method| route.allows(&method.to_uppercase(), table.rules))
            && self.controller.as_ref().is_none_or(|name| Some(bare(name)) == controller())
    }
}

/// Some routes of a table, in the order in which they are tried.
pub struct Listing<'a> {
    pub table: &'a Table,
    pub indexes: Vec<usize>,
    /// Where fallbacks were expanded, the index that each route had before.
    origins: &'a [usize],
}

impl<'a> Listing<'a> {
    pub fn new(table: &'a Table, filter: &Filter) -> Self {
        let indexes = table.order().into_iter().filter(|index| filter.admits(&table.routes[*index], table));
        Self { table, indexes: indexes.collect(), origins: &[] }
    }

    /// Gives each route of an expanded table the index and the match order of its source route in `original`.
    pub fn expanded_from(mut self, original: &Table, origins: &'a [usize]) -> Self {
        let mut turns = vec![0; original.routes.len()];
        original.order().into_iter().enumerate().for_each(|(turn, index)| turns[index] = turn);
        self.indexes.sort_by_key(|index| (turns[origins[*index]], *index));
        Self { origins, ..self }
    }

    fn routes(&self) -> impl Iterator<Item = (usize, &'a Route)> {
        self.indexes.iter().map(|index| (*self.origins.get(*index).unwrap_or(index), &self.table.routes[*index]))
    }

    pub fn document(&self) -> Value {
        let routes = self.routes().map(|(index, route)| {
            let mut defaults = route.defaults.clone();
            defaults.retain(|_, value| !value.is_null());
            json!({
                "index": index,
                "template": route.template,
                "name": route.name,
                "methods": route.methods,
                "host": route.host,
                "defaults": defaults,
                "patterns": route.patterns,
                "notes": notes(route),
                "source": route.source(),
                "certain": route.doubt.is_none(),
            })
        });
        let gaps =
            self.table.unresolved.iter().map(|gap| json!({"source": gap.place.to_string(), "reason": gap.reason}));
        json!({"routes": routes.collect::<Value>(), "unresolved": gaps.collect::<Value>()})
    }

    /// A table of just these routes, in the order of connection.
    pub fn to_table(&self) -> Table {
        let mut indexes = self.indexes.clone();
        indexes.sort_unstable();
        let routes = indexes.into_iter().map(|index| self.table.routes[index].clone());
        Table { routes: routes.collect(), ..self.table.settings() }
    }

    /// The cells under [`HEADER`].
    pub fn rows(&self) -> impl Iterator<Item = [String; 7]> {
        self.routes().map(|(index, route)| {
            let keys = template::keys(&route.template, self.table.rules);
            let patterns = route.patterns.iter().filter(|(key, _)| keys.contains(&key.as_str()));
            let patterns = patterns.map(|(key, pattern)| format!("{key} ~ {}", pattern.replace(UUID, "UUID")));
            [
                index.to_string(),
                if route.methods.is_empty() { "ANY".to_owned() } else { route.methods.join(",") },
                [route.host.as_deref().unwrap_or_default(), &route.template].concat(),
                route.name.clone().unwrap_or_default(),
                target(route, self.table),
                patterns.chain(notes(route)).collect::<Vec<_>>().join("; "),
                route.source(),
            ]
        })
    }

    pub fn csv(&self) -> Result<String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let header = ["index", "methods", "path", "name", "target", "notes", "source"].map(str::to_owned);
        // A spreadsheet would run a cell that starts like a formula.
        let inert =
            |cell: String| if cell.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{cell}") } else { cell };
        let written =
            std::iter::once(header).chain(self.rows()).try_for_each(|row| writer.write_record(row.map(inert)));
        let bytes = written
            .ok()
            .and_then(|()| writer.into_inner().ok())
            .ok_or_else(|| Diagnostic::failed("cannot write CSV"))?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    pub fn markdown(&self) -> String {
        let code = |cell: String| match cell.replace(char::is_control, " ").replace('|', "\\|") {
            cell if cell.is_empty() => cell,
            cell if cell.contains('`') => format!("{0} {cell} {0}", "`".repeat(cell.matches('`').count() + 1)),
            cell => format!("`{cell}`"),
        };
        let head = [HEADER.map(str::to_owned), HEADER.map(|_| "---".to_owned())];
        head.into_iter()
            .chain(self.rows().map(|row| row.map(code)))
            .map(|row| format!("| {} |\n", row.join(" | ")))
            .collect()
    }
}

/// Where a route leads, as `Plugin.Prefix/Posts::view(argument) key=value`.
pub fn target(route: &Route, table: &Table) -> String {
    let keys = template::keys(&route.template, table.rules);
    let mut shown = route.defaults.clone();
    for key in ["plugin", "prefix", "controller", "action"].into_iter().filter(|key| keys.contains(key)) {
        shown.insert(key.to_owned(), format!("{{{key}}}").into());
    }
    shown.retain(|key, _| !table.prefixes.contains(key));
    match &route.redirect {
        Some(redirect) => {
            format!("{} to {}", redirect.status, redirect.url.clone().unwrap_or_else(|| describe(&shown)))
        }
        None => describe(&shown),
    }
}

pub fn describe(values: &Params) -> String {
    const NAMES: [(&str, &str); 4] = [("plugin", "."), ("prefix", "/"), ("controller", "::"), ("action", "")];
    let mut text: String = NAMES.iter().filter_map(|(key, mark)| Some(params::filled(values, key)? + mark)).collect();
    let others = values.iter().filter(|(key, value)| !value.is_null() && NAMES.iter().all(|(name, _)| name != key));
    let (passed, others): (Vec<_>, Vec<_>) = others.partition(|(key, _)| params::is_position(key));
    if !passed.is_empty() {
        text += &format!("({})", passed.iter().map(|(_, value)| params::text(value)).collect::<Vec<_>>().join(", "));
    }
    text.extend(
        others
            .iter()
            .map(|(key, value)| format!(" {key}={}", value.as_str().map_or_else(|| value.to_string(), str::to_owned))),
    );
    text.trim_start().to_owned()
}

fn notes(route: &Route) -> Vec<String> {
    let lists = [
        ("pass", &route.pass),
        ("persist", &route.persist),
        ("extensions", &route.extensions),
        ("middleware", &route.middleware),
    ];
    let lists = lists
        .into_iter()
        .filter(|(_, items)| !items.is_empty())
        .map(|(label, items)| format!("{label} {}", items.join(",")));
    let class = (route.class != crate::route_table::Class::Plain).then(|| route.class.names().0.to_owned());
    lists.chain(class).chain(route.doubt.iter().map(|doubt| format!("not certain: {doubt}"))).collect()
}
