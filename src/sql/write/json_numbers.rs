//! Finds the numbers that MySQL would not read back exactly from the JSON text that it printed.

/// Past this, the paths would make a statement too long.
const MOST_BYTES: usize = 1 << 20;

/// The digits that any parser reads exactly.
const SAFE_DIGITS: usize = 15;

enum Step<'a> {
    Position(usize),
    /// With its quotes. None until the key has been read.
    Key(Option<&'a str>),
}

/// The path of each such number, and the SQL literal of its value and type.
pub(super) fn at_risk(json: &str) -> Vec<(String, String)> {
    let (mut found, mut path, mut rest, mut bytes) = (Vec::new(), Vec::<Step>::new(), json, 0);
    while let Some(first) = rest.chars().next().filter(|_| bytes < MOST_BYTES) {
        let length = match first {
            '"' => string_length(rest),
            '-' | '0'..='9' => rest.find(|c| !matches!(c, '0'..='9' | '-' | '+' | '.' | 'e')).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        rest = after;
        match (first, path.last_mut()) {
            ('{', _) => path.push(Step::Key(None)),
            ('[', _) => path.push(Step::Position(0)),
            ('}' | ']', _) => _ = path.pop(),
            (',', Some(Step::Position(at))) => *at += 1,
            (',', Some(Step::Key(key))) => *key = None,
            ('"', Some(Step::Key(key @ None))) => *key = Some(token),
            ('-' | '0'..='9', _) => {
                let Some(literal) = literal(token) else { continue };
                let steps = path.iter().map(|step| match step {
                    Step::Position(at) => format!("[{at}]"),
                    Step::Key(key) => format!(".{}", key.unwrap_or_default()),
                });
                let path = format!("${}", steps.collect::<String>());
                bytes += path.len() + literal.len();
                found.push((path, literal));
            }
            _ => {}
        }
    }
    found
}

fn string_length(text: &str) -> usize {
    let mut is_escaped = true;
    let end = text.bytes().position(|byte| {
        !std::mem::replace(&mut is_escaped, false) && {
            is_escaped = byte == b'\\';
            byte == b'"'
        }
    });
    end.map_or(text.len(), |end| end + 1)
}

/// MySQL prints a double with the fewest digits that name it, so any other spelling was a decimal.
fn literal(number: &str) -> Option<String> {
    let double = number.parse::<f64>().ok().filter(|double| double.is_finite())?;
    if number.parse::<i64>().is_ok() || number.parse::<u64>().is_ok() {
        return None;
    }
    let is_double = number.contains('e') || double.to_string() == number.strip_suffix(".0").unwrap_or(number);
    match is_double && number.contains(['.', 'e']) {
        true => (number.contains('e') || number.len() > SAFE_DIGITS).then(|| format!("{double:e}")),
        false => Some(number.to_owned()),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn long_doubles_and_decimals_are_found_by_their_paths() {
        let json = r#"{"a\"": [1, 2.5, 14.233515732207817], "b": {"c": "1.10", "d": 1.10}, "e": 3.0, "f": 1e300}"#;
        let found: Vec<String> = super::at_risk(json).iter().map(|(path, sql)| format!("{path} {sql}")).collect();
        assert_eq!(found, [r#"$."a\""[2] 1.4233515732207817e1"#, r#"$."b"."d" 1.10"#, r#"$."f" 1e300"#]);
    }
}
