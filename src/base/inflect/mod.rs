//! Plurals and letter cases that agree with CakePHP's, its mistakes included: an app's table and
//! class names were made by them.

mod case;
mod rules;
mod words;

pub use case::{camelize, dasherize, humanize, snake_case, underscore, variable};

/// `Classic` is the inflector of CakePHP 1 and 2, and `Modern` that of 3 and later.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum RuleSet {
    Classic,
    #[default]
    Modern,
}

/// A user's own words. They take precedence over the built-in ones.
#[derive(Clone, Debug, Default)]
pub struct Overrides {
    /// Singular, then plural.
    pub irregular: Vec<(String, String)>,
    pub uncountable: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Inflector {
    rule_set: RuleSet,
    overrides: Overrides,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Number {
    Singular,
    Plural,
}

impl Inflector {
    pub fn new(rule_set: RuleSet, overrides: Overrides) -> Self {
        Self { rule_set, overrides }
    }

    /// Adds words. Earlier ones take precedence.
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
        match self.rule_set {
            RuleSet::Classic => self.plural(&case::delimit(class, '_')),
            RuleSet::Modern => self.plural(&underscore(class)),
        }
    }

    fn inflect(&self, word: &str, wanted: Number) -> String {
        self.overridden(word, wanted)
            .or_else(|| {
                let camel_case = self.rule_set == RuleSet::Modern;
                words::irregular(self.rule_set, wanted)
                    .find_map(|(from, to)| replace_last_word(word, from, to, camel_case))
            })
            .or_else(|| words::is_uncountable(word, self.rule_set, wanted).then(|| word.to_owned()))
            .unwrap_or_else(|| rules::apply(word, self.rule_set, wanted))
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

/// Replaces the last word of `text` if it is `from`, keeping its capital. With `camel_case`, a capital
/// after a small letter starts a word too.
fn replace_last_word(text: &str, from: &str, to: &str, camel_case: bool) -> Option<String> {
    let (head, last) = text.split_at_checked(text.len().checked_sub(from.len())?)?;
    let capital = last.starts_with(|c: char| c.is_ascii_uppercase());
    let starts_a_word = match head.chars().next_back() {
        Some(before) if before.is_ascii_alphanumeric() => {
            camel_case && before.is_ascii_lowercase() && capital && last.get(1..) == from.get(1..)
        }
        _ => true,
    };
    let to = if capital { case::capitalize(to) } else { to.to_owned() };
    (starts_a_word && last.eq_ignore_ascii_case(from)).then(|| format!("{head}{to}"))
}
