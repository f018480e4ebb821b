//! `dargon compile --exe`

use crate::sandbox::Sandbox;

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn an_executable_needs_nothing_else_and_takes_all_its_arguments() {
    let sandbox = Sandbox::new();
    sandbox.publish("base", "1.2.0", "", "");
    let code = "include base; include io; include os;
        println(\"{base.version()} {os.args()} {try io.readAll()}\");
        os.exit(7 / len(os.args()));";
    sandbox.app("base = \"1\"", code);
    sandbox.shell("app", "dargon=$(command -v dargon); PATH= $dargon compile --exe").exits(0, &["dist/app"]);
    sandbox.shell("", "mv app/dist/app tool && rm -rf app store home").succeeds();

    let ran = sandbox.shell("", "printf typed | env -i ./tool run --help -allow-vm").exits(2, &[]);
    assert_eq!(ran.out, "1.2.0 [\"run\",\"--help\",\"-allow-vm\"] typed\n");
    sandbox.shell("", "ln -s tool link; PATH=$PWD link").exits(1, &["division by zero", "src/main.dg:3:"]);
    sandbox.shell("", r#"./tool "$(printf '\377')""#).exits(2, &["not UTF-8"]);

    let whole = sandbox.bytes("tool");
    sandbox.write("tool", &whole[..whole.len() - 1]);
    sandbox.shell("", "./tool").is_refused(&["damaged"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn an_executable_replaces_an_older_one_but_no_source() {
    let sandbox = Sandbox::new();
    for number in ["1", "2"] {
        sandbox.write("count.dg", format!("println({number});"));
        sandbox.shell("", "dargon compile count.dg --exe && ./count").prints(number);
    }
    sandbox.write("script", "println(3);");
    sandbox.dargon("compile script --exe").is_refused(&["not an executable"]);
    assert_eq!(sandbox.read("script"), "println(3);");
}
