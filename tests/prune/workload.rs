//! The benchmark's blog, at a size that a test can afford.

use super::{dump, for_each_storage, restore_all};
use crate::support::workload::{Workload, limit_sql};
use crate::support::{Engine, for_engines};

#[test]
fn prune_leaves_what_plain_sql_leaves() {
    for_each_storage(|storage| {
        let workload = Workload { myisam: storage.myisam, ..Workload::of(3_000) };
        let (ours, plain) = (workload.load(storage.engine), workload.load(storage.engine));
        let before = dump(&ours);
        plain.db().execute(&limit_sql()).unwrap();
        ours.cake("prune --table posts --before 2026-01-01 --cascade --yes --archive archives").success();
        assert_eq!(ours.count("posts"), 1_500);
        assert!(dump(&ours) == dump(&plain));
        restore_all(&ours);
        assert!(dump(&ours) == before);
    });
}

#[test]
fn postgres_reads_an_indexed_child_by_its_index() {
    for_engines(&[Engine::Postgres], |engine| {
        let app = Workload::of(3_000).load(engine);
        app.cake("prune --table posts --before 2026-01-01 --cascade --yes --batch-size 1000").success();
        let comments = "pg_stat_user_tables WHERE relname = 'comments'";
        app.wait_for_row(&format!("{comments} AND n_tup_del = 7500"));
        assert_eq!(app.count(&format!("{comments} AND idx_tup_fetch >= 7500")), 1);
    });
}
