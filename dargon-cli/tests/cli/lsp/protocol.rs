//! The life of a connection, the counting of positions, and messages that are wrong.

use std::io::Write;

use serde_json::{Value, json};

use super::client::Client;
use crate::sandbox::{Sandbox, repository};

#[test]
fn the_status_tells_whether_shutdown_came_before_exit() {
    let sandbox = Sandbox::new();
    for (shuts_down, status) in [(true, 0), (false, 1)] {
        let mut client = Client::new(&sandbox);
        if shuts_down {
            assert_eq!(client.request("shutdown", Value::Null), Value::Null);
            assert_eq!(client.response("textDocument/hover", json!({}))["error"]["code"], -32600);
        }
        client.notify("exit", Value::Null);
        assert_eq!(client.server.wait().unwrap().code(), Some(status));
    }
}

#[test]
fn bad_messages_get_errors_and_the_server_goes_on() {
    let sandbox = Sandbox::new();
    let mut client = Client::uninitialised(&sandbox);
    assert_eq!(client.response("textDocument/hover", json!({}))["error"]["code"], -32002);
    client.request("initialize", json!({"capabilities": {"general": 7}}));
    client.send("{not json");
    assert_eq!(client.receive()["error"]["code"], -32700);
    assert_eq!(client.response("textDocument/hover", json!({"position": 1}))["error"]["code"], -32602);
    assert_eq!(client.response("dargon/unheardOf", json!({}))["error"]["code"], -32601);
    client.notify("textDocument/didOpen", json!([]));
    client.notify("textDocument/didClose", client.document("never opened.dg"));

    let mut at = client.write("a.dg", "const ‸n = 1;");
    assert!(client.request("textDocument/hover", at.clone()).is_object());
    at["position"] = json!({"line": u32::MAX, "character": u32::MAX});
    assert!(client.request("textDocument/hover", at.clone()).is_null());
    at["textDocument"]["uri"] = json!(client.uri("no/such/file.dg"));
    assert!(client.request("textDocument/definition", at).is_null());

    write!(client.server.stdin.take().unwrap(), "Content-Length: {}\r\n\r\n", u64::MAX).unwrap();
    assert_eq!(client.server.wait().unwrap().code(), Some(1));
}

#[test]
fn positions_count_in_the_encoding_that_was_agreed() {
    let sandbox = Sandbox::new();
    let offers = [
        (json!(null), "utf-16", 15),
        (json!(["utf-8", "utf-16"]), "utf-8", 18),
        (json!(["x", "utf-32"]), "utf-32", 14),
    ];
    for (offered, agreed, column) in offers {
        let mut client = Client::with(&sandbox, json!({"general": {"positionEncodings": offered}}));
        assert_eq!(client.greeting["capabilities"]["positionEncoding"], agreed);
        let mut at = client.write("a.dg", "const one = 1;\r\nprintln(\"é🐉\", one);\r\n");
        at["position"] = json!({"line": 1, "character": column});
        let range = client.request("textDocument/hover", at.clone())["range"].clone();
        assert_eq!(range, json!({"start": at["position"], "end": {"line": 1, "character": column + 3}}));

        let comma = json!({"start": {"line": 1, "character": column - 2}, "end": at["position"]});
        let changes = json!([{"range": range, "text": "two"}, {"range": comma, "text": " +"}]);
        let document = json!({"uri": client.uri("a.dg"), "version": 50});
        client.notify("textDocument/didChange", json!({"textDocument": document, "contentChanges": changes}));
        assert_eq!(client.diagnostics(), [format!("a.dg:2:{} unknown name `two`", column + 1)]);
        assert_eq!(client.published["a.dg"]["version"], 50);
    }
}

#[test]
fn a_byte_order_mark_counts_as_a_character() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    let mut at = client.write("a.dg", "\u{FEFF}const ‸n = 1; println(n);");
    at["newName"] = json!("m");
    let edits = &client.request("textDocument/rename", at)["changes"][client.uri("a.dg")];
    assert_eq!(client.edited("a.dg", edits), "\u{FEFF}const m = 1; println(m);");
}

#[test]
fn a_client_that_can_watch_files_is_asked_to() {
    let sandbox = Sandbox::new();
    let mut client = Client::with(
        &sandbox,
        json!({"workspace": {"didChangeWatchedFiles": {"dynamicRegistration": true}}}),
    );
    assert_eq!(client.receive()["params"]["registrations"][0]["method"], "workspace/didChangeWatchedFiles");
}

/// A handler that panics gives an error, which `request` refuses.
#[test]
fn every_request_is_answered_while_a_program_is_typed() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    let text = std::fs::read_to_string(repository().join("dargon-compiler/tests/syntax/tour.dg")).unwrap();
    let mut answers = 0;
    for (cut, _) in text.char_indices().step_by(41) {
        let at = client.write("typed.dg", &format!("{}‸", &text[..cut]));
        for method in ["hover", "completion", "signatureHelp", "documentHighlight", "documentSymbol"] {
            answers += usize::from(!client.request(&format!("textDocument/{method}"), at.clone()).is_null());
        }
    }
    assert!(answers > 2 * text.len() / 41);
}

#[test]
fn half_a_surrogate_pair_is_a_character() {
    let sandbox = Sandbox::new();
    let mut client = Client::with(&sandbox, json!({}));
    client.write("a.dg", "println(\"🐉\"+ two);");
    for (column, text, place) in [
        (9, r"\ud83d", "1:16"),
        (9, r"\udc09\\\\ud83", "1:23"),
        (18, "-", "1:24"),
        (9, r"\ud83d\udc09", "1:26"),
    ] {
        let at = json!({"line": 0, "character": column});
        let changes = json!([{"range": {"start": at, "end": at}, "text": "TEXT"}]);
        let params =
            json!({"textDocument": {"uri": client.uri("a.dg"), "version": 9}, "contentChanges": changes});
        let message = json!({"jsonrpc": "2.0", "method": "textDocument/didChange", "params": params});
        client.send(&message.to_string().replace("TEXT", text));
        let found = client.diagnostics();
        assert!(found.contains(&format!("a.dg:{place} unknown name `two`")), "{found:?}");
    }
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn one_file_under_two_uris_has_two_texts() {
    let sandbox = Sandbox::new();
    sandbox.shell("", "mkdir real && touch real/a.dg && ln -s real link").succeeds();
    let mut client = Client::new(&sandbox);
    client.write("link/a.dg", "println( one );\n");
    client.write("real/a.dg", "println( two );\n");
    for (path, formatted) in [("link/a.dg", "println(one);\n"), ("real/a.dg", "println(two);\n")] {
        let mut params = client.document(path);
        params["options"] = json!({"tabSize": 4, "insertSpaces": false});
        let edits = client.request("textDocument/formatting", params);
        assert_eq!(client.edited(path, &edits), formatted);
    }
    assert_eq!(
        client.diagnostics(),
        ["link/a.dg:1:10 unknown name `one`", "real/a.dg:1:10 unknown name `two`"]
    );
    client.close("real/a.dg");
    assert_eq!(client.diagnostics(), ["link/a.dg:1:10 unknown name `one`"]);
}
