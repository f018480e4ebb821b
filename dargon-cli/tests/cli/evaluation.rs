//! `$` where it meets files, dependencies, modules and the commands.

use crate::sandbox::Sandbox;

const BILLS: &str = r#"include io; export const template = $io.readFile("templates/bill.txt");"#;

fn bills(sandbox: &Sandbox, version: &str, text: &str) {
    sandbox.library("bills", version, "", BILLS);
    sandbox.write("bills/templates/bill.txt", text);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_library_carries_its_file_from_a_folder_a_repository_and_a_module() {
    let (sandbox, code) =
        (Sandbox::new(), "include bills; println(bills.template + $(bills.template + \"!\"));");
    bills(&sandbox, "1.0.0", "a");
    sandbox.app(r#"bills = { path = "../bills" }"#, code);
    sandbox.dargon("run app").prints("aa!");
    sandbox.write("bills/templates/bill.txt", "b");
    sandbox.dargon("run app").prints("bb!");

    sandbox.commit("bills");
    sandbox.shell("bills", "git tag v1.0.0").succeeds();
    sandbox.dargon("export bills -o store/").succeeds();
    sandbox.write("bills/templates/bill.txt", "not committed");
    sandbox.app(&format!(r#"bills = {{ git = "file://{}" }}"#, sandbox.path("bills").display()), code);
    sandbox.dargon("run app").prints("bb!");
    sandbox.delete("bills");
    sandbox.app(r#"bills = "1""#, code);
    sandbox.dargon("run app").prints("bb!");
}

#[test]
fn other_data_is_no_change_to_the_api() {
    let sandbox = Sandbox::new();
    for (version, text) in [("1.0.0", "Total"), ("1.0.1", "Sum")] {
        bills(&sandbox, version, text);
        sandbox.dargon("export bills -o store/").succeeds();
    }
    sandbox.dargon("doc bills").succeeds();
    assert!(sandbox.dargon("disasm store/bills-1.0.1.dgm").succeeds().out.contains("push \"Sum\""));
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn every_look_at_a_file_is_made_again() {
    let sandbox = Sandbox::new();
    let code = r#"include io;
        println($io.listDir("data"));
        println($io.walk("data"));
        println($(if(io.exists("extra")) io.size("extra")! else -1));
        println($io.readLines("data/a"));"#;
    sandbox.write("tool/main.dg", code);
    sandbox.write("tool/data/a", "1");
    sandbox.dargon("run tool/main.dg").prints("[\"a\"]\n[\"data/a\"]\n-1\n[\"1\"]");
    sandbox.shell("tool", "cp -p data/a old && printf 2 > data/a && touch -r old data/a").succeeds();
    sandbox.dargon("run tool/main.dg").prints("[\"a\"]\n[\"data/a\"]\n-1\n[\"2\"]");
    sandbox.write("tool/extra", "abc");
    sandbox.dargon("run tool/main.dg").prints("[\"a\"]\n[\"data/a\"]\n3\n[\"2\"]");
    sandbox.write("tool/data/b/c", "");
    sandbox.dargon("run tool/main.dg").prints("[\"a\",\"b\"]\n[\"data/a\",\"data/b/c\"]\n3\n[\"2\"]");
    sandbox.delete("tool/data/a");
    sandbox.dargon("run tool/main.dg").is_refused(&["main.dg:5", "cannot read data/a"]);
}

#[cfg(unix)]
#[test]
fn nothing_outside_the_package_is_read() {
    let sandbox = Sandbox::new();
    sandbox.write("secret", "hidden text");
    sandbox.write("app/own", "own");
    sandbox.shell("app", "ln -s ../secret out && ln -s .. up && ln -s own within && mkfifo pipe").succeeds();
    let run = |call: &str| {
        sandbox.app("", &format!("include io; println($(io.{call}));"));
        sandbox.dargon("run app")
    };
    run(r#"readFile("src/../within")"#).prints("own");
    let absolute = sandbox.path("secret").display().to_string();
    for path in ["../secret", "out", "up/secret", "../missing", "../app/own", &absolute] {
        for call in [format!("readFile({path:?}) ?? \"\""), format!("exists({path:?})")] {
            assert!(!run(&call).is_refused(&["leads out of the package"]).err.contains("hidden text"));
        }
    }
    run(r#"listDir("up")"#).is_refused(&["leads out of the package"]);
    run(r#"readFile("pipe")"#).is_refused(&["not an ordinary file"]);
    for call in [r#"modified("own")"#, r#"realPath("own")"#, r#"create("new") exists"#] {
        run(call).is_refused(&["is not allowed"]);
    }

    sandbox.library("nosy", "1.0.0", "", r#"include io; export const found = $io.readFile("../app/own");"#);
    sandbox.app(r#"nosy = { path = "../nosy" }"#, "include nosy; println(nosy.found);");
    sandbox.dargon_in("app", "run").is_refused(&["leads out of the package", "the dependency nosy"]);
}

#[test]
fn a_pipe_and_the_sandbox_read_no_file() {
    let (sandbox, code) = (Sandbox::new(), r#"include io; println($io.readFile("data"));"#);
    sandbox.write("main.dg", code);
    sandbox.write("data", "text");
    sandbox.dargon("run main.dg").prints("text");
    for line in
        ["run --sandbox main.dg", "test --sandbox main.dg", "run - < main.dg", "run /dev/stdin < main.dg"]
    {
        sandbox.shell("", &format!("dargon {line}")).is_refused(&["can read no file"]);
    }
    sandbox.dargon_reading(b"println($(6 * 7));", "run --sandbox -").prints("42");
}

#[test]
fn the_same_sources_give_the_same_bytes() {
    let sandbox = Sandbox::new();
    let code = r#"include io; include arrays; include collections;
        println($collections.setOf(io.walk(".")! -> arrays.filter(fun(path) = path neq "./out.dgm")));"#;
    for (folder, names) in [("one", ["x", "y", "z"]), ("two/deeper", ["z", "x", "y"])] {
        names.iter().for_each(|name| sandbox.write(&format!("{folder}/{name}"), ""));
        sandbox.write(&format!("{folder}/main.dg"), code);
        sandbox.dargon(&format!("compile {folder}/main.dg -o {folder}/out.dgm")).succeeds();
    }
    assert_eq!(sandbox.bytes("one/out.dgm"), sandbox.bytes("two/deeper/out.dgm"));
}

#[test]
fn large_deep_and_shared_values_are_stored_compactly() {
    let sandbox = Sandbox::new();
    let code = r#"record Node { Node[*] below; }
        fun tower(int levels, int width : Node) {
            var Node top;
            loop(level = 1 to levels) top = Node {below = if(width eq 1) [top] else [top, top]};
            return top;
        }
        fun height(copy var Node node : int) {
            var levels = 0;
            loop if(len(node.below) > 0) { node = node.below[len(node.below)]; levels += 1; }
            return levels;
        }
        fun bytes(int count : uint8[]) { var uint8[count] all; all[count] = 7; return all; }
        println("{height($tower(20_000, 1))} {height($tower(200, 2))} {$bytes(3_000_000)[3_000_000]} {$(type(1.5))}");"#;
    sandbox.write("main.dg", code);
    sandbox.dargon("compile main.dg").succeeds();
    sandbox.dargon("run main.dgm").prints("20000 200 7 real");
    assert!(sandbox.bytes("main.dgm").len() < 3_500_000);
    sandbox.dargon("disasm main.dgm").succeeds();
}

#[test]
fn private_fields_of_a_dependency_pin_its_version() {
    let sandbox = Sandbox::new();
    let coins = "record Metal { int grams; } export record Coin { private Metal metal; }
        export fun mint(int grams : Coin) = {metal = {grams = grams}};
        export fun weigh(Coin coin : int) = coin.metal.grams;";
    sandbox.publish("coins", "1.0.0", "", coins);
    sandbox.publish("purse", "1.0.0", r#"coins = "1""#, "include coins; export const coin = $coins.mint(5);");
    sandbox.publish("coins", "1.1.0", "", &coins.replace("grams = grams", "grams = grams * 1000"));
    let code = "include coins; include purse; println(\"{coins.version()} {coins.weigh(purse.coin)}\");";
    sandbox.app("coins = \"1\"\npurse = \"1\"", code);
    sandbox.dargon("run app").prints("1.0.0 5");
}

#[test]
fn a_dependency_s_constants_are_started_and_its_variables_refused() {
    let sandbox = Sandbox::new();
    let code = "fun loud(: int) { println(\"started\"); return 1; } export const idle = loud();
        const base = len(\"four\"); export fun plus(int n : int) = n + base;
        var count = 0; export fun next(: int) { count += 1; return count; }";
    sandbox.publish("lib", "1.0.0", "", code);
    sandbox.app(r#"lib = "1""#, "include lib; println($lib.plus(1));");
    sandbox.dargon("run app").prints("started\n5");
    sandbox.app(r#"lib = "1""#, "include lib; println($lib.next());");
    sandbox
        .dargon("run app")
        .is_refused(&["cannot use the variable `lib.count`", "in lib.next at <lib>/src/lib.dg:4"]);
}

#[test]
fn check_and_test_evaluate_it_in_a_test() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "fun at(int n : int) = [1, 2][n];\ntest \"last\" { assert($at(2) eq 2); }");
    sandbox.dargon("test main.dg").succeeds();
    sandbox.dargon("check main.dg").succeeds();
    sandbox.edit("main.dg", "$at(2)", "$at(3)");
    sandbox.dargon("check main.dg").is_refused(&["main.dg:2:22", "in at at main.dg:1:"]);
    sandbox.dargon("run main.dg").succeeds();
}

#[test]
fn limits_hold_and_the_user_s_own_apply() {
    let sandbox = Sandbox::new();
    let code = "fun spin(: int) { loop {} }\nfun fill(int n : int) { var int[n] all; return len(all); }\n";
    sandbox.write("spin.dg", format!("{code}println($spin());\nprintln($spin());"));
    let refused = sandbox.dargon("run spin.dg").is_refused(&["spin.dg:3", "the limit is"]);
    assert!(!refused.err.contains("spin.dg:4"));
    sandbox.write("fill.dg", format!("{code}println($fill(5_000_000));"));
    sandbox.dargon("run fill.dg").prints("5000000");
    sandbox.dargon("run --max-memory 8M fill.dg").is_refused(&["the limit is 8 MiB"]);
}

#[test]
fn the_prompt_has_earlier_entries_and_its_project_s_files() {
    let sandbox = Sandbox::new();
    bills(&sandbox, "1.0.0", "Total");
    let entries = "include io\ninclude bills\nconst n = len(bills.template)\nfun f(: int) = n * 2\n$f()\nvar v = 1\n$(v)\n";
    sandbox.write("input", format!("{entries}$io.readFile(\"templates/bill.txt\")\n"));
    let ran = sandbox.shell("bills", "dargon < ../input").exits(0, &["cannot use the variable `v`"]);
    assert_eq!(ran.out, "10\nTotal\n");
    sandbox.write("input", "include io\n$io.readFile(\"input\")\n");
    sandbox.shell("", "dargon < input").exits(0, &["can read no file"]);
}
