//! Gives a baked app the same code that `cake slugs` runs, so that the two cannot differ.

use crate::bake::File;
use crate::bake::model::{Model, Slug};
use crate::base::slugify::Rule;

macro_rules! sources {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../../base/slugify/", $name)))),*] };
}

const USUAL_RULE: &[(&str, &str)] = sources!("ascii.rs", "fit.rs");
const OTHER_RULES: &[(&str, &str)] =
    sources!("mod.rs", "cakephp2.rs", "cakephp5.rs", "html.rs", "icu_latin.tsv", "locale.rs");
const USUAL_MODULE: &str = "//! Text to slug, as `cake slugs` does it.\n\npub mod ascii;\npub mod fit;\n";

/// The other slug styles need a table of letters and one more crate, so only an app that asks gets them.
pub(super) fn needs_other_rules(model: &Model) -> bool {
    model.entities.iter().filter_map(|entity| entity.slug.as_ref()).any(|slug| slug.rule != Rule::default())
}

pub(super) fn files(model: &Model) -> Vec<File> {
    let rest = if needs_other_rules(model) { OTHER_RULES } else { &[("mod.rs", USUAL_MODULE)] };
    let file = |(name, text): &(&str, &str)| File::new(format!("src/support/slugify/{name}"), (*text).to_owned());
    USUAL_RULE.iter().chain(rest).map(file).collect()
}

/// An expression of type `fn(&str) -> String`.
pub(super) fn maker(slug: &Slug) -> String {
    let Rule { style, separator, case, html, .. } = slug.rule;
    if slug.rule == Rule::default() {
        return "slugify::ascii::slug".to_owned();
    }
    format!(
        "|text| slugify::Rule {{ style: slugify::Style::{style:?}, case: slugify::Case::{case:?}, \
         separator: {separator:?}, html: {html}, \
         locale: slugify::Locale::named({:?}).unwrap_or_default() }}.slug(text)",
        slug.locale.as_deref().unwrap_or("en")
    )
}
