//! Made-up values. Addresses and numbers lie in the ranges that are reserved for examples and private networks.

use fastrand::Rng;

use crate::config::Mask;
use crate::fixtures::filler::{first_name, pick, sentence, surname};

const DOMAIN: &str = "@example.com";
const SHORTEST_SECRET: usize = 12;
const MOST_WORDS: usize = 200;

/// A value in place of `input`, of at most `room` bytes. Each later `draw` chooses among more values.
pub fn text(mask: Mask, input: &str, room: usize, draw: u32, rng: &mut Rng) -> String {
    let number = |digits: u32, rng: &mut Rng| rng.u64(1..10_u64.pow(digits.clamp(1, 18)));
    let numbered =
        |text: String, rng: &mut Rng| if draw == 0 { text } else { format!("{text} {}", number(2 * draw, rng)) };
    let login = |rng: &mut Rng| format!("{}{}{}", first_name(rng), surname(rng), number(4 + draw, rng)).to_lowercase();
    let made = match mask {
        Mask::Keep | Mask::Null => return input.to_owned(),
        Mask::Email => login(rng) + DOMAIN,
        Mask::Username => login(rng),
        Mask::Name => numbered(format!("{} {}", first_name(rng), surname(rng)), rng),
        Mask::FirstName => numbered(first_name(rng), rng),
        Mask::LastName => numbered(surname(rng), rng),
        Mask::Company => numbered(format!("{} {}", surname(rng), pick(&["Group", "Labs", "Ltd", "Works"], rng)), rng),
        Mask::City => numbered(first_name(rng) + pick(&["ton", "ville", "field", "port"], rng), rng),
        Mask::Address => {
            format!("{} {} {}", number(3 + draw, rng), surname(rng), pick(&["Lane", "Road", "Street", "Way"], rng))
        }
        Mask::Ip if input.contains(':') => {
            format!("2001:db8::{:x}:{:x}:{:x}", rng.u16(1..), rng.u16(1..), rng.u16(1..))
        }
        Mask::Ip => format!("10.{}.{}.{}", rng.u8(..), rng.u8(..), rng.u8(1..255)),
        Mask::Date => {
            let time = if input.len() > "2000-01-01".len() { " 00:00:00" } else { "" };
            format!(
                "{}-{:02}-{:02}{time}",
                rng.u32(1971 - draw.min(700) / 10..=2005 + draw.min(200) / 10),
                rng.u8(1..=12),
                rng.u8(1..=28)
            )
        }
        Mask::Phone | Mask::Code => same_shape(input, rng) + &letters(draw.min(999) as usize / 100, 10, rng),
        Mask::Secret => secret(input, room, rng),
        Mask::Text => {
            let words = sentence(input.split_whitespace().count().clamp(2, MOST_WORDS) + draw.min(9) as usize, rng);
            words[..words.len().min(room)].trim_end().to_owned()
        }
    };
    match mask {
        _ if made.len() <= room => made,
        Mask::Email if room > DOMAIN.len() + 3 => letters((room - DOMAIN.len()).min(12), 36, rng) + DOMAIN,
        _ => letters(room.min(12), 36, rng),
    }
}

fn letters(count: usize, base: u32, rng: &mut Rng) -> String {
    (0..count).map(|_| rng.digit(base)).collect()
}

/// A digit for each digit, and a letter for each letter.
fn same_shape(input: &str, rng: &mut Rng) -> String {
    let replaced = input.chars().map(|old| match old {
        _ if old.is_numeric() => rng.digit(10),
        _ if old.is_uppercase() => rng.uppercase(),
        _ if old.is_alphabetic() => rng.lowercase(),
        mark => mark,
    });
    replaced.collect()
}

/// A password hash keeps its scheme and cost, so that the app finds it well-formed, and no password matches it.
fn secret(input: &str, room: usize, rng: &mut Rng) -> String {
    if input.len() >= 16 && input.chars().all(|old| old.is_ascii_hexdigit() || old == '-') {
        return input.chars().map(|old| if old == '-' { old } else { rng.digit(16) }).collect();
    }
    let scheme = super::embedded::password_hash(input).map_or("", |(scheme, _)| &input[..scheme]);
    let length = input.len().max(SHORTEST_SECRET).min(room).saturating_sub(scheme.len());
    scheme.chars().chain((0..length).map(|_| rng.alphanumeric())).collect()
}

/// A whole number with as many digits, and no larger than `largest`.
pub fn integer(input: i64, largest: i64, draw: u32, rng: &mut Rng) -> i64 {
    let digits = input.unsigned_abs().checked_ilog10().unwrap_or(0) + draw / 8;
    let highest = 10_i64.checked_pow(digits + 1).map_or(largest, |bound| largest.min(bound - 1));
    rng.i64((highest / 10).max(1)..=highest)
}

/// A number with a fraction, with as many digits before and after its point.
pub fn decimal(input: &str, rng: &mut Rng) -> String {
    let (sign, digits) = input.split_at(input.find(|letter| !"-0.".contains(letter)).unwrap_or(input.len()));
    let replaced = digits.chars().map(|old| if old.is_ascii_digit() { rng.char('1'..='9') } else { old });
    sign.chars().chain(replaced).collect()
}
