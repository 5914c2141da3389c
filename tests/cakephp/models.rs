//! The links that models add to the graph.

use cake_console::config::{Config, Env};
use cake_console::db::{Db, IfMissing};
use cake_console::model::{AppModel, Graph, Link};

use super::make_version_5;
use crate::support::{Engine, TestApp, for_each_engine};

const BLOG: &str = "
    CREATE TABLE users (id INT PRIMARY KEY, post_count INT, live_count INT);
    CREATE TABLE posts (id INT PRIMARY KEY, author_id INT, live BOOLEAN);
    CREATE TABLE comments (id INT PRIMARY KEY, post_id INT, state VARCHAR(9), \"order\" INT, spam BOOLEAN);
    CREATE TABLE files (id INT PRIMARY KEY, model VARCHAR(20), foreign_key INT);
    CREATE TABLE tags (id INT PRIMARY KEY);
    CREATE TABLE posts_tags (post_id INT, tag_id INT)";

/// A CakePHP 2 app with these models, each a name and the members of its class.
fn classic(engine: Engine, models: &[(&str, &str)]) -> TestApp {
    let app = TestApp::empty(engine);
    app.sql(BLOG).write("Config/core.php", "<?php");
    for (name, members) in models {
        app.write(&format!("Model/{name}.php"), format!("<?php\nclass {name} extends AppModel {{\n{members}\n}}"));
    }
    app
}

/// A CakePHP 5 app with these tables, each a name and the body of its `initialize()`.
fn modern(tables: &[(&str, &str)]) -> TestApp {
    let app = TestApp::empty(Engine::Sqlite);
    make_version_5(app.sql(BLOG), "");
    for (name, body) in tables {
        let class = format!(
            "class {name}Table extends Table {{\npublic function initialize(array $config): void {{\nparent::initialize($config);\n{body}\n}}\n}}"
        );
        app.write(
            &format!("src/Model/Table/{name}Table.php"),
            format!("<?php\nnamespace App\\Model\\Table;\nuse Cake\\ORM\\Table;\n{class}"),
        );
    }
    app
}

fn graph_of(app: &TestApp, connection: &str) -> Graph {
    let config = Config::load(None, &app.path(""), Env::new()).unwrap();
    let connection = config.choose_connection(connection, Some(app.url()), &config.root).unwrap().connection;
    let mut db = Db::connect(&connection, IfMissing::Fail, None).unwrap();
    AppModel::read(&mut db, &config).unwrap().graph().unwrap().clone()
}

fn described(link: &Link) -> String {
    let mut text = format!("{} > {}.{}", link.columns.join("+"), link.parent, link.parent_columns.join("+"));
    text.extend(link.condition.iter().map(|condition| format!(" if {condition}")));
    for (is, word) in
        [(link.dependent, " dependent"), (link.condition_unknown, " wide"), (link.warning.is_some(), " warned")]
    {
        text.push_str(if is { word } else { "" });
    }
    for counter in &link.counters {
        text.push_str(&format!(
            " [{}{}]",
            counter.column,
            counter.condition.as_ref().map_or(String::new(), |sql| format!(" if {sql}"))
        ));
    }
    text
}

fn links(app: &TestApp, child: &str) -> Vec<String> {
    graph_of(app, "default").parents_of(child).map(described).collect()
}

#[test]
fn the_properties_of_version_2_give_links_counters_and_aliases() {
    let app = classic(
        Engine::Sqlite,
        &[
            (
                "Post",
                "public $belongsTo = ['Author' => ['className' => 'User', 'conditions' => ['Author.id >' => 0],
                'counterCache' => ['post_count' => [], 'live_count' => ['Post.live' => true]]]];
            public $hasMany = ['Remark' => ['className' => 'Comment', 'dependent' => true],
                'Spam' => ['className' => 'Comment', 'conditions' => ['Spam.spam' => 1]]];
            public $hasAndBelongsToMany = 'Tag';",
            ),
            ("User", "public $hasMany = ['Post' => ['foreignKey' => 'author_id', 'dependent' => 1]];"),
        ],
    );
    assert_eq!(links(&app, "posts"), ["author_id > users.id [post_count] [live_count if \"live\" = 1]"]);
    assert_eq!(links(&app, "comments"), ["post_id > posts.id dependent"]);
    assert_eq!(links(&app, "posts_tags"), ["post_id > posts.id dependent", "tag_id > tags.id"]);
    let graph = graph_of(&app, "default");
    assert_eq!(graph.parents_of("posts").next().unwrap().parent_alias.as_deref(), Some("Author"));
    let remarks = graph.parents_of("comments").next().unwrap();
    assert_eq!((remarks.child_alias.as_deref(), remarks.provenance().as_str()), (Some("Remark"), "Model/Post.php:5"));
    assert!(graph.warnings(|_| true).is_empty());
    // Nothing says that the models describe another connection's database.
    assert!(graph_of(&app, "archive").links().iter().all(|link| !link.dependent));
}

