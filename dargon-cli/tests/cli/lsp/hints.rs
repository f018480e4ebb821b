//! Inlay hints, and the completion of named arguments and of a pipe's next stage.

use serde_json::{Value, json};

use super::client::{Client, each};
use crate::sandbox::Sandbox;

/// The code with the hints for some of its lines written into it, each in `«»`.
fn hinted(client: &mut Client, code: &str, lines: std::ops::Range<u32>) -> String {
    let mut at = client.write("a.dg", code);
    at["range"] =
        json!({"start": {"line": lines.start, "character": 0}, "end": {"line": lines.end, "character": 0}});
    let edit = |hint: &Value| {
        let [left, right] =
            ["paddingLeft", "paddingRight"].map(|side| if hint[side] == true { " " } else { "" });
        let text = format!("«{left}{}{right}»", hint["label"].as_str().unwrap());
        json!({"range": {"start": hint["position"], "end": hint["position"]}, "newText": text})
    };
    let hints = client.request("textDocument/inlayHint", at);
    client.edited("a.dg", &hints.as_array().unwrap().iter().map(edit).collect())
}

fn without_hints(code: &str) -> String {
    code.split(['«', '»']).step_by(2).collect()
}

#[test]
fn a_type_that_is_not_written_is_hinted_where_it_would_stand() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    for code in [
        "var «int »n = 1; const «str[*] »größen = [\"🐉\"]; const exact = 2; const int64 wide = 3;",
        "const {«str »a = \"\", bool b = true}; var real {x, y};",
        "const («int »a, (_, «real »b), str c) = (len([1]), (2, 0.5), \"\"); const (int, int) (d, e) = (1, 2);",
        "loop(«int »i, «str »word : [\"a\"]) {} loop(«int »k = 1 to 3) {} loop(real r : [1]) {}",
        "include arrays; const «real »sum = arrays.fold([0.5], 0, fun(«real »total, «real »x) = total + x);",
        "include io; try(const «str »all = io.readFile(\"\")) {} else(e) {}",
        "fun twice(int n« : int») = n * 2; fun one(«: real») = 1.5; fun told(: int) = 1; fun idle() = println();",
        "fun first<T: data>(T[] xs, int at = len([1])« : T») = xs[at];",
        "record P { int x; } const p = P {}; const «P[*] »all = [P {}]; when(p.x) { is const «int »n {} }",
        "const lost = nope; fun f { const «bool »b = true; while(b) { ",
    ] {
        assert_eq!(hinted(&mut client, &without_hints(code), 0..1), code);
    }
    let code = "fun f { var a = 1; }\nfun g {\nvar «int »b = 1;\nvar c = 1;\n}";
    assert_eq!(hinted(&mut client, &without_hints(code), 2..3), code);
}

const PRELUDE: &str = "include arrays; include text;
record Town { str name; }
(# $param(width): How long it gets. #)
fun pad(str line, int width = 8, char fill = ' ' : str) = line;
fun rename(var Town town, str name) {}
fun greet(Town? town) {}
fun half(real x : real) = x / 2;
fun larger<T: number>(T a, T b : T) = a;
fun count<K, V>([K:V] map : int) = len(map);
fun idle {}
const shout = fun(str s) = s + \"!\";
";

fn completions(client: &mut Client, code: &str) -> Value {
    let at = client.write("a.dg", &format!("{PRELUDE}{code}"));
    client.request("textDocument/completion", at)
}

#[test]
fn the_parameters_without_an_argument_are_offered_by_name() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    for (code, names) in [
        ("pad(‸", "line: width: fill:"),
        ("pad(\"a, b: c\", ‸);", "width: fill:"),
        ("pad(text.trim(\"\"), wi‸, fill: '.');", "width:"),
        ("pad(\"\", fill: '.',\n\t‸\n);", "width:"),
        ("\"\" -> pad(‸)", "width: fill:"),
        ("println(pad(pad(\"\", 3), ‸", "width: fill:"),
        ("pad(\"\", width: ‸);", ""),
        ("pad(\"\", 1 + ‸);", ""),
        ("pad(\"\", [1, ‸]);", ""),
        ("pad(\"\", # ‸\n);", ""),
        ("pad(\"a, ‸\");", ""),
        ("shout(‸);", ""),
        ("fun other(int a, ‸", ""),
    ] {
        let items = completions(&mut client, code);
        let labels = Vec::from_iter(each(&items, "label").into_iter().filter(|label| label.ends_with(':')));
        assert_eq!(labels.join(" "), names, "{code}");
    }
    let items = completions(&mut client, "pad(\"\", ‸);");
    let shown = [&items[0]["insertText"], &items[0]["detail"], &items[0]["documentation"]["value"]];
    assert_eq!(shown, ["width: ", "int width = 8", "How long it gets."]);
    assert!(each(&items, "label").contains(&"half"));
    assert_eq!(completions(&mut client, "pad(\"\", wi‸: 3);")[0]["insertText"], "width");
}

#[test]
fn after_an_arrow_come_the_functions_that_take_the_value() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    for (code, some, none) in [
        (
            "\"a\" -> ‸",
            "pad shout text.upper len println text",
            "half greet idle larger arrays.map Town loop int",
        ),
        ("3 -> ‸;", "half larger println", "pad len count text.upper"),
        ("[1, 2] -> ‸", "arrays.map arrays.sum len", "half text.upper arrayAdd mapKeys"),
        ("[\"a\"] -> ‸", "arrays.sorted text.join", "arrays.sum"),
        ("[\"a\"] -> arrays.‸", "sorted map", "sum pad"),
        ("[\"a\": 1] -> co‸", "count mapKeys", "arrays.map"),
        ("\"a b\" -> text.split(\" \") -> ‸ -> println;", "text.join", "pad"),
        ("fun f(Town town) {\n\ttown -> ‸\n}", "greet", "rename pad"),
        ("fun f(var Town town) {\n\tprintln(town -> ‸);\n}", "greet rename", "pad"),
        ("nope -> ‸", "pad half", "idle Town"),
    ] {
        let items = completions(&mut client, code);
        let labels = each(&items, "label");
        let wrong = some
            .split(' ')
            .filter(|it| !labels.contains(it))
            .chain(none.split(' ').filter(|it| labels.contains(it)));
        assert_eq!(Vec::from_iter(wrong), [""; 0], "{code}");
    }
    for (code, pops_up) in [("\"a\" ->‸", true), ("1 >‸", false)] {
        let mut at = client.write("a.dg", code);
        at["context"] = json!({"triggerKind": 2, "triggerCharacter": ">"});
        assert_eq!(client.request("textDocument/completion", at).is_array(), pops_up, "{code}");
    }
}
