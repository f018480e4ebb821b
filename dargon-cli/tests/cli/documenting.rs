//! `dargon doc`. The pages themselves are tested in `dargon-doc`.

use crate::sandbox::Sandbox;

#[test]
fn a_module_without_its_sources_or_dependencies_gives_the_same_pages() {
    let sandbox = Sandbox::new();
    sandbox.publish("base", "1.0.0", "", "export record Box<T> { T item; }");
    let code = "include base;\n(# $summary: Packs <b>one</b>. #)\nexport fun pack(int n : base.Box<int>) = {item = n};";
    sandbox.library("crates", "2.1.0", "base = \"1\"", code);
    sandbox.dargon("doc crates").exits(0, &["crates/dist/doc/index.html"]);
    let page = sandbox.read("crates/dist/doc/crates.html");
    assert!(page.contains("Packs &lt;b&gt;one&lt;/b&gt;.") && page.contains("Box") && page.contains("2.1.0"));

    sandbox.dargon("export crates -o .").succeeds();
    sandbox.delete("crates");
    sandbox.delete("store");
    sandbox.dargon("doc crates-2.1.0.dgm").succeeds();
    assert_eq!(sandbox.read("crates-2.1.0-doc/crates.html"), page);
}

#[test]
fn the_standard_library_and_a_single_file_are_documented() {
    let sandbox = Sandbox::new();
    sandbox.dargon("doc std").succeeds();
    for module in dargon_std::library().modules {
        assert!(sandbox.read(&format!("std-doc/{module}.html")).contains(&format!("<h1>{module}</h1>")));
    }
    assert!(sandbox.read("std-doc/built--in.html").contains("Adds an element at the end."));
    assert!(sandbox.read("std-doc/search-index.js").contains("built--in.html#arrayAdd"));
    assert!(sandbox.read("std-doc/index.html").contains("href=\"built--in.html\""));
    sandbox.write("tides.dg", "(# The height at noon. #)\nfun noon(: int) = 4;\nprintln(noon());");
    sandbox.dargon("doc tides.dg -o site").prints("");
    assert!(sandbox.read("site/top--level.html").contains("The height at noon."));
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn an_earlier_site_is_replaced_and_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.library("maps", "1.0.0", "", "export fun zoom {}");
    sandbox.write("maps/src/old.dg", "module old; export fun pan {}");
    sandbox.write("site/about.html", "mine");
    sandbox.dargon("doc maps -o site").succeeds();
    assert!(sandbox.path("site/old.html").exists());
    sandbox.delete("maps/src/old.dg");
    sandbox.dargon("doc maps -o site").succeeds();
    assert!(!sandbox.path("site/old.html").exists());
    assert_eq!(sandbox.read("site/about.html"), "mine");

    sandbox.write("blog/style.css", "mine");
    sandbox.dargon("doc maps -o blog").is_refused(&["blog/style.css"]);
    assert_eq!(sandbox.shell("blog", "ls; cat *").out, "style.css\nmine");
}

#[test]
fn a_compile_error_writes_nothing() {
    let sandbox = Sandbox::new();
    sandbox.library("maps", "1.0.0", "", "export fun zoom { nothing(); }");
    sandbox.dargon("doc maps").is_refused(&["maps.dg:2:"]);
    assert!(!sandbox.path("maps/dist").exists());
}
