//! A slug cut to a length, with or without a number. It needs only the standard library.

/// `slug` with the separator and the number after it (nothing for 0), in at most `length` characters.
pub fn numbered(slug: &str, separator: &str, number: u32, length: usize) -> String {
    let suffix = if number == 0 { String::new() } else { format!("{separator}{number}") };
    let room = length.saturating_sub(suffix.len());
    let end = slug.char_indices().nth(room).map_or(slug.len(), |(at, _)| at);
    format!("{}{suffix}", cut_at_word(slug, end, separator))
}

/// The whole words of `slug` that end by byte `end`. A first word that is too long is cut there.
pub fn cut_at_word<'a>(slug: &'a str, end: usize, separator: &str) -> &'a str {
    match slug.split_at_checked(end) {
        Some((head, rest)) if rest.is_empty() || rest.starts_with(separator) => head,
        Some((head, _)) => head.rsplit_once(separator).map_or(head, |(words, _)| words),
        None => slug,
    }
}
