//! An app that the first release baked is baked again. `data/first_release/` has its record and the files that
//! its owner keeps, as that release wrote them for the blog.

use super::baked::Baked;
use crate::support::{Engine, TestApp, repository};

const ACCESS: &str = "web/src/access.rs";
const OWN_ROUTE: &str = r#"
async fn count(cx: Context) -> Reply {
    use crate::support::{Access, Select};

    cx.require(Access::Read, &crate::models::posts::TABLE)?;
    let posts = cx.visible(Select::new(&crate::models::posts::TABLE)).count(cx.db()).await?;
    cx.render("home.html", json!({"title": format!("{posts} posts")}))
}
"#;

fn released_blog() -> TestApp {
    let app = TestApp::blog(Engine::Sqlite);
    app.copy(&repository("tests/bake/data/first_release"), "web");
    // Under its real name, Cargo would take the folder for a package of this repository.
    std::fs::rename(app.path("web/Cargo.toml.txt"), app.path("web/Cargo.toml")).unwrap();
    app
}

fn edit(app: &TestApp, path: &str, old: &str, new: &str) {
    assert!(app.read(path).contains(old), "no {old:?} in {path}");
    app.write(path, app.read(path).replace(old, new));
}

#[test]
fn an_app_with_edits_compiles_passes_its_tests_and_keeps_its_rules() {
    let app = released_blog();
    let no_deleting =
        "    let is_kept = access == Access::Delete && table.name == \"pages\";\n    !is_kept && visitor.is_trusted()";
    edit(&app, ACCESS, "    visitor.is_trusted()", no_deleting);
    edit(
        &app,
        "web/src/models/posts.rs",
        "        self\n",
        "        if _visitor.is_trusted() { self } else { self.published() }\n",
    );
    edit(
        &app,
        "web/src/routes.rs",
        "get(home))\n}\n",
        &format!("get(home)).route(\"/count\", get(count))\n}}\n{OWN_ROUTE}"),
    );
    edit(&app, "web/Cargo.toml", "version = \"0.1.0\"", "version = \"1.0.0\"");
    edit(&app, "web/templates/layout.html", ">Home<", ">My blog<");
    edit(&app, "web/templates/tags/form.html", ">Save<", ">Keep<");
    edit(&app, "web/src/controllers/tags.rs", "Written by", "First written by");
    edit(&app, "cake.yml", "out: web", "out: web, keep: [src/controllers/tags.rs, templates/tags/form.html]");
    app.sql("ALTER TABLE posts ADD photo VARCHAR(255)");

    let run = app.cake("bake all").success().never_says("Read by");
    run.says("move that file away, bake again").says("these stay text: posts.photo");
    let passed = Baked::new(&app, "upgraded").with_checks("upgrade_checks.rs").passes_its_checks();
    assert!(passed >= 30, "only {passed} tests ran");
}

#[test]
fn unedited_rules_stay_until_their_file_is_removed() {
    let app = released_blog();
    let released = app.read(ACCESS);
    app.cake("bake all --force").success().says("keeps the rules of `allows`");
    assert_eq!(app.read(ACCESS), released);

    std::fs::remove_file(app.path(ACCESS)).unwrap();
    app.cake("bake all").success().says("everyone where status is published").never_says("warning");
    assert!(app.read("web/src/site.rs").contains("pub use crate::access::policy;"));
}
