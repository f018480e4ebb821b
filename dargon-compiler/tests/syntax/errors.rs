//! Each file in `errors/` is parsed, and what the user would read is compared with its snapshot.

use crate::{rendered, source};
use dargon_compiler::syntax;

#[test]
fn syntax_errors() {
    insta::glob!("errors/*.dg", |path| {
        let source = source(&std::fs::read_to_string(path).unwrap());
        let (_, diagnostics) = syntax::parse(&source);
        insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(rendered(&source, &diagnostics));
        });
    });
}

#[test]
fn a_suggestion_mends_the_mistake() {
    for (broken, mended) in [
        ("f(a==b);", "f(a eq b);"),
        ("f(!a);", "f(not a);"),
        ("a %= 2;", "a mod= 2;"),
        ("xs[i]--;", "xs[i] -= 1;"),
        ("f() # why\ng();", "f(); # why\ng();"),
        ("f(“a”);", "f(\"a\");"),
        ("fun f(int n) -> int {}", "fun f(int n : int) {}"),
        ("if a {}", "if(a) {}"),
        ("str[*] names;", "var str[*] names;"),
        ("import text;", "include text;"),
    ] {
        let (_, diagnostics) = syntax::parse(&source(broken));
        let [only] = &diagnostics[..] else { panic!("{broken}: {diagnostics:?}") };
        let suggestion = only.suggestion.as_ref().unwrap();
        let mut text = broken.to_owned();
        text.replace_range(suggestion.span.range(), &suggestion.replacement);
        assert_eq!(text, mended);
    }
}
