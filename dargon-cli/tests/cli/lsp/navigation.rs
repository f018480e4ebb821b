//! Definitions, references, renaming and symbols.

use serde_json::{Value, json};

use super::client::{Client, each};
use crate::sandbox::Sandbox;

const MAIN: &str = "app/src/main.dg";
const SHAPES: &str = "app/src/shapes.dg";

fn project() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.library("units", "1.0.0", "", "export fun metres(int feet : real) = feet * 0.3;");
    sandbox.app(
        "units = { path = \"../units\" }",
        "include shapes.area alias size;\ninclude units;\ninclude text;
var shapes.Box box = {width = 2};
box.width += shapes.area(box, scale: 2) + size(box);
when(box.kind) { is flat {} is shapes.Kind.tall {} }
println(text.trim(\"{box.width} {units.metres(1)}\"));",
    );
    sandbox.write(
        SHAPES,
        "module shapes;
enum Kind { flat, tall }
record Box { int width; Kind kind; }
(# $param(scale): A factor. #)
fun area(Box box, int scale = 1 : int) = box.width * scale;
fun first<T>(T[] all : T) = all[1];
fun last<T>(T[] all : T) = all[len(all)];",
    );
    sandbox
}

pub fn renamed(client: &mut Client, mut at: Value, name: &str) -> Result<Value, String> {
    at["newName"] = json!(name);
    let response = client.response("textDocument/rename", at);
    response["error"]["message"]
        .as_str()
        .map_or(Ok(response["result"]["changes"].clone()), |why| Err(why.into()))
}

#[test]
fn a_definition_is_found_wherever_it_is() {
    let sandbox = project();
    let mut client = Client::new(&sandbox);
    for (file, text, expected) in [
        (MAIN, "box.width +=", "app/src/main.dg:4:16"),
        (MAIN, "area(box", "app/src/shapes.dg:5:5"),
        (MAIN, "size‸(box", "app/src/shapes.dg:5:5"),
        (MAIN, "area alias", "app/src/shapes.dg:5:5"),
        (MAIN, "shapes.Box", "app/src/shapes.dg:1:8"),
        (MAIN, "Box box", "app/src/shapes.dg:3:8"),
        (MAIN, "width = 2", "app/src/shapes.dg:3:18"),
        (MAIN, "width} ", "app/src/shapes.dg:3:18"),
        (MAIN, "scale:", "app/src/shapes.dg:5:23"),
        (MAIN, "flat", "app/src/shapes.dg:2:13"),
        (MAIN, "metres", "units/src/units.dg:2:12"),
        (SHAPES, "T) = all[len", "app/src/shapes.dg:7:10"),
    ] {
        let at = client.point(file, text);
        let found = client.request("textDocument/definition", at);
        assert_eq!(client.place(&found), expected, "{text}");
    }
}

#[test]
fn the_standard_library_has_files_to_go_to() {
    let sandbox = project();
    let mut client = Client::new(&sandbox);
    let at = client.point(MAIN, "trim");
    let found = client.request("textDocument/definition", at);
    let place = client.place(&found);
    let path = place.split(':').next().unwrap();
    let line = sandbox
        .read(path)
        .lines()
        .nth(found["range"]["start"]["line"].as_u64().unwrap() as usize)
        .unwrap()
        .to_owned();
    assert!(line.starts_with("export fun trim("), "{line}");
    client.point(path, "trim");
    assert!(client.diagnostics().iter().all(|found| !found.starts_with(path)));
}

#[test]
fn references_are_those_with_the_same_meaning() {
    let sandbox = project();
    let mut client = Client::new(&sandbox);
    let mut references = |file, text, with_declaration: bool| {
        let mut at = client.point(file, text);
        at["context"] = json!({"includeDeclaration": with_declaration});
        let found = client.request("textDocument/references", at);
        Vec::from_iter(found.as_array().unwrap().iter().map(|it| client.place(it).replace("app/src/", "")))
            .join(" ")
    };
    assert_eq!(
        references(SHAPES, "width;", true),
        "main.dg:4:23 main.dg:5:5 main.dg:7:25 shapes.dg:3:18 shapes.dg:5:46"
    );
    assert_eq!(references(SHAPES, "box,", false), "shapes.dg:5:42");
    assert_eq!(
        references(SHAPES, "T>(T[] all : T) = all[1]", true),
        "shapes.dg:6:11 shapes.dg:6:14 shapes.dg:6:24"
    );
    assert_eq!(references(SHAPES, "area", false), "main.dg:1:16 main.dg:1:27 main.dg:5:21 main.dg:5:43");
    let at = client.point(MAIN, "box =");
    assert_eq!(client.request("textDocument/documentHighlight", at).as_array().unwrap().len(), 6);
}

#[test]
fn a_renamed_program_does_the_same() {
    let sandbox = project();
    let mut client = Client::new(&sandbox);
    let names = [
        (SHAPES, "area"),
        (MAIN, "size"),
        (MAIN, "scale"),
        (MAIN, "width"),
        (MAIN, "flat"),
        (MAIN, "Kind"),
        (SHAPES, "box"),
    ];
    for (file, name) in names {
        let at = client.point(file, name);
        assert!(client.request("textDocument/prepareRename", at.clone()).is_object());
        let changes = renamed(&mut client, at, &format!("ü_{}", name.to_uppercase())).unwrap();
        for file in [MAIN, SHAPES] {
            sandbox.write(file, client.edited(file, &changes[client.uri(file)]));
            client.point(file, "");
        }
    }
    sandbox.dargon("run app").prints("8 0.3");
    assert!(sandbox.read(MAIN).starts_with("include shapes.ü_AREA alias ü_SIZE;"));
    assert!(
        sandbox
            .read(SHAPES)
            .contains("(# $param(ü_SCALE): A factor. #)\nfun ü_AREA(Box ü_BOX, int ü_SCALE = 1")
    );
}

#[test]
fn a_rename_spells_out_a_field_that_has_only_its_name() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    let program = |[field, variable, literal]: [&str; 3]| {
        format!(
            "record R {{ int {field}; }} const {variable} = 1; const R[*] all = [{{{literal}}}, R {{{literal}}}];"
        )
    };
    for (before, after) in [
        (["‸n", "n", "n"], ["count", "n", "count = n"]),
        (["n", "‸n", "n"], ["n", "count", "n = count"]),
        (["n", "‸n", "n = n"], ["n", "count", "n = count"]),
    ] {
        let at = client.write("a.dg", &program(before));
        let changes = renamed(&mut client, at, "count").unwrap();
        assert_eq!(client.edited("a.dg", &changes[client.uri("a.dg")]), program(after));
    }
}

#[test]
fn a_renamed_extern_function_keeps_its_name_in_c() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    for symbol in ["", " = \"abs\""] {
        let at =
            client.write("a.dg", &format!("extern \"c\" fun abs(int n : int){symbol}; println(‸abs(1));"));
        let changes = renamed(&mut client, at, "size").unwrap();
        assert_eq!(
            client.edited("a.dg", &changes[client.uri("a.dg")]),
            "extern \"c\" fun size(int n : int) = \"abs\"; println(size(1));"
        );
    }
}

