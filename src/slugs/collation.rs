//! Equality as a column sees it, worked out in memory from what the database says of it.

use std::collections::{BTreeSet, HashMap};

use super::hash::Digest;
use crate::base::diagnostic::Result;
use crate::db::Db;
use crate::schema::{Column, Table};
use crate::sql::collation::Likeness;

type Weight = Vec<u8>;

pub struct Collation {
    likeness: Likeness,
    /// How many characters the shortest unique index compares.
    prefix: Option<usize>,
    /// The engine's own weights, where it tells them: those of ASCII, and those of the rest.
    weights: Option<(Vec<Weight>, HashMap<char, Weight>)>,
}

impl Collation {
    pub fn of(db: &mut Db, table: &Table, column: &Column) -> Result<Self> {
        let answers = db.dialect().likeness_query(column).map(|query| db.rows(&query)).transpose()?;
        let equal: Vec<bool> = answers.iter().flatten().flatten().map(|answer| answer.as_i64() == Some(1)).collect();
        let likeness = db.dialect().declared_likeness(table, column).with_answers(&equal);
        Ok(Self { likeness, prefix: table.unique_prefix(column), weights: None })
    }

    /// Makes it exact for texts of ASCII and these characters, if the engine can.
    pub fn weigh(&mut self, db: &mut Db, column: &Column, characters: impl Iterator<Item = char>) -> Result<()> {
        if db.dialect().character_set(column).is_none() {
            return Ok(());
        }
        let others: BTreeSet<char> = characters.filter(|character| !character.is_ascii()).collect();
        let characters: Vec<char> = ('\0'..='\x7F').chain(others).collect();
        let mut weights = Vec::new();
        for query in
            characters.chunks(500).filter_map(|some| db.dialect().weights_query(column, some)).collect::<Vec<_>>()
        {
            let hex = db.rows(&query)?.into_iter().flatten();
            weights.extend(hex.map(|hex| hex.as_str().unwrap_or_default().as_bytes().to_vec()));
        }
        let others = weights.split_off(weights.len().min(128));
        self.weights = Some((weights, characters.into_iter().skip(128).zip(others).collect()));
        Ok(())
    }

    /// A hash that is the same for texts that the column treats as equal.
    pub fn digest(&self, text: &str) -> Digest {
        let end = self.prefix.and_then(|length| text.char_indices().nth(length));
        let text = end.map_or(text, |(at, _)| &text[..at]);
        let text = if self.likeness.trailing_spaces { text.trim_end_matches(' ') } else { text };
        let Some((ascii, others)) = &self.weights else { return Digest::of(&self.likeness.folded(text)) };
        let mut key = Vec::with_capacity(text.len() * 4);
        for letter in text.chars() {
            match ascii.get(letter as usize).or_else(|| others.get(&letter)) {
                Some(weight) => key.extend_from_slice(weight),
                None => key.extend(u32::from(letter).to_be_bytes()),
            }
        }
        Digest::of(&key)
    }
}
