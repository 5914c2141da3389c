//! What the app baked from `odd.sql` and `reports.sql` must do. It is copied into the baked crate.

#[path = "app/harness/mod.rs"]
mod harness;

use app::models::{self, Attachment, Author, Book, Category, Country, LineItem, Order, Plant, Profile, Unit, User};
use app::support::{Association, Changes, Model, Sql, engine};

use harness::TestApp;

fn names(links: &[Association]) -> Vec<&str> {
    links.iter().map(|link| link.name).collect()
}

#[tokio::test]
async fn an_id_column_that_points_at_nothing_is_plain_text() {
    let app = TestApp::logged_in().await;
    assert!(models::members::TABLE.belongs_to.is_empty());
    assert!(!app.get("/members/add").await.body.contains("<select"));
    app.post("/members/add", &[("name", "A")]).await.shows("This is required.");
    app.post("/members/add", &[("name", "A"), ("external_id", &"x".repeat(21))]).await.shows("at most 20 characters");
}

#[tokio::test]
async fn two_links_to_one_table_stay_apart() {
    let app = TestApp::logged_in().await;
    assert_eq!(names(Order::table().belongs_to), ["billing_country", "shipping_country"]);
    assert_eq!(names(Country::table().has_many), ["billing_country_orders", "shipping_country_orders"]);
    let form = app.get("/orders/add").await.body;
    let (billing, shipping) = form.split_once("name=\"shipping_country_id\"").unwrap();
    assert!(!billing.contains(">None<") && shipping.contains(">None<"));

    let url = app.post("/orders/add", &[("billing_country_id", "2"), ("shipping_country_id", "1")]).await.location();
    let page = app.get(&url).await.body;
    let (billing, shipping) = page.split_once("Shipping Country").unwrap();
    assert!(billing.contains("Country 2") && !billing.contains("Country 1") && shipping.contains("Country 1"));
}

#[test]
fn a_column_named_after_its_own_table_links_only_by_a_constraint() {
    assert!(models::systems::TABLE.belongs_to.is_empty());
    assert_eq!([names(Unit::table().belongs_to), names(Unit::table().has_many)], [["parent_unit"], ["child_units"]]);
}

#[tokio::test]
async fn a_key_named_after_its_table_is_no_link() {
    let app = TestApp::logged_in().await;
    assert_eq!([names(Book::table().belongs_to), names(Author::table().has_many)], [["author"], ["books"]]);
    assert!(Author::table().belongs_to.is_empty() && Book::table().has_many.is_empty());
    assert_eq!(Book::find(&app.db, 2).await.unwrap().author().first(&app.db).await.unwrap().unwrap().author_id, 2);
}

#[tokio::test]
async fn a_word_with_no_plural_is_listed_and_paged() {
    let app = TestApp::logged_in().await;
    for number in 3..=25 {
        app.post("/news/add", &[("title", &format!("News {number}"))]).await.has_status(303);
    }
    assert!(!app.get("/news").await.shows("News 20").shows("/news?page=2").body.contains("News 21"));
    app.get("/news?page=2").await.shows("News 25");
}

#[tokio::test]
async fn an_email_is_checked_but_need_not_be_unique() {
    let app = TestApp::logged_in().await;
    for _ in 0..2 {
        app.post("/payments/add", &[("email", "a@example.com"), ("amount", "1.50")]).await.has_status(303);
    }
    app.post("/payments/add", &[("email", "a"), ("amount", "1.505")])
        .await
        .shows("an email address")
        .shows("2 after it");
}

#[tokio::test]
async fn a_unique_pair_lets_nulls_repeat() {
    let app = TestApp::logged_in().await;
    let add = async |writer: &str| app.post("/essays/add", &[("writer_id", writer), ("title", "Same")]).await;
    let url = add("1").await.location();
    add("1").await.has_status(422).shows("This is already in use.");
    for writer in ["2", "", ""] {
        add(writer).await.has_status(303);
    }
    app.post(&format!("{url}/edit"), &[("writer_id", "1"), ("title", "Same")]).await.has_status(303);
    assert_eq!(names(models::writers::TABLE.has_many), ["essays"]);
}

#[tokio::test]
async fn a_composite_key_names_one_row() {
    let app = TestApp::logged_in().await;
    app.post("/genera/add", &[("name", "Rosa")]).await.has_status(303);
    let form = app.get("/plants/add").await.body;
    assert!(form.contains("name=\"genus\"") && form.contains("name=\"epithet\""));
    for epithet in ["alba", "canina"] {
        app.post("/plants/add", &[("genus", "Rosa"), ("epithet", epithet)]).await.has_status(303);
    }
    let roses = async || {
        let plants = Plant::query().by_genus("Rosa").all(&app.db).await.unwrap();
        plants.into_iter().map(|plant| (plant.epithet, plant.note)).collect::<Vec<_>>()
    };
    app.post("/plants/Rosa,alba/edit", &[("note", "white")]).await.has_status(303);
    assert_eq!(roses().await, [("alba".into(), Some("white".into())), ("canina".into(), None)]);
    app.post("/plants/Rosa,alba/delete", &[]).await.has_status(303);
    assert_eq!(roses().await, [("canina".into(), None)]);
}

#[tokio::test]
async fn fixtures_point_at_parents_and_foreign_keys_are_enforced() {
    let app = TestApp::logged_in().await;
    let item = LineItem::find(&app.db, 2).await.unwrap();
    assert_eq!((item.product().count(&app.db).await.unwrap(), item.cart().count(&app.db).await.unwrap()), (1, 1));
    assert!(app.db.run(Sql::new("UPDATE line_items SET cart_id = 99")).await.is_err());
}

