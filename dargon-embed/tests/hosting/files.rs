//! Scripts of several files, and the host's declarations as one.

use std::{fs, io};

use dargon_compiler::source::{FileId, Source};
use dargon_embed::{Found, Object};

use super::*;

#[test]
fn a_resolver_supplies_sources_and_compiled_libraries() {
    let resolver = |name: &str| {
        let source = |text: &str| Ok(Some(Found::Source { path: format!("{name}.dg"), text: text.into() }));
        match name {
            "shop.stock" => source("module shop.stock; include tax; fun price(: int) = tax.added(100);"),
            "tax" => source(
                "module tax; include shop.stock; include shapes; fun added(int n : int) = n + shapes.sides;",
            ),
            "shapes" => {
                Ok(Some(Found::Compiled(module_file("shapes", "module shapes; export const sides = 4;"))))
            }
            "broken" => source("module broken;\nfun f(: int) = true;"),
            "locked" => Err(io::Error::other("no entry")),
            _ => Ok(None),
        }
    };
    let compile = |source| Builder::new().resolver(resolver).compile("main.dg", source);
    let mut script =
        compile("include shop.stock.price; include math; export fun f(: int) = math.abs(price());").unwrap();
    assert_eq!(script.call::<i32>("f", ()).unwrap(), 104);
    assert_fails(compile("include broken;"), ErrorKind::Compile, "broken.dg:2");
    assert_fails(compile("include absent;"), ErrorKind::Compile, "absent");
    assert_fails(compile("include locked;"), ErrorKind::Load, "cannot include `locked`: no entry");
}

#[test]
fn a_folder_is_read_again_at_a_reload_however_its_files_were_saved() {
    let (folder, main) = (tempfile::tempdir().unwrap(), "include ai.mood; export fun f(: str) = mood.now();");
    let (path, text) =
        (folder.path().join("ai/mood.dg"), "\u{FEFF}module ai.mood;\r\nfun now(: str) = \"é\";\r\n");
    fs::create_dir(folder.path().join("ai")).unwrap();
    fs::write(&path, text).unwrap();
    let mut script = Builder::new().include_from(folder.path()).compile("main.dg", main).unwrap();
    assert_eq!(script.call::<String>("f", ()).unwrap(), "é");
    fs::write(&path, Vec::from_iter(text.replace('é', "ü").encode_utf16().flat_map(u16::to_le_bytes)))
        .unwrap();
    script.reload("main.dg", main).unwrap();
    assert_eq!(script.call::<String>("f", ()).unwrap(), "ü");
    fs::write(&path, b"# caf\xE9").unwrap();
    assert_fails(script.reload("main.dg", main), ErrorKind::Load, "mood.dg` is not UTF-8 text");
}

const GAME: &str = "include host; export fun f(: int) = host.width(host.door());";

fn declarations() -> String {
    let builder = Builder::new()
        .object::<i32>("Door")
        .function("(# Makes one. #) fun door(: Door)", || Object::new(0))
        .function("fun width(Door door : int)", |_: Object<i32>| 0);
    builder.declarations_file().unwrap()
}

fn by_name(file: &str) -> Builder {
    let builder = Builder::new().declarations(file).object::<i32>("Door");
    builder.function("width", |door: Object<i32>| *door).function("door", || Object::new(90))
}

#[test]
fn the_declarations_can_be_written_and_read_again() {
    let file = declarations();
    assert!(file.contains("(# Makes one. #)\nexport fun door(: Door);\n"), "{file}");
    assert_eq!(by_name(&file).compile("game.dg", GAME).unwrap().call::<i32>("f", ()).unwrap(), 90);

    let refused =
        |builder: Builder, words| assert_fails(builder.compile("a.dg", ""), ErrorKind::Mismatch, words);
    refused(by_name(&format!("{file} export fun slam();")), "`host.slam` has neither a body nor a closure");
    refused(by_name(&file).function("slam", || ()), "`host.slam` is not declared");
    refused(by_name(&file).object::<u8>("Key"), "export record Key { private handle object; }");
    refused(by_name(&file.replace("module host;", "")), "`module host;`");
}

#[test]
fn the_host_needs_no_include_as_it_needs_none_beside_its_declarations() {
    let run = |source| by_name(&declarations()).compile("game.dg", source).unwrap().call::<i32>("f", ());
    assert_eq!(
        run("export fun f(: int) { const host.Door door = host.door(); return host.width(door); }").unwrap(),
        90
    );
    assert_eq!(
        run("record Site { int width; } const Site host = {width = 3}; export fun f(: int) = host.width;")
            .unwrap(),
        3
    );
}

#[test]
fn a_module_that_was_compiled_beside_the_declarations_loads() {
    let compiled = |declarations: &str, game: &str| {
        let package = dargon_compiler::Package {
            name: "game".into(),
            sources: vec![
                Source::new(FileId(0), "game.dg", game),
                Source::new(FileId(1), "host.dg", declarations),
            ],
            ..Default::default()
        };
        dgm_format::encode_file(&[dargon_compiler::Compiler::new(dargon_std::library())
            .compile(&package)
            .module
            .unwrap()])
    };
    let file = declarations();
    assert_eq!(by_name(&file).load(&compiled(&file, GAME)).unwrap().call::<i32>("f", ()).unwrap(), 90);
    let outdated = compiled(&file.replace("door(:", "door(int n :"), "");
    assert_fails(by_name(&file).load(&outdated), ErrorKind::Load, "`host.door` has other parameters");
    let hidden = file.replace("export fun width", "fun width");
    assert_fails(
        by_name(&hidden).load(&compiled(&file, GAME)),
        ErrorKind::Load,
        "`host.width` is not available",
    );
}
