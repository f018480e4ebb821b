//! Checking takes time in proportion to the source. These tests count the checker's steps, and time nothing.

use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package};
use dargon_tests::for_each_seed;

const PRELUDE: &str = "
include arrays;
include math;
record Box<T> { T item; }
record Cell { int item; }
enum Side { east, west }
fun either(int n : Cell|Box<int>) = Cell {item = n};
fun same<T>(T x : T) = x;
fun count<T: real>(T[] xs : int) = len(xs);
fun apply<T, R>(T x, fun(T:R) f : R) = f(x);
fun call(fun(int:int64) f : int) = f(1) as int;
fun cell(Cell c : int) = c.item;
fun maybe(int n : int?) = n;
fun risky(int n : int!) = n;
var go = true;
var n = 1;
var int64 wide = 1;
const reals = [0.5];
";

/// Each makes an `int` of the `int` that stands for its `@`.
const SHAPES: &[&str] = &[
    "(@) + 1",
    "-(@)",
    "~(1 << (@))",
    "(wide + (@)) as int",
    "if(go) (@) else 0",
    "if(go) 1 else (if((@) > 0) 2 else 3)",
    "when(n) { is 0 = 1; else = (@); }",
    "len(when(n) { is 0 = []; else = [@]; })",
    "len([[1], [0.5, @], []])",
    "len([1] + [wide] + [@])",
    "len([\"a\": [], \"b\": [@]])",
    "len(\"{@}\")",
    "len(\"{n:>{@}}\")",
    "either(@).item",
    "(if(.east eq ((@) as Side)) 1 else 2)",
    "len([.east, same(.west), if(go) .east else (@) as Side])",
    "count([@])",
    "count([1, count([@])])",
    "same(@)",
    "math.max(1, @)",
    "((@) -> same -> math.abs)",
    "([@] -> arrays.reversed -> arrays.sum)",
    "Box {item = @}.item",
    "cell({item = @})",
    "[{item = @}, Cell {item = 1}][1].item",
    "(@, 0.5).1",
    "[(1, none), (@, 2)][2].1",
    "when((n, @)) { is (0, _), (_, 0) = 1; is (_, int k) = k; }",
    "when((n, @)) { is (0, const k), (const k, 0) = k; else = 1; }",
    "len([Box {item = [Box {item = 1}]}, Box {item = [Box {item = @}]}])",
    "len(arrays.fold([1], ([], 0), fun((all, k), x) = (all + [@], k)).1)",
    "apply((1, 2), fun((x, _)) = x + (@))",
    "call(fun(x) { var (a, int64 b) = (@, 1); (a, b) = (x, a); return a; })",
    "arrays.fold(reals, (0.0, 0), fun((sum, k), x) = (sum + x, k + (@))).2",
    "maybe(@)!",
    "($same(2) + (@))",
    "(maybe(@) ?? 0)",
    "(maybe(n) ?? (@))",
    "(risky(@) ?? 0)",
    "apply(1, fun(x) = @)",
    "call(fun(x) = @)",
    "[fun(x) = @, fun(int x) = x][1](1)",
    "arrays.map([1], fun(x) { if(go) return 1; if(x > 1) return @; return 0.5; })[1] as int",
    "len(arrays.flatMap([1], fun(x) { if(go) return []; return [@]; }))",
    "arrays.fold(reals, 0, fun(sum, x) = sum + x + (@)) as int",
    "arrays.fold([1], 0, fun(sum, x) { const next = sum + (@); return next; })",
    "arrays.fold(reals, 0, fun(sum, x) = [sum][1] + (@)) as int",
    "len(arrays.fold([1], [], fun(all, x) = all + [@]))",
    "call(fun(x) { var fun(int k : int) f = (@) + k; return f(1); })",
    "call(fun(x) { var fun(int k : int) f = same(fun(int j) = @); return f(1); })",
    "call(fun(x) { var int? m = 1; loop(i = 1 to 2) { print(m exists); m = maybe(@); } return 1; })",
    "call(fun(x) { var int? {a = 1, b = 1}; loop if(go) { a = b; b = maybe(@); } return 1; })",
    "call(fun(x) { var int[@] {a, b}; return len(a) + len(b); })",
    "call(fun(x) { loop(int k : [@]) { print(k); } return 1; })",
    "call(fun(x) { fun inner(int k) = @; defer print(x); return inner(1); })",
    "call(fun(x) { assert((@) eq 1); return 1; })",
    "apply(1, fun(x) = try risky(@))",
    "call(fun(x) { loop(i, k : fun(: int?) = maybe(@)) print(i + k); return 1; })",
    "call(fun(x) { rows: loop(i = 1 to 2) loop(j = 1 to 2) print(maybe(@) ?? skip rows); return 1; })",
];

/// The steps that an expression adds to those of the prelude.
fn work(expression: &str) -> Result<u64, String> {
    let steps = |expression: &str| {
        let text = format!("{PRELUDE}println({expression});");
        let sources = vec![Source::new(FileId(0), "main.dg", text)];
        let package = Package { sources, entry: Some(FileId(0)), ..Package::default() };
        let (steps, diagnostics) = Compiler::new(dargon_std::undocumented_library()).measure(&package);
        match diagnostics.iter().find(|found| found.is_error()) {
            Some(error) => Err(format!("{} in {expression}", error.message)),
            None => Ok(steps),
        }
    };
    Ok(steps(expression)? - steps("0")?)
}

/// Four times the nesting may take four times the steps, and a little more for what the outermost level lacks.
fn grows_linearly(shapes: &[&str]) -> Result<(), String> {
    let nest = |rounds: usize| {
        let layers = shapes.iter().cycle().take(rounds * shapes.len());
        layers.fold("n".to_owned(), |inner, shape| shape.replace('@', &inner))
    };
    let rounds = 12 / shapes.len();
    let (shallow, deep) = (work(&nest(rounds))?, work(&nest(4 * rounds))?);
    match deep <= 6 * shallow {
        true => Ok(()),
        false => Err(format!("{shapes:?}: {shallow} steps became {deep} at four times the depth")),
    }
}

#[test]
fn each_shape_inside_itself() {
    let failures: Vec<_> = SHAPES.iter().filter_map(|shape| grows_linearly(&[shape]).err()).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn shapes_inside_each_other() {
    for_each_seed(0..40, |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let shapes: Vec<_> = (0..random.usize(2..=4)).map(|_| SHAPES[random.usize(..SHAPES.len())]).collect();
        grows_linearly(&shapes)
    });
}

/// Each stands many times in the function of a `fold`, where `sum` has no type yet.
const LINES: &[&str] = &[
    "if(go) return arrays.fold([1], sum, fun(inner, y) = inner + y);",
    "if(go) return sum + arrays.sumBy([1], fun(y) = sum + y);",
    "if(go) return math.max(sum, x);",
    "{ const next = sum + x; print(next); }",
    "loop if(go) { var int? m = 1; loop if(m exists) { m = maybe(m); } }",
];

#[test]
fn lines_beside_each_other() {
    for line in LINES {
        let steps = |count| {
            work(&format!("arrays.fold([1], 0, fun(sum, x) {{ {} return sum; }})", line.repeat(count)))
        };
        let (few, many) = (steps(25).unwrap(), steps(100).unwrap());
        assert!(many <= 5 * few, "{line}: {few} steps became {many} for four times as many");
    }
}
