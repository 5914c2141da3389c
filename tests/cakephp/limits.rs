//! PHP that would never end, or that would act on the machine.

use super::version_2;

const SQLITE: &str = "public $default = ['datasource' => 'Database/Sqlite', 'database' => 'a.db'];";

#[test]
fn a_runaway_ends_with_a_message_and_its_place() {
    let nested = |open: &str, close: &str| format!("{}1{};", open.repeat(20_000), close.repeat(20_000));
    for (code, message) in [
        ("while (true) { $n = 1; }".to_owned(), "a loop that never ends"),
        ("require 'other.php';".to_owned(), "Config/core.php -> Config/other.php -> Config/core.php"),
        ("function f($n) { return f($n + 1); } f(0);".to_owned(), "calls itself without end"),
        ("while (true) { preg_match('/^(a+)+$/', str_repeat('a', 40) . '!'); }".to_owned(), "a loop that never ends"),
        (nested("[", "]"), "nested more than 100 deep"),
        (nested("(", ")"), "nested more than 100 deep"),
        (nested("if (1) {", ";}"), "nested more than 100 deep"),
    ] {
        let app = version_2(SQLITE);
        app.write("Config/core.php", format!("<?php\n{code}")).write("Config/other.php", "<?php\nrequire 'core.php';");
        app.cake("config").exits(2).says(message).says(".php:2");
    }
}

#[test]
fn nothing_is_run_or_written() {
    let app = version_2(SQLITE);
    app.write("Config/core.php", "<?php file_put_contents('a', 'x'); exec('touch b'); `touch c`; unlink(__FILE__);");
    app.cake("config").success();
    assert_eq!(app.path("").read_dir().unwrap().count(), 1);
    assert_eq!(app.path("Config").read_dir().unwrap().count(), 2);
}

#[test]
fn a_file_outside_the_app_is_not_read() {
    let app = super::folder(crate::support::Engine::Sqlite);
    let class = "<?php require '../../name.php';
        class DATABASE_CONFIG { public $default = ['datasource' => 'Database/Sqlite', 'database' => NAME]; }";
    app.write("name.php", "<?php define('NAME', 'a.db');");
    app.write("site/Config/core.php", "<?php").write("site/Config/database.php", class);
    app.cake("config --app site").exits(2).says("name.php is outside the app");
}
