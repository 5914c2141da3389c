//! What the app in the output folder means for a bake: whether it gets a login, and whether the target fits it.

use std::path::Path;

use super::profile::Profile;
use crate::bake::model::Model;
use crate::bake::record::BakeRecord;
use crate::bake::{Part, Survey};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::cakephp::CakeApp;
use crate::config::Config;

pub(super) fn survey(model: &Model, out: &Path, config: &Config, profile: &Profile) -> Result<Survey> {
    let stated = config.sections.bake.get()?.as_ref().and_then(|bake| bake.access.login);
    let stays_open = model.login.is_some() && stated.is_none() && has_open_controllers(out, config)?;
    let enforces_access = model.login.is_some() && stated.unwrap_or(!stays_open);
    let how_to_close = stays_open.then(|| {
        Diagnostic::input("the controllers were baked without a login, and stay so")
            .note("unless the app asks for a login itself, anyone may read and change every row")
            .hint(
                "write `bake: {access: {login: true}}` in cake.yml for a login and rules by owner, or `false` for none",
            )
    });
    let lacking = profile.login_package.filter(|package| enforces_access && lacks_package(out, package));
    let lacking = lacking.map(|package| {
        Diagnostic::input(format!("the baked login needs {package}, which composer.json lacks"))
            .hint(format!("run `composer require {package}`"))
    });
    let warnings = [other_version(out, config, profile), how_to_close, lacking];
    Ok(Survey { enforces_access, warnings: warnings.into_iter().flatten().collect() })
}

/// Adding a login would lock the owner out of working pages, so it is opt-in for such an app.
fn has_open_controllers(out: &Path, config: &Config) -> Result<bool> {
    let files = BakeRecord::read(out, &config.root)?.files;
    let has_controllers =
        files.values().any(|entry| entry.part == Some(Part::Controller) && entry.variant.starts_with("cakephp"));
    Ok(has_controllers && !files.keys().any(|path| path.ends_with("/RowAccessRules.php")))
}

fn lacks_package(out: &Path, package: &str) -> bool {
    let names_it = |file: &str| {
        let source = files::read(&out.join(file), out).ok()?;
        Some(source.text().replace("\\/", "/").contains(&format!("\"{package}\"")))
    };
    names_it("composer.json") == Some(false) && !out.join("vendor").join(package).is_dir()
}

/// An upgrade bakes from the old app into a new one, so the app in `out` comes first.
fn other_version(out: &Path, config: &Config, profile: &Profile) -> Option<Diagnostic> {
    let app = CakeApp::detect(out).or_else(|| config.cakephp.clone())?;
    let (found, baked) = (app.version.major, profile.major);
    (found != baked).then(|| {
        Diagnostic::input(format!(
            "this is a CakePHP {found} app, and the target cakephp{baked} writes code for {baked}"
        ))
        .hint("that suits an upgrade; otherwise leave out --target, and `target` under `bake:` in cake.yml")
    })
}
