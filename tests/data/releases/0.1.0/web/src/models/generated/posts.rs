//! Written by `cake bake`. Your own code for this model goes in `../posts.rs`.

use crate::support::*;

#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Post {
    pub id: i64,
    pub title: String,
    pub slug: Option<String>,
    pub created: Option<chrono::NaiveDateTime>,
    pub modified: Option<chrono::NaiveDateTime>,
}

pub static TABLE: Table = Table {
    name: "posts",
    label: "Post",
    plural_label: "Posts",
    path: "/posts",
    columns: &[
        Column::new("id", "Id", DataType::signed(8)).fill(Fill::AutoKey).listed(),
        Column::new("title", "Title", DataType::Line).required().max_length(80).assignable().listed(),
        Column::new("slug", "Slug", DataType::Line).nullable().max_length(80).assignable(),
        Column::new("created", "Created", DataType::DateTime).fill(Fill::Created).nullable().listed(),
        Column::new("modified", "Modified", DataType::DateTime).fill(Fill::Modified).nullable().listed(),
    ],
    key: &["id"],
    display: "title",
    unique: &[&["slug"]],
    slug: Some(SlugRule {
        column: "slug",
        source: &["title"],
        scope: &[],
        path: None,
        make: slugify::ascii::slug,
        separator: "-",
        length: 80,
        reserved: &[],
    }),
    validate: crate::models::posts::validate,
    visible: |visitor, select| Query::<Post>::of(select).visible_to(visitor).into(),
    ..Table::EMPTY
};

impl Model for Post {
    fn table() -> &'static Table {
        &TABLE
    }

    fn from_row(row: &Row) -> Result<Self> {
        Ok(Self {
            id: row.get("id")?,
            title: row.get("title")?,
            slug: row.optional("slug")?,
            created: row.optional("created")?,
            modified: row.optional("modified")?,
        })
    }

    fn key(&self) -> Vec<Option<String>> {
        vec![self.id.to_text()]
    }
}

impl Post {
    pub fn query() -> Query<Self> {
        Query::of(Select::new(&TABLE))
    }
}

impl Query<Post> {
    pub fn by_slug(self, value: &str) -> Self {
        self.filter("slug", value)
    }
}
