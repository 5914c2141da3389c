//! The full path of each row of a tree.

use std::borrow::Cow;

use super::Finding;
use super::inventory::{Inventory, Reach};
use super::store::{Cell, Store};
use crate::base::diagnostic::Result;
use crate::schema::Value;

/// Longer than any URL that a server takes. It bounds the memory of a tree that is one long chain.
const LONGEST_PATH: usize = 8_000;

/// Old apps write 0 for no parent.
pub fn is_root(parent: &Value) -> bool {
    parent.is_null() || parent.as_i64() == Some(0) || parent.as_str() == Some("")
}

#[derive(Clone, Copy)]
enum State {
    Unseen,
    /// On the way from a row up to its root.
    Climbing,
    /// It, or a row above it, can have no path.
    Broken,
    Placed {
        path: Cell,
        /// The run covers this row or an ancestor. This stays true after a killed run has moved that ancestor.
        is_covered: bool,
        is_new: bool,
    },
}

#[derive(Default)]
pub struct Paths {
    states: Vec<State>,
    store: Store,
    pub findings: Vec<Finding>,
}

impl Paths {
    /// `slug` gives what a row will hold; `capacity` is the path column's, in characters and bytes.
    pub fn work_out<'a>(
        rows: &Inventory,
        capacity: (usize, usize),
        slug: impl Fn(usize) -> Cow<'a, str>,
    ) -> Result<Self> {
        let mut paths = Self { states: vec![State::Unseen; rows.branches.len()], ..Self::default() };
        let mut climbed = Vec::new();
        for start in 0..rows.branches.len() {
            let mut above = paths.climb(rows, start, &mut climbed);
            while let Some(row) = climbed.pop() {
                above = paths.place(rows, row, above, &slug(row), capacity)?;
                paths.states[row] = above;
            }
        }
        Ok(paths)
    }

    /// The path that the row gets, if it changes.
    pub fn new_path(&self, row: usize) -> Option<&str> {
        match self.states.get(row)? {
            State::Placed { path, is_new: true, .. } => Some(self.store.text(*path)),
            _ => None,
        }
    }

    /// Collects the rows from `start` upward that are not placed yet, and gives what is above them.
    fn climb(&mut self, rows: &Inventory, start: usize, climbed: &mut Vec<usize>) -> State {
        let mut row = start;
        while let State::Unseen = self.states[row] {
            self.states[row] = State::Climbing;
            climbed.push(row);
            let parent = &rows.branches[row].0;
            row = match rows.keys.find(std::slice::from_ref(parent)) {
                Some(parent) if parent != row || !is_root(&rows.branches[row].0) => parent,
                _ if is_root(parent) => return State::Placed { path: Cell::NULL, is_covered: false, is_new: false },
                _ => return self.report(rows, row, "missing_parent", format!("its parent, {parent}, does not exist")),
            };
        }
        if let State::Climbing = self.states[row] {
            let ring = climbed.iter().skip_while(|other| **other != row).chain([&row]);
            let ids: Vec<String> = ring.map(|row| rows.keys.shown(*row)).collect();
            return self.report(rows, row, "cycle", format!("its parents form a cycle: {}", ids.join(" -> ")));
        }
        self.states[row]
    }

    fn place(
        &mut self,
        rows: &Inventory,
        row: usize,
        above: State,
        slug: &str,
        capacity: (usize, usize),
    ) -> Result<State> {
        let State::Placed { path: parent, is_covered, .. } = above else { return Ok(State::Broken) };
        let path = match self.store.text(parent) {
            _ if slug.is_empty() => {
                return Ok(self.report(
                    rows,
                    row,
                    "no_path",
                    "it has no slug, so nothing below it has a path".to_owned(),
                ));
            }
            "" => slug.to_owned(),
            parent => format!("{parent}/{slug}"),
        };
        if path.len() > capacity.1.min(LONGEST_PATH) || path.chars().count() > capacity.0 {
            let message = "its path is too long for the column; widen that, or lower `length:`".to_owned();
            return Ok(self.report(rows, row, "long_path", message));
        }
        let reach = rows.items[row].reach;
        let is_covered = is_covered || reach == Reach::Chosen;
        let is_new = is_covered && reach != Reach::Never && path != rows.store.text(rows.branches[row].1);
        Ok(State::Placed { path: self.store.add_text(&path)?, is_covered, is_new })
    }

    fn report(&mut self, rows: &Inventory, row: usize, kind: &'static str, message: String) -> State {
        // Rows that `where:` leaves out are not reported.
        if rows.items[row].reach != Reach::Never {
            self.findings.push(rows.finding(row, kind, message));
        }
        State::Broken
    }
}
