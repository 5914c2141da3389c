//! A table's rows, each held as one string of bytes. Unpacked, a row takes several times the memory.

use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexSet;

use super::row_hash::RowHash;
use super::row_place::RowPlace;
use super::table_rows::{Row, ValueSource};
use crate::fixtures::Generator;
use crate::schema::Value;

/// How many of the latest generators are searched for one that is met again.
const GENERATORS_SEARCHED: usize = 64;

#[derive(Default)]
pub struct PackedRows {
    rows: Vec<Box<[u8]>>,
    files: IndexSet<Rc<str>>,
    generators: Vec<Generator>,
    /// The tables and columns that any cell takes its value from, each after the cell's own column.
    pub sources: BTreeSet<(usize, (usize, usize))>,
    /// The columns in which any cell is random.
    pub random: BTreeSet<usize>,
    pub has_labels: bool,
    pub has_blanks: bool,
}

impl PackedRows {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn is_present(&self, at: usize) -> bool {
        self.rows[at][0] == 1
    }

    pub fn iter(&self) -> impl Iterator<Item = Row> {
        (0..self.len()).map(|at| self.get(at))
    }

    pub fn push(&mut self, row: &Row) {
        self.rows.push(Box::default());
        self.set(self.len() - 1, row);
    }

    pub fn get(&self, at: usize) -> Row {
        let mut reader = Reader(&self.rows[at]);
        let present = reader.number() == 1;
        let name = reader.take(16).try_into().map_or(0, RowHash::from_le_bytes);
        let place = self.read_place(&mut reader);
        let cells: Vec<ValueSource> = (0..reader.number()).map(|_| self.read_cell(&mut reader)).collect();
        let value = |cell: &ValueSource| if reader.number() == 1 { cell.given().cloned() } else { reader.value() };
        Row { name, place, values: cells.iter().map(value).collect(), cells, present }
    }

    pub fn set(&mut self, at: usize, row: &Row) {
        let mut writer = Writer(Vec::with_capacity(256));
        writer.number(row.present.into());
        writer.0.extend(row.name.to_le_bytes());
        self.write_place(&mut writer, &row.place);
        writer.number(row.cells.len());
        for (column, cell) in row.cells.iter().enumerate() {
            self.write_cell(&mut writer, cell);
            self.sources.extend(cell.sources().into_iter().map(|source| (column, source)));
            self.random.extend(cell.is_random().then_some(column));
        }
        for (cell, value) in row.cells.iter().zip(&row.values) {
            let is_as_given = cell.given() == value.as_ref();
            writer.number(is_as_given.into());
            if !is_as_given {
                writer.value(value.as_ref());
            }
        }
        self.rows[at] = writer.0.as_slice().into();
    }

    fn write_place(&mut self, writer: &mut Writer, place: &RowPlace) {
        let (file, _) = self.files.insert_full(place.file.clone());
        [file, place.line, place.marked.start, place.marked.end].into_iter().for_each(|number| writer.number(number));
        writer.bytes(place.text.as_bytes());
    }

    fn read_place(&self, reader: &mut Reader) -> RowPlace {
        let [file, line, start, end] = [(); 4].map(|()| reader.number());
        RowPlace { file: self.files[file].clone(), line, text: reader.text(), marked: start..end }
    }

    fn write_cell(&mut self, writer: &mut Writer, cell: &ValueSource) {
        let mut numbers = |numbers: &[usize]| numbers.iter().for_each(|number| writer.number(*number));
        match cell {
            ValueSource::Absent => numbers(&[0]),
            ValueSource::Serial => numbers(&[1]),
            ValueSource::NewUuid => numbers(&[2]),
            ValueSource::Of { table, row, column } => numbers(&[3, *table, *row, *column]),
            ValueSource::OfAny { table, column } => numbers(&[4, *table, *column]),
            ValueSource::Made(generator) => numbers(&[5, self.position_of(*generator)]),
            ValueSource::Given(value) => {
                numbers(&[6]);
                writer.value(Some(value));
            }
            ValueSource::Blank(value) => {
                numbers(&[7]);
                writer.value(Some(value));
                self.has_blanks = true;
            }
            ValueSource::OneOf(cells) => {
                numbers(&[8, cells.len()]);
                cells.iter().for_each(|cell| self.write_cell(writer, cell));
            }
            ValueSource::Label(label, place) => {
                numbers(&[9]);
                writer.bytes(label.as_bytes());
                self.write_place(writer, place);
                self.has_labels = true;
            }
        }
    }

