//! Text to slug, in each style. `ascii` and `fit` stand alone, so that a baked app can hold a copy.

pub mod ascii;
mod cakephp2;
mod cakephp5;
pub mod fit;
mod html;
mod locale;

use std::sync::LazyLock;

use regex_automata::meta::Regex;
use unicode_normalization::UnicodeNormalization;

pub use locale::Locale;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Style {
    #[default]
    Ascii,
    CakePhp2,
    CakePhp5,
    Unicode,
}

impl Style {
    pub const NAMES: [(&str, Self); 4] = [
        ("ascii", Self::Ascii),
        ("cakephp2", Self::CakePhp2),
        ("cakephp5", Self::CakePhp5),
        ("unicode", Self::Unicode),
    ];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Case {
    #[default]
    Lower,
    Upper,
    Keep,
}

impl Case {
    pub const NAMES: [(&str, Self); 3] = [("lower", Self::Lower), ("upper", Self::Upper), ("keep", Self::Keep)];
}

/// How text becomes a slug.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rule {
    pub style: Style,
    /// Used by the `ascii` and `unicode` styles.
    pub locale: Locale,
    pub separator: &'static str,
    pub case: Case,
    /// The text is HTML.
    pub html: bool,
}

impl Default for Rule {
    fn default() -> Self {
        Self { style: Style::default(), locale: Locale::default(), separator: "-", case: Case::default(), html: false }
    }
}

/// The characters that CakePHP keeps in a slug.
static WORD: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"[\p{L}\p{Nd}]+").ok());
/// The same, plus the combining marks that many scripts cannot be read without.
static MARKED_WORD: LazyLock<Option<Regex>> =
    LazyLock::new(|| Regex::new(r"[\p{L}\p{Nd}][\p{L}\p{Nd}\p{M}--[\u{FE00}-\u{FE0F}\u{20D0}-\u{20FF}]]*").ok());

impl Rule {
    /// The characters that may stand between words, none of which a URL needs to escape.
    pub const SEPARATORS: [(&str, &str); 5] = [("-", "-"), ("_", "_"), (".", "."), ("+", "+"), ("~", "~")];

    /// Empty if the text has no letter or digit.
    pub fn slug(&self, text: &str) -> String {
        let shown = self.html.then(|| html::text_of(text));
        let text = shown.as_deref().unwrap_or(text);
        let words = match self.style {
            Style::Ascii => ascii::words(text, self.locale.spellings),
            Style::CakePhp2 => words(&cakephp2::transliterate(text), &WORD),
            Style::CakePhp5 => words(&cakephp5::transliterate(text), &WORD),
            Style::Unicode => {
                let letters = text.nfc().filter(|letter| !"'’\u{AD}\u{2060}".contains(*letter));
                words(&letters.map(narrow).collect::<String>(), &MARKED_WORD)
            }
        };
        let slug = self.in_case(words);
        if self.separator == "-" { slug } else { slug.replace('-', self.separator) }
    }

    fn in_case(&self, mut words: String) -> String {
        let turkish = self.style == Style::Unicode && self.locale.has_dotless_i();
        match self.case {
            Case::Keep => words,
            Case::Upper if turkish => words.replace('i', "İ").to_uppercase(),
            Case::Upper => words.to_uppercase(),
            Case::Lower if turkish => words.replace('I', "ı").replace('İ', "i").to_lowercase(),
            Case::Lower if words.is_ascii() => {
                words.make_ascii_lowercase();
                words
            }
            Case::Lower if self.style == Style::Unicode => words.replace('İ', "i").to_lowercase(),
            // PHP lowers letter by letter, so a word's last sigma is not the final form.
            Case::Lower => words.chars().flat_map(char::to_lowercase).collect(),
        }
    }
}

/// A full-width form as its ASCII character.
fn narrow(letter: char) -> char {
    let is_wide = ('\u{FF01}'..='\u{FF5E}').contains(&letter);
    char::from_u32(u32::from(letter) - if is_wide { 0xFEE0 } else { 0 }).unwrap_or(letter)
}

fn words(text: &str, word: &Option<Regex>) -> String {
    let found = word.iter().flat_map(|word| word.find_iter(text));
    found.map(|word| &text[word.range()]).collect::<Vec<_>>().join("-")
}
