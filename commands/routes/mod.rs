//! `cake routes`.

mod check;
mod dump;
mod generate;
mod lint;
mod requests;

use std::path::PathBuf;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::cakephp::Version;
use cake_console::route_table::Table;
use cake_console::routes::{self, Loaded, Options, rows};

use crate::app::App;
use crate::args::Exit;
use crate::session::{Needs, Session};
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cake routes --controller Posts\n  cake routes check /posts/1:hello")]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    dump: dump::Args,
    #[command(flatten)]
    input: Input,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the routes in the order in which they are tried (the default)
    #[command(after_help = "Example:\n  cake routes dump --format yaml --out routes.yml\n  \
                            cake routes dump --check routes.txt")]
    Dump(dump::Args),
    /// Show which route matches a URL, and with what parameters
    #[command(
        after_help = "Example:\n  cake routes check /posts/1:hello --verbose\n  cake routes check --actions < access.log"
    )]
    Check(check::Args),
    /// Make the URL that leads to an action or a named route
    #[command(after_help = "Example:\n  cake routes generate controller:Posts action:view id:1 slug:hello")]
    Generate(generate::Args),
    /// Find routes that can never match, bad patterns, repeated names and missing actions
    #[command(after_help = "Example:\n  cake routes lint --app /srv/blog")]
    Lint(lint::Args),
}

#[derive(clap::Args)]
#[command(next_help_heading = "Where the routes are")]
struct Input {
    /// A routes.yml or a routes.php [default: the app's]
    #[arg(long, global = true, value_name = "FILE")]
    file: Option<PathBuf>,
    /// Follow the router of this version: 1.2, 1.3, 2.10, 3.10, 4, 5 [default: the app's]
    #[arg(long, global = true, value_name = "VERSION")]
    cakephp: Option<Version>,
    /// A routing prefix that the app's settings do not show (CakePHP 1 and 2)
    #[arg(long, global = true, value_name = "NAME")]
    with_prefix: Vec<String>,
    /// A plugin to count as loaded, with its routes
    #[arg(long, global = true, value_name = "NAME")]
    with_plugin: Vec<String>,
    /// A Configure key or constant; the value is JSON, or else text
    #[arg(long, global = true, value_name = "KEY=VALUE", value_parser = setting)]
    set: Vec<(String, serde_json::Value)>,
    /// Take routes only from the routes file, or only from the database
    #[arg(long, global = true, value_enum, value_name = "PLACE")]
    only: Option<Only>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Only {
    File,
    Database,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    if args.command.is_some() && args.dump != dump::Args::default() {
        return Err(Diagnostic::input("an option stands before the subcommand that it belongs to")
            .hint("put it after the subcommand"));
    }
    let (mut input, mut command) = (args.input, args.command.unwrap_or(Command::Dump(args.dump)));
    // An app's own routes are read with its own CakePHP version, so another version can only mean the one to convert
    // to.
    let own_major = app.config.cakephp.as_ref().filter(|_| input.file.is_none()).map(|app| app.version.major);
    if let Command::Dump(dump) = &mut command
        && dump.format() == Some(dump::Format::Php)
        && dump.to.is_none()
    {
        dump.to = input.cakephp.take_if(|given| own_major.is_some_and(|major| major != given.major));
    }
    let mut loaded = input.load(app, ui)?;
    let exit = match command {
        Command::Dump(args) => dump::run(&args, &mut loaded, app, ui),
        Command::Check(args) => check::run(&args, &mut loaded, app, ui),
        Command::Generate(args) => generate::run(&args, &loaded.table, ui),
        Command::Lint(args) => lint::run(&args, &mut loaded, app, ui),
    }?;
    warn_of_unresolved(&loaded.table, ui);
    // The process ends here, and freeing a large table piece by piece takes a tenth of a dump's time.
    std::mem::forget(loaded);
    Ok(exit)
}

impl Input {
    fn load(self, app: &App, ui: &Ui) -> Result<Loaded> {
        let in_app =
            |file: &PathBuf| Some(app.config.root.join(file)).filter(|path| path.exists() && !app.path(file).exists());
        let file = self.file.map(|file| in_app(&file).unwrap_or_else(|| app.path(&file)));
        let file = file.or_else(|| cake_console::bake::baked_routes(&app.config, &app.path(".".as_ref())));
        let options = Options {
            file,
            version: self.cakephp,
            prefixes: self.with_prefix,
            plugins: self.with_plugin,
            settings: self.set,
        };
        let sources = if self.only == Some(Only::File) { Vec::new() } else { rows::sources(&app.config)? };
        if self.only == Some(Only::Database) && sources.is_empty() {
            return Err(Diagnostic::input("no routes come from the database")
                .hint("name a table in cake.yml, as `routes: {tables: {pages: {to: Pages::view}}}`"));
        }
        let mut loaded = match routes::load(&app.config, &options)? {
            Some(loaded) => loaded,
            None if sources.is_empty() => {
                return Err(Diagnostic::input(format!("found no routes in {}", app.config.root.display()))
                    .hint("write a routes.yml, or name the app with --app or its routes file with --file"));
            }
            None => Loaded::empty(options.version),
        };
        loaded.warnings.iter().for_each(|warning| ui.warn(warning));
        if self.only == Some(Only::Database) {
            loaded = Loaded { file: loaded.file, table: Table::new(loaded.table.rules), ..Loaded::empty(None) };
        }
        if !sources.is_empty() {
            let Session { mut db, model } = Session::open(app, ui, Needs::Read)
                .map_err(|error| error.note("`--only file` leaves out the routes from the database"))?;
            rows::add(&mut loaded.table, &sources, &mut db, &model)?;
        }
        Ok(loaded)
    }
}

fn setting(text: &str) -> Result<(String, serde_json::Value), &'static str> {
    let (key, value) = text.split_once('=').ok_or("write it as KEY=VALUE")?;
    // `1.10` is more likely a version than a number.
    let json = serde_json::from_str(value).ok().filter(|json: &serde_json::Value| !json.is_f64());
    Ok((key.to_owned(), json.unwrap_or_else(|| value.into())))
}

fn warn_of_unresolved(table: &Table, ui: &Ui) {
    if table.unresolved.is_empty() {
        return;
    }
    let lines: String = table.unresolved.iter().map(|gap| format!("\n{}: {}", gap.place, gap.reason)).collect();
    let warning = Diagnostic::input(format!("routes may be missing or differ:{lines}"));
    let from_php = table.unresolved.iter().any(|gap| gap.place.file().ends_with(".php"));
    ui.warn(&if from_php {
        warning.hint("--set KEY=VALUE gives a setting, and --with-plugin NAME a plugin")
    } else {
        warning
    });
}
