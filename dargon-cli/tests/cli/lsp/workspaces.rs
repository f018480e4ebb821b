//! The members of a workspace, and dependencies for tests.

use serde_json::json;

use super::client::Client;
use super::navigation::renamed;
use crate::sandbox::Sandbox;

const APP: &str = "app/src/main.dg";
const SHAPES: &str = "shapes/src/shapes.dg";

fn workspace() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("all.dgprj", "[workspace]\nmembers = [\"*\"]\n");
    sandbox.library("expect", "1.0.0", "", "export const area = 1;");
    let shapes = "export record Box { int width; }\nexport enum Kind { flat }\nexport fun area(Box box, int scale : int) = box.width * scale;";
    sandbox.library("shapes", "1.0.0", "", shapes);
    let main = "include shapes;\ninclude shapes.area;\nconst width = 2;\nprintln(area(shapes.Box {width}, scale: 3));\nprintln(shapes.Kind.flat eq shapes.Kind.flat);";
    sandbox.app("shapes = \"1\"\n[dev-dependencies]\nexpect = \"1\"", main);
    sandbox.write("app/tests/t.dg", "include expect; test \"t\" { assert(expect.area eq 1); }");
    sandbox
}

#[test]
fn a_member_is_checked_with_the_others_and_with_the_workspace_s_lock() {
    let sandbox = workspace();
    let mut client = Client::new(&sandbox);
    let at = client.point(APP, "area(");
    let found = client.request("textDocument/definition", at);
    assert_eq!(client.place(&found), "shapes/src/shapes.dg:4:12");
    assert_eq!(client.diagnostics(), [""; 0]);
    assert!(sandbox.path("dargon.lock").exists() && !sandbox.path("app/dargon.lock").exists());
    client.write(APP, "include expect; println(expect.area);");
    assert_eq!(client.diagnostics(), ["app/src/main.dg:1:9 cannot find the module `expect`"]);
}

#[test]
fn references_reach_into_every_member() {
    let sandbox = workspace();
    let mut client = Client::new(&sandbox);
    for file in [SHAPES, APP] {
        let mut at = client.point(file, "area(");
        at["context"] = json!({"includeDeclaration": true});
        let found = client.request("textDocument/references", at);
        let places = Vec::from_iter(found.as_array().unwrap().iter().map(|it| client.place(it)));
        assert_eq!(places, ["app/src/main.dg:2:16", "app/src/main.dg:4:9", "shapes/src/shapes.dg:4:12"]);
    }
}

#[test]
fn a_rename_keeps_every_member_working() {
    let sandbox = workspace();
    let mut client = Client::new(&sandbox);
    let at = client.point(SHAPES, "area");
    assert!(renamed(&mut client, at, "println").unwrap_err().contains("could hide"));
    for name in ["area", "width", "scale", "flat", "Box", "box"] {
        let at = client.point(SHAPES, name);
        let changes = renamed(
            &mut client,
            at,
            &format!("new_{}", name.to_uppercase().repeat(1 + usize::from(name == "Box"))),
        )
        .unwrap();
        for file in [APP, SHAPES] {
            sandbox.write(file, client.edited(file, &changes[client.uri(file)]));
            client.point(file, "");
            client.notify("textDocument/didSave", client.document(file));
        }
    }
    sandbox.shell("", "dargon check && dargon run").prints("6\ntrue");
    let at = client.write(SHAPES, &format!("\n{}", sandbox.read(SHAPES).replace("new_AREA", "‸new_AREA")));
    assert!(renamed(&mut client, at, "size").unwrap_err().contains("save this file first"));
}
