//! What ICU gives CakePHP's `Text::slug`: a table of single characters, and the rules by which a
//! character depends on its neighbours. A `-` stands for anything that ends a word.

use std::collections::HashMap;
use std::sync::LazyLock;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::{decompose_canonical, is_combining_mark};

static TABLE: LazyLock<HashMap<char, &str>> = LazyLock::new(|| {
    let mut table = HashMap::new();
    for (result, letters) in include_str!("icu_latin.tsv").lines().filter_map(|line| line.split_once('\t')) {
        let mut letters = letters.chars();
        while let Some(letter) = letters.next() {
            let letter = if letter == '{' {
                let hex: String = letters.by_ref().take_while(|digit| *digit != '}').collect();
                u32::from_str_radix(&hex, 16).ok().and_then(char::from_u32)
            } else {
                Some(letter)
            };
            table.extend(letter.map(|letter| (letter, result.trim_start_matches('~'))));
        }
    }
    table
});

/// Han characters that are read in another way before these.
const READINGS: [(char, char, &str); 4] =
    [('重', '庆', "chong"), ('沈', '阳', "shen"), ('秘', '鲁', "bi"), ('藏', '文', "zang")];

fn alone(letter: char) -> &'static str {
    TABLE.get(&letter).copied().unwrap_or("")
}

/// A letter with its neighbours. Past either end there is a space.
#[derive(Clone, Copy)]
struct Window {
    before: char,
    letter: char,
    after: char,
}

pub(super) fn transliterate(text: &str) -> String {
    if text.is_ascii() {
        return text.to_owned();
    }
    let mut letters: Vec<char> = [' '].into_iter().chain(text.nfc()).chain([' ']).collect();
    put_thai_vowels_in_spoken_order(&mut letters);
    let mut latin = String::with_capacity(text.len());
    for &[before, letter, after] in letters.array_windows() {
        let window = Window { before, letter, after };
        match letter {
            ..='\u{7F}' => latin.push(letter),
            '\u{370}'..='\u{3FF}' | '\u{1F00}'..='\u{1FFF}' => greek(&mut latin, window),
            'ւ' | 'Ւ' if matches!((before, letter), ('ո', 'ւ') | ('Ո', 'Ւ')) => {
                let capital = latin.pop() == Some('O');
                latin.push(if capital { 'U' } else { 'u' });
            }
            '،' | '؛' | '؟' if ('\u{621}'..='\u{6D3}').contains(&before) => latin.push('-'),
            '「'..='』' if ('\u{3400}'..='\u{9FFF}').contains(&before) => latin.push('-'),
            // An Arabic letter that only lengthens the vowel before it.
            '\u{627}' if before == '\u{64E}' => {}
            '\u{648}' if before == '\u{64F}' => {}
            '\u{64A}' if before == '\u{650}' => {}
            '\u{900}'..='\u{D7F}' => indic(&mut latin, window),
            '\u{3041}'..='\u{30FF}' => kana(&mut latin, window),
            '\u{3400}'..='\u{9FFF}' if TABLE.contains_key(&letter) => {
                if before.is_alphabetic() || ('「'..='』').contains(&before) {
                    latin.push('-');
                }
                let reading = READINGS.iter().find(|(first, second, _)| (*first, *second) == (letter, after));
                latin.push_str(reading.map_or(alone(letter), |(_, _, reading)| reading));
            }
            '\u{AC00}'..='\u{D7A3}' => hangul(&mut latin, window),
            // CakePHP removes what ICU leaves, but only up to U+7FFF.
            '\u{8000}'.. if !TABLE.contains_key(&letter) => latin.push(letter),
            _ => latin.push_str(alone(letter)),
        }
    }
    latin
}

fn put_thai_vowels_in_spoken_order(letters: &mut [char]) {
    for at in (1..letters.len()).rev() {
        if ('เ'..='ไ').contains(&letters[at - 1]) && ('ก'..='ฮ').contains(&letters[at]) {
            letters.swap(at - 1, at);
        }
    }
}

fn greek(latin: &mut String, Window { before, letter, after }: Window) {
    let base = |letter: char| letter.nfd().flat_map(char::to_lowercase).next().unwrap_or(letter);
    let is_bare = |letter: char| !letter.nfd().any(is_combining_mark);
    let before_velar = "γκξχ".contains(base(after));
    let mut spelling = match base(letter) {
        'γ' if before_velar => "n".to_owned(),
        'ν' if before_velar => "n-".to_owned(),
        'π' if "σς".contains(base(after)) => "p-".to_owned(),
        'υ' if is_bare(before) && "αεο".contains(base(before)) => alone(letter).to_lowercase().replace('y', "u"),
        _ => alone(letter).to_lowercase(),
    };
    // A rough breathing stands on a diphthong's second vowel, and is spoken before the first.
    let mut is_rough = false;
    decompose_canonical(letter, |part| is_rough |= part == '\u{314}');
    if is_rough && spelling.starts_with('h') && "αεηιουω".contains(base(before)) {
        let first = latin.pop().unwrap_or_default();
        latin.push(if first.is_uppercase() { 'H' } else { 'h' });
        latin.push(first.to_ascii_lowercase());
        spelling.remove(0);
    }
    let capitals = if !letter.is_uppercase() {
        0
    } else if after.is_lowercase() {
        1
    } else {
        spelling.len()
    };
    latin.extend(
        spelling.chars().enumerate().map(|(at, part)| if at < capitals { part.to_ascii_uppercase() } else { part }),
    );
}

