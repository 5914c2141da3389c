//! Small pieces of text that every command's output shares.

use indicatif::HumanCount;
use unicode_width::UnicodeWidthStr;

/// Rows in aligned columns, with no lines. An empty `header` is left out.
pub fn table<Cells: IntoIterator<Item = String>>(header: &[&str], rows: impl IntoIterator<Item = Cells>) -> String {
    let header = (!header.is_empty()).then(|| header.iter().map(|name| measured((*name).to_owned())).collect());
    let rows: Vec<Vec<(String, usize)>> =
        header.into_iter().chain(rows.into_iter().map(|row| row.into_iter().map(measured).collect())).collect();
    let mut widths = vec![1; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in &rows {
        row.iter().zip(&mut widths).for_each(|((_, own), width)| *width = (*width).max(*own));
    }
    let (mut text, spaces) = (String::new(), " ".repeat(widths.iter().max().map_or(0, |widest| widest + 2)));
    for row in rows {
        let start = text.len();
        for ((cell, own), width) in row.iter().zip(&widths) {
            text.extend([cell.as_str(), &spaces[..width + 2 - own]]);
        }
        text.truncate(start + text[start..].trim_end().len());
        text.push('\n');
    }
    text.pop();
    text
}

/// A cell and its width. It may hold a user's data, which must not drive the terminal.
fn measured(cell: String) -> (String, usize) {
    let is_plain = cell.bytes().all(|byte| matches!(byte, b' '..=b'~'));
    let cell = if is_plain { cell } else { cell.replace(char::is_control, " ") };
    let width = if is_plain { cell.len() } else { cell.width() };
    (cell, width)
}

/// `1 row`, `1,200 rows`. The noun's plural must add only `s`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(number), if number == 1 { "" } else { "s" })
}
