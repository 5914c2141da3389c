//! A random schema with rows, and who may do what with each by the manual's rules.

use fastrand::Rng;

use crate::support::TestApp;

const WORDS: [&str; 10] = ["red", "blue", "green", "grey", "pink", "gold", "teal", "plum", "lime", "navy"];
pub const ROWS: usize = 4;
pub const ADMIN: usize = 1;

/// An account's id, or `None` for a visitor.
pub type Actor = Option<usize>;

pub struct Table {
    pub name: String,
    pub owner: Option<&'static str>,
    /// A column, its value in a public row, and that in another.
    mark: Option<[&'static str; 3]>,
    /// Its place among the tables. The column is `above_id`.
    pub parent: Option<usize>,
    pub rows: Vec<Row>,
}

#[derive(Clone, Copy)]
pub struct Row {
    pub owner: usize,
    pub is_published: bool,
    /// Its place among the parent's rows.
    pub parent: Option<usize>,
}

pub struct Schema(pub Vec<Table>);

impl Schema {
    /// `key` is the SQL for a key that counts up.
    pub fn create(app: &TestApp, key: &str, random: &mut Rng) -> Self {
        let mut tables: Vec<Table> = Vec::new();
        for (at, word) in WORDS.iter().enumerate() {
            let owners = [None, None, None, Some("user_id"), Some("author_id"), Some("created_by")];
            let marks = [Some(["status", "'published'", "'draft'"]), Some(["published", "TRUE", "FALSE"])];
            let depth = |at| std::iter::successors(Some(at), |at: &usize| tables[*at].parent).count();
            let parent = (at > 1 && random.u8(..4) > 0).then(|| random.usize(..at)).filter(|at| depth(*at) < 4);
            let parent = if at == 1 { Some(0) } else { parent };
            let is_optional = random.bool();
            let row = |_| Row {
                owner: random.usize(2..=4),
                is_published: random.bool(),
                parent: parent.and(Some(random.usize(..ROWS))).filter(|_| !is_optional || random.u8(..4) > 0),
            };
            let rows = (0..ROWS).map(row).collect();
            // So that every schema has a table that is public and owned, and one that follows it.
            let table = Table {
                name: format!("{word}_{}", if random.bool() { "comments" } else { "items" }),
                owner: owners[random.usize(if at == 0 { 3 } else { 0 }..owners.len())].filter(|_| at != 1),
                mark: marks.get(random.usize(..if at == 0 { 2 } else { 6 })).and_then(|mark| mark.filter(|_| at != 1)),
                parent,
                rows,
            };
            table.create(app, key, parent.map(|at| (tables[at].name.as_str(), is_optional)));
            tables.push(table);
        }
        Self(tables)
    }

    /// The table's parent, unless every account, and nobody else, reads all of that.
    fn parent(&self, table: &Table) -> Option<&Table> {
        let restricts =
            |parent: &&Table| parent.owner.is_some() || parent.mark.is_some() || self.parent(parent).is_some();
        table.parent.map(|at| &self.0[at]).filter(restricts)
    }

    fn follows_parent(&self, table: &Table) -> bool {
        self.parent(table).is_some() && (table.owner.is_none() || table.name.ends_with("comments"))
    }

    fn is_public(&self, table: &Table) -> bool {
        table.mark.is_some()
            || self.follows_parent(table) && self.parent(table).is_some_and(|above| self.is_public(above))
    }

    pub fn changes(&self, actor: Actor, table: &Table, row: Row) -> bool {
        match (table.owner, self.parent(table).zip(row.parent)) {
            _ if actor == Some(ADMIN) => true,
            (Some(_), _) => actor == Some(row.owner),
            (None, Some((above, at))) => self.changes(actor, above, above.rows[at]),
            (None, None) => false,
        }
    }

    pub fn reads(&self, actor: Actor, table: &Table, row: Row) -> bool {
        let above = self.parent(table).zip(row.parent);
        let reads_above = |(above, at): (&Table, usize)| self.reads(actor, above, above.rows[at]);
        self.changes(actor, table, row)
            || match table.mark {
                Some(_) => row.is_published && above.filter(|(above, _)| self.is_public(above)).is_none_or(reads_above),
                None if self.follows_parent(table) => above.is_some_and(reads_above),
                None => actor.is_some() && table.owner.is_none() && self.parent(table).is_none(),
            }
    }
}

impl Table {
    /// It stands in the row's texts, and in no other row's.
    pub fn secret(&self, at: usize) -> String {
        format!("x{}x{at}x", self.name.replace('_', ""))
    }

    fn create(&self, app: &TestApp, key: &str, parent: Option<(&str, bool)>) {
        let (mut columns, mut links) = (String::new(), String::new());
        if let Some(owner) = self.owner {
            columns += &format!(", {owner} INTEGER NOT NULL");
            links += &format!(", FOREIGN KEY ({owner}) REFERENCES users (id)");
        }
        columns += match self.mark {
            Some(["status", ..]) => {
                ", status VARCHAR(9) NOT NULL DEFAULT 'draft' CHECK (status IN ('draft', 'published'))"
            }
            Some(_) => ", published BOOLEAN NOT NULL DEFAULT FALSE",
            None => "",
        };
        if let Some((parent, is_optional)) = parent {
            columns += if is_optional { ", above_id INTEGER" } else { ", above_id INTEGER NOT NULL" };
            links += &format!(", FOREIGN KEY (above_id) REFERENCES {parent} (id) ON DELETE CASCADE");
        }
        app.sql(&format!(
            "CREATE TABLE {} (id {key}, title VARCHAR(80) NOT NULL, note TEXT{columns}{links})",
            self.name
        ));
        for (at, row) in self.rows.iter().enumerate() {
            let mut values =
                vec![("title", format!("'{}'", self.secret(at))), ("note", format!("'{}'", self.secret(at)))];
            values.extend(self.owner.map(|owner| (owner, row.owner.to_string())));
            values.extend(self.mark.map(|[mark, yes, no]| (mark, if row.is_published { yes } else { no }.to_owned())));
            values.extend(row.parent.map(|at| ("above_id", (at + 1).to_string())));
            let (names, values): (Vec<_>, Vec<_>) = values.into_iter().unzip();
            app.sql(&format!("INSERT INTO {} ({}) VALUES ({})", self.name, names.join(", "), values.join(", ")));
        }
    }
}
