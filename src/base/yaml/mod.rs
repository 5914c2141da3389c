//! YAML as a tree in which every value knows its place. The only module that names a YAML crate.

mod indent;
mod node;
mod pasted;
mod size;
mod strict;
pub mod tolerant;
mod tree;

pub use node::{Entry, Fields, Kind, Node};
pub use strict::strict;

/// One line of YAML that reads back as exactly `text`, inside braces and brackets too.
pub fn scalar(text: &str) -> String {
    let simple = text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && !text.ends_with(' ')
        && text.chars().all(|c| c.is_ascii_alphanumeric() || " _-./".contains(c));
    let reserved = node::boolean(text).is_some() || text.eq_ignore_ascii_case("null");
    if simple && !reserved {
        return text.to_owned();
    }
    let mut quoted = String::with_capacity(text.len() + 2);
    quoted.push('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '\n' => quoted.push_str("\\n"),
            c if c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}') => {
                quoted.push_str(&format!("\\u{:04X}", u32::from(c)));
            }
            c => quoted.push(c),
        }
    }
    quoted + "\""
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::diagnostic::Source;

    proptest::proptest! {
        #[test]
        fn a_scalar_reads_back(text in "(?s).{0,12}|null|no|[a-z ._-]{1,5}") {
            let node = strict(&Source::new("f", format!("[{}]", scalar(&text)))).unwrap();
            assert_eq!(node.list().unwrap()[0].text().unwrap(), text);
        }
    }
}
