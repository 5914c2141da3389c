//! The rows of a tree in memory: which are out of place, and the numbers that they should have.
//!
//! The parent column is authoritative, and `lft` gives the order of siblings. A table may hold several trees that are
//! each numbered by themselves, one for each value of its scope columns.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};

use super::Tree;
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::schema::{Column, ColumnType, Value};
use crate::sql::select::Key;
use crate::sql::{Dialect, Sql};

/// Stands for the `lft` of a row that was never numbered, so that it comes last among its siblings.
const UNNUMBERED: i64 = i64::MAX;

pub struct TreeRows {
    keys: Vec<Value>,
    parents: Vec<Parent>,
    /// `lft` and `rght`.
    bounds: Vec<[i64; 2]>,
    /// All rows, in the present order of siblings.
    order: Vec<usize>,
    scopes: Vec<ScopeColumn>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Parent {
    None,
    Row(usize),
    Missing,
}

struct ScopeColumn {
    column: Column,
    /// Each value as stored, under its comparable form.
    values: IndexMap<Value, Value>,
    /// For each row, the position of its value.
    of_row: Vec<usize>,
}

/// Rows, by their position.
#[derive(Default)]
pub struct TreeFaults {
    pub in_cycle: Vec<usize>,
    /// Their parent is missing, or lies in another scope.
    pub detached: Vec<usize>,
    /// Their numbers do not follow from those of their neighbours. Only in trees with no other fault.
    pub misnumbered: Vec<usize>,
}

/// The rows, divided into trees.
pub struct Forest<'a> {
    rows: &'a TreeRows,
    scope: Vec<&'a ScopeColumn>,
    /// For each row, the number of its tree.
    tree_of: Vec<usize>,
    trees: usize,
}

/// A form in which two values are equal if the database finds them so in `column`.
fn comparable(dialect: Dialect, column: &Column, value: &Value) -> Value {
    let is_numeric = column.kind.is_integer() || column.kind == ColumnType::Other;
    match (value, value.as_i64().filter(|_| is_numeric)) {
        (_, Some(number)) => number.into(),
        (Value::Null | Value::Bytes(_), None) => value.clone(),
        (_, None) => dialect.folded(column, &value.to_string()).into(),
    }
}

impl TreeRows {
    /// Reads the rows that meet `filter`. `lock` ends the SELECT.
    pub fn read(db: &mut Db, tree: &Tree, filter: Option<&Sql>, lock: &str) -> Result<Self> {
        let (dialect, name) = (db.dialect(), &tree.table.name);
        let listed = [&tree.key, &tree.parent].into_iter().chain(&tree.scope).chain(tree.bounds.iter().flatten());
        let query = db.sql("SELECT ").join(", ", listed, |sql, column| sql.read_every_byte(name, column));
        let mut query = query.push(" FROM ").append(&tree.from).push(" WHERE 1 = 1");
        query = filter.iter().fold(query, |sql, filter| sql.push(" AND ").append(filter));
        query = tree.condition.iter().fold(query, |sql, condition| sql.push(" AND ").parenthesized(condition));

        let empty = |column: &Column| ScopeColumn { column: column.clone(), values: IndexMap::new(), of_row: vec![] };
        let mut scopes: Vec<ScopeColumn> = tree.scope.iter().map(empty).collect();
        let (mut keys, mut named, mut bounds) = (Vec::new(), Vec::new(), Vec::new());
        db.each(&query.push(" ORDER BY ").column(name, &tree.key.name).push(lock), |row| {
            let mut values = row.into_iter();
            keys.extend(values.next());
            named.extend(values.next());
            for (scope, value) in scopes.iter_mut().zip(&mut values) {
                let entry = scope.values.entry(comparable(dialect, &scope.column, &value));
                scope.of_row.push(entry.index());
                entry.or_insert(value);
            }
            let [left, right] = [(); 2].map(|()| values.next().and_then(|value| value.as_i64()));
            let right = right.unwrap_or(0);
            bounds.push([left.filter(|left| [*left, right] != [0, 0]).unwrap_or(UNNUMBERED), right]);
            Ok(())
        })?;

        let form = |value| comparable(dialect, &tree.key, value);
        let positions: HashMap<Value, usize> = keys.iter().map(form).zip(0..).collect();
        // Old apps write 0 for no parent.
        let is_blank = |value: &Value| value.is_null() || value.as_i64() == Some(0) || value.as_str() == Some("");
        let parent = |value| match is_blank(value) {
            true => Parent::None,
            false => positions.get(&form(value)).map_or(Parent::Missing, |at| Parent::Row(*at)),
        };
        let parents = named.iter().map(parent).collect();
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by_key(|row| bounds[*row][0]);
        Ok(Self { keys, parents, bounds, order, scopes })
    }

