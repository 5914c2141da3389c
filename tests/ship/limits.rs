//! Past each limit in docs/limits.md, the refusal names it. Those of PHP are in `cakephp::limits`.

use crate::support::{Engine, TestApp};

/// Each kind of YAML file, and a command that reads it.
const READERS: [(&str, &str); 4] = [
    ("cake.yml", "config"),
    ("routes.yml", "routes"),
    ("migrations/001_a.yml", "migrate"),
    ("fixtures/posts.yml", "seed"),
];

fn each_reader_refuses(text: &str, limit: &str) {
    for (path, command) in READERS {
        let app = TestApp::empty(Engine::Sqlite);
        app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY)").write(path, text);
        let run = app.cake(command).exits(2).says(limit).says(path);
        assert!(run.stderr.len() < 2_000, "{}", run.stderr);
    }
}

#[test]
fn deep_nesting_is_refused() {
    let indented: String = (0..500).map(|depth| format!("{}a:\n", " ".repeat(depth))).collect();
    for text in ["[".repeat(100_000), "{a: ".repeat(100_000), "- ".repeat(100_000), indented] {
        each_reader_refuses(&text, "nested more than 64 deep");
    }
}

#[test]
fn aliases_that_multiply_are_refused() {
    let levels: String = (1..40).map(|n| format!("k{n}: &k{n} [*k{0}, *k{0}, *k{0}]\n", n - 1)).collect();
    each_reader_refuses(&format!("k0: &k0 [x]\n{levels}"), "aliases repeat more than 200000 values");
}

#[test]
fn too_many_values_are_refused() {
    let list = format!("[{}1]", "1,".repeat(3_000_000));
    for text in [format!("a: {list}"), format!("- {list}")] {
        each_reader_refuses(&text, "holds more than 2000000 values");
    }
}

#[test]
fn a_file_that_is_too_large_is_refused() {
    for (path, command) in READERS {
        let app = TestApp::empty(Engine::Sqlite);
        app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY)").write(path, "");
        std::fs::File::create(app.path(path)).unwrap().set_len(1 << 30).unwrap();
        app.cake(command).exits(2).says("larger than 64 MiB");
    }
}

#[test]
fn a_long_wrong_value_is_not_printed_whole() {
    let long = "é".repeat(200_000);
    for (zone, age) in [("UTC", long.as_str()), (&long, "1 year")] {
        let app = TestApp::empty(Engine::Sqlite);
        app.sql("CREATE TABLE posts (id INTEGER PRIMARY KEY, created DATETIME)");
        app.write("cake.yml", format!("{{timezone: {zone}, prune: {{posts: {{older_than: {age}}}}}}}"));
        let run = app.cake("prune").exits(2).says("cake.yml:1");
        assert!(run.stderr.len() < 2_000, "{}", run.stderr);
    }
}

#[test]
fn variables_that_multiply_do_no_harm() {
    let doubling: String = (1..60).map(|n| format!("V{n}=${{V{0}}}${{V{0}}}\n", n - 1)).collect();
    let app = TestApp::empty(Engine::Sqlite);
    app.write(".env", format!("V0=x\n{doubling}")).write("cake.yml", "timezone: ${V20}${V20}");
    app.cake("config").exits(2).says("larger than 1 MiB");
}

#[test]
fn a_file_that_is_not_text_is_refused() {
    each_reader_refuses("SQLite format 3\0", "not a text file");
}