/// The scripts of India have the same letters at the same places in their blocks.
fn indic(latin: &mut String, Window { before, letter, after }: Window) {
    let place = |letter: char| if ('\u{900}'..='\u{D7F}').contains(&letter) { u32::from(letter) % 0x80 } else { 0 };
    let after_consonant = matches!(place(before), 0x15..=0x39 | 0x3C | 0x58..=0x5F | 0x70 | 0x71);
    match place(letter) {
        // A vowel sign replaces the consonant's own `a`, and a virama removes it.
        0x3E..=0x4D | 0x62 | 0x63 if after_consonant && latin.ends_with('a') => {
            latin.pop();
        }
        0x3C if after_consonant => return nukta(latin, place(before)),
        0x02 if matches!(place(after), 0x15..=0x29 | 0x2F..=0x39) && !alone(letter).is_empty() => {
            return latin.push('n');
        }
        0x05..=0x14 if matches!(place(before), 0x05..=0x4C) => latin.push('-'),
        _ => {}
    }
    // ICU puts an apostrophe where two consonants could be read as one.
    let runs_together = match place(after) {
        0x39 => {
            matches!(place(before), 0x15 | 0x17 | 0x1A | 0x1C | 0x1F | 0x21 | 0x24 | 0x26 | 0x2A | 0x2C | 0x32 | 0x38)
        }
        0x17 | 0x2F => matches!(place(before), 0x05 | 0x28),
        0x27 => place(before) == 0x26,
        0x2E | 0x38 => before == after,
        _ => false,
    };
    latin.push_str(if place(letter) == 0x4D && runs_together { "-" } else { alone(letter) });
}

/// A dot below makes another consonant of the one at this place.
fn nukta(latin: &mut String, consonant: u32) {
    let (plain, dotted) = match consonant {
        0x15 => ("ka", "qa"),
        0x1C => ("ja", "za"),
        0x21 => ("da", "ra"),
        0x22 => ("dha", "rha"),
        0x2B => ("pha", "fa"),
        _ => return,
    };
    if latin.ends_with(plain) {
        latin.replace_range(latin.len() - plain.len().., dotted);
    }
}

fn kana(latin: &mut String, Window { before, letter, after }: Window) {
    let is_kana = |letter: char| ('\u{3041}'..='\u{30FA}').contains(&letter);
    let (last, next) =
        (if is_kana(before) { alone(before) } else { "" }, if is_kana(after) { alone(after) } else { "" });
    let sound = alone(letter).trim_start_matches('-');
    let is_small = alone(letter).starts_with('-');
    let is_hushed = matches!(last, "shi" | "chi" | "ji");
    match letter {
        'っ' | 'ッ' if next.starts_with(|first| !"aiueon-".contains(first)) => {
            latin.push_str(if next.starts_with('c') { "t" } else { &next[..1] });
        }
        'ん' | 'ン' if (letter < 'ァ') == (after < 'ァ') && next.starts_with(['a', 'i', 'u', 'e', 'o', 'n', 'y']) => {
            latin.push_str("n-")
        }
        'ゝ' | 'ヽ' => latin.push_str(last),
        _ if is_small && last.len() > 1 && last.ends_with('i') && matches!(sound, "ya" | "yu" | "yo" | "e") => {
            latin.pop();
            latin.push_str(if is_hushed { "" } else { "y" });
            latin.push_str(sound.trim_start_matches('y'));
        }
        _ if is_small && matches!((last, sound), ("fu", "a" | "i" | "e" | "o") | ("te" | "de" | "se", "i")) => {
            latin.pop();
            latin.push_str(sound);
        }
        _ => latin.push_str(alone(letter)),
    }
}

/// The first consonant, vowel and last consonant of a Hangul syllable.
fn jamo(syllable: char) -> Option<[&'static str; 3]> {
    const FIRST: [&str; 19] =
        ["g", "kk", "n", "d", "tt", "l", "m", "b", "pp", "s", "ss", "", "j", "jj", "ch", "k", "t", "p", "h"];
    const VOWEL: [&str; 21] = [
        "a", "ae", "ya", "yae", "eo", "e", "yeo", "ye", "o", "wa", "wae", "oe", "yo", "u", "wo", "we", "wi", "yu",
        "eu", "ui", "i",
    ];
    const LAST: [&str; 28] = [
        "", "g", "kk", "gs", "n", "nj", "nh", "d", "l", "lg", "lm", "lb", "ls", "lt", "lp", "lh", "m", "b", "bs", "s",
        "ss", "ng", "j", "ch", "k", "t", "p", "h",
    ];
    let number = (syllable as usize).checked_sub(0xAC00)?;
    Some([FIRST.get(number / 588)?, VOWEL[number / 28 % 21], LAST[number % 28]])
}

/// A hyphen stands where the syllables could be divided in another way.
fn hangul(latin: &mut String, Window { before, letter, .. }: Window) {
    let Some(parts @ [first, vowel, _]) = jamo(letter) else { return };
    let is_ambiguous = match (jamo(before), first) {
        (None, _) => first.is_empty() && before.is_ascii_alphabetic() && !"aeiouAEIOU".contains(before),
        (Some([_, earlier, ""]), "") => match earlier {
            "a" | "ya" | "o" | "wa" | "wo" => vowel.starts_with('e'),
            "e" => vowel.starts_with(['o', 'u']),
            "ye" => vowel.starts_with('o'),
            "u" | "eu" => vowel == "i",
            _ => false,
        },
        (Some([_, _, last]), "") => !last.is_empty(),
        (Some([_, _, last]), _) => matches!(
            (last, first),
            ("gs" | "ls" | "bs" | "s", "s" | "ss")
                | ("nj", "j" | "jj")
                | ("lg" | "ng", "g")
                | ("lb", "b")
                | ("lt" | "t", "t")
                | ("lp" | "p", "p")
                | ("j", "j")
                | ("k", "k" | "kk")
        ),
    };
    latin.extend(is_ambiguous.then_some("-").into_iter().chain(parts));
}
