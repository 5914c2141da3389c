//! Django as a peer. It runs if the `python3` on the PATH has what `requirements.txt` lists.

use std::process::{Command, Stdio};

use crate::measure::{self, Measured};
use crate::support::{TestApp, repository};

/// Says on stderr if it is not.
pub fn is_installed() -> bool {
    // Isolated, so that a folder named `django` does not pass for it.
    let tried = Command::new("python3").args(["-I", "-c", "import django"]).output();
    let is_installed = tried.is_ok_and(|output| output.status.success());
    if !is_installed {
        eprintln!("skipped: Django; pip install -r benches/django/requirements.txt");
    }
    is_installed
}

/// Times a script of this folder on the app's database.
pub fn run(script: &str, app: &TestApp) -> Measured {
    let mut command = Command::new("python3");
    command.arg("-B").arg(repository("benches/django").join(script)).env("DATABASE_URL", app.url());
    measure::process(command.stdout(Stdio::piped()).stderr(Stdio::piped()))
}
