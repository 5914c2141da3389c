//! `cake config` and `cake init`. Nothing here connects.

use cake_console::config::{Config, Env, TlsMode};
use serde_json::{Value, json};

use super::{BOOTSTRAP, folder, version_2, version_5};
use crate::support::{Engine, TestApp, repository};

const MYSQL: &str = "'driver' => 'Mysql', 'host' => 'db.invalid', 'database' => 'dev',";

fn settings(app: &TestApp, names: &[&str]) -> Value {
    let document = app.cake("config --json").success().json();
    names.iter().map(|name| document[name].clone()).collect()
}

#[test]
fn each_sample_app_gives_its_expected_connection() {
    let cases: Vec<_> =
        repository("tests/cakephp/apps").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    assert_eq!(cases.len(), 11);
    for case in cases {
        println!("{}", case.display());
        let expected: Value = serde_json::from_slice(&std::fs::read(case.join("expected.json")).unwrap()).unwrap();
        let env: Env = serde_json::from_value(expected["env"].clone()).unwrap_or_default();
        let name = expected["connection"].as_str().unwrap_or("default");
        let app = env.iter().fold(folder(Engine::Sqlite), |app, (name, value)| app.env(name, value));
        let arguments = format!("config -c {name} -app '{}'", case.display());
        let run = app.cake(&format!("{arguments} --json"));
        if let Some(text) = expected["error"].as_str() {
            let error = &run.exits(2).json()["error"];
            assert!(error["message"].as_str().unwrap().contains(text), "{error}");
            assert!(error["line"].is_u64() && error["hint"].as_str().unwrap().contains("--database-url"), "{error}");
            continue;
        }
        let mut found = run.success().never_says("DATABASE_URL").json();
        let config = Config::load(Some(&case), &case, env).unwrap();
        let password = config.choose_connection(name, None, &case).unwrap().connection.password;
        found["password"] = json!(password.as_ref().map(|password| password.reveal()));
        found["database"] =
            json!(found["database"].as_str().unwrap().replace(&format!("{}/", config.root.display()), ""));
        for key in ["engine", "host", "port", "socket", "user", "password", "database", "prefix"] {
            assert_eq!(found[key], expected[key], "{key}");
        }
        if let Some(password) = password.filter(|password| password.reveal().len() > 1) {
            app.cake(&arguments).success().says("****").never_says(password.reveal());
        }
    }
}

#[test]
fn each_setting_is_shown_with_its_line() {
    let app =
        version_5("'driver' => 'Postgres',\n'host' => 'db.invalid',\n'password' => 'hunter2',\n'database' => 'dev',");
    app.write("config/local.php", "<?php return ['Datasources' => ['default' => ['database' => 'live']]];");
    let more = "Configure::load('local'); date_default_timezone_set('Asia/Tokyo');\nConnectionManager::";
    app.write("config/bootstrap.php", BOOTSTRAP.replace("ConnectionManager::", more));
    let expected = json!({
        "engine": "config/app.php:3", "host": "config/app.php:4", "port": "CakePHP's default",
        "user": "CakePHP's default", "password": "config/app.php:5", "database": "config/local.php:1",
        "schema": "CakePHP's default", "timezone": "config/bootstrap.php:5",
    });
    assert_eq!(settings(&app, &["origins", "source", "timezone"]), json!([expected, "config/local.php", "Asia/Tokyo"]));
    app.cake("config").success().says("config/local.php:1").never_says("hunter2");
}

#[test]
fn the_zone_is_the_last_that_the_app_certainly_sets() {
    let app = version_2("public $default = ['datasource' => 'Database/Sqlite', 'database' => 'a.db'];");
    assert_eq!(settings(&app, &["timezone"]), json!([null]));
    app.write(
        "Config/core.php",
        "<?php date_default_timezone_set('UTC'); Configure::write('Config.timezone', 'Asia/Tokyo');",
    );
    app.write("Config/bootstrap.php", "<?php date_default_timezone_set('Europe/Berlin');");
    assert_eq!(settings(&app, &["timezone"]), json!(["Europe/Berlin"]));
    app.write("Config/bootstrap.php", "<?php if (is_abroad()) date_default_timezone_set('Europe/Berlin');");
    assert_eq!(settings(&app, &["timezone"]), json!([null]));
    app.write("cake.yml", "timezone: America/Lima\n");
    assert_eq!(settings(&app, &["timezone"]), json!(["America/Lima"]));
}

