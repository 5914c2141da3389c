//! Finds links and references in HTML, Markdown or plain text.

use std::ops::Range;

/// Each place where a path of this site may stand, as its possible extents, the longest first.
/// `origins` are what an absolute link to this site starts with.
pub fn paths(text: &str, origins: &[String]) -> Vec<Vec<Range<usize>>> {
    let (mut found, mut done) = (Vec::new(), 0);
    for (start, _) in text.match_indices('/') {
        let (before, rest) = text.split_at(start);
        if start < done || rest.starts_with("//") {
            continue;
        }
        let origin = origins.iter().find_map(|origin| {
            let (head, tail) = before.split_at_checked(start.checked_sub(origin.len())?)?;
            tail.eq_ignore_ascii_case(origin).then_some(head)
        });
        let opener = origin.unwrap_or(before).chars().next_back();
        if origin.is_none() && opener.is_some_and(|opener| !opener.is_whitespace() && !"\"'(=>[`".contains(opener)) {
            continue;
        }
        let until = |ends: &dyn Fn(char) -> bool| rest.find(|c| ends(c) || "?#<>\n".contains(c)).unwrap_or(rest.len());
        let word = until(&|c| c.is_ascii_whitespace() || "\"')]`".contains(c));
        let lengths = match opener {
            // An attribute's value is one URL, whatever it holds.
            Some(quote @ ('"' | '\'')) if origin.unwrap_or(before).trim_end_matches(quote).ends_with('=') => {
                vec![until(&|c| c == quote)]
            }
            // In prose, what follows a link may be punctuation.
            _ => vec![word, rest[..word].trim_end_matches(['.', ',', ';', ':', '!', '*']).len()],
        };
        done = start + lengths[0];
        found.push(lengths.into_iter().map(|length| start..start + length).collect());
    }
    found
}

/// Each `[model:id]`: its extent, the model and the id.
pub fn references(text: &str) -> impl Iterator<Item = (Range<usize>, &str, &str)> {
    text.match_indices('[').filter_map(|(start, _)| {
        let rest = &text[start + 1..];
        let end = rest.find(|c: char| !c.is_ascii_alphanumeric() && !"_-:".contains(c))?;
        let (model, id) = rest[..end].split_once(':')?;
        (rest[end..].starts_with(']') && !id.is_empty()).then_some((start..start + end + 2, model, id))
    })
}
