//! What `docs/architecture.md` says of the VM is so: its worked example, its layers and its unsafe modules.

use std::io;
use std::path::{Path, PathBuf};

use dargon_compiler::source::{FileId, Source};
use dargon_vm::{Natives, Streams, Vm};
use regex::Regex;

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..")
}

/// From a heading of the page to the next.
fn section(heading: &str) -> String {
    let page = std::fs::read_to_string(repository().join("docs/architecture.md")).unwrap();
    let (_, rest) = page.split_once(&format!("# {heading}\n")).expect("the page has this heading");
    rest.split("\n##").next().unwrap().to_owned()
}

fn code_blocks(text: &str) -> Vec<&str> {
    text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap().1).collect()
}

/// What the first column of a table has in backticks.
fn first_column(text: &str) -> Vec<String> {
    let cells = text.lines().filter_map(|line| line.strip_prefix("| ")?.split(" |").next());
    cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)).map(str::to_owned).collect()
}

/// Each of the VM's files, by its path below `src`.
fn vm_sources() -> Vec<(String, String)> {
    let root = repository().join("dargon-vm/src");
    let files =
        walkdir::WalkDir::new(&root).into_iter().flatten().filter(|entry| entry.file_type().is_file());
    let read = |path: &Path| {
        let name = path.strip_prefix(&root).unwrap().to_string_lossy().replace('\\', "/");
        (name, std::fs::read_to_string(path).unwrap())
    };
    files.map(|entry| read(entry.path())).collect()
}

#[test]
fn the_worked_example_is_what_the_tools_make() {
    let example = section("One function, from source to machine code");
    let [source, bytecode, ops, ..] = code_blocks(&example)[..] else {
        panic!("the example has three stages")
    };
    let module = dargon_tests::compile(&Source::new(FileId(0), "main.dg", source)).module.unwrap();
    let mut vm = Vm::new(Natives::default(), Streams::new(io::sink(), io::sink()));
    let linked = vm.load(&module).unwrap();
    let mut functions = linked.declared.functions.iter().copied();
    let function = functions.find(|&id| vm.catalog().functions[id].header.symbol.name == "double").unwrap();

    let made_ops = vm.listing(function).unwrap();
    let made = vm.catalog().disassemble(function).to_string() + &made_ops;
    assert!(made == [bytecode, ops].concat(), "the page should show:\n{made}");
}

#[test]
fn each_layer_uses_only_those_below_it() {
    let (layers, path) = (first_column(&section("Layers")), Regex::new(r"\bcrate::([a-z_]+|\{)").unwrap());
    let height = |name: &str| layers.iter().rev().position(|layer| layer == name);
    for (file, text) in vm_sources().iter().filter(|(file, _)| file != "lib.rs") {
        let own = height(file.split('/').next().unwrap()).unwrap_or_else(|| panic!("{file} is in no layer"));
        for used in path.captures_iter(text) {
            assert!(height(&used[1]).is_some_and(|used| used <= own), "{file} uses `{}`", &used[0]);
        }
    }
}

#[test]
fn only_the_listed_modules_allow_unsafe_code() {
    let allows = Regex::new(r"(allow|expect|warn)\([^)]*\bunsafe_code").unwrap();
    let allowing = vm_sources().into_iter().filter(|(_, text)| allows.is_match(text));
    let mut found: Vec<_> = allowing.map(|(file, _)| file.replace("/mod.rs", "")).collect();
    let mut listed = first_column(&section("Unsafe code"));
    found.sort();
    listed.sort();
    assert_eq!(found, listed);
}
