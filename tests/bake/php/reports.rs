//! What other scaffolders were reported to get wrong, on the tables of `data/reports.sql`.

use super::{TARGETS, assert_has, bake, bake_all_targets, has};
use crate::bake::baked::app_with;
use crate::support::{Engine, TestApp, for_each_engine};

/// Bakes these tables for every target on each engine, and checks the result.
fn with_baked(tables: &str, check: impl Fn(&TestApp)) {
    for_each_engine(|engine| {
        let app = app_with(engine, &["reports.sql"]);
        for target in TARGETS {
            bake(&app, &format!("all {tables} --target {target} --out {target}"));
        }
        check(&app);
    });
}

fn table(name: &str) -> String {
    format!("cakephp5/src/Model/Table/{name}Table.php")
}

fn model(name: &str) -> String {
    format!("cakephp2/Model/{name}.php")
}

/// Which kinds of association a model of either target declares.
fn kinds(app: &TestApp, path: &str) -> Vec<&'static str> {
    let declares = |kind: &&str| has(app, path, &format!("->{kind}(")) || has(app, path, &format!("${kind} ="));
    ["belongsTo", "hasOne", "hasMany"].into_iter().filter(declares).collect()
}

#[test]
fn every_file_passes_lint() {
    assert!(bake_all_targets(&app_with(Engine::Sqlite, &["reports.sql"])).len() > 250);
}

#[test]
fn an_id_column_that_points_at_nothing_is_plain_text() {
    with_baked("members", |app| {
        assert!(kinds(app, &table("Members")).is_empty() && kinds(app, &model("Member")).is_empty());
        assert_has(app, &table("Members"), "maxLength('external_id', 20)->requirePresence('external_id', 'create')");
        assert_has(app, &model("Member"), "array('maxLength', 20)");
        assert_has(app, "cakephp5/templates/Members/add.php", "__('External Id'), 'type' => 'text']");
        assert_has(app, "cakephp2/View/Members/add.ctp", "__('External Id'), 'required' => true, 'type' => 'text')");
    });
}

#[test]
fn two_links_to_one_table_stay_apart() {
    with_baked("orders", |app| {
        for role in ["Billing", "Shipping"] {
            assert_has(app, &table("Orders"), &format!("belongsTo('{role}Countries', ['className' => 'Countries',"));
            assert_has(app, &table("Countries"), &format!("hasMany('{role}CountryOrders', ['className' => 'Orders',"));
            assert_has(app, &model("Order"), &format!("'{role}Country' => array('className' => 'Country',"));
            assert_has(app, &model("Country"), &format!("'{role}CountryOrder' => array('className' => 'Order',"));
        }
        let (five, two) = ("cakephp5/templates/Orders/add.php", "cakephp2/View/Orders/add.ctp");
        assert_has(app, five, "$billingCountryChoices, ['label' => __('Billing Country')]");
        assert_has(app, five, "$shippingCountryChoices, ['label' => __('Shipping Country'), 'empty' => true]");
        assert_has(app, two, "__('Billing Country'), 'required' => true)");
        assert_has(app, two, "__('Shipping Country'), 'required' => false, 'empty' => true)");
    });
}

#[test]
fn a_column_named_after_its_own_table_links_only_by_a_constraint() {
    with_baked("systems units", |app| {
        assert!(kinds(app, &table("Systems")).is_empty() && kinds(app, &model("System")).is_empty());
        assert_has(app, &table("Units"), "belongsTo('ParentUnits', ['className' => 'Units',");
        assert_has(app, &table("Units"), "hasMany('ChildUnits', ['className' => 'Units',");
        assert_has(app, &model("Unit"), "$belongsTo = array('ParentUnit' =>");
        assert_has(app, &model("Unit"), "$hasMany = array('ChildUnit' =>");
    });
}

#[test]
fn a_key_named_after_its_table_is_no_link() {
    with_baked("books", |app| {
        for (books, authors) in [(table("Books"), table("Authors")), (model("Book"), model("Author"))] {
            assert_eq!([kinds(app, &books), kinds(app, &authors)], [["belongsTo"], ["hasMany"]]);
        }
        assert_has(app, &table("Books"), "setPrimaryKey('book_id')");
        assert_has(app, &model("Book"), "$primaryKey = 'book_id'");
        assert_has(app, "cakephp5/templates/Books/index.php", "'view', $book->author->author_id]");
        assert_has(app, "cakephp2/View/Books/index.ctp", "'view', $book['Author']['author_id'])");
    });
}

#[test]
fn a_word_with_no_plural_names_the_list_and_the_row_apart() {
    with_baked("news", |app| {
        for page in ["cakephp5/templates/News/index.php", "cakephp2/View/News/index.ctp"] {
            assert_has(app, page, "foreach ($newsList as $news)");
        }
        for controller in ["cakephp5/src/Controller/NewsController.php", "cakephp2/Controller/NewsController.php"] {
            assert_has(app, controller, "set('newsList',");
        }
    });
}

#[test]
fn an_email_is_checked_but_need_not_be_unique() {
    with_baked("payments", |app| {
        assert_has(app, &table("Payments"), "->email('email')");
        assert_has(app, &model("Payment"), "'rule' => 'email'");
        assert!(!has(app, &table("Payments"), "isUnique") && !has(app, &model("Payment"), "isUnique"));
    });
}

#[test]
fn a_unique_pair_is_a_rule_and_no_has_one() {
    with_baked("essays", |app| {
        assert_has(app, &table("Essays"), "isUnique(['writer_id', 'title'], ['allowMultipleNulls' => true])");
        assert_has(app, &model("Essay"), "array('isUniqueRow', array('writer_id', 'title'))");
        assert_eq!([kinds(app, &table("Writers")), kinds(app, &model("Writer"))], [["hasMany"]; 2]);
    });
}

#[test]
fn a_composite_key_is_asked_for_and_taken_whole() {
    with_baked("plants", |app| {
        assert_eq!([kinds(app, &table("Plants")), kinds(app, &model("Plant"))], [["belongsTo"]; 2]);
        for form in ["cakephp5/templates/Plants/add.php", "cakephp2/View/Plants/add.ctp"] {
            assert_has(app, form, "one('genus',");
            assert_has(app, form, "('epithet',");
        }
        assert_has(app, "cakephp5/src/Controller/PlantsController.php", "delete(string $genus, string $epithet)");
        assert_has(app, "cakephp5/src/Controller/PlantsController.php", "['checkExisting' => false]");
        assert_has(app, "cakephp2/Controller/PlantsController.php", "$this->_find(array($genus, $epithet))");
    });
}

#[test]
fn fixtures_point_at_parents_which_load_first() {
    with_baked("line_items", |app| {
        for fixture in ["cakephp5/tests/Fixture/LineItemsFixture.php", "cakephp2/Test/Fixture/LineItemFixture.php"] {
            assert_has(app, fixture, "'product_id' => 2, 'cart_id' => 2,");
        }
        let five = "cakephp5/tests/TestCase/Controller/LineItemsControllerTest.php";
        assert_has(app, five, "['app.Carts', 'app.Products', 'app.LineItems',]");
        assert_has(app, five, "assertSame(3, $this->fetchTable('LineItems')->find()->count())");
        let two = "cakephp2/Test/Case/Controller/LineItemsControllerTest.php";
        assert_has(app, two, "array('app.Cart', 'app.Product', 'app.LineItem',)");
        assert_has(app, two, "assertSame(3, $this->_count())");
    });
}
