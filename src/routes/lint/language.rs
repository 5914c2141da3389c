//! The paths that a route matches, as regular languages, and a search through their differences.

use std::cell::OnceCell;
use std::collections::{HashSet, VecDeque};

use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson;
use regex_automata::util::{start, syntax};
use regex_automata::{Anchored, MatchKind};

use crate::route_table::pattern::quote;
use crate::route_table::{Rules, Table, template};

const MOST_BYTES: usize = 8 << 20;
/// What PCRE and Rust's engine both accept but read differently.
const READ_DIFFERENTLY: [&str; 17] =
    ["++", "*+", "?+", "}+", "&&", "--", "~~", "[[", "\\<", "\\>", "\\v", "\\b{", "{,", "(?R", "(?x", "(?u", "(?-u"];
const DIFFERENT_IN_UNICODE: [&str; 8] = ["\\w", "\\W", "\\b", "\\B", "\\s", "\\S", "[:", "(?i"];

pub(super) enum Search {
    Found(Vec<u8>),
    Exhausted,
    GaveUp,
}

/// The expressions of one route, in the order of these indexes.
const BODY: usize = 0;
const WITH_EXTENSION: usize = 1;
const HAS_EXTENSION: usize = 2;
const IN_GROUP: usize = 3;
const EXACT: usize = 4;

pub(super) struct Language {
    expressions: [String; 5],
    /// Routes are tried in this order, unless the path is exactly a route's own.
    rank: (std::cmp::Reverse<String>, usize),
    is_regular: OnceCell<bool>,
}

impl Language {
    /// `None` if the automata might not agree with PCRE on this route.
    pub fn of(table: &Table, index: usize) -> Option<Self> {
        const NEVER: &str = r"[^\x00-\xFF]";
        let (route, rules) = (&table.routes[index], table.rules);
        let differs = |pattern: &String| {
            READ_DIFFERENTLY.iter().any(|mark| pattern.contains(mark))
                || has_nested_class(pattern)
                || if route.unicode {
                    DIFFERENT_IN_UNICODE.iter().any(|mark| pattern.contains(mark))
                } else {
                    !pattern.is_ascii()
                }
                || (!route.extensions.is_empty()
                    && ["$", "\\z", "\\b", "\\B"].iter().any(|mark| pattern.contains(mark)))
        };
        if route.undecoded
            || route.patterns.values().any(differs)
            || route.extensions.iter().any(|extension| extension.contains('.'))
        {
            return None;
        }
        let body = format!(
            "(?{}:{})",
            if route.unicode { "u" } else { "" },
            template::regex(route, rules, |_| "(?:".to_owned())
        );
        let extensions: Vec<String> = route.extensions.iter().map(|extension| quote(extension, false)).collect();
        let extension =
            if extensions.is_empty() { NEVER.to_owned() } else { format!(r"\.(?:{})", extensions.join("|")) };
        let start = if rules.groups_by_start() { template::fixed_start(&route.template, rules) } else { "" };
        let (quoted, trims) = (quote(start, false), rules.tries_exact_paths_first());
        let in_group = match start {
            "/" if trims => "/|/+[^/].*".to_owned(),
            _ if trims && start.ends_with('/') => format!("{quoted}/*[^/].*"),
            _ => format!("{quoted}.*"),
        };
        let exact = match start {
            _ if !trims || start != route.template => NEVER.to_owned(),
            "/" => quoted,
            _ => quoted + "/*",
        };
        let with_extension = if extensions.is_empty() {
            [NEVER.to_owned(), NEVER.to_owned()]
        } else {
            [format!("{body}{extension}"), format!(".*{extension}")]
        };
        let [with_extension, has_extension] = with_extension;
        Some(Self {
            expressions: [body, with_extension, has_extension, in_group, exact],
            rank: (std::cmp::Reverse(start.to_owned()), index),
            is_regular: OnceCell::new(),
        })
    }