    pub fn key(&self, row: usize) -> &Value {
        &self.keys[row]
    }

    /// Divides the rows by the tree's scope. Where that is not stated, it is the columns that best
    /// explain why numbers repeat. With no such evidence there is one tree, whose numbers are also
    /// in the right order within any scope.
    pub fn forest(&self, tree: &Tree) -> Forest<'_> {
        if tree.is_scope_stated {
            return Forest::new(self, self.scopes.iter().collect());
        }
        let mut best = Forest::new(self, Vec::new());
        loop {
            let breaks = best.breaks();
            let wider = |column| Forest::new(self, best.scope.iter().copied().chain([column]).collect());
            let tried = self.scopes.iter().filter(|_| breaks > 0).map(wider);
            match tried.min_by_key(|forest| (forest.breaks(), forest.trees)) {
                Some(forest) if forest.breaks() < breaks => best = forest,
                _ => return best,
            }
        }
    }

    /// Orders siblings as they were before the rows with these keys were deleted. Those rows still have their old
    /// numbers.
    pub(super) fn make_room(&mut self, tree: &Tree, restored: &[Value]) {
        let restored: HashSet<&Value> = restored.iter().collect();
        let Forest { tree_of, trees, .. } = self.forest(tree);
        let mut taken = vec![Vec::new(); trees];
        for row in (0..self.keys.len()).filter(|row| restored.contains(&self.keys[*row])) {
            taken[tree_of[row]].extend(self.bounds[row]);
        }
        // Turn each number that a restored row takes into the lowest number of the other rows that it shifts up.
        for numbers in &mut taken {
            numbers.sort_unstable();
            numbers
                .iter_mut()
                .zip(0..)
                .for_each(|(number, below): (&mut i64, i64)| *number = number.saturating_sub(below));
        }
        self.order.sort_by_cached_key(|row| match self.bounds[*row][0] {
            left if restored.contains(&self.keys[*row]) => left,
            left => left.saturating_add(taken[tree_of[*row]].partition_point(|first| *first <= left) as i64),
        });
    }

    fn in_cycles(&self) -> Vec<usize> {
        let (mut reached_from, mut found) = (vec![None; self.keys.len()], Vec::new());
        let up = |row: usize| if let Parent::Row(parent) = self.parents[row] { Some(parent) } else { None };
        for start in 0..self.keys.len() {
            let mut next = Some(start);
            while let Some(row) = next.filter(|row| reached_from[*row].is_none()) {
                reached_from[row] = Some(start);
                next = up(row);
            }
            if let Some(first) = next.filter(|row| reached_from[*row] == Some(start)) {
                found.extend(std::iter::successors(Some(first), |row| up(*row).filter(|parent| *parent != first)));
            }
        }
        found.sort_unstable();
        found
    }
}

impl<'a> Forest<'a> {
    fn new(rows: &'a TreeRows, scope: Vec<&'a ScopeColumn>) -> Self {
        let (mut tree_of, mut trees) = (vec![0; rows.keys.len()], 1);
        for column in &scope {
            let mut pairs = IndexSet::new();
            for (tree, value) in tree_of.iter_mut().zip(&column.of_row) {
                *tree = pairs.insert_full((*tree, *value)).0;
            }
            trees = pairs.len();
        }
        Self { rows, scope, tree_of, trees }
    }

