//! `$deprecated:` in a doc comment.

use serde_json::Value;

use crate::sandbox::Sandbox;

const LIBRARY: &str = "
(# Adds one. $deprecated: Use `next`. #)
export fun bump(int n : int) = n + 1;
(# Says why `$deprecated:` is a tag. #)
export fun next(int n : int) = bump(n);
(#
$summary: A limit.
$deprecated: There is
  none now.
#)
export const limit = 3;
(# $deprecated #)
export alias Count = int;
(# $deprecated: Use `Box`. #)
export record Crate { int size; }
export record Box { int size; (# $deprecated: It is `size`. #) int width; }
export enum Tone { dark, (# $deprecated: Use `dark`. #) dim }";

/// `LINE: MESSAGE (NOTE)` for each warning.
fn warnings(sandbox: &Sandbox, folder: &str) -> Vec<String> {
    let found: Vec<Value> =
        serde_json::from_str(&sandbox.dargon_in(folder, "check --json").succeeds().out).unwrap();
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    found
        .iter()
        .map(|it| format!("{}: {} ({})", it["line"], text(&it["message"]), text(&it["notes"][0])))
        .collect()
}

#[test]
fn every_kind_of_use_is_warned_of_from_sources_and_from_a_module_file() {
    let sandbox = Sandbox::new();
    sandbox.library("old", "1.0.0", "", LIBRARY);
    assert_eq!(warnings(&sandbox, "old"), [""; 0]);
    sandbox.dargon("export old -o store/").succeeds();
    let code = "include old; include old.Count alias Amount;
        println(old.bump(old.next(1)));
        const Amount n = old.limit;
        var box = old.Box{width = n};
        box.width += 1;
        const old.Tone tone = .dim;
        println(\"{old.Crate{size = box.size}} {tone}\");
        println(old.bump(1)); # allow(deprecated)
        (# $deprecated: Gone soon. #)
        fun legacy(: int) = old.bump(old.limit);
        println(legacy());
        record Rect { int width; int height; }
        const old.Box|Rect shape = {width = 1, height = 2};
        println(shape);";
    for source in ["old = \"1\"", "old = { path = \"../old\" }"] {
        sandbox.app(source, code);
        let expected = [
            "2: `old.bump` is deprecated (Use `next`.)",
            "3: `old.Count` is deprecated ()",
            "3: `old.limit` is deprecated (There is none now.)",
            "4: `Box.width` is deprecated (It is `size`.)",
            "5: `Box.width` is deprecated (It is `size`.)",
            "6: `Tone.dim` is deprecated (Use `dark`.)",
            "7: `old.Crate` is deprecated (Use `Box`.)",
            "11: `legacy` is deprecated (Gone soon.)",
        ];
        assert_eq!(warnings(&sandbox, "app"), expected);
    }
    sandbox.dargon("run app").exits(0, &["`old.bump` is deprecated"]);
    sandbox.dargon("check app --deny-warnings").exits(3, &[]);
    sandbox.dargon("check app --deny-warnings --allow deprecated").succeeds();
}

#[test]
fn a_module_is_warned_of_where_it_is_included() {
    let sandbox = Sandbox::new();
    sandbox.library("old", "1.0.0", "", "");
    sandbox.write("old/src/old.dg", "(# $deprecated: Use `new`. #)\nmodule old;\nexport const one = 1;");
    sandbox.dargon("export old -o store/").succeeds();
    sandbox.app("old = \"1\"", "include old;\nprintln(old.one);");
    assert_eq!(warnings(&sandbox, "app"), ["1: the module `old` is deprecated (Use `new`.)"]);
}

#[test]
fn the_site_shows_it_and_the_version_need_not_change() {
    let sandbox = Sandbox::new();
    sandbox.library("old", "1.0.0", "", &LIBRARY.replace("$deprecated", "note"));
    sandbox.dargon("export old").succeeds();
    sandbox.library("old", "1.0.1", "", LIBRARY);
    sandbox.dargon("export old").succeeds();
    sandbox.dargon("doc old/dist/old-1.0.1.dgm -o site").succeeds();
    let page = sandbox.read("site/old.html");
    assert!(
        page.contains(r#"class="item deprecated" id="bump""#) && page.contains(r#"class="item" id="next""#)
    );
    assert!(page.contains("Deprecated: There is none now.") && page.contains("Deprecated: It is"), "{page}");
}
