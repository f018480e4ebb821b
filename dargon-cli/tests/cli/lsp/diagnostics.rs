//! Diagnostics as the text changes, in a file, a project and its dependencies.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use serde_json::json;

use super::client::{Client, each};
use crate::sandbox::{Sandbox, manifest};

const NOTHING: [&str; 0] = [];

#[test]
fn they_follow_the_text_and_go_when_it_is_closed() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    for path in ["with space.dg", "untitled:Untitled-1"] {
        client.write(path, "println(1 + true)\nprintln(nope);");
        assert_eq!(client.diagnostics().len(), 3);
        client.write(path, "println(1);");
        assert_eq!(client.diagnostics(), NOTHING);
        client.write(path, "println(nope);");
        assert_eq!(client.diagnostics(), [format!("{path}:1:9 unknown name `nope`")]);
        client.close(path);
        assert_eq!(client.diagnostics(), NOTHING);
    }
}

#[test]
fn they_carry_help_other_places_and_a_fix() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    let mut at = client.write("a.dg", "const total = 1;\ntotal = 2;\nprintln(‸totl);\n#! tidy up");
    client.diagnostics();
    let found = client.published["a.dg"]["diagnostics"].clone();
    assert!(found[0]["message"].as_str().unwrap().ends_with("\nhelp: declare it `var`"));
    assert_eq!(client.place(&found[0]["relatedInformation"][0]["location"]), "a.dg:1:7");
    assert_eq!([&found[1]["severity"], &found[2]["severity"]], [1, 2]);
    assert_eq!([&found[1]["code"], &found[2]["code"]], ["unknown-name", "todo"]);

    (at["range"], at["context"]) =
        (json!({"start": at["position"], "end": at["position"]}), json!({"diagnostics": []}));
    let actions = client.request("textDocument/codeAction", at);
    assert_eq!(each(&actions, "title"), ["did you mean `total`?"]);
    assert!(
        client.edited("a.dg", &actions[0]["edit"]["changes"][client.uri("a.dg")]).contains("println(total);")
    );
}

#[test]
fn an_edit_shows_in_the_project_s_other_files() {
    let sandbox = Sandbox::new();
    sandbox.app("", "println(shop.price());");
    sandbox.write("app/src/shop.dg", "module shop;\nfun price(: int) = 3;");
    sandbox.write("app/tests/prices.dg", "test \"price\" { assert(shop.price() eq 3); }");
    let mut client = Client::new(&sandbox);
    client.write("app/src/shop.dg", "module shop;\nfun cost(: int) = 3;");
    let missing = [
        "app/src/main.dg:1:14 module `shop` has no `price`",
        "app/tests/prices.dg:1:28 module `shop` has no `price`",
    ];
    assert_eq!(client.diagnostics(), missing);
    client.write("app/src/unsaved.dg", "module shop;\nfun price(: int) = cost();");
    assert_eq!(client.diagnostics(), NOTHING);

    // Nobody tells the server of this one.
    sandbox.write("app/src/main.dg", "println(shop.cost(1));");
    client.close("app/src/unsaved.dg");
    assert_eq!(client.diagnostics(), ["app/src/main.dg:1:9 `cost` takes 0 arguments, not 1", missing[1]]);
}

#[test]
fn a_script_in_a_project_sees_its_definitions() {
    let sandbox = Sandbox::new();
    sandbox.app("", "println(helper());");
    sandbox.write("app/src/helper.dg", "fun helper(: int) = 1;");
    sandbox.write("app/scripts/try.dg", "println(helper() + nope);");
    let mut client = Client::new(&sandbox);
    client.point("app/scripts/try.dg", "nope");
    assert_eq!(client.diagnostics(), ["app/scripts/try.dg:1:20 unknown name `nope`"]);
}

#[test]
fn trouble_with_the_project_is_shown_until_it_is_mended() {
    let sandbox = Sandbox::new();
    sandbox.app("units = { path = \"../units\" }", "include units;\nprintln(units.metre);");
    let mut client = Client::new(&sandbox);
    let at = client.point("app/src/main.dg", "println");
    let found = client.diagnostics();
    assert!(
        found.len() == 2
            && found[0].starts_with("app/app.dgprj:6:")
            && found[1].starts_with("app/src/main.dg:1:1 "),
        "{found:?}"
    );
    assert!(client.request("textDocument/hover", at).is_object());

    sandbox.library("units", "1.0.0", "", "export const metre = 1;");
    client.notify("textDocument/didSave", client.document("app/src/main.dg"));
    assert_eq!(client.diagnostics(), NOTHING);

    sandbox.library("units", "1.0.0", "", "export const foot = 1;");
    let changes = json!([{"uri": client.uri("units/src/units.dg"), "type": 2}]);
    client.notify("workspace/didChangeWatchedFiles", json!({"changes": changes}));
    assert_eq!(client.diagnostics(), ["app/src/main.dg:2:15 module `units` has no `metre`"]);

    sandbox.write("app/app.dgprj", "[project");
    client.write("app/src/main.dg", "println(1);");
    assert!(client.diagnostics()[0].starts_with("app/app.dgprj:1:"));
    sandbox.write("app/app.dgprj", manifest("app", "0.1.0", ""));
    client.write("app/src/main.dg", "println(2);");
    assert_eq!(client.diagnostics(), NOTHING);
}

