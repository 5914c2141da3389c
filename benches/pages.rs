//! Times list pages of the baked blog, with a million posts. The app is built with the same Cargo profile as this
//! benchmark.

use crate::Options;
use crate::baked::Baked;
use crate::http::request;
use crate::measure::{median, seconds};
use crate::support::{Engine, TestApp};

const POSTS: u32 = 1_000_000;
const USERS: u32 = 1000;
const PASSWORD: &str = "correct horse";
/// Each page with its title, and whether it is requested while logged in.
const PAGES: [(&str, &str, bool); 4] = [
    ("visitor, by author", "/posts?user_id=7", false),
    ("account, by author", "/posts?user_id=7", true),
    ("visitor, by status", "/posts?status=published", false),
    ("account, by status", "/posts?status=published", true),
];

pub fn run(options: &Options) {
    let posts = POSTS * options.scale;
    println!("| engine | posts | {} |", PAGES.map(|(title, ..)| title).join(" | "));
    println!("| --- | ---: |{}", " ---: |".repeat(PAGES.len()));
    for &engine in &options.engines {
        let app = TestApp::blog(engine);
        fill(&app, posts);
        app.cake("bake all").success();
        let baked = Baked::new(&app, "timed").built();
        baked.make_user("ada@example.com", PASSWORD);
        let server = baked.serve();
        let cookie = server.log_in("ada@example.com", PASSWORD);
        let times = PAGES.map(|(_, path, has_account)| {
            let headers = has_account.then_some(cookie.as_str());
            let get = || {
                let (status, page) = request(server.port, "GET", path, headers.as_slice(), "");
                assert!(status == 200 && page.matches("aria-label=\"View Post").count() == 20, "{page}");
            };
            // The first request compiles the templates.
            get();
            format!("{:.1} ms", 1000.0 * median((0..10 * options.runs).map(|_| seconds(get))))
        });
        println!("| {} | {posts} | {} |", engine.title(), times.join(" | "));
    }
}

/// Every author has the same number of posts, of which a third are drafts.
fn fill(app: &TestApp, posts: u32) {
    let digits: Vec<String> =
        (0..USERS).map(|number| format!("({number}, 'User {number}', '{number}@example.com')")).collect();
    app.sql("CREATE TABLE numbers (n INTEGER, name VARCHAR(20), email VARCHAR(20))");
    app.sql(&format!("INSERT INTO numbers VALUES {}", digits.join(", ")));
    app.sql("INSERT INTO users (name, email) SELECT name, email FROM numbers ORDER BY n");
    for first in (0..posts / USERS).step_by(100) {
        let rounds = format!("FROM numbers a, numbers b WHERE a.n < {}", (posts / USERS - first).min(100));
        for (status, third) in [("draft", "="), ("published", "<>")] {
            let values = format!("b.n + 1, 'Post', 'Some text.', '{status}'");
            app.sql(&format!(
                "INSERT INTO posts (user_id, title, body, status) SELECT {values} {rounds} AND a.n % 3 {third} 0"
            ));
        }
    }
    app.sql("DROP TABLE numbers; CREATE INDEX by_author ON posts (user_id, id); CREATE INDEX by_status ON posts (status, id)");
    app.sql(if app.engine == Engine::MySql { "ANALYZE TABLE posts" } else { "ANALYZE" });
    assert_eq!(app.count("posts"), u64::from(posts));
}
