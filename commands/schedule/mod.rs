//! `cake schedule`.

mod runs;

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;
use cake_console::base::time::Zone;
use cake_console::config::{CONNECTION_VARIABLE, Config, Env, names_several};
use cake_console::schedule::{self, Job, crontab};
use chrono::{DateTime, Utc};
use serde_json::json;

use crate::app::App;
use crate::args::{Exit, Scope};
use crate::ui::{self, Ui};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cake schedule crontab --app /srv/blog")]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show each job and when it runs next (the default)
    #[command(after_help = "Example:\n  cake schedule list")]
    List,
    /// Print lines to paste into `crontab -e`
    #[command(after_help = "Example:\n  cake schedule crontab --app /srv/blog")]
    Crontab,
    /// Stay in the foreground and run each job when it is due, as in a container
    #[command(after_help = "Example:\n  cake schedule run --quiet")]
    Run,
    /// Show the recorded runs of prune rules and slugs entries, newest first
    #[command(after_help = "Example:\n  cake schedule history sessions --json")]
    History(runs::HistoryArgs),
    /// Exit 3 if a job's last run failed, or it missed one
    #[command(after_help = "Example:\n  cake schedule check --grace 1h")]
    Check(runs::CheckArgs),
}

impl Args {
    pub fn scope(&self) -> Scope {
        match self.action {
            None | Some(Action::List | Action::Crontab | Action::Run) => Scope::List,
            Some(Action::History(_) | Action::Check(_)) => Scope::Many,
        }
    }
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    let jobs = schedule::jobs(&app.config)?;
    let zone = app.config.timezone()?.unwrap_or_else(|| machine_zone(app));
    match args.action.unwrap_or(Action::List) {
        Action::Crontab | Action::Run | Action::Check(_) if jobs.is_empty() => {
            return Err(Diagnostic::input(NO_JOBS).hint(ADD_ONE));
        }
        Action::Run if !app.flags.dry_run => run_for_ever(&jobs, zone, app, ui)?,
        Action::List | Action::Run => list(&jobs, zone, app, ui)?,
        Action::History(args) => return runs::history(args, zone, app, ui),
        Action::Check(args) => return runs::check(args, &jobs, zone, app, ui),
        Action::Crontab => print_crontab(&jobs, zone, app, ui)?,
    }
    Ok(Exit::Done)
}

const NO_JOBS: &str = "nothing is scheduled";
const ADD_ONE: &str = "add `schedule: \"0 0 * * *\"` to an entry under `prune` or `slugs` in cake.yml";

fn machine_zone(app: &App) -> Zone {
    let name = app.config.env().get("TZ").cloned().or_else(|| iana_time_zone::get_timezone().ok());
    name.and_then(|name| Zone::named(name.trim_start_matches(':')).ok()).unwrap_or(Zone::UTC)
}

fn list(jobs: &[Job], zone: Zone, app: &App, ui: &Ui) -> Result<()> {
    let next = |job: &Job| job.expression.next_after(app.now, zone).map(|at| at.with_timezone(&zone));
    let runs = if jobs.is_empty() { Vec::new() } else { runs::if_readable(app, ui) };
    let listed = jobs.iter().map(|job| {
        let mut listed = json!({
            "command": job.section,
            "name": job.name,
            "schedule": job.expression.to_string(),
            "next": next(job).map(|at| at.to_rfc3339()),
        });
        if let Some(last) = job.last_run(&runs) {
            listed["last"] = json!(last);
        }
        listed
    });
    let rows = jobs.iter().map(|job| {
        let next = next(job).map(|at| at.format("%a %Y-%m-%d %H:%M %Z").to_string());
        let last = job.last_run(&runs).map(|last| (runs::local_start(last, zone), last.result.clone()));
        let (started, result) = last.unwrap_or_default();
        [job.arguments(&[]).join(" "), job.expression.to_string(), next.unwrap_or_default(), started, result]
    });
    ui.answer(&json!({"timezone": zone.name(), "jobs": listed.collect::<Vec<_>>()}), || match jobs {
        [] => format!("There are no jobs. To have one, {ADD_ONE}."),
        _ => ui::table(&["Job", "Schedule", "Next run", "Last run", "Result"], rows),
    })
}

/// This program, and the flags that make it find this app from anywhere.
fn invocation(app: &App) -> Result<(String, Vec<String>)> {
    let program = std::env::current_exe()
        .map_err(|error| Diagnostic::failed(format!("cannot find cake itself: {}", files::reason(&error))))?;
    let mut flags = vec!["--app".to_owned(), app.config.root.display().to_string()];
    if app.flags.connection != "default" {
        flags.extend(["--connection".to_owned(), app.flags.connection.clone()]);
    }
    if app.flags.jobs.get() > 1 {
        flags.extend(["--jobs".to_owned(), app.flags.jobs.to_string()]);
    }
    Ok((program.display().to_string(), flags))
}

