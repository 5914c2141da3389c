//! The server crashes, or its disk is full, in the middle of a run.

use cake_console::db::Db;

use super::SERVERS;
use super::job::{Blog, JOBS, Job};
use super::proxy::{Break, Proxy, is_commit};
use super::topology::{Topology, if_installed};
use crate::support::{Engine, TestApp};

#[test]
fn after_a_crash_and_a_restart_the_next_run_finishes() {
    for engine in SERVERS {
        if_installed(engine, |name| {
            let mut server = Topology::start(&format!("fragile {name}"));
            for job in JOBS {
                eprintln!("{job:?}");
                let blog = Blog::small(TestApp::on_server(engine, server.url("SERVER")));
                // On PostgreSQL, `migrate` commits twice before its first migration.
                let nth = if job == Job::Migrate && engine == Engine::Postgres { 3 } else { 2 };
                let proxy = Proxy::before(blog.app.url(), is_commit, nth, Break::Hold);
                let child = blog.start(job, &proxy.url, "");
                proxy.await_message();
                server.order("crash");
                proxy.release();
                blog.end(child).exits(1).says("help:").never_says("nothing was");
                blog.run(job, blog.app.url(), "")
                    .exits(1)
                    .says("cannot connect")
                    .says("check that the server is running");
                server.order("restart");
                blog.app.disconnect();
                blog.recovers(job);
            }
        });
    }
}

/// InnoDB has room to spare inside its files. This takes that up, for as long as the connection lasts.
fn use_up_the_undo_log(blog: &Blog) -> Db {
    let mut db = blog.app.connect();
    db.execute("BEGIN").unwrap();
    assert!((0..10_000).any(|_| db.execute("UPDATE filler SET n = n + 1").is_err()), "the disk never filled");
    db
}

#[test]
#[ignore = "slow, and mounts a disk: run tests/run-slow"]
fn when_the_servers_disk_has_room_again_the_next_run_finishes() {
    for engine in SERVERS {
        if_installed(engine, |name| {
            for job in JOBS {
                eprintln!("{job:?}");
                let mut server = Topology::start(&format!("fragile --small-disk {name}"));
                let blog = Blog::of(TestApp::on_server(engine, server.url("SERVER")), 40_000);
                blog.app.sql("CREATE TABLE filler AS SELECT id AS n FROM posts WHERE id <= 500");
                server.order("fill");
                let hog = (engine == Engine::MySql).then(|| use_up_the_undo_log(&blog));
                blog.run(job, blog.app.url(), "").exits(1).says("help: make room");
                server.order("free");
                drop(hog);
                server.order("crash");
                server.order("restart");
                blog.app.disconnect();
                blog.recovers(job);
            }
        });
    }
}

/// A limit on the size of files makes the same writes fail as a full disk does.
#[test]
fn a_sqlite_file_that_cannot_grow_loses_nothing() {
    for job in JOBS {
        let blog = Blog::of(TestApp::empty(Engine::Sqlite), 20_000);
        let cake = blog.command(job, blog.app.url(), "");
        let mut shell = std::process::Command::new("/bin/sh");
        shell
            .args(["-c", "trap '' XFSZ; ulimit -f 64; exec \"$@\"", "sh"])
            .arg(cake.get_program())
            .args(cake.get_args());
        shell.env_clear().env("DATABASE_URL", blog.app.url()).current_dir(blog.app.path(""));
        blog.app.outcome(shell.output().unwrap()).exits(1).says("help: make room");
        blog.recovers(job);
    }
}
