//! What a route makes of a request that it matches: parameters, or a redirect.

use serde::Serialize;
use serde_json::Value;

use super::matcher::Taken;
use super::params::{self, Params};
use super::template::{self, ARGS, TRAILING};
use super::{Class, Redirect, Route, Rules, Table, UrlTarget, url};
use crate::base::diagnostic::Result;
use crate::base::inflect::{camelize, variable};

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Dispatch {
    Action(ActionCall),
    /// `redirect` is `None` if no route leads to the target, on which CakePHP fails.
    Redirect {
        redirect: Option<String>,
        status: u16,
    },
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct ActionCall {
    pub params: Params,
    pub pass: Vec<Value>,
    pub named: Params,
}

impl Table {
    pub(super) fn outcome(&self, route: &Route, taken: Taken) -> Result<Dispatch> {
        let mut action = self.read_path(route, &taken)?;
        let passed = route.pass.iter().filter_map(|key| params::given(&action.params, key).cloned());
        action.pass.splice(..0, passed.collect::<Vec<_>>());
        if let Some(redirect) = &route.redirect {
            return Ok(Dispatch::Redirect {
                redirect: self.location(route, redirect, action)?,
                status: redirect.status,
            });
        }
        action.params = self.target(route, action.params);
        let found = &mut action.params;
        match taken.extension {
            Some(extension) if self.rules.is_classic() => params::fill(found, "ext", extension),
            Some(extension) => drop(found.insert("_ext".to_owned(), extension.into())),
            None => {}
        }
        Ok(Dispatch::Action(action))
    }

    /// The parameters that the app sees, from those in a route's path and defaults.
    pub fn target(&self, route: &Route, mut found: Params) -> Params {
        found.retain(|_, value| !value.is_null());
        respell(&mut found, &route.class, self.rules);
        if let Some(prefix) =
            params::given(&found, "prefix").filter(|_| self.rules.since(2, 0) && self.rules.is_classic())
        {
            let action =
                format!("{}_{}", params::text(prefix), found.get("action").map(params::text).unwrap_or_default());
            found.insert("action".to_owned(), action.into());
        }
        found
    }

    fn read_path(&self, route: &Route, taken: &Taken) -> Result<ActionCall> {
        let rules = self.rules;
        let keys = template::keys(&route.template, rules);
        let (mut action, mut tails) = (ActionCall::default(), Vec::new());
        for (at, (name, value)) in taken.groups.iter().enumerate() {
            // CakePHP 1 counts groups, so a group inside a pattern shifts the values after it.
            let key = if rules.before(2, 0) {
                keys.get(at).copied()
            } else {
                name.as_deref().filter(|name| ![ARGS, TRAILING].contains(name))
            };
            if let Some(key) = key.filter(|_| rules != Rules::Plain || !value.is_empty()) {
                action.params.insert(key.to_owned(), text_of(value, rules).into());
            }
            if matches!(name.as_deref(), Some(ARGS | TRAILING)) || (rules.before(1, 3) && key.is_none()) {
                tails.push((name.as_deref() == Some(TRAILING), value));
            }
        }
        for (key, value) in &route.defaults {
            if params::is_position(key) {
                action.pass.push(value.clone());
            } else if !rules.since(2, 0) || !keys.contains(&key.as_str()) {
                params::fill(&mut action.params, key, value.clone());
            }
        }
        for (whole, tail) in tails {
            if whole {
                action.pass.push(text_of(tail, rules).into());
                continue;
            }
            for segment in tail.split(|byte| *byte == b'/').filter(|segment| !segment.is_empty()) {
                if rules.is_classic() {
                    self.named.sort(&text_of(segment, rules), route, rules, &mut action)?;
                } else if route.undecoded {
                    action.pass.push(text_of(segment, rules).into());
                } else {
                    // For CakePHP this is the second decoding.
                    action.pass.push(url::decode(segment).into());
                }
            }
        }
        Ok(action)
    }

    fn location(&self, route: &Route, redirect: &Redirect, request: ActionCall) -> Result<Option<String>> {
        if let Some(url) = &redirect.url {
            let is_whole = url.starts_with(['/', '#', '?']) || url.contains(':');
            let url = if is_whole { url.clone() } else { format!("/{url}") };
            if self.rules != Rules::Plain {
                return Ok(Some(url));
            }
            let filled = request.params.iter().fold(url, |url, (key, value)| {
                url.replace(&format!("{{{key}}}"), &url::encode_path(params::text(value).as_bytes()))
            });
            return Ok(Some(filled));
        }
        let mut link = UrlTarget { params: route.defaults.clone(), ..UrlTarget::default() };
        if redirect.keep_args {
            let kept = route
                .persist
                .iter()
                .filter_map(|key| Some((key.clone(), params::given(&request.params, key)?.clone())));
            link.params.extend(kept);
            (link.pass, link.named) = (request.pass, request.named);
        }
        self.generate(&link, &Params::new())
    }
}

fn text_of(value: &[u8], rules: Rules) -> String {
    let text = String::from_utf8_lossy(value);
    match text.trim_start_matches([' ', '\t']) {
        _ if rules == Rules::Plain => url::decode(value),
        // CakePHP 1.2 drops its own escape mark.
        escaped if rules.before(1, 3) && escaped.starts_with("-!") => escaped.trim_start_matches("-!").to_owned(),
        _ => text.into_owned(),
    }
}

/// From the spelling in a URL to that in the code.
fn respell(found: &mut Params, class: &Class, rules: Rules) {
    let mut change = |key: &str, spell: &dyn Fn(&str) -> String| {
        if let Some(value) = params::filled(found, key) {
            found.insert(key.to_owned(), spell(&value).into());
        }
    };
    let plugin = |name: &str| name.splitn(2, '/').map(camelize).collect::<Vec<_>>().join("/");
    match class {
        Class::Dashed => {
            // Only dashes separate words here. An underscore is kept.
            change("controller", &|name| camelize(&name.replace('_', "\0").replace('-', " ")).replace('\0', "_"));
            change("plugin", &|name| plugin(&name.replace('-', "_")));
            change("action", &variable);
        }
        Class::Inflected | Class::PluginShort if !rules.is_classic() => {
            change("controller", &camelize);
            change("plugin", &plugin);
        }
        Class::Plain | Class::Inflected | Class::PluginShort | Class::Entity | Class::Custom(_) => {}
    }
    if let Some(plugin) = found.get("plugin").cloned().filter(|_| *class == Class::PluginShort) {
        found.insert("controller".to_owned(), plugin);
    }
}
