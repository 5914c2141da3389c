//! Replaces personal and secret values.
//!
//! A replacement is drawn from a hash of the value and of a random key that is never stored. So equal values get equal
//! replacements within a dump, and nobody can tell afterwards which value gave which.

mod embedded;
mod fake;
mod names;
mod plan;

use std::collections::{BTreeSet, HashMap};
use std::fs::File;
use std::io::Read;

use fastrand::Rng;
use serde_json::Value as Json;
use sha2::{Digest, Sha256};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::files;
use crate::config::Mask;
use crate::schema::{Column, ColumnType, Value};
use plan::{ColumnMask, TableMasks};

pub use plan::MaskPlan;

const MOST_DRAWS: u32 = 20_000;
/// Random secrets of this length do not collide in practice.
const LONG_SECRET: usize = 24;

pub struct Masker<'a> {
    plan: &'a MaskPlan,
    key: [u8; 32],
    /// For each mask that must keep values apart: half a hash of each replacement, then half a hash of its input.
    taken: HashMap<Mask, BTreeSet<u64>>,
}

impl<'a> Masker<'a> {
    pub fn new(plan: &'a MaskPlan) -> Result<Self> {
        let mut key = [0; 32];
        File::open("/dev/urandom").and_then(|mut random| random.read_exact(&mut key)).map_err(|error| {
            Diagnostic::failed(format!("cannot read a key to mask with from /dev/urandom: {}", files::reason(&error)))
        })?;
        Ok(Self { plan, key, taken: HashMap::new() })
    }

    pub fn row(&mut self, masks: &TableMasks, row: &mut [Value]) -> Result<()> {
        let setting = masks.setting.and_then(|(name, value)| Some((value, names::of_name(row[name].as_str()?)?)));
        for (at, ((column, how), value)) in masks.columns.iter().zip(row).enumerate() {
            let by_setting = setting.filter(|(value_at, _)| *value_at == at && !column.kind.is_integer());
            // A setting such as `email.enabled` holds a flag.
            let by_setting = by_setting.filter(|_| value.as_str().is_some_and(|text| text.len() > "false".len()));
            let mask = how.mask.or(by_setting.map(|(_, mask)| mask));
            *value = self.value(column, how, mask, std::mem::take(value)).ok_or_else(|| {
                Diagnostic::input(format!(
                    "`{}.{}` is too short to give each value a mask of its own",
                    masks.table, column.name
                ))
                .hint("give it `keep` or `null` under `tables:` in cake.yml")
            })?;
        }
        Ok(())
    }

    /// `None` if no unused replacement is left.
    fn value(&mut self, column: &Column, how: &ColumnMask, mask: Option<Mask>, value: Value) -> Option<Value> {
        let kind = &column.kind;
        let is_number =
            matches!(kind, ColumnType::Decimal { .. } | ColumnType::Float { .. } | ColumnType::Integer { .. });
        Some(match (mask, value) {
            (Some(Mask::Null), _) => Value::Null,
            (Some(Mask::Keep), value) | (_, value @ (Value::Null | Value::Bool(_) | Value::Int(0))) => value,
            (None, value @ (Value::Int(_) | Value::Float(_))) => value,
            (Some(mask), Value::Int(number)) => {
                let bytes = if let ColumnType::Integer { bytes, .. } = kind { *bytes } else { 8 };
                let largest = i64::MAX >> (64 - 8 * bytes.clamp(1, 8));
                let make = |draw, rng: &mut Rng| fake::integer(number, largest, draw, rng).to_string();
                Value::Int(self.unused(mask, &number.to_string(), make)?.parse().ok()?)
            }
            (Some(mask), Value::Float(number)) if number.is_normal() => {
                let written = number.to_string();
                Value::Float(self.unused(mask, &written, |_, rng| fake::decimal(&written, rng))?.parse().ok()?)
            }
            (Some(_), value @ Value::Float(_)) => value,
            (Some(mask), Value::Text(text)) if is_number && text.parse().is_ok_and(f64::is_normal) => {
                self.unused(mask, &text, |_, rng| fake::decimal(&text, rng))?.into()
            }
            (_, Value::Text(text)) if is_number || (mask.is_none() && !holds_free_text(column)) => text.into(),
            (_, Value::Text(text)) => self.document(column, how, mask, text)?.into(),
            (_, Value::Bytes(bytes)) => Value::Bytes(match (mask, String::from_utf8(bytes)) {
                (_, Ok(text)) if !text.contains(|letter: char| letter.is_control() && !letter.is_whitespace()) => {
                    self.document(column, how, mask, text)?.into_bytes()
                }
                (mask, other) => {
                    let bytes = other.map_or_else(|error| error.into_bytes(), String::into_bytes);
                    let Some(mask) = mask else { return Some(Value::Bytes(bytes)) };
                    // Digits are valid in every character set.
                    let make = |_, rng: &mut Rng| bytes.iter().map(|_| rng.digit(36)).collect();
                    self.unused(mask, &hex::encode(&bytes), make)?.into_bytes()
                }
            }),
        })
    }

