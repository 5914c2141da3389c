//! `cake bake`.

mod ask;
mod eject;
mod project;
mod report;

use std::path::PathBuf;

use cake_console::bake::{FileAction, Generator, Part, Request, Settings, TargetName};
use cake_console::base::diagnostic::{Diagnostic, Result};

use crate::app::App;
use crate::args::{Exit, one_of};
use crate::session::{Needs, Session};
use crate::ui::Ui;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cake bake all\n  cake bake model Post --target cakephp5\n  cake bake all --check")]
pub struct Args {
    /// What to bake. If omitted, you are asked (in a terminal)
    what: Option<What>,
    /// Tables or models, in any letter case, singular or plural [default: every table]
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// [default: the CakePHP app's version, else rust]
    #[arg(long, value_parser = one_of(&TargetName::ALL))]
    target: Option<TargetName>,
    /// The folder to write to [default: web for Rust, else the app]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// A routing prefix, such as Admin (CakePHP targets)
    #[arg(long, value_name = "NAME")]
    prefix: Option<String>,
    /// The plugin to write into (CakePHP targets)
    #[arg(long, value_name = "NAME")]
    plugin: Option<String>,
    /// Overwrite generated files that were edited
    #[arg(long, short = 'f')]
    force: bool,
    /// Write nothing, and exit 3 if code and schema have drifted apart
    #[arg(long, conflicts_with = "force")]
    check: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum What {
    /// Every part
    All,
    Model,
    Controller,
    /// Pages; also `view`
    #[value(alias = "view")]
    Template,
    Fixture,
    Test,
    /// Copy bake's templates NAME… into the app, to change them there
    Eject,
    /// Start a new app in the folder NAME
    Project,
}

pub fn run(args: Args, app: &App, ui: &Ui) -> Result<Exit> {
    if args.check && matches!(args.what, Some(What::Eject | What::Project)) {
        return Err(Diagnostic::input("--check compares baked code with the schema").hint("use --dry-run here"));
    }
    let settings = Settings::read(&app.config, args.target, args.out.as_deref().map(|out| app.path(out)))?;
    let parts = match args.what {
        Some(What::Eject) => return eject::run(settings.target, &args.names, args.force, app, ui),
        Some(What::Project) => return project::run(&args.names, app, ui),
        Some(What::All) => Part::ALL.to_vec(),
        Some(What::Model) => vec![Part::Model],
        Some(What::Controller) => vec![Part::Controller],
        Some(What::Template) => vec![Part::Template],
        Some(What::Fixture) => vec![Part::Fixture],
        Some(What::Test) => vec![Part::Test],
        None if args.check || app.flags.yes => Part::ALL.to_vec(),
        None if ui.can_ask() => Vec::new(),
        None => {
            return Err(Diagnostic::input("say what to bake: there is no terminal to ask on")
                .hint("run `cake bake all`, or see `cake bake --help`"));
        }
    };
    let model = Session::open(app, ui, Needs::Read)?.model;
    let generator = Generator::new(&model, &settings)?;
    let mut request = Request {
        parts,
        names: args.names,
        prefix: args.prefix,
        plugin: args.plugin,
        force: args.force,
        check: args.check,
    };
    if request.parts.is_empty() {
        ask::tables_and_parts(&generator.model, &mut request, ui)?;
    }

    let plan = generator.plan(&request)?;
    let writes = !(args.check || app.flags.dry_run);
    if writes {
        plan.write()?;
    }
    let access = generator.access(&request);
    if !args.check {
        let of_access = access.iter().flat_map(|access| &access.warnings);
        generator.model.warnings.iter().chain(of_access).for_each(|warning| ui.warn(warning));
    }
    let skipped = if request.names.is_empty() { generator.model.skipped.as_slice() } else { &[] };
    report::show(&plan, skipped, access.as_ref(), writes, args.check, ui)?;
    let drifted = args.check && plan.steps.iter().any(|step| step.action.is_drift());
    Ok(Exit::finding_if(drifted || plan.count(FileAction::Conflict) > 0))
}