#[test]
fn the_exact_version_comes_from_the_framework_then_the_lock_file() {
    let app = version_5(MYSQL);
    assert_eq!(settings(&app, &["cakephp"]), json!(["5.x"]));
    app.write(
        "composer.lock",
        r#"{"packages": [{"name": "a/b", "version": "1"}, {"name": "cakephp/cakephp", "version": "4.5.7"}]}"#,
    );
    assert_eq!(settings(&app, &["cakephp"]), json!(["4.5.7"]));
    app.write("vendor/cakephp/cakephp/VERSION.txt", "// A note.\n4.4.1\n\n");
    assert_eq!(settings(&app, &["cakephp"]), json!(["4.4.1"]));
}

#[test]
fn version_1_has_its_own_ways_to_name_a_server() {
    for (entries, expected) in [
        ("'driver' => 'mysql', 'host' => 'db.invalid:3307'", json!(["db.invalid", 3307, null])),
        ("'driver' => 'mysql', 'host' => ':/none/my.sock'", json!(["localhost", null, "/none/my.sock"])),
        ("'driver' => 'mysqli', 'socket' => '/none/my.sock'", json!(["localhost", null, "/none/my.sock"])),
        ("'driver' => 'postgres', 'port' => ''", json!(["localhost", 5432, null])),
    ] {
        let app = folder(Engine::Sqlite);
        let class = format!(
            "<?php class DATABASE_CONFIG {{ function DATABASE_CONFIG() {{ $this->default = array({entries}); }} }}"
        );
        app.write("app/config/core.php", "<?php").write("app/config/database.php", class);
        assert_eq!(settings(&app, &["host", "port", "socket"]), expected);
    }
}

#[test]
fn the_writer_an_alias_and_tls_are_followed() {
    let app = version_5(&format!(
        "{MYSQL} 'write' => ['host' => 'writer.invalid'], 'flags' => [PDO::MYSQL_ATTR_SSL_CA => '/ca.pem']"
    ));
    let config = Config::load(None, &app.path(""), Env::new()).unwrap();
    let connection = config.choose_connection("default", None, &config.root).unwrap().connection;
    assert_eq!((connection.host.as_deref(), connection.tls.mode), (Some("writer.invalid"), Some(TlsMode::VerifyFull)));
    let alias = "ConnectionManager::setConfig('live', ['url' => 'postgres://db.invalid/live']); ConnectionManager::alias('live', 'default');";
    app.write("config/bootstrap.php", format!("{BOOTSTRAP}{alias}"));
    assert_eq!(settings(&app, &["engine", "database"]), json!(["postgres", "live"]));
    app.cake("config -c liv").exits(2).says("did you mean `live`?");
}

#[test]
fn what_may_change_the_database_and_cannot_be_read_is_an_error() {
    for (code, named) in [
        ("Configure::load('missing');", "config/missing.php does not exist"),
        (
            "try { Configure::load('missing'); } catch (Exception $e) { exit('no'); }",
            "config/missing.php does not exist",
        ),
        ("Configure::load(gethostname());", "gethostname()"),
        ("require 'overrides.php';", "overrides.php does not exist"),
        ("Configure::load('live'", "not valid PHP"),
        ("if (PHP_SAPI === 'cli') Configure::write('Datasources.default.host', 'x');", "PHP_SAPI"),
        (
            "(new Symfony\\Component\\Dotenv\\Dotenv())->load('.env'); Configure::write('Datasources.default.port', env('PORT', 1));",
            "Dotenv",
        ),
    ] {
        let app = version_5(MYSQL);
        app.write(
            "config/bootstrap.php",
            BOOTSTRAP.replace("ConnectionManager::", &format!("{code}\nConnectionManager::")),
        );
        app.cake("config").exits(2).says(named).says("config/bootstrap.php:");
        app.cake("config --database-url sqlite:a.db").success();
    }
    version_5("'driver' => 'Cake\\Database\\Driver\\Sqlserver'").cake("config").exits(2).says("Sqlserver");
}

#[test]
fn an_optional_file_may_be_missing() {
    let app = version_5(MYSQL);
    let code = "try { Configure::load('local'); } catch (Exception $e) {}\n@include 'local.php';\nConnectionManager::";
    app.write("config/bootstrap.php", BOOTSTRAP.replace("ConnectionManager::", code));
    assert_eq!(settings(&app, &["database"]), json!(["dev"]));
}

#[test]
fn a_request_value_can_be_given_in_the_environment() {
    let app = folder(Engine::Sqlite).env("HTTP_HOST", "localhost");
    app.copy(&repository("tests/cakephp/apps/v2-error-http-host"), "");
    assert_eq!(settings(&app, &["database"]), json!(["club_dev"]));
}

