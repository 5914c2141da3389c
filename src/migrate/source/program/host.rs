//! The state of one evaluation, and the rule that it stops at whatever it cannot know.

use serde_json::Value as Json;

use super::rows::ResultSet;
use super::{BASES, Backend, Done, Halt, Outcome, Program, Question};
use crate::base::diagnostic::{Diagnostic, Place, Result};
use crate::cakephp::{AppPhp, Runtime};
use crate::migrate::Direction;
use crate::migrate::operation::{Operation, SpannedOperation};
use crate::migrate::source::{cakedc, phinx};
use crate::php::{Call, Cell, GapKind, Host, Object, Target, Unknown, Value, short_name};
use crate::sql::Dialect;

/// The cause of the one kind of unknown value that does not stop the evaluation: the real run will know the value.
const UNANSWERED: &str = "this depends on what is in the database";
/// How many operations wait for the backend at most, once rows have been fetched.
const MOST_PENDING: usize = 500;
/// Functions that are evaluated when their arguments are known, and that the evaluator skips when they are not.
const PURE: [&str; 12] = [
    "count",
    "sizeof",
    "abs",
    "range",
    "key",
    "current",
    "sort",
    "end",
    "reset",
    "urlencode",
    "ctype_digit",
    "floatval",
];

/// An object of the runner's.
pub(in crate::migrate::source) enum Handle {
    Table(Box<phinx::PendingTable>),
    Query(Box<phinx::Query>),
    /// The conditions of a query's expression.
    Conditions(Vec<String>),
    Literal(String),
    ResultSet(ResultSet),
    Adapter,
    Connection,
    /// `Migrations\Migrations`, which runs seeds.
    Seeder,
    /// The `$db` of CakePHP 2.
    Datasource,
    Output,
}

pub(in crate::migrate::source) struct Session<'a> {
    pub program: &'a Program,
    pub direction: Direction,
    pub dialect: Dialect,
    pub prefix: &'a str,
    pub outcome: Outcome,
    pub phinx: phinx::State,
    pub handles: Vec<Handle>,
    /// The migration and the seeds that it has started.
    pub(super) objects: Vec<Cell>,
    pub(super) now: Option<i64>,
    /// Once rows have been fetched, the work may grow with the data.
    pub(super) has_rows: bool,
    /// Both branches of a condition were evaluated, so some of the evaluated code may never run.
    pub has_branched: bool,
    backend: &'a mut dyn Backend,
    pending: Vec<SpannedOperation>,
    halt: Option<Halt>,
    checked_gaps: usize,
}

pub(super) fn is_unanswered(cause: &Unknown) -> bool {
    cause.why() == UNANSWERED
}

