//! Anything in a database, as the statement that makes it.

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Object {
    /// In a person's words: `view`, `function`.
    pub kind: String,
    /// Unique among the objects of its kind and owner. A routine's name may end in its argument types.
    pub name: String,
    /// The table or view that this object is, or belongs to.
    pub owner: Option<String>,
    pub stage: Stage,
    /// For a table, this may be several statements.
    pub create: String,
    pub drop: String,
    /// MySQL's session variables that it was made under, with their values, where ours differ.
    pub session: Vec<(String, String)>,
}

/// When an object can be made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    BeforeTables,
    Table,
    /// An index that is not part of its CREATE TABLE statement.
    Index,
    /// A foreign key that is not part of its CREATE TABLE statement.
    ForeignKey,
    AfterTables,
    /// We know of it, and have no statement for it.
    Never,
}

impl Object {
    /// The name by which other statements refer to it.
    pub fn bare_name(&self) -> &str {
        self.name.split('(').next().unwrap_or_default()
    }

    pub fn is_view(&self) -> bool {
        self.kind.ends_with("view")
    }

    pub fn title(&self) -> String {
        match self.owner.as_ref().filter(|owner| **owner != self.name) {
            Some(owner) => format!("{} {} of {owner}", self.kind, self.name),
            None => format!("{} {}", self.kind, self.name),
        }
    }
}
