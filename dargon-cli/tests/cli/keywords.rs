//! The lists of keywords that cannot be made from the compiler's own.

use dargon_compiler::highlight::BUILT_IN_TYPES;
use dargon_compiler::syntax::{Role, keywords};
use serde_json::Value;

use crate::sandbox::repository;

fn read(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}

/// The words that the editor's grammar gives a scope that starts in one of these ways.
fn coloured(scopes: &[&str]) -> Vec<String> {
    let grammar: Value =
        serde_json::from_str(&read("editors/vscode/syntaxes/dargon.tmLanguage.json")).unwrap();
    let (mut pending, mut words) = (vec![&grammar], Vec::new());
    while let Some(node) = pending.pop() {
        pending.extend(node.as_array().into_iter().flatten());
        pending.extend(node.as_object().into_iter().flat_map(|object| object.values()));
        let names =
            [&node["name"], &node["captures"]["1"]["name"]].map(|name| name.as_str().unwrap_or_default());
        let is_doc_tag = names.iter().any(|name| name.contains("documentation"));
        if !is_doc_tag && names.iter().any(|name| scopes.iter().any(|scope| name.starts_with(scope))) {
            let pattern = node["match"].as_str().unwrap_or_default().replace(r"\b", "");
            let found = pattern.split(|it: char| !it.is_ascii_alphanumeric()).filter(|word| word.len() > 1);
            words.extend(found.map(String::from));
        }
    }
    words.sort();
    words.dedup();
    words
}

#[test]
fn the_editor_s_grammar_has_the_keywords_and_the_types() {
    let mut expected = keywords(|role| role != Role::Synonym);
    // It is coloured as the call that it looks like.
    expected.retain(|&word| word != "type");
    assert_eq!(coloured(&["keyword", "storage", "constant.language"]), expected);
    assert_eq!(coloured(&["constant.language"]), keywords(|role| role == Role::Constant));

    let mut types = BUILT_IN_TYPES;
    types.sort_unstable();
    assert_eq!(coloured(&["support.type"]), types);
}

#[test]
fn the_manual_lists_the_reserved_words() {
    let page = read("docs/language/source-text.md");
    let list = page.split_once("These words are reserved:").unwrap().1.split("```").nth(1).unwrap();
    assert_eq!(Vec::from_iter(list.split_whitespace().skip(1)), keywords(Role::is_reserved));
}
