//! What the baked blog, with a table of products, must do to be fit for use. It is copied into the baked crate.

#[path = "app/harness/mod.rs"]
mod harness;

use app::models::{Comment, Page, Post, Product, Tag, User};
use app::support::{Changes, Model, Sql};
use axum::http::Request;
use serde_json::Value;

use harness::TestApp;

type Form = Vec<(String, String)>;

/// In the fixtures, post 1 is user 1's draft and post 2 is user 2's, and published.
async fn other_account() -> TestApp {
    TestApp::logged_in().await.with_another_account().await
}

async fn sql(app: &TestApp, statement: &str) {
    app.db.run(Sql::new(statement)).await.unwrap();
}

fn hidden_inputs(page: &str) -> Form {
    let text = |html: &str| {
        let marks = [("&quot;", "\""), ("&#x2f;", "/"), ("&#x27;", "'"), ("&lt;", "<"), ("&gt;", ">"), ("&amp;", "&")];
        marks.iter().fold(html.to_owned(), |text, (mark, plain)| text.replace(mark, plain))
    };
    let inputs = page.split("<input type=\"hidden\" name=\"").skip(1).map(|input| input.split('"').collect::<Vec<_>>());
    inputs.map(|parts| (text(parts[0]), text(parts[2]))).collect()
}

async fn open(app: &TestApp, url: &str) -> Form {
    hidden_inputs(&app.get(url).await.has_status(200).body)
}

async fn submit(app: &TestApp, url: &str, form: &Form, typed: &[(&str, &str)]) -> harness::Answer {
    let hidden = form.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    app.post(url, &hidden.chain(typed.iter().copied()).collect::<Vec<_>>()).await
}

async fn titles(app: &TestApp, query: &str) -> Vec<String> {
    let list = app.get(&format!("/posts.json?{query}")).await.has_status(200).json();
    list["data"].as_array().unwrap().iter().map(|post| post["title"].as_str().unwrap().to_owned()).collect()
}

async fn add_post(app: &TestApp, title: &str) -> Post {
    Post::create(&app.db, Changes::new().set("title", title).set("user_id", 1)).await.unwrap()
}

async fn add_page(app: &TestApp, title: &str, parent: Option<i64>) -> Page {
    Page::create(&app.db, Changes::new().set("title", title).set("parent_id", parent)).await.unwrap()
}

async fn set_password(app: &TestApp, user: i64, password: &str) {
    User::find(&app.db, user).await.unwrap().update(&app.db, Changes::new().set("password", password)).await.unwrap();
}

fn session(answer: &harness::Answer) -> String {
    let cookies = answer.headers.get_all("set-cookie").iter().map(|cookie| cookie.to_str().unwrap());
    cookies.filter(|cookie| cookie.starts_with("session=")).collect()
}

#[tokio::test]
async fn an_account_changes_only_its_own_rows_and_its_own_account() {
    let app = other_account().await;
    sql(&app, "UPDATE posts SET status = 'published'").await;
    app.post("/users/1/edit", &[("password", "taken over")]).await.has_status(404);
    app.post("/users/add", &[("name", "N"), ("email", "n@example.com")]).await.has_status(403);
    for url in ["/posts/1/edit", "/posts/1/delete", "/comments/1/delete", "/posts-tags/1,1/delete", "/tags/1/edit"] {
        app.post(url, &[("title", "Mine")]).await.has_status(403);
    }
    app.post("/comments/2/edit", &[("post_id", "1")]).await.has_status(403);
    app.post("/posts-tags/add", &[("post_id", "1"), ("tag_id", "2")]).await.has_status(403);
    app.post("/ranks/add", &[("post_id", "1"), ("rank", "1")]).await.has_status(403);
    app.post("/ranks/add", &[("post_id", "2"), ("rank", "1")]).await.has_status(303);
    for page in ["/users", "/users.json", "/posts", "/posts/1:post-1", "/posts/add"] {
        assert!(!app.get(page).await.has_status(200).body.contains("user1@"), "{page}");
    }
    assert!(!app.get("/posts").await.shows("/posts/2/edit").body.contains("1&#x2f;edit"));

    let url = app.post("/posts/add", &[("title", "Forged"), ("user_id", "1"), ("tags", "1")]).await.location();
    app.post(&format!("{url}/edit"), &[("user_id", "1")]).await.has_status(303);
    assert_eq!(app.get(&format!("{url}.json")).await.json()["user_id"], 2);
    app.post("/users/2/edit", &[("email", "USER1@example.com")]).await.shows("This is already in use.");
}

