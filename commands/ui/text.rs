//! Small pieces of text that every command's output shares.

use comfy_table::{Table, presets};
use indicatif::HumanCount;

/// Rows in aligned columns, with no lines. An empty `header` is left out.
pub fn table<Row: IntoIterator<Item = String>>(header: &[&str], rows: impl IntoIterator<Item = Row>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).add_row_if(|_, header| !header.is_empty(), header);
    // A cell may hold a user's data, which must not drive the terminal.
    table.add_rows(rows.into_iter().map(|row| row.into_iter().map(|cell| cell.replace(char::is_control, " "))));
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    table.trim_fmt()
}

/// `1 row`, `1,200 rows`. The noun's plural must add only `s`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(number), if number == 1 { "" } else { "s" })
}
