//! The rules and the code of an app that version 0.1.0 baked, after it is baked again. It is copied into the baked crate.

#[path = "app/harness/mod.rs"]
mod harness;

use harness::TestApp;

#[tokio::test]
async fn its_own_rules_and_routes_still_hold() {
    let app = TestApp::logged_in().await.with_another_account().await;
    app.post("/posts/1/edit", &[("title", "Any account may"), ("user_id", "2")]).await.has_status(303);
    assert_eq!(app.get("/posts/1.json").await.json()["user_id"], 2);
    app.post("/users/add", &[("name", "N"), ("email", "n@example.com")]).await.has_status(303);
    app.post("/pages/2/delete", &[]).await.has_status(403);
    app.get("/tags/1/edit").await.has_status(200);
    app.get("/tags/1/delete").await.has_status(200).shows("1 post link");
    app.get("/count").await.shows("2 posts");

    let app = app.logged_out();
    app.get("/count").await.shows("1 posts");
    app.get("/pages/1.json").await.has_status(200);
    app.get("/posts/1.json").await.has_status(404);
    app.get("/users.json").await.has_status(401);
    assert!(!app.get("/posts").await.body.contains("User 2"));
}
