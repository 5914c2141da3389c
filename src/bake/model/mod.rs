//! What a schema says about an app, in terms that every target can use. Templates see these types
//! field for field.

mod access;
mod associations;
mod behaviours;
mod fields;
mod names;
mod samples;
mod slug;
mod uploads;

use indexmap::IndexMap;
use serde::Serialize;

use crate::base::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::base::inflect::Inflector;
use crate::base::slugify::Rule;
use crate::config::UploadKind;
use crate::model::access::{AccessModel, TableAccess};
use crate::model::{AppModel, Counter, Graph, NestedSet};
use crate::schema::{ColumnType, KeyAction, Schema, Table};
use crate::sql::Dialect;

pub use access::AccessSummary;
pub use behaviours::SHORTEST_HASH;
pub use names::{Names, Naming, Unique, camel, snake};

#[derive(Clone, Debug, Default, Serialize)]
pub struct Model {
    /// Tables, then views, each in order of name.
    pub entities: Vec<Entity>,
    pub skipped: Vec<Skipped>,
    pub login: Option<Login>,
    /// Who may read and change what. An app has rules if it has a `login`.
    pub access: Option<AccessModel>,
    /// Every table of `entities` but views, parents before their children as far as cycles allow.
    pub load_order: Vec<String>,
    #[serde(skip)]
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Skipped {
    pub table: String,
    pub reason: String,
}

/// The table that people log in against.
#[derive(Clone, Debug, Serialize)]
pub struct Login {
    pub table: String,
    pub name_column: String,
    pub password_column: String,
    /// The boolean columns that allow or block a login, each with the value that allows it.
    pub flags: Vec<(String, bool)>,
}

/// A table or a view. Tables and columns are always referred to by their real names.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Entity {
    pub table: String,
    /// The table's name less the connection's prefix.
    pub short: String,
    pub names: Names,
    pub comment: Option<String>,
    pub fields: Vec<Field>,
    /// The columns that name one row. Empty for a view and for a table with no such columns.
    pub key: Vec<String>,
    /// The table has no key, so `key` is all its columns. Several rows may have those values, and any may be NULL.
    pub is_keyed_by_values: bool,
    /// The column that stands for a row in links and dropdowns. It is never a secret.
    pub display: String,
    pub is_view: bool,
    /// It only pairs the rows of two other tables.
    pub is_join: bool,
    /// It holds accounts or secrets, or is a view of a table that does.
    pub private: bool,
    /// The sets of columns that no two rows share, except a generated key. NULLs may repeat.
    pub unique: Vec<Vec<String>>,
    pub belongs_to: Vec<Association>,
    pub has_one: Vec<Association>,
    pub has_many: Vec<Association>,
    pub many_to_many: Vec<ManyToMany>,
    pub slug: Option<Slug>,
    pub tree: Option<NestedSet>,
    pub finders: Vec<Finder>,
    /// Two or more rows for a fixture. Row 1 points at the parents' row 1, and row 2 at their row 2.
    pub samples: Vec<Sample>,
    /// A row that is valid beside all fixtures, for a test to add.
    pub fresh: Sample,
}

/// A value for each column that is not computed, as text: `1` or `0` for a boolean, `2026-01-02
/// 03:04:05` for a moment, hexadecimal digits for bytes. A password is given in clear.
pub type Sample = IndexMap<String, Option<String>>;

#[derive(Clone, Debug, Default, Serialize)]
pub struct Field {
    pub column: String,
    /// An identifier in snake case, unique in the entity.
    pub name: String,
    pub label: String,
    pub kind: ColumnType,
    pub native: String,
    pub comment: Option<String>,
    pub role: Role,
    pub format: Option<Format>,
    pub nullable: bool,
    /// The default, where it is a plain value.
    pub default: Option<String>,
    pub has_default: bool,
    /// A new row needs a value for it from the user.
    pub required: bool,
    /// In characters.
    pub max_length: Option<u32>,
    pub in_key: bool,
    /// Never shown or served.
    pub hidden: bool,
    /// The add form may set it.
    pub on_add: bool,
    /// The edit form may change it.
    pub on_edit: bool,
    /// The class of an enum column, such as `PostStatus`.
    pub enum_class: Option<String>,
    /// The values of an enum or a set.
    pub choices: Vec<Choice>,
    /// The `name` of the belongs-to association that this column alone makes.
    pub parent: Option<String>,
    /// It holds the name of an uploaded file.
    pub upload: Option<UploadKind>,
}