#[tokio::test]
async fn a_visitor_sees_no_draft_and_nothing_of_one() {
    let app = TestApp::logged_in().await.logged_out();
    let pages =
        ["/posts", "/posts.json?status=draft", "/posts/1", "/posts/1.json", "/posts?tags=1", "/posts?user_id=1"];
    let more = ["/comments?post_id=1", "/comments/1", "/posts-tags", "/tags", "/tags/1", "/tags/2", "/ranks", "/pages"];
    for page in pages.into_iter().chain(more) {
        let body = app.get(page).await.body;
        assert!(
            ["Post 1", "Comment 1", "Tag 1", "Page 1", "@example"].iter().all(|text| !body.contains(text)),
            "{page}"
        );
    }
    for table in ["posts", "comments", "posts-tags", "tags", "ranks"] {
        assert_eq!(app.get(&format!("/{table}.json")).await.json()["total"], 1, "{table}");
    }
    app.get("/posts/2:post-2").await.shows("User 2").shows("Tag 2").shows("Comment 2");
}

#[tokio::test]
async fn an_account_tags_its_own_post_and_sees_no_draft_by_a_tag() {
    let app = other_account().await;
    let form = open(&app, "/posts/2/edit").await;
    submit(&app, "/posts/2/edit", &form, &[("tags", "1")]).await.has_status(303);
    let tags = Post::find(&app.db, 2).await.unwrap().tags().all(&app.db).await.unwrap();
    assert_eq!(tags.iter().map(|tag| tag.id).collect::<Vec<_>>(), [1]);
    assert_eq!(app.get("/tags/1.json").await.json()["posts"].as_array().unwrap().len(), 1);
    assert_eq!(Tag::find(&app.db, 1).await.unwrap().posts().count(&app.db).await.unwrap(), 2);
}

#[tokio::test]
async fn an_unreadable_value_is_an_error_and_the_stored_one_stays() {
    let app = TestApp::logged_in().await;
    let (form, before) = (open(&app, "/products/1/edit").await, Product::find(&app.db, 1).await.unwrap());
    let wrong = [("price", "12-50"), ("price", "1e"), ("price", "12,50"), ("due", "2026-02-30"), ("due", "0026-04-15")];
    for (column, typed) in wrong {
        submit(&app, "/products/1/edit", &form, &[(column, typed)]).await.has_status(422).shows(typed).shows("Enter ");
    }
    assert_eq!(Product::find(&app.db, 1).await.unwrap(), before);
    submit(&app, "/products/1/edit", &form, &[("price", "19.9")]).await.has_status(303);
    app.get("/products").await.shows("19.90");

    let form = open(&app, "/products/add").await;
    submit(&app, "/products/add", &form, &[("name", ""), ("price", "")]).await.shows("at least one field");
    let url = submit(&app, "/products/add", &form, &[("name", ""), ("price", "1")]).await.location();
    assert!(app.get("/products").await.body.contains(&url.replace("/products/", ">Product ")));
    app.post("/tags/add", &[("name", "Tag 1 ")]).await.shows("This is already in use.");
}

#[tokio::test]
async fn an_older_form_saves_only_what_it_changed_and_shows_a_clash() {
    let app = TestApp::logged_in().await;
    let (url, body) = ("/posts/1/edit", async || Post::find(&app.db, 1).await.unwrap().body.unwrap());
    let (first, second, third) = (open(&app, url).await, open(&app, url).await, open(&app, url).await);
    let tag_form = open(&app, "/tags/2/edit").await;
    submit(&app, url, &first, &[("body", "Rewritten"), ("status", "draft"), ("tags", "1"), ("tags", "2")])
        .await
        .has_status(303);
    submit(&app, url, &second, &[("body", "Body 1"), ("status", "archived"), ("tags", "1")]).await.has_status(303);
    submit(&app, "/tags/2/edit", &tag_form, &[("name", "Renamed"), ("posts", "2")]).await.has_status(303);
    let post = app.get("/posts/1.json").await.json();
    assert_eq!((body().await, &post["status"]), ("Rewritten".to_owned(), &Value::from("archived")));
    assert_eq!(post["tags"].as_array().unwrap().len(), 2);

    let clash = submit(&app, url, &third, &[("body", "Mine")]).await.has_status(409).shows("Rewritten").shows("Mine");
    assert_eq!(body().await, "Rewritten");
    let again = hidden_inputs(&clash.body).into_iter().filter(|(name, _)| name != "tags").collect();
    submit(&app, url, &again, &[("body", "Mine")]).await.has_status(303);
    assert_eq!(body().await, "Mine");
}

