//! Routes from the database: one for each row of a slug table or a tree of pages.

use std::collections::{HashMap, HashSet};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::inflect::{Inflector, camelize, underscore};
use crate::config::{Config, RouteSource};
use crate::db::Db;
use crate::model::{AppModel, PathTree};
use crate::route_table::params::{self, Params};
use crate::route_table::template::{self, Template};
use crate::route_table::{self, Route, Rules, Table, Unresolved, pattern};
use crate::schema::{self, Column};

/// An entry under `routes: tables:`, with its target parsed.
pub struct RowSource<'a> {
    entry: &'a RouteSource,
    target: Option<Params>,
}

/// A row's values by the position of their column among those that were read.
type Row = Vec<Option<String>>;

pub fn sources(config: &Config) -> Result<Vec<RowSource<'_>>> {
    let target = |entry: &RouteSource| entry.target.as_ref().map(route_table::file::target).transpose();
    config.sections.routes.get()?.iter().map(|entry| Ok(RowSource { entry, target: target(entry)? })).collect()
}

/// Adds the rows' routes before the first route that matches every path, unless the route table has them already.
pub fn add(table: &mut Table, sources: &[RowSource], db: &mut Db, app: &AppModel) -> Result<()> {
    let (schema, inflector) = (&app.schema, &app.config.inflector(None)?);
    let identity = |route: &Route| (route.template.clone(), route.patterns.values().cloned().collect::<Vec<_>>());
    let exported: HashSet<_> = table
        .routes
        .iter()
        .filter(|route| route.methods.is_empty())
        .map(|route| (identity(route), route.defaults.clone()))
        .collect();
    let (mut first, mut others) = (Vec::new(), Vec::new());
    for source in sources {
        let stored =
            schema.find(&source.entry.table.value).map_err(|error| error.at(source.entry.table.place.clone()))?;
        let mut routes =
            source.routes(stored, db, inflector, table).map_err(|error| error.at(source.entry.place.clone()))?;
        routes.retain(|route| !exported.contains(&(identity(route), route.defaults.clone())));
        if source.entry.first { &mut first } else { &mut others }.extend(routes);
    }
    let takes_any_start = |route: &Route| ["/{", "/:", "/*"].iter().any(|start| route.template.starts_with(start));
    let at =
        table.routes.iter().position(|route| route.built_in || takes_any_start(route)).unwrap_or(table.routes.len());
    table.routes.splice(at..at, others);
    table.routes.splice(..0, first);
    Ok(())
}

