//! The difference between two dumps. A route that only moved to another line or position is the same route.

use serde_json::Value;

/// A unified diff with one line for each route that differs, or nothing.
pub fn diff(old: &str, old_name: &str, new: &str) -> String {
    let [old, new] = [old, new].map(comparable);
    similar::TextDiff::from_lines(&old, &new).unified_diff().header(old_name, "now").to_string()
}

fn comparable(dump: &str) -> String {
    let lines: Vec<String> = match serde_json::from_str(dump) {
        Ok(Value::Object(lists)) => {
            let items = lists.into_iter().filter_map(|(_, list)| serde_json::from_value::<Vec<Value>>(list).ok());
            let line = |mut item: Value| {
                item.as_object_mut().and_then(|fields| fields.shift_remove("index"));
                item.to_string()
            };
            items.flatten().map(line).collect()
        }
        _ => dump.trim_end().lines().map(|line| without_padding(without_index(line))).collect(),
    };
    lines.iter().map(|line| without_line_numbers(line) + "\n").collect()
}

/// The first cell of a row of a table, of CSV or of Markdown.
fn without_index(line: &str) -> &str {
    let start = line.trim_start().trim_start_matches("| `");
    let rest = start.trim_start_matches(|c: char| c.is_ascii_digit());
    [",", "` ", " "].iter().find_map(|end| rest.strip_prefix(end)).filter(|_| rest.len() < start.len()).unwrap_or(line)
}

/// Padding is ignored, since one longer path widens a column in every row.
fn without_padding(line: &str) -> String {
    Vec::from_iter(line.split("  ").map(str::trim).filter(|cell| !cell.is_empty())).join("  ")
}

fn without_line_numbers(line: &str) -> String {
    let mut pieces = line.split(':');
    pieces.next().map(str::to_owned).map_or_else(String::new, |first| {
        pieces.fold(first, |text, piece| {
            let rest = piece.trim_start_matches(|c: char| c.is_ascii_digit());
            let is_place = rest.len() < piece.len() && [".php", ".yml", ".yaml"].iter().any(|end| text.ends_with(end));
            if is_place { text + rest } else { format!("{text}:{piece}") }
        })
    })
}
