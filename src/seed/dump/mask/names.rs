//! The mask that a column's name suggests.

use crate::base::inflect::snake_case;
use crate::config::Mask;
use crate::model::holds_secret;
use crate::schema::{Column, ColumnType, Table};

/// A name with one of these endings describes a value, and does not hold the value itself.
const ABOUT: &str = "id ids uuid at on type types kind count status state date time expires expiry expiration enabled \
    verified confirmed required sent format template method mode policy length algorithm algo flag by limit changed";
const PEOPLE: &str = "user account person people member customer client contact employee staff author student teacher \
    patient subscriber guest visitor profile admin owner sender recipient lead applicant candidate driver donor buyer \
    seller participant attendee actor manager billing shipping holder cardholder full real display legal";
const COMPANIES: &str = "org orgc organisation organization company employer tenant";
const LOGS: &str = "log logs audit audits history histories session sessions inbox outbox queue jobs revisions";
/// What a log or a queue copies from other rows and from requests.
const PAYLOADS: &str = "change changes changed original diff request response data payload body params context title \
    message description url query log value values input";

/// Each mask with the words that ask for it, wherever they stand in a name. The first that fits counts.
const WORDS: [(Mask, &str); 12] = [
    (Mask::Email, "email emails e_mail mail emailaddress"),
    (Mask::Ip, "ip ips ipaddress ipaddr ipv4 ipv6 remote_addr remote_address"),
    (Mask::Phone, "phone phones telephone tel mobile cellphone fax msisdn"),
    (Mask::Username, "username user_name login nickname nick handle screen_name twitter skype"),
    (Mask::FirstName, "firstname first_name given_name forename middle_name"),
    (Mask::LastName, "lastname last_name family_name surname maiden_name"),
    (Mask::Secret, "gpgkey pgpkey gpg_key pgp_key ssh_key public_key key_data certif certificate fingerprint cookie"),
    (Mask::Date, "birth birthday birthdate dob born"),
    (
        Mask::Code,
        "zip zipcode postcode postal_code postalcode ssn iban bic passport tax_number vat_number card_number \
        credit_card cc_number cvv account_number license_number licence_number pin",
    ),
    (Mask::City, "city town"),
    (Mask::Address, "address address1 address2 addr street"),
    (Mask::Text, "user_agent useragent headers bio biography signature geoip"),
];

/// In snake case, with one underscore for any marks between words: `Security.salt` gives `security_salt`.
fn words_of(name: &str) -> String {
    let words = snake_case(name);
    Vec::from_iter(words.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty())).join("_")
}

fn is_among(word: &str, words: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

/// Like [`is_among`], for the plural too.
fn names_one_of(word: &str, words: &str) -> bool {
    let singulars =
        [word.strip_suffix('s').map(str::to_owned), word.strip_suffix("ies").map(|stem| format!("{stem}y"))];
    is_among(word, words) || singulars.iter().flatten().any(|one| is_among(one, words))
}

fn last_word(name: &str) -> &str {
    name.rsplit('_').next().unwrap_or(name)
}

/// By the name alone, which may also be a key in JSON or the name of a setting.
pub fn of_name(name: &str) -> Option<Mask> {
    let name = words_of(name);
    let last = last_word(&name);
    if ["tax_id", "national_id"].contains(&name.as_str()) {
        return Some(Mask::Code);
    }
    if is_among(last, ABOUT) && name != "birth_date" {
        return None;
    }
    if holds_secret(&Column::default(), &name) {
        return Some(Mask::Secret);
    }
    let padded = format!("_{name}_");
    let holds = |words: &str| words.split_whitespace().any(|word| padded.contains(&format!("_{word}_")));
    let whose = name.strip_suffix("_name").map_or(name.as_str(), last_word);
    match WORDS.iter().find(|(_, words)| holds(words)) {
        // `email_subject` and `login_page` hold neither an email address nor a user name.
        Some((Mask::Email | Mask::Username, _)) if is_among(last, "subject body text content html page url") => {
            Some(Mask::Text)
        }
        Some((mask, _)) => Some(*mask),
        None if names_one_of(whose, COMPANIES) || is_among(last, COMPANIES) => Some(Mask::Company),
        None if name.ends_with("_name") && is_among(whose, PEOPLE) => Some(Mask::Name),
        None => is_among(&name, "fullname realname author authors owner sender recipient contact contacts")
            .then_some(Mask::Name),
    }
}

/// `table_name` is without the prefix.
pub fn of_column(table: &Table, table_name: &str, column: &Column) -> Option<Mask> {
    let (name, table_name) = (words_of(&column.name), words_of(table_name));
    let rows_are = |words| names_one_of(last_word(&table_name), words);
    let has = |mask| table.columns.iter().any(|other| of_name(&other.name) == Some(mask) && other.kind.is_text());
    let in_context = || match name.as_str() {
        "name" | "slug" if rows_are(COMPANIES) => Some(if name == "name" { Mask::Company } else { Mask::Username }),
        "name" if rows_are(PEOPLE) || has(Mask::Email) || has(Mask::Phone) || has(Mask::Address) => Some(Mask::Name),
        "slug" | "sub" | "website" if rows_are(PEOPLE) => Some(Mask::Username),
        "id" if rows_are("session") => Some(Mask::Secret),
        "key" | "code" | "value" if rows_are("key token secret credential") => Some(Mask::Secret),
        _ => (is_among(last_word(&table_name), LOGS) && is_among(last_word(&name), PAYLOADS)).then_some(Mask::Text),
    };
    let mask = match column.base_type.as_deref() {
        Some("inet") => Mask::Ip,
        _ => of_name(&column.name).or_else(in_context)?,
    };
    // A number called `email` or `author` is a flag or a link.
    let may_be_number = matches!(mask, Mask::Phone | Mask::Code | Mask::Ip);
    match column.kind {
        ColumnType::Integer { bytes, .. } if bytes < 4 => None,
        ColumnType::Integer { .. } | ColumnType::Decimal { .. } => may_be_number.then_some(mask),
        ColumnType::Date | ColumnType::DateTime { .. } => (mask == Mask::Date).then_some(mask),
        _ => Some(mask),
    }
}

/// In a table of settings: the column that names a setting, and the one that holds its value.
pub fn setting_columns(columns: &[Column]) -> Option<(usize, usize)> {
    let find = |names: &str| columns.iter().position(|column| is_among(&words_of(&column.name), names));
    let name = ["setting key option_name meta_key", "name"].into_iter().find_map(find)?;
    Some((name, find("value option_value meta_value")?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_gives_its_mask() {
        for (mask, names) in [
            (Some(Mask::Email), "email EmailAddress contact_email E-Mail"),
            (Some(Mask::Ip), "ip last_login_ip clientIP ip_address"),
            (Some(Mask::Secret), "password Security.salt reset_token authkey_start email_token"),
            (Some(Mask::Name), "author_name customerName authors"),
            (Some(Mask::Company), "org org_name event_orgc"),
            (Some(Mask::Date), "birth_date date_of_birth"),
            (None, "name file_name description zipper tip token_type address_id email_verified_at secretary"),
        ] {
            names.split(' ').for_each(|name| assert_eq!(of_name(name), mask, "{name}"));
        }
    }
}
