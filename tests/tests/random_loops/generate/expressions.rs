//! Numbers, indexes and conditions. No expression is made of constants alone, since the compiler would refuse its faults.

use super::number::{Number, Span, corners, join};
use super::scope::{Array, Counter};
use super::{Generator, ROWS};

pub struct Expression {
    pub text: String,
    /// It says nothing of a real.
    pub span: Span,
}

fn spanning(span: Span, text: String) -> Expression {
    Expression { text, span }
}

impl Generator {
    pub(super) fn number(&mut self, ty: Number, depth: u32) -> Expression {
        if depth == 0 || self.chance(15) {
            return self.leaf(ty);
        }
        let left = self.number(ty, depth - 1);
        match self.rng.u32(..20) {
            0 => {
                let (condition, right) = (self.condition(), self.operand(ty, depth - 1));
                spanning(
                    join(left.span, right.span),
                    format!("(if({condition}) {} else {})", left.text, right.text),
                )
            }
            1..=2 => {
                let (function, right) = (self.pick(&["min", "max"]), self.operand(ty, depth - 1));
                spanning(
                    join(left.span, right.span),
                    format!("math.{function}({}, {})", left.text, right.text),
                )
            }
            3 => {
                let from = if self.chance(50) { self.other } else { Number::random(&mut self.rng) };
                let value = self.number(from, depth - 1);
                self.convert(value, from, ty)
            }
            _ if ty.is_real() => spanning(ty.small(), self.real_operation(left.text, ty, depth - 1)),
            4..=12 => {
                let right = self.operand(ty, depth - 1);
                if self.chance(85) {
                    self.arithmetic(left, right, ty)
                } else {
                    self.arithmetic(right, left, ty)
                }
            }
            13..=15 => self.division(left, ty),
            _ => self.bit_operation(left, ty, depth - 1),
        }
    }

    /// It may be a constant.
    pub(super) fn operand(&mut self, ty: Number, depth: u32) -> Expression {
        if self.chance(65) {
            return self.number(ty, depth);
        }
        let (low, high) = if self.chance(12) && !ty.is_real() { ty.limits() } else { ty.small() };
        let any = self.rng.i128(low..=high);
        let value = self.pick(&[low, high, 1, 2, any, any]);
        spanning((value, value), format!("({value})"))
    }

    /// Where the result might not fit, it mostly wraps.
    fn arithmetic(&mut self, left: Expression, right: Expression, ty: Number) -> Expression {
        let (sign, name, apply): (_, _, fn(i128, i128) -> i128) = match self.rng.u32(..5) {
            0..=1 => ("+", "Add", i128::saturating_add),
            2 => ("-", "Sub", i128::saturating_sub),
            _ => ("*", "Mul", i128::saturating_mul),
        };
        let (exact, left, right) = (corners(left.span, right.span, apply), left.text, right.text);
        let span = if ty.holds(exact) { exact } else { ty.limits() };
        match self.chance(if ty.holds(exact) { 90 } else { 4 }) {
            true => spanning(span, format!("({left} {sign} {right})")),
            false => spanning(span, format!("math.wrap{name}({left}, {right})")),
        }
    }

    fn division(&mut self, left: Expression, ty: Number) -> Expression {
        let (least, most) = ty.limits();
        let any = self.rng.i128(1..=most);
        let constant = self.pick(&[1, 2, 3, 4, 7, 10, 64, 127, most, any]);
        let (divisor, span) = match self.rng.u32(..10) {
            0..=1 if ty == self.main => ("divisor".into(), (least.max(-3), 3)),
            2 => (format!("({} | 1)", self.leaf(ty).text), self.usual(ty)),
            3 if least < 0 => (format!("({})", -constant), (-constant, 0)),
            _ => (constant.to_string(), (0, constant - 1)),
        };
        let size = left.span.1.max(-left.span.0);
        let either_sign = (least.max(-size), most.min(size));
        match self.rng.u32(..7) {
            0..=2 => spanning(either_sign, format!("({} / {divisor})", left.text)),
            3..=5 => spanning(span, format!("({} mod {divisor})", left.text)),
            _ => spanning(either_sign, format!("math.rem({}, {divisor})", left.text)),
        }
    }

