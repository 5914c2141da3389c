//! A real nginx and a real Apache, on loopback, with the exported files.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use cake_console::schema::Value;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::{POST_URLS, POSTS, insert, rebuild};
use crate::support::{Engine, TestApp, program};

#[rustfmt::skip]
const ODD_SLUGS: [&str; 16] = [
    "two words", "it's", "say \"hi\"", "$uri", "${host}", "$1%1", "100%", "a%20b", "größe", "日本語", "back\\slash", "a;b{c}",
    "a.c+(d)*[e]|^", "what?#", "tab\there", "a&b=c",
];

fn long_slug() -> String {
    "日本 (x).".repeat(15) + "/" + &"a".repeat(120)
}

fn url(slug: &str) -> String {
    format!("/posts/{}", utf8_percent_encode(slug, NON_ALPHANUMERIC))
}

/// Each odd slug is the old slug of one row, and with `now ` before it the present slug of another.
fn app_with_redirects(format: &str) -> TestApp {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(POSTS).write("cake.yml", POST_URLS).sql("INSERT INTO posts VALUES (0, 'Oak', 'Oak')");
    for (slug, id) in ODD_SLUGS.iter().zip(1..) {
        let row = |id: i64, slug: String| vec![Value::Int(id), format!("New {id}").into(), slug.into()];
        insert(&app, "posts", &[row(id, slug.to_string()), row(id + 100, format!("old-{id}"))]);
    }
    insert(&app, "posts", &[vec![Value::Int(200), "Long".into(), long_slug().into()]]);
    app.sql("INSERT INTO posts VALUES (201, 'Fir', 'fir/'), (202, 'One', 'both'), (203, 'Two', 'both/')");
    rebuild(&app, "--all");
    for (slug, id) in ODD_SLUGS.iter().zip(101..) {
        let update =
            app.db().sql("UPDATE posts SET slug = ").value(format!("now {slug}")).push(" WHERE id = ").value(id);
        app.db().execute(&update).unwrap();
    }
    app.write("redirects.conf", app.cake(&format!("slugs redirects --format {format}")).success().stdout);
    app
}

struct Server {
    process: Child,
    port: u16,
}

impl Server {
    /// `command` writes a config for the port, under which the server writes `server.pid` once it listens.
    fn start(app: &TestApp, command: impl Fn(u16) -> Command) -> Self {
        // Another process may take the port before the server does.
        for _ in 0..3 {
            let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port();
            let log = std::fs::File::create(app.path("server.log")).unwrap();
            let mut server = Self { process: command(port).stdout(Stdio::null()).stderr(log).spawn().unwrap(), port };
            while server.process.try_wait().unwrap().is_none() {
                if app.path("server.pid").exists() {
                    return server;
                }
                std::thread::sleep(Duration::from_millis(20));
            }
        }
        panic!("the server did not start: {}\n{}", app.read("server.log"), app.read("redirects.conf"));
    }

    /// Where a 301 leads, from the root.
    fn redirect(&self, url: &str) -> Option<String> {
        let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).unwrap();
        stream.write_all(format!("GET {url} HTTP/1.0\r\nHost: localhost\r\n\r\n").as_bytes()).unwrap();
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        let location = answer.lines().find_map(|line| line.strip_prefix("Location: http://localhost"))?;
        assert!(answer.starts_with("HTTP/1.1 301"), "{answer}");
        Some(location[location.find('/').unwrap()..].to_owned())
    }

    fn assert_redirects(&self) {
        for (slug, id) in ODD_SLUGS.iter().zip(1..) {
            assert_eq!(self.redirect(&url(slug)), Some(format!("/posts/new-{id}")), "from {slug}");
            let to = self.redirect(&format!("/posts/old-{id}")).unwrap();
            assert!(to.bytes().all(|byte| byte.is_ascii_graphic() && !b"?#\"".contains(&byte)), "{to}");
            assert_eq!(percent_encoding::percent_decode_str(&to).decode_utf8().unwrap(), format!("/posts/now {slug}"));
            assert_eq!(self.redirect(&to), None);
        }
        assert_eq!(self.redirect("/posts/Oak?page=2").as_deref(), Some("/posts/oak?page=2"));
        let long = url(&long_slug()).replace("%2F", "/");
        for (from, to) in [
            ("/posts/Oak/", "oak"),
            (&long, "long"),
            (&format!("{long}/"), "long"),
            ("/posts/fir/", "fir"),
            ("/posts/both", "one"),
            ("/posts/both/", "two"),
        ] {
            assert_eq!(self.redirect(from), Some(format!("/posts/{to}")), "from {from}");
        }
        for other in ["/posts/fir", "/posts/oak", "/posts/Oak/more", "/x/posts/Oak", "/posts/a%20b"] {
            assert_eq!(self.redirect(other), None, "from {other}");
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

#[test]
fn nginx_answers_301_to_the_right_place() {
    let Some(nginx) = program("nginx") else { return };
    let app = app_with_redirects("nginx");
    let folders =
        ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path temp;")).join(" ");
    let server = Server::start(&app, |port| {
        let server = format!("server {{ listen 127.0.0.1:{port}; include redirects.conf; }}");
        let process = "daemon off; master_process off; pid server.pid; error_log stderr; events {}";
        app.write("nginx.conf", format!("{process}\nhttp {{ access_log off; {folders} {server} }}\n"));
        let mut command = Command::new(&nginx);
        command.args(["-e", "stderr", "-p"]).arg(app.path("")).arg("-c").arg(app.path("nginx.conf"));
        command
    });
    server.assert_redirects();
}

#[test]
fn apache_answers_301_to_the_right_place() {
    let Some(apache) = program("apache2") else { return };
    let app = app_with_redirects("apache");
    app.write("site/.htaccess", app.read("redirects.conf"));
    // As root, Apache serves as another user.
    std::fs::set_permissions(app.path(""), std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    let modules = ["mpm_prefork", "authz_core", "rewrite"]
        .map(|name| format!("LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so\n"));
    for rules in ["Include redirects.conf", "<Directory />\nAllowOverride All\n</Directory>"] {
        let _ = std::fs::remove_file(app.path("server.pid"));
        let server = Server::start(&app, |port| {
            let process = "ServerName localhost\nUser #65534\nGroup #65534\nPidFile server.pid\nErrorLog server.log\nDefaultRuntimeDir .";
            app.write(
                "apache.conf",
                format!("{}{process}\nListen 127.0.0.1:{port}\nDocumentRoot site\n{rules}\n", modules.concat()),
            );
            let mut command = Command::new(&apache);
            command.args(["-X", "-f", "apache.conf", "-d"]).arg(app.path(""));
            command
        });
        server.assert_redirects();
    }
}
