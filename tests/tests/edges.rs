//! The limits of size in `docs/limits.md`, at and past their edges. Those of nesting in source are
//! tested with the compiler.

use std::sync::Arc;

use dargon_compiler::source::{FileId, Source};
use dargon_tests::hostile::check_modules;
use dargon_tests::{Ending, MODES, Mode, compile, run_in};
use dargon_vm::Limits;
use dgm_format::{Body, Catalog, Code, Instruction, Label, Local, LocalKind, Module, TypeId};

/// The output, or else the first error or the fault. A cap on steps and memory shows that both stay in
/// proportion.
fn result(source: &str) -> String {
    let limits = Limits { steps: Some(3_000_000), memory: Some(256 << 20), ..Limits::default() };
    let outcome = run_in(&[Mode { limits, ..MODES[1] }], "edge.dg", source, &[], "").remove(0);
    assert_eq!(outcome.heap.leaked_bytes, 0);
    match outcome.ending {
        Ending::Finished => outcome.stdout,
        Ending::Refused => outcome.errors[0].text.clone(),
        Ending::Fault(why) | Ending::Uncaught(why) => why.text,
        other => format!("{other:?}"),
    }
}

/// The program prints `ok` at the edge, and is refused in these words just past it.
#[track_caller]
fn edge(most: usize, refusal: &str, program: impl Fn(usize) -> String) {
    assert_eq!(result(&program(most)), "ok");
    let past = result(&program(most + 1));
    assert!(past.contains(refusal), "{past}");
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

#[test]
fn parts_of_a_type() {
    edge(1999, "this type is too large", |members| {
        let union = each(members - 1, |n| format!("|R{}", n + 1));
        format!("{} var R0{union} any = R0; print(\"ok\");", each(members, |n| format!("record R{n} {{}}")))
    });
}

#[test]
fn maybes_directly_within_each_other() {
    edge(63, "too many `?` and `!`", |levels| {
        let calls = each(levels, |_| " -> wrap".into());
        format!(
            "fun wrap<T>(T x : T?) {{ return x; }} const deep = 1{calls}; print(if(deep exists) \"ok\" else \"\");"
        )
    });
}

#[test]
fn bits_of_a_constant() {
    edge(126, "too large", |power| {
        format!("const huge = 2 ^ {power}; print(if(huge / huge eq 1) \"ok\" else \"\");")
    });
}

#[test]
fn arguments_of_a_call() {
    edge(8192, "more than 8192 values", |count| {
        let (parameters, arguments) = (each(count, |n| format!("int p{n},")), "1,".repeat(count));
        format!("fun f({parameters}) {{ print(\"ok\"); }} f({arguments});")
    });
}

#[test]
fn depth_of_a_default_value() {
    edge(1200, "nested too deeply", |depth| {
        let records = each(depth - 1, |n| format!("record R{n} {{ R{} inner; }}", n + 1));
        format!(
            "{records} record R{} {{}} var R0 outer; print(if(outer eq outer) \"ok\" else \"\");",
            depth - 1
        )
    });
}

#[test]
fn values_that_one_function_holds_at_once() {
    let program = |count| {
        let (declared, used) =
            (each(count, |n| format!("var s{n} = a + 'x';")), each(count, |n| format!("use(s{n});")));
        format!("fun use(str s) {{}} fun f(str a) {{ {declared} {used} }} f(\"\"); print(\"ok\");")
    };
    assert_eq!(result(&program(400)), "ok");
    let limits = Limits { memory: Some(2 << 20), ..Limits::default() };
    let outcome = run_in(&[Mode { limits, ..MODES[1] }], "edge.dg", &program(2000), &[], "").remove(0);
    assert!(matches!(outcome.ending, Ending::Fault(why) if why.text.contains("out of memory")));
}

#[test]
fn depth_of_recursion() {
    let program =
        |depth| format!("fun down(int n : str) = if(n eq 0) \"ok\" else down(n - 1); print(down({depth}));");
    assert_eq!(result(&program(999_990)), "ok");
    assert_eq!(result(&program(i32::MAX)), "stack overflow: the recursion is too deep");
}

#[test]
fn length_of_an_array() {
    let program = |len: u64| format!("var int64 n = {len}; var uint8[n] bytes; print(len(bytes));");
    assert_eq!(
        result(&program(1 << 31)),
        "out of memory: an array cannot have more than 2147483647 elements"
    );
    assert_eq!(result(&program((1 << 31) - 1)), "out of memory: the limit is 256 MiB");
}

#[test]
fn depth_of_json() {
    edge(10_000, "deep", |depth| {
        format!(
            "include json; include text; const nested = text.repeat(\"[\", {depth}) + text.repeat(\"]\", {depth});
             print(if(json.encode(try json.parse(nested)) eq nested) \"ok\" else \"\");"
        )
    });
}

#[test]
fn size_and_nesting_of_a_pattern() {
    let program = |pattern: &str| format!("include regex; try regex.compile(`{pattern}`); print(\"ok\");");
    edge(250, "nested", |depth| program(&["(?:".repeat(depth), "a".into(), ")".repeat(depth)].concat()));
    assert_eq!(result(&program("a{20000}")), "ok");
    for pattern in ["(a{1000}){1000}", &"(a)".repeat(20_000), &r"\w".repeat(200_000)] {
        assert_eq!(result(&program(pattern)), "the pattern is too large");
    }
}

/// A module whose top-level code is changed by hand.
fn with_code(source: &str, change: impl FnOnce(&mut Code)) -> Result<(), String> {
    let module = compile(&Source::new(FileId(0), "edge.dg", source)).module.unwrap();
    let mut catalog = Catalog::default();
    let linked = catalog.link(&module).unwrap();
    if let Body::Code(code) = &mut catalog.functions[linked.starts.entry.unwrap()].body {
        let code = Arc::make_mut(code);
        change(code);
        code.positions.resize(code.instructions.len(), Default::default());
    }
    let changed = Module::extract(&catalog, module.package, &linked.declared, &linked.starts);
    check_modules(&[changed], &MODES[..2]).map_err(|refusal| refusal.to_string())
}

#[test]
fn locals_of_a_function() {
    let with_locals = |count| {
        with_code("print(1);", |code| {
            let local = Local { name: "".into(), ty: TypeId::INT, kind: LocalKind::Var, key: None };
            code.locals = std::iter::repeat_n(local, count).collect();
        })
    };
    assert!(with_locals(dgm_format::MAX_LOCALS + 1).unwrap_err().contains("the function is too large"));
}

#[test]
fn code_that_is_never_reached_still_names_only_what_exists() {
    let unreachable = Instruction::Init(dgm_format::Variable::Local(dgm_format::LocalId(7)));
    let refusal = with_code("print(1);", |code| code.instructions.push(unreachable)).unwrap_err();
    assert!(refusal.contains("there is no such local"), "{refusal}");
}

/// The use comes before the start in the code, but after it in the order of lowering.
#[test]
fn a_global_is_checked_on_a_path_that_avoids_its_start() {
    use Instruction::*;
    let outcome = with_code("var text = \"a\"; fun show { print(text); }", |code| {
        let [value, start @ Init(global)] = [code.instructions[0].clone(), code.instructions[1].clone()]
        else {
            panic!("{:?}", code.instructions)
        };
        let test = [value.clone(), Dup, Eq, JumpIf(Label(5)), Jump(Label(8))];
        let used = [Load(global), Builtin(dgm_format::Builtin::Print), Ret];
        code.instructions = [&test[..], &used, &[value, start, Ret]].concat();
    });
    assert_eq!(outcome, Ok(()));
}
