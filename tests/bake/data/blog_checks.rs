//! What the baked blog must do beyond its own tests. It is copied into the baked crate.

#[path = "app/harness/mod.rs"]
mod harness;

use app::models::{Comment, Page, Post, PostStatus, PostsTag, Rank, Tag, User};
use app::support::{Changes, Error, Model, Sql};
use axum::http::Request;
use serde_json::json;

use harness::TestApp;

async fn add_post(app: &TestApp, title: &str) -> Post {
    Post::create(&app.db, Changes::new().set("title", title).set("user_id", 1)).await.unwrap()
}

#[tokio::test]
async fn a_script_in_a_title_stays_text() {
    let app = TestApp::logged_in().await;
    let title = "\"><script>alert(1)</script>";
    let url = app.post("/posts/add", &[("title", title), ("user_id", "1")]).await.location();
    for page in
        [&url, &format!("{url}/edit"), "/posts", "/users/1", "/comments/add", "/posts?q=%22%3E%3Cscript%3Ealert(1)"]
    {
        assert!(!app.get(page).await.shows(title).body.contains("<script>alert"), "{page}");
    }
}

#[tokio::test]
async fn slugs_are_unique_and_wrong_ones_redirect() {
    let app = TestApp::logged_in().await;
    let (first, second) = (add_post(&app, "Crème Brûlée").await, add_post(&app, "Creme brulee!").await);
    assert_eq!([first.slug.clone(), second.slug].map(Option::unwrap), ["creme-brulee", "creme-brulee-1"]);
    let wordless = add_post(&app, "?!").await;
    assert_eq!(wordless.slug, Some(format!("post-{}", wordless.id)));

    let right = format!("/posts/{}:creme-brulee", first.id);
    for wrong in [format!("/posts/{}", first.id), format!("/posts/{}:old", first.id)] {
        assert_eq!(app.get(&wrong).await.has_status(301).headers["location"], right);
    }
    assert_eq!(app.get("/posts/?page=2").await.has_status(308).headers["location"], "/posts?page=2");
    app.get("//elsewhere.example/").await.has_status(404);
    first.update(&app.db, Changes::new().set("title", "Another")).await.unwrap();
    app.get(&right).await.has_status(200).shows("Another");
    for missing in
        ["/posts/9999", "/posts/abc", "/posts/99999999999999999999999", "/posts/1,2", "/posts/%00", "/nowhere"]
    {
        app.get(missing).await.has_status(404);
    }
}

#[tokio::test]
async fn finders_and_associations_compose() {
    let app = TestApp::logged_in().await;
    for number in 0..25 {
        let changes = Changes::new().set("title", format!("N {number}")).set("user_id", 1);
        Post::create(&app.db, changes.set("status", PostStatus::Published)).await.unwrap();
    }
    let page = Post::query().published().by_user(1).page(2).all(&app.db).await.unwrap();
    assert_eq!(
        page.iter().map(|post| post.title.as_str()).collect::<Vec<_>>(),
        ["N 20", "N 21", "N 22", "N 23", "N 24"]
    );
    assert!(page[0].created.is_some());
    assert_eq!(page[0].user().first(&app.db).await.unwrap().unwrap().id, 1);
    let tags = Post::find(&app.db, 2).await.unwrap().tags().all(&app.db).await.unwrap();
    assert_eq!(tags, [Tag::find(&app.db, 2).await.unwrap()]);

    assert_eq!(app.get("/posts.json?sort=id&direction=desc").await.json()["data"][0]["title"], "N 24");
    assert_eq!(app.get("/posts.json?q=n+24&status=published").await.json()["data"][0]["title"], "N 24");
    for nothing in ["q=%25", "q=_", "q=%27", "user_id=x", "status=nope"] {
        assert_eq!(app.get(&format!("/posts.json?{nothing}")).await.json()["total"], 0, "{nothing}");
    }
    app.get("/posts?page=18446744073709551615&sort=id;DROP").await.has_status(200).shows("N 24");
}

#[tokio::test]
async fn a_page_takes_no_more_queries_for_more_rows() {
    let app = TestApp::logged_in().await;
    let cost = async || {
        let before = app.db.statements();
        for page in ["/posts", "/comments", "/users/1", "/posts/1:post-1", "/posts/1/edit"] {
            app.get(page).await.has_status(200);
        }
        app.db.statements() - before
    };
    let few = cost().await;
    for number in 0..15 {
        for post in [add_post(&app, &format!("N {number}")).await.id, 1] {
            Comment::create(&app.db, Changes::new().set("post_id", post).set("author", "A").set("body", "B"))
                .await
                .unwrap();
        }
    }
    assert_eq!(cost().await, few);
}

#[tokio::test]
async fn counters_follow_their_children() {
    let app = TestApp::logged_in().await;
    let counts =
        async || Post::query().all(&app.db).await.unwrap().iter().map(|post| post.comment_count).collect::<Vec<_>>();
    let url = app.post("/comments/add", &[("post_id", "1"), ("author", "A"), ("body", "B")]).await.location();
    assert_eq!(counts().await, [2, 1]);
    app.post(&format!("{url}/edit"), &[("post_id", "2")]).await.has_status(303);
    assert_eq!(counts().await, [1, 2]);
    app.post(&format!("{url}/delete"), &[]).await.has_status(303);
    assert_eq!(counts().await, [1, 1]);
}

