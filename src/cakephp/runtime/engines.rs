//! The engines through which `Configure::load` reads a file.

use std::path::{Path, PathBuf};

use super::AppRun;
use crate::base::files;
use crate::php::eval::normalized;
use crate::php::library::parse_ini;
use crate::php::store::write_below;
use crate::php::{Array, Call, GapKind, Unknown, Value, short_name};

/// The extension of the files that one of CakePHP's engines reads.
fn extension(class: &str) -> Option<&'static str> {
    match short_name(class) {
        "PhpConfig" | "PhpReader" => Some("php"),
        "JsonConfig" => Some("json"),
        "IniConfig" | "IniReader" => Some("ini"),
        _ => None,
    }
}

impl AppRun<'_> {
    pub(super) fn new_engine(&mut self, class: &str, call: &Call) -> Option<Value> {
        extension(class).filter(|_| call.args.len() <= 1 && (class.starts_with("Cake\\") || !class.contains('\\')))?;
        Some(Value::Object(self.php.object_with_path(class, call.value(0, "path"))))
    }

    /// The settings that `Configure::load` finds. `None` if it finds none, in which case any uncertainty has already
    /// been recorded.
    pub(super) fn read_settings(&mut self, name: &str, call: &Call) -> Option<Value> {
        let wanted =
            call.arg(1, "config").filter(|_| self.php.version().major > 1).map_or(Some("default"), Value::as_str);
        let engine = wanted.and_then(|wanted| self.php.framework.engines.get(wanted)).cloned();
        let (extension, folder) = match &engine {
            None if wanted == Some("default") => ("php", Value::Null),
            Some(Value::Object(engine)) if self.class(&engine.class).is_some() => {
                return Some(self.call_declared(engine, "read", vec![name.into()]).unwrap_or(call.not_run().into()));
            }
            Some(Value::Object(engine)) => (extension(&engine.class)?, self.php.property(engine, "path")),
            _ => return Some(call.not_run().into()),
        };
        if let Some(cause) = folder.unknown() {
            return Some(cause.clone().into());
        }
        let Some(file) = self.settings_file(name, extension, folder.as_str()) else {
            // A plugin that is not installed here. The app's own settings stay known; only absent ones become unknown.
            self.php.gap(GapKind::Include, call.place.clone(), call.not_run());
            self.php.distrust_absent(call.not_run());
            return None;
        };
        let unknown = |why: &str| Unknown::new(format!("{} {why}", self.php.shown(&file)), call.place.clone());
        if !file.exists() {
            let cause = unknown("does not exist");
            if self.php.version().major > 1 {
                self.php.framework.missing_settings = Some(cause.clone());
                self.php.stop(cause, true);
            }
            return None;
        }
        if !self.php.may_read(&file) {
            return Some(unknown("is outside the app").into());
        }
        if extension == "php" {
            return Some(self.include_apart(&file, &[], Some("config")));
        }
        let text = files::read(&file, &self.php.root).ok();
        let parsed = text.and_then(|text| match extension {
            "json" => Some(Value::from_json(&serde_json::from_str(text.text()).ok()?)),
            _ => Some(nested(&parse_ini(text.text(), true)?, call)),
        });
        Some(parsed.unwrap_or_else(|| unknown("cannot be parsed").into()))
    }

    fn settings_file(&self, name: &str, extension: &str, folder: Option<&str>) -> Option<PathBuf> {
        let name = name.strip_suffix(&format!(".{extension}")).unwrap_or(name);
        let plugin = name.split_once('.').filter(|(plugin, _)| plugin.starts_with(|c: char| c.is_ascii_uppercase()));
        Some(match (plugin, folder) {
            (Some((plugin, name)), _) => {
                self.php.version().config_folder(&self.php.plugin_path(plugin)?).join(format!("{name}.{extension}"))
            }
            (None, Some(folder)) => normalized(Path::new(&format!("{folder}{name}.{extension}"))),
            (None, None) => self.php.framework.app.config_folder.join(format!("{name}.{extension}")),
        })
    }
}

/// In an INI file, CakePHP reads a dot in a key as nesting, `1` as true and an empty value as false.
fn nested(flat: &Array, call: &Call) -> Value {
    let mut all = Value::from(Array::default());
    for (key, value) in flat.iter() {
        let value = match value {
            Value::Array(section) => nested(section, call),
            Value::Str(text) if matches!(&**text, "1" | "") => (!text.is_empty()).into(),
            other => other.clone(),
        };
        write_below(&mut all, &super::configure::path(&key.to_string()), Some(value), &call.place);
    }
    all
}