impl RowSource<'_> {
    fn routes(
        &self,
        stored: &schema::Table,
        db: &mut Db,
        inflector: &Inflector,
        table: &mut Table,
    ) -> Result<Vec<Route>> {
        let is_slug_table =
            self.target.is_none() && ["model", "model_id"].iter().all(|name| stored.column(name).is_some());
        let usual = if is_slug_table && stored.column("slug").is_none() { "name" } else { "slug" };
        let slug = self.entry.column.as_ref().map_or(usual, |name| &name.value);
        let tree = self.entry.tree.as_ref().map(PathTree::from);
        let key = stored.row_key().and_then(|key| Some(key.first()?.name.as_str())).unwrap_or("id");
        let url = self.entry.url.as_ref().map_or(if tree.is_some() { "/{path}" } else { "/{slug}" }, |url| &url.value);
        if !url.starts_with('/') {
            return Err(Diagnostic::input(format!("the url {url} does not start with `/`")));
        }
        let url = Template::parse(url, Rules::Plain);
        let pass = self.entry.pass.as_ref().map(|names| names.iter().map(|name| name.value.clone()).collect());
        let pass = pass.unwrap_or_else(|| vec![if is_slug_table { "model_id" } else { key }.to_owned()]);
        let walked = tree.filter(|tree| stored.column(tree.path).is_none());

        let mut names: Vec<&str> = url.keys().into_iter().chain(pass.iter().map(String::as_str)).collect();
        names.extend(["model", "route"].into_iter().filter(|name| is_slug_table && stored.column(name).is_some()));
        names.extend(walked.iter().flat_map(|tree| ["path", key, tree.parent]));
        let columns = names.iter().map(|name| match (*name, tree) {
            ("path", Some(tree)) if walked.is_none() => stored.find_column(tree.path),
            ("path", Some(_)) | ("slug", _) => stored.find_column(slug),
            ("id", _) if stored.column("id").is_none() => stored.find_column(key),
            (name, _) => stored.find_column(name),
        });
        let (mut rows, wanted) = self.fetch(stored, &columns.collect::<Result<Vec<_>>>()?, db)?;
        let position = |name: &str| names.iter().position(|known| *known == name);
        if let (Some(_), Some(path)) = (walked, position("path")) {
            join_paths(&mut rows, [names.len() - 2, names.len() - 1, path]);
        }

        let usual = Params::from_iter([
            ("controller".to_owned(), camelize(&self.entry.table.value).into()),
            ("action".to_owned(), "view".into()),
        ]);
        let (mut routes, mut skipped) = (Vec::with_capacity(rows.len()), 0);
        for (row, _) in rows.iter().zip(wanted).filter(|(_, wanted)| *wanted) {
            let value = |name: &str| row[position(name)?].as_deref().filter(|value| !value.is_empty());
            let arguments = || pass.iter().map(|name| value(name).map(Into::into)).collect::<Option<Vec<_>>>();
            let defaults = match value("route").filter(|_| is_slug_table) {
                Some(route) => stored_target(route),
                None => arguments().and_then(|arguments| {
                    let mut defaults = self.target.clone().unwrap_or_else(|| usual.clone());
                    if is_slug_table {
                        defaults.insert("controller".to_owned(), camelize(&inflector.tableize(value("model")?)).into());
                    }
                    params::append(&mut defaults, arguments);
                    Some(defaults)
                }),
            };
            match defaults.filter(|_| url.keys().into_iter().all(|name| value(name).is_some())) {
                Some(defaults) => {
                    routes.push(self.route(&url, |name| value(name).unwrap_or_default(), defaults, table.rules))
                }
                None => skipped += 1,
            }
        }
        if skipped > 0 {
            let reason = format!("rows of {} with an empty slug, path or target have no route: {skipped}", stored.name);
            table.unresolved.push(Unresolved { place: self.entry.place.clone(), reason });
        }
        Ok(routes)
    }

    /// Every row, since a path may lead through one that `where` leaves out, and whether it is wanted.
    fn fetch(&self, stored: &schema::Table, columns: &[&Column], db: &mut Db) -> Result<(Vec<Row>, Vec<bool>)> {
        let query = db
            .sql("SELECT CASE WHEN ")
            .parenthesized(self.entry.condition.as_ref().map_or("1 = 1", |condition| &condition.value))
            .push(" THEN 1 ELSE 0 END");
        let query = columns.iter().fold(query, |query, column| query.push(", ").read(&stored.name, column));
        let order = stored.row_key().unwrap_or_else(|| columns.to_vec());
        let query = query.push(" FROM ").name(&stored.name).push(" ORDER BY ");
        let query = query.join(", ", order, |query, column| query.column(&stored.name, &column.name));
        let (mut rows, mut wanted) = (Vec::new(), Vec::new());
        db.each(&query, |row| {
            wanted.push(row[0].as_i64() == Some(1));
            let text = |value: &schema::Value| {
                (!value.is_null()).then(|| value.as_str().map_or_else(|| value.to_string(), str::to_owned))
            };
            rows.push(row[1..].iter().map(text).collect());
            Ok(())
        })?;
        Ok((rows, wanted))
    }

    fn route<'v>(&self, url: &Template, value: impl Fn(&str) -> &'v str, mut defaults: Params, rules: Rules) -> Route {
        if rules.is_classic() {
            for key in ["controller", "plugin"] {
                params::filled(&defaults, key).map(|name| defaults.insert(key.to_owned(), underscore(&name).into()));
            }
        }
        let spell = |key: &str| template::placeholder(key, rules);
        let filled = |open: &dyn Fn(&str) -> String| {
            let path = url.fill(|text| with_open_segments(text, open), |name| value(name).to_owned());
            format!("/{}", path.trim_matches('/'))
        };
        let path = filled(&str::to_owned);
        let mut route = Route { defaults, place: Some(self.entry.place.clone()), ..Route::default() };
        // No template can escape the characters that start placeholders, but a pattern can spell any text.
        let is_fixed = if rules.before(1, 3) {
            template::is_plain_text(&path)
        } else {
            !path.contains('*') && template::keys(&path, rules).is_empty()
        };
        if is_fixed && !path.contains("//") {
            route.template = if self.entry.url.is_some() { filled(&spell) } else { path };
        } else {
            route.template = url.fill(|text| with_open_segments(text, &spell), spell);
            route.patterns =
                url.keys().into_iter().map(|name| (name.to_owned(), pattern::quote(value(name), false))).collect();
        }
        route.template += url.tail.text();
        route.add_implied_defaults(rules);
        route
    }
}

