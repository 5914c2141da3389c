//! Evaluates a PHP migration. Its calls become operations, which go to a [`Backend`] as they are made, and the
//! backend answers what the file asks of the database.

mod app;
mod changes;
mod functions;
mod host;
mod rows;
pub(super) mod values;

use std::path::PathBuf;
use std::rc::Rc;

use serde_json::Value as Json;

use super::{cakedc, phinx};
use crate::base::diagnostic::{Diagnostic, Place, Result};
use crate::cakephp::AppPhp;
use crate::migrate::Direction;
use crate::migrate::operation::SpannedOperation;
use crate::php::{Object, Unknown, Value};
use crate::schema::Table;
use crate::sql::Dialect;

pub(crate) use app::PhpApp;
pub(super) use host::{Handle, Session};
pub(super) use rows::RowKeys;

/// Table names are real ones, with the connection's prefix.
pub(crate) enum Question<'a> {
    HasTable(&'a str),
    /// What the function makes of the table, which may not exist.
    Table(&'a str, &'a dyn Fn(Option<&Table>) -> Json),
    /// The answer is a list: the names of the columns, then each row.
    Rows(&'a str),
    /// In seconds since 1970.
    Now,
}

pub(crate) trait Backend {
    fn send(&mut self, operations: &[SpannedOperation]) -> Result<()>;

    /// None if it is not known. The file is then read on along every path.
    fn answer(&mut self, question: &Question, place: &Place) -> Result<Option<Json>>;

    /// Whether to read `save()` as a change to an existing table, where that is not known.
    fn presumes_table(&self, _name: &str) -> bool {
        true
    }
}

/// One PHP file of an app.
#[derive(Clone)]
pub(crate) struct Program {
    pub app: Rc<PhpApp>,
    pub path: PathBuf,
    /// Only the tables of a `schema.php` are wanted, and not what its callbacks do.
    pub skips_callbacks: bool,
}

#[derive(Default)]
pub(crate) struct Outcome {
    /// Why the file cannot be run without PHP.
    pub refusal: Option<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
    /// The file asks for no transaction.
    pub is_stepwise: bool,
    /// Its `shouldExecute()` said no.
    pub is_skipped: bool,
    /// A change was left out, because it depends on an answer that was not known.
    pub is_incomplete: bool,
    /// The seeds that a seed wants to run before it.
    pub dependencies: Vec<String>,
}

/// Why an evaluation ends early.
pub(super) enum Halt {
    Unknown(Unknown),
    Error(Diagnostic),
}

pub(super) type Done<T> = Result<T, Halt>;

impl From<Unknown> for Halt {
    fn from(cause: Unknown) -> Self {
        Self::Unknown(cause)
    }
}

impl From<Diagnostic> for Halt {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

impl Program {
    /// An error is a mistake in the file, or the backend's.
    pub fn evaluate(
        &self,
        direction: Direction,
        (dialect, prefix): (Dialect, &str),
        backend: &mut dyn Backend,
    ) -> Result<Outcome> {
        let mut php = self.app.booted()?;
        let mut session = Session::new(self, &php, direction, (dialect, prefix), backend);
        let done = session.load(&mut php, &self.path).and_then(|(object, base, place)| match &*base {
            "CakeMigration" => cakedc::migrate(&mut session, &mut php, &object, &place),
            "CakeSchema" => cakedc::create_schema(&mut session, &mut php, &object, &place),
            _ => phinx::migrate(&mut session, &mut php, &object, &base, &place),
        });
        session.finish(&php, done)
    }
}

/// The classes that the files extend. They are never read, even where they are installed.
const BASES: [&str; 9] = [
    "Phinx\\Migration\\AbstractMigration",
    "Migrations\\AbstractMigration",
    "Migrations\\BaseMigration",
    "Phinx\\Seed\\AbstractSeed",
    "Migrations\\AbstractSeed",
    "Migrations\\BaseSeed",
    "CakeMigration",
    "CakeSchema",
    "Migrations\\Migrations",
];

impl Session<'_> {
    /// Runs a file, and gives an object of its class, the runner's class that this extends, and its place.
    pub fn load(&mut self, php: &mut AppPhp, path: &std::path::Path) -> Done<(Object, Rc<str>, Place)> {
        php.looked_up.extend(BASES.map(str::to_lowercase));
        let returned = php.include(self, path, &[]);
        self.check(php)?;
        let declared = php.declarations(path)?.into_iter().filter(|class| !class.is_abstract && class.parent.is_some());
        let names = returned.as_object().map(|object| object.class.clone()).into_iter();
        let mut unread = None;
        for name in names.chain(declared.map(|class| class.name.clone())) {
            let lineage = php.lineage(self, &name);
            let parents: Vec<_> = lineage.iter().filter_map(|class| Some((class.parent.clone()?, class))).collect();
            let Some((base, class)) = parents.into_iter().find(|(parent, _)| php.class(self, parent).is_none()) else {
                continue;
            };
            if !BASES.contains(&&*base) {
                unread = Some(Unknown::new(format!("the class `{base}` is not in the app"), class.place.clone()));
                continue;
            }
            if let Some(place) = lineage.iter().find_map(|class| class.broken.clone()) {
                return Err(Diagnostic::input("this is not valid PHP").at(place).into());
            }
            let object = returned.as_object().cloned().or_else(|| php.instantiate(self, &name));
            if let Some(object) = object {
                self.objects.push(object.properties);
                return Ok((object, base, lineage[0].place.clone()));
            }
        }
        if let Some(cause) = unread {
            return Err(cause.into());
        }
        let source = crate::base::files::read(path, &self.program.app.root)?;
        Err(Diagnostic::input(format!("{} declares no class of a migration", source.name()))
            .at(source.place(0..source.text().lines().next().map_or(0, str::len)))
            .hint("rewrite it as YAML; if the database already has its changes, record that with `cake migrate mark VERSION`")
            .into())
    }

    /// Calls a method of the file's class. None if it declares no such method.
    pub fn invoke(&mut self, php: &mut AppPhp, object: &Object, name: &str, args: Vec<Value>) -> Done<Option<Value>> {
        let value = php.call_method(self, object, name, args);
        self.check(php).map(|()| value)
    }
}