impl<'a> Session<'a> {
    pub(super) fn new(
        program: &'a Program,
        php: &AppPhp,
        direction: Direction,
        (dialect, prefix): (Dialect, &'a str),
        backend: &'a mut dyn Backend,
    ) -> Self {
        Self {
            program,
            direction,
            dialect,
            prefix,
            outcome: Outcome::default(),
            phinx: phinx::State::default(),
            handles: Vec::new(),
            objects: Vec::new(),
            now: None,
            has_rows: false,
            has_branched: false,
            backend,
            pending: Vec::new(),
            halt: None,
            checked_gaps: php.gaps().len(),
        }
    }

    /// Fails if anything so far was not evaluated as PHP would.
    pub fn check(&mut self, php: &AppPhp) -> Done<()> {
        self.halt.take().map_or(Ok(()), Err)?;
        let gaps = &php.gaps()[std::mem::replace(&mut self.checked_gaps, php.gaps().len())..];
        // Calls are checked at the moment when they are skipped.
        let gap = gaps.iter().find(|gap| !matches!(gap.kind, GapKind::Call | GapKind::Escape));
        gap.map_or(Ok(()), |gap| Err(gap.cause.clone()))?;
        Ok(php.finish()?)
    }

    pub(super) fn finish(mut self, php: &AppPhp, done: Done<()>) -> Result<Outcome> {
        match done.and_then(|()| self.check(php)) {
            Ok(()) => self.flush()?,
            Err(Halt::Error(error)) => return Err(error),
            Err(Halt::Unknown(cause)) => {
                let shown = php.shown(&self.program.path);
                self.outcome.refusal = Some(cause.diagnostic(format!("{shown} needs PHP")));
            }
        }
        Ok(self.outcome)
    }

    fn flush(&mut self) -> Result<()> {
        if self.pending.is_empty() { Ok(()) } else { self.backend.send(&std::mem::take(&mut self.pending)) }
    }

    pub fn emit(&mut self, operation: Operation, place: &Place) {
        self.pending.push(SpannedOperation { operation, place: place.clone() });
    }

    /// Fails with an unknown value if the backend has no answer.
    pub fn ask(&mut self, question: &Question, place: &Place) -> Done<Json> {
        self.flush()?;
        Ok(self.backend.answer(question, place)?.ok_or_else(|| Unknown::new(UNANSWERED, place.clone()))?)
    }

    /// None where only the real run can tell.
    pub fn if_answered<T>(done: Done<T>) -> Done<Option<T>> {
        match done {
            Err(Halt::Unknown(cause)) if is_unanswered(&cause) => Ok(None),
            done => done.map(Some),
        }
    }

    pub fn presumes_table(&self, name: &str) -> bool {
        self.backend.presumes_table(name)
    }

    pub fn warn(&mut self, warning: Diagnostic) {
        self.outcome.warnings.push(warning);
    }

    pub fn object(&mut self, php: &mut AppPhp, class: &str, handle: Handle) -> Value {
        self.handles.push(handle);
        php.host_object(class, self.handles.len() - 1)
    }

    pub fn handle(&self, value: &Value) -> Option<&Handle> {
        self.handles.get(value.as_object()?.handle?)
    }

    fn stop(&mut self, php: &mut AppPhp, halt: Halt) {
        self.halt.get_or_insert(halt);
        php.fail(Diagnostic::input("the migration was stopped"));
    }

    fn dispatch(&mut self, php: &mut AppPhp, call: &Call) -> Done<Option<Value>> {
        let object = match &call.target {
            Target::Function => return self.function(call),
            Target::Static(class) | Target::New(class) => return self.class_call(php, class, call),
            Target::Method(object) => object,
        };
        let Some(at) = object.handle else {
            let is_ours = self.objects.contains(&object.properties);
            return match &*call.name {
                _ if !is_ours => Ok(None),
                "__construct" => Ok(Some(Value::Null)),
                "before" | "after" => Ok(Some(true.into())),
                _ if self.phinx.runner.is_none() => cakedc::migration_call(self, php, object, call),
                _ => phinx::migration_call(self, php, object, call),
            };
        };
        match self.handles.get(at) {
            Some(Handle::Table(_)) => phinx::table_call(self, php, at, call),
            Some(Handle::Query(_)) => phinx::query_call(self, php, at, call),
            Some(Handle::Conditions(_)) => phinx::conditions_call(self, php, at, call),
            Some(Handle::ResultSet(_)) => self.result_call(php, at, call),
            Some(Handle::Adapter | Handle::Connection) => phinx::adapter_call(self, php, at, call),
            Some(Handle::Seeder) => phinx::seeder_call(self, php, call),
            Some(Handle::Datasource) => cakedc::datasource_call(self, call),
            Some(Handle::Output) => {
                let is_message = ["write", "writeln", "out", "err", "info", "warning", "success", "verbose", "hr"];
                Ok(is_message.contains(&&*call.name).then_some(Value::Null))
            }
            Some(Handle::Literal(_)) | None => Ok(None),
        }
    }

    fn class_call(&mut self, php: &mut AppPhp, class: &str, call: &Call) -> Done<Option<Value>> {
        let is_runners = class.starts_with("Phinx\\") || class.starts_with("Migrations\\");
        let is_frameworks = class.starts_with("Cake\\") || !class.contains('\\');
        Ok(match (short_name(class), &*call.name) {
            ("Literal" | "Expression", "from" | "__construct") if is_runners => {
                let sql = super::values::text(&call.value(0, "value"))?;
                Some(self.object(php, class, Handle::Literal(sql)))
            }
            ("Migrations", "__construct") if is_runners && call.args.is_empty() => {
                Some(self.object(php, class, Handle::Seeder))
            }
            ("ConnectionManager", "getconfig" | "config")
                if call.args.len() == 1 && call.value(0, "key").as_str() == Some("default") =>
            {
                Some(phinx::connection_settings(self, call))
            }
            ("App", "uses") if call.value(0, "className").as_str().is_some_and(|name| BASES.contains(&name)) => {
                Some(Value::Null)
            }
            ("Cache", "clear" | "clearall" | "delete" | "cleargroup") if is_frameworks => {
                let warning = Diagnostic::input("cake does not clear the app's cache").at(call.place.clone());
                self.warn(warning.hint("clear it with the app's own console"));
                Some(true.into())
            }
            // The framework's stand-ins ignore these, as they mean nothing to the app's settings.
            ("Cache" | "Email" | "Mailer", _) if is_frameworks => return Err(call.not_run().into()),
            _ => None,
        })
    }
}

impl Host<Runtime> for Session<'_> {
    fn call(&mut self, php: &mut AppPhp, call: &Call) -> Option<Value> {
        let done = self.check(php).and_then(|()| self.dispatch(php, call)).and_then(|value| {
            if self.has_rows && self.pending.len() >= MOST_PENDING {
                self.flush()?;
            }
            Ok(value)
        });
        match done {
            Ok(value) => {
                if self.has_rows && value.is_some() && matches!(call.target, Target::Method(_)) {
                    php.reset_steps();
                }
                value
            }
            Err(Halt::Unknown(cause)) if is_unanswered(&cause) => {
                let is_question = ["has", "fetch", "get", "exists", "lastinsertid", "quote"];
                let is_question = is_question.iter().any(|start| call.name.starts_with(start));
                let Target::Method(object) = &call.target else { return Some(cause.into()) };
                self.outcome.is_incomplete |= !is_question && &*call.name != "insert";
                let is_builder = matches!(object.handle.and_then(|at| self.handles.get(at)), Some(Handle::Table(_)));
                Some(if is_builder && !is_question { Value::Object(object.clone()) } else { cause.into() })
            }
            Err(Halt::Error(error)) if error.place().is_none() => {
                self.stop(php, error.at(call.place.clone()).into());
                Some(Value::Null)
            }
            Err(halt) => {
                self.stop(php, halt);
                Some(Value::Null)
            }
        }
    }

