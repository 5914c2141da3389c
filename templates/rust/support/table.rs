//! How a model describes its table.

use super::rules::Rules;
use super::{Column, Error, Errors, Result, Row, Select, Visitor, engine};

pub struct Table {
    pub name: &'static str,
    pub label: &'static str,
    pub plural_label: &'static str,
    /// The URL of its list.
    pub path: &'static str,
    pub columns: &'static [Column],
    /// Empty if nothing names one row. Such a table is listed and added to, but not edited.
    pub key: &'static [&'static str],
    /// The table has no key, so `key` is all its columns. Several rows may have those values, and any may be NULL.
    pub is_keyed_by_values: bool,
    /// The column that stands for a row in links and dropdowns.
    pub display: &'static str,
    /// It goes before `display` in a row's title, as a first name does.
    pub given_name: Option<&'static str>,
    /// It holds accounts or secrets.
    pub private: bool,
    pub rules: Rules,
    pub is_view: bool,
    /// It only pairs the rows of two others, and stays out of the menu.
    pub is_join: bool,
    pub unique: &'static [&'static [&'static str]],
    pub belongs_to: &'static [Association],
    pub has_one: &'static [Association],
    pub has_many: &'static [Association],
    pub many_to_many: &'static [ManyToMany],
    pub slug: Option<SlugRule>,
    /// A second path that its rows are served at, with `{column}` for their values.
    pub address: Option<&'static str>,
    pub nested_set: Option<NestedSet>,
    /// The model's own rules. It is given the row as it would be saved.
    pub validate: fn(&Row, &mut Errors),
    /// Keeps the rows that this visitor may reach.
    pub visible: fn(&Visitor, Select) -> Select,
}

/// One end of a link. `foreign_key` is always the child's, and `parent_key` the parent's.
pub struct Association {
    pub name: &'static str,
    pub label: &'static str,
    pub table: &'static Table,
    pub foreign_key: &'static [&'static str],
    pub parent_key: &'static [&'static str],
    /// SQL on the child. Only rows that meet it are linked.
    pub condition: Option<&'static str>,
    pub on_delete: OnDelete,
    /// Columns of the parent that count its children, each with the SQL that a child must meet.
    pub counters: &'static [(&'static str, Option<&'static str>)],
}

/// What becomes of a deleted row's children.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnDelete {
    Delete,
    Nullify,
    /// The row cannot be deleted while it has any.
    Protect,
    Leave,
}

pub struct ManyToMany {
    pub name: &'static str,
    pub label: &'static str,
    pub table: &'static Table,
    pub through: &'static Table,
    /// The join table's column, and ours that it points at.
    pub ours: (&'static str, &'static str),
    /// The join table's column, and the other table's that it points at.
    pub theirs: (&'static str, &'static str),
    pub editable: bool,
}

pub struct SlugRule {
    pub column: &'static str,
    pub source: &'static [&'static str],
    /// A slug is unique among the rows that agree in these columns.
    pub scope: &'static [&'static str],
    /// The column that holds the slugs from the root down, and the one that names the parent.
    pub path: Option<(&'static str, &'static str)>,
    pub make: fn(&str) -> String,
    pub separator: &'static str,
    /// In characters.
    pub length: usize,
    /// In lower case.
    pub reserved: &'static [&'static str],
}

pub struct NestedSet {
    pub parent: &'static str,
    pub left: &'static str,
    pub right: &'static str,
}

impl Table {
    /// Fills in whatever a model does not state.
    pub const EMPTY: Self = Self {
        name: "",
        label: "",
        plural_label: "",
        path: "",
        columns: &[],
        key: &[],
        display: "",
        given_name: None,
        private: false,
        rules: Rules::ADMINS_ONLY,
        is_view: false,
        is_join: false,
        is_keyed_by_values: false,
        unique: &[],
        belongs_to: &[],
        has_one: &[],
        has_many: &[],
        many_to_many: &[],
        slug: None,
        address: None,
        nested_set: None,
        validate: |_, _| {},
        visible: |_, select| select,
    };

    pub fn column(&self, name: &str) -> Result<&'static Column> {
        let found = self.columns.iter().find(|column| column.name == name);
        found.ok_or_else(|| Error::Internal(format!("table {} has no column {name}", self.name)))
    }

    pub fn quoted(&self) -> String {
        engine::quote(self.name)
    }

    /// In ORDER BY a bare name would mean the text that was selected, and 10 would come before 2.
    pub(super) fn qualified(&self, column: &str) -> String {
        format!("{}.{}", self.quoted(), engine::quote(column))
    }

    /// Whether people log in against it.
    pub fn holds_accounts(&self) -> bool {
        crate::site::LOGIN.as_ref().is_some_and(|login| login.table.name == self.name)
    }

    pub fn children(&self) -> impl Iterator<Item = &'static Association> + use<> {
        self.has_one.iter().chain(self.has_many)
    }

    /// The link to a parent that this column alone makes.
    pub fn parent_by(&self, column: &str) -> Option<&'static Association> {
        self.belongs_to.iter().find(|link| link.foreign_key == [column] && link.condition.is_none())
    }

    /// The column that names a row's parent, if the rows must form a tree.
    pub fn tree_parent(&self) -> Option<&'static str> {
        let by_path = self.slug.as_ref().and_then(|slug| slug.path).map(|(_, parent)| parent);
        let by_name =
            self.parent_by("parent_id").filter(|link| link.table.name == self.name && link.parent_key == self.key);
        self.nested_set.as_ref().map(|set| set.parent).or(by_path).or(by_name.map(|link| link.foreign_key[0]))
    }
}

impl Association {
    pub const fn new(
        name: &'static str,
        label: &'static str,
        table: &'static Table,
        foreign_key: &'static [&'static str],
        parent_key: &'static [&'static str],
    ) -> Self {
        let on_delete = OnDelete::Protect;
        Self { name, label, table, foreign_key, parent_key, condition: None, on_delete, counters: &[] }
    }

    pub const fn only(self, condition: &'static str) -> Self {
        Self { condition: Some(condition), ..self }
    }

    pub const fn on_delete(self, on_delete: OnDelete) -> Self {
        Self { on_delete, ..self }
    }

    pub const fn counted_in(self, counters: &'static [(&'static str, Option<&'static str>)]) -> Self {
        Self { counters, ..self }
    }
}
