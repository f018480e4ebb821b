//! Hovers, completions, signatures, formatting and colours, mostly in code that is half written.

use serde_json::json;

use super::client::{Client, each};
use crate::sandbox::Sandbox;

const PRELUDE: &str = "include text;
(# A place. #)
record Town { (# What it is called. #) str name; int people; }
record Pair<T> { T left; T right; }
enum Side { east, west }
(# Fills a line.
$param(width): How long it gets.
$returns: The line. #)
fun pad(str line, int width = 8 : str) = line;
fun find(str name : Town?) = none;
var towns = [Town {}];
";

#[test]
fn a_hover_gives_the_type_and_the_documentation() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    for (code, signature, doc) in [
        (
            "p‸ad(\"\");",
            "fun pad(str line, int width = 8 : str)",
            "Fills a line.\n\n- `width`: How long it gets.\n\nReturns: The line.",
        ),
        ("var ‸Town t;", "record Town {\n\tstr name;\n\tint people;\n}", "A place."),
        ("towns[1].‸name", "str name", "What it is called."),
        ("loop(‸i, t : towns) {}", "const int i", ""),
        ("const ‸big = 2 ^ 40;", "const big = 1099511627776", ""),
        ("const p = Pair {left = 1.5, right = 2}; p.‸left;", "real left", ""),
        ("const ‸lost = nope;", "const lost", ""),
        ("const fun(int ‸a : int) typed = { return a; };", "int a", ""),
        ("const t = (1, (towns, 2)); t.2.‸1;", "Town[*] 1", ""),
        ("loop((_, ‸size) : [(1, 2.5)]) {}", "const real size", ""),
        ("var (‸first, _) = (towns, 2);", "var Town[*] first", ""),
        ("Side.‸west;", "Side.west", ""),
        ("const Side side = .‸west;", "Side.west", ""),
        ("record Isle { str name; } fun f(Town|Isle place) = place.‸name;", "str name", "What it is called."),
        ("‸mapHas", "fun mapHas<K, V>([K:V] map, K key : bool)", "Whether the map has the key."),
        ("fun f(var int[*] xs) { if(len(‸xs) == \n }", "ref var int[*] xs", ""),
        ("fun f { const n = [1]; while(true) { ‸n++ } ", "const int[*] n = [1]", ""),
    ] {
        let at = client.write("a.dg", &format!("{PRELUDE}{code}"));
        let hover = client.request("textDocument/hover", at);
        assert_eq!(
            hover["contents"]["value"],
            format!("```dargon\n{signature}\n```\n\n{doc}").trim_end(),
            "{code}"
        );
    }
}

#[test]
fn completions_fit_the_place() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    let mut offered = |code: &str| {
        let at = client.write("a.dg", &format!("{PRELUDE}{code}"));
        Vec::from_iter(
            each(&client.request("textDocument/completion", at), "label").into_iter().map(String::from),
        )
    };
    for (code, all) in [
        ("towns[1].‸", "name people"),
        ("fun f(Town t) {\n\tt.‸\n\tprintln(1);\n}", "name people"),
        ("fun f(Town t) {\n\tif(t.pe‸\n}", "name people"),
        ("fun f(Town t) {\n\tpad(pad(t.‸, \n", "name people"),
        ("fun f(Town t) {\n\twhile t.‸\n}", "name people"),
        ("find(\"\")?.‸", "name people"),
        ("println(\"in {towns[1].‸}\");", "name people"),
        ("include arrays; towns -> arrays.map(fun(t) = t.‸)", "name people"),
        ("const t = Town {‸};", "name people"),
        ("const Town t = {name = \"\", ‸", "name people"),
        ("try(\"\" as int!) {} else(e) { e.‸ }", "kind message"),
        ("const t = (1, (towns[1], 2, 3)); t.2.‸", "1 2 3"),
        ("const t = (1, (towns[1], 2, 3)); while t.2.1.‸", "name people"),
        ("const (_, town) = (1, towns[1]); town.‸", "name people"),
        ("Side.‸", "east west"),
        ("const Side? side = .‸", "east west"),
        ("fun go(Side side) {} go(.‸", "east west"),
        ("fun go(int n, Side side, int m) {} go(side: .‸);", "east west"),
        ("if(.‸ eq Side.east) {}", "east west"),
        ("when(Side.east) { is .‸ }", "east west"),
        ("enum Pole { north } fun f(: Side|Pole) { return .‸ }", "east north west"),
        ("println(.‸);", ""),
        ("record Isle { int area; str name; } fun f(Town|Isle place) = place.‸", "name"),
        ("fun f(Town t) = \"{1:>{t.‸}}\";", "name people"),
        ("when(Side.east) { is ‸ }", "east west"),
        ("towns.‸", ""),
        ("# tow‸", ""),
        ("println(\"tow‸\");", ""),
        ("println(1.‸);", ""),
        ("fun fresh‸", ""),
        ("var int tow‸", ""),
    ] {
        assert_eq!(offered(code).join(" "), all, "{code}");
    }
    for (code, some, none) in [
        (
            "fun f(int count) { { var gone = 1; } ‸ var later = 2; }",
            "count towns pad text println loop int",
            "gone later",
        ),
        ("text.‸", "trim split", "padding towns"),
        ("towns[1].name -> text.‸", "trim", "name"),
        ("include ‸", "json text", "towns"),
        ("include math.‸", "sqrt", "json"),
        ("var To‸", "Town int", "towns"),
        ("fun f(Si‸) {}", "Side", "pad"),
        ("record R {\n\tstr a;\n\treal6‸\n", "real64", ""),
    ] {
        let names = offered(code);
        let is_offered = |name: &str| names.iter().any(|offered| offered == name);
        assert!(some.split(' ').all(is_offered) && !none.split(' ').any(is_offered), "{code}: {names:?}");
    }
}

#[test]
fn a_signature_shows_whose_turn_it_is() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    for (code, parameter) in [
        ("pad(‸", Some("str line")),
        ("fun f {\n\tconst s = pad(\"a, (b\", ‸\n}", Some("int width = 8")),
        ("pad(text.join([\"a\", \"b\"], \",\"), (1 + ‸", Some("int width = 8")),
        ("pad(text.join([\"a\", ‸", Some("T[] parts")),
        ("\"a\" -> pad(‸);", Some("int width = 8")),
        ("pad(width: ‸", Some("int width = 8")),
        ("println(\"{pad(‸)}\");", Some("str line")),
        ("arrayAdd(towns, Town {name = \"\", people = ‸", Some("T value")),
        ("include json; json.decode<Pair<int>>(‸", Some("str s")),
        ("fun g(fun(int, str) f) { f(1, ‸", Some("str")),
        ("pad(\"\");‸", None),
        ("fun other(‸", None),
    ] {
        let at = client.write("a.dg", &format!("{PRELUDE}{code}"));
        let help = client.request("textDocument/signatureHelp", at);
        let active =
            help["activeParameter"].as_u64().map(|at| &help["signatures"][0]["parameters"][at as usize]);
        assert_eq!(active.and_then(|active| active["label"].as_str()), parameter, "{code}");
        if parameter == Some("int width = 8") {
            assert_eq!(active.unwrap()["documentation"]["value"], "How long it gets.");
        }
    }
}

#[test]
fn formatting_is_that_of_fmt_and_spares_broken_code() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    for (text, expected) in [
        ("# one\nfun f{println( 1 );}\n# two\n", "# one\nfun f {\n\tprintln(1);\n}\n# two\n"),
        ("# one\r\nprintln( 1 );", "# one\r\nprintln(1);\r\n"),
        ("println(1);\n", "println(1);\n"),
        ("println( 1", "println( 1"),
    ] {
        let mut document = client.write("a.dg", text);
        document["options"] = json!({"tabSize": 2, "insertSpaces": true});
        let edits = client.request("textDocument/formatting", document);
        assert_eq!(client.edited("a.dg", &edits), expected);
    }
}

#[test]
fn tokens_colour_a_file_line_by_line() {
    let sandbox = Sandbox::new();
    let mut client = Client::with(&sandbox, json!({}));
    let document = client.write("a.dg", "(# a\n🐉 #) const n = 12;");
    let legend = client.greeting["capabilities"]["semanticTokensProvider"]["legend"]["tokenTypes"].clone();
    let data: Vec<usize> =
        serde_json::from_value(client.request("textDocument/semanticTokens/full", document)["data"].clone())
            .unwrap();
    let tokens: Vec<_> =
        data.chunks(5).map(|it| (it[0], it[1], it[2], legend[it[3]].as_str().unwrap())).collect();
    assert_eq!(
        tokens,
        [(0, 0, 4, "comment"), (1, 0, 5, "comment"), (0, 6, 5, "keyword"), (0, 10, 2, "number")]
    );
}
