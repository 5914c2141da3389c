//! Constants, the environment, files, and what code can ask about itself.

use std::path::{Path, PathBuf};

use super::text::{FILTER_BOOL, FILTER_INT, FILTER_NULL_ON_FAILURE};
use super::urls::URL_PARTS;
use crate::base::files;
use crate::php::eval::{Run, normalized};
use crate::php::store::{CONSTANTS, SKIPPED};
use crate::php::{Array, Call, Framework, GapKind, Key, Php, Value, short_name};

/// Called for an effect that no setting, route or model depends on.
const IDLE: [&str; 17] = [
    "ini_set",
    "error_reporting",
    "mb_internal_encoding",
    "setlocale",
    "set_time_limit",
    "trigger_error",
    "error_log",
    "header",
    "umask",
    "spl_autoload_register",
    "spl_autoload_unregister",
    "set_include_path",
    "set_error_handler",
    "register_shutdown_function",
    "class_alias",
    "uses",
    "deprecationwarning",
];
const REQUEST_PREFIXES: [&str; 6] = ["HTTP_", "SERVER_", "REQUEST_", "REMOTE_", "SCRIPT_", "PHP_AUTH_"];
const REQUEST_NAMES: [&str; 8] =
    ["HTTPS", "DOCUMENT_ROOT", "PHP_SELF", "QUERY_STRING", "PATH_INFO", "CONTENT_TYPE", "argv", "argc"];

fn built_in_constant(name: &str) -> Option<Value> {
    Some(match name {
        "DIRECTORY_SEPARATOR" => "/".into(),
        "PATH_SEPARATOR" => ":".into(),
        "PHP_EOL" => "\n".into(),
        "PHP_INT_MAX" => i64::MAX.into(),
        "FILTER_VALIDATE_BOOLEAN" | "FILTER_VALIDATE_BOOL" => FILTER_BOOL.into(),
        "FILTER_VALIDATE_INT" => FILTER_INT.into(),
        "FILTER_NULL_ON_FAILURE" => FILTER_NULL_ON_FAILURE.into(),
        "PATHINFO_DIRNAME" | "ARRAY_FILTER_USE_BOTH" => 1.into(),
        "PATHINFO_BASENAME" | "ARRAY_FILTER_USE_KEY" => 2.into(),
        "PATHINFO_EXTENSION" => 4.into(),
        "PATHINFO_FILENAME" => 8.into(),
        _ => {
            let part = name.strip_prefix("PHP_URL_")?;
            (URL_PARTS.iter().position(|known| known.eq_ignore_ascii_case(part))? as i64).into()
        }
    })
}

fn names_in(folder: &Path) -> Vec<String> {
    folder.read_dir().into_iter().flatten().flatten().filter_map(|entry| entry.file_name().into_string().ok()).collect()
}

impl<F: Framework> Php<F> {
    /// `None` if it is certainly not defined.
    fn defined(&self, name: &str) -> Option<Value> {
        let preset = self.presets.iter().rfind(|(preset, _)| preset == name).map(|(_, value)| value.clone());
        let declared = || self.read(CONSTANTS).as_array()?.get(name).cloned();
        let is_phps = name.starts_with("PHP_") || name.starts_with("E_");
        let unknown = || is_phps.then(|| self.unknown(format!("`{name}` depends on how PHP is run")).into());
        let skipped = || Some(self.read(SKIPPED)).filter(|skipped| !skipped.is_null());
        preset.or_else(declared).or_else(|| built_in_constant(name)).or_else(unknown).or_else(skipped)
    }

    pub fn constant(&self, name: &str) -> Value {
        self.defined(name).unwrap_or_else(|| self.unknown(format!("the constant `{name}` is not defined")).into())
    }

    /// `define`, which leaves a constant that exists as it is.
    pub(in crate::php) fn define_once(&mut self, name: &str, value: Value) {
        if self.read(CONSTANTS).to_array().get(name).is_none() {
            self.define(name, value);
        }
    }

    /// A variable that a web server may set. `title` is how the code asked for it.
    pub(in crate::php) fn server_value(&self, name: &str, title: &str) -> Value {
        let is_request = REQUEST_NAMES.contains(&name) || REQUEST_PREFIXES.iter().any(|start| name.starts_with(start));
        match self.variable(name) {
            Value::Null if is_request => self.unknown(format!("`{title}` depends on the request")).into(),
            value => value,
        }
    }
}