#[test]
fn they_are_those_of_check() {
    let sandbox = Sandbox::new();
    sandbox.app("", "include math;\nvar unchanged = [1];\nprintln(unchanged);");
    sandbox.write("app/src/other.dg", "private fun idle {}");
    let mut client = Client::new(&sandbox);
    client.point("app/src/main.dg", "");
    let checked: serde_json::Value =
        serde_json::from_str(&sandbox.dargon("check app --json").succeeds().out).unwrap();
    let line =
        |it: &serde_json::Value| format!("{}:{}:{} {}", it["file"], it["line"], it["column"], it["message"]);
    let expected = Vec::from_iter(checked.as_array().unwrap().iter().map(|it| line(it).replace('"', "")));
    assert_eq!((expected.len(), client.diagnostics()), (3, expected));
}

#[test]
fn a_source_that_relies_on_the_tests_has_an_error() {
    let sandbox = Sandbox::new();
    sandbox.app("", "");
    sandbox.write("app/tests/fixtures.dg", "fun fixture(: int) = 1;");
    let mut client = Client::new(&sandbox);
    client.write("app/src/main.dg", "println(fixture());");
    assert_eq!(client.diagnostics(), ["app/src/main.dg:1:9 unknown name `fixture`"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn git_is_not_let_ask_for_a_password() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/m", server.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut stream in server.incoming().flatten() {
            BufReader::new(&stream).lines().map_while(Result::ok).find(String::is_empty);
            let refusal = "401 Unauthorized\r\nWWW-Authenticate: Basic realm=\"m\"\r\nConnection: close";
            _ = write!(stream, "HTTP/1.1 {refusal}\r\n\r\n");
        }
    });
    let sandbox = Sandbox::new();
    sandbox.app(&format!("m = {{ git = \"{url}\" }}"), "");
    sandbox.write("ask", "#!/bin/sh\ntouch ~/asked\n");
    sandbox.shell("", "chmod +x ask && git config --global core.askPass ~/ask").succeeds();
    let mut client = Client::new(&sandbox);
    client.write("app/src/main.dg", "");
    assert!(client.diagnostics()[0].contains("cannot fetch"));
    assert!(!sandbox.path("asked").exists());
    sandbox.dargon("check app").is_refused(&["cannot fetch"]);
    assert!(sandbox.path("asked").exists());
}

#[cfg(target_os = "linux")]
#[test]
fn ssh_is_kept_from_the_terminal() {
    let sandbox = Sandbox::new();
    sandbox.app("m = { git = \"localhost:m\" }", "");
    sandbox.write("ssh.sh", "cp /proc/self/stat ~/stat; exit 1");
    sandbox.shell("", "git config --global core.sshCommand 'sh ~/ssh.sh'").succeeds();
    let mut client = Client::new(&sandbox);
    client.write("app/src/main.dg", "");
    assert!(client.diagnostics()[0].contains("cannot fetch"));
    let session =
        |stat: String| stat.rsplit(')').next().unwrap().split_whitespace().nth(3).unwrap().to_owned();
    assert_ne!(session(sandbox.read("stat")), session(std::fs::read_to_string("/proc/self/stat").unwrap()));
}

#[test]
fn no_compile_time_code_is_run() {
    let sandbox = Sandbox::new();
    let fails = "fun fails(: int!) { throw \"ran\"; }";
    let library = format!("{fails} export const n = $fails(); export fun f(int k = $fails() : int) = k;");
    sandbox.library("lib", "1.0.0", "", &library);
    sandbox.app("lib = { path = \"../lib\" }", "");
    let mut client = Client::new(&sandbox);
    client.write("app/src/main.dg", &format!("include lib; {fails} println($fails() + lib.n + lib.f());"));
    assert_eq!(client.diagnostics(), NOTHING);
    client.write("app/src/main.dg", "var n = 1; n += 1;\nprintln($(n));");
    assert_eq!(client.diagnostics(), ["app/src/main.dg:2:10 `$` cannot use the variable `n`"]);
    sandbox.dargon("check app").is_refused(&["ran", "the dependency lib"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_script_s_header_is_followed_and_what_is_deprecated_is_struck_through() {
    let sandbox = Sandbox::new();
    let url = sandbox.release("far", "1.0.0", "");
    sandbox.library("lib", "1.0.0", "", "(# $deprecated: Count. #) export const one = 1;");
    let script =
        |line: &str| format!("(# project\n[dependencies]\n{line}\n#)\ninclude lib;\nprintln(lib.‸one);");
    let mut client = Client::new(&sandbox);
    let at = client.write("a.dg", &script("lib = { path = \"lib\" }"));
    assert_eq!(client.diagnostics(), ["a.dg:6:13 `lib.one` is deprecated"]);
    assert_eq!(client.published["a.dg"]["diagnostics"][0]["tags"], json!([2]));
    let offers = client.request("textDocument/completion", at);
    assert_eq!(offers.get("items").unwrap_or(&offers)[0]["tags"], json!([1]));

    client.write("a.dg", &script("lib = { paht = \"lib\" }"));
    assert_eq!(client.diagnostics(), ["a.dg:3:9 unknown key `paht`"]);
    // An address is not fetched from while it is being typed.
    client.write("a.dg", &script(&format!("far = {{ git = \"{url}\" }}")));
    assert_eq!(client.diagnostics().len(), 1);
    assert!(!sandbox.path("home/git").exists());
}

#[test]
fn each_program_of_a_project_is_checked_by_itself() {
    let sandbox = Sandbox::new();
    crate::programs::kit(&sandbox);
    let mut client = Client::new(&sandbox);
    for path in ["kit/src/shared.dg", "kit/src/main.dg", "kit/src/pack.dg", "kit/tools/undo.dg"] {
        client.write(path, &sandbox.read(path));
    }
    assert_eq!(client.diagnostics(), NOTHING);
    client.write("kit/src/pack.dg", "say(nope);");
    assert_eq!(client.diagnostics(), ["kit/src/pack.dg:1:5 unknown name `nope`"]);
}