    fn read_cell(&self, reader: &mut Reader) -> ValueSource {
        match reader.number() {
            0 => ValueSource::Absent,
            1 => ValueSource::Serial,
            2 => ValueSource::NewUuid,
            3 => ValueSource::Of { table: reader.number(), row: reader.number(), column: reader.number() },
            4 => ValueSource::OfAny { table: reader.number(), column: reader.number() },
            5 => ValueSource::Made(self.generators[reader.number()]),
            6 => ValueSource::Given(reader.value().unwrap_or_default()),
            7 => ValueSource::Blank(reader.value().unwrap_or_default()),
            8 => ValueSource::OneOf((0..reader.number()).map(|_| self.read_cell(reader)).collect()),
            _ => ValueSource::Label(reader.text(), self.read_place(reader)),
        }
    }

    fn position_of(&mut self, generator: Generator) -> usize {
        let mut latest = (0..self.generators.len()).rev().take(GENERATORS_SEARCHED);
        latest.find(|at| self.generators[*at] == generator).unwrap_or_else(|| {
            self.generators.push(generator);
            self.generators.len() - 1
        })
    }
}

/// Some values of a row.
pub struct PackedValues(Box<[u8]>);

impl PackedValues {
    pub fn new(values: &[Option<Value>]) -> Self {
        let mut writer = Writer(Vec::with_capacity(64));
        values.iter().for_each(|value| writer.value(value.as_ref()));
        Self(writer.0.as_slice().into())
    }

    pub fn unpack(&self) -> Vec<Option<Value>> {
        let mut reader = Reader(&self.0);
        std::iter::from_fn(|| (!reader.0.is_empty()).then(|| reader.value())).collect()
    }
}

struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, number: usize) {
        self.leb128(number as u64);
    }

    fn leb128(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn bytes(&mut self, bytes: &[u8]) {
        self.number(bytes.len());
        self.0.extend_from_slice(bytes);
    }

    fn value(&mut self, value: Option<&Value>) {
        let (tag, number, bytes) = match value {
            None => (0, None, None),
            Some(Value::Null) => (1, None, None),
            Some(Value::Bool(flag)) => (2, Some(u64::from(*flag)), None),
            Some(Value::Int(number)) => (3, Some(number.cast_unsigned()), None),
            Some(Value::Float(number)) => (4, Some(number.to_bits()), None),
            Some(Value::Text(text)) => (5, None, Some(text.as_bytes())),
            Some(Value::Bytes(bytes)) => (6, None, Some(bytes.as_slice())),
        };
        self.0.push(tag);
        match (number, bytes) {
            (Some(number), _) => self.leb128(number),
            (None, Some(bytes)) => self.bytes(bytes),
            (None, None) => {}
        }
    }
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take(&mut self, length: usize) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest;
        taken
    }

    fn number(&mut self) -> usize {
        self.leb128() as usize
    }

    fn leb128(&mut self) -> u64 {
        let (mut number, mut shift) = (0, 0);
        while let [byte, rest @ ..] = self.0 {
            (self.0, number, shift) = (rest, number | u64::from(byte & 0x7F) << shift, shift + 7);
            if *byte < 0x80 {
                break;
            }
        }
        number
    }

    fn bytes(&mut self) -> Vec<u8> {
        let length = self.number();
        self.take(length).to_vec()
    }

    fn text(&mut self) -> String {
        String::from_utf8(self.bytes()).unwrap_or_default()
    }

    fn value(&mut self) -> Option<Value> {
        Some(match self.number() {
            0 => return None,
            1 => Value::Null,
            2 => Value::Bool(self.leb128() == 1),
            3 => Value::Int(self.leb128().cast_signed()),
            4 => Value::Float(f64::from_bits(self.leb128())),
            5 => Value::Text(self.text()),
            _ => Value::Bytes(self.bytes()),
        })
    }
}
