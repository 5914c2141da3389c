//! Writes values as PHP source.

/// A string literal on one line.
pub fn string(text: &str) -> String {
    if !text.contains(char::is_control) {
        return format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"));
    }
    let escape = |letter: char| match letter {
        '\\' | '"' | '$' => format!("\\{letter}"),
        _ if letter.is_control() => letter.to_string().bytes().map(|byte| format!("\\x{byte:02x}")).collect(),
        _ => letter.to_string(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// The long syntax, `array(…)`, is the only one before PHP 5.4.
pub fn array(items: &[String], is_long: bool) -> String {
    let items = items.join(", ");
    if is_long { format!("array({items})") } else { format!("[{items}]") }
}
