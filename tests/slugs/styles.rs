//! Text to slug. `recorded.jsonl` holds what CakePHP 2.10 and 5 gave for each title.

use cake_console::base::slugify::{Case, Locale, Rule, Style, ascii, fit};

fn style(style: Style) -> Rule {
    Rule { style, ..Rule::default() }
}

#[test]
fn the_cakephp_styles_give_what_cakephp_gave() {
    let mut wrong = Vec::new();
    for line in include_str!("recorded.jsonl").lines() {
        let case: serde_json::Value = serde_json::from_str(line).unwrap();
        for (field, rule) in [("cake2", style(Style::CakePhp2)), ("cake5", style(Style::CakePhp5))] {
            let slug = rule.slug(case["title"].as_str().unwrap());
            if case[field] != slug {
                wrong.push(format!("{field}: {} gives {slug}, not {}", case["title"], case[field]));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each is what ICU 72 gives under CakePHP's transliterator id.
#[test]
fn cakephp5_follows_the_rules_by_which_a_letter_depends_on_its_neighbours() {
    let cases = [
        ("αύριο οἱ γχ", "aurio-hoi-nch"),
        ("ու Ունի", "u-owni"),
        ("वृद्धि संबंध हिस्से", "vrd-dhi-sambandha-his-se"),
        ("ちょっと ボタンの", "chotto-botanno"),
        ("좋아요 gitweb에서", "joh-ayo-gitweb-eseo"),
        ("用在「關於」方", "yong-zai-guan-yu-fang"),
    ];
    assert_eq!(cases.map(|(title, _)| style(Style::CakePhp5).slug(title)), cases.map(|(_, slug)| slug));
}

#[test]
fn ascii_is_readable_in_every_script() {
    let cases = [
        ("Don't stop, it’s Q&A!", "dont-stop-its-q-a"),
        ("Smørrebrød på GROẞE Straße", "smorrebrod-pa-grosse-strasse"),
        ("U\u{308}ber soft\u{AD}hyphen", "uber-softhyphen"),
        ("Объявление", "obiavlenie"),
        ("Αθήνα", "athena"),
        ("كتاب القاهرة کار", "ktab-alqahra-kar"),
        ("Ուրախ տուն", "urakh-tun"),
        ("Rust言語 北京", "rust-yan-yu-bei-jing"),
        ("ちょっと ラーメン", "chotto-ramen"),
        ("नया घर", "nayaa-ghar"),
        ("🚀 Acme™ 1½ 𝐁𝐨𝐥𝐝", "acme-1-1-2-bold"),
        ("?!", ""),
    ];
    assert_eq!(cases.map(|(title, _)| ascii::slug(title)), cases.map(|(_, slug)| slug));
    assert_eq!(cases.map(|(title, _)| Rule::default().slug(title)), cases.map(|(_, slug)| slug));
}

#[test]
fn locale_separator_and_case() {
    let local = |name| Rule { locale: Locale::named(name).unwrap(), ..Rule::default() };
    assert_eq!(local("de_AT").slug("Über Größe"), "ueber-groesse");
    assert_eq!(local("da").slug("Blåbær Ø"), "blaabaer-oe");
    assert_eq!(local("tr").slug("ILIK İşık"), "ilik-isik");
    assert_eq!(Rule { style: Style::Unicode, ..local("tr") }.slug("ILIK İş"), "ılık-iş");
    assert_eq!(Rule { separator: "_", case: Case::Keep, ..local("de") }.slug("Über-all uns"), "Ueber_all_uns");
    assert_eq!(style(Style::Unicode).slug("L'Été: नमस्ते 1️⃣"), "lété-नमस्ते-1");
}

#[test]
fn a_slug_is_cut_at_a_word_with_room_for_its_number() {
    let cut = |number, length| fit::numbered("winter-garden-notes", "-", number, length);
    assert_eq!(
        [cut(0, 19), cut(0, 14), cut(0, 13), cut(1, 14), cut(12, 7)].join(" "),
        "winter-garden-notes winter-garden winter-garden winter-1 wint-12"
    );
}

proptest::proptest! {
    #[test]
    fn any_text_gives_clean_words(text in "\\PC{0,20}|[ぁ-ヿ가-갛ऀ-ॿἀ-ᾯα-ωเ-ไก-ฮa ]{0,12}") {
        for (name, style) in Style::NAMES {
            let slug = self::style(style).slug(&text);
            assert!(slug.is_empty() || slug.split('-').all(|word| !word.is_empty()), "{name}: {slug}");
            assert!(!slug.contains(|letter: char| letter.is_whitespace() || "/?#%".contains(letter)), "{name}: {slug}");
        }
        assert!(ascii::slug(&text).is_ascii());
    }
}
