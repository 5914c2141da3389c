//! Prompts, bars and Ctrl-C in a real terminal, and silence without one.

use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use crate::support::{Engine, TestApp, for_each_engine, program};

/// A shell in a tmux server of its own, in the app's folder.
struct Terminal {
    tmux: PathBuf,
    /// Holds the server's socket.
    folder: tempfile::TempDir,
}

impl Terminal {
    fn open(app: &TestApp) -> Option<Self> {
        let terminal = Self { tmux: program("tmux")?, folder: tempfile::tempdir().unwrap() };
        let (folder, url) = (app.path("").display().to_string(), format!("DATABASE_URL={}", app.url()));
        let cake = concat!("cake=", env!("CARGO_BIN_EXE_cake"));
        terminal.tmux(&[
            "new-session",
            "-d",
            "-x120",
            "-y50",
            "-c",
            &folder,
            "env",
            "-i",
            "TERM=xterm",
            &url,
            cake,
            "/bin/sh",
        ]);
        Some(terminal)
    }

    fn tmux(&self, arguments: &[&str]) -> String {
        let mut command = Command::new(&self.tmux);
        let output = command
            .args(["-u", "-f", "/dev/null", "-S"])
            .arg(self.folder.path().join("socket"))
            .args(arguments)
            .output()
            .unwrap();
        String::from_utf8_lossy(&output.stdout).into_owned()
    }

    fn press(&self, keys: &[&str]) -> &Self {
        self.tmux(&[&["send-keys"], keys].concat());
        self
    }

    /// Starts `cake`. When it ends, the shell prints its exit code and whether the terminal's modes are as they were.
    fn cake(&self, arguments: &str) -> &Self {
        let after = r#"code=$?; [ "$(/bin/stty -g)" = "$modes" ] && echo "exit $code, same modes""#;
        self.press(&[
            &format!("trap : INT; modes=$(/bin/stty -g); printf '\\033c'; $cake {arguments}; {after}"),
            "Enter",
        ])
    }

    #[track_caller]
    fn shows(&self, text: &str) -> &Self {
        let screen = || self.tmux(&["capture-pane", "-p"]);
        let is_shown = (0..1200).any(|_| {
            std::thread::sleep(Duration::from_millis(50));
            screen().contains(text)
        });
        assert!(is_shown, "no {text:?} in:\n{}", screen());
        self
    }

    #[track_caller]
    fn ends_with(&self, code: u8) {
        self.shows(&format!("exit {code}, same modes"));
        assert_eq!(self.tmux(&["display-message", "-p", "#{cursor_flag}"]), "1\n", "the cursor is hidden");
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.tmux(&["kill-server"]);
    }
}

fn seeded(engine: Engine) -> TestApp {
    let app = TestApp::blog(engine);
    app.cake("seed").success();
    app
}

#[test]
fn a_prune_asks_and_only_a_yes_deletes() {
    let app = seeded(Engine::Sqlite);
    for (keys, code, posts) in [(&["Enter"][..], 2, 10), (&["C-c"], 130, 10), (&["y", "Enter"], 0, 6)] {
        let Some(terminal) = Terminal::open(&app) else { return };
        terminal.cake("prune").shows("This will delete 20 rows. Go on? [y/N]").press(keys).ends_with(code);
        assert_eq!(app.count("posts"), posts);
    }
}

#[test]
fn ctrl_c_under_a_bar_ends_the_run_after_its_batch() {
    let app = seeded(Engine::Sqlite);
    let Some(terminal) = Terminal::open(&app) else { return };
    terminal
        .cake("prune --yes --batch-size 1 --sleep 10min")
        .shows("posts ")
        .shows("/4 ")
        .press(&["C-c"])
        .ends_with(130);
    assert!(app.count("posts") >= 9);
}

#[test]
fn ctrl_c_in_a_menu_leaves_the_terminal_and_the_files_as_they_were() {
    for (call, question) in [("prune init", "Which table?"), ("bake", "comments")] {
        let app = seeded(Engine::Sqlite);
        let (Some(terminal), before) = (Terminal::open(&app), app.read("cake.yml")) else { return };
        terminal.cake(call).shows(question).press(&["C-c"]).ends_with(130);
        assert!(app.read("cake.yml") == before && !app.path("web").exists());
    }
}

#[test]
fn prune_init_takes_its_answers_from_the_terminal() {
    let app = seeded(Engine::Sqlite);
    let Some(terminal) = Terminal::open(&app) else { return };
    terminal.cake("prune init comments").shows("older than").press(&["90 days", "Enter"]).ends_with(0);
    assert!(app.read("cake.yml").contains("older_than: 90 days"));
}

#[test]
fn tables_and_errors_fit_the_terminal_and_a_file_keeps_whole_rows() {
    let app = TestApp::empty(Engine::Sqlite);
    let pattern = ["word"; 60].join("|");
    app.write(
        "routes.yml",
        format!("routes:\n  - {{path: '/{{page}}', to: Pages::view, patterns: {{page: '{pattern}'}}}}\n"),
    );
    let Some(terminal) = Terminal::open(&app) else { return };
    // With -J, tmux joins the lines that the terminal itself had to wrap.
    let widest = || terminal.tmux(&["capture-pane", "-pJ"]).lines().map(|line| line.trim_end().chars().count()).max();
    terminal.cake("routes dump").shows("Pages::view").shows("exit 0");
    assert!(widest() <= Some(120));
    terminal.cake(&format!("routes dump --file {}", ["missing"; 30].join("/"))).shows("exit 2");
    assert!(widest() <= Some(120));
    let table = ["long"; 10].join("_");
    app.sql(&format!(
        "CREATE TABLE posts (id INTEGER PRIMARY KEY, created DATETIME); CREATE TABLE {table} ({table}_post_id INTEGER)"
    ));
    terminal.cake("prune init posts < /dev/null").shows("to: posts}").shows("exit 0");
    assert!(widest() <= Some(120));
    terminal.cake("routes dump --out routes.txt").shows("Wrote 1 route");
    assert!(app.read("routes.txt").contains(&pattern));
}

#[test]
fn with_no_terminal_and_quiet_a_run_with_nothing_wrong_prints_nothing() {
    for_each_engine(|engine| {
        let app = TestApp::blog(engine);
        for call in [
            "migrate redo",
            "migrate",
            "migrate status --check",
            "migrate verify",
            "migrate diff",
            "migrate lint",
            "seed",
            "prune",
            "prune orphans",
            "slugs rebuild",
            "slugs check",
            "routes lint",
            "bake all",
            "bake all --check",
        ] {
            let run = app.cake(&format!("{call} --quiet")).success();
            assert_eq!(run.stdout + &run.stderr, "", "cake {call}");
        }
    });
}
