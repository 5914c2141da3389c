//! Which certificates are trusted. Each verdict is also that of psql, or of MySQL's client.

use std::process::Command;

use super::SERVERS;
use super::topology::{Topology, with_own_server};
use crate::support::{Engine, TestApp, program};

struct Server {
    topology: Topology,
    app: TestApp,
    folder: String,
}

impl Server {
    fn new(engine: Engine, mut topology: Topology) -> Self {
        topology.order("certificates");
        let folder = topology.url("FOLDER").to_owned();
        // The system trusts `root`, and nothing else.
        let app = TestApp::empty(Engine::Sqlite).env("SSL_CERT_FILE", &format!("{folder}/root.pem"));
        let app = app.env("DATABASE_URL", topology.url("SERVER"));
        let mut server = Self { topology, app, folder };
        server.app.engine = engine;
        server
    }

    fn presents(&mut self, name: &str) {
        let file = format!("{}/{name}", self.folder);
        self.topology.order(&match self.app.engine {
            Engine::Postgres => format!("restart --ssl=on --ssl-cert-file={file}.pem --ssl-key-file={file}.key"),
            _ => format!("restart --ssl-cert={file}.pem --ssl-key={file}.key --require-secure-transport=ON"),
        });
    }

    fn url(&self, options: &str) -> String {
        format!("{}?{}", self.topology.url("SERVER"), options.replace("FOLDER", &self.folder))
    }

    #[track_caller]
    fn expect(&self, options: &str, connects: bool) {
        let url = self.url(options);
        let run = self.app.cake(&format!("migrate status --database-url '{url}'"));
        eprintln!("with {options}");
        let _ = if connects { run.success() } else { run.exits(1).says("TLS failed") };
        if let Some(psql) = (self.app.engine == Engine::Postgres).then(|| program("psql")).flatten() {
            let output = Command::new(psql).args(["-Xc", "SELECT 1", &url]).env("HOME", self.app.path("")).output();
            assert_eq!(output.unwrap().status.success(), connects, "psql with {options}");
        }
    }
}

#[test]
fn a_certificate_is_trusted_where_the_engines_client_trusts_it() {
    for engine in SERVERS {
        with_own_server(engine, "", |topology| {
            let mut server = Server::new(engine, topology);
            // With roots and no stricter mode, each client checks the chain.
            let weakest = if engine == Engine::Postgres { "sslmode=require&sslrootcert" } else { "ssl-ca" };

            server.presents("elsewhere");
            server.expect("sslmode=require", true);
            server.expect(&format!("{weakest}=FOLDER/root.pem"), true);
            server.expect(&format!("{weakest}=FOLDER/other.pem"), false);
            server.expect("sslmode=verify-ca&sslrootcert=FOLDER/root.pem", true);
            server.expect("sslmode=verify-ca&sslrootcert=FOLDER/other.pem", false);
            server.expect("sslmode=verify-ca", false);
            // Its common name is right, but it has other names.
            server.expect("sslmode=verify-full&sslrootcert=FOLDER/root.pem", false);

            server.presents("old");
            server.expect("", true);
            server.expect("sslmode=require", true);
            server.expect("sslmode=verify-full&sslrootcert=FOLDER/root.pem", true);
            server.expect("sslmode=verify-ca&sslrootcert=FOLDER/other.pem", false);

            server.presents("self");
            server.expect("sslmode=verify-full&sslrootcert=FOLDER/self.pem", true);
            server.expect("sslmode=verify-ca&sslrootcert=FOLDER/root.pem", false);
            server.expect("sslmode=verify-ca&sslrootcert=FOLDER/gone.pem", false);
        });
    }
}

#[test]
fn postgres_is_reached_by_libpqs_files_and_rules() {
    with_own_server(Engine::Postgres, "", |topology| {
        let mut server = Server::new(Engine::Postgres, topology);
        let folder = server.folder.clone();
        let allow = |server: &mut Server, line: &str| {
            std::fs::write(format!("{folder}/server/pg_hba.conf"), line).unwrap();
            let tls = format!("--ssl-cert-file={folder}/self.pem --ssl-key-file={folder}/self.key");
            server.topology.order(&format!("restart --ssl=on {tls} --ssl-ca-file={folder}/root.pem"));
        };
        allow(&mut server, "hostnossl all all 127.0.0.1/32 scram-sha-256\n");
        server.expect("", true);

        allow(&mut server, "hostssl all all 127.0.0.1/32 scram-sha-256 clientcert=verify-ca\n");
        let status = |server: &Server, variables: &[(&str, &str)]| {
            let mut command = server.app.command("migrate status");
            server
                .app
                .outcome(command.env("HOME", server.app.path("")).envs(variables.iter().copied()).output().unwrap())
        };
        status(&server, &[]).exits(2).says("certificate");
        for (from, to) in [("old.pem", "postgresql.crt"), ("old.key", "postgresql.key"), ("other.pem", "root.crt")] {
            server.app.write(&format!(".postgresql/{to}"), std::fs::read(format!("{folder}/{from}")).unwrap());
        }
        status(&server, &[]).success();
        status(&server, &[("PGSSLMODE", "require")]).exits(1).says("TLS failed");
        status(&server, &[("PGSSLMODE", "require"), ("PGSSLROOTCERT", &format!("{folder}/self.pem"))]).success();
    });
}
