//! Written by `cake bake`.

use app::site::LOGIN;
use app::support::{Changes, Select, save};

use crate::harness::TestApp;

const PASSWORD: &str = "a new password";

#[tokio::test]
async fn only_the_right_password_logs_in() {
    let login = LOGIN.as_ref().unwrap();
    let mut app = TestApp::around(login.table).await;
    let user = app.user.clone().unwrap();
    let name = user.text(login.name).unwrap();
    save(&app.db, login.table, Some(&user), Changes::new().set(login.password, PASSWORD)).await.unwrap();

    let stored = Select::new(login.table).filter(login.name, name).first(&app.db).await.unwrap().unwrap();
    assert!(stored.text(login.password).unwrap().starts_with('$'), "the password is not hashed");
    assert!(!is_logged_in(&app).await, "a new password must end old sessions");

    app.post("/login", &[(login.name, name), ("password", "a wrong password")]).await.has_status(401);
    let answer = app.post("/login", &[(login.name, name), ("password", PASSWORD)]).await.has_status(303);
    app.cookie = answer.headers["set-cookie"].to_str().unwrap().to_owned();
    assert!(is_logged_in(&app).await);
}

async fn is_logged_in(app: &TestApp) -> bool {
    app.get("/").await.has_status(200).body.contains("/logout")
}
