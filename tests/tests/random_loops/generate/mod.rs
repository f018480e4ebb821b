//! Writes a program of loops. It has a fixed set of globals, and runs the same loops in several rounds with arrays
//! of other lengths. The last rounds are sabotaged, so that a loop is likely to fault halfway.

mod expressions;
mod loops;
mod number;
mod scope;
mod statements;

use self::number::{Number, Span};
use self::scope::{Array, Scope};

const ROWS: i32 = 4;

/// More passes than a fast loop makes between two looks for an interrupt.
const LONG: i32 = 16_400;

pub fn program(seed: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut generator = Generator {
        main: Number::random(&mut rng),
        other: Number::random(&mut rng),
        is_wild: rng.u32(..4) == 0,
        is_long: seed % 32 == 7,
        is_flat: seed % 3 == 1,
        rng,
        text: String::new(),
        depth: 0,
        names: 0,
        scope: Scope::default(),
    };
    generator.globals();
    let count = generator.rng.usize(..3);
    let calls = (0..count).flat_map(|_| generator.function()).collect();
    generator.rounds(calls);
    generator.text
}

struct Generator {
    rng: fastrand::Rng,
    /// The type of most arrays, and that of the rest.
    main: Number,
    other: Number,
    /// Whether elements take any value of their type.
    is_wild: bool,
    is_long: bool,
    /// Whether it keeps to single, plain loops, which are the likeliest to be vectorised.
    is_flat: bool,

    text: String,
    depth: usize,
    names: u32,
    scope: Scope,
}

