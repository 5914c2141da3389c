//! The command line: serve the app, or make a user.

use std::io::{self, IsTerminal};
use std::path::Path;
use std::process::ExitCode;

use tokio::net::TcpListener;

use super::database_url::DatabaseUrl;
use super::{App, Changes, DataType, Db, Error, Login, Result, engine, password, save, storage};
use crate::site::{HAS_ROW_POLICY, LOGIN};

const USAGE: &str = "\
With no arguments, serves the app. It reads DATABASE_URL, HOST (127.0.0.1), PORT (3000), ADMINS,
STORAGE_DIR (./storage) and SECRET_KEY, from the environment or else from ./.env or ../.env.

user NAME [COLUMN=VALUE…]   makes a user, or gives one a new password. The password is asked for, or read from stdin.";
const SHORTEST_SECRET: usize = 32;

pub async fn run() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [] => serve().await,
        ["user", name, ref columns @ ..] if !name.starts_with('-') => make_user(name, columns).await,
        ["help" | "--help" | "-h"] => {
            println!("{USAGE}");
            Ok(())
        }
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    outcome.inspect_err(|error| eprintln!("error: {error}")).map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

/// A variable from the environment, or else from `.env` in the current folder or the one above, where
/// cake.yml usually lies.
pub fn setting(name: &str) -> Option<String> {
    let (value, folder) = located(name)?;
    Some(match value.strip_prefix("sqlite:").map(|path| path.trim_start_matches("//")) {
        Some(path) if !path.starts_with('/') && !folder.is_empty() => format!("sqlite:{folder}/{path}"),
        _ => value,
    })
}

/// A variable, and the folder that paths in it start from: that of the `.env` that names it.
pub(super) fn located(name: &str) -> Option<(String, &'static str)> {
    let from_files = || [".", ".."].into_iter().find_map(|folder| Some((from_env_file(folder, name)?, folder)));
    std::env::var(name).ok().map(|value| (value, "")).or_else(from_files).filter(|(value, _)| !value.is_empty())
}

/// The database URL in a variable.
pub fn database_url(name: &str) -> Option<sqlx::Result<DatabaseUrl>> {
    located(name).map(|(url, folder)| DatabaseUrl::parse(&url, Path::new(folder)))
}

fn from_env_file(folder: &str, name: &str) -> Option<String> {
    let text = std::fs::read_to_string(format!("{folder}/.env")).ok()?;
    let mut lines = text.lines().rev().map(|line| line.trim().trim_start_matches("export "));
    let value = lines.find_map(|line| line.strip_prefix(name)?.trim_start().strip_prefix('='))?.trim();
    let value = match value.chars().next() {
        Some(quote @ ('"' | '\'')) => value[1..].split(quote).next()?,
        _ => value.split(" #").next()?.trim_end(),
    };
    Some(value.to_owned())
}

async fn connect() -> Result<Db> {
    let wanted = || Error::Internal(format!("set DATABASE_URL to a URL that starts with `{}:`", engine::SCHEMES[0]));
    let failed = |error| Error::Internal(format!("cannot open DATABASE_URL: {error}"));
    let url = database_url("DATABASE_URL").ok_or_else(wanted)?.map_err(failed)?;
    Ok(Db::from_pool(engine::open(&url).await.map_err(failed)?))
}

/// The key in the storage folder, which the first start makes.
fn stored_secret() -> Result<String> {
    let stored = std::fs::read_to_string(storage::path("keys", "cookies")).ok();
    if let Some(secret) = stored.filter(|secret| secret.len() >= SHORTEST_SECRET) {
        return Ok(secret);
    }
    let secret = password::token()?;
    if let Err(error) = storage::write("keys", "cookies", secret.as_bytes()) {
        eprintln!("warning: a restart logs everyone out, as SECRET_KEY is not set and the app {error}");
    }
    Ok(secret)
}