/// Respells each segment such as `:page`, which the visitor fills in and not the row.
fn with_open_segments(text: &str, spell: &dyn Fn(&str) -> String) -> String {
    let mut pieces = text.split("/:");
    let mut respelled = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let (name, rest) = piece.split_at(piece.find('/').unwrap_or(piece.len()));
        let is_name = name.starts_with(|letter: char| letter.is_ascii_alphabetic()) && template::is_plain_text(name);
        respelled += &if is_name { format!("/{}{rest}", spell(name)) } else { format!("/:{piece}") };
    }
    respelled
}

/// Reads the `route` column of a slug table: CakePHP's URL array as JSON, `Posts::view/3`, or `/posts/view/3`.
fn stored_target(route: &str) -> Option<Params> {
    if let Ok(mut target) = serde_json::from_str::<Params>(route) {
        let passed = target.shift_remove("pass").as_ref().and_then(params::keyed).unwrap_or_default();
        target.extend(params::keyed(&target.get("named").cloned().into()).unwrap_or_default());
        target.shift_remove("named");
        params::append(&mut target, passed.into_values());
        return Some(target);
    }
    params::parse_target(route).or_else(|| {
        let mut segments = route.split('/').filter(|segment| !segment.is_empty());
        let controller = camelize(&segments.next()?.replace('-', "_"));
        let mut target = params::parse_target(&format!("{controller}::{}", segments.next().unwrap_or("index")))?;
        params::append(&mut target, segments.map(Into::into));
        Some(target)
    })
}

/// Turns each row's slug into its path. A row in a cycle, or below a missing row or slug, has none.
fn join_paths(rows: &mut [Row], [key, parent, path]: [usize; 3]) {
    let mut children: HashMap<Option<&str>, Vec<usize>> = HashMap::new();
    for (at, row) in rows.iter().enumerate() {
        children.entry(row[parent].as_deref().filter(|parent| !matches!(*parent, "" | "0"))).or_default().push(at);
    }
    let mut paths: Vec<Option<String>> = vec![None; rows.len()];
    let mut open: Vec<(usize, String)> =
        children.remove(&None).unwrap_or_default().into_iter().map(|at| (at, String::new())).collect();
    while let Some((at, above)) = open.pop() {
        let Some(slug) = rows[at][path].as_deref().filter(|slug| !slug.is_empty()) else { continue };
        let below = children.remove(&rows[at][key].as_deref()).unwrap_or_default();
        open.extend(below.into_iter().map(|child| (child, format!("{above}{slug}/"))));
        paths[at] = Some(above + slug);
    }
    rows.iter_mut().zip(paths).for_each(|(row, joined)| row[path] = joined);
}
