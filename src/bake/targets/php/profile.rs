//! All that differs between the PHP targets, apart from their templates.

use super::words;
use crate::bake::Part;
use crate::bake::model::Field;
use crate::base::inflect::{RuleSet, dasherize, underscore};
use crate::schema::ColumnType;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum FileKind {
    Model,
    Entity,
    Enum,
    Behavior,
    Helper,
    Controller,
    Page,
    Component,
    Policy,
    LoginController,
    LoginPage,
    Fixture,
    ModelTest,
    ControllerTest,
}

impl FileKind {
    pub fn part(self) -> Part {
        match self {
            Self::Model | Self::Entity | Self::Enum | Self::Behavior => Part::Model,
            Self::Controller | Self::Component | Self::Policy | Self::LoginController | Self::LoginPage => {
                Part::Controller
            }
            Self::Page | Self::Helper => Part::Template,
            Self::Fixture => Part::Fixture,
            Self::ModelTest | Self::ControllerTest => Part::Test,
        }
    }
}

pub(in crate::bake) struct Profile {
    /// CakePHP's major version.
    pub(super) major: u8,
    pub(super) model_template: &'static str,
    /// A kind of file that is not listed is not written. `{prefix}` is `Admin/`, and `{action_prefix}` is `admin_`.
    pub(super) paths: &'static [(FileKind, &'static str)],
    pub(super) plugins_folder: &'static str,
    pub(super) inflections: RuleSet,
    /// The class names that are taken, in lower case, besides PHP's keywords.
    pub(super) reserved_classes: &'static str,
    /// How the usual routes spell a name in a URL.
    pub(super) url_case: fn(&str) -> String,
    /// What follows a column's name in a condition for `IS NULL`, and for `IS NOT NULL`.
    pub(super) null_operators: [&'static str; 2],
    /// The PHP that hashes the password `{}` in a fixture.
    pub(super) password_hash: &'static str,
    /// Whether the framework itself fills this `created` or `modified` column.
    pub(super) sets_timestamp: fn(&Field) -> bool,
    pub(super) long_arrays: bool,
    pub(super) enum_classes: bool,
    /// The Composer package that a login needs.
    pub(super) login_package: Option<&'static str>,
    /// With namespaces, a prefix has controllers of its own, and prefixes and plugins may be nested.
    /// Without, a prefix is part of an action's name.
    pub(super) namespaces: bool,
    /// Models and aliases are named `BlogPost`, not `BlogPosts`.
    pub(super) singular_models: bool,
    /// An association may join by any columns, not only by the parent's one key column.
    pub(super) composite_associations: bool,
    /// A many-to-many joins by whichever association has the join table's name.
    pub(super) joins_by_alias: bool,
    /// A counter's query joins the parents, so its columns need an alias.
    pub(super) counters_join_parents: bool,
    pub(super) adds_table_prefix: bool,
    pub(super) spaces_in_names: bool,
    pub(super) writes_bits: bool,
    pub(super) decodes_json: bool,
    /// Loading a fixture moves PostgreSQL's sequence past the ids that it gives.
    pub(super) fixtures_reset_sequences: bool,
    pub(super) controllers_need_integrity: bool,
}

pub(in crate::bake) const CAKEPHP5: Profile = Profile {
    major: 5,
    model_template: "table.php.jinja",
    paths: &[
        (FileKind::Model, "src/Model/Table/{name}Table.php"),
        (FileKind::Entity, "src/Model/Entity/{name}.php"),
        (FileKind::Enum, "src/Model/Enum/{name}.php"),
        (FileKind::Behavior, "src/Model/Behavior/{name}Behavior.php"),
        (FileKind::Helper, "src/View/Helper/{name}Helper.php"),
        (FileKind::Controller, "src/Controller/{prefix}{name}Controller.php"),
        (FileKind::Page, "templates/{prefix}{name}/{page}.php"),
        (FileKind::Component, "src/Controller/Component/{name}Component.php"),
        (FileKind::Policy, "src/Access/{name}.php"),
        (FileKind::LoginController, "src/Controller/{name}Controller.php"),
        (FileKind::LoginPage, "templates/{name}/index.php"),
        (FileKind::Fixture, "tests/Fixture/{name}Fixture.php"),
        (FileKind::ModelTest, "tests/TestCase/Model/Table/{name}TableTest.php"),
        (FileKind::ControllerTest, "tests/TestCase/Controller/{prefix}{name}ControllerTest.php"),
    ],
    plugins_folder: "plugins",
    inflections: RuleSet::Modern,
    reserved_classes: words::IMPORTED_CLASSES,
    url_case: dasherize,
    null_operators: [" IS", " IS NOT"],
    password_hash: "password_hash({}, PASSWORD_BCRYPT, ['cost' => 4])",
    // The Timestamp behaviour cannot write a date.
    sets_timestamp: |field| field.kind != ColumnType::Date,
    long_arrays: false,
    enum_classes: true,
    login_package: Some("cakephp/authentication"),
    namespaces: true,
    singular_models: false,
    composite_associations: true,
    joins_by_alias: true,
    counters_join_parents: false,
    adds_table_prefix: false,
    spaces_in_names: true,
    writes_bits: true,
    decodes_json: true,
    fixtures_reset_sequences: false,
    controllers_need_integrity: false,
};

pub(in crate::bake) const CAKEPHP4: Profile = Profile { major: 4, enum_classes: false, ..CAKEPHP5 };

pub(in crate::bake) const CAKEPHP2: Profile = Profile {
    major: 2,
    model_template: "model.php.jinja",
    paths: &[
        (FileKind::Model, "Model/{name}.php"),
        (FileKind::Behavior, "Model/Behavior/{name}Behavior.php"),
        (FileKind::Helper, "View/Helper/{name}Helper.php"),
        (FileKind::Controller, "Controller/{name}Controller.php"),
        (FileKind::Page, "View/{name}/{action_prefix}{page}.ctp"),
        (FileKind::Component, "Controller/Component/{name}Component.php"),
        (FileKind::Policy, "Lib/{name}.php"),
        (FileKind::LoginController, "Controller/{name}Controller.php"),
        (FileKind::LoginPage, "View/{name}/index.ctp"),
        (FileKind::Fixture, "Test/Fixture/{name}Fixture.php"),
        (FileKind::ModelTest, "Test/Case/Model/{name}Test.php"),
        (FileKind::ControllerTest, "Test/Case/Controller/{name}ControllerTest.php"),
    ],
    plugins_folder: "Plugin",
    inflections: RuleSet::Classic,
    reserved_classes: words::GLOBAL_CLASSES,
    url_case: underscore,
    null_operators: ["", " !="],
    password_hash: "Security::hash({}, 'blowfish')",
    sets_timestamp: |field| ["created", "modified", "updated"].contains(&field.column.as_str()),
    long_arrays: true,
    enum_classes: false,
    login_package: None,
    namespaces: false,
    singular_models: true,
    composite_associations: false,
    joins_by_alias: false,
    counters_join_parents: true,
    adds_table_prefix: true,
    spaces_in_names: false,
    writes_bits: false,
    decodes_json: false,
    fixtures_reset_sequences: true,
    controllers_need_integrity: true,
};
