//! Files that ask the database, and runs of them that are killed.

use std::io::{BufRead, BufReader};
use std::process::Child;

use super::{KITES, PLUGIN, add, app_with, column_names};
use crate::migrate::kills::held_up;
use crate::migrate::{assert_shape, shape, states, tables};
use crate::support::{Engine, TestApp, for_each_engine, for_engines};

/// Each question has another answer once the steps after it have run.
const ASKING: &str = "function up() {
    if (!$this->hasTable('log')) {
        $this->table('log')->addColumn('line', 'string')->save();
        $this->table('log')->insert(['line' => 'made'])->save();
    }
    $kites = $this->table('kites');
    if (!$kites->hasColumn('slug')) {
        $kites->addColumn('slug', 'string', ['null' => true])->addIndex('slug')->update();
    }
    foreach ($this->fetchAll('SELECT id, name FROM kites WHERE slug IS NULL ORDER BY id') as $row) {
        $this->getQueryBuilder()->update('kites')->set('slug', strtolower($row['name']))->where(['id' => $row['id']])->execute();
        $this->execute('INSERT INTO log (line) VALUES (?)', [$row['name']]);
    }
    if ($this->fetchRow('SELECT COUNT(*) AS n FROM log')['n'] == 3) {
        $this->table('log')->insert(['line' => 'third'])->saveData();
        $this->table('log')->addColumn('at', 'date', ['null' => true])->update();
    }
}";

fn with_kites(engine: Engine, body: &str) -> TestApp {
    let app = app_with(engine, PLUGIN, &[KITES]);
    app.cake("migrate").success();
    add(app.sql("INSERT INTO kites (name) VALUES ('Red'), ('Blue')"), 2, body);
    app
}

#[track_caller]
fn assert_asked_once(app: &TestApp) {
    assert_eq!(app.rows("SELECT line FROM log ORDER BY id"), ["made", "Red", "Blue", "third"]);
    assert_eq!(app.rows("SELECT slug FROM kites ORDER BY id"), ["red", "blue"]);
    assert_eq!(column_names(app, "log"), ["id", "line", "at"]);
    assert_eq!(states(app), ["applied", "applied"]);
}

#[test]
fn eight_runs_at_once_answer_a_files_questions_once() {
    for_each_engine(|engine| {
        let app = with_kites(engine, ASKING);
        let runs: Vec<Child> =
            (0..8).map(|_| app.command("migrate --quiet --lock-wait 10m").spawn().unwrap()).collect();
        for run in runs {
            app.outcome(run.wait_with_output().unwrap()).success();
        }
        assert_asked_once(&app);
    });
}

#[test]
fn a_kill_at_each_statement_resumes_with_the_first_runs_answers() {
    for_engines(&[Engine::MySql], |engine| {
        let unbroken = with_kites(engine, ASKING);
        unbroken.cake("migrate").success();
        let mut partial = 0;
        for statement in 1.. {
            let app = with_kites(engine, ASKING);
            let mut child = app.command("migrate --verbose").spawn().unwrap();
            let mut lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
            let verbs = ["ALTER ", "CREATE ", "INSERT ", "UPDATE ", "COMMIT"];
            let is_reached =
                lines.by_ref().filter(|line| verbs.iter().any(|verb| line.contains(verb))).nth(statement - 1).is_some();
            child.kill().unwrap();
            child.wait().unwrap();
            partial += usize::from(states(&app)[1] == "partial");
            app.cake("migrate").success();
            assert_asked_once(&app);
            assert_shape(&app, &shape(&unbroken), &format!("after a kill at statement {statement}"));
            if !is_reached {
                break;
            }
        }
        assert!(partial >= 3, "only {partial} kills came while the file ran");
    });
}

#[test]
fn a_resumed_run_that_lacks_an_answer_asks_and_does_not_guess() {
    for_engines(&[Engine::MySql], |engine| {
        let body = "function up() {
            $rows = $this->fetchAll(\"SELECT REPEAT('x', 20000) FROM kites\");
            $this->execute(\"INSERT INTO kites (name) VALUES ('new')\");
            $this->execute('UPDATE kites SET name = GET_LOCK(DATABASE(), 100) WHERE id = ' . count($rows));
        }";
        let app = with_kites(engine, body);
        let mut child = held_up(&app);
        child.kill().unwrap();
        child.wait().unwrap();
        app.rows("SELECT RELEASE_LOCK(DATABASE())");
        app.cake("migrate").exits(1).says("cannot be resumed").says("2_Step2.php:5").says("cake migrate mark 2");
        assert_eq!(app.rows("SELECT name FROM kites ORDER BY id"), ["Red", "Blue", "new"]);
    });
}

#[test]
fn a_failed_file_is_rolled_back_or_resumes_after_an_edit() {
    for_each_engine(|engine| {
        let body = "function up() { if (!$this->hasTable('reels')) { $this->table('reels')->create();
            $this->execute('DELETE FROM kitse WHERE id = 1'); } }";
        let app = with_kites(engine, body);
        app.cake("migrate").exits(1).says("2_Step2.php:5");
        assert_eq!(tables(&app).len(), if engine == Engine::MySql { 2 } else { 1 });
        add(&app, 2, &body.replace("kitse", "kites"));
        app.cake("migrate").success();
        assert_eq!((app.count("kites"), app.count("reels")), (1, 0));
    });
}

