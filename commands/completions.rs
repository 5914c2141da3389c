//! `cake completions`.

use cake_console::base::diagnostic::Result;
use clap_complete::Shell;
use serde_json::json;

use crate::args::Exit;
use crate::ui::Ui;

pub fn run(mut root: clap::Command, shell: Shell, ui: &Ui) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut root, "cake", &mut script);
    let script = String::from_utf8_lossy(&script);
    ui.answer(&json!({"script": script}), || script.to_string())?;
    Ok(Exit::Done)
}
