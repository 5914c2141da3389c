//! Inflection rules by word ending. The first rule that matches applies.

use super::RuleSet::{Classic, Modern};
use super::{Number, RuleSet};

/// What must stand before an ending. It stays as it is written.
#[derive(Clone, Copy)]
enum After {
    /// One of these, separated by spaces. A leading `^` ties one to the start of the word.
    Stem(&'static str),
    /// A character, but none of these.
    Not(&'static str),
    Anything,
}
use After::{Anything, Not, Stem};

struct Rule {
    after: After,
    ending: &'static str,
    becomes: &'static str,
    only: Option<RuleSet>,
}

const fn rule(after: After, ending: &'static str, becomes: &'static str) -> Rule {
    Rule { after, ending, becomes, only: None }
}

const fn only(rule_set: RuleSet, rule: Rule) -> Rule {
    Rule { only: Some(rule_set), ..rule }
}

const LATIN: After = Stem("alumn bacill cact foc fung nucle radi stimul syllab termin");
const GREEK: After = Stem("ax cris test");
const HISSING: After = Stem("ch sh ss x");

const TO_PLURAL: &[Rule] = &[
    rule(Stem("quiz"), "", "zes"),
    rule(Stem("l m"), "ouse", "ice"),
    rule(Stem("matr vert"), "ex", "ices"),
    rule(Stem("matr vert"), "ix", "ices"),
    only(Classic, rule(Stem("ind"), "ex", "ices")),
    only(Classic, rule(Stem("ind"), "ix", "ices")),
    rule(HISSING, "", "es"),
    rule(Not("aeiouy"), "y", "ies"),
    rule(Stem("qu"), "y", "ies"),
    only(Modern, rule(Stem("chef"), "", "s")),
    rule(Not("f"), "fe", "ves"),
    rule(Stem("e l r"), "f", "ves"),
    rule(Anything, "sis", "ses"),
    rule(Stem("i t"), "um", "a"),
    rule(Stem("p"), "erson", "eople"),
    rule(Stem("uman"), "", "s"),
    rule(Stem("m"), "an", "en"),
    rule(Stem("child"), "", "ren"),
    rule(Stem("alias buffalo tomato"), "", "es"),
    rule(LATIN, "us", "i"),
    rule(Stem("us"), "", "es"),
    rule(GREEK, "is", "es"),
    rule(Stem("s ^"), "", ""),
    rule(Anything, "", "s"),
];

const TO_SINGULAR: &[Rule] = &[
    rule(Stem("drive hive menu movie shoe tive eau ouse"), "s", ""),
    rule(Stem("quiz"), "zes", ""),
    rule(Stem("matr"), "ices", "ix"),
    rule(Stem("ind vert"), "ices", "ex"),
    rule(Stem("alias fax tax wax"), "es", ""),
    rule(Stem("alias news series us"), "", ""),
    only(Modern, rule(Stem("lens"), "es", "")),
    only(Modern, rule(Stem("lens species"), "", "")),
    rule(LATIN, "i", "us"),
    rule(Stem("vir viri"), "i", "us"),
    rule(GREEK, "es", "is"),
    rule(Stem("o"), "es", ""),
    rule(Not("a"), "uses", "us"),
    rule(Stem("l m"), "ice", "ouse"),
    rule(HISSING, "es", ""),
    rule(Not("aeiouy"), "ies", "y"),
    rule(Stem("qu"), "ies", "y"),
    rule(Stem("e l"), "ves", "f"),
    rule(Not("afor"), "ves", "fe"),
    // CakePHP doubles a letter in this one word.
    rule(Stem("parenthe"), "ses", "psis"),
    rule(Stem("^ba analy diagno progno synop the"), "ses", "sis"),
    rule(Stem("i t"), "a", "um"),
    rule(Stem("p"), "eople", "erson"),
    rule(Stem("m"), "en", "an"),
    rule(Stem("child"), "ren", ""),
    rule(Anything, "s", ""),
];

pub(super) fn apply(word: &str, rule_set: RuleSet, wanted: Number) -> String {
    let rules = if wanted == Number::Plural { TO_PLURAL } else { TO_SINGULAR };
    let lower = word.to_ascii_lowercase();
    let changed = rules.iter().filter(|rule| rule.only.is_none_or(|only| only == rule_set)).find_map(|rule| {
        let stem = lower.strip_suffix(rule.ending).filter(|stem| rule.after.fits(stem))?;
        Some(format!("{}{}", &word[..stem.len()], rule.becomes))
    });
    changed.unwrap_or_else(|| word.to_owned())
}

impl After {
    fn fits(self, stem: &str) -> bool {
        match self {
            Stem(list) => {
                list.split(' ').any(|end| end.strip_prefix('^').map_or(stem.ends_with(end), |all| stem == all))
            }
            Not(letters) => stem.ends_with(|last| !letters.contains(last)),
            Anything => true,
        }
    }
}