#[tokio::test]
async fn a_form_that_is_sent_twice_saves_once() {
    let app = TestApp::logged_in().await;
    let form = open(&app, "/posts/add").await;
    let send = async |title| submit(&app, "/posts/add", &form, &[("title", title)]).await.location();
    let (one, other) = tokio::join!(send("Twice"), send("Twice"));
    assert_eq!((&one, &send("Twice").await), (&other, &other));
    assert_ne!(send("Changed after Back").await, one);
    assert_eq!(Post::query().count(&app.db).await.unwrap(), 4);
}

#[tokio::test]
async fn the_text_outlives_an_ended_session_a_large_body_and_a_deleted_row() {
    let app = TestApp::logged_in().await;
    let (form, edit) = (open(&app, "/posts/add").await, open(&app, "/posts/2/edit").await);
    let large = "large ".repeat(400_000);
    submit(&app, "/posts/add", &form, &[("title", "Kept"), ("body", &large)]).await.has_status(413).shows(&large);
    app.post("/posts/2/delete", &[]).await.has_status(303);
    submit(&app, "/posts/2/edit", &edit, &[("body", "Kept")]).await.has_status(404).shows("Kept");

    set_password(&app, 1, "correct horse").await;
    let held = submit(&app, "/posts/add", &form, &[("title", "Kept")]).await.has_status(401).shows("session has ended");
    let log_in = async |password| {
        let login = [("_cake_name", "user1@example.com"), ("_cake_password", password)];
        submit(&app, "/posts/add", &hidden_inputs(&held.body), &login).await
    };
    assert!(!log_in("wrong horse").await.has_status(401).shows("Kept").body.contains("wrong horse"));
    assert_ne!(session(&log_in("correct horse").await.has_status(200).shows("New post").shows("Kept")), "");
    assert_eq!(Post::query().count(&app.db).await.unwrap(), 1);
}

#[tokio::test]
async fn paths_are_right_under_pages_that_have_none_and_fit_their_column() {
    let app = TestApp::logged_in().await;
    let help = add_page(&app, "Help", None).await;
    sql(&app, "UPDATE pages SET slug = NULL, path = NULL WHERE id < 3").await;
    assert_eq!(add_page(&app, "Help", Some(2)).await.path.unwrap(), "page-1/page-2/help");
    sql(&app, "UPDATE pages SET slug = NULL, path = NULL WHERE id < 3").await;
    app.post("/pages/1/edit", &[("parent_id", &help.id.to_string())]).await.has_status(303);
    assert_eq!(Page::find(&app.db, 2).await.unwrap().path.unwrap(), "help/page-1/page-2");
    let form = app.get("/pages/2/edit").await.shows("Help › Page 1").body;
    assert!(!form.contains("› Page 2"));

    let long = "long word ".repeat(18);
    let mut parent = None;
    for _ in 0..3 {
        let page = add_page(&app, &long, parent).await;
        assert!(page.path.unwrap().len() <= 190);
        parent = Some(page.id);
    }
    let parent = parent.unwrap().to_string();
    app.post("/pages/add", &[("title", &long), ("parent_id", &parent)]).await.has_status(422).shows("room for 190");
    app.post(&format!("/pages/{}/edit", help.id), &[("slug", &"x".repeat(60))]).await.has_status(303);
    let top = Page::query().filter("title", &long).first(&app.db).await.unwrap().unwrap().id;
    app.post(&format!("/pages/{top}/edit"), &[("parent_id", "1")]).await.has_status(422).shows("below this one");
}