/// Who gives a field its value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// The user.
    #[default]
    Plain,
    /// The database auto-increments it, or has a default for it.
    AutoKey,
    /// An integer key that is not auto-incremented: the app takes the highest and adds one.
    NextKey,
    /// The app makes a UUID.
    UuidKey,
    /// A generated column, or one that the database derives, such as a `tsvector`.
    Computed,
    Created,
    Modified,
    /// The user gives it, and it is stored as a hash.
    Password,
    /// A token or key. If it needs a value, the app makes a random one.
    Secret,
    /// It grants rights, such as `users.role`, so no form changes it.
    Guarded,
    Slug,
    /// A tree's path of slugs.
    Path,
    /// A counter cache.
    Counter,
    /// A nested set's `lft` or `rght`.
    TreeBound,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Format {
    Email,
    Phone,
    Uuid,
}

#[derive(Clone, Debug, Serialize)]
pub struct Choice {
    pub value: String,
    /// An identifier in camel case, unique in the enum.
    pub case: String,
    pub label: String,
}

/// What an entity calls one of its associations. Each of the names is unique in the entity.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Alias {
    /// In snake case, and no field's name: `billing_country`, `comments`.
    pub name: String,
    /// `BillingCountries`, `Comments`.
    pub alias: String,
    /// `BillingCountry`, `Comment`.
    pub singular_alias: String,
    pub label: String,
}

/// One end of a link.
#[derive(Clone, Debug, Serialize)]
pub struct Association {
    #[serde(flatten)]
    pub alias: Alias,
    /// The table at the other end.
    pub table: String,
    /// That table's names.
    pub other: Names,
    /// The child's columns, whichever end this is.
    pub foreign_key: Vec<String>,
    /// The parent's columns that they point at.
    pub parent_key: Vec<String>,
    /// SQL on the child table. Only rows that meet it are linked.
    pub condition: Option<String>,
    /// A child must have a parent.
    pub required: bool,
    /// Set when a foreign key enforces the link.
    pub enforced: Option<KeyAction>,
    pub on_delete: OnDelete,
    /// Columns of the parent that count these children.
    pub counters: Vec<Counter>,
}

/// What the app does with the children of a row that is deleted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum OnDelete {
    Delete,
    Nullify,
    /// No delete policy is known, so a row cannot be deleted while it has children.
    Protect,
    /// Nothing: the database sets a default, or the user said to ignore the link.
    Leave,
}

#[derive(Clone, Debug, Serialize)]
pub struct ManyToMany {
    #[serde(flatten)]
    pub alias: Alias,
    pub table: String,
    pub other: Names,
    /// The join table.
    pub through: String,
    /// The join table's column that points at our `parent_key`.
    pub foreign_key: String,
    pub parent_key: String,
    /// The join table's column that points at the other table's `target_key`.
    pub target_foreign_key: String,
    pub target_key: String,
    /// The join table needs no other value, so a multi-select can add a row to it.
    pub editable: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct Slug {
    pub column: String,
    pub source: Vec<String>,
    /// A slug is unique among the rows that agree in these columns.
    pub scope: Vec<String>,
    /// `ascii`, unless `slugs:` in cake.yml names another.
    pub style: &'static str,
    pub locale: Option<String>,
    pub separator: &'static str,
    /// The style, locale, separator and case.
    #[serde(skip)]
    pub rule: Rule,
    /// In characters.
    pub length: u32,
    /// Slugs that no row may have, in lower case.
    pub reserved: Vec<String>,
    /// The column that holds the slugs from the root down, and the one that names the parent.
    pub path: Option<(String, String)>,
    /// The path that a row is served at, with `{column}` for its values: `/{path}`.
    pub url: Option<String>,
}

/// The rows whose status column holds one value, or whose flag is set.
#[derive(Clone, Debug, Serialize)]
pub struct Finder {
    /// In snake case: `published`.
    pub name: String,
    pub column: String,
    /// `1` for a flag.
    pub value: String,
}

/// What a model is inferred from.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub schema: &'a Schema,
    pub dialect: Dialect,
    pub graph: &'a Graph,
    pub app: &'a AppModel<'a>,
    pub inflector: &'a Inflector,
    pub naming: &'a dyn Naming,
}

