//! Patterns in which `*` stands for any text.

pub fn fits(pattern: &str, name: &str) -> bool {
    let Some((head, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, tail) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = name.strip_prefix(head).and_then(|name| name.strip_suffix(tail));
    between.and_then(|text| middle.split('*').try_fold(text, |text, part| Some(text.split_once(part)?.1))).is_some()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_star_stands_for_any_text() {
        let fitting = |pattern| {
            ["a", "aba", "eu_shop_1", "us_shop_2"]
                .into_iter()
                .filter(|name| super::fits(pattern, name))
                .collect::<Vec<_>>()
        };
        assert_eq!(fitting("a*a"), ["aba"]);
        assert_eq!(fitting("*_shop*1"), ["eu_shop_1"]);
        assert_eq!(fitting("shop"), [""; 0]);
        assert_eq!(fitting("*").len(), 4);
    }
}
