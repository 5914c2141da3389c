//! A Galera cluster of three nodes.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError};

use super::job::{Blog, JOBS, Job};
use super::on_server;
use super::proxy::{Break, Proxy, is_commit};
use super::rights::User;
use super::topology::Topology;
use crate::support::{Engine, TestApp, connect, for_engines, program};

/// A cluster is slow to start, so the tests take turns on one. The third node is there to be killed.
fn on_cluster(test: impl Fn(&mut Topology)) {
    static CLUSTER: LazyLock<Mutex<Topology>> = LazyLock::new(|| Mutex::new(Topology::start("galera")));
    for_engines(&[Engine::MySql], |_| {
        if program("mariadbd").and(program("rsync")).is_none() {
            return;
        }
        if !std::path::Path::new("/usr/lib/galera").exists() && std::env::var_os("CAKE_TEST_GALERA_LIBRARY").is_none() {
            return crate::support::skip("the package galera-4");
        }
        test(&mut CLUSTER.lock().unwrap_or_else(PoisonError::into_inner));
    });
}

fn app(cluster: &Topology) -> TestApp {
    TestApp::on_server(Engine::MySql, cluster.url("NODE1"))
}

/// The blog's URL on another node, which has its database by now.
fn on_node(cluster: &Topology, node: &str, blog: &Blog) -> String {
    connect(cluster.url(node)).unwrap().execute("SELECT COUNT(*) FROM mysql.db").unwrap();
    on_server(cluster.url(node), blog.app.url())
}

#[test]
fn runs_on_different_nodes_exclude_each_other() {
    on_cluster(|cluster| {
        for job in JOBS {
            let blog = Blog::small(app(cluster));
            let is_of_a_post =
                |message: &[u8]| is_commit(message) || message.windows(9).any(|text| text == b"views + 1");
            let proxy = Proxy::before(blog.app.url(), is_of_a_post, 2, Break::Hold);
            let first = blog.start(job, &proxy.url, "");
            proxy.await_message();
            let flags = if job == Job::Migrate { "--lock-wait 0" } else { "" };
            blog.run(job, &on_node(cluster, "NODE2", &blog), flags).exits(4).says("is running");
            proxy.release();
            blog.end(first).success();
            blog.is_done(job);
        }
    });
}

#[test]
fn migrations_that_start_together_on_two_nodes_run_once() {
    on_cluster(|cluster| {
        let blog = Blog::small(app(cluster));
        let nodes = ["NODE1", "NODE2", "NODE1", "NODE2"].map(|node| on_node(cluster, node, &blog));
        for child in nodes.map(|url| blog.start(Job::Migrate, &url, "")) {
            blog.end(child).success();
        }
        blog.is_done(Job::Migrate);
    });
}

#[test]
fn a_run_that_froze_and_was_taken_over_cannot_commit() {
    use rustix::process::{Pid, Signal, kill_process};
    on_cluster(|cluster| {
        let blog = Blog::small(app(cluster));
        // The first COMMIT is that of the lock.
        let proxy = Proxy::before(blog.app.url(), is_commit, 3, Break::Hold);
        let frozen = blog.start(Job::Prune, &proxy.url, "");
        proxy.await_message();
        kill_process(Pid::from_child(&frozen), Signal::STOP).unwrap();
        let successor = blog.run(Job::Prune, &on_node(cluster, "NODE2", &blog), "--limit 1");
        kill_process(Pid::from_child(&frozen), Signal::CONT).unwrap();
        successor.success();
        proxy.release();
        blog.end(frozen).exits(1).says("lost its lock");
        assert_eq!(blog.progress(Job::Prune), 3, "one batch of the first run, and one post of the second");
        blog.recovers(Job::Prune);
    });
}

#[test]
fn when_a_node_dies_the_next_run_finishes_on_another() {
    on_cluster(|cluster| {
        let blog = Blog::small(app(cluster));
        let proxy = Proxy::before(&on_node(cluster, "NODE3", &blog), is_commit, 3, Break::Hold);
        let child = blog.start(Job::Slugs, &proxy.url, "");
        proxy.await_message();
        cluster.order("crash 3");
        proxy.release();
        blog.end(child).exits(1).says("the connection to the database was lost");
        blog.run(Job::Slugs, blog.app.url(), "").success();
        blog.recovers(Job::Slugs);
    });
}

#[test]
fn a_batch_that_loses_to_another_node_is_tried_again() {
    on_cluster(|cluster| {
        for job in [Job::Prune, Job::Slugs] {
            let blog = Blog::small(app(cluster));
            let proxy = Proxy::before(blog.app.url(), is_commit, 2, Break::Hold);
            let child = blog.start(job, &proxy.url, "--verbose");
            proxy.await_message();
            // This node knows nothing of the batch's row locks.
            connect(&on_node(cluster, "NODE2", &blog)).unwrap().execute("UPDATE posts SET views = 1").unwrap();
            proxy.release();
            blog.end(child).success().says("ROLLBACK");
            blog.is_done(job);
        }
    });
}

#[test]
fn a_run_gets_through_beside_a_busy_writer_on_another_node() {
    on_cluster(|cluster| {
        for job in [Job::Prune, Job::Slugs] {
            let blog = Blog::of(app(cluster), 4_000);
            let (mut writer, is_done) = (connect(&on_node(cluster, "NODE2", &blog)).unwrap(), AtomicBool::new(false));
            let run = std::thread::scope(|scope| {
                scope.spawn(|| {
                    while !is_done.load(Ordering::SeqCst) {
                        // The writer may be the one to lose.
                        let _ = writer.execute(&format!(
                            "UPDATE posts SET views = views + 1 WHERE id = {}",
                            fastrand::u32(1..=4_000)
                        ));
                    }
                });
                let run = blog.run(job, blog.app.url(), "");
                is_done.store(true, Ordering::SeqCst);
                run
            });
            run.success();
            blog.is_done(job);
        }
    });
}

#[test]
fn batches_shrink_to_fit_the_write_set_limit() {
    on_cluster(|cluster| {
        for (limit, low) in [("wsrep_max_ws_rows", 300), ("wsrep_max_ws_size", 20_000)] {
            for job in [Job::Prune, Job::Slugs] {
                let blog = Blog::of(app(cluster), 2_000);
                blog.app.sql(&format!("SET GLOBAL {limit} = {low}"));
                let run = blog.run(job, blog.app.url(), "");
                blog.app.sql(&format!("SET GLOBAL {limit} = DEFAULT"));
                run.success();
                blog.is_done(job);
                blog.recovers(job);
            }
        }
    });
}

#[test]
fn a_user_who_may_not_write_the_lock_is_told_so() {
    on_cluster(|cluster| {
        let blog = Blog::small(app(cluster));
        let user = User::with(&blog.app, "SELECT, DELETE");
        blog.run(Job::Prune, &user.url, "").exits(1).says("on `_cake_locks`").says("nothing was changed");
        user.grant("CREATE, SELECT, INSERT, UPDATE", "_cake_locks");
        blog.run(Job::Prune, &user.url, "").success();
        blog.is_done(Job::Prune);
    });
}

#[test]
fn myisam_tables_are_pruned_under_the_lease() {
    on_cluster(|cluster| {
        let blog = Blog::small(app(cluster));
        blog.app.sql("ALTER TABLE posts ENGINE = MyISAM; ALTER TABLE comments ENGINE = MyISAM");
        blog.run(Job::Prune, blog.app.url(), "").success();
        blog.is_done(Job::Prune);
    });
}