impl Model {
    pub fn infer(sources: Sources) -> Result<Self> {
        let schema = sources.schema;
        let views: Vec<Table> = schema
            .app_views()
            .map(|view| Table { name: view.name.clone(), columns: view.columns.clone(), ..Table::default() })
            .collect();
        let tables = schema.nameable_tables().map(|table| (table, false)).chain(views.iter().map(|view| (view, true)));

        let mut model = Self::default();
        let mut namer = names::Namer::new(sources);
        for (table, is_view) in tables {
            let short = schema.short_name(&table.name);
            match reason_to_skip(table, short, sources.naming) {
                Some(reason) => model.skipped.push(Skipped { table: short.to_owned(), reason: reason.to_owned() }),
                None => model.entities.push(fields::entity(table, is_view, namer.names(short), sources)),
            }
        }
        behaviours::apply(&mut model, sources)?;
        access::apply(&mut model, &views, sources)?;
        for entity in &mut model.entities {
            fields::finish(entity, &mut namer, sources.naming);
        }
        associations::apply(&mut model.entities, sources)?;
        uploads::apply(&mut model, sources)?;
        samples::apply(&mut model, sources.dialect);
        if sources.naming.finds_rows_by_values() {
            model.entities.iter_mut().for_each(fields::key_by_values);
        }
        Ok(model)
    }

    pub fn entity(&self, table: &str) -> Option<&Entity> {
        self.entities.iter().find(|entity| entity.table == table)
    }

    pub fn access_to(&self, entity: &Entity) -> Option<&TableAccess> {
        self.access.as_ref()?.tables.get(&entity.table)
    }

    /// The entity that a user means: by its table or its class, in any letter case, singular or plural.
    pub fn find(&self, name: &str) -> Result<&Entity> {
        let plain = |text: &str| snake(text).replace('_', "");
        let wanted = plain(name);
        let by_name = |pick: fn(&Entity) -> &String| self.entities.iter().find(|entity| plain(pick(entity)) == wanted);
        let exact = self.entities.iter().find(|entity| entity.short == name || entity.table == name);
        let found = exact
            .or_else(|| by_name(|entity| &entity.short))
            .or_else(|| by_name(|entity| &entity.names.singular))
            .or_else(|| by_name(|entity| &entity.names.plural))
            .or_else(|| by_name(|entity| &entity.names.class));
        found.ok_or_else(|| match self.skipped.iter().find(|skipped| plain(&skipped.table) == wanted) {
            Some(skipped) => Diagnostic::input(format!("`{}` cannot be baked: {}", skipped.table, skipped.reason)),
            None => {
                let known: Vec<&str> = self.entities.iter().map(|entity| entity.short.as_str()).collect();
                Diagnostic::input(format!("there is no table or model `{name}`")).hint(did_you_mean(name, &known))
            }
        })
    }
}

impl Entity {
    pub fn field(&self, column: &str) -> Option<&Field> {
        self.fields.iter().find(|field| field.column == column)
    }

    /// A unique key in which this row equals one of the samples.
    pub fn clash(&self, row: &Sample) -> Option<&Vec<String>> {
        let agree = |other: &Sample, column| {
            row.get(column).is_some_and(|value| value.is_some() && other.get(column) == Some(value))
        };
        self.unique.iter().find(|key| self.samples.iter().any(|other| key.iter().all(|column| agree(other, column))))
    }

    /// `has_one`, then `has_many`.
    pub fn children(&self) -> impl Iterator<Item = &Association> {
        self.has_one.iter().chain(&self.has_many)
    }
}

fn reason_to_skip(table: &Table, short: &str, naming: &dyn Naming) -> Option<&'static str> {
    let name = short.to_lowercase();
    let holds_sessions = table.column("data").is_some() && table.column("expires").is_some();
    let shown = table.columns.iter().filter(|column| !fields::is_secret(column));
    let shown: Vec<&str> = shown.map(|column| column.name.as_str()).collect();
    if crate::schema::is_history_table(short) {
        Some("it is a migration tool's history")
    } else if name == "cake_sessions" || (name == "sessions" && holds_sessions) {
        Some("it holds the framework's sessions")
    } else if name == "i18n" {
        Some("it holds the framework's translations")
    } else if table.columns.is_empty() {
        Some("it has no columns that can be read")
    } else if shown.is_empty() {
        Some("it holds nothing but secrets")
    } else {
        naming.refuses_table(&table.name, &shown)
    }
}
