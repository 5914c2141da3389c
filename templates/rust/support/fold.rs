//! Letters without their case and accents, for engines that have no collation for that.

use std::collections::HashMap;
use std::sync::LazyLock;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// The Latin, Greek and Cyrillic letters, by what they fold to.
static ALIKE: LazyLock<HashMap<String, String>> = LazyLock::new(|| {
    let mut alike: HashMap<String, String> = HashMap::new();
    for letter in ('A'..='\u{52F}').chain('\u{1E00}'..='\u{1FFF}').filter(|c| c.is_alphabetic()) {
        alike.entry(letters(&letter.to_string()).collect()).or_default().push(letter);
    }
    alike
});

/// `Éclair` gives the letters of `eclair`.
pub fn letters(text: &str) -> impl Iterator<Item = char> {
    text.nfd().filter(|c| !is_combining_mark(*c)).flat_map(char::to_lowercase).map(|letter| match letter {
        'ø' => 'o',
        'ł' => 'l',
        'đ' => 'd',
        'ı' => 'i',
        'ς' => 'σ',
        letter => letter,
    })
}

/// The text as a pattern in which each letter is a class: `[eEéÉ…]`. `literal` escapes any other character.
pub fn pattern(text: &str, literal: fn(char) -> String) -> String {
    let class = |c: char| {
        let folded: String = letters(&c.to_string()).collect();
        let alike = ALIKE.get(&folded).filter(|_| c.is_alphabetic() && !folded.is_empty());
        alike.map_or_else(|| literal(c), |alike| format!("[{c}{alike}]"))
    };
    text.nfc().map(class).collect()
}

/// The text as a pattern for `LIKE … ESCAPE '!'`.
pub fn like(text: &str, is_whole: bool) -> String {
    let escaped = text.replace('!', "!!").replace('%', "!%").replace('_', "!_");
    if is_whole { escaped } else { format!("%{escaped}%") }
}
