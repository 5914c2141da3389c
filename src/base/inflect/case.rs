//! Conversions between `under_scored`, `CamelCase` and `Human Words`.

pub(super) fn capitalize(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

/// `blog_posts` gives `Blog Posts`.
pub fn humanize(text: &str) -> String {
    text.split(['_', ' ']).map(capitalize).collect::<Vec<_>>().join(" ")
}

/// `blog_posts` gives `BlogPosts`.
pub fn camelize(text: &str) -> String {
    text.split(['_', ' ']).map(capitalize).collect()
}

/// `blog_posts` gives `blogPosts`.
pub fn variable(text: &str) -> String {
    let mut name = camelize(&underscore(text));
    if let Some(first) = name.get_mut(..1) {
        first.make_ascii_lowercase();
    }
    name
}

/// `BlogPosts` gives `blog_posts`.
pub fn underscore(text: &str) -> String {
    delimit(&text.replace('-', "_"), '_')
}

/// A column's name however it is cased: `AuthorId`, `authorID` and `AUTHOR_ID` give `author_id`.
pub fn snake_case(name: &str) -> String {
    let is_camel = !name.contains('_') && name.contains(char::is_lowercase);
    if is_camel { underscore(&name.replace("ID", "Id").replace("IP", "Ip")) } else { name.to_lowercase() }
}

/// `BlogPosts` and `blog_posts` give `blog-posts`.
pub fn dasherize(text: &str) -> String {
    delimit(&text.replace('_', "-"), '-')
}

/// Lower case, with `delimiter` before every capital inside a word: `HTTPLog` gives `h_t_t_p_log`.
pub(super) fn delimit(text: &str, delimiter: char) -> String {
    let mut result = String::new();
    let mut inside_a_word = false;
    for letter in text.chars() {
        if inside_a_word && letter.is_ascii_uppercase() {
            result.push(delimiter);
        }
        result.extend(letter.to_lowercase());
        inside_a_word = letter.is_ascii_alphanumeric() || letter == '_';
    }
    result
}