#[test]
fn a_rename_that_would_change_the_meaning_is_refused() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    for (text, name, reason) in [
        ("const a = 1; fun f(int ‸b) = a + b;", "a", "would hide"),
        ("const ‸a = 1; fun f(int b) = a + b;", "b", "would hide"),
        ("const ‸a = 1; const b = 2;", "b", "declared twice"),
        ("const ‸a = 1;", "loop", "there would be an error"),
        ("const ‸a = 1;", "two words", "not a valid name"),
        ("‸println(1);", "say", "not declared in this project"),
        ("record R { int ‸n; } println(nope.n);", "m", "errors hide what `n` means at a.dg:1"),
        ("# ‸note", "m", "no name here"),
    ] {
        let at = client.write("a.dg", text);
        let refusal = renamed(&mut client, at, name).unwrap_err();
        assert!(refusal.contains(reason), "{text}: {refusal}");
    }
}

#[test]
fn a_label_is_found_and_renamed_apart_from_its_namesakes() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    let text = "const rows = [1];\nrows: loop(_ : rows)\n\tloop { skip ‸rows; }\nrows: loop { stop rows; }";
    let at = client.write("a.dg", text);
    let found = client.request("textDocument/definition", at.clone()).to_string();
    assert!(found.contains(&json!({"line": 1, "character": 0}).to_string()), "{found}");
    let changes = renamed(&mut client, at, "outer").unwrap();
    let edits = changes[client.uri("a.dg")].as_array().unwrap();
    assert!(edits.iter().map(|edit| &edit["range"]["start"]["line"]).eq(&[json!(1), json!(2)]), "{changes}");
}

#[test]
fn a_loose_file_is_renamed_in_every_script_that_includes_it() {
    let sandbox = Sandbox::new();
    sandbox.write("util.dg", "fun twice(int n : int) = n * 2;");
    sandbox.write("one.dg", "include util;\nprintln(twice(1));");
    sandbox.write("two.dg", "include util;\nprintln(twice(2));");
    sandbox.write("apart.dg", "fun twice {}\ntwice();");
    let mut client = Client::new(&sandbox);
    let at = client.point("one.dg", "twice");
    let changes = renamed(&mut client, at, "double").unwrap();
    assert!(
        changes.as_object().unwrap().keys().eq(&["one.dg", "two.dg", "util.dg"].map(|path| client.uri(path)))
    );
}

#[test]
fn symbols_are_nested_for_a_client_that_can_show_that() {
    let sandbox = project();
    let mut client = Client::new(&sandbox);
    let at = client.point(SHAPES, "");
    let symbols = client.request("textDocument/documentSymbol", at.clone());
    assert_eq!(each(&symbols, "name"), ["shapes", "Kind", "Box", "area", "first", "last"]);
    assert_eq!(each(&symbols[2]["children"], "detail"), ["int", "Kind"]);
    assert_eq!(each(&client.request("workspace/symbol", json!({"query": "bx"})), "name"), ["box", "Box"]);

    let flat = Client::with(&sandbox, json!({})).request("textDocument/documentSymbol", at);
    assert_eq!([&flat[2]["name"], &flat[2]["containerName"]], ["flat", "Kind"]);
}

#[test]
fn a_name_for_a_part_is_like_any_variable() {
    let sandbox = Sandbox::new();
    sandbox.app(
        "",
        "const (low, (high, _)) = (1, (len(\"ab\"), 3));
fun span((int from, int upto) : int) = upto - from + high;
when((low, high)) { is (_, int top) { println(span((low, top))); } }",
    );
    let mut client = Client::new(&sandbox);
    for (text, count) in [("high, _", 3), ("low, top", 3), ("upto -", 2), ("top)", 2)] {
        let at = client.point(MAIN, text);
        let changes = renamed(&mut client, at, "other").unwrap();
        let edits = changes.as_object().unwrap().values().flat_map(|edits| edits.as_array().unwrap());
        assert_eq!(edits.count(), count, "{text}");
    }
}
