//! Decides which row gets which slug. Nothing here depends on the engine or on batches.

use super::hash::{Digest, DigestMap, DigestSet};
use super::inventory::{Inventory, Item, Reach};
use super::record::{ChangeRecord, Former};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::db::Db;

/// Why a slug cannot stay.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    Missing,
    Malformed,
    Reserved,
    Duplicate,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SlugState {
    Stays,
    /// It stays, though the source now gives another.
    Stale,
    /// It is its stem plus a number, which is correct as long as the bare stem is taken.
    Numbered,
    /// It must change, and has no new slug yet.
    Open,
    /// It gets its stem with this number; 0 is none.
    Gets(u32),
}

pub struct Assignment<'a> {
    rows: &'a Inventory<'a>,
    pub states: Vec<SlugState>,
    pub flaws: Vec<Option<Flaw>>,
    /// The first row that holds each slug now.
    pub held: DigestMap<u32>,
    /// The slugs that several rows hold now.
    pub shared: DigestSet,
    /// The slugs that rows will hold afterwards.
    claimed: DigestSet,
    /// The row that last held each slug that is free now.
    former: DigestMap<u32>,
    /// The old slugs of deleted rows. Their scope is no longer known, so these are hashed without one.
    orphaned: DigestSet,
    /// The number that a row awaiting a new slug has had before with its present stem, or 0.
    remembered: Vec<u32>,
    reuse: bool,
}

impl<'a> Assignment<'a> {
    /// Finds the rows that keep their slugs. With `all`, no stale one does.
    pub fn classify(rows: &'a Inventory, all: bool, reuse: bool) -> Self {
        let count = rows.items.len();
        let mut this = Self {
            rows,
            states: vec![SlugState::Stays; count],
            flaws: vec![None; count],
            held: DigestMap::default(),
            shared: DigestSet::default(),
            claimed: DigestSet::with_capacity_and_hasher(count, Default::default()),
            former: DigestMap::default(),
            orphaned: DigestSet::default(),
            remembered: vec![0; count],
            reuse,
        };
        this.held.reserve((0..count).filter(|row| !rows.slug(*row).is_empty()).count());
        // A row that may not change has the first claim, and one that may share its slug has the last.
        let turn = |item: &Item| if item.may_share { 2 } else { u8::from(item.reach == Reach::Chosen) };
        for now in 0..=2 {
            for (row, item) in rows.items.iter().enumerate().filter(|(_, item)| turn(item) == now) {
                this.judge(row, all && item.reach == Reach::Chosen);
            }
        }
        this
    }

    fn judge(&mut self, row: usize, follow_source: bool) {
        let (entry, reach, stored) = (self.rows.entry, self.rows.items[row].reach, self.rows.slug(row));
        let digest = (!stored.is_empty()).then(|| self.rows.digest(row, stored));
        if let Some(digest) = digest.filter(|digest| *self.held.entry(*digest).or_insert(row as u32) != row as u32) {
            self.shared.insert(digest);
        }
        let slug = entry.encoding.readable(stored);
        let mut flaw = match digest {
            None => Some(Flaw::Missing),
            Some(_) if entry.form.is_malformed(&slug) => Some(Flaw::Malformed),
            Some(_) if entry.form.is_reserved(&slug) => Some(Flaw::Reserved),
            Some(_) => None,
        };
        let mut state = match (flaw, reach) {
            (Some(_), Reach::Chosen) => SlugState::Open,
            (Some(_), _) | (_, Reach::Never) => SlugState::Stays,
            (None, _) => match entry.form.number_of(self.rows.stem(row), stored) {
                Some(0) => SlugState::Stays,
                Some(_) => SlugState::Numbered,
                None if follow_source => SlugState::Open,
                None => SlugState::Stale,
            },
        };
        let is_claimed = state != SlugState::Open && digest.is_some_and(|digest| !self.claimed.insert(digest));
        if is_claimed && reach == Reach::Chosen && !self.rows.items[row].may_share {
            (state, flaw) = (SlugState::Open, Some(Flaw::Duplicate));
        }
        (self.states[row], self.flaws[row]) = (state, flaw.filter(|_| reach != Reach::Never));
    }

    /// Reads from the change record which row held each former slug, unless that cannot affect the result.
    pub fn read_former_slugs(&mut self, db: &mut Db, record: &ChangeRecord) -> Result<()> {
        let rows = self.rows;
        let may_move = |row: usize| match self.states[row] {
            SlugState::Numbered => self.free(row, 0).is_some(),
            state => state == SlugState::Open,
        };
        if self.reuse || !(0..self.states.len()).any(may_move) {
            return Ok(());
        }
        record.each_former(db, &rows.entry.target, |Former { key, values, was_replaced, .. }| {
            let Some(slug) = values[0].as_str().filter(|slug| !slug.is_empty()) else { return };
            let Some(row) = rows.keys.find(key) else {
                self.orphaned.extend(was_replaced.then(|| rows.collation.digest(slug)));
                return;
            };
            let digest = rows.digest(row, slug);
            if !self.held.contains_key(&digest) {
                self.former.insert(digest, row as u32);
            }
            if self.states[row] == SlugState::Open {
                let number = rows.entry.form.number_of(rows.stem(row), slug).filter(|number| *number > 0);
                self.remembered[row] = number.unwrap_or(self.remembered[row]);
            }
        })
    }

