//! `cake man`.

use std::path::Path;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;
use serde_json::json;

use crate::args::Exit;
use crate::ui::{self, Ui};

pub fn run(root: clap::Command, folder: &Path, dry_run: bool, ui: &Ui) -> Result<Exit> {
    let mut root = root.disable_help_subcommand(true);
    root.build();
    let (mut waiting, mut paths) = (vec![&root], Vec::new());
    while let Some(command) = waiting.pop() {
        waiting.extend(command.get_subcommands().filter(|command| !command.is_hide_set()));
        let page = clap_mangen::Man::new(command.clone()).source(concat!("cake ", env!("CARGO_PKG_VERSION")));
        let (path, mut text) = (folder.join(page.get_filename()), Vec::new());
        page.render(&mut text).map_err(|error| Diagnostic::failed(format!("cannot make a man page: {error}")))?;
        if !dry_run {
            files::write_atomically(&path, &text)?;
        }
        paths.push(path.display().to_string());
    }
    paths.sort();
    let (verb, pages) = (if dry_run { "Would write" } else { "Wrote" }, ui::count(paths.len() as u64, "page"));
    ui.report(&json!({"dry_run": dry_run, "files": paths}), || format!("{verb} {pages} to {}", folder.display()))?;
    Ok(Exit::Done)
}
