//! Small pieces of text that every command's output shares.

use std::borrow::Cow;

use indicatif::HumanCount;
use unicode_width::UnicodeWidthStr;

/// Rows in aligned columns, with no lines. An empty `header` is left out.
pub fn table<Row: IntoIterator<Item = String>>(header: &[&str], rows: impl IntoIterator<Item = Row>) -> String {
    let mut cells = Cells::default();
    if !header.is_empty() {
        cells.add_row(header);
    }
    rows.into_iter().for_each(|row| cells.add_row(row));
    cells.aligned()
}

/// Cells in one piece of text, which for a long table takes far less memory than a string each.
#[derive(Default)]
struct Cells {
    text: String,
    /// Of each cell: its length in bytes, and its width.
    sizes: Vec<(usize, usize)>,
    row_lengths: Vec<usize>,
    column_widths: Vec<usize>,
}

impl Cells {
    fn add_row(&mut self, row: impl IntoIterator<Item = impl AsRef<str>>) {
        let first = self.sizes.len();
        for (column, cell) in row.into_iter().enumerate() {
            let (cell, width) = measured(cell.as_ref());
            self.text.push_str(&cell);
            self.sizes.push((cell.len(), width));
            match self.column_widths.get_mut(column) {
                Some(widest) => *widest = width.max(*widest),
                None => self.column_widths.push(width.max(1)),
            }
        }
        self.row_lengths.push(self.sizes.len() - first);
    }

    fn aligned(&self) -> String {
        let spaces = " ".repeat(self.column_widths.iter().max().map_or(0, |widest| widest + 2));
        let mut text = String::with_capacity(self.text.len() * 2);
        let (mut rest, mut sizes) = (self.text.as_str(), self.sizes.iter());
        for length in &self.row_lengths {
            let start = text.len();
            for ((bytes, own), width) in sizes.by_ref().take(*length).zip(&self.column_widths) {
                let cell;
                (cell, rest) = rest.split_at(*bytes);
                text.extend([cell, &spaces[..width + 2 - own]]);
            }
            text.truncate(start + text[start..].trim_end().len());
            text.push('\n');
        }
        text.pop();
        text
    }
}

/// A cell and its width. It may hold a user's data, which must not drive the terminal.
fn measured(cell: &str) -> (Cow<'_, str>, usize) {
    if cell.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return (cell.into(), cell.len());
    }
    let cell = cell.replace(char::is_control, " ");
    let width = cell.width();
    (cell.into(), width)
}

/// `1 row`, `1,200 rows`. The noun's plural must add only `s`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(number), if number == 1 { "" } else { "s" })
}