    fn bit_operation(&mut self, left: Expression, ty: Number, depth: u32) -> Expression {
        let Expression { text, span } = left;
        let count = match self.rng.u32(..6) {
            0 => "bits".into(),
            1 if !self.scope.is_plain => format!("({} & 7)", self.leaf(Number::INT).text),
            _ => self.rng.u32(..ty.bits()).to_string(),
        };
        match self.rng.u32(..if self.scope.is_plain { 10 } else { 11 }) {
            0..=3 => {
                let (operator, right) = (self.pick(&["&", "|", "xor"]), self.operand(ty, depth));
                let (low, high) = join(span, right.span);
                let span = (ty.limits().0.max(2 * low.min(0)), ty.limits().1.min(2 * high.max(0)));
                spanning(span, format!("({text} {operator} {})", right.text))
            }
            4..=5 => spanning(join(span, (0, 0)), format!("({text} >> {count})")),
            6 if self.chance(60) => spanning(ty.limits(), format!("({text} << {count})")),
            6 => {
                let up = self.rng.u32(1..ty.bits());
                spanning(ty.limits(), format!("(({text} << {up}) | ({text} >> {}))", ty.bits() - up))
            }
            7 => {
                let (side, sign) = (self.pick(&["Left", "Right"]), self.pick(&["", "", "-", "64 + "]));
                spanning(ty.limits(), format!("math.rotate{side}({text}, {sign}{count})"))
            }
            8..=9 if span.0 > ty.limits().0 && ty.limits().0 < 0 => {
                let size = span.1.max(-span.0);
                spanning((-size, size), format!("({}({text}))", self.pick(&["-", "math.abs"])))
            }
            8..=9 => spanning(ty.limits(), format!("(~{text})")),
            _ => {
                let function = self.pick(&["popCount", "leadingZeros", "trailingZeros"]);
                spanning((0, ty.bits().into()), format!("(math.{function}({text}) as {ty})"))
            }
        }
    }

    fn real_operation(&mut self, left: String, ty: Number, depth: u32) -> String {
        let right = self.operand(ty, depth).text;
        match self.rng.u32(..if self.scope.is_plain { 8 } else { 10 }) {
            0..=5 => format!("({left} {} {right})", self.pick(&["+", "-", "*", "/"])),
            6 => format!("math.{}({left})", self.pick(&["sqrt", "abs", "floor", "ceil", "trunc"])),
            7 => format!("(-{left})"),
            8 => format!("math.{}({left})", self.pick(&["round", "sin", "exp", "cbrt", "atan"])),
            _ => self.pick(&[format!("({left} mod {right})"), format!("math.hypot({left}, {right})")]),
        }
    }

    /// Mostly brings a value into the type's range first.
    fn convert(&mut self, value: Expression, from: Number, to: Number) -> Expression {
        let Expression { text, span } = value;
        let most = to.limits().1.min(from.limits().1);
        match () {
            _ if from == to => spanning(span, text),
            _ if to.is_real() => spanning(to.small(), format!("({text} as {to})")),
            _ if from.is_real() && self.chance(90) => {
                spanning((0, 99), format!("(({text} as {to}? ?? 5) mod 100)"))
            }
            _ if from.is_real() => spanning((0, 99), format!("(math.min(math.abs({text}), 99) as {to})")),
            _ if to.holds(span) => spanning(span, format!("({text} as {to})")),
            _ if self.chance(5) => spanning(to.limits(), format!("({text} as {to})")),
            _ => {
                let mask = self.pick(&[most, 3, 31]);
                spanning((0, mask), format!("(({text} & {mask}) as {to})"))
            }
        }
    }