impl Generator {
    fn chance(&mut self, percent: u32) -> bool {
        self.rng.u32(..100) < percent
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    /// The last are the likeliest, as they have been declared nearest.
    fn pick_near<T: Clone>(&mut self, choices: &[T]) -> Option<T> {
        let first = if self.chance(55) { choices.len().saturating_sub(3) } else { 0 };
        (!choices.is_empty()).then(|| self.pick(&choices[first..]))
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    fn line(&mut self, line: impl AsRef<str>) {
        self.text += &format!("{}{}\n", "\t".repeat(self.depth), line.as_ref());
    }

    /// What `body` declares ends with the block.
    fn block(&mut self, head: &str, body: impl FnOnce(&mut Self)) {
        let outer = self.scope.clone();
        self.line(format!("{head} {{").trim_start());
        self.depth += 1;
        body(self);
        self.depth -= 1;
        self.line("}");
        self.scope = outer;
    }

    /// Of the elements of that type.
    fn usual(&self, ty: Number) -> Span {
        if self.is_wild { ty.limits() } else { ty.small() }
    }

    fn add_variable(&mut self, path: &str, ty: Number, is_writable: bool) {
        self.scope.add_scalar(path, ty, self.usual(ty), is_writable);
    }

    fn globals(&mut self) {
        let (main, other) = (self.main, self.other);
        self.text = format!(
            "include math;
record Point {{ {main} x; {other} y; }}
record Box {{ {main}[*] cells; {main} total; }}
record Node {{ {main} weight; {main}[*] cells; Node? next; }}
var {main}[*] {{a, b, c, flat, kept, log}};
var {other}[*] {{u, v}};
var {main}[*][*] grid;
var Point[*] points;
var {main}?[*] gaps;
var bool[*] flags;
var [int: {main}] table;
var str word;
var Box box;
var Node? node;
var {main}? some;
var {main}|str|Point either = \"\";
var {main} {{total, best, divisor}};
var {other} sum;
var int64 wide;
var int {{n, offset, stride, bits, count}};
fun show {{
	println((a, b, c, u, v, kept, log, box, word));
	println((flat, grid, points, gaps, flags, table));
	println((node, some, either, total, best, sum, wide, count));
}}
fun put(ref var {main} place, {main} value) {{ place = value; }}
fun with(copy var {main}[*] xs, int index, {main} value : {main}[*]) {{ xs[index] = value; return xs; }}
fun upwards(copy var int next, int last : fun(: int?)) =
	fun(: int?) {{ if(next > last) return none; next += 1; return next - 1; }};
fun downwards(int first, copy var int next : fun(: int?)) =
	fun(: int?) {{ next -= 1; return if(next + 1 < first) none else next + 1; }};
"
        );
        self.pool("mains", main);
        self.pool("others", other);

        self.scope.arrays.push(Array { path: "points".into(), field: ".x", ty: main, is_writable: true });
        self.scope.arrays.push(Array { path: "points".into(), field: ".y", ty: other, is_writable: true });
        for (path, ty) in
            [("box.cells", main), ("v", other), ("c", main), ("u", other), ("b", main), ("a", main)]
        {
            self.scope.add_array(path, ty, true);
        }
        let wide = Number::Signed(64);
        let totals = [("wide", wide), ("count", Number::INT), ("box.total", main), ("sum", other)];
        for (path, ty) in totals.into_iter().chain([("best", main), ("total", main)]) {
            self.add_variable(path, ty, true);
        }
    }

    /// Declares an array of scattered values, from which the others are cut.
    fn pool(&mut self, name: &str, ty: Number) {
        let (low, high) = ty.small();
        let value = format!("(i * 37 mod 101 mod {} + {low}) as {ty}", high - low + 1);
        let value = match ty {
            Number::Real(_) if self.is_wild => format!("({value}) ^ 21 / 7"),
            Number::Real(_) => format!("({value}) / 7"),
            _ if self.is_wild => format!("math.wrapMul({value}, {})", self.rng.i128(0..=ty.limits().1) | 1),
            _ => value,
        };
        let size = ROWS * if self.is_long { LONG + 100 } else { 100 };
        self.line(format!("var {ty}[*] {name};"));
        self.line(format!("loop(i = 1 to {size}) arrayAdd({name}, {value});"));
    }

    /// Declares a function whose parameters may be one another or a global, and gives some calls of it.
    fn function(&mut self) -> Vec<String> {
        let (name, main) = (self.name("work"), self.main);
        let head =
            format!("fun {name}(var {main}[*] p, var {main}[*] q, {main}[*] r, ref var {main} cell, int n)");
        self.block(&head, |this| {
            ["r", "q", "p"].into_iter().for_each(|path| this.scope.add_array(path, main, path != "r"));
            this.add_variable("cell", main, true);
            (this.scope.is_pinned, this.scope.is_in_function) = (this.chance(80), true);
            this.locals_and_loops();
        });
        let call = |_| {
            let arrays = ["a", "a", "a", "b", "b", "c", "grid[2]", "box.cells"];
            let [p, q, r] = [(); 3].map(|()| self.pick(&arrays));
            let cell = self.pick(&[
                "total",
                "total",
                "best",
                "box.total",
                "a[n / 2 + 1]",
                "grid[2][n]",
                "points[1].x",
            ]);
            format!("if(n > 0) {name}({p}, {q}, {r}, {cell}, n);")
        };
        (0..2).map(call).collect()
    }

    fn locals_and_loops(&mut self) {
        let (main, other) = (self.main, self.other);
        let source = self.pick(&["a", "b", "grid[1]", "mains[6 to n + 5]"]);
        self.line(format!("var (own, acc, tally, at) = ({source}, total, sum, 0);"));
        self.line("const (scale, factor, held) = (best, sum, node);");
        if self.chance(85) {
            self.line("defer println((own, acc, tally, at));");
        }
        self.scope.add_array("own", main, true);
        self.add_variable("scale", main, false);
        self.add_variable("factor", other, false);
        self.add_variable("tally", other, true);
        self.add_variable("acc", main, true);
        for _ in 0..self.rng.u32(2..=3) + u32::from(self.is_flat) {
            self.line("at = 0;");
            self.any_loop();
        }
        self.line("println((acc, tally));");
    }

    fn rounds(&mut self, calls: Vec<String>) {
        let mut lengths = vec![self.rng.i32(0..4), self.rng.i32(4..14)];
        lengths.extend([(); 4].map(|()| self.rng.i32(14..=70)));
        if self.is_long {
            lengths.truncate(2);
            lengths.push(LONG + self.rng.i32(0..40));
        }
        self.line("defer show();");
        self.block(&format!("loop(round, size : {lengths:?})"), |this| {
            this.reset();
            for round in lengths.len().min(4)..=lengths.len() {
                this.block(&format!("if(round eq {round})"), |this| (0..2).for_each(|_| this.sabotage()));
            }
            calls.iter().for_each(|call| this.line(call));
            if calls.is_empty() || this.chance(25) {
                this.locals_and_loops();
            }
            this.line("if(n < 100) show();");
        });
    }

    /// Some arrays start as copies of others, so that a loop's first write has to part them.
    fn reset(&mut self) {
        let (main, other) = (self.main, self.other);
        let [c, row, cells] =
            [1, 2, 3].map(|seed| self.pick(&["a".into(), format!("mains[{seed} + 1 to n + {seed}]")]));
        let sign = if matches!(main, Number::Unsigned(_)) { "3" } else { "-3" };
        let reset = format!(
            "(n, offset, stride, bits, count) = (size, round mod 5 - 2, round mod 3 + 1, round, 0);
(a, b, u, v) = (mains[round + 1 to round + n], mains[51 to n + 50], others[1 to n], others[9 to n + 8]);
(c, flat, box.cells) = ({c}, mains[1 to {ROWS} * n], {cells});
(total, best, box.total, sum, wide, divisor) = (0, 1, 2, 3, 0, if(round eq 3) {sign} else 2);
grid = [{row}, mains[7 to n + 6], b, b];
(points, gaps, flags, log, word) = ([], [], [], [], \"\");
loop(i = 1 to n) {{
	arrayAdd(points, {{x = b[i], y = u[i]}});
	arrayAdd(gaps, if(i mod 3 eq 0) none else a[i]);
	arrayAdd(flags, a[i] < b[i]);
	word += if(i eq 40) 'é' else 'e';
}}
node = if(round mod 3 eq 0) none else {{weight = 3, cells = b}};
some = if(round mod 2 eq 0) none else 2;
either = if(round mod 3 eq 1) 4 as {main} else if(round eq 3) word else Point {{x = 1, y = 2 as {other}}};"
        );
        reset.lines().for_each(|line| self.line(line));
    }

    fn sabotage(&mut self) {
        let (main, other) = (self.main, self.other);
        let (array, ty) =
            self.pick(&[("a", main), ("a", main), ("b", main), ("u", other), ("grid[2]", main)]);
        let (total, total_type) =
            self.pick(&[("total", main), ("sum", other), ("count", Number::INT), ("best", main)]);
        let line = match self.rng.u32(..10) {
            0..=3 => {
                format!("{array}[len({array}) * {} / 8] = {};", self.rng.u32(1..=8), self.extreme(ty, 2))
            }
            4..=7 => format!("{total} = {};", self.extreme(total_type, 120)),
            8 => format!("{array} = {array}[1 to len({array}) * {} / 8];", self.rng.u32(4..8)),
            _ => self.pick(&["divisor = 0;", "offset = 9;", "bits = 64;", "stride = -1;"]).into(),
        };
        self.line(line);
    }

    /// A literal within `gap` of one end of the type.
    fn extreme(&mut self, ty: Number, gap: i128) -> String {
        let gap = self.rng.i128(0..=gap);
        match ty {
            Number::Real(_) => {
                self.pick(&["math.nan", "math.infinity", "-0.0", "3e38", "-2147483649.0"]).into()
            }
            Number::Signed(_) if self.chance(40) => (ty.limits().0 + gap).to_string(),
            _ => (ty.limits().1 - gap).to_string(),
        }
    }
}
