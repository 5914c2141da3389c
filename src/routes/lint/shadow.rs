//! Proves that earlier routes match every URL of a route, so that it is unreachable.
//!
//! The search asks the automata for a URL of the route that none of its known rivals (routes that shadow it) matches,
//! and asks the real matcher which route gets that URL. Either this route does, and is reachable, or there is one more
//! rival. When no such URL is left, the rivals are proven to cover the route.

use std::cell::OnceCell;

use super::language::{self, Language, Search};
use crate::route_table::{METHODS, Matcher, Request, Route, Rules, template, url};

/// Stands for any other host or method: no route names it.
const STRANGER: &str = "\u{1}";
const MOST_RIVALS: usize = 64;

pub(super) enum Verdict {
    Alive,
    Dead {
        by: Vec<usize>,
        example: Request,
    },
    /// No path fits the route.
    Empty,
    Unproven,
}

pub(super) struct Prover<'a> {
    matcher: &'a Matcher<'a>,
    languages: Vec<OnceCell<Option<Language>>>,
}

impl<'a> Prover<'a> {
    pub fn new(matcher: &'a Matcher<'a>) -> Self {
        Self { matcher, languages: matcher.table.routes.iter().map(|_| OnceCell::new()).collect() }
    }

    pub fn judge(&self, index: usize) -> Verdict {
        let (route, rules) = (&self.matcher.table.routes[index], self.matcher.table.rules);
        if route.doubt.is_some() {
            return Verdict::Unproven;
        }
        let host = route.host.as_deref().unwrap_or("*");
        let (mut by, mut example) = (Vec::new(), None);
        // CakePHP 3 and later look for an extension before decoding, so `%2E` hides it from them.
        let spellings: &[bool] = if rules.groups_by_start() { &[false, true] } else { &[false] };
        for (hidden_dots, method) in
            spellings.iter().flat_map(|hidden| methods(route, rules).into_iter().map(move |method| (*hidden, method)))
        {
            let mut request =
                Request { method: method.to_owned(), host: host.replace('*', STRANGER), path: String::new() };
            let mut rivals = Vec::new();
            loop {
                request.path = match self.unclaimed_path(index, &rivals, hidden_dots) {
                    Search::Found(path) => spell(&path, rules, hidden_dots),
                    Search::Exhausted => break,
                    Search::GaveUp => return Verdict::Unproven,
                };
                match self.matcher.rival(&request, index, |other| self.is_sure_rival(other)) {
                    Ok(None) => return Verdict::Alive,
                    Ok(Some(rival)) if !rivals.contains(&rival) && rivals.len() < MOST_RIVALS => rivals.push(rival),
                    Ok(Some(_)) | Err(_) => return Verdict::Unproven,
                }
                if method != STRANGER && example.is_none() {
                    example = Some(Request { host: host.replace('*', "any"), ..request.clone() });
                }
            }
            by.extend(rivals);
        }
        by.sort_unstable();
        by.dedup();
        example.map_or(Verdict::Empty, |example| Verdict::Dead { by, example })
    }

    fn language(&self, index: usize) -> Option<&Language> {
        self.languages[index].get_or_init(|| Language::of(self.matcher.table, index)).as_ref()
    }

    fn is_sure_rival(&self, index: usize) -> bool {
        let route = &self.matcher.table.routes[index];
        route.doubt.is_none()
            && route.header_conditions().next().is_none()
            && self.language(index).is_some_and(Language::is_regular)
    }

    fn unclaimed_path(&self, index: usize, rivals: &[usize], hidden_dots: bool) -> Search {
        let (route, rules) = (&self.matcher.table.routes[index], self.matcher.table.rules);
        // A fixed path is its own first example, which spares an automaton for each row of a table.
        if rivals.is_empty() && route.template.starts_with('/') && template::is_plain_text(&route.template) {
            return Search::Found(route.template.clone().into_bytes());
        }
        let languages: Option<Vec<&Language>> = [index].iter().chain(rivals).map(|at| self.language(*at)).collect();
        languages.map_or(Search::GaveUp, |languages| language::first_unclaimed(&languages, !hidden_dots, rules))
    }
}

/// One method of each kind that the route accepts.
fn methods(route: &Route, rules: Rules) -> Vec<&str> {
    let stranger = (!rules.since(4, 0)).then_some(STRANGER);
    let mut methods: Vec<&str> = route.methods.iter().map(String::as_str).collect();
    if methods.is_empty() {
        methods.extend(METHODS.into_iter().chain(stranger));
    } else if route.allows("HEAD", rules) && !methods.contains(&"HEAD") {
        methods.push("HEAD");
    }
    methods
}

/// The path to send, so that the router sees `path`.
fn spell(path: &[u8], rules: Rules, hidden_dots: bool) -> String {
    match rules {
        Rules::Plain => url::encode_path(path).replace("%252F", "%2F").replace("%2525", "%25"),
        _ if rules.before(2, 0) => String::from_utf8_lossy(path).into_owned(),
        // Up to CakePHP 2 the proof is about the path without its extension, so the dots are escaped to keep one from
        // being removed.
        _ if hidden_dots || rules.is_classic() => url::encode_path(path).replace('.', "%2E"),
        Rules::CakePhp(_) => url::encode_path(path),
    }
}