#[test]
fn a_sample_file_is_never_the_config() {
    let app = version_2("public $default = ['datasource' => 'Database/Mysql'];");
    std::fs::rename(app.path("Config/database.php"), app.path("Config/database.php.default")).unwrap();
    app.cake("config").exits(2).says("has no Config/database.php");
    assert_eq!(settings(&app.env("DATABASE_URL", "sqlite:a.db"), &["source"]), json!(["DATABASE_URL"]));
}

#[test]
fn no_error_shows_a_password() {
    for entries in [
        "'password' => 'hunter2', 'database' => tenant(),",
        "'database' => tenant(), 'password' => 'hunter2',",
        "'password' => decrypt('hunter2'),",
        "'password' => \"x$hunter2\",",
        "'password' => hunter2,",
        "'password' => 'hunter2' 'port' => 1,",
        "'password' => 'hunter2,",
        "'database' => Vault::open('me', 'hunter2'), // was hunter2",
        "'database' => vault(['hunter2']),",
        "'url' => 'my sql://me:hunter2@db/x',",
        "'url' => 'mysql://me:' . 'hunter2' . '@' . host(),",
    ] {
        let app = version_5(&format!("{MYSQL}\n{entries}"));
        for arguments in ["config", "config --json"] {
            app.cake(arguments).exits(2).says("config/app.php").never_says("hunter2");
        }
    }
}

#[test]
fn an_old_app_with_no_encoding_is_warned_of() {
    let members = "public $default = ['datasource' => 'Database/Mysql', 'host' => 'db.invalid'];";
    version_2(members).cake("config").success().says("latin1");
    version_2(&members.replace("];", ", 'encoding' => 'utf8'];"))
        .cake("config")
        .success()
        .says("utf8")
        .never_says("latin1");
}

#[test]
fn init_leaves_a_cakephp_app_its_own_connection() {
    let app = version_5(&format!("{MYSQL} 'password' => 'hunter2'"));
    let before = app.cake("config --json").success().json();
    app.cake("init --dry-run").success();
    assert!(!app.path("cake.yml").exists());
    app.cake("init").success();
    assert!(!app.read("cake.yml").contains("hunter2"));
    assert_eq!(app.cake("config --json").success().json(), before);
    app.cake("init").exits(2).says("exists already");
}

#[test]
fn init_gives_another_app_a_sqlite_file() {
    let app = folder(Engine::Sqlite);
    app.cake("init").success();
    assert_eq!(settings(&app, &["source", "engine"]), json!(["cake.yml", "sqlite"]));
}

#[test]
fn settings_may_come_from_json_ini_or_the_apps_own_engine() {
    let engines = r"use Cake\Core\Configure\Engine\{IniConfig, JsonConfig, PhpConfig};
        class Own { function read($name) { return json_decode(file_get_contents(CONFIG . $name . '.json'), true); } }";
    let database = "Configure::write('Datasources.default.database',";
    for (code, expected) in [
        ("Configure::config('e', new JsonConfig()); Configure::load('local', 'e');".to_owned(), Some("json")),
        ("Configure::config('e', new Own()); Configure::load('local', 'e');".to_owned(), Some("json")),
        ("Configure::config('e', new IniConfig()); Configure::load('local', 'e');".to_owned(), Some("ini")),
        (
            "Configure::config('default', new PhpConfig(CONFIG . 'live/')); Configure::load('local');".to_owned(),
            Some("live"),
        ),
        (format!("{database} parse_ini_file(CONFIG . 'local.ini')['default.database']);"), Some("ini")),
        (
            format!(r"if ((new \Cake\Filesystem\File(CONFIG . 'local.ini'))->exists()) {{ {database} 'file'); }}"),
            Some("file"),
        ),
        (format!("{database} parse_ini_file(CONFIG . 'constant.ini')['name']);"), None),
        ("Configure::config('e', new Vault()); Configure::load('local', 'e');".to_owned(), None),
        (format!("try {{ new PDO('mysql:'); }} catch (Exception $e) {{ {database} 'spare'); }}"), None),
    ] {
        let app = version_5(MYSQL);
        app.write("config/local.json", r#"{"Datasources": {"default": {"database": "json"}}}"#);
        app.write("config/local.ini", "; note\n[Datasources]\ndefault.database = \"ini\" ; note\n");
        app.write("config/constant.ini", "name = DB_NAME\n");
        app.write("config/local.php", "<?php return ['Datasources' => ['default' => ['database' => 'php']]];");
        app.write("config/live/local.php", app.read("config/local.php").replace("'php'", "'live'"));
        app.write(
            "config/bootstrap.php",
            BOOTSTRAP.replace("ConnectionManager::", &format!("{engines}\n{code}\nConnectionManager::")),
        );
        let run = app.cake("config --json").exits(if expected.is_some() { 0 } else { 2 });
        assert_eq!(run.json()["database"].as_str(), expected, "{code}");
    }
}
