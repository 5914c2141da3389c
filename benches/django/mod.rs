//! Django as a peer. It runs if the `python3` on the PATH has what `requirements.txt` lists.

use std::process::{Command, Stdio};

use crate::measure::{self, Measured};
use crate::support::{TestApp, repository};

/// Prints a note on stderr if Django is not installed.
pub fn is_installed() -> bool {
    // `-I` keeps a local folder named `django` from being imported as the package.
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
