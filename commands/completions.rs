//! `cake completions` and `cake man`: the command line, described for a shell and for `man`.

use std::path::Path;

use cake_console::base::diagnostic::{Diagnostic, Result};
use cake_console::base::files;
use clap::CommandFactory;
use clap_complete::Shell;
use serde_json::json;

use crate::Exit;
use crate::cli::Cli;
use crate::ui::{self, Ui};

pub fn script(shell: Shell, ui: &Ui) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "cake", &mut script);
    let script = String::from_utf8_lossy(&script);
    ui.answer(&json!({"script": script}), || script.to_string())?;
    Ok(Exit::Done)
}

pub fn man_pages(folder: &Path, dry_run: bool, ui: &Ui) -> Result<Exit> {
    let mut root = Cli::command().disable_help_subcommand(true);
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
