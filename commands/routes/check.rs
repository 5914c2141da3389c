//! `cake routes check`.

use std::io::{IsTerminal, Read};

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;
use cake_console::route_table::{ActionCall, Dispatch, Found, Matcher, Request, Table, params};
use cake_console::routes::listing::describe;
use serde_json::{Value, json};

use crate::app::App;
use crate::args::Exit;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
#[group(id = "checked")]
pub struct Args {
    /// A path or a whole URL [default: one URL, or `METHOD URL`, from each line of stdin]
    url: Option<String>,
    #[arg(long, default_value = "GET")]
    method: String,
    /// [default: the URL's, else localhost]
    #[arg(long)]
    host: Option<String>,
}

pub fn run(args: &Args, table: &Table, app: &App, ui: &Ui) -> Result<Exit> {
    let matcher = Matcher::new(table);
    let exit = match args.url.as_deref().filter(|url| *url != "-") {
        Some(url) => one(&args.request(url, &args.method), &matcher, app, ui),
        None => many(args, &matcher, app, ui),
    };
    matcher.warnings().for_each(|warning| ui.warn(&warning));
    exit
}

impl Args {
    fn request(&self, url: &str, method: &str) -> Request {
        let request = Request::get(url).with_method(method);
        match &self.host {
            Some(host) => request.on_host(host),
            None => request,
        }
    }
}

fn one(request: &Request, matcher: &Matcher, app: &App, ui: &Ui) -> Result<Exit> {
    let (table, found) = (matcher.table, matcher.find(request)?);
    let misses = if app.flags.verbose { matcher.misses(request)? } else { Vec::new() };
    let mut document = document(found.as_ref(), table);
    if app.flags.verbose {
        document["skipped"] =
            misses.iter().map(|(index, miss)| json!({"route": index, "reason": miss.to_string()})).collect();
    }
    ui.answer(&document, || {
        let skipped = misses.iter().map(|(index, miss)| {
            let route = &table.routes[*index];
            [format!("not {index}"), route.template.clone(), miss.to_string(), route.source()]
        });
        let answer = found.as_ref().map_or_else(
            || format!("No route takes {} {}.", request.method, request.path),
            |found| details(found, table),
        );
        if misses.is_empty() { answer } else { format!("{}\n\n{answer}", ui::table(&[], skipped)) }
    })?;
    if found.is_none() && !app.flags.verbose && !app.flags.json {
        ui.info("With --verbose, each route says why not.");
    }
    Ok(Exit::finding_if(found.is_none()))
}

fn many(args: &Args, matcher: &Matcher, app: &App, ui: &Ui) -> Result<Exit> {
    let (mut stdin, mut input) = (std::io::stdin(), Vec::new());
    let read = if stdin.is_terminal() { Ok(0) } else { stdin.read_to_end(&mut input) };
    read.map_err(|error| Diagnostic::input(format!("cannot read stdin: {}", files::reason(&error))))?;
    let (mut results, mut lines, mut unmatched) = (Vec::new(), Vec::new(), 0);
    for line in
        String::from_utf8_lossy(&input).lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'))
    {
        let with_method =
            line.split_once(char::is_whitespace).filter(|(method, _)| method.chars().all(|c| c.is_ascii_alphabetic()));
        let (method, url) = with_method.map_or((args.method.as_str(), line), |(method, url)| (method, url.trim()));
        let request = args.request(url, method);
        let found = matcher.find(&request).map_err(|error| error.note(format!("the URL was {url}")))?;
        unmatched += u64::from(found.is_none());
        if app.flags.json {
            let mut result = document(found.as_ref(), matcher.table);
            (result["method"], result["url"]) = (request.method.into(), url.into());
            results.push(result);
        } else {
            let (route, target) = found.map_or(("-".to_owned(), "no route".to_owned()), |found| {
                (found.index.to_string(), summary(&found.outcome))
            });
            lines.push(
                [request.method, url.to_owned(), route, target]
                    .map(|cell| cell.replace(char::is_control, " "))
                    .join("\t"),
            );
        }
    }
    let total = (results.len() + lines.len()) as u64;
    if total == 0 {
        return Err(Diagnostic::input("there is no URL to check").hint("give one, or pipe in a list"));
    }
    ui.answer(&json!({"results": results}), || lines.join("\n"))?;
    ui.info(format_args!("{}, {unmatched} with no route.", ui::count(total, "URL")));
    Ok(Exit::finding_if(unmatched > 0))
}

fn document(found: Option<&Found>, table: &Table) -> Value {
    let route = found.map(|found| &table.routes[found.index]);
    json!({
        "route": found.map(|found| found.index),
        "result": found.map(|found| &found.outcome),
        "template": route.map(|route| &route.template),
        "source": route.map(|route| route.source()),
        "certain": route.map(|route| route.doubt.is_none()),
    })
}

fn summary(outcome: &Dispatch) -> String {
    match outcome {
        Dispatch::Redirect { redirect: Some(url), status } => format!("{status} to {url}"),
        Dispatch::Redirect { redirect: None, status } => format!("{status}, but no route leads to its target"),
        Dispatch::Action(ActionCall { params, pass, named }) => {
            let mut all = params.clone();
            params::append(&mut all, pass.iter().cloned());
            named.iter().for_each(|(key, value)| params::fill(&mut all, key, value.clone()));
            describe(&all)
        }
    }
}

fn details(found: &Found, table: &Table) -> String {
    let route = &table.routes[found.index];
    let mut rows = vec![("Route", format!("{}: {}", found.index, route.template)), ("Source", route.source())];
    rows.extend(route.name.clone().map(|name| ("Name", name)));
    match &found.outcome {
        Dispatch::Redirect { .. } => rows.push(("Redirect", summary(&found.outcome))),
        Dispatch::Action(ActionCall { params, pass, named }) => {
            rows.push(("Target", describe(params)));
            rows.extend((!pass.is_empty()).then(|| ("Passed", json!(pass).to_string())));
            rows.extend((!named.is_empty()).then(|| ("Named", json!(named).to_string())));
        }
    }
    rows.extend(route.doubt.clone().map(|doubt| ("Not certain", doubt)));
    ui::table(&[], rows.into_iter().map(|(label, value)| [label.to_owned(), value]))
}
