//! Matching what people write to the names of fields and of enums' members.

use unicode_normalization::UnicodeNormalization;

/// Without letter case and what joins words. Other signs mean something, as in `C++` and `B-`.
pub fn spelling(name: &str) -> String {
    let joins = |character: char| character.is_whitespace() || "_-‐–./'’".contains(character);
    let (mut spelt, mut joint) = (String::new(), String::new());
    for character in folded(name.trim()) {
        if joins(character) {
            joint.push(character);
            continue;
        }
        match spelt.chars().next_back() {
            // `1.2` is not `12`.
            Some(last) if last.is_numeric() && character.is_numeric() && !joint.is_empty() => spelt.push('_'),
            Some(_) => {}
            None => spelt += &joint,
        }
        joint.clear();
        spelt.push(character);
    }
    spelt + &joint
}

/// Without letter case, spaces and any punctuation.
pub fn simplified(name: &str) -> String {
    folded(name).filter(|character| character.is_alphanumeric()).collect()
}

/// By way of capitals, in which `ß` is `SS` and both small sigmas are one.
fn folded(name: &str) -> impl Iterator<Item = char> {
    name.nfc().flat_map(char::to_lowercase).flat_map(char::to_uppercase).flat_map(char::to_lowercase)
}
