//! `Configure`.

use super::{AppPhp, AppRun};
use crate::php::store::{SETTINGS, SKIPPED, Slot, Step, write_below};
use crate::php::{Array, Call, GapKind, Unknown, Value};

pub(super) fn path(key: &str) -> Vec<Step> {
    key.split('.').map(|part| Step::Key(part.into())).collect()
}

impl AppPhp {
    /// `Configure::read`. The empty key gives all.
    pub fn setting(&self, key: &str) -> Value {
        let mut all = self.read(SETTINGS);
        for (preset, value) in &self.presets {
            write_below(&mut all, &path(preset), Some(value.clone()), &self.here());
        }
        let found = key.split('.').filter(|_| !key.is_empty()).fold(all, |value, part| value.at(part));
        if found.is_null() { self.read(SKIPPED) } else { found }
    }

    /// `Configure::write`.
    fn write_setting(&mut self, key: &str, value: Value) {
        self.put(&Slot { cell: SETTINGS, path: path(key) }, Some(value));
    }

    pub(super) fn forget_settings(&mut self, cause: &Unknown) {
        self.write(SETTINGS, Array::unknown(cause.clone()).into());
    }

    /// Code that was not read may change any setting. Only the connections become unknown, as a wrong one is dangerous.
    pub(super) fn forget_connections(&mut self, cause: &Unknown) {
        if self.read(SETTINGS).at("Datasources").as_array().is_some() {
            self.write_setting("Datasources", cause.clone().into());
        }
    }

    fn write_settings(&mut self, all: &Array) {
        all.unlisted().iter().for_each(|cause| self.forget_settings(cause));
        all.iter().for_each(|(key, value)| self.write_setting(&key.to_string(), value.clone()));
    }
}

impl AppRun<'_> {
    pub(super) fn configure(&mut self, call: &Call) -> Option<Value> {
        let first = call.args.first().or(call.named.first().map(|(_, value)| value)).cloned().unwrap_or_default();
        let name = &*call.name;
        let Some(key) = first.text() else {
            match name {
                "write" => self.php.write_settings(&first.to_array()),
                "load" | "delete" => self.php.forget_settings(&call.unknown()),
                _ => {}
            }
            return Some(if name == "write" { true.into() } else { call.unknown().into() });
        };
        let found = self.php.setting(&key);
        Some(match name {
            "read" if key.is_empty() && self.php.version().major == 1 => self.php.setting("debug"),
            "read" | "readorfail" => {
                if found.is_null() {
                    call.value(1, "default")
                } else {
                    found
                }
            }
            "check" => found.known().map(|value| !value.is_null()).into(),
            "write" => {
                self.php.write_setting(&key, call.value(1, "value"));
                true.into()
            }
            "consume" | "consumeorfail" | "delete" => {
                self.php.put(&Slot { cell: SETTINGS, path: path(&key) }, None);
                found
            }
            "load" => self.load(&key, call),
            "config" | "drop" => {
                let engine = self.php.doubt().map_or(call.value(1, "engine"), Value::Unknown);
                // Under an unknown condition, the engine becomes unknown only if it replaces another.
                let is_new = !self.php.framework.engines.contains_key(&*key);
                self.php
                    .framework
                    .engines
                    .insert(key.to_string(), if is_new { call.value(1, "engine") } else { engine });
                Value::Null
            }
            _ => return None,
        })
    }

    fn load(&mut self, name: &str, call: &Call) -> Value {
        let major = self.php.version().major;
        self.php.charge(40);
        let Some(loaded) = self.read_settings(name, call) else { return false.into() };
        if let Err(cause) = loaded.known() {
            self.php.gap(GapKind::Include, call.place.clone(), cause.clone());
            self.php.forget_settings(&cause);
            return loaded;
        }
        let loaded = loaded.to_array();
        let merges = if major == 1 { Ok(false) } else { call.arg(2, "merge").map_or(Ok(true), Value::truth) };
        match merges {
            Err(cause) => self.php.forget_settings(&cause),
            Ok(false) => self.php.write_settings(&loaded),
            Ok(true) => {
                let mut all = Array::clone(&self.php.read(SETTINGS).to_array());
                let (dotted, plain) = (loaded.iter().filter(|(key, _)| key.to_string().contains('.')), &loaded);
                all.merge(plain, true);
                self.php.charge(all.weight() / 4);
                self.php.write(SETTINGS, all.into());
                dotted.for_each(|(key, value)| self.php.write_setting(&key.to_string(), value.clone()));
            }
        }
        true.into()
    }
}

#[cfg(test)]
mod tests {
    use crate::cakephp::{CakeApp, Runtime, Version};

    #[test]
    fn settings_are_read_back_or_unknown() {
        crate::php::tests::check_in(
            |root| Runtime::new(&CakeApp::assumed(root, Version::NEWEST), root, Default::default()),
            &[
                (
                    "Configure::write('A.b', 1); Configure::load('../b'); return [Configure::consume('A'), Configure::read()];",
                    "[[b:1],[k:1]]",
                ),
                (
                    "function f() { if (x()) return; Configure::write('k', 1); } f(); return Configure::read('k');",
                    "UNKNOWN",
                ),
                ("$a = 1; require x(); return [$a, defined('C'), Configure::read('k')];", "[UNKNOWN,UNKNOWN,UNKNOWN]"),
            ],
        );
    }
}
