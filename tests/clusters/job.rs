//! The three commands that write, each with work that takes several transactions, and with what
//! must hold of its database midway and at the end.

use std::process::{Child, Command};

use super::eventually;
use crate::support::{Run, TestApp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Job {
    /// Three migrations, which add 1 to each post's `views` twice.
    Migrate,
    /// The posts with odd ids go to an archive, each with its two comments.
    Prune,
    /// Every post gets a slug.
    Slugs,
}

pub const JOBS: [Job; 3] = [Job::Migrate, Job::Prune, Job::Slugs];

const CONFIG: &str = "timezone: UTC
prune:
  posts: {older_than: 30 days, archive: archives, dependents: {comments: delete}}
";
const MIGRATIONS: [(&str, &str); 3] = [
    ("001_create_notes", "UP:\n  create_table:\n    notes: {body: text}\n"),
    (
        "002_count_views",
        "UP:\n- query: UPDATE posts SET views = views + 1\n- add_field: {posts: {rating: integer}}\n\
         - add_index: {posts: {columns: [rating]}}\n",
    ),
    ("003_count_again", "UP:\n  query: UPDATE posts SET views = views + 1\n"),
];

/// A server takes a moment to notice that the last holder of the lock is gone.
fn succeeds(run: impl Fn() -> Run) {
    eventually("a run got the lock", || Some(run()).filter(|run| run.code != 4).map(Run::success).is_some());
}

/// An app that has work for every job.
pub struct Blog {
    pub app: TestApp,
    pub posts: u64,
    /// Rows in a batch. Absent, the commands choose.
    pub batch_size: Option<u64>,
}

impl Blog {
    /// Three batches for `prune` and for `slugs`.
    pub fn small(app: TestApp) -> Self {
        Self { batch_size: Some(4), ..Self::of(app, 12) }
    }

    pub fn of(app: TestApp, posts: u64) -> Self {
        let post = |id: u64| format!("({id}, 'Post {id}', '{}-01-01 00:00:00')", if id % 2 == 1 { 2001 } else { 2999 });
        app.sql(&format!(
            "CREATE TABLE posts (id INTEGER PRIMARY KEY, title VARCHAR(50), slug VARCHAR(50), modified DATETIME,
                                 views INTEGER NOT NULL DEFAULT 0);
             CREATE TABLE comments (id INTEGER PRIMARY KEY, post_id INTEGER); CREATE INDEX by_post ON comments (post_id);
             INSERT INTO posts (id, title, modified) VALUES {};
             INSERT INTO comments SELECT id, id FROM posts; INSERT INTO comments SELECT id + {posts}, id FROM posts",
            (1..=posts).map(post).collect::<Vec<_>>().join(", ")
        ));
        app.write("cake.yml", CONFIG);
        for (name, text) in MIGRATIONS {
            app.write(&format!("migrations/{name}.yml"), text);
        }
        Self { app, posts, batch_size: None }
    }

    pub fn command(&self, job: Job, url: &str, flags: &str) -> Command {
        let call = match (job, self.batch_size) {
            (Job::Migrate, _) => "migrate".to_owned(),
            (Job::Prune, None) => "prune".to_owned(),
            (Job::Prune, Some(rows)) => format!("prune --batch-size {}", rows / 2),
            (Job::Slugs, None) => "slugs rebuild".to_owned(),
            (Job::Slugs, Some(rows)) => format!("slugs rebuild --batch-size {rows}"),
        };
        let mut command = self.app.command(&format!("{call} {flags}"));
        command.env("DATABASE_URL", url);
        command
    }

    pub fn start(&self, job: Job, url: &str, flags: &str) -> Child {
        self.command(job, url, flags).spawn().unwrap()
    }

    #[must_use]
    pub fn end(&self, child: Child) -> Run {
        self.app.outcome(child.wait_with_output().unwrap())
    }

    #[must_use]
    pub fn run(&self, job: Job, url: &str, flags: &str) -> Run {
        self.end(self.start(job, url, flags))
    }

    /// How many rows the job has changed.
    pub fn progress(&self, job: Job) -> u64 {
        match job {
            Job::Migrate => self.app.count("posts WHERE views > 0"),
            Job::Prune => self.posts - self.app.count("posts"),
            Job::Slugs => self.app.count("posts WHERE slug IS NOT NULL"),
        }
    }

    /// After a fault: no batch is half done, the next run finishes, and all can be taken back.
    #[track_caller]
    pub fn recovers(&self, job: Job) {
        let app = &self.app;
        assert_eq!(app.count("posts WHERE id % 2 = 0"), self.posts / 2);
        assert_eq!(
            [app.count("comments"), app.count("comments JOIN posts ON posts.id = post_id")],
            [app.count("posts") * 2; 2]
        );
        succeeds(|| self.run(job, app.url(), ""));
        self.is_done(job);
        self.can_be_taken_back(job);
    }

    #[track_caller]
    pub fn is_done(&self, job: Job) {
        let app = &self.app;
        match job {
            Job::Migrate => {
                app.cake("migrate status --check").success();
                assert_eq!(
                    [app.count("posts WHERE views = 2 AND rating IS NULL"), app.count("notes")],
                    [self.posts, 0]
                );
            }
            Job::Prune => {
                assert_eq!([app.count("posts WHERE id % 2 = 0"), app.count("posts")], [self.posts / 2; 2]);
                assert_eq!(app.count("comments"), self.posts);
            }
            Job::Slugs => {
                let expected: Vec<String> = (1..=self.posts).map(|id| format!("post-{id}")).collect();
                assert_eq!(app.rows("SELECT slug FROM posts ORDER BY id"), expected);
            }
        }
    }

    #[track_caller]
    fn can_be_taken_back(&self, job: Job) {
        let app = &self.app;
        let patiently = |call: &str| succeeds(|| app.cake(call));
        match job {
            Job::Migrate => return,
            Job::Prune => {
                for archive in app.path("archives").read_dir().unwrap() {
                    patiently(&format!("prune restore {}", archive.unwrap().path().display()));
                }
                assert_eq!(app.count("comments"), self.posts * 2);
            }
            Job::Slugs => {
                for run in app.rows("SELECT DISTINCT run FROM _cake_slug_changes ORDER BY run DESC") {
                    patiently(&format!("slugs undo {run}"));
                }
            }
        }
        assert_eq!(self.progress(job), 0);
    }
}
