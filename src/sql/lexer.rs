//! Cuts SQL into tokens that keep their offsets. It knows quotes and comments, and no grammar.

use super::Dialect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// A keyword, a bare name or a run of digits.
    Word,
    QuotedName,
    String,
    Comment,
    /// One character of anything else.
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    /// As written, with its quotes.
    pub text: &'a str,
    pub start: usize,
    backslash_escapes: bool,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// Whether it is this keyword or symbol.
    pub fn is(&self, word: &str) -> bool {
        matches!(self.kind, TokenKind::Word | TokenKind::Symbol) && self.text.eq_ignore_ascii_case(word)
    }

    /// The name or string that it stands for.
    pub fn value(&self) -> String {
        if !matches!(self.kind, TokenKind::QuotedName | TokenKind::String) {
            return self.text.to_owned();
        }
        if let Some(tag) = dollar_tag(self.text) {
            let body = &self.text[tag.len()..];
            return body.strip_suffix(tag).unwrap_or(body).to_owned();
        }
        let mut letters = self.text.trim_start_matches(['E', 'e']).chars();
        let close = letters.next().map(closing);
        let mut value = String::new();
        while let Some(letter) = letters.next() {
            match letter {
                '\\' if self.backslash_escapes => value.extend(letters.next().map(unescape)),
                // A doubled quote gives one; the closing quote has nothing after it.
                letter if Some(letter) == close => value.extend(letters.next()),
                letter => value.push(letter),
            }
        }
        value
    }
}

impl Dialect {
    /// The tokens of `sql`, without its comments.
    pub fn tokens(self, sql: &str) -> Vec<Token<'_>> {
        self.scan(sql).filter(|token| token.kind != TokenKind::Comment).collect()
    }

    /// Every token of `sql`. A quote or comment that is never closed runs to the end.
    pub fn scan(self, sql: &str) -> impl Iterator<Item = Token<'_>> {
        let mut rest = sql;
        std::iter::from_fn(move || {
            rest = rest.trim_start();
            let (kind, length, backslash_escapes) = self.next_token(rest)?;
            let token = Token { kind, text: &rest[..length], start: sql.len() - rest.len(), backslash_escapes };
            rest = &rest[length..];
            Some(token)
        })
    }

    fn next_token(self, text: &str) -> Option<(TokenKind, usize, bool)> {
        let first = text.chars().next()?;
        if let Some(length) = self.comment(text) {
            return Some((TokenKind::Comment, length, false));
        }
        let in_word = |c: char| c.is_alphanumeric() || c == '_' || c == '$';
        Some(match (first, self, dollar_tag(text)) {
            ('\'' | '"', Self::MySql, _) => (TokenKind::String, quoted(text, first, true), true),
            ('\'', ..) => (TokenKind::String, quoted(text, first, false), false),
            ('E' | 'e', Self::Postgres, _) if text[1..].starts_with('\'') => {
                (TokenKind::String, 1 + quoted(&text[1..], '\'', true), true)
            }
            (_, Self::Postgres, Some(tag)) => {
                let end = text[tag.len()..].find(tag).map_or(text.len(), |at| at + 2 * tag.len());
                (TokenKind::String, end, false)
            }
            ('"', ..) | ('`', Self::Sqlite | Self::MySql, _) | ('[', Self::Sqlite, _) => {
                (TokenKind::QuotedName, quoted(text, closing(first), false), false)
            }
            _ if in_word(first) => (TokenKind::Word, text.find(|c| !in_word(c)).unwrap_or(text.len()), false),
            _ => (TokenKind::Symbol, first.len_utf8(), false),
        })
    }

    fn comment(self, text: &str) -> Option<usize> {
        let to_line_end = match (self, text.strip_prefix("--")) {
            (Self::MySql, Some(rest)) => rest.chars().next().is_none_or(char::is_whitespace),
            (Self::MySql, None) => text.starts_with('#'),
            (Self::Sqlite | Self::Postgres, rest) => rest.is_some(),
        };
        if to_line_end {
            return Some(text.find('\n').unwrap_or(text.len()));
        }
        text.strip_prefix("/*")?;
        let (mut depth, mut at) = (1, 2);
        while depth > 0 && at < text.len() {
            match &text.as_bytes()[at..] {
                [b'*', b'/', ..] => (depth, at) = (depth - 1, at + 2),
                [b'/', b'*', ..] if self.nests_comments() => (depth, at) = (depth + 1, at + 2),
                _ => at += 1,
            }
        }
        Some(at)
    }
}

/// The position of the `)` that closes the `(` at `open`.
pub fn closing_parenthesis(tokens: &[Token], open: usize) -> Option<usize> {
    let mut depth = 0;
    (open..tokens.len()).find(|at| {
        depth += i32::from(tokens[*at].is("(")) - i32::from(tokens[*at].is(")"));
        depth == 0
    })
}

/// The runs of tokens between commas that stand outside parentheses.
pub fn split_at_commas<'t, 'a>(tokens: &'t [Token<'a>]) -> Vec<&'t [Token<'a>]> {
    let mut depth = 0;
    let runs = tokens.split(|token| {
        depth += i32::from(token.is("(")) - i32::from(token.is(")"));
        depth == 0 && token.is(",")
    });
    runs.collect()
}

fn quoted(text: &str, close: char, backslash_escapes: bool) -> usize {
    let mut letters = text.char_indices().skip(1).peekable();
    while let Some((at, letter)) = letters.next() {
        if letter == '\\' && backslash_escapes {
            letters.next();
        } else if letter == close && (close == ']' || letters.next_if(|(_, next)| *next == close).is_none()) {
            return at + 1;
        }
    }
    text.len()
}

fn closing(open: char) -> char {
    if open == '[' { ']' } else { open }
}

/// The `$tag$` that `text` starts with.
fn dollar_tag(text: &str) -> Option<&str> {
    let rest = text.strip_prefix('$').filter(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))?;
    let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_')?;
    rest[end..].starts_with('$').then(|| &text[..end + 2])
}

fn unescape(letter: char) -> char {
    match letter {
        '0' => '\0',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'Z' => '\u{1A}',
        letter => letter,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(dialect: Dialect, sql: &str) -> Vec<String> {
        dialect.tokens(sql).iter().map(Token::value).collect()
    }

    #[test]
    fn each_engine_has_its_own_quotes_and_comments() {
        assert_eq!(values(Dialect::Sqlite, r"[a b] 'c''\' -- d"), ["a b", "c'\\"]);
        assert_eq!(values(Dialect::MySql, "`a``b` 'c\\';' # d\n1--1"), ["a`b", "c';", "1", "-", "-", "1"]);
        assert_eq!(values(Dialect::Postgres, r"$f$ a;$$ $f$ /* /* b */ */ E'\'' $1"), [" a;$$ ", "'", "$1"]);
    }

    proptest::proptest! {
        #[test]
        fn what_is_quoted_reads_back(text in r#"[a'"`\\$;\-/*é\n ]{0,10}"#) {
            for dialect in Dialect::ALL {
                assert_eq!(values(dialect, &dialect.string(&text)), [text.as_str()]);
                assert_eq!(values(dialect, &dialect.quote(&text)), [text.as_str()]);
                values(dialect, &text);
            }
        }
    }
}