#[tokio::test]
async fn dependents_go_with_a_row_and_others_protect_it() {
    let app = TestApp::logged_in().await;
    let user = User::find(&app.db, 2).await.unwrap();
    assert!(matches!(user.delete(&app.db).await, Err(Error::InUse(_))));
    app.send(Request::delete("/posts/2.json"), String::new()).await.has_status(204);
    assert_eq!(Comment::query().all(&app.db).await.unwrap().iter().map(|comment| comment.id).collect::<Vec<_>>(), [1]);
    assert_eq!((Rank::query().count(&app.db).await.unwrap(), PostsTag::query().count(&app.db).await.unwrap()), (1, 1));
    assert_eq!(Tag::query().count(&app.db).await.unwrap(), 2);
    user.delete(&app.db).await.unwrap();
}

#[tokio::test]
async fn json_writes_validate_and_set_only_listed_fields() {
    let app = TestApp::logged_in().await;
    let send = async |body: serde_json::Value| {
        app.send(Request::post("/posts").header("content-type", "application/json"), body.to_string()).await
    };
    let sent = json!({"id": 77, "title": "T", "user_id": 1, "comment_count": 9, "created": "2001-01-01 00:00", "tags": [1, 2]});
    let post = send(sent).await.has_status(201).json();
    assert!(post["id"] != 77 && !post["created"].as_str().unwrap().starts_with("2001"));
    assert_eq!((&post["comment_count"], &post["status"]), (&json!(0), &json!("draft")));
    assert_eq!(post["tags"].as_array().unwrap().len(), 2);

    let wrong = json!({"title": "x".repeat(191), "user_id": 99, "status": "lost", "tags": [99]});
    let expected = json!({
        "status": "Choose from the list.",
        "tags": "Choose from the list.",
        "title": "Use at most 190 characters.",
        "user_id": "There is no such user.",
    });
    assert_eq!(send(wrong).await.has_status(422).json()["fields"], expected);
}

#[tokio::test]
async fn a_moved_page_takes_its_descendants_along() {
    let app = TestApp::logged_in().await;
    let add = async |title: &str, parent: Option<i64>| {
        Page::create(&app.db, Changes::new().set("title", title).set("parent_id", parent)).await.unwrap()
    };
    let top = add("Top", None).await;
    let middle = add("Top", Some(top.id)).await;
    let leaf = add("Leaf", Some(middle.id)).await;
    assert_eq!(leaf.path.unwrap(), "top/top/leaf");
    assert!(matches!(top.update(&app.db, Changes::new().set("parent_id", leaf.id)).await, Err(Error::Invalid(_))));
    middle.update(&app.db, Changes::new().set("parent_id", None::<i64>)).await.unwrap();
    assert_eq!(Page::find(&app.db, leaf.id).await.unwrap().path.unwrap(), "top-1/leaf");
}

#[tokio::test]
async fn no_hash_is_served_and_accounts_are_private() {
    let app = TestApp::logged_in().await;
    let form = [("name", "Ada"), ("email", "ada@example.com"), ("password", "correct horse")];
    let url = app.post("/users/add", &form).await.location();
    let stored =
        async || User::query().by_email("ada@example.com").first(&app.db).await.unwrap().unwrap().password.unwrap().0;
    let hash = stored().await;
    assert!(hash.starts_with("$argon2id$"));
    app.post(&format!("{url}/edit"), &[("name", "Ada L"), ("password", "")]).await.has_status(303);
    assert_eq!(stored().await, hash);
    for page in [&url, &format!("{url}.json"), &format!("{url}/edit"), "/users", "/users.json"] {
        assert!(!app.get(page).await.has_status(200).body.contains("argon2"), "{page}");
    }
    assert_eq!(app.get("/users.json?q=argon2").await.json()["total"], 0);
    assert_eq!(app.get("/users.json?password=open-sesame-1").await.json()["total"], 3);

    app.get("/posts").await.shows("User 1");
    let mut app = app;
    app.cookie = app.cookie.replacen("%7C1;", "%7C2;", 1);
    assert!(app.get("/users/1").await.location().starts_with("/login"), "an altered cookie logs in");
    assert!(!app.get("/posts").await.has_status(200).body.contains("User 1"));
}

#[tokio::test]
async fn a_hash_from_cakephp_logs_in_and_the_way_back_stays_on_this_site() {
    let app = TestApp::logged_in().await.logged_out();
    let hash = bcrypt::hash_with_result("old password", 4).unwrap().format_for_version(bcrypt::Version::TwoY);
    app.db.run(Sql::new("UPDATE users SET password = ").bind(hash).push(" WHERE id = 1")).await.unwrap();
    for (next, reached) in
        [("/tags?page=1", "/tags?page=1"), ("//elsewhere.example", "/"), ("/\\elsewhere.example", "/")]
    {
        let form = [("email", "user1@example.com"), ("password", "old password"), ("next", next)];
        assert_eq!(app.post("/login", &form).await.location(), reached);
    }
    assert!(User::find(&app.db, 1).await.unwrap().password.unwrap().0.starts_with("$argon2id$"));
    app.post("/login", &[("email", "user2@example.com"), ("password", "open-sesame-2")]).await.has_status(401);
}

/// Its transaction is still open when the database is dropped, which MySQL would wait for.
#[tokio::test]
async fn a_test_may_end_on_a_refused_row() {
    let app = TestApp::logged_in().await;
    let refused = Post::create(&app.db, Changes::new().set("title", "T").set("user_id", 99)).await;
    assert!(matches!(refused, Err(Error::Invalid(_))));
}
