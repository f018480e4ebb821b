//! CSV, JSON, TOML and YAML, where modules, real files and limits on memory come in.

use crate::sandbox::Sandbox;

const SUM: &str = "include csv; include io; include os;
    record Load { int kilos; }
    var total = 0;
    try loop(load : csv.eachRow<Load>(try io.open(os.args()[1]))) total += load.kilos;
    println(total);";

#[test]
fn a_compiled_module_keeps_the_keys_of_its_fields() {
    let sandbox = Sandbox::new();
    sandbox.publish("links", "1.0.0", "", "export record Link {\n(# $key: @id #)\nstr target;\n}");
    let code = r#"include csv; include json; include links;
        print(csv.encode([try json.decode<links.Link>(`{"@id": "quay"}`)]));"#;
    sandbox.app("links = \"^1\"", code);
    // The second run comes from the cache.
    for _ in 0..2 {
        sandbox.dargon("run app").prints("@id\nquay");
    }
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn a_table_larger_than_the_memory_is_streamed() {
    let sandbox = Sandbox::new();
    sandbox.write("sum.dg", SUM);
    sandbox
        .write("loads.csv", format!("crate,kilos\n{}", format!("{},3\n", "x".repeat(1000)).repeat(10_000)));
    sandbox.dargon("run --max-memory 1M sum.dg loads.csv").prints("30000");
    sandbox.shell("", "cat loads.csv | dargon run --max-memory 4M sum.dg /dev/stdin").prints("30000");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn a_quote_that_is_never_closed_does_not_use_up_the_memory() {
    let sandbox = Sandbox::new();
    sandbox.write("sum.dg", SUM);
    let script = "{ echo crate,kilos; yes A,1 | head -n 200; echo '\"B,2'; yes C,3; } | dargon run --max-memory 16M sum.dg /dev/stdin";
    sandbox.shell("", script).exits(1, &["csv.tooLarge", "from row 202 on", "never closed"]);
}

#[test]
fn a_file_in_utf_16_is_read_ahead_too() {
    let sandbox = Sandbox::new();
    sandbox.write("sum.dg", SUM);
    // Only the last row, which is beyond any look-ahead, shows that the point groups thousands.
    let table = format!(
        "\u{FEFF}crate\tkilos\r\n{}B\t2,0\r\n",
        format!("{}\t1.200\r\n", "🦀".repeat(500)).repeat(600)
    );
    sandbox.write("loads.csv", Vec::from_iter(table.encode_utf16().flat_map(u16::to_le_bytes)));
    sandbox.dargon("run sum.dg loads.csv").prints("720002");
}

#[test]
fn documents_keep_within_the_memory() {
    let sandbox = Sandbox::new();
    let calls = [
        r#"yaml.parse(text.repeat("- 1\n", 100_000))"#,
        r#"toml.parse("a = [" + text.repeat("1,", 100_000) + "]")"#,
        "yaml.encode(arrays.filled(1000, arrays.filled(1000, 1)))",
        r#"toml.encode(["a": arrays.filled(1000, text.repeat("a", 100_000))])"#,
    ];
    for call in calls {
        sandbox.write(
            "big.dg",
            format!("include arrays; include text; include toml; include yaml; print({call});"),
        );
        sandbox.dargon("run --max-memory 2M big.dg").exits(1, &["out of memory"]);
    }
}
