//! A primary with a streaming replica.

use std::io::{BufRead, BufReader};
use std::process::Child;

use super::job::{Blog, JOBS, Job};
use super::proxy::{Break, Proxy, is_commit};
use super::topology::{Topology, if_installed};
use super::{eventually, on_server};
use crate::support::{Engine, TestApp};

struct Pair {
    engine: Engine,
    servers: Topology,
}

#[test]
fn postgres_with_a_replica() {
    if_installed(Engine::Postgres, |name| Pair::start(Engine::Postgres, name).holds_to_everything());
}

#[test]
fn mariadb_with_a_replica() {
    if_installed(Engine::MySql, |name| Pair::start(Engine::MySql, name).holds_to_everything());
}

#[test]
#[ignore = "needs MySQL itself: run tests/run-slow"]
fn mysql_with_a_replica() {
    match std::env::var_os("CAKE_TEST_MYSQLD") {
        Some(_) => Pair::start(Engine::MySql, "mysql").holds_to_everything(),
        None => crate::support::skip("MySQL's mysqld, named in CAKE_TEST_MYSQLD"),
    }
}

#[test]
fn sqlite_has_no_replicas() {
    let blog = Blog::small(TestApp::empty(Engine::Sqlite));
    blog.run(Job::Prune, blog.app.url(), "--replica sqlite:copy.sqlite").exits(2).says("SQLite has no replicas");
    blog.run(Job::Prune, blog.app.url(), "--max-lag 1s").exits(2).says("--replica");
    assert_eq!(blog.progress(Job::Prune), 0);
}

/// Returns once the run has said `text` on stderr.
fn await_warning(child: &mut Child, text: &str) {
    let mut said = BufReader::new(child.stderr.take().unwrap()).lines().map_while(Result::ok);
    assert!(said.any(|line| line.contains(text)), "the run ended without saying {text:?}");
    std::thread::spawn(move || said.for_each(drop));
}

impl Pair {
    fn start(engine: Engine, name: &str) -> Self {
        Self { engine, servers: Topology::start(&format!("replica {name}")) }
    }

    fn holds_to_everything(&mut self) {
        self.a_replica_is_read_and_never_written();
        self.a_server_that_is_no_replica_is_refused();
        self.a_replica_that_is_behind_holds_back_the_first_batch();
        self.a_run_waits_while_the_replica_is(Job::Prune, "pause", "behind", "resume");
        self.a_run_waits_while_the_replica_is(Job::Slugs, "pause", "behind", "resume");
        self.a_run_waits_while_the_replica_is(Job::Prune, "crash", "does not answer", "restart");
        if self.engine == Engine::MySql {
            self.a_binary_log_of_statements_stops_no_batch();
        }
    }

    /// InnoDB then refuses writes under READ COMMITTED.
    fn a_binary_log_of_statements_stops_no_batch(&self) {
        let (blog, _) = self.blog();
        blog.app.sql("SET GLOBAL binlog_format = 'STATEMENT'");
        for job in [Job::Slugs, Job::Prune] {
            blog.run(job, blog.app.url(), "").success();
            assert!(blog.progress(job) > 0);
        }
    }

    /// A blog, and its URL on the replica, which has caught up.
    fn blog(&self) -> (Blog, String) {
        let blog = Blog::small(TestApp::on_server(self.engine, self.servers.url("PRIMARY")));
        let copy = on_server(self.servers.url("REPLICA"), blog.app.url());
        eventually("the replica caught up", || {
            let run = blog.run(Job::Prune, &copy, "--dry-run --json");
            run.code == 0 && run.json()["rules"][0]["deleted"]["comments"] == 12
        });
        (blog, copy)
    }

    fn a_replica_is_read_and_never_written(&self) {
        let (blog, copy) = self.blog();
        for job in JOBS {
            blog.run(job, &copy, "--dry-run").success();
            let run = blog.run(job, &copy, "--verbose").exits(2).says("is read-only").says("name its primary");
            run.never_says("sql:");
        }
    }

    fn a_server_that_is_no_replica_is_refused(&self) {
        let (blog, _) = self.blog();
        for job in [Job::Prune, Job::Slugs] {
            blog.run(job, blog.app.url(), &format!("--replica {}", blog.app.url()))
                .exits(2)
                .says("is not a replica of");
            assert_eq!(blog.progress(job), 0);
        }
    }

    fn a_replica_that_is_behind_holds_back_the_first_batch(&mut self) {
        let (blog, copy) = self.blog();
        self.servers.order("pause");
        blog.app.sql("UPDATE posts SET views = 1");
        let flags = format!("--replica {copy} --max-lag 1h --max-runtime 1s --json");
        let run = blog.run(Job::Prune, blog.app.url(), &flags).success().says("waiting for a replica");
        assert_eq!((blog.progress(Job::Prune), &run.json()["rules"][0]["more_due"]), (0, &true.into()));
        self.servers.order("resume");
    }

    fn a_run_waits_while_the_replica_is(&mut self, job: Job, mishap: &str, warning: &str, cure: &str) {
        let (blog, copy) = self.blog();
        let proxy = Proxy::before(blog.app.url(), is_commit, 1, Break::Hold);
        // With no user in its URL, the replica is reached with the primary's login.
        let (scheme, address) = (copy.split_once(':').unwrap().0, copy.rsplit_once('@').unwrap().1);
        let mut child =
            blog.start(job, &proxy.url, &format!("--replica {scheme}://{address}?sslmode=prefer --max-lag 0"));
        proxy.await_message();
        self.servers.order(mishap);
        proxy.release();
        await_warning(&mut child, warning);
        assert_eq!(blog.progress(job), if job == Job::Prune { 2 } else { 4 }, "one batch is done");
        self.servers.order(cure);
        blog.end(child).success();
        blog.is_done(job);
    }
}
