//! The bytecode that programs become. All of it must pass the verifier.

use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package, StandardLibrary};
use dgm_format::{Catalog, Role};

/// The disassembly of a program's functions.
fn listing(text: &str) -> String {
    let source = Source::new(FileId(0), "main.dg", text);
    let package = Package { sources: vec![source.clone()], entry: Some(source.id()), ..Package::default() };
    let compilation = Compiler::new(StandardLibrary::default()).compile(&package);
    let module = compilation.module.unwrap_or_else(|| panic!("{:#?}", compilation.diagnostics));
    let mut catalog = Catalog::default();
    let linked = catalog.link(&module).unwrap_or_else(|error| panic!("{error}"));
    let line = |_, number| Some(source.slice(source.line_span(number)).to_owned());
    let functions =
        linked.declared.functions.into_iter().filter(|&id| catalog.functions[id].role != Role::TopLevel);
    catalog.disassemble_all(functions.collect()).with_lines(&line).to_string()
}

#[test]
fn programs() {
    insta::glob!("programs/*.dg", |path| {
        insta::assert_snapshot!(listing(&std::fs::read_to_string(path).unwrap()));
    });
}

#[test]
fn a_literal_may_be_longer_than_the_stack() {
    const LENGTH: usize = dgm_format::MAX_STACK + 1;
    let repeated = |part: &str| part.repeat(LENGTH);
    let literals = [
        ("int[*]".to_owned(), format!("[{}]", repeated("n, "))),
        ("int[]".to_owned(), format!("[{}]", repeated("n, "))),
        (format!("int[{LENGTH}]"), format!("[{}]", repeated("n, "))),
        (format!("(int|str)[{LENGTH}]"), format!("[{}]", repeated("n, "))),
        ("[int:int]".to_owned(), format!("[{}]", repeated("n: n, "))),
        ("str".to_owned(), format!("\"{}\"", repeated("{n}"))),
    ];
    for (ty, literal) in literals {
        let listing = listing(&format!("fun long(int n : {ty}) = {literal};"));
        assert!(listing.matches("\tload n\n").count() >= LENGTH, "{ty}");
    }
}

#[test]
fn code_that_would_overflow_the_operand_stack_is_a_compile_error() {
    let nested = format!("{}n{}", format!("len([{}", "n, ".repeat(60)).repeat(150), "])".repeat(150));
    let source = Source::new(FileId(0), "main.dg", format!("\nfun deep(int n : int) = {nested};"));
    let package = Package { sources: vec![source.clone()], ..Package::default() };
    let compilation = Compiler::new(StandardLibrary::default()).compile(&package);
    let [error] = &compilation.diagnostics[..] else { panic!("{:?}", compilation.diagnostics) };
    assert!(error.message.contains("too large") && compilation.module.is_none(), "{error:?}");
    assert_eq!(source.line_of(error.span().start), 2);
}