fn print_crontab(jobs: &[Job], zone: Zone, app: &App, ui: &Ui) -> Result<()> {
    let (program, mut flags) = invocation(app)?;
    if app.flags.database_url.is_some() {
        let url = app.connection(ui)?.file_url().ok_or_else(|| {
            Diagnostic::input(
                "a crontab line carries --database-url only for a SQLite file, as it could show a password",
            )
            .hint("put the connection in cake.yml, or DATABASE_URL in the app's .env")
        })?;
        flags.extend(["--database-url".to_owned(), url]);
    }
    flags.push("--quiet".to_owned());
    let lines = crontab::lines(jobs, &program, &flags)?;
    warn_of_variables(app, ui)?;
    for (one, other) in crontab::clashes(jobs, app.now) {
        let warning = Diagnostic::input(format!(
            "cron will start the rules `{}` and `{}` at the same time, and one may find the other's lock and exit 4",
            one.name, other.name
        ));
        ui.warn(&warning.hint("move one by some minutes, give both one schedule, or use `cake schedule run`"));
    }
    let machine = machine_zone(app);
    let offsets = |zone: Zone| {
        [0, 91, 182, 273].map(|days| (app.now + chrono::Days::new(days)).with_timezone(&zone).naive_local())
    };
    if offsets(zone) != offsets(machine) {
        let warning = Diagnostic::input(format!(
            "cron reads these times in the machine's zone, {machine}, and not in the app's, {zone}"
        ));
        ui.warn(&warning.hint("shift the hours, or use `cake schedule run`"));
    }
    ui.answer(&json!({"lines": lines}), || lines.join("\n"))
}

fn warn_of_variables(app: &App, ui: &Ui) -> Result<()> {
    let (asked, root) = (&app.flags.connection, &app.config.root);
    let names = if names_several(asked) { app.config.connections_matching(asked)? } else { vec![asked.clone()] };
    let (mut variables, mut differs) = (crontab::variables_in_use(&app.config), false);
    for name in names.iter().filter(|_| app.flags.database_url.is_none()) {
        let choose = |mut env: Env| {
            env.insert(CONNECTION_VARIABLE.to_owned(), name.clone());
            Config::load(Some(root), root, env)?.choose_connection(name, None, root)
        };
        let here = choose(app.config.env().clone())?;
        here.warnings.iter().for_each(|warning| ui.warn(warning));
        variables.extend((here.connection.origin.source == "DATABASE_URL").then(|| "DATABASE_URL".to_owned()));
        differs |= !choose(Env::new()).is_ok_and(|bare| bare.connection.to_string() == here.connection.to_string());
    }
    let message = if !variables.is_empty() {
        format!("cron will lack {}", Vec::from_iter(variables).join(", "))
    } else if differs {
        "cron has none of this shell's variables, and without them the app does not name this database".to_owned()
    } else {
        return Ok(());
    };
    ui.warn(
        &Diagnostic::input(message).hint("put what it needs in the app's .env, or set it at the top of the crontab"),
    );
    Ok(())
}

/// Jobs run one at a time, each as a process of its own. One that came due meanwhile runs next, once.
fn run_for_ever(jobs: &[Job], zone: Zone, app: &App, ui: &Ui) -> Result<()> {
    let (started, stop) = (Instant::now(), ui.stop());
    let clock = || if app.clock_is_replaced { app.now + started.elapsed() } else { Utc::now() };
    let mut due: Vec<Option<DateTime<Utc>>> = jobs.iter().map(|job| job.expression.next_after(app.now, zone)).collect();
    ui.info(format_args!("Running {} on the clock of {zone}", ui::count(jobs.len() as u64, "job")));
    while let Some((time, at)) = due.iter().enumerate().filter_map(|(at, time)| Some(((*time)?, at))).min() {
        // Sleep in short steps, since the clock may be changed or the machine suspended.
        while let Ok(wait) = (time - clock()).to_std() {
            stop.sleep(wait.min(Duration::from_secs(30)));
            stop.check()?;
        }
        let name = jobs[at].arguments(&[]).join(" ");
        ui.info(format_args!("{} cake {name}", clock().with_timezone(&zone).format("%Y-%m-%d %H:%M:%S")));
        if let Err(error) = run_job(&jobs[at], clock(), app, ui) {
            ui.error(&error.context(format_args!("cake {name}")));
        }
        stop.check()?;
        due[at] = jobs[at].expression.next_after(clock().max(time), zone);
    }
    Ok(())
}

fn run_job(job: &Job, now: DateTime<Utc>, app: &App, ui: &Ui) -> Result<()> {
    let (program, mut flags) = invocation(app)?;
    flags.extend(
        [(app.flags.quiet, "--quiet"), (app.flags.verbose, "--verbose")]
            .iter()
            .filter(|(set, _)| *set)
            .map(|(_, flag)| flag.to_string()),
    );
    flags.extend(app.flags.database_url.iter().map(|url| format!("--database-url={url}")));
    let mut command = Command::new(program);
    // In a process group of its own, the job gets Ctrl-C once, from here, and not also from the terminal.
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    command.args(job.arguments(&flags)).stdin(Stdio::null()).stdout(std::io::stderr());
    if app.clock_is_replaced {
        command.env("CAKE_NOW", now.to_rfc3339());
    }
    let failed = |error: std::io::Error| Diagnostic::failed(files::reason(&error));
    let (mut child, mut told) = (command.spawn().map_err(failed)?, false);
    let status = loop {
        if let Some(status) = child.try_wait().map_err(failed)? {
            break status;
        }
        if ui.stop().signal().is_some() && !std::mem::replace(&mut told, true) {
            let _ =
                rustix::process::kill_process(rustix::process::Pid::from_child(&child), rustix::process::Signal::TERM);
        }
        std::thread::sleep(Duration::from_millis(50));
    };
    if status.success() || told { Ok(()) } else { Err(Diagnostic::failed(format!("it ended with {status}"))) }
}