#[tokio::test]
async fn a_page_is_served_at_its_url_and_old_ones_redirect_without_being_cached() {
    let app = TestApp::logged_in().await;
    let top = add_page(&app, "Served", None).await;
    let below = add_page(&app, "Cakes", Some(top.id)).await;
    app.get("/served/cakes").await.has_status(200).shows("Cakes");
    top.update(&app.db, Changes::new().set("slug", "renamed")).await.unwrap();
    let moved = app.get("/served/cakes").await.has_status(301);
    assert_eq!([&moved.headers["location"], &moved.headers["cache-control"]], ["/renamed/cakes", "no-store"]);
    top.update(&app.db, Changes::new().set("slug", "served")).await.unwrap();
    app.get("/served/cakes").await.has_status(200);
    assert_eq!(app.get("/posts/1:old").await.has_status(301).headers["cache-control"], "no-store");

    let columns = "run INTEGER, batch INTEGER, version INTEGER, table_name VARCHAR(64), body TEXT";
    sql(&app, &format!("CREATE TABLE _cake_slug_changes ({columns})")).await;
    let change = format!(r#"[{}, "a", "by/cake", "cakes", "served/cakes", 0, 0]"#, below.id);
    let body = format!(r#"{{"key": ["id"], "columns": ["slug", "path"], "changes": [{change}]}}"#);
    sql(&app, &format!("INSERT INTO _cake_slug_changes VALUES (1, 1, 1, 'pages', '{body}')")).await;
    assert_eq!(app.get("/by/cake").await.has_status(301).headers["location"], "/served/cakes");

    let saved = app.post("/posts/add", &[("title", "T"), ("slug", "post-1")]).await;
    assert!(saved.headers["set-cookie"].to_str().unwrap().contains("post-1-1"));
    let app = app.logged_out();
    for url in ["/served/cakes", "/renamed/cakes", "/by/cake"] {
        app.get(url).await.has_status(404);
    }
}

#[tokio::test]
async fn a_delete_says_what_goes_and_what_blocks_it() {
    let app = TestApp::logged_in().await;
    Comment::create(&app.db, Changes::new().set("post_id", 2).set("author", "A").set("body", "B")).await.unwrap();
    app.get("/posts/2/delete").await.shows("2 comments, 1 tag link and 1 rank will be deleted too.");
    assert!(!app.get("/users/2/delete").await.shows("still needed by 1 post.").body.contains("class=\"danger\""));
    assert_eq!(Post::query().count(&app.db).await.unwrap(), 2);

    app.post("/posts/1/delete", &[]).await.has_status(303);
    app.get("/users/1/delete").await.shows("the last admin");
    app.send(Request::delete("/users/1.json"), String::new()).await.has_status(409);
    app.post("/users/1/edit", &[("email", "nobody@example.com")]).await.shows("the last admin");
    let app = app.with_another_account().await;
    app.post("/posts/2/delete", &[]).await.has_status(303);
    app.get("/users/2/delete").await.shows("This is your own account.");
}

#[tokio::test]
async fn a_row_with_no_key_is_edited_and_deleted_without_its_equals() {
    let app = other_account().await;
    sql(&app, "DELETE FROM ranks").await;
    sql(&app, "INSERT INTO ranks VALUES (1, 5), (2, 5), (2, 5), (2, 5), (NULL, 5)").await;
    let count = async |rank| app::models::Rank::query().filter("rank", rank).count(&app.db).await.unwrap();
    app.get("/ranks").await.shows("/ranks/2,5/edit");
    app.get("/posts/2/delete").await.shows("3 ranks");
    app.post("/ranks/1,5/delete", &[]).await.has_status(404);
    let form = open(&app, "/ranks/2,5/edit").await;
    assert_eq!(submit(&app, "/ranks/2,5/edit", &form, &[("rank", "4")]).await.location(), "/ranks/2,4");
    app.post("/ranks/2,5/delete", &[]).await.has_status(303);
    assert_eq!((count(4).await, count(5).await), (1, 3));

    let admin = TestApp::logged_in().await;
    sql(&admin, "INSERT INTO ranks VALUES (NULL, 9), (1, 9)").await;
    admin.post("/ranks/~,9/delete", &[]).await.has_status(303);
    assert_eq!([admin.get("/ranks/~,9").await.status, admin.get("/ranks/1,9").await.status], [404, 200]);
}

#[tokio::test]
async fn lists_filter_and_name_their_filters_and_keep_their_place() {
    let app = TestApp::logged_in().await;
    let filters = [
        ("status=published", "Status: Published"),
        ("user_id=2", "User: User 2"),
        ("tags=2", "Tags: Tag 2"),
        ("created.from=2026-01-02&created.to=2026-01-02", "Created to: 2026-01-02"),
    ];
    for (query, named) in filters {
        assert_eq!(titles(&app, query).await, ["Post 2"], "{query}");
        app.get(&format!("/posts?title=&{query}")).await.shows(named).shows("Post 2");
    }
    assert_eq!(app.get("/products.json?in_stock=0").await.json()["data"][0]["id"], 2);
    assert!(titles(&app, "created.from=x").await.is_empty());

    let place = "_list=q%3Dpost%26sort%3Dtitle";
    let list = app.get("/posts?q=post&sort=title").await.shows(&format!("/posts/2/edit?{place}"));
    assert!(hidden_inputs(&list.body).contains(&("sort".into(), "title".into())));
    assert_eq!(app.post(&format!("/posts/2/edit?{place}"), &[]).await.location(), format!("/posts/2:post-2?{place}"));
    app.get(&format!("/posts/2:post-2?{place}")).await.shows("/posts?q=post&sort=title");
    assert_eq!(app.post(&format!("/posts/2/delete?{place}"), &[]).await.location(), "/posts?q=post&sort=title");
}

#[tokio::test]
async fn search_and_sort_ignore_case_and_accents_and_parents_sort_by_name() {
    let app = TestApp::logged_in().await;
    for title in ["Éclair", "banana", "Äpfel", "Cherry [*]", "Crème", "Ärger", "Apple", "Привет"] {
        add_post(&app, title).await;
    }
    let searches = [("%C3%A9clair", "Éclair"), ("APFEL", "Äpfel"), ("CR%C3%88ME", "Crème"), ("[*]", "Cherry [*]")];
    for (words, found) in searches.into_iter().chain([("%D0%BF%D0%A0", "Привет")]) {
        assert_eq!(titles(&app, &format!("q={words}")).await, [found]);
    }
    let sorted = ["Äpfel", "Apple", "Ärger", "banana", "Cherry [*]", "Crème", "Éclair"];
    assert_eq!(titles(&app, "sort=title").await[..7], sorted);

    sql(&app, "UPDATE users SET name = 'émile' WHERE id = 2").await;
    let page = app.get("/posts?sort=user_id").await.has_status(200).body;
    assert!(page.find(">Post 2<").unwrap() < page.find(">Post 1<").unwrap());
    app.get("/pages?sort=parent_id").await.has_status(200);
}

#[tokio::test]
async fn a_filtered_list_takes_no_more_queries_for_more_rows() {
    let app = other_account().await;
    let cost = async || {
        let before = app.db.statements();
        for page in ["/posts?status=published", "/posts?tags=2&sort=user_id", "/comments?post_id=2"] {
            app.get(page).await.has_status(200);
        }
        app.db.statements() - before
    };
    let few = cost().await;
    for number in 0..25 {
        let post = Changes::new().set("title", "T").set("user_id", 1 + number % 2).set("status", "published");
        Post::create(&app.db, post.set_all("tags", [2])).await.unwrap();
        Comment::create(&app.db, Changes::new().set("post_id", 2).set("author", "A").set("body", "B")).await.unwrap();
    }
    assert_eq!(cost().await, few);
}

#[tokio::test]
async fn a_login_ignores_case_and_is_limited_and_a_logout_revokes_it() {
    let mut app = TestApp::logged_in().await;
    set_password(&app, 2, "correct horse").await;
    app.post("/users/2/edit", &[("password", "         ")]).await.has_status(422).shows("more than spaces");
    app.post("/users/add", &[("name", "N"), ("email", "User2@example.com")]).await.shows("This is already in use.");
    let right = [("email", "USER2@Example.com"), ("password", "correct horse")];
    app.cookie = session(&app.post("/login", &right).await.has_status(303));

    for current in ["", "wrong horse"] {
        let form = [("password", "battery staple"), ("current_password", current)];
        app.post("/users/2/edit", &form).await.has_status(422).shows("Enter your current password");
    }
    let form = [("password", "battery staple"), ("current_password", "correct horse")];
    let renewed = session(&app.post("/users/2/edit", &form).await.has_status(303));
    app.get("/users.json").await.has_status(401);
    app.cookie = renewed;
    app.get("/users.json").await.has_status(200);
    app.post("/logout", &[]).await.has_status(303);
    app.get("/users.json").await.has_status(401);

    for _ in 0..10 {
        app.post("/login", &right).await.has_status(401);
    }
    app.post("/login", &[("email", "user2@example.com"), ("password", "battery staple")]).await.has_status(429);
}
