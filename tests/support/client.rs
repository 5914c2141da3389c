//! Each engine's own client. A fault in how `cake` both reads and writes a value is hidden from
//! [`TestApp::rows`], which reads as `cake` does, but not from these.

use std::process::Command;

use super::{Engine, TestApp, program, server};

impl TestApp {
    /// `sqlite3`, `psql` or `mariadb` on the app's database, whose next argument is what it runs. `None` if it is missing.
    pub fn client(&self) -> Option<Command> {
        let name = match self.engine {
            Engine::Sqlite => "sqlite3",
            Engine::Postgres => "psql",
            Engine::MySql => "mariadb",
        };
        let mut client = Command::new(program(name)?);
        client.env_clear();
        match self.engine {
            Engine::Sqlite => client.args(["-init", "/dev/null", "-quote", self.url().trim_start_matches("sqlite:")]),
            Engine::Postgres => client.args(["-XAt", "--pset=null=\\N", self.url(), "-c"]),
            Engine::MySql => {
                let to = server::settings(self.url()).unwrap();
                client
                    .args(["--no-defaults", "--protocol=tcp", "--default-character-set=utf8mb4", "--binary-as-hex"])
                    .args(["-h", &to.host.unwrap(), "-P", &to.port.unwrap().to_string(), "-u", &to.user.unwrap()])
                    .env("MYSQL_PWD", to.password.unwrap().reveal())
                    .args(["--local-infile", &to.database, "-BNe"])
            }
        };
        Some(client)
    }

    /// The sorted lines that the client prints for every row of `table`, with bytes outside ASCII escaped.
    #[track_caller]
    pub fn rows_by_client(&self, table: &str) -> Option<Vec<String>> {
        let output = self.client()?.arg(format!("SELECT * FROM {table}")).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let lines = output.stdout.split_inclusive(|byte| *byte == b'\n');
        let mut lines: Vec<String> = lines.map(|line| line.escape_ascii().to_string()).collect();
        assert!(!lines.is_empty(), "{table} has no rows to compare");
        lines.sort();
        Some(lines)
    }
}