    /// Gives a slug to every row that awaits one. None of those slugs is in `refused`.
    pub fn settle(&mut self, all: bool, refused: &DigestSet) -> Result<()> {
        let (rows, count) = (self.rows, self.states.len());
        self.claimed.extend(refused);
        // A row that only respells its slug, in a way that the database ignores in comparisons, holds it already.
        for row in 0..count {
            if self.states[row] == SlugState::Open && !rows.slug(row).is_empty() {
                let bare = rows.digest(row, &rows.stem(row).stored());
                if self.held.get(&bare) == Some(&(row as u32)) {
                    self.take(row, 0);
                }
            }
        }
        // Bare slugs go first, or a second "Apollo" would take the slug of "Apollo 1".
        while self.hand_out_bare_slugs(all) && self.reuse {}
        for (row, number) in std::mem::take(&mut self.remembered).into_iter().enumerate() {
            if number > 0 && self.states[row] == SlugState::Open {
                self.take(row, number);
            }
        }
        let mut counters = DigestMap::default();
        for row in 0..count {
            if self.states[row] == SlugState::Open {
                self.take_next_number(row, &mut counters)?;
            }
        }
        for row in 0..count {
            if self.states[row] == SlugState::Numbered && self.free(row, 0).is_some() {
                self.states[row] = SlugState::Stale;
            }
        }
        (self.claimed, self.former) = Default::default();
        Ok(())
    }

    /// Whether a row gave up a numbered slug, which may be another row's bare one.
    fn hand_out_bare_slugs(&mut self, all: bool) -> bool {
        let mut released = false;
        for row in 0..self.states.len() {
            let may_shed_number =
                all && self.states[row] == SlugState::Numbered && self.rows.items[row].reach == Reach::Chosen;
            if self.states[row] == SlugState::Open {
                self.take(row, 0);
            } else if may_shed_number && self.take(row, 0) {
                released |= self.claimed.remove(&self.rows.digest(row, self.rows.slug(row)));
            }
        }
        released
    }

    /// Counts on from where the last row with this stem stopped. A longer number may cut the stem
    /// shorter, so each length of number has a counter of its own.
    fn take_next_number(&mut self, row: usize, counters: &mut DigestMap<u32>) -> Result<()> {
        let (rows, form) = (self.rows, &self.rows.entry.form);
        let mut last_cut = (0, Digest::default());
        for digits in 1..=9 {
            let stem = form.cut(rows.stem(row), digits as usize);
            if stem.text.is_empty() {
                break;
            }
            if stem.text.len() != last_cut.0 {
                last_cut = (stem.text.len(), rows.digest(row, stem.text));
            }
            let next = counters.entry(last_cut.1.variant(digits)).or_insert(10_u32.pow(digits - 1));
            while *next < 10_u32.pow(digits) {
                *next += 1;
                if self.take(row, *next - 1) {
                    return Ok(());
                }
            }
        }
        let (table, id) = (&rows.entry.table, rows.keys.shown(row));
        Err(Diagnostic::input(format!("no free slug for row {id} of `{table}` fits the column"))
            .hint("widen the column, or raise `length:`"))
    }

    fn take(&mut self, row: usize, number: u32) -> bool {
        let Some(digest) = self.free(row, number) else { return false };
        self.states[row] = SlugState::Gets(number);
        self.claimed.insert(digest)
    }

    /// The digest of the row's stem with this number, if the row may have that.
    fn free(&self, row: usize, number: u32) -> Option<Digest> {
        let entry = self.rows.entry;
        let slug = entry.form.numbered(self.rows.stem(row), number);
        let unscoped = self.rows.collation.digest(&slug);
        let digest = unscoped.within(self.rows.items[row].scope);
        let is_anothers = || match self.held.get(&digest).or_else(|| self.former.get(&digest)) {
            Some(owner) => *owner as usize != row,
            None => self.orphaned.contains(&unscoped),
        };
        let is_taken = slug.is_empty()
            || self.claimed.contains(&digest)
            || self.rows.dialect.respells(&entry.target.columns[0], &slug)
            || (!self.reuse && is_anothers())
            || entry.form.is_reserved(&entry.encoding.readable(&slug))
            || self.rows.taken_urls.has(self.rows, row, &slug);
        (!is_taken).then_some(digest)
    }
}
