//! `cake routes check`.

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::route_table::{ActionCall, Class, Dispatch, Found, Matcher, Request, Table, params, url};
use cake_console::routes::listing::describe;
use cake_console::routes::{Code, Loaded, Reached, actions};
use serde_json::{Value, json};

use super::requests;
use crate::app::App;
use crate::args::Exit;
use crate::ui::{self, Ui};

#[derive(clap::Args)]
#[group(id = "checked")]
pub struct Args {
    /// A path or a whole URL [default: one from each line of stdin, which may be an access log]
    url: Option<String>,
    #[arg(long, default_value = "GET")]
    method: String,
    /// [default: the URL's, else localhost]
    #[arg(long)]
    host: Option<String>,
    /// Exit with 3 also if the app has no such controller or action
    #[arg(long)]
    actions: bool,
}

pub fn run(args: &Args, loaded: &mut Loaded, app: &App, ui: &Ui) -> Result<Exit> {
    let code = args.actions.then(|| actions::require_controllers(loaded.code.as_mut())).transpose()?;
    let matcher = Matcher::new(&loaded.table);
    let exit = match args.url.as_deref().filter(|url| *url != "-") {
        Some(url) => one(&args.request(url, &args.method), &matcher, code, app, ui),
        None => many(args, &matcher, code, app, ui),
    };
    matcher.warnings().for_each(|warning| ui.warn(&warning));
    exit
}

/// The result of looking up a request's controller and action, for --actions.
struct Verdict {
    /// As `--json` gives it.
    name: &'static str,
    text: String,
    leads_nowhere: bool,
}

impl Verdict {
    fn of(request: &Request, found: Option<&Found>, table: &Table, code: &mut Code) -> Option<Self> {
        let verdict = |name, text: String| Some(Self { name, text, leads_nowhere: name.starts_with("missing") });
        let path = url::decode(request.path.trim_start_matches('/').as_bytes());
        if !path.starts_with('/') && !path.contains("..") && code.webroot().join(&path).is_file() {
            return verdict("file", format!("the file webroot/{path}"));
        }
        let Dispatch::Action(call) = &found?.outcome else { return None };
        // A route class of the app's own may give other parameters.
        let is_custom = matches!(table.routes[found?.index].class, Class::Custom(_));
        match code.reached(&call.params, table) {
            Reached::Action { place, .. } => verdict("found", place.to_string()),
            Reached::NoController { class } if !is_custom => {
                verdict("missing_controller", format!("{class} does not exist"))
            }
            Reached::NoAction { class, method, .. } if !is_custom => {
                verdict("missing_action", format!("{class} has no action `{method}`"))
            }
            _ => verdict("unknown", "not known".to_owned()),
        }
    }

    fn fails(verdict: Option<&Self>, found: Option<&Found>) -> bool {
        verdict.map_or(found.is_none(), |verdict| verdict.leads_nowhere)
    }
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

fn one(request: &Request, matcher: &Matcher, code: Option<&mut Code>, app: &App, ui: &Ui) -> Result<Exit> {
    let (table, found) = (matcher.table, matcher.find(request)?);
    let misses = if app.flags.verbose { matcher.misses(request)? } else { Vec::new() };
    let mut document = document(found.as_ref(), table);
    let verdict = code.and_then(|code| {
        let verdict = Verdict::of(request, found.as_ref(), table, code);
        document["action"] = verdict.as_ref().map(|verdict| verdict.name).into();
        verdict
    });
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
            || match &verdict {
                Some(file) => format!("The web server gives {}.", file.text),
                None => format!("No route takes {} {}.", request.method, request.path),
            },
            |found| details(found, verdict.as_ref(), table),
        );
        if misses.is_empty() { answer } else { format!("{}\n\n{answer}", ui::table(&[], skipped)) }
    })?;
    if found.is_none() && !app.flags.verbose && !app.flags.json {
        ui.info("With --verbose, each route says why not.");
    }
    Ok(Exit::finding_if(Verdict::fails(verdict.as_ref(), found.as_ref())))
}

fn many(args: &Args, matcher: &Matcher, mut code: Option<&mut Code>, app: &App, ui: &Ui) -> Result<Exit> {
    let (mut results, mut lines, mut failed, mut unknown) = (Vec::new(), Vec::new(), 0, 0);
    let skipped = requests::each(&args.method, |method, url| {
        let request = args.request(url, method);
        let found = matcher.find(&request).map_err(|error| error.note(format!("the URL was {url}")))?;
        let verdict = code.as_mut().and_then(|code| Verdict::of(&request, found.as_ref(), matcher.table, code));
        failed += u64::from(Verdict::fails(verdict.as_ref(), found.as_ref()));
        unknown += u64::from(verdict.as_ref().is_some_and(|verdict| verdict.name == "unknown"));
        if app.flags.json {
            let mut result = document(found.as_ref(), matcher.table);
            (result["method"], result["url"]) = (request.method.into(), url.into());
            if args.actions {
                result["action"] = verdict.map(|verdict| verdict.name).into();
            }
            results.push(result);
        } else {
            let (route, target) = found.map_or(("-".to_owned(), "no route".to_owned()), |found| {
                (found.index.to_string(), summary(&found.outcome))
            });
            let cells = [request.method, url.to_owned(), route, target].into_iter().chain(verdict.map(|one| one.text));
            lines.push(Vec::from_iter(cells.map(|cell| cell.replace(char::is_control, " "))).join("\t"));
        }
        Ok(())
    })?;
    let total = (results.len() + lines.len()) as u64;
    if total == 0 {
        return Err(Diagnostic::input("there is no URL to check").hint("give one, or pipe in a list"));
    }
    ui.answer(&json!({"results": results}), || lines.join("\n"))?;
    let mut counts =
        vec![ui::count(total, "URL"), format!("{failed} with no {}", if args.actions { "action" } else { "route" })];
    counts.extend((unknown > 0).then(|| format!("{unknown} whose action could not be checked")));
    counts.extend((skipped > 0).then(|| format!("{} with no request passed over", ui::count(skipped, "log line"))));
    ui.info(format_args!("{}.", counts.join(", ")));
    Ok(Exit::finding_if(failed > 0))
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

fn details(found: &Found, verdict: Option<&Verdict>, table: &Table) -> String {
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
    rows.extend(verdict.map(|verdict| ("Action", verdict.text.clone())));
    rows.extend(route.doubt.clone().map(|doubt| ("Not certain", doubt)));
    ui::table(&[], rows.into_iter().map(|(label, value)| [label.to_owned(), value]))
}
