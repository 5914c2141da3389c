//! The benchmark's blog, at a size that a test can afford.

use super::{dump, for_each_storage, restore_all};
use crate::support::workload::{Workload, limit_sql};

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