#[test]
fn the_query_builder_the_clock_and_the_last_id_are_read() {
    for_each_engine(|engine| {
        let body = "function up() {
            $this->table('tags')->addColumn('name', 'string')->addColumn('note', 'string', ['null' => true])->create();
            $some = $this->getQueryBuilder()->select(['name'])->from('kites')->where(['OR' => ['id IN' => [1, 9], 'name' => 'no']]);
            $this->getQueryBuilder()->insert(['name'])->into('tags')->values($some)->execute();
            if (date('D j H:i', strtotime('02 March 2026') + 60) !== 'Mon 2 00:01') { throw new Exception(); }
            $this->table('tags')->insert(['name' => date('Y-m-d'), 'note' => json_encode(['a' => [1, 'é/']])])->saveData();
            $id = $this->getAdapter()->getConnection()->lastInsertId();
            $name = $this->getQueryBuilder()->select(['name'])->from('tags')->where(['id' => $id])->execute()->fetch()[0];
            $this->getQueryBuilder()->delete('tags')->where(fn ($exp) => $exp->isNull('note')->eq('name', 'Blue'))->execute();
            foreach ($this->query('SELECT id FROM kites WHERE id > 1') as $row) {
                $this->execute('UPDATE kites SET name = :name WHERE id = :id', ['name' => $name, 'id' => $row[0]]);
            }
        }";
        let app = with_kites(engine, body).now("2026-03-31T10:00:00Z");
        app.cake("migrate").success();
        assert_eq!(app.rows("SELECT name FROM tags ORDER BY id"), ["Red", "2026-03-31"]);
        assert_eq!(app.rows("SELECT note FROM tags WHERE note IS NOT NULL"), [r#"{"a":[1,"\u00e9\/"]}"#]);
        assert_eq!(app.rows("SELECT name FROM kites ORDER BY id"), ["Red", "2026-03-31"]);
    });
}

#[test]
fn a_dry_run_answers_from_the_schema_and_says_where_it_cannot() {
    for_each_engine(|engine| {
        let app = with_kites(engine, ASKING);
        let run = app.cake("migrate --dry-run --json").success().says("only the real run can answer");
        let entry = &run.json()["migrations"][0];
        assert_eq!(entry["complete"], false);
        assert!(entry["sql"].to_string().contains("ADD COLUMN") && !entry["sql"].to_string().contains("third"));
        assert_eq!(tables(&app), ["kites"]);
    });
}

#[test]
fn prepared_statements_run_once_for_each_execute() {
    for_each_engine(|engine| {
        let body = "function up() {
            $pdo = $this->getAdapter()->getConnection();
            $read = $pdo->prepare('SELECT id, name FROM kites WHERE id > ? ORDER BY id');
            $rename = $pdo->prepare('UPDATE kites SET name = :name WHERE id = :id');
            $pdo->prepare('DELETE FROM kites');
            $read->bindValue(1, 0);
            $read->execute();
            foreach ($read as $row) {
                $rename->execute([':name' => \"$row[name]'s\", 'id' => $row['id']]);
            }
            $read->execute([1]);
            $rename->bindValue(':name', $read->fetch()['name'] . '?');
            $rename->bindValue('id', 2);
            $rename->execute();
        }";
        let app = with_kites(engine, body);
        app.write("cake.yml", "migrate: {runner: robmorgan/phinx 0.16}").cake("migrate").success();
        assert_eq!(app.rows("SELECT name FROM kites ORDER BY id"), ["Red's", "Blue's?"]);
    });
}

#[test]
fn the_adapter_is_a_wrapper_and_its_connection_builds_queries() {
    for_each_engine(|engine| {
        let body = "function up() {
            if ($this->getAdapter() instanceof \\Phinx\\Db\\Adapter\\MysqlAdapter) { return; }
            $connection = $this->getAdapter()->getCakeConnection();
            $count = $connection->selectQuery()->select('*')->from('kites')->rowCountAndClose();
            $connection->deleteQuery()->from('kites')->where(['id' => $count])->execute();
        }";
        let app = with_kites(engine, &body.replace("getAdapter() inst", "getAdapter()->getAdapter() inst"));
        app.cake("migrate").exits(1).says("needs PHP");
        add(&app, 2, body);
        app.cake("migrate").success();
        assert_eq!(app.rows("SELECT name FROM kites"), ["Red"]);
    });
}
