//! Queries made of other queries: AND, OR, and subqueries along a link.

use super::{Association, ManyToMany, Select, Sql, Table, ToText, engine};

impl Select {
    /// The rows that `other`, a query on the same table, finds too.
    pub fn and(mut self, other: Self) -> Self {
        self.is_none |= other.is_none;
        self.mistake = self.mistake.or(other.mistake);
        self.filters.extend(other.filters);
        self
    }

    /// The rows that either finds. `other` is a query on the same table.
    pub fn or(mut self, other: Self) -> Self {
        self.mistake = self.mistake.or(other.mistake.clone());
        self.filters = match (self.is_none, other.is_none) {
            (_, true) => self.filters,
            (true, false) => other.filters,
            _ if self.is_all() || other.is_all() => Vec::new(),
            _ => vec![Sql::new("(").append(self.condition()).push(" OR ").append(other.condition()).push(")")],
        };
        self.is_none &= other.is_none;
        self
    }

    /// The rows that this query does not find.
    pub fn others(self) -> Self {
        let all = Self { mistake: self.mistake.clone(), ..Self::new(self.table) };
        match (self.is_none, self.is_all()) {
            (true, _) => all,
            (_, true) => all.none(),
            // Unlike NOT, this is true where the condition is NULL.
            _ => all.filter_sql(Sql::new("CASE WHEN ").append(self.condition()).push(" THEN 0 ELSE 1 END = 1")),
        }
    }

    /// Matches no rows unless `other` finds a row.
    pub fn only_if(mut self, other: Self) -> Self {
        self.mistake = self.mistake.or(other.mistake.clone());
        if other.is_none {
            return self.none();
        }
        let exists = Sql::new(format!("EXISTS (SELECT 1 FROM {} WHERE ", other.table.quoted()));
        self.filter_sql(exists.append(other.condition()).push(")"))
    }

    /// The rows whose parent is among `parents`. `link` is one of `belongs_to`, and leads to another table.
    pub fn with_parent(self, link: &Association, parents: Self) -> Self {
        let joined = joining(self.table, link.table, link);
        self.meeting(link.condition).only_if(parents.filter_sql(joined))
    }

    /// The rows that have a child among `children`. `link` is one of `has_one` or `has_many`, and leads to another table.
    pub fn with_child(self, link: &Association, children: Self) -> Self {
        let joined = joining(link.table, self.table, link);
        self.only_if(children.meeting(link.condition).filter_sql(joined))
    }

    /// The rows whose `column` holds a value that a row of `other` has in `other_column`.
    pub fn among(mut self, column: &str, other: Self, other_column: &str) -> Self {
        self.mistake = self.mistake.or(other.mistake.clone());
        let (ours, theirs) = comparable((self.table, column), (other.table, other_column));
        let within = Sql::new(format!("{ours} IN (SELECT {theirs} FROM {} WHERE ", other.table.quoted()));
        self.filter_sql(within.append(other.condition()).push(")"))
    }

    /// The rows that are paired with the one that has this key.
    pub fn paired(link: &ManyToMany, key: impl ToText) -> Self {
        let pairs = Self::new(link.through).matching(&[link.ours.0], &[key.to_text()]);
        Self::new(link.table).among(link.theirs.1, pairs, link.theirs.0)
    }

    /// Sorts by the name of each row's parent, as far as that is among `parents`. `link` has one column.
    pub(super) fn order_by_parent(mut self, link: &Association, parents: &Self, descending: bool) -> Self {
        let parent = link.table;
        let (ours, theirs) = comparable((self.table, link.foreign_key[0]), (parent, link.parent_key[0]));
        // The derived table hides the parent's name, which in a tree is this table's name too.
        for column in parent.given_name.into_iter().chain([parent.display]) {
            let name = engine::folded(&engine::quote(column));
            let inner = format!("SELECT {theirs} AS cake_key, {name} AS cake_name FROM {} WHERE ", parent.quoted());
            let lookup = Sql::new(format!("(SELECT cake_name FROM ({inner}")).append(parents.condition());
            let lookup = lookup.push(format!(") AS cake_parent WHERE cake_key = {ours} LIMIT 1){}", engine::FOLDING));
            self.order.push(lookup.push(if descending { " DESC" } else { "" }));
        }
        self
    }
}

fn joining(child: &Table, parent: &Table, link: &Association) -> Sql {
    let pairs = link.foreign_key.iter().zip(link.parent_key).map(|(ours, theirs)| {
        let (ours, theirs) = comparable((child, ours), (parent, theirs));
        Sql::new(format!("{theirs} = {ours}"))
    });
    Sql::join(pairs, " AND ")
}

/// Two columns, each with its table's name. Old apps link text to numbers, which not every engine compares.
fn comparable(one: (&Table, &str), other: (&Table, &str)) -> (String, String) {
    let kind = |(table, name): (&Table, &str)| {
        table.column(name).ok().map(|column| (column.data_type.is_number(), column.cast))
    };
    let needs_cast = !engine::COMPARES_ANY_TYPES && kind(one) != kind(other);
    let term = |(table, name): (&Table, &str)| match table.qualified(name) {
        name if needs_cast => format!("CAST({name} AS {})", engine::TEXT),
        name => name,
    };
    (term(one), term(other))
}
