//! Turns any table or column name into identifiers that are valid and do not collide.

use std::collections::HashSet;

use serde::Serialize;

use super::Sources;
use crate::base::inflect::{camelize, humanize, variable};

/// Lets a target reject names. A vetoed name gets a suffix: class `Match` becomes `MatchRecord`.
pub trait Naming {
    /// Whether it can edit and delete one of several equal rows, and so needs no key.
    fn finds_rows_by_values(&self) -> bool {
        false
    }

    /// A class or an enum, such as `Match`.
    fn vetoes_class(&self, _class: &str) -> bool {
        false
    }

    /// A class in the plural, such as `Classes`.
    fn vetoes_plural_class(&self, _class: &str) -> bool {
        false
    }

    /// The snake-case name of a field, an association or a finder.
    fn vetoes_member(&self, _name: &str) -> bool {
        false
    }

    /// An enum's case, such as `Self`.
    fn vetoes_case(&self, _case: &str) -> bool {
        false
    }

    /// The first segment of a URL, such as `login`.
    fn vetoes_url(&self, _segment: &str) -> bool {
        false
    }

    /// Why the framework cannot work with a table that has these columns to show. Renaming does not help there.
    fn refuses_table(&self, _name: &str, _columns: &[&str]) -> Option<&'static str> {
        None
    }
}

/// The names of table `blog_posts`. All but the words for people are ASCII and unique in the model.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Names {
    /// `BlogPost`.
    pub class: String,
    /// `BlogPosts`.
    pub plural_class: String,
    /// `blog_post`.
    pub singular: String,
    /// `blog_posts`.
    pub plural: String,
    /// `blogPost`.
    pub variable: String,
    /// `blogPosts`. It always differs from `variable`: `newsList`.
    pub plural_variable: String,
    /// `Blog Post`.
    pub human: String,
    /// `Blog Posts`.
    pub plural_human: String,
    /// `blog-posts`: the table's own name, so `film` for table `film`.
    pub url: String,
}

/// Hands out each name once. Names that differ only in case or underscores count as the same.
#[derive(Default)]
pub struct Unique(HashSet<String>);

impl Unique {
    /// Takes `name`, and says whether it was free.
    pub fn claim(&mut self, name: &str) -> bool {
        self.0.insert(name.to_lowercase().replace(['_', '-'], ""))
    }

    /// The first free name of `name`, `name_SUFFIX`, `name_2` and so on that is not vetoed.
    pub fn pick(&mut self, name: &str, suffix: &str, vetoed: impl Fn(&str) -> bool) -> String {
        let mut candidate = name.to_owned();
        for attempt in 1_u32.. {
            if !vetoed(&candidate) && self.claim(&candidate) {
                break;
            }
            candidate = if attempt == 1 { format!("{name}_{suffix}") } else { format!("{name}_{attempt}") };
        }
        candidate
    }
}

/// ASCII words joined by `_`: `InvoiceLine` and `invoice line` give `invoice_line`. It may be empty
/// or start with a digit.
fn words(text: &str) -> String {
    let letters: Vec<char> = deunicode::deunicode(text).chars().collect();
    let mut result = String::new();
    for (at, letter) in letters.iter().enumerate() {
        let before = at.checked_sub(1).map_or(' ', |before| letters[before]);
        let ends_an_acronym = before.is_ascii_uppercase() && letters.get(at + 1).is_some_and(char::is_ascii_lowercase);
        let hump = letter.is_ascii_uppercase() && (before.is_ascii_lowercase() || ends_an_acronym);
        if letter.is_ascii_alphanumeric() {
            if !result.is_empty() && (hump || !before.is_ascii_alphanumeric()) {
                result.push('_');
            }
            result.push(letter.to_ascii_lowercase());
        }
    }
    result
}

/// Any text as an identifier in snake case: `1_event_id` gives `n1_event_id`.
pub fn snake(text: &str) -> String {
    match words(text) {
        words if words.is_empty() => "blank".to_owned(),
        words if words.starts_with(|c: char| c.is_ascii_digit()) => format!("n{words}"),
        words => words,
    }
}

/// Any text as an identifier in camel case.
pub fn camel(text: &str) -> String {
    camelize(&snake(text))
}

/// A name for people. One in another script stays as it is written.
pub(super) fn label(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    match words(&text) {
        words if text.is_ascii() && !words.is_empty() => humanize(&words),
        _ => humanize(&text),
    }
}

/// Names entities and enums, which share one class namespace.
pub(super) struct Namer<'a> {
    sources: Sources<'a>,
    classes: Unique,
    plural_classes: Unique,
    urls: HashSet<String>,
}

impl<'a> Namer<'a> {
    pub fn new(sources: Sources<'a>) -> Self {
        Self { sources, classes: Unique::default(), plural_classes: Unique::default(), urls: HashSet::new() }
    }

    pub fn names(&mut self, table: &str) -> Names {
        let Sources { inflector, naming, .. } = self.sources;
        let own = snake(table);
        let one = snake(&inflector.singular(&own));
        let many = if one == own { inflector.plural(&own) } else { own.clone() };
        let singular = self.classes.pick(&one, "record", |name| naming.vetoes_class(&camelize(name)));
        let plural = self.plural_classes.pick(&many, "records", |name| naming.vetoes_plural_class(&camelize(name)));

        let plain = Some(words(table)).filter(|words| !words.is_empty()).unwrap_or(own).replace('_', "-");
        let mut url = plain.clone();
        for attempt in 2_u32.. {
            if !naming.vetoes_url(&url) && self.urls.insert(url.clone()) {
                break;
            }
            url = format!("{plain}-{attempt}");
        }
        let for_people = |inflected: &str| label(if table.is_ascii() { inflected } else { table });
        Names {
            class: camelize(&singular),
            plural_class: camelize(&plural),
            variable: variable(&singular),
            plural_variable: variable(&plural) + if plural == singular { "List" } else { "" },
            human: for_people(&one),
            plural_human: for_people(&many),
            singular,
            plural,
            url,
        }
    }

    pub fn enum_class(&mut self, entity: &str, field: &str) -> String {
        let naming = self.sources.naming;
        camelize(&self.classes.pick(&format!("{entity}_{field}"), "enum", |name| naming.vetoes_class(&camelize(name))))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_becomes_an_identifier() {
        let names = ["InvoiceLine", "HTTPLog", "meta-category", "1_event_id", "Größe (cm)", "__x__", "?", "sha256"];
        let expected =
            ["invoice_line", "http_log", "meta_category", "n1_event_id", "grosse_cm", "x", "blank", "sha256"];
        assert_eq!(names.map(snake), expected);
    }
}
