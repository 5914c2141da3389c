//! Loads a target's templates, each from the app's `templates/bake/TARGET/` or else from the binary.
//!
//! They are Jinja with other delimiters, `<% if … %>`, `<%= value %>` and `<%# comment %>`, so that they
//! can write templates themselves. Nothing is escaped unless a filter does it.

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};
use minijinja::syntax::SyntaxConfig;
use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value};

use super::TargetName;
use super::model::{camel, snake};
use crate::base::diagnostic::{Diagnostic, Result, Source, did_you_mean};
use crate::base::files;

static BUILT_IN: Dir<'static> = include_dir!("$CARGO_MANIFEST_DIR/templates");

/// Each file below `templates/FOLDER/`, with its path from there and its text, sorted by path.
pub(super) fn embedded(folder: &str) -> Vec<(&'static str, &'static str)> {
    let (mut folders, mut found) = (Vec::from_iter(BUILT_IN.get_dir(folder)), Vec::new());
    while let Some(next) = folders.pop() {
        folders.extend(next.dirs());
        found.extend(
            next.files()
                .filter_map(|file| Some((file.path().strip_prefix(folder).ok()?.to_str()?, file.contents_utf8()?))),
        );
    }
    found.sort_unstable();
    found
}

pub struct Templates {
    /// For a target to add its filters and globals to. `snake` and `camel` are there already.
    pub environment: Environment<'static>,
    sources: HashMap<&'static str, Source>,
}

fn built_in(target: TargetName) -> Vec<(&'static str, &'static str)> {
    target.template_folders().iter().flat_map(|folder| embedded(folder)).collect()
}

fn overrides(target: TargetName, root: &Path) -> PathBuf {
    root.join("templates/bake").join(target.name())
}

impl Templates {
    pub(super) fn load(target: TargetName, root: &Path) -> Result<Self> {
        let mut sources = HashMap::new();
        for (name, text) in built_in(target) {
            let path = overrides(target, root).join(name);
            let own = || Source::new(format!("{}/{name}", target.name()), text);
            sources.insert(name, if path.exists() { files::read(&path, root)? } else { own() });
        }
        let syntax = SyntaxConfig::builder()
            .block_delimiters("<%", "%>")
            .variable_delimiters("<%=", "%>")
            .comment_delimiters("<%#", "%>")
            .trim_blocks(true)
            .lstrip_blocks(true)
            .keep_trailing_newline(true)
            .build();
        let mut environment = Environment::new();
        environment.set_syntax(syntax.map_err(|error| Diagnostic::failed(error.to_string()))?);
        environment.set_undefined_behavior(UndefinedBehavior::Strict);
        environment.set_auto_escape_callback(|_| AutoEscape::None);
        environment.add_filter("snake", |text: Cow<str>| snake(&text));
        environment.add_filter("camel", |text: Cow<str>| camel(&text));
        let shared = sources.clone();
        environment.set_loader(move |name| Ok(shared.get(name).map(|source| source.text().to_owned())));
        Ok(Self { environment, sources })
    }

    /// `context` is a `minijinja::context!`, or a value in `minijinja::value::Serde`.
    pub fn render(&self, name: &str, context: impl Into<Value>) -> Result<String> {
        let rendered = self.environment.get_template(name).and_then(|template| template.render(context));
        rendered.map_err(|error| {
            let what =
                error.detail().map_or_else(|| error.kind().to_string(), |detail| format!("{}: {detail}", error.kind()));
            let source = error.name().and_then(|name| self.sources.get(name));
            Diagnostic::input(format!("cannot render {name}: {what}"))
                .at(source.zip(error.range()).map(|(source, bytes)| source.place(bytes)))
                .hint("fix your copy of the template, or delete it to get the built-in one")
        })
    }

    /// A file that is copied as it is.
    pub fn verbatim(&self, name: &str) -> Result<String> {
        let source =
            self.sources.get(name).ok_or_else(|| Diagnostic::failed(format!("there is no template {name}")))?;
        Ok(source.text().to_owned())
    }
}

/// Where each named template's override goes, and its built-in text. A folder names all below it,
/// and no name at all names every template.
pub fn eject(target: TargetName, names: &[String], root: &Path) -> Result<Vec<(PathBuf, &'static str)>> {
    let embedded = built_in(target);
    let fits = |template: &str, name: &String| {
        Path::new(template).starts_with(name) || template.strip_suffix(".jinja") == Some(name)
    };
    if let Some(name) = names.iter().find(|name| !embedded.iter().any(|(template, _)| fits(template, name))) {
        let known: Vec<&str> = embedded.iter().map(|(template, _)| template.trim_end_matches(".jinja")).collect();
        return Err(Diagnostic::input(format!("target {} has no template `{name}`", target.name()))
            .hint(format!("{}; `cake bake eject --dry-run` lists them", did_you_mean(name, &known))));
    }
    let chosen =
        embedded.iter().filter(|(template, _)| names.is_empty() || names.iter().any(|name| fits(template, name)));
    Ok(chosen.map(|(template, text)| (overrides(target, root).join(template), *text)).collect())
}