    fn class_constant(&mut self, class: &str, name: &str) -> Option<Value> {
        match (class, name) {
            ("PDO", "FETCH_ASSOC") => Some(2.into()),
            ("PDO", "FETCH_NUM") => Some(3.into()),
            ("PDO", "FETCH_BOTH") => Some(4.into()),
            ("PDO", "FETCH_COLUMN") => Some(7.into()),
            _ => phinx::constant(self.phinx.runner.as_ref()?, class, name),
        }
    }

    /// Since Phinx 0.9 a migration gets a wrapper, and never the engine's adapter itself.
    fn is_instance(&mut self, object: &Object, class: &str) -> Option<bool> {
        let is_wrapper = &*object.class == "adapter" && self.phinx.runner.as_ref()?.phinx >= [0, 9, 0];
        let engines = ["MysqlAdapter", "PostgresAdapter", "SQLiteAdapter", "SqlServerAdapter"];
        (is_wrapper && engines.iter().any(|name| name.eq_ignore_ascii_case(short_name(class)))).then_some(false)
    }

    fn passes_over(&mut self, php: &mut AppPhp, call: &Call, cause: &Unknown) {
        let is_pure = matches!(call.target, Target::Function) && PURE.contains(&&*call.name);
        let waits = is_pure && call.args.iter().find_map(Value::unknown).is_some_and(is_unanswered);
        if !waits && !is_unanswered(cause) {
            self.stop(php, cause.clone().into());
        }
    }

    fn branches_on(&mut self, php: &mut AppPhp, cause: &Unknown) {
        self.has_branched = true;
        if !is_unanswered(cause) {
            self.stop(php, cause.clone().into());
        }
    }
}
