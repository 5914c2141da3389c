//! The files of a new app, and where its routes are once it is baked.

use std::path::{Path, PathBuf};

use super::model::snake;
use super::{Settings, TargetName, record};
use crate::config::Config;

const ROUTES: &str = "routes.yml";

/// Each file's path in the app, and its text.
pub fn project(name: &str) -> Vec<(&'static str, String)> {
    let file = |(path, text): &(&'static str, &str)| {
        // Under their real names, git would act on these two in this repository.
        let path = match *path {
            "env" => ".env",
            "gitignore" => ".gitignore",
            path => path,
        };
        (path, text.replace("NAME", &snake(name)))
    };
    super::templates::embedded("project").iter().map(file).collect()
}

/// The routes of a baked Rust app, if `current` is its folder or the app has written none of its own.
pub fn baked_routes(config: &Config, current: &Path) -> Option<PathBuf> {
    let routes_in =
        |out: &Path| Some(out.join(ROUTES)).filter(|file| file.exists() && out.join(record::FILE_NAME).exists());
    let mut below_root =
        current.ancestors().take_while(|folder| *folder != config.root && folder.starts_with(&config.root));
    below_root.find_map(routes_in).or_else(|| {
        let settings = Settings::read(config, None, None).ok().filter(|_| !has_own_routes(config))?;
        routes_in(&settings.out.unwrap_or_else(|| TargetName::Rust.target().default_out(config)))
    })
}

fn has_own_routes(config: &Config) -> bool {
    let is_starter = |text: &str| project("").contains(&(ROUTES, text.replace("\r\n", "\n")));
    let written = [ROUTES, "routes.yaml"].map(|name| std::fs::read_to_string(config.root.join(name)));
    config.cakephp.is_some()
        || !matches!(config.sections.paths.routes.get(), Ok(None))
        || written.iter().flatten().any(|text| !is_starter(text))
}