    fn leaf(&mut self, ty: Number) -> Expression {
        let (main, index) = (self.main, self.index());
        let (from, span, text) = match (self.rng.u32(..if self.scope.is_plain { 20 } else { 24 }), index) {
            (0..=13, Some(index)) => {
                let array = self.array(Some(ty), false);
                (array.ty, self.usual(array.ty), array.at(&index))
            }
            (14..=15, Some(index)) => {
                (Number::INT, (0, if self.is_long { 17_000 } else { 70 }), format!("({index})"))
            }
            (20, Some(index)) => (main, self.usual(main), format!("(gaps[{index}] ?? 1)")),
            (21, Some(index)) => {
                (main, self.usual(main), format!("(a[{index} + {}] ?? 2)", self.rng.i32(-9..9)))
            }
            (23, Some(index)) => (main, self.usual(main), format!("(table[{index}] ?? 3)")),
            (22, Some(index)) => (Number::INT, (0, 255), format!("(word[{index}] as int)")),
            (16, _) if self.chance(30) => {
                let maybes = [("node", "node?.weight"), ("held", "held?.weight"), ("some", "some")];
                let (name, maybe) = self.pick(&maybes);
                let text = if self.scope.narrowed.contains(&name) {
                    "best".into()
                } else {
                    format!("({maybe} ?? 1)")
                };
                (main, self.usual(main), text)
            }
            _ => {
                // A total that something else reads is no reduction.
                let takes_totals = self.chance(if self.scope.is_plain { 5 } else { 50 });
                let scalars = self.scope.scalars.iter().filter(|it| takes_totals || !it.is_writable);
                let scalar =
                    self.pick_near(&scalars.cloned().collect::<Vec<_>>()).expect("there is a constant");
                (scalar.ty, scalar.span, scalar.path)
            }
        };
        // From a real, the conversion has no vector form.
        if self.scope.is_plain && from.is_real() && from != ty && self.chance(85) {
            return self.leaf(ty);
        }
        self.convert(spanning(span, text), from, ty)
    }

    /// One of the wanted type is likelier.
    pub(super) fn array(&mut self, wanted: Option<Number>, is_written: bool) -> Array {
        if self.chance(if self.scope.rows.is_empty() { 5 } else { 45 }) {
            return Array {
                path: format!("grid[{}]", self.row()),
                field: "",
                ty: self.main,
                is_writable: true,
            };
        }
        let is_plain = self.scope.is_plain;
        let mut arrays = self.scope.arrays.clone();
        arrays.retain(|array| (array.is_writable || !is_written) && (array.field.is_empty() || !is_plain));
        if self.chance(80) && arrays.iter().any(|array| Some(array.ty) == wanted) {
            arrays.retain(|array| Some(array.ty) == wanted);
        }
        self.pick_near(&arrays).expect("there are global arrays")
    }

    pub(super) fn row(&mut self) -> String {
        match self.pick_near(&self.scope.rows.clone()) {
            Some(row) if self.chance(90) => self.near(&row),
            _ => self.rng.i32(1..=ROWS).to_string(),
        }
    }

    /// `None` outside any loop over the columns.
    pub(super) fn index(&mut self) -> Option<String> {
        let innermost = self.scope.columns.last()?.clone();
        let any = self.pick(&self.scope.columns.clone());
        let name = &innermost.name;
        Some(match self.rng.u32(..if self.scope.is_plain { 21 } else { 26 }) {
            0..=2 => self.near(&any),
            3..=4 if innermost.below.min(innermost.above) >= 2 => format!("{name} + offset"),
            20 => self.pick(&["1", "n", "n / 2 + 1"]).into(),
            21 => format!("n + 1 - {name}"),
            22 => format!("({name} + {}) / 2", any.name),
            23 => format!("({name} * 3 + offset) mod n + 1"),
            24 => self.pick(&[format!("math.min({name} + 2, n)"), format!("math.max({name} - 1, 1)")]),
            25 => format!("({name} >> 1) + 1"),
            _ => self.near(&innermost),
        })
    }

    fn near(&mut self, Counter { name, below, above }: &Counter) -> String {
        match if self.chance(45) { 0 } else { self.rng.i32(-below..=*above) } {
            0 => name.clone(),
            more @ 1.. => format!("{name} + {more}"),
            less => format!("{name} - {}", -less),
        }
    }

    pub(super) fn condition(&mut self) -> String {
        let relation = self.pick(&["<", "<=", ">", ">=", "eq", "neq"]);
        match (self.rng.u32(..12), self.index()) {
            (0, _) => {
                format!("({} {} {})", self.condition(), self.pick(&["and", "or", "xor"]), self.condition())
            }
            (1, _) => format!("(not {})", self.condition()),
            (2, Some(index)) => format!("flags[{index}]"),
            (3..=4, Some(index)) => {
                format!("({index} {relation} {})", self.pick(&["n / 2", "n - 1", "stride", "count"]))
            }
            _ => {
                let ty = self.pick(&[self.main, self.main, self.other]);
                let depth = self.rng.u32(..3) / 2;
                format!("({} {relation} {})", self.number(ty, depth).text, self.operand(ty, 0).text)
            }
        }
    }
}
