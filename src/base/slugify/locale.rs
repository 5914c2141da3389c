//! The letters that a language spells in ASCII in its own way.

type Spellings = &'static [(char, &'static str)];

const DANISH: Spellings = &[('æ', "ae"), ('ø', "oe"), ('å', "aa")];
const SOUTH_SLAVIC: Spellings =
    &[('đ', "dj"), ('ђ', "dj"), ('ж', "z"), ('х', "h"), ('ц', "c"), ('ч', "c"), ('ћ', "c"), ('џ', "dz"), ('ш', "s")];

#[rustfmt::skip]
const LOCALES: &[(&str, Spellings)] = &[
    ("az", &[('ə', "e")]),
    ("bg", &[('й', "y"), ('х', "h"), ('щ', "sht"), ('ъ', "a"), ('ь', "y"), ('ю', "yu"), ('я', "ya")]),
    ("bs", SOUTH_SLAVIC),
    ("da", DANISH),
    ("de", &[('ä', "ae"), ('ö', "oe"), ('ü', "ue")]),
    ("en", &[]),
    ("fi", &[]),
    ("hr", SOUTH_SLAVIC),
    ("is", &[]),
    ("nb", DANISH),
    ("nn", DANISH),
    ("no", DANISH),
    ("ru", &[('ё', "yo"), ('й', "y"), ('ю', "yu"), ('я', "ya")]),
    ("sr", SOUTH_SLAVIC),
    ("sv", &[]),
    ("tr", &[]),
    ("uk", &[('г', "h"), ('ґ', "g"), ('є', "ie"), ('и', "y"), ('ї', "i")]),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Locale {
    code: &'static str,
    pub(super) spellings: Spellings,
}

impl Locale {
    /// By its language: `de`, `de_AT` and `de-CH` are alike.
    pub fn named(name: &str) -> Option<Self> {
        let language = name.split(['_', '-']).next()?;
        let found = LOCALES.iter().find(|(code, _)| code.eq_ignore_ascii_case(language));
        found.map(|&(code, spellings)| Self { code, spellings })
    }

    pub fn names() -> Vec<&'static str> {
        LOCALES.iter().map(|(code, _)| *code).collect()
    }

    /// Whether the small letter of `I` is `ı`.
    pub(super) fn has_dotless_i(self) -> bool {
        matches!(self.code, "tr" | "az")
    }
}