async fn serve() -> Result<()> {
    let secret = match setting("SECRET_KEY") {
        Some(secret) if secret.len() >= SHORTEST_SECRET => secret,
        Some(_) => return Err(Error::Internal(format!("SECRET_KEY needs at least {SHORTEST_SECRET} characters"))),
        None => stored_secret()?,
    };
    let app = App::new(connect().await?, &secret)?;
    let host = setting("HOST").unwrap_or_else(|| "127.0.0.1".to_owned());
    let port = setting("PORT").map_or(Ok(3000), |port| port.parse::<u16>());
    let port = port.map_err(|_| Error::internal("PORT is not a port number"))?;
    let listener = TcpListener::bind((host.as_str(), port)).await;
    let listener = listener.map_err(|error| Error::Internal(format!("cannot listen on {host}:{port}: {error}")))?;
    match &LOGIN {
        None => eprintln!("warning: there is no users table, so whoever reaches the app can change its data"),
        Some(login) if HAS_ROW_POLICY && login.admins(&app.db).await?.is_empty() => {
            eprintln!("warning: no account is an admin; to make one, {}", login.how_to_promote("NAME"));
        }
        Some(_) => {}
    }
    println!("Listening on http://{}", listener.local_addr().map_err(Error::internal)?);
    axum::serve(listener, app.router()).with_graceful_shutdown(asked_to_stop()).await.map_err(Error::internal)
}

async fn asked_to_stop() {
    #[cfg(unix)]
    if let Ok(mut terminate) = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate()) {
        tokio::select! {
            _ = terminate.recv() => return,
            _ = tokio::signal::ctrl_c() => return,
        }
    }
    let _ = tokio::signal::ctrl_c().await;
}

async fn make_user(name: &str, columns: &[&str]) -> Result<()> {
    let login = LOGIN.as_ref().ok_or_else(|| Error::internal("this app has no users table with a password"))?;
    let (db, table) = (connect().await?, login.table);
    let old = login.find(&db, name).await?;

    let mut changes = if old.is_none() { new_user(login, name)? } else { Changes::new() };
    for pair in columns {
        let (column, value) =
            pair.split_once('=').ok_or_else(|| Error::internal("write each value as COLUMN=VALUE"))?;
        changes = changes.set(column, value);
    }
    let missing = table.columns.iter().filter(|column| column.required && changes.one(column.name).is_none());
    let missing: String =
        missing.filter(|column| column.name != login.password).map(|column| format!(" {}=…", column.name)).collect();
    if old.is_none() && !missing.is_empty() {
        return Err(Error::Internal(format!("a user needs more values; add these after the name:{missing}")));
    }
    // Nobody can add a role or an organisation before there is a user, so 0 may stand for none.
    let changes = changes.allowing_no_parent();
    let user = save::save(&db, table, old.as_ref(), changes.set(login.password, read_password()?)).await?;
    println!("{} {name}", if old.is_some() { "Changed the password of" } else { "Made the user" });
    match login.is_admin(&user) {
        _ if !HAS_ROW_POLICY => {}
        true => println!("They are an admin."),
        false => println!("To make them an admin, {}.", login.how_to_promote(user.text(login.name).unwrap_or(name))),
    }
    Ok(())
}

/// The values of a new user that follow from the login name alone.
fn new_user(login: &Login, name: &str) -> Result<Changes> {
    let table = login.table;
    let mut changes = login.flags.iter().fold(Changes::new(), |changes, (flag, wanted)| changes.set(flag, wanted));
    if matches!(table.column(table.display)?.data_type, DataType::Line | DataType::Text) {
        changes = changes.set(table.display, name.split('@').next());
    }
    let emails = table.columns.iter().filter(|column| column.required && column.data_type == DataType::Email);
    changes = emails.filter(|_| name.contains('@')).fold(changes, |changes, column| changes.set(column.name, name));
    Ok(changes.set(login.name, name))
}

fn read_password() -> Result<String> {
    let password = if io::stdin().is_terminal() {
        rpassword::prompt_password("Password: ")
    } else {
        io::stdin().lines().next().unwrap_or(Ok(String::new()))
    };
    let password = Some(password.map_err(Error::internal)?).filter(|password| !password.trim().is_empty());
    password.ok_or_else(|| Error::internal("no password was given"))
}