    pub fn scope(&self) -> Vec<Column> {
        self.scope.iter().map(|scope| scope.column.clone()).collect()
    }

    /// The trees that hold these rows: the values of each one's scope, and its number of rows.
    pub fn trees_of(&self, rows: &[usize]) -> Vec<(Key, usize)> {
        let mut sizes = vec![0; self.trees];
        self.tree_of.iter().for_each(|tree| sizes[*tree] += 1);
        let values = |row: usize| self.scope.iter().map(|scope| scope.values[scope.of_row[row]].clone()).collect();
        let one_of_each: IndexMap<usize, usize> = rows.iter().map(|row| (self.tree_of[*row], *row)).collect();
        one_of_each.into_iter().map(|(tree, row)| (values(row), sizes[tree])).collect()
    }

    /// How badly this division fits: the roots that neither start at 1 nor follow the one before, and the rows that it
    /// separates from their parent.
    fn breaks(&self) -> usize {
        let mut last = vec![0_i64; self.trees];
        let is_break = |row: &&usize| {
            let (tree, [left, right]) = (self.tree_of[**row], self.rows.bounds[**row]);
            match self.rows.parents[**row] {
                Parent::None if left != UNNUMBERED => {
                    left != std::mem::replace(&mut last[tree], right).saturating_add(1)
                }
                Parent::Row(parent) => self.tree_of[parent] != tree,
                Parent::None | Parent::Missing => false,
            }
        };
        self.rows.order.iter().filter(is_break).count()
    }

    /// A tree may start at any positive number, but may have no gap.
    pub fn faults(&self) -> TreeFaults {
        let TreeRows { parents, bounds, order, .. } = self.rows;
        let is_detached = |row: &usize| match parents[*row] {
            Parent::None => false,
            Parent::Row(parent) => self.tree_of[parent] != self.tree_of[*row],
            Parent::Missing => true,
        };
        let (in_cycle, detached) = (self.rows.in_cycles(), Vec::from_iter((0..parents.len()).filter(is_detached)));
        let mut is_sound = vec![true; self.trees];
        in_cycle.iter().chain(&detached).for_each(|row| is_sound[self.tree_of[*row]] = false);

        // For each row, the last number that it or its children have used so far.
        let mut last_inside: Vec<i64> = bounds.iter().map(|[left, _]| *left).collect();
        let mut last_root = vec![None; self.trees];
        let mut is_wrong = vec![false; parents.len()];
        for row in order {
            let [left, right] = bounds[*row];
            let before = match parents[*row] {
                Parent::Row(parent) => Some(std::mem::replace(&mut last_inside[parent], right)),
                Parent::None | Parent::Missing => last_root[self.tree_of[*row]].replace(right),
            };
            is_wrong[*row] =
                !(1..UNNUMBERED).contains(&left) || before.is_some_and(|before| left != before.saturating_add(1));
        }
        let misnumbered = (0..parents.len()).filter(|row| {
            is_sound[self.tree_of[*row]] && (is_wrong[*row] || bounds[*row][1] != last_inside[*row].saturating_add(1))
        });
        TreeFaults { misnumbered: misnumbered.collect(), in_cycle, detached }
    }

    /// The rows whose numbers change when each tree with misnumbered rows is numbered from 1.
    ///
    /// They are ordered so that a partly written list still leaves siblings in their present order: first those that
    /// move down, from the lowest, then the others, from the highest.
    pub fn renumbered(&self) -> Vec<(usize, [i64; 2])> {
        let mut is_due = vec![false; self.trees];
        self.faults().misnumbered.iter().for_each(|row| is_due[self.tree_of[*row]] = true);
        self.numbered_from_one(&is_due)
    }

    /// The same for every tree with no cycle and no detached row.
    pub(super) fn numbered_afresh(&self) -> Vec<(usize, [i64; 2])> {
        let (faults, mut is_due) = (self.faults(), vec![true; self.trees]);
        faults.in_cycle.iter().chain(&faults.detached).for_each(|row| is_due[self.tree_of[*row]] = false);
        self.numbered_from_one(&is_due)
    }

