//! `cake routes generate`.

use cake_console::base::diagnostic::{Diagnostic, Result, did_you_mean};
use cake_console::route_table::{Dispatch, Matcher, Origin, Params, Request, Table, UrlTarget, params};
use serde_json::{Value, json};

use crate::args::Exit;
use crate::ui::Ui;

#[derive(clap::Args)]
#[group(id = "generated")]
pub struct Args {
    /// A parameter; also `Posts::view`, `_name:NAME`, `?KEY:VALUE` for the query, or a bare argument to pass
    #[arg(value_name = "KEY:VALUE", required_unless_present = "spec")]
    values: Vec<String>,
    /// The same as JSON, with the keys name, params, pass, named and query
    #[arg(long, value_name = "JSON", conflicts_with = "values")]
    spec: Option<String>,
    /// The page that the link is on: it gives the prefix, the plugin, and parameters that persist
    #[arg(long, value_name = "URL")]
    current: Option<String>,
}

pub fn run(args: &Args, table: &Table, ui: &Ui) -> Result<Exit> {
    let link = match &args.spec {
        Some(spec) => serde_json::from_str(spec).map_err(|error| {
            Diagnostic::input(format!("cannot read --spec: {error}"))
                .hint(r#"write it as {"params": {"controller": "Posts", "action": "view"}, "pass": ["1"]}"#)
        })?,
        None => link(&args.values),
    };
    let current = args.current.as_deref().map(|url| current(url, table)).transpose()?;
    let wants_whole = ["_full", "full_base"].iter().any(|key| link.params.get(*key) == Some(&Value::Bool(true)));
    if wants_whole && table.base_url.is_none() && !args.current.as_ref().is_some_and(|url| url.contains("://")) {
        let warning = Diagnostic::input("the app's `fullBaseUrl` is not known");
        ui.warn(&warning.hint("give it as --set App.fullBaseUrl=https://example.com"));
    }
    let url = table.generate(&link, &current.unwrap_or_default())?;
    ui.answer(&json!({"url": url}), || url.clone().unwrap_or_default())?;
    if url.is_none() {
        let names: Vec<&str> = table.routes.iter().filter_map(|route| route.name.as_deref()).collect();
        match link.name.filter(|name| !names.contains(&name.as_str())) {
            Some(name) => {
                ui.warn(&Diagnostic::input(format!("no route has the name `{name}`")).hint(did_you_mean(&name, &names)))
            }
            None => ui.info("No route gives a URL for these parameters."),
        }
    }
    Ok(Exit::finding_if(url.is_none()))
}

fn link(values: &[String]) -> UrlTarget {
    let mut link = UrlTarget::default();
    for text in values {
        let typed = |value: &str| value.parse::<bool>().map_or_else(|_| value.into(), Value::from);
        match (params::parse_target(text), text.split_once(':')) {
            (Some(target), _) => link.params.extend(target),
            (None, Some(("_name", name))) => link.name = Some(name.to_owned()),
            (None, Some((key, value))) => match key.strip_prefix('?') {
                Some(key) => drop(link.query.insert(key.to_owned(), value.into())),
                None => drop(link.params.insert(key.to_owned(), typed(value))),
            },
            (None, None) => link.pass.push(text.as_str().into()),
        }
    }
    link
}

fn current(url: &str, table: &Table) -> Result<Params> {
    let request = Request::get(url);
    let Some(Dispatch::Action(mut action)) = Matcher::new(table).find(&request)?.map(|found| found.outcome) else {
        return Err(Diagnostic::input(format!("{url} is not a page of this app"))
            .hint("give --current a URL that `cake routes check` accepts"));
    };
    let Origin { scheme, port, .. } = Origin::of_url(url);
    let origin = [("_scheme", scheme), ("_host", Some(request.host)), ("_port", port)];
    action.params.extend(origin.into_iter().filter_map(|(key, value)| Some((key.to_owned(), value?.into()))));
    Ok(action.params)
}