    /// A column's whole text. JSON, and an array that PHP serialized, stay readable.
    fn document(&mut self, column: &Column, how: &ColumnMask, mask: Option<Mask>, text: String) -> Option<String> {
        let is_json = column.kind == ColumnType::Json;
        if let Some(Ok(mut json)) =
            (is_json || text.starts_with(['{', '['])).then(|| serde_json::from_str::<Json>(&text))
        {
            let before = json.clone();
            self.json(mask, &mut json)?;
            return if json == before { Some(text) } else { self.fitted(json.to_string(), &text, how.room) };
        }
        if let Some(strings) = embedded::serialized_strings(&text).filter(|_| mask.is_none()) {
            let (mut masked, mut done, mut previous) = (String::new(), 0, None);
            for (whole, string) in strings {
                // A string that directly follows a name such as `password` is that name's value.
                let by_key = previous.filter(|_| whole.start == done).and_then(names::of_name);
                let new = self.text(by_key, string, usize::MAX)?;
                masked += &format!("{}s:{}:\"{new}\";", &text[done..whole.start], new.len());
                (done, previous) = (whole.end, by_key.is_none().then_some(string));
            }
            return self.fitted(masked + &text[done..], &text, how.room);
        }
        // The two ends of a link may spell a value differently.
        let folded =
            how.compared_as.as_ref().filter(|_| mask.is_some()).map(|key| self.plan.dialect.folded(key, &text));
        let is_padded = matches!(column.kind, ColumnType::String { fixed: true, .. }) && mask.is_some();
        let input = folded.as_ref().unwrap_or(&text);
        self.text(mask, if is_padded { input.trim_end_matches(' ') } else { input }, how.room)
    }

    /// A masked value that no longer fits its column is replaced by filler, since the original must not be kept.
    fn fitted(&mut self, masked: String, old: &str, room: usize) -> Option<String> {
        if masked.len() <= room.max(old.len()) { Some(masked) } else { self.text(Some(Mask::Text), old, room) }
    }

    fn json(&mut self, mask: Option<Mask>, json: &mut Json) -> Option<()> {
        match json {
            Json::String(text) => *text = self.text(mask, text, usize::MAX)?,
            Json::Array(items) => items.iter_mut().try_for_each(|item| self.json(mask, item))?,
            Json::Object(fields) => {
                fields.iter_mut().try_for_each(|(name, value)| self.json(names::of_name(name).or(mask), value))?;
            }
            Json::Number(number) => {
                if let Some((mask, old)) =
                    mask.filter(|mask| *mask != Mask::Text).zip(number.as_i64().filter(|n| *n > 9))
                {
                    let make = |draw, rng: &mut Rng| fake::integer(old, i64::MAX, draw, rng).to_string();
                    *number = self.unused(mask, &old.to_string(), make)?.parse().ok()?;
                }
            }
            Json::Null | Json::Bool(_) => {}
        }
        Some(())
    }

    fn text(&mut self, mask: Option<Mask>, text: &str, room: usize) -> Option<String> {
        // `-` and the zero date stand for no value.
        let is_blank = text.starts_with("0000-00-00") || !text.contains(char::is_alphanumeric) && text.len() < 4;
        if let Some(mask) = mask.filter(|_| !is_blank) {
            // A login name may be an email address, and then gets the same replacement as that address elsewhere.
            let is_address = mask == Mask::Username && embedded::find(text) == [(0..text.len(), Mask::Email)];
            let mask = if is_address { Mask::Email } else { mask };
            return self.unused(mask, text, |draw, rng| fake::text(mask, text, room, draw, rng));
        }
        let (mut masked, mut done) = (String::new(), 0);
        let mut spare = room.saturating_sub(text.len());
        for (range, mask) in embedded::find(text) {
            let replacement = self.text(Some(mask), &text[range.clone()], spare.saturating_add(range.len()))?;
            spare = spare.saturating_add(range.len()) - replacement.len();
            masked.extend([&text[done..range.start], &replacement]);
            done = range.end;
        }
        Some(masked + &text[done..])
    }

    /// The first replacement for `input` that differs from it and, where that matters, from every other input's
    /// replacement.
    fn unused(&mut self, mask: Mask, input: &str, make: impl Fn(u32, &mut Rng) -> String) -> Option<String> {
        let seed = self.hash(input);
        let mut rng = Rng::with_seed(seed);
        (0..MOST_DRAWS).map(|draw| make(draw, &mut rng)).find(|made| {
            if made == input {
                return false;
            }
            if !self.plan.distinct.contains(&mask) || (mask == Mask::Secret && made.len() >= LONG_SECRET) {
                return true;
            }
            let first = self.hash(&made.to_lowercase()) << 32;
            let (entry, taken) = (first | seed >> 32, self.taken.entry(mask).or_default());
            match taken.range(first..=first | u64::from(u32::MAX)).next() {
                Some(owner) => *owner == entry,
                None => taken.insert(entry),
            }
        })
    }

    fn hash(&self, text: &str) -> u64 {
        let digest = Sha256::new().chain_update(self.key).chain_update(text).finalize();
        digest.iter().take(8).fold(0, |hash, byte| hash << 8 | u64::from(*byte))
    }
}

/// Whether a part of its value can be replaced and leave it valid.
fn holds_free_text(column: &Column) -> bool {
    let is_array = column.base_type.as_deref().is_some_and(|name| ["text[]", "character varying[]"].contains(&name));
    let is_loose =
        column.kind == ColumnType::Other && column.base_type.as_deref().is_none_or(|name| name.ends_with("citext"));
    let is_text = column.kind.is_text() || matches!(column.kind, ColumnType::Json | ColumnType::Binary { .. });
    (is_text || is_array || is_loose) && !column.name.to_lowercase().contains("version")
}
