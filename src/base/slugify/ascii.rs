//! Text as a readable ASCII slug. It needs only `deunicode` and `unicode-normalization`.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Lower-case words joined by `-`. Text with no letter or digit gives an empty slug.
pub fn slug(text: &str) -> String {
    let mut slug = words(text, &[]);
    slug.make_ascii_lowercase();
    slug
}

/// The words of `text` in their own case, joined by `-`. `spellings` are a language's own transliterations of
/// lower-case letters.
pub fn words(text: &str, spellings: &[(char, &str)]) -> String {
    let mut words = String::with_capacity(text.len());
    // Below U+0300 every character is composed already, and none depends on its neighbour.
    if text.bytes().all(|byte| byte < 0xCC) {
        text.chars().for_each(|letter| add_letter(&mut words, letter, spellings));
    } else {
        let mut letters = text.nfc().peekable();
        while let Some(letter) = letters.next() {
            add_in_context(&mut words, letter, letters.peek().copied(), spellings);
        }
    }
    if words.ends_with('-') {
        words.pop();
    }
    words
}

fn add_in_context(words: &mut String, letter: char, next: Option<char>, spellings: &[(char, &str)]) {
    match letter {
        // A small tsu doubles the next consonant.
        'っ' | 'ッ' => add(words, next.and_then(|next| spelling(next).get(..1)).unwrap_or("")),
        // A small ya, yu or yo replaces the vowel before it: kya, sha.
        'ゃ' | 'ゅ' | 'ょ' | 'ャ' | 'ュ' | 'ョ' if words.ends_with('i') => {
            words.pop();
            let has_glide = ["sh", "ch", "j"].iter().any(|end| words.ends_with(end));
            let sound = deunicode::deunicode_char(letter).unwrap_or("");
            add(words, if has_glide { sound.trim_start_matches('y') } else { sound });
        }
        // Armenian writes u with two letters.
        'ւ' if words.ends_with(['o', 'O']) => {
            let is_capital = words.pop() == Some('O');
            words.push(if is_capital { 'U' } else { 'u' });
        }
        // Each Han character is a word.
        '\u{3400}'..='\u{9FFF}' | '\u{20000}'..='\u{323AF}' => {
            add(words, " ");
            add_letter(words, letter, spellings);
        }
        _ => {
            add_letter(words, letter, spellings);
            if has_inherent_vowel(letter, next) {
                words.push('a');
            }
        }
    }
}

/// A consonant of the scripts of India ends in `a` unless a sign follows it. In the northern ones
/// that vowel is silent at the end of a word.
fn has_inherent_vowel(letter: char, next: Option<char>) -> bool {
    let place = |letter: char| ('\u{900}'..='\u{D7F}').contains(&letter).then_some(u32::from(letter) % 0x80);
    match (place(letter), next.and_then(place)) {
        (Some(0x15..=0x39), Some(next @ ..0x64)) => !(0x3A..=0x57).contains(&next),
        (Some(0x15..=0x39), _) => letter >= '\u{B00}',
        _ => false,
    }
}

fn add_letter(words: &mut String, letter: char, spellings: &[(char, &str)]) {
    if letter.is_ascii_alphanumeric() {
        return words.push(letter);
    }
    let own = spellings.iter().find(|(small, _)| letter.to_lowercase().eq([*small]));
    if let Some((_, spelling)) = own {
        let (first, rest) = spelling.split_at(spelling.len().min(1));
        add(words, &if letter.is_uppercase() { first.to_uppercase() } else { first.to_owned() });
        return add(words, rest);
    }
    // A fraction must not run into the digits of the number before it.
    if matches!(letter, '¼'..='¾' | '⅐'..='⅞') {
        add(words, " ");
    }
    add(words, spelling(letter));
}

fn spelling(letter: char) -> &'static str {
    match letter {
        // Apostrophes and invisible characters do not end a word.
        '\'' | '’' | 'ʼ' | '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => "",
        '\u{300}'..='\u{36F}' | '\u{20D0}'..='\u{20FF}' | '\u{FE00}'..='\u{FE0F}' => "",
        'ъ' | 'Ъ' | 'ь' | 'Ь' | 'ー' | 'ｰ' => "",
        'Ə' => "E",
        'ə' => "e",
        'ẞ' => "SS",
        // The Arabic alef, alone and with its marks, and the ending that sounds like it.
        '\u{622}' | '\u{623}' | '\u{627}' | '\u{629}' | '\u{649}' => "a",
        '\u{625}' => "i",
        // The kaf of Persian and Urdu.
        '\u{6A9}' => "k",
        'し' | 'シ' => "shi",
        'じ' | 'ジ' | 'ぢ' | 'ヂ' => "ji",
        'ち' | 'チ' => "chi",
        'つ' | 'ツ' => "tsu",
        'ふ' | 'フ' => "fu",
        _ if letter.is_alphanumeric() || is_combining_mark(letter) => deunicode::deunicode_char(letter).unwrap_or(""),
        _ => " ",
    }
}

fn add(words: &mut String, spelling: &str) {
    for letter in spelling.chars() {
        if letter.is_ascii_alphanumeric() {
            words.push(letter);
        } else if !matches!(letter, '\'' | '"' | '`' | '@') && !words.is_empty() && !words.ends_with('-') {
            words.push('-');
        }
    }
}