#[test]
fn version_1_has_its_own_files_and_inherits_properties() {
    let app = TestApp::empty(Engine::Sqlite);
    app.sql(
        "CREATE TABLE old_entry (nr INT PRIMARY KEY); CREATE TABLE old_side_notes (id INT PRIMARY KEY, entry_id INT);
        CREATE TABLE side_notes (id INT PRIMARY KEY, entry_id INT)",
    );
    app.write("app/config/core.php", "<?php")
        .write("app/app_model.php", "<?php class AppModel extends Model { var $tablePrefix = 'old_'; }");
    app.write("app/models/text.php", "<?php class Text extends AppModel { var $useTable = false; var $hasMany = array('SideNote' => array('dependent' => true)); }");
    app.write(
        "app/models/blog_post.php",
        "<?php class BlogPost extends Text { var $useTable = 'entry'; var $primaryKey = 'nr'; }",
    );
    assert_eq!(links(&app, "old_side_notes"), ["entry_id > old_entry.nr dependent"]);
    assert_eq!(links(&app, "side_notes"), [""; 0]);
}

#[test]
fn the_calls_of_version_5_give_the_same() {
    let app = modern(&[
        ("Articles", "$this->setTable('posts')->setPrimaryKey('id');
            $this->belongsTo('Authors', ['className' => UsersTable::class]);
            $this->hasMany('Comments')->setDependent(true)->setCascadeCallbacks(false);
            $this->addAssociations(['belongsToMany' => ['Tags']]);
            $this->hasOne('Files', ['foreignKey' => 'foreign_key', 'dependent' => true])->setConditions(['Files.model' => $this->getAlias()]);
            $this->addBehavior('CounterCache', ['Authors' => ['post_count', 'live_count' => ['conditions' => ['live' => true]]]]);"),
        ("Tags", "$this->belongsToMany('Articles', ['targetForeignKey' => 'post_id', 'dependent' => false]);"),
    ]);
    assert_eq!(links(&app, "posts"), ["author_id > users.id [post_count] [live_count if \"live\" = 1]"]);
    assert_eq!(links(&app, "comments"), ["post_id > posts.id dependent"]);
    assert_eq!(links(&app, "files"), ["foreign_key > posts.id if \"model\" = 'Articles' dependent"]);
    assert_eq!(links(&app, "posts_tags"), ["post_id > posts.id dependent", "tag_id > tags.id"]);
}

#[test]
fn conditions_pick_the_same_rows_on_every_engine() {
    for_each_engine(|engine| {
        let app = classic(engine, &[]);
        app.sql("INSERT INTO comments VALUES (1, 1, 'new', 1, FALSE), (2, 1, 'it''s', 2, TRUE), (3, 1, NULL, 3, FALSE), (4, 1, '0', 4, TRUE)");
        for (conditions, expected) in [
            ("['Comment.spam' => 1]", "2 4"),
            ("['spam' => false, 'Comment.order >' => '1']", "3"),
            (r#"['Comment.state' => "it's"]"#, "2"),
            ("['Comment.state' => 0]", "4"),
            ("['Comment.state' => null]", "3"),
            ("['Comment.state !=' => ['new', '0']]", "2"),
            ("['OR' => ['state LIKE' => 'n%', ['order' => 4, 'spam' => true]]]", "1 4"),
            ("['NOT' => ['Comment.order' => [1, 2], 'spam' => true]]", "3"),
            (r#""Comment.state = 'new' OR Comment.order >= 4""#, "1 4"),
            ("['Comment.state IS NOT NULL', 'Comment.order <' => 2]", "1"),
        ] {
            let members =
                format!("public $hasMany = ['Comment' => ['dependent' => true, 'conditions' => {conditions}]];");
            app.write("Model/Post.php", format!("<?php class Post extends AppModel {{ {members} }}"));
            let graph = graph_of(&app, "default");
            let [whole, part] = graph.parents_of("comments").collect::<Vec<_>>()[..] else { panic!("{conditions}") };
            assert!(!whole.dependent && whole.condition.is_none() && part.dependent, "{conditions}");
            let query = format!("SELECT id FROM comments WHERE {} ORDER BY id", part.condition.as_ref().unwrap());
            assert_eq!(app.rows(&query).join(" "), expected, "{query}");
        }
    });
}

#[test]
fn a_link_that_cannot_be_read_in_full_is_not_dependent() {
    for body in [
        "$this->hasMany('Comments', ['dependent' => true, 'finder' => 'spam']);",
        "$this->hasMany('Comments', ['dependent' => true, 'conditions' => fn ($e) => $e]);",
        "$this->hasMany('Comments', ['dependent' => true, 'conditions' => ['state' => State::OLD]]);",
        "$this->hasMany('Comments', ['dependent' => true, 'conditions' => ['Posts.id' => 1]]);",
        "$this->hasMany('Comments', ['dependent' => true, 'conditions' => 'LENGTH(state) > 1']);",
        "$this->hasMany('Comments', ['dependent' => true, 'conditions' => 'spam = 1) OR (1 = 1']);",
        "$this->hasMany('Comments', ['dependent' => true, 'conditions' => 'spam = 1 -- x']);",
        "$this->hasMany('Comments', ['dependent' => true, 'conditions' => ['order' => 'x']]);",
        "$this->hasMany('Comments', ['dependent' => is_strict()]);",
        "if (is_strict()) { $this->hasMany('Comments')->setDependent(true); }",
        "$link = $this->hasMany('Comments', ['dependent' => true]); if (is_lax()) { $link->setDependent(false); }",
        "$this->hasMany('Comments', ['dependent' => true]); $this->Comments->setConditions(['spam' => true]);",
        "$this->hasMany('Comments', ['dependent' => true]); $this->associations()->remove('Comments');",
        "$this->hasMany('Comments', ['dependent' => true]); while (true) {}",
    ] {
        assert_eq!(links(&modern(&[("Posts", body)]), "comments"), ["post_id > posts.id warned"], "{body}");
    }
}

#[test]
fn a_counter_that_cannot_be_read_is_not_guessed_from_its_name() {
    let belongs = "$this->belongsTo('Users', ['foreignKey' => 'author_id']);";
    assert_eq!(links(&modern(&[("Posts", belongs)]), "posts"), ["author_id > users.id [post_count]"]);
    for settings in ["['finder' => 'live']", "function () { return 1; }", "['conditions' => ['Users.id' => 1]]"] {
        let app = modern(&[(
            "Posts",
            &format!("{belongs} $this->addBehavior('CounterCache', ['Users' => ['post_count' => {settings}]]);"),
        )]);
        assert_eq!(links(&app, "posts"), ["author_id > users.id warned"], "{settings}");
        app.write(
            "cake.yml",
            "relations:\n  - {from: posts.author_id, to: users, counter_cache: {post_count: live}}\n",
        );
        assert_eq!(links(&app, "posts"), ["author_id > users.id [post_count if live]"]);
    }
}

#[test]
fn a_key_into_several_tables_is_never_linked_without_its_condition() {
    let files = |conditions: &str| {
        format!(
            "public $hasMany = ['File' => ['foreignKey' => 'foreign_key', 'dependent' => true, 'conditions' => {conditions}]];"
        )
    };
    let app = classic(
        Engine::Sqlite,
        &[
            ("Post", &files("['File.model' => 'Post']")),
            ("User", &files("['File.model' => USER_TYPE]")),
            (
                "File",
                "public $belongsTo = ['Post' => ['foreignKey' => 'foreign_key'], 'User' => ['foreignKey' => 'foreign_key']];",
            ),
        ],
    );
    let to_posts = "foreign_key > posts.id if \"model\" = 'Post' dependent";
    assert_eq!(links(&app, "files"), [to_posts, "foreign_key > users.id wide warned"]);
    app.write("cake.yml", "relations:\n  - {from: files.foreign_key, to: users, where: \"model = 'User'\"}\n");
    assert_eq!(links(&app, "files"), [to_posts, "foreign_key > users.id if model = 'User'"]);
}

#[test]
fn a_model_on_another_database_links_to_nothing_here() {
    let app = classic(
        Engine::Sqlite,
        &[
            ("Post", "public $hasMany = ['Comment' => ['dependent' => true]];"),
            ("Comment", "public $useDbConfig = 'forum';"),
        ],
    );
    assert_eq!(links(&app, "comments"), ["post_id > posts.id"]);
}

#[test]
fn a_loaded_plugins_models_and_a_constructors_links_count() {
    let bind = "function __construct($id = false, $table = null, $ds = null) { parent::__construct($id, $table, $ds);
        $this->bindModel(['hasMany' => ['Talk.Remark' => ['dependent' => true]]], false); }";
    let app = classic(Engine::Sqlite, &[("Post", bind)]);
    app.write("Config/bootstrap.php", "<?php CakePlugin::load('Talk');");
    app.write(
        "Plugin/Talk/Model/Remark.php",
        "<?php class Remark extends TalkAppModel { public $useTable = 'comments'; }",
    );
    assert_eq!(links(&app, "comments"), ["post_id > posts.id dependent"]);
}

#[test]
fn a_broken_model_or_a_missing_table_is_a_warning() {
    for (members, expected) in [
        ("public $hasMany = ['Comment' => ['dependent' => true] 'Tag'];", "not valid PHP"),
        ("public $hasMany = ['Rank' => ['dependent' => true]];", "no table `ranks`"),
    ] {
        let graph = graph_of(&classic(Engine::Sqlite, &[("Post", members)]), "default");
        assert!(graph.links().iter().all(|link| !link.dependent));
        assert!(
            graph.warnings(|_| true).iter().any(|warning| warning.message().contains(expected)),
            "{:?}",
            graph.warnings(|_| true)
        );
    }
}

#[test]
fn the_apps_own_plurals_name_its_tables() {
    let app = classic(Engine::Sqlite, &[("Post", "public $hasMany = ['Bild' => ['dependent' => true]];")]);
    app.sql("CREATE TABLE bilder (id INT PRIMARY KEY, post_id INT)");
    assert_eq!(links(&app, "bilder"), ["post_id > posts.id"]);
    app.write("Config/bootstrap.php", "<?php Inflector::rules('plural', ['irregular' => ['bild' => 'bilder']]);");
    assert_eq!(links(&app, "bilder"), ["post_id > posts.id dependent"]);
}

#[test]
fn a_key_beside_a_type_column_may_point_elsewhere_too() {
    let app = classic(Engine::Sqlite, &[("File", "public $belongsTo = ['Post' => ['foreignKey' => 'foreign_key']];")]);
    assert_eq!(links(&app, "files"), ["foreign_key > posts.id wide warned"]);
}

#[test]
fn a_join_on_a_column_that_is_not_unique_makes_no_children() {
    let app =
        modern(&[("Posts", "$this->hasMany('Comments', ['bindingKey' => 'author_id', 'foreignKey' => 'order']);")]);
    assert_eq!(links(&app, "comments"), ["post_id > posts.id"]);
}

#[test]
fn what_has_no_bearing_on_a_link_is_no_cause_for_doubt() {
    let members = "public $hasMany = ['Comment' => ['dependent' => true]];
        function __construct($id = false) { if ($id) { $old = self; } }";
    let app = classic(Engine::Sqlite, &[("Post", members)]);
    app.write("Model/Problem.php", "<?php class Problem extends Exception {}");
    assert_eq!(links(&app, "comments"), ["post_id > posts.id dependent"]);
    assert!(graph_of(&app, "default").warnings(|_| true).is_empty());
}

#[test]
fn a_has_one_by_binding_key_is_a_link_to_the_other_table() {
    let app = modern(&[(
        "Posts",
        "$this->hasOne('Creator', ['className' => 'Users', 'bindingKey' => 'created_by', 'foreignKey' => 'id',
            'conditions' => ['Creator.id >' => 0]]);",
    )]);
    app.sql("ALTER TABLE posts ADD created_by INT");
    assert_eq!(links(&app, "posts"), ["created_by > users.id [post_count]"]);
    assert_eq!(links(&app, "users"), [""; 0]);
}

