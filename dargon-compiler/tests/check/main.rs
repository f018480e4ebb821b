//! The checker, from packages of source to diagnostics and modules.

mod limits;
mod lints;
mod packages;
mod session;

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package, Purpose, StandardLibrary};
use dgm_format::Module;

/// The file `main.dg`, if there is one, is the entry.
fn package(name: &str, files: &[(&str, &str)]) -> Package {
    let sources: Vec<_> =
        (0..).zip(files).map(|(id, (path, text))| Source::new(FileId(id), *path, *text)).collect();
    let entry = sources.iter().find(|source| source.path() == "main.dg").map(Source::id);
    Package { name: name.into(), sources, entry, ..Package::default() }
}

/// Its standard library is a stand-in with two modules.
fn compiler() -> Compiler {
    let load = |name: &str| {
        let text = match name {
            "math" => "module math; export fun root(int n : int) = n / 2;",
            _ => "module os; export fun exit(int status);",
        };
        let package =
            Package { allow_natives: true, purpose: Purpose::Library, ..package("std", &[(name, text)]) };
        Some(module(Compiler::new(StandardLibrary::default()), &package))
    };
    Compiler::new(StandardLibrary {
        modules: vec!["math".into(), "os".into()],
        left_out: &["http"],
        load,
        ..StandardLibrary::default()
    })
}

#[track_caller]
fn module(compiler: Compiler, package: &Package) -> Module {
    let compiled = compiler.compile(package);
    assert!(compiled.diagnostics.is_empty(), "{}", rendered(package, &compiled.diagnostics));
    compiled.module.unwrap()
}

fn rendered(package: &Package, diagnostics: &[Diagnostic]) -> String {
    let source_of = |file: FileId| package.sources.get(file.0 as usize);
    diagnostics.iter().map(|found| render(found, source_of, Style::Plain)).collect::<Vec<_>>().join("\n\n")
}

#[test]
fn a_module_that_is_left_out_names_its_cargo_feature() {
    let package = package("app", &[("main.dg", "include http;")]);
    let message = rendered(&package, &compiler().check(&package));
    assert!(message.contains("turn on the cargo feature `http` of `dargon-embed`"), "{message}");
}

/// What the user would read for each file in `errors/` is compared with its snapshot.
#[test]
fn diagnostics() {
    insta::glob!("errors/*.dg", |path| {
        let mut package = package("app", &[("main.dg", &std::fs::read_to_string(path).unwrap())]);
        package.allow_vm = path.ends_with("bytecode.dg");
        insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(rendered(&package, &compiler().check(&package)));
        });
    });
}
