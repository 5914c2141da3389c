//! Plurals and letter cases that agree with CakePHP's, its mistakes included: an app's table and
//! class names were made by them.

mod case;
mod rules;
mod words;

pub use case::{camelize, dasherize, humanize, underscore, variable};

/// Whose rules apply. `Cake2` also serves 1.x apps, and `Cake5` serves 3 and 4.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Version {
    Cake2,
    #[default]
    Cake5,
}

/// A user's own words. They beat the built-in ones.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    /// Singular, then plural.
    pub irregular: Vec<(String, String)>,
    pub uncountable: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Inflector {
    version: Version,
    overrides: Overrides,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Number {
    Singular,
    Plural,
}

impl Inflector {
    pub fn new(version: Version, overrides: Overrides) -> Self {
        Self { version, overrides }
    }

    /// Adds words, which the earlier ones beat.
    pub fn learn(&mut self, words: Overrides) {
        self.overrides.irregular.extend(words.irregular);
        self.overrides.uncountable.extend(words.uncountable);
    }

    pub fn plural(&self, word: &str) -> String {
        self.inflect(word, Number::Plural)
    }

    pub fn singular(&self, word: &str) -> String {
        self.inflect(word, Number::Singular)
    }

    /// `blog_posts` gives `BlogPost`.
    pub fn classify(&self, table: &str) -> String {
        camelize(&self.singular(table))
    }

    /// `BlogPost` gives `blog_posts`.
    pub fn tableize(&self, class: &str) -> String {
        match self.version {
            Version::Cake2 => self.plural(&case::delimit(class, '_')),
            Version::Cake5 => self.plural(&underscore(class)),
        }
    }

    fn inflect(&self, word: &str, wanted: Number) -> String {
        self.overridden(word, wanted)
            .or_else(|| {
                let humps = self.version == Version::Cake5;
                words::irregular(self.version, wanted).find_map(|(from, to)| replace_last_word(word, from, to, humps))
            })
            .or_else(|| words::is_uncountable(word, self.version, wanted).then(|| word.to_owned()))
            .unwrap_or_else(|| rules::apply(word, self.version, wanted))
    }

    fn overridden(&self, word: &str, wanted: Number) -> Option<String> {
        let irregular = self.overrides.irregular.iter().flat_map(|(singular, plural)| {
            let to = if wanted == Number::Plural { plural } else { singular };
            [(singular, to), (plural, to)]
        });
        let uncountable = self.overrides.uncountable.iter().map(|word| (word, word));
        irregular.chain(uncountable).find_map(|(from, to)| replace_last_word(word, from, to, true))
    }
}

/// Replaces the last word of `text` if it is `from`, keeping its capital. With `humps`, a capital
/// after a small letter starts a word too.
fn replace_last_word(text: &str, from: &str, to: &str, humps: bool) -> Option<String> {
    let (head, last) = text.split_at_checked(text.len().checked_sub(from.len())?)?;
    let capital = last.starts_with(|c: char| c.is_ascii_uppercase());
    let starts_a_word = match head.chars().next_back() {
        Some(before) if before.is_ascii_alphanumeric() => {
            humps && before.is_ascii_lowercase() && capital && last.get(1..) == from.get(1..)
        }
        _ => true,
    };
    let to = if capital { case::capitalize(to) } else { to.to_owned() };
    (starts_a_word && last.eq_ignore_ascii_case(from)).then(|| format!("{head}{to}"))
}