#[tokio::test]
async fn any_text_can_be_a_key() {
    let app = TestApp::logged_in().await;
    for name in ["add", "a/b,c:d?e#f", "x.json", "50% ~ é"] {
        let url = app.post("/genera/add", &[("name", name)]).await.location();
        assert_eq!(app.get(&format!("{url}.json")).await.json()["name"], name);
        app.get(&url).await.has_status(200).shows("Delete");
    }
}

#[tokio::test]
async fn odd_names_and_values_stay_text() {
    let app = TestApp::logged_in().await;
    let form = [("type", "T"), ("status", "it's \"so\" */"), ("a\"b }} {% x", "odd"), ("Größe", "1.5")];
    let url = app.post("/order-details/add", &form).await.location();
    app.get(&url).await.shows("it's \"so\" */").shows("odd").shows("1.5");
    assert!(!app.get(&format!("{url}/edit")).await.shows("<b>").body.contains("<b>"));
    assert_eq!(models::OrderDetail::query().new().first(&app.db).await.unwrap().unwrap().r#type, "Order Detail 1");
}

#[tokio::test]
async fn rights_and_tokens_cannot_be_posted_and_an_inactive_account_stays_out() {
    let app = TestApp::logged_in().await;
    let form =
        [("username", "eve"), ("password", "long enough"), ("role", "admin"), ("api_token", "x"), ("active", "0")];
    let url = app.post("/users/add", &form).await.location();
    let eve = User::query().by_username("eve").first(&app.db).await.unwrap().unwrap();
    assert_eq!((eve.role.as_str(), eve.api_token.0.len()), ("member", 40));
    assert!(!app.get(&url).await.body.contains(&eve.api_token.0) && !format!("{eve:?}").contains(&eve.api_token.0));
    app.post("/login", &form).await.has_status(401);
    assert_eq!(names(User::table().has_one), ["profile"]);
}

#[tokio::test]
async fn an_edit_leaves_what_its_form_cannot_show() {
    let app = TestApp::logged_in().await;
    if !engine::SCHEMES.contains(&"postgres") {
        let db = app.db.begin().await.unwrap();
        if engine::SCHEMES.contains(&"mysql") {
            db.run(Sql::new("SET SESSION sql_mode = ''")).await.unwrap();
        }
        db.run(Sql::new("UPDATE profiles SET born = '0000-00-00' WHERE id = 1")).await.unwrap();
        db.commit().await.unwrap();
        assert!(!app.get("/profiles/1").await.has_status(200).body.contains("0000-"));
        assert_eq!(Profile::find(&app.db, 1).await.unwrap().born, None);
        app.post("/profiles/1/edit", &[("motto", "New"), ("born", "")]).await.has_status(303);
        assert_eq!(Profile::query().filter("born", None::<&str>).count(&app.db).await.unwrap(), 0);
    }
    app.post("/profiles/1/edit", &[("motto", "Newer"), ("photo", "")]).await.has_status(303);
    assert_eq!(Profile::find(&app.db, 1).await.unwrap().photo, Some(vec![1]));
}

#[tokio::test]
async fn a_nested_set_is_renumbered() {
    let app = TestApp::logged_in().await;
    let bounds = async || {
        let all = Category::query().all(&app.db).await.unwrap();
        all.iter().map(|category| (category.lft.unwrap(), category.rght.unwrap())).collect::<Vec<_>>()
    };
    let child = Category::create(&app.db, Changes::new().set("name", "C").set("parent_id", 1)).await.unwrap();
    assert_eq!(bounds().await, [(1, 4), (5, 6), (2, 3)]);
    child.delete(&app.db).await.unwrap();
    assert_eq!(bounds().await, [(1, 2), (3, 4)]);
}

#[tokio::test]
async fn a_link_with_a_condition_holds_only_where_that_is_met() {
    let app = TestApp::logged_in().await;
    let changes = Changes::new().set("model", "Category").set("foreign_key", 1).set("name", "Mine");
    let (mine, other) =
        (Attachment::create(&app.db, changes).await.unwrap(), Attachment::find(&app.db, 1).await.unwrap());
    assert_eq!((mine.category().count(&app.db).await.unwrap(), other.category().count(&app.db).await.unwrap()), (1, 0));
    assert!(!app.get("/categories/1").await.shows("Mine").body.contains(&other.name));
}

#[tokio::test]
async fn a_row_that_its_model_hides_is_on_no_page() {
    let pages =
        ["/books", "/books.json", "/books?q=book", "/books/1", "/books/1.json", "/authors/1", "/authors/1.json"];
    let app = TestApp::logged_in().await;
    for page in pages {
        app.get(page).await.shows("Book 1");
    }
    let app = app.logged_out();
    for page in pages {
        assert!(!app.get(page).await.body.contains("Book 1"), "{page}");
    }
    app.get("/books/2").await.shows("Book 2");
}

#[tokio::test]
async fn a_view_of_the_users_table_is_private_too() {
    let app = TestApp::logged_in().await.logged_out();
    for (view, status) in [("name-list", 401), ("name-counts", 401), ("busy-urls", 200)] {
        app.get(&format!("/{view}.json")).await.has_status(status);
    }
}

#[tokio::test]
async fn slugs_follow_their_settings() {
    let app = TestApp::logged_in().await;
    let mut handles = Vec::new();
    for (first, last) in [("Jörg", "Müller"), ("Jörg", "Müller"), ("admin", "")] {
        let changes = Changes::new().set("first_name", first).set("last_name", last);
        handles.extend(models::Person::create(&app.db, changes).await.unwrap().handle);
    }
    assert_eq!(handles, ["joerg_mueller", "joerg_1", "admin_1"]);
    assert_eq!(models::Import::create(&app.db, Changes::new().set("title", "T")).await.unwrap().slug, None);
}