impl<F: Framework> Run<'_, F> {
    pub(super) fn system_function(&mut self, call: &Call) -> Option<Value> {
        let first = call.value(0, "key");
        let is = |test: fn(&Value) -> bool| Some(first.known().map(test).into());
        match &*call.name {
            "is_array" | "is_iterable" => is(|value| matches!(value, Value::Array(_))),
            "is_string" => is(|value| matches!(value, Value::Str(_))),
            "is_int" | "is_integer" => is(|value| matches!(value, Value::Int(_))),
            "is_bool" => is(|value| matches!(value, Value::Bool(_))),
            "is_null" => is(Value::is_null),
            "is_object" => is(|value| matches!(value, Value::Object(_) | Value::Closure(_))),
            "is_float" => is(|value| matches!(value, Value::Float(_))),
            "is_scalar" => is(|value| value.text().is_some() && !value.is_null()),
            "is_callable" if matches!(first, Value::Str(_) | Value::Array(_) | Value::Object(_)) => None,
            "is_callable" => is(|value| matches!(value, Value::Closure(_))),
            "func_get_args" => Some(Value::list(self.php.frame.arguments.clone())),
            "call_user_func" => Some(self.call_value(&first, call.args.get(1..)?.to_vec(), &call.place)),
            "call_user_func_array" => {
                let args = call.args.get(1)?.as_array().filter(|args| args.doubt().is_none())?;
                Some(self.call_value(&first, args.values().cloned().collect(), &call.place))
            }
            "compact" => {
                let names = call.args.iter().map(Value::as_str).collect::<Option<Vec<_>>>()?;
                Some(
                    names
                        .into_iter()
                        .map(|name| (Key::from(name), self.variable(name, false)))
                        .collect::<Array>()
                        .into(),
                )
            }
            "extract" => Some(self.extract(call)),
            "eval" => {
                self.skip(GapKind::Syntax, call.not_run());
                Some(call.not_run().into())
            }
            name if IDLE.contains(&name) => Some(call.not_run().into()),
            name => match first.text() {
                Some(text) if !call.args.is_empty() || !call.named.is_empty() => self.by_name(call, &text),
                _ if name == "putenv" => {
                    self.php.distrust_variables(call.unknown());
                    None
                }
                _ if name == "define" => {
                    self.php.distrust_absent(call.unknown());
                    None
                }
                _ => first.known().err().filter(|_| name.contains("file") || name.ends_with("env")).map(Value::Unknown),
            },
        }
    }

    fn extract(&mut self, call: &Call) -> Value {
        match &call.args[..] {
            [Value::Array(array)] if array.unlisted().is_none() => {
                array.iter().for_each(|(name, value)| self.set(&name.to_string().into(), value.clone()));
            }
            _ => self.forget_variables(&call.unknown()),
        }
        call.not_run().into()
    }

    /// The functions whose first argument names something.
    fn by_name(&mut self, call: &Call, name: &str) -> Option<Value> {
        let from_server = |php: &Php<F>| php.server_value(name, &format!("{}('{name}')", call.name));
        Some(match &*call.name {
            "env" => {
                Some(from_server(self.php)).filter(|value| !value.is_null()).unwrap_or_else(|| call.value(1, "default"))
            }
            "getenv" => Some(from_server(self.php)).filter(|value| !value.is_null()).unwrap_or(false.into()),
            "putenv" => {
                let (name, value) = name.split_once('=')?;
                self.php.set_variable(name, value.into());
                true.into()
            }
            "define" => {
                self.php.define_once(short_name(name), call.args.get(1)?.clone());
                true.into()
            }
            "defined" if !name.contains("::") => {
                self.php.defined(short_name(name)).map_or(Ok(false), |value| value.known().map(|_| true)).into()
            }
            "constant" if !name.contains("::") => self.php.constant(short_name(name)),
            "function_exists" => {
                let name = short_name(name).to_lowercase();
                let is_declared = name == "env" || self.php.functions.contains_key(name.as_str());
                let script = self.php.scripts.get(&self.php.frame.file.path)?;
                // A file that checks whether its own function exists is about to declare it.
                (is_declared || script.functions.iter().any(|own| **own == name)).then_some(is_declared)?.into()
            }

            _ => self.file_function(call, name)?,
        })
    }

    fn file_function(&mut self, call: &Call, name: &str) -> Option<Value> {
        let path = || normalized(&self.php.working_folder.join(name));
        let text = |path: PathBuf| self.php.may_read(&path).then(|| files::read(&path, &self.php.root).ok())?;
        let value = match (&*call.name, call.args.len()) {
            ("file_exists" | "is_readable", 1) => (!name.is_empty() && path().exists()).into(),
            ("is_file", 1) => path().is_file().into(),
            ("is_dir", 1) => (!name.is_empty() && path().is_dir()).into(),
            ("realpath", 1) => {
                if path().exists() {
                    path().display().to_string().into()
                } else {
                    false.into()
                }
            }
            ("file_get_contents", 1) => text(path())?.text().into(),
            ("parse_ini_file", 1 | 2) => {
                super::parse_ini(text(path())?.text(), call.value(1, "process_sections").truth().ok()?)?.into()
            }
            ("glob", 1) if !name.contains(['?', '[', '{']) && !name.ends_with('/') => {
                let found = self.glob(&path())?;
                Value::list(found.iter().map(|path| path.display().to_string().into()))
            }
            ("scandir", 1) if path().is_dir() && path().starts_with(&self.php.bounds) => {
                let mut names = names_in(&path());
                names.extend([".", ".."].map(str::to_owned));
                names.sort();
                Value::list(names.into_iter().map(Value::from))
            }
            _ => return None,
        };
        self.php.charge(40);
        Some(value)
    }

    /// The paths in the app that fit a pattern with at most one `*` in each name.
    fn glob(&mut self, pattern: &Path) -> Option<Vec<PathBuf>> {
        let mut found = vec![self.php.bounds.clone()];
        for part in pattern.strip_prefix(&self.php.bounds).ok()? {
            let part = part.to_str().filter(|part| part.matches('*').count() <= 1)?;
            self.php.charge(40 * found.len());
            self.php.finish().ok()?;
            let fits = |name: &String| match part.split_once('*') {
                Some((start, end)) => {
                    let is_hidden = name.starts_with('.') && !start.starts_with('.');
                    !is_hidden && name.strip_prefix(start).is_some_and(|rest| rest.ends_with(end))
                }
                None => name == part,
            };
            let below = |folder: &PathBuf| {
                names_in(folder).into_iter().filter(fits).map(|name| folder.join(name)).collect::<Vec<_>>()
            };
            found = found.iter().flat_map(below).collect();
        }
        found.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        Some(found)
    }
}