    fn numbered_from_one(&self, is_due: &[bool]) -> Vec<(usize, [i64; 2])> {
        let TreeRows { parents, bounds, order, .. } = self.rows;
        let (mut children, mut waiting) = (vec![Vec::new(); parents.len()], Vec::new());
        for row in order.iter().rev().filter(|row| is_due[self.tree_of[**row]]) {
            match parents[*row] {
                Parent::Row(parent) => children[parent].push((*row, 0)),
                Parent::None | Parent::Missing => waiting.push((*row, 0)),
            }
        }
        let (mut new, mut last) = (bounds.clone(), vec![0; self.trees]);
        while let Some((row, side)) = waiting.pop() {
            last[self.tree_of[row]] += 1;
            new[row][side] = last[self.tree_of[row]];
            if side == 0 {
                waiting.push((row, 1));
                waiting.append(&mut children[row]);
            }
        }
        let mut changes: Vec<_> = new.into_iter().enumerate().filter(|(row, new)| *new != bounds[*row]).collect();
        changes.sort_by_key(|(row, [left, _])| if *left < bounds[*row][0] { (0, *left) } else { (1, -left) });
        changes
    }
}

impl Tree<'_> {
    /// Renumbers the trees among the rows that meet `filter`, which must pick whole trees, inside the
    /// caller's batch. A tree with a cycle or a detached row stays as it is. Returns how many rows changed.
    pub fn renumber(&self, db: &mut Db, filter: Option<&Sql>, lock: &str) -> Result<u64> {
        let rows = TreeRows::read(db, self, filter, lock)?;
        self.write_numbers(db, &rows, rows.forest(self).renumbered())
    }

    pub(super) fn write_numbers(&self, db: &mut Db, rows: &TreeRows, changes: Vec<(usize, [i64; 2])>) -> Result<u64> {
        let Some(columns) = &self.bounds else { return Ok(0) };
        let changes: Vec<_> = changes.into_iter().map(|(row, new)| (row, new.map(Value::Int))).collect();
        let assignments: Vec<_> =
            changes.iter().map(|(row, new)| (std::slice::from_ref(rows.key(*row)), new.as_slice())).collect();
        for update in db.dialect().assign(self.table, std::slice::from_ref(&self.key), columns, &assignments) {
            db.execute(&update)?;
        }
        Ok(changes.len() as u64)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn rows(parents: &[Parent], bounds: Vec<[i64; 2]>) -> TreeRows {
        let mut order: Vec<usize> = (0..parents.len()).collect();
        order.sort_by_key(|row| bounds[*row][0]);
        TreeRows { keys: vec![Value::Null; parents.len()], parents: parents.to_vec(), bounds, order, scopes: vec![] }
    }

    fn after(rows: &TreeRows, changes: &[(usize, [i64; 2])]) -> Vec<[i64; 2]> {
        let mut bounds = rows.bounds.clone();
        changes.iter().for_each(|(row, new)| bounds[*row] = *new);
        bounds
    }

    proptest! {
        #[test]
        fn a_renumbering_that_stops_anywhere_ends_the_same_when_it_is_run_again(
            drawn in prop::collection::vec((0..20_usize, -2..30_i64, 0..30_i64), 1..14),
            stop in 0..14_usize,
        ) {
            let parent = |(at, (up, ..)): (usize, &(usize, i64, i64))| {
                Some(up % (at + 1)).filter(|up| *up < at).map_or(Parent::None, Parent::Row)
            };
            let parents: Vec<Parent> = drawn.iter().enumerate().map(parent).collect();
            let first = rows(&parents, drawn.iter().map(|(_, left, right)| [*left, *right]).collect());
            let changes = Forest::new(&first, vec![]).renumbered();
            let whole = rows(&parents, after(&first, &changes));
            prop_assert!(Forest::new(&whole, vec![]).faults().misnumbered.is_empty());

            let part = rows(&parents, after(&first, &changes[..stop.min(changes.len())]));
            let resumed = rows(&parents, after(&part, &Forest::new(&part, vec![]).renumbered()));
            prop_assert_eq!(resumed.order, whole.order);
        }
    }
}