    /// False for look-around, back-references and whatever else no automaton can follow.
    pub fn is_regular(&self) -> bool {
        *self.is_regular.get_or_init(|| automaton(&self.expressions).is_some())
    }
}

/// Rust's engine reads a `[` inside a class as the start of another.
fn has_nested_class(pattern: &str) -> bool {
    let (mut inside, mut letters) = (false, pattern.chars());
    while let Some(letter) = letters.next() {
        match letter {
            '\\' => drop(letters.next()),
            '[' if inside => return true,
            '[' => inside = true,
            ']' => inside = false,
            _ => {}
        }
    }
    false
}

fn automaton(expressions: &[String]) -> Option<DFA> {
    DFA::builder()
        .configure(
            DFA::config().match_kind(MatchKind::All).cache_capacity(MOST_BYTES).minimum_cache_clear_count(Some(0)),
        )
        .syntax(syntax::Config::new().unicode(false).utf8(false))
        .thompson(
            thompson::Config::new()
                .utf8(false)
                .which_captures(thompson::WhichCaptures::None)
                .nfa_size_limit(Some(MOST_BYTES)),
        )
        .build_many(expressions)
        .ok()
}

/// The shortest path that the first route matches and none of the others matches before it.
pub(super) fn first_unclaimed(routes: &[&Language], strips_extensions: bool, rules: Rules) -> Search {
    let wanted = |matched: &[bool]| {
        let (facts, _) = matched.as_chunks::<5>();
        let takes = |facts: &[bool; 5]| {
            facts[IN_GROUP] && facts[if strips_extensions && facts[HAS_EXTENSION] { WITH_EXTENSION } else { BODY }]
        };
        let turn = |at: usize| (!facts[at][EXACT], &routes[at].rank);
        takes(&facts[0]) && !(1..routes.len()).any(|at| takes(&facts[at]) && turn(at) < turn(0))
    };
    let expressions: Vec<String> = routes.iter().flat_map(|route| route.expressions.clone()).collect();
    let found = automaton(&expressions).and_then(|automaton| search(&automaton, rules, wanted));
    found.map_or(Search::GaveUp, |found| found.map_or(Search::Exhausted, Search::Found))
}

/// Breadth first through the automaton's states. `None` if there are too many.
fn search(automaton: &DFA, rules: Rules, wanted: impl Fn(&[bool]) -> bool) -> Option<Option<Vec<u8>>> {
    // One byte stands for all that the automaton treats alike; readable ones come first. Control characters are left
    // out: `.` does not match a line break, which would make every route look reachable.
    let is_sent = |byte: &u8| !(byte.is_ascii_control() || rules.before(2, 0) && *byte == b'?');
    let mut classes = HashSet::new();
    let bytes = (b'a'..=b'z').chain(b'1'..=b'9').chain(*b"0/-_").chain(b'A'..=b'Z').chain(0..=u8::MAX).filter(is_sent);
    let alphabet: Vec<u8> = bytes.filter(|byte| classes.insert(automaton.byte_classes().get(*byte))).collect();

    let cache = &mut automaton.create_cache();
    let start = automaton.start_state(cache, &start::Config::new().anchored(Anchored::Yes)).ok()?;
    let first = automaton.next_state(cache, start, b'/').ok()?;
    let (mut seen, mut queue) = (HashSet::from([first]), VecDeque::from([(first, b"/".to_vec())]));
    while let Some((state, path)) = queue.pop_front() {
        let end = automaton.next_eoi_state(cache, state).ok()?;
        if end.is_match() {
            let mut matched = vec![false; automaton.pattern_len()];
            (0..automaton.match_len(cache, end))
                .for_each(|at| matched[automaton.match_pattern(cache, end, at).as_usize()] = true);
            if wanted(&matched) {
                return Some(Some(path));
            }
        }
        for byte in &alphabet {
            let next = automaton.next_state(cache, state, *byte).ok()?;
            if !next.is_dead() && seen.insert(next) {
                queue.push_back((next, [&path[..], &[*byte]].concat()));
            }
        }
    }
    Some(None)
}
