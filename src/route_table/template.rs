//! A route's path: its placeholders, and the regular expression that each router makes of it.

use super::pattern::quote;
use super::{Route, Rules, params};

/// The groups that hold what `*` and `**` matched.
pub(super) const ARGS: &str = "_args_";
pub(super) const TRAILING: &str = "_trailing_";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part<'a> {
    Text(&'a str),
    Key(&'a str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tail {
    None,
    /// `/*`: each further segment is an argument.
    Segments,
    /// `/**`: the rest is one argument.
    Rest,
}

impl Tail {
    pub fn text(self) -> &'static str {
        match self {
            Self::None => "",
            Self::Segments => "/*",
            Self::Rest => "/**",
        }
    }
}

#[derive(Clone)]
pub struct Template<'a> {
    /// All but the tail.
    pub parts: Vec<Part<'a>>,
    pub tail: Tail,
    braces: bool,
}

impl<'a> Template<'a> {
    pub fn parse(template: &'a str, rules: Rules) -> Self {
        let braces =
            !rules.reads_colons() || (rules.reads_braces() && template.contains('{') && template.contains('}'));
        let (mut rest, tail) = match (template.strip_suffix("/**"), template.strip_suffix("/*")) {
            (Some(head), _) if !rules.before(2, 1) => (head, Tail::Rest),
            (_, Some(head)) => (head, Tail::Segments),
            _ => (template, Tail::None),
        };
        let mut parts = Vec::new();
        while let Some((before, name, after)) = next_key(rest, braces, rules) {
            parts.extend([Part::Text(before), Part::Key(name)]);
            rest = after;
        }
        parts.push(Part::Text(rest));
        Self { parts, tail, braces }
    }

    pub fn keys(&self) -> Vec<&'a str> {
        self.parts.iter().filter_map(|part| if let Part::Key(name) = part { Some(*name) } else { None }).collect()
    }

    /// A placeholder as this template spells it.
    pub fn spell(&self, key: &str) -> String {
        if self.braces { format!("{{{key}}}") } else { format!(":{key}") }
    }

    /// The template in the spelling of other rules.
    pub fn respell(self, rules: Rules) -> String {
        self.fill(str::to_owned, |key| placeholder(key, rules)) + self.tail.text()
    }

    /// The path less its tail, with each part replaced.
    pub fn fill(&self, text: impl Fn(&str) -> String, value: impl Fn(&str) -> String) -> String {
        let parts = self.parts.iter().map(|part| match part {
            Part::Text(written) => text(written),
            Part::Key(name) => value(name),
        });
        parts.collect()
    }
}

/// A placeholder in the spelling that suits these rules.
pub fn placeholder(key: &str, rules: Rules) -> String {
    // Before 4.3, a template with both braces and a colon is put in a group that no URL reaches.
    if rules.before(4, 3) { format!(":{key}") } else { format!("{{{key}}}") }
}

/// The text before the next placeholder, its name, and the text after it.
fn next_key(text: &str, braces: bool, rules: Rules) -> Option<(&str, &str, &str)> {
    text.match_indices(if braces { '{' } else { ':' }).find_map(|(at, _)| {
        let rest = &text[at + 1..];
        let in_name = |c: char| c.is_ascii_alphanumeric() || c == '_' || (c == '-' && !rules.before(1, 3));
        let name = &rest[..rest.find(|c| !in_name(c)).unwrap_or(rest.len())];
        if braces {
            let after = rest[name.len()..].strip_prefix('}')?;
            return name.starts_with(|c: char| c.is_ascii_alphabetic()).then_some((&text[..at], name, after));
        }
        let name = if rules.before(1, 3) { name } else { name.trim_end_matches(['-', '_']) };
        let shortest = if rules.is_classic() && rules.since(1, 3) { 2 } else { 1 };
        (name.len() >= shortest).then(|| (&text[..at], name, &rest[name.len()..]))
    })
}

/// The start by which CakePHP 3 and later group routes.
pub fn fixed_start(template: &str, rules: Rules) -> &str {
    let colon = template.find(':').filter(|_| rules.reads_colons());
    let key = if rules.since(4, 3) {
        next_key(template, true, rules).map(|(before, ..)| before.len()).or(colon)
    } else {
        colon.or_else(|| template.find('{').filter(|_| rules.reads_braces() && template.contains('}')))
    };
    match (key, template.split_once('*')) {
        (Some(at), _) => &template[..at],
        (None, Some((head, _))) => Some(head.trim_end_matches('/')).filter(|head| !head.is_empty()).unwrap_or("/"),
        (None, None) => template,
    }
}

pub(super) fn is_mark(letter: char) -> bool {
    !letter.is_ascii_alphanumeric() && !"/_-".contains(letter)
}

/// Whether every router reads this template as just the path that it spells.
pub fn is_plain_text(template: &str) -> bool {
    !template.contains(is_mark) && !template.contains("//")
}

/// Text with which every path that the route matches starts.
pub(super) fn sure_start(route: &Route, rules: Rules) -> &str {
    let text = &route.template;
    let end = text.find(is_mark);
    // CakePHP 1.2 reads the text as a regular expression, in which `|` or `?` can make the text before it optional.
    let start = match end {
        _ if route.undecoded || (rules.before(1, 3) && (!text.starts_with('/') || text.contains(['|', '?']))) => "",
        _ if rules.before(1, 3) => text[..end.unwrap_or(text.len())].rsplit_once('/').map_or("", |(head, _)| head),
        Some(end) => &text[..end],
        None => text,
    };
    start.split("//").next().unwrap_or_default().trim_end_matches('/')
}

