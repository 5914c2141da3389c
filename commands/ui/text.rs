//! Small pieces of text that every command's output shares.

use cake_console::base::diagnostic::{Diagnostic, Severity};
use comfy_table::{ContentArrangement, Table, presets};
use dialoguer::console::Term;
use indicatif::HumanCount;

/// None for a file or a pipe, whose reader may count on whole lines.
pub(super) fn width(terminal: &Term) -> Option<usize> {
    terminal.size_checked().map(|(_, columns)| columns.into())
}

/// A finding as a part of the answer on stdout.
pub fn diagnostic(finding: &Diagnostic, severity: Severity) -> String {
    anstream::adapter::strip_str(&finding.render_within(severity, width(&Term::stdout()))).to_string()
}

/// On a terminal, each long line is broken between words, and continued with a deeper indent.
pub fn wrapped(text: &str) -> String {
    let Some(width) = width(&Term::stdout()) else { return text.to_owned() };
    let wrap = |line: &str| {
        let indent = " ".repeat(line.len() - line.trim_start_matches(' ').len() + 4);
        let options = textwrap::Options::new(width).subsequent_indent(&indent).break_words(false);
        textwrap::fill(line, options.word_splitter(textwrap::WordSplitter::NoHyphenation))
    };
    Vec::from_iter(text.split('\n').map(wrap)).join("\n")
}

/// Rows in aligned columns, with no lines. An empty `header` is left out. On a terminal, long cells are wrapped to fit.
pub fn table<Row: IntoIterator<Item = String>>(header: &[&str], rows: impl IntoIterator<Item = Row>) -> String {
    let mut table = filled(header, rows);
    if let Some((_, columns)) = Term::stdout().size_checked() {
        table.set_content_arrangement(ContentArrangement::Dynamic).set_width(columns);
    }
    table.trim_fmt()
}

/// A [`table`] that is the same on every terminal.
pub fn table_for_file<Row: IntoIterator<Item = String>>(
    header: &[&str],
    rows: impl IntoIterator<Item = Row>,
) -> String {
    filled(header, rows).trim_fmt()
}

fn filled<Row: IntoIterator<Item = String>>(header: &[&str], rows: impl IntoIterator<Item = Row>) -> Table {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).add_row_if(|_, header| !header.is_empty(), header);
    // A cell may hold a user's data, which must not send control characters to the terminal.
    table.add_rows(rows.into_iter().map(|row| row.into_iter().map(|cell| cell.replace(char::is_control, " "))));
    table.column_iter_mut().for_each(|column| _ = column.set_padding((0, 2)));
    table
}

/// `1 row`, `1,200 rows`. The noun's plural must add only `s`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", HumanCount(number), if number == 1 { "" } else { "s" })
}
