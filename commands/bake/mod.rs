//! `cake bake`.

use cake_console::diagnostic::{Diagnostic, Result};

use crate::Exit;
use crate::app::App;
use crate::ui::Ui;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, _: &App, _: &Ui) -> Result<Exit> {
    Err(Diagnostic::input("`cake bake` is not built yet"))
}
