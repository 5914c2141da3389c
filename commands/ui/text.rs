//! Small pieces of text that every command's output shares.

use indicatif::HumanCount;
use unicode_width::UnicodeWidthStr;

/// Rows in aligned columns, with no lines. An empty `header` is left out.
pub fn table<Cells: IntoIterator<Item = String>>(header: &[&str], rows: impl IntoIterator<Item = Cells>) -> String {
    // A cell may hold a user's data, which must not drive the terminal.
    let harmless =
        |cell: String| if cell.contains(char::is_control) { cell.replace(char::is_control, " ") } else { cell };
    let header = (!header.is_empty()).then(|| header.iter().map(|name| (*name).to_owned()).collect());
    let rows: Vec<Vec<String>> =
        header.into_iter().chain(rows.into_iter().map(|row| row.into_iter().map(harmless).collect())).collect();
    let mut widths = vec![1; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in &rows {
        row.iter().zip(&mut widths).for_each(|(cell, width)| *width = cell.width().max(*width));
    }
    let lines = rows.iter().map(|row| {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(&widths) {
            line.push_str(cell);
            line.extend(std::iter::repeat_n(' ', width + 2 - cell.width()));
        }
        line.truncate(line.trim_end().len());
        line
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// `1 row`, `1,200 rows`. The noun's plural must add only `s`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(number), if number == 1 { "" } else { "s" })
}
