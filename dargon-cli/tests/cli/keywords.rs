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

/// The words in double quotes in some of the tree-sitter grammar's files.
fn quoted(paths: &[&str]) -> Vec<String> {
    let texts = paths.iter().map(|path| read(&format!("editors/tree-sitter/{path}")));
    let is_word =
        |part: &&str| part.len() > 1 && part.bytes().all(|it| it.is_ascii_lowercase() || it.is_ascii_digit());
    let mut words = Vec::new();
    texts.for_each(|text| words.extend(text.split('"').filter(is_word).map(String::from)));
    words.sort();
    words.dedup();
    words
}

#[test]
fn the_tree_sitter_grammar_has_the_keywords_and_its_queries_colour_them() {
    let parts = ["declarations", "expressions", "literals", "shared", "statements", "types"]
        .map(|it| format!("grammar/{it}.js"));
    let spelled = quoted(&parts.each_ref().map(String::as_str));
    let lacking = keywords(|_| true).into_iter().filter(|&word| !spelled.iter().any(|it| it == word));
    assert_eq!(Vec::from_iter(lacking), [""; 0]);

    // The constants are nodes of their own. A query cannot name a word that the grammar lacks.
    let mut expected = [keywords(|role| role != Role::Constant), BUILT_IN_TYPES.to_vec()].concat();
    expected.sort_unstable();
    for query in ["neovim/queries/dargon/highlights.scm", "helix/queries/highlights.scm"] {
        assert_eq!(quoted(&[query]), expected, "{query}");
    }
}

#[test]
fn the_manual_lists_the_reserved_words() {
    let page = read("docs/language/source-text.md");
    let list = page.split_once("These words are reserved:").unwrap().1.split("```").nth(1).unwrap();
    assert_eq!(Vec::from_iter(list.split_whitespace().skip(1)), keywords(Role::is_reserved));
}
