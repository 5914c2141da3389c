//! A `preg_` pattern on the engine that PHP uses, with its work counted as steps.

use pcre2::bytes::{Regex, RegexBuilder};

use crate::php::{Framework, Php};

/// PCRE2 does not say how much it backtracked, so a search is tried with each limit in turn, and is charged for those
/// that it needed.
const LIMITS: [usize; 4] = [1_000, 10_000, 100_000, 1_000_000];
const BACKTRACKS_PER_STEP: usize = 20;
const STEPS_TO_COMPILE: usize = 200;
/// Possessive repeats, atomic groups, assertions and references read on without backtracking.
const READ_ON: [&str; 10] = ["++", "*+", "}+", "(?>", "(?=", "(?!", "(?<", "(?P=", "\\g", "\\k"];

pub(super) struct Pattern {
    builder: RegexBuilder,
    body: String,
    /// How many bytes it may read between two of the backtracks that PCRE2 counts.
    stride: usize,
    /// The pattern compiled with each of the limits that have been needed so far.
    compiled: Vec<Regex>,
}

/// Where a match is, and its groups. The first group is the whole of it.
pub(super) struct Found<'a> {
    pub start: usize,
    pub end: usize,
    pub groups: Vec<Option<&'a str>>,
}

impl<'a> Found<'a> {
    pub fn group(&self, number: usize) -> &'a str {
        self.groups.get(number).copied().flatten().unwrap_or_default()
    }
}

impl Pattern {
    pub fn new(written: &str, php: &mut Php<impl Framework>) -> Option<Self> {
        let mut letters = written.trim_start().chars();
        let open = letters.next()?;
        let close = "([{<".find(open).and_then(|at| ")]}>".chars().nth(at)).unwrap_or(open);
        let (body, flags) = letters.as_str().rsplit_once(close)?;
        // These would mean something else inside the wrapping below.
        let needs_whole = ["(?R)", "(?0)", "\\g<0>", "\\G", "(*"].iter().any(|part| body.contains(part));
        if needs_whole || !flags.chars().all(|flag| "imsxu".contains(flag)) {
            return None;
        }
        let has = |flag| flags.contains(flag);
        let mut builder = RegexBuilder::new();
        builder.caseless(has('i')).multi_line(has('m')).dotall(has('s')).extended(has('x')).utf(has('u')).ucp(has('u'));
        let stride = stride(body);
        // PCRE2 counts afresh at each position of the subject. Wrapped, the whole search is one attempt.
        let body = format!("\\G(?s:.*?)\\K(?:{body}\\E{})", if has('x') { "\n" } else { "" });
        let mut pattern = Self { builder, body, stride, compiled: Vec::new() };
        pattern.regex(0, php)?;
        Some(pattern)
    }

    /// One for each group, and for the whole match.
    pub fn names(&self) -> &[Option<String>] {
        self.compiled[0].capture_names()
    }

    fn regex(&mut self, tier: usize, php: &mut Php<impl Framework>) -> Option<&Regex> {
        if tier == self.compiled.len() {
            php.charge(STEPS_TO_COMPILE + self.body.len());
            // A repeat that PCRE2 has made possessive scans without being counted.
            let text = format!("(*NO_AUTO_POSSESS)(*LIMIT_MATCH={}){}", LIMITS[tier], self.body);
            self.compiled.push(self.builder.build(&text).ok()?);
        }
        self.compiled.get(tier)
    }

    /// The first match at or after `from`. The outer `None` means that it is not known.
    pub fn find<'a>(
        &mut self,
        subject: &'a str,
        from: usize,
        php: &mut Php<impl Framework>,
    ) -> Option<Option<Found<'a>>> {
        for (tier, limit) in LIMITS.into_iter().enumerate() {
            // Any pattern may scan the rest of the subject once, and some do so at each backtrack.
            let rest = subject.len() - from;
            php.charge(limit / BACKTRACKS_PER_STEP * (1 + rest / 8192 + rest.min(self.stride) / 128));
            php.finish().ok()?;
            let regex = self.regex(tier, php)?;
            let mut places = regex.capture_locations();
            let Ok(found) = regex.captures_read_at(&mut places, subject.as_bytes(), from) else { continue };
            let Some(found) = found else { return Some(None) };
            let group =
                |number| places.get(number).map_or(Some(None), |(start, end)| subject.get(start..end).map(Some));
            let groups = (0..places.len()).map(group).collect::<Option<Vec<_>>>()?;
            php.charge(groups.iter().flatten().map(|text| 1 + text.len() / 16).sum());
            return Some(Some(Found { start: found.start(), end: found.end(), groups }));
        }
        None
    }

    pub fn find_all<'a>(&mut self, subject: &'a str, php: &mut Php<impl Framework>) -> Option<Vec<Found<'a>>> {
        let (mut all, mut from) = (Vec::new(), 0);
        while from <= subject.len() {
            let Some(found) = self.find(subject, from, php)? else { break };
            let next_letter = subject.get(found.end..)?.chars().next().map_or(1, char::len_utf8);
            from = found.end + if found.start == found.end { next_letter } else { 0 };
            all.push(found);
        }
        Some(all)
    }
}

/// An upper estimate from the pattern's text.
fn stride(body: &str) -> usize {
    let refers_back = body.split('\\').skip(1).any(|rest| rest.starts_with(|next: char| next.is_ascii_digit()));
    if refers_back || READ_ON.iter().any(|part| body.contains(part)) {
        return usize::MAX;
    }
    let counts = body.split('{').skip(1).filter_map(|rest| rest.split([',', '}']).next()?.trim().parse().ok());
    body.len().saturating_add(counts.fold(1, |product: usize, count: usize| product.saturating_mul(count.max(1))))
}
