//! The visible text of an HTML fragment.

use unicode_normalization::UnicodeNormalization;

/// Inline tags, which may occur inside a word.
const INLINE_TAGS: &str =
    "a abbr b big cite code del em font i ins kbd mark s small span strike strong sub sup tt u wbr";
/// `&eacute;` is `e` with the mark called `acute`.
const MARKS: [(&str, char); 13] = [
    ("grave", '\u{300}'),
    ("acute", '\u{301}'),
    ("circ", '\u{302}'),
    ("tilde", '\u{303}'),
    ("macr", '\u{304}'),
    ("breve", '\u{306}'),
    ("dot", '\u{307}'),
    ("uml", '\u{308}'),
    ("ring", '\u{30A}'),
    ("dblac", '\u{30B}'),
    ("caron", '\u{30C}'),
    ("cedil", '\u{327}'),
    ("ogon", '\u{328}'),
];
/// Each name, and its character.
const NAMED: &str = "amp& lt< gt> quot\" apos' lsquo‘ rsquo’ shy\u{AD} zwnj\u{200C} zwj\u{200D} szligß aeligæ AEligÆ \
    oeligœ OEligŒ oslashø OslashØ ethð ETHÐ thornþ THORNÞ lstrokł LstrokŁ dstrokđ DstrokĐ imathı microµ ordfª ordmº \
    sup1¹ sup2² sup3³ frac14¼ frac12½ frac34¾ euro€ pound£ yen¥ cent¢ copy© reg® trade™ deg° times× sect§ ndash– mdash—";
/// In the order of their code points.
const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigmaf \
    sigma tau upsilon phi chi psi omega";
/// Browsers read the numbers 128 to 159 as Windows-1252.
const WINDOWS: &str = "€ ‚ƒ„…†‡ˆ‰Š‹Œ Ž  ‘’“”•–—˜™š›œ žŸ";
const LONGEST_ENTITY: usize = 32;

/// Without tags, and with entities decoded. A named entity that is not known here is a symbol, and becomes a space.
pub fn text_of(html: &str) -> String {
    let (mut text, mut rest) = (String::with_capacity(html.len()), html);
    let last_close = html.rfind('>').map_or(usize::MAX, |at| html.len() - at);
    while let Some(at) = rest.find(['<', '&']) {
        text.push_str(&rest[..at]);
        rest = &rest[at..];
        let read = if rest.starts_with('&') {
            entity(rest)
        } else {
            Some(rest).filter(|_| rest.len() > last_close).and_then(tag)
        };
        let (shown, length) = read.unwrap_or_else(|| (rest[..1].to_owned(), 1));
        text.push_str(&shown);
        rest = &rest[length..];
    }
    text + rest
}

/// The replacement text for the tag at the start of `html`, and the tag's length.
fn tag(html: &str) -> Option<(String, usize)> {
    let inside = html[1..].strip_prefix('/').unwrap_or(&html[1..]);
    if !inside.starts_with(|first: char| first.is_ascii_alphabetic() || first == '!') {
        return None;
    }
    let name = inside.split(|letter: char| !letter.is_ascii_alphanumeric()).next()?;
    let is_inline = INLINE_TAGS.split(' ').any(|inline| inline.eq_ignore_ascii_case(name));
    Some((if is_inline { "" } else { " " }.to_owned(), html.find('>')? + 1))
}

fn entity(html: &str) -> Option<(String, usize)> {
    let end = html.bytes().take(LONGEST_ENTITY).position(|byte| byte == b';')?;
    let name = &html[1..end];
    let shown = match name.strip_prefix('#') {
        Some(number) => {
            let code = number
                .strip_prefix(['x', 'X'])
                .map_or_else(|| number.parse(), |hex| u32::from_str_radix(hex, 16))
                .ok()?;
            let windows = code.checked_sub(128).and_then(|at| WINDOWS.chars().nth(at as usize));
            windows.or(char::from_u32(code)).unwrap_or(' ').to_string()
        }
        None if name.len() > 1 && name.bytes().all(|byte| byte.is_ascii_alphanumeric()) => {
            named(name).unwrap_or(' ').to_string()
        }
        None => return None,
    };
    Some((shown, end + 1))
}

fn named(name: &str) -> Option<char> {
    let listed = NAMED.split(' ').find_map(|entry| {
        let mut letters = entry.chars();
        letters.next_back().filter(|_| letters.as_str() == name)
    });
    let marked = || {
        let (_, mark) = MARKS.iter().find(|(mark, _)| *mark == &name[1..])?;
        let mut composed = name.chars().take(1).chain([*mark]).nfc();
        composed.next().filter(|_| composed.next().is_none())
    };
    let greek = || {
        let at = GREEK.split(' ').position(|letter| letter.eq_ignore_ascii_case(name))?;
        char::from_u32(u32::from(if name.starts_with(char::is_uppercase) { 'Α' } else { 'α' }) + at as u32)
    };
    listed.or_else(marked).or_else(greek)
}
