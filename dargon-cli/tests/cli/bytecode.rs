//! `-allow-vm`, and `dargon disasm`.

use crate::sandbox::{Sandbox, manifest};

const SQUARE: &str = "export fun square<T: number>(T n : T) { vm { load n; dup; mul } }\n";

#[test]
fn a_block_needs_the_flag_but_its_module_does_not() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", format!("{SQUARE}println(square(7));"));
    sandbox.dargon("run main.dg").is_refused(&["main.dg:1:41", "-allow-vm"]);
    for line in ["run -allow-vm main.dg", "-allow-vm run main.dg", "--allow-vm main.dg"] {
        sandbox.dargon(line).prints("49");
    }
    sandbox.dargon("compile main.dg -allow-vm").succeeds();
    sandbox.dargon("run main.dgm").prints("49");
}

#[test]
fn a_generic_block_works_from_an_exported_module() {
    let sandbox = Sandbox::new();
    sandbox.write("fast/fast.dgprj", "[project]\nname = \"fast\"\nversion = \"1.0.0\"\nallow-vm = true\n");
    sandbox.write("fast/src/fast.dg", format!("module fast;\n{SQUARE}"));
    sandbox.dargon("export fast -o app/modules/").succeeds();
    sandbox.write("app/app.dgprj", manifest("app", "1.0.0", "fast = \"1\""));
    sandbox.write(
        "app/src/main.dg",
        "include fast;\nexport fun both(: str) = \"{fast.square(3)} {fast.square(0.5)}\";\nprintln(both());",
    );
    sandbox.dargon("run app").prints("9 0.25");

    let listing = sandbox.dargon("disasm app/modules/fast-1.0.0.dgm").succeeds().out;
    assert!(
        listing.starts_with("fun square<T: number>(T n : T) {\n\tvm {\n\t\t# line 2\n\t\tload n\n"),
        "{listing}"
    );
    sandbox.dargon("export app -o app.dgm").succeeds();
    sandbox.delete("app");
    assert!(sandbox.dargon("disasm app.dgm").succeeds().out.contains("\tcall fast.square<real>\n"));
}

#[test]
fn a_listing_shows_its_source_and_runs() {
    let sandbox = Sandbox::new();
    let adder = "fun adder(int n : fun(int:int)) {\n\treturn fun(x) = x + n;\n}\n";
    sandbox.write("main.dg", format!("{adder}loop(i = 1 to 2) {{ println(adder(i)(10)); }}\n"));
    let listing = sandbox.dargon("disasm main.dg").succeeds().out;
    insta::assert_snapshot!(listing);
    sandbox.write("again.dg", &listing);
    sandbox.dargon("run -allow-vm again.dg").prints("11\n12");

    let one = sandbox.dargon("disasm main.dg --function adder").succeeds().out;
    assert!(listing.starts_with(&one) && !one.contains("println"), "{one}");
    sandbox.dargon("disasm main.dg --function ader").is_refused(&["did you mean `adder`?"]);
}