#[test]
fn a_row_does_not_point_at_a_parent_by_its_own_number() {
    let app = classic(Engine::Sqlite, &[("Note", "public $belongsTo = ['Post' => ['foreignKey' => 'id']];")]);
    app.sql("CREATE TABLE notes (id INTEGER PRIMARY KEY AUTOINCREMENT)");
    assert_eq!(links(&app, "notes"), [""; 0]);
}

#[test]
fn a_behaviour_of_the_app_adds_links_with_its_settings() {
    let own = "$this->hasMany('Comments', ['dependent' => true]);";
    let app = modern(&[
        ("Posts", &format!("{own} $this->addBehavior('Attachable');")),
        ("Users", "$this->addBehavior('Attachable', ['type' => 'Person']); $this->addBehavior('Timestamp');"),
    ]);
    let write = |members: &str| {
        let class = format!("class AttachableBehavior extends \\Cake\\ORM\\Behavior {{ {members} }}");
        app.write(
            "src/Model/Behavior/AttachableBehavior.php",
            format!("<?php namespace App\\Model\\Behavior; {class}"),
        );
    };
    let attach = "hasMany('Files', ['foreignKey' => $this->getConfig('key'), 'dependent' => true,
        'conditions' => ['Files.model' => $this->getConfig('type', $this->table()->getAlias())]]);";
    let defaults = "protected array $_defaultConfig = ['key' => 'foreign_key'];";
    for members in [
        format!("{defaults} function initialize(array $config): void {{ $this->_table->{attach} }}"),
        format!("{defaults} function __construct($t, $c) {{ parent::__construct($t, $c); $t->{attach} }}"),
    ] {
        write(&members);
        assert_eq!(
            links(&app, "files"),
            [
                "foreign_key > posts.id if \"model\" = 'Posts' dependent",
                "foreign_key > users.id if \"model\" = 'Person' dependent"
            ]
        );
    }
    // What cannot be read in a behaviour leaves the table's own links as they are.
    write(&format!(
        "{defaults} function initialize($c) {{ $this->_table->{attach} $this->_table->associations()->remove('X'); }}"
    ));
    assert!(links(&app, "files").iter().all(|link| link.ends_with("warned")), "{:?}", links(&app, "files"));
    assert_eq!(links(&app, "comments"), ["post_id > posts.id dependent"]);
}

#[test]
fn a_behaviour_of_version_2_binds_links_in_its_setup() {
    let app = classic(Engine::Sqlite, &[("Post", "public $actsAs = ['Tree', 'Attachable' => ['with' => 'File']];")]);
    app.write(
        "Model/Behavior/AttachableBehavior.php",
        "<?php class AttachableBehavior extends ModelBehavior { function setup(Model $model, $config = []) {
            $this->settings[$model->alias] = $config;
            $model->bindModel(['hasMany' => [$this->settings[$model->alias]['with'] => ['foreignKey' => 'foreign_key',
                'dependent' => true, 'conditions' => ['File.model' => $model->alias]]]], false);
            $model->hasMany['Comment'] = ['dependent' => true];
        } }",
    );
    assert_eq!(links(&app, "files"), ["foreign_key > posts.id if \"model\" = 'Post' dependent"]);
    assert_eq!(links(&app, "comments"), ["post_id > posts.id dependent"]);
}