/// The literal segments that occur in every path that the route matches.
pub(super) fn sure_segments(route: &Route, rules: Rules) -> Vec<&str> {
    let segments = || route.template.split('/');
    let is_key = |segment: &str| {
        matches!(Template::parse(segment, rules).parts[..], [Part::Text(""), Part::Key(_), Part::Text("")])
    };
    let is_simple = |segment: &str| !segment.contains(is_mark) || segment == "*" || is_key(segment);
    // An omitted optional placeholder drops its slash too, which joins the rest of its segment to the one before.
    // CakePHP 1.2 reads the text as a regular expression.
    let may_join =
        rules.before(1, 3) || keys(&route.template, rules).iter().any(|key| route.defaults.contains_key(*key));
    if route.undecoded || (may_join && !segments().all(is_simple)) {
        return Vec::new();
    }
    segments().filter(|segment| !segment.is_empty() && !segment.contains(is_mark)).collect()
}

/// The regular expression of a route, without anchors. `open` starts the group of a placeholder.
pub fn regex(route: &Route, rules: Rules, open: impl Fn(&str) -> String) -> String {
    if route.template.is_empty() || route.template == "/" {
        return "/*".to_owned();
    }
    if rules.before(1, 3) {
        return route
            .template
            .split('/')
            .filter(|text| !text.is_empty())
            .map(|text| segment_in_1_2(text.trim(), route, rules, &open))
            .collect::<String>()
            + "/*";
    }
    let template = Template::parse(&route.template, rules);
    let (mut regex, mut offset) = (String::new(), 0);
    for part in &template.parts {
        let name = match part {
            Part::Text(text) if rules == Rules::Plain => {
                regex += &quote(&text.replace('%', "%25"), route.unicode);
                continue;
            }
            Part::Text(text) => {
                regex += &quote(text, route.unicode);
                offset += text.len();
                continue;
            }
            Part::Key(name) => name,
        };
        let pattern = route.pattern(name);
        let optional =
            *name != "plugin" && route.defaults.contains_key(*name) && (pattern.is_some() || rules == Rules::Plain);
        let group = format!("{}{})", open(name), pattern.unwrap_or("[^/]+"));
        let after_slash = route.template[..offset].ends_with('/') || (rules == Rules::Plain && regex.ends_with('/'));
        let takes_slash = if rules.since(4, 3) { seems_after_slash(&route.template, offset) } else { after_slash };
        match (optional, takes_slash, after_slash) {
            (_, true, false) if pattern.is_some() => regex += &quote(&template.spell(name), route.unicode),
            (true, true, _) => {
                regex.pop();
                regex += &format!("(?:/{group}?)?");
            }
            (true, false, _) => regex += &format!("{group}?"),
            (false, ..) => regex += &group,
        }
        offset += if rules == Rules::Plain { 0 } else { template.spell(name).len() };
    }
    match template.tail {
        Tail::None => regex + "/*",
        Tail::Segments => format!("{regex}(?:/{}.*))?/*", open(ARGS)),
        Tail::Rest => format!("{regex}(?:/{}.*))?/*", open(TRAILING)),
    }
}

/// From 4.3 CakePHP looks for the slash before a placeholder in the quoted template, at the offset
/// that the placeholder has in the unquoted one. So a second optional segment keeps its slash.
fn seems_after_slash(template: &str, offset: usize) -> bool {
    let quoted = template.bytes().flat_map(|byte| {
        let escape = b".\\+*?[^]$(){}=!<>|:-#".contains(&byte).then_some(b'\\');
        escape.into_iter().chain([byte])
    });
    offset.checked_sub(1).and_then(|at| quoted.into_iter().nth(at)) == Some(b'/')
}

/// In CakePHP 1.2 every placeholder without a pattern is optional, and plain text is not quoted.
fn segment_in_1_2(segment: &str, route: &Route, rules: Rules, open: impl Fn(&str) -> String) -> String {
    if segment == "*" {
        return format!("(?:/{}.*))?", open(ARGS));
    }
    let keys = keys_in_1_2(segment, rules);
    if keys.is_empty() {
        return format!("/{segment}");
    }
    let whole = keys[0].1.len() + 1 == segment.len();
    let mut mark = "";
    let groups = keys.iter().enumerate().map(|(at, (before, name, after))| {
        let before = quote(&format!("{}{before}", if at == 0 { "/" } else { "" }), false);
        let after = if at + 1 == keys.len() { quote(after, false) } else { String::new() };
        let Some(pattern) = route.pattern(name) else {
            return format!("(?:{before}{}[^/]+){after})?", open(name));
        };
        let has_default = if whole { route.defaults.get(*name) } else { params::given(&route.defaults, name) };
        if has_default.is_some() && *name != "plugin" {
            mark = "?";
        }
        format!("(?:{before}{}{pattern}){mark}{after}){mark}", open(name))
    });
    groups.collect()
}

fn keys_in_1_2(segment: &str, rules: Rules) -> Vec<(&str, &str, &str)> {
    match segment.strip_prefix(':').filter(|name| !name.is_empty() && !name.contains(':')) {
        Some(name) => vec![("", name, "")],
        None => {
            std::iter::successors(next_key(segment, false, rules), |(.., rest)| next_key(rest, false, rules)).collect()
        }
    }
}

/// The names of a route's placeholders, in written order.
pub fn keys(template: &str, rules: Rules) -> Vec<&str> {
    if rules.before(1, 3) {
        return template
            .split('/')
            .flat_map(|segment| keys_in_1_2(segment.trim(), rules))
            .map(|(_, name, _)| name)
            .collect();
    }
    Template::parse(template, rules).keys()
}
