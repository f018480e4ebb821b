//! Every test program, with its code replaced by its own disassembly, behaves as it did.

use std::path::Path;

use dargon_compiler::source::{FileId, Source};
use dargon_compiler::syntax::tree::{Binding, StmtKind};
use dargon_compiler::{Compiler, Package, syntax};
use dargon_tests::{Case, Ending, Outcome, discover, run};
use dgm_format::{Body, Catalog, FunctionId, GlobalKind, Instruction, Role};
use regex::Regex;

#[test]
fn disassembled_programs_behave_the_same() {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    // Others read their surroundings, or take long.
    let is_wanted = |case: &Case| {
        ["tests/programs", "docs/language"].iter().any(|folder| case.path.starts_with(folder))
            && !["include io", "include os", "include time", "include random"]
                .iter()
                .any(|it| case.source.contains(it))
    };
    let (mut differences, mut blocks, mut mnemonics) = (Vec::new(), 0, Vec::new());
    for case in discover(repository).into_iter().filter(Case::suits_this_system).filter(is_wanted) {
        let Some(rewritten) = syntax::with_deep_stack(|| rewrite(&case.source)) else { continue };
        // The type of `type(x)` has no name to write.
        if rewritten.contains("<type>") {
            continue;
        }
        let [before, after] = [&case.source, &rewritten].map(|text| behaviour(run(&case.path, text, &[])));
        if before != after {
            differences.push(format!("{}\n{rewritten}\nbefore: {before}\n after: {after}", case.name));
        }
        blocks += rewritten.matches("vm {\n").count();
        mnemonics
            .extend(rewritten.lines().filter_map(|line| line.split_whitespace().next().map(String::from)));
    }
    assert!(differences.is_empty(), "{} differ:\n{}", differences.len(), differences.join("\n\n"));
    assert!(blocks > 300, "only {blocks} blocks were tried");
    for row in Instruction::TABLE {
        assert!(mnemonics.iter().any(|it| it == row.mnemonic), "no program has `{}`", row.mnemonic);
    }
}

/// All but the lines, which have moved.
fn behaviour(outcome: Outcome) -> String {
    let ending = match outcome.ending {
        Ending::Fault(remark) | Ending::Uncaught(remark) => remark.text,
        other => format!("{other:?}"),
    };
    let ending = Regex::new(r"\.dg:\d+:\d+").unwrap().replace_all(&ending, ".dg");
    let stderr = outcome.stderr.replace(|it: char| it.is_ascii_digit(), "");
    format!("{:?}", (outcome.errors, outcome.stdout, stderr, ending, outcome.heap.leaked_bytes))
}

/// Replaces each function, and the top-level code, unless it declares what a block cannot. Nothing if
/// the program has errors.
fn rewrite(text: &str) -> Option<String> {
    let source = Source::new(FileId(0), "main.dg", text);
    let package = Package {
        sources: vec![source.clone()],
        entry: Some(source.id()),
        allow_vm: true,
        ..Package::default()
    };
    let mut evaluator = dargon_std::Sandbox::new([], None, Default::default());
    let (catalog, own) = Compiler::new(dargon_std::library())
        .compile_with(&package, &mut evaluator)
        .module?
        .outline()
        .unwrap();
    let listing = |id| catalog.disassemble(id).to_string();
    let find = |wanted: &dyn Fn(&dgm_format::Function) -> bool| {
        own.functions.iter().copied().find(|&id| wanted(&catalog.functions[id]))
    };
    let nested = Regex::new(r"[\s{;](fun!?|record|enum|alias) \w+\s*[<({:=]|const fun").unwrap();
    let (statements, mut parts) = (syntax::parse(&source).0.statements, Vec::new());
    let declares_more = |span| nested.is_match(source.slice(span));

    let has_globals =
        own.globals.iter().any(|&id| matches!(catalog.globals[id].kind, GlobalKind::Var | GlobalKind::Const));
    let top_level = find(&|function| function.role == Role::TopLevel)
        .filter(|_| !has_globals && !statements.iter().any(|it| is_code(&it.kind) && declares_more(it.span)));
    let mut previous = None;
    for statement in &statements {
        // A doc comment can change what a record means.
        let with_comments =
            previous.replace(statement.span.after()).unwrap_or(statement.span).to(statement.span);
        parts.push(match (&statement.kind, top_level) {
            (StmtKind::Function(function), _)
                if !declares_more(function.header.name.span.to(statement.span.after())) =>
            {
                let at = source.location(function.header.name.span.start);
                listing(find(&|it| {
                    (it.header.position.line, it.header.position.column) == (at.line, at.column)
                })?)
            }
            (StmtKind::Variables(declaration), Some(top_level))
                if !declaration
                    .bindings
                    .iter()
                    .flat_map(Binding::names)
                    .any(|it| has_local(&catalog, top_level, &it.text)) =>
            {
                source.slice(statement.span).into()
            }
            (kind, Some(_)) if is_code(kind) => continue,
            _ => source.slice(with_comments).into(),
        });
    }
    parts.extend(top_level.map(listing));
    Some(parts.join("\n"))
}

fn is_code(statement: &StmtKind) -> bool {
    use StmtKind::*;
    !matches!(statement, Module(_) | Include(_) | Test(_) | Function(_) | Record(_) | Enum(_) | Alias(_))
}

/// A compile-time constant has none.
fn has_local(catalog: &Catalog, function: FunctionId, name: &str) -> bool {
    matches!(&catalog.functions[function].body, Body::Code(code) if code.locals.iter().any(|it| it.1.name == name))
}
