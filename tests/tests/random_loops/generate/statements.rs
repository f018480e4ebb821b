//! The bodies of loops.

use super::Generator;
use super::number::Number;
use super::scope::Counter;

impl Generator {
    pub(super) fn statements(&mut self) {
        let count = self.pick(if self.scope.is_plain { &[1, 1, 2, 2] } else { &[1, 2, 3, 4] });
        (0..count).for_each(|_| self.statement(2));
    }

    /// `depth` bounds the `if`s within it.
    pub(super) fn statement(&mut self, depth: u32) {
        match self.rng.u32(..if self.scope.is_plain { 20 } else { 33 }) {
            0..=4 => self.reduction(),
            5..=7 if depth > 0 => self.branch(depth - 1),
            8 if depth > 0 => self.guard_the_boundary(depth - 1),
            9 if depth > 0 && !self.is_flat => self.narrow(depth - 1),
            10 => self.declaration(),
            11 | 20..=22 if self.may_nest() => self.any_loop(),
            23..=24 => self.jump(),
            25..=26 => self.change_a_collection(),
            27..=30 => self.irregular(),
            31 if depth > 0 => self.choose(depth - 1),
            _ => self.store(),
        }
    }

    /// A value that mostly leaves its place as small as it was.
    fn value(&mut self, ty: Number) -> String {
        let depth = self.rng.u32(..=if self.scope.is_plain { 2 } else { 3 });
        let (value, (low, high)) = (self.number(ty, depth), self.usual(ty));
        match self.rng.u32(..if ty.bits() < 32 { 4 } else { 9 }) {
            _ if ty.is_real() || value.span.0 >= low && value.span.1 <= high => value.text,
            0 => format!("({} mod {high})", value.text),
            1 => format!("({} & {high})", value.text),
            2 => format!("math.max(math.min({}, {high}), {low})", value.text),
            _ => value.text,
        }
    }

    /// An element, with its type.
    fn element(&mut self) -> Option<(String, Number)> {
        let index = self.index()?;
        if self.chance(if self.scope.rows.is_empty() { 2 } else { 15 }) {
            return Some((format!("flat[({} - 1) * n + {index}]", self.row()), self.main));
        }
        let array = self.array(None, true);
        Some((array.at(&index), array.ty))
    }

    fn store(&mut self) {
        let Some((place, ty)) = self.element() else { return self.reduction() };
        if self.chance(25) {
            return self.combine(&place, ty);
        }
        let value = self.value(ty);
        self.line(format!("{place} = {value};"));
    }

    fn reduction(&mut self) {
        let totals = self.scope.scalars.iter().filter(|scalar| scalar.is_writable).cloned();
        let total = self.pick_near(&totals.collect::<Vec<_>>()).expect("there are global totals");
        (0..self.pick(&[1, 1, 1, 2])).for_each(|_| self.combine(&total.path, total.ty));
    }

    fn combine(&mut self, place: &str, ty: Number) {
        let value = self.value(ty);
        let may_overflow = !ty.is_real() && (self.is_wild || ty.bits() == 8) && self.chance(85);
        let line = match self.rng.u32(..12) {
            0 => format!("{place} = math.{}({place}, {value});", self.pick(&["min", "max"])),
            1 => format!("if({value} {} {place}) {place} = {value};", self.pick(&["<", ">", "<=", ">="])),
            2..=3 if ty.is_real() => format!("{place} += math.sqrt(math.abs({value})) / 3;"),
            2..=3 => format!("{place} {}= {value};", self.pick(&["xor", "xor", "&", "|"])),
            choice if may_overflow || choice == 4 && !ty.is_real() => {
                format!("{place} = math.wrap{}({place}, {value});", self.pick(&["Add", "Add", "Sub", "Mul"]))
            }
            5..=6 if ty.limits().0 < 0 => format!("{place} -= {value};"),
            7 => format!("{place} = {value} + {place};"),
            _ => format!("{place} += {value};"),
        };
        self.line(line);
    }

    fn branch(&mut self, depth: u32) {
        let condition = self.condition();
        self.block(&format!("if({condition})"), |this| this.statement(depth));
        if self.chance(40) {
            self.block("else", |this| this.statement(depth));
        }
    }

    /// With enough arms, it becomes a search.
    fn choose(&mut self, depth: u32) {
        let Some(index) = self.index() else { return self.store() };
        self.block(&format!("when({index})"), |this| {
            for arm in 0..this.pick(&[2, 8]) {
                this.block(&format!("is {}", 3 * arm + 1), |this| {
                    this.statement(if arm == 0 { depth } else { 0 })
                });
            }
            this.block("else", Self::store);
        });
    }

    /// A test under which an index may lie one further out.
    fn guard_the_boundary(&mut self, depth: u32) {
        let Some(Counter { name, below, above }) = self.scope.columns.last().cloned() else { return };
        let (first, last) = (1 + below, format!("n - {above}"));
        let (test, below, above) = self.pick(&[
            (format!("{name} > {first}"), below + 1, above),
            (format!("{name} neq {first}"), below + 1, above),
            (format!("{name} - 3 >= {first}"), below + 3, above),
            (format!("{name} < {last}"), below, above + 1),
            (format!("{name} neq {last}"), below, above + 1),
            (format!("{name} + 1 <= {last} and not ({name} <= {first})"), below + 1, above + 1),
        ]);
        self.block(&format!("if({test})"), |this| {
            this.scope.columns.pop();
            this.scope.columns.push(Counter { name, below, above });
            this.statement(depth);
        });
    }

    fn narrow(&mut self, depth: u32) {
        let main = self.main;
        let (name, test, part) = self.pick(&[
            ("node", "exists".into(), ".weight"),
            ("held", "exists".into(), ".weight"),
            ("some", "exists".into(), ""),
            ("either", format!("is {main}"), ""),
            ("either", "is Point".into(), ".x"),
        ]);
        if self.scope.narrowed.contains(&name) {
            return self.store();
        }
        self.block(&format!("if({name} {test})"), |this| {
            this.scope.narrowed.push(name);
            this.add_variable(&format!("{name}{part}"), main, false);
            if name != "held" && !part.is_empty() {
                this.add_variable(&format!("{name}{part}"), main, true);
            }
            if part == ".weight" {
                this.scope.add_array(&format!("{name}.cells"), main, name == "node");
            }
            this.statement(depth);
        });
    }

    fn declaration(&mut self) {
        let (name, ty) = (self.name("t"), self.pick(&[self.main, self.main, self.other]));
        match self.element() {
            Some((place, ty)) if self.chance(25) => {
                self.line(format!("ref var {name} = {place};"));
                self.add_variable(&name, ty, true);
                self.scope.is_pinned = true;
            }
            _ => {
                let value = self.number(ty, 2);
                self.line(format!("const {name} = {};", value.text));
                self.scope.add_scalar(&name, ty, value.span, false);
            }
        }
        self.store();
    }

    fn jump(&mut self) {
        let (condition, labels) = (self.condition(), self.scope.labels.clone());
        let label = self.pick(&labels[labels.len() - 1..].iter().chain(&labels).collect::<Vec<_>>());
        let jump = match self.rng.u32(..8) {
            0 if self.scope.is_in_function => "return".into(),
            ..=4 if !self.scope.unskippable.contains(label) => format!("skip {label}"),
            _ => format!("stop {label}"),
        };
        self.line(format!("if({condition}) {jump};"));
    }

    /// What moves, shares or replaces something that the loop may be relying on.
    fn change_a_collection(&mut self) {
        let (value, condition, main) = (self.value(self.main), self.condition(), self.main);
        let (row, other_row, array) = (self.row(), self.row(), self.pick(&["a", "b", "own", "box.cells"]));
        let index = self.index().unwrap_or("n".into());
        let seldom = format!("{index} eq n / 2");
        let is_free = |name| !self.scope.narrowed.contains(&name);
        let mut lines = vec![
            format!("if({condition} and len(log) < 99) arrayAdd(log, {value});"),
            "best = arrayPop(log) ?? best;".into(),
            format!("if({seldom}) kept = {array};"),
            format!("if({seldom}) own = grid[{row}];"),
        ];
        if is_free("some") && is_free("either") {
            lines.push(format!("some = if({condition}) {value} else none;"));
            lines.push(format!("either = if({condition}) {value} as {main} else word;"));
        }
        if !self.scope.is_pinned && is_free("node") {
            lines.extend([
                format!(
                    "if({seldom}) node = if(node exists) none else {{weight = {value}, cells = {array}}};"
                ),
                format!("if({seldom}) grid[{row}] = {array};"),
                format!("if({seldom}) grid[{row}] = grid[{other_row}];"),
                format!("if({seldom}) (a, b) = (b, a);"),
                format!("{array} = with({array}, {index}, {value});"),
                format!("grid[{row}] = with(grid[{row}], {index}, {value});"),
                format!("if(len({array}) < n + 9) arrayAdd({array}, {value});"),
            ]);
        }
        // A local that a reference points into cannot be replaced.
        lines.retain(|line| !(self.scope.is_pinned && line.contains("own =")));
        let line = self.pick(&lines);
        self.line(line);
    }

    fn irregular(&mut self) {
        let (Some((place, ty)), Some(index)) = (self.element(), self.index()) else {
            return self.reduction();
        };
        let (value, condition, other) = (self.value(ty), self.condition(), self.array(Some(ty), true));
        let line = match self.rng.u32(..9) {
            6 if ty == self.main => format!("(acc, {place}) = ({place}, acc);"),
            7 if ty == self.main => format!("table[({index}) mod 4] = {value};"),
            0 if other.ty == ty => format!("({place}, {0}) = ({0}, {place});", other.at(&index)),
            1 if ty == self.main => format!("put({place}, {value});"),
            2 if other.ty == ty => {
                format!("if({condition} and at < n) {{ at += 1; {} = {value}; }}", other.at("at"))
            }
            3 => format!("flags[{index}] = {condition};"),
            // Deferred code knows nothing of the tests around it.
            4 if self.scope.narrowed.is_empty() => format!("defer {place} = {value};"),
            5 if ty == self.main => format!("gaps[{index}] = if({condition}) {value} else none;"),
            _ => format!("if({condition}) count += {index};"),
        };
        self.line(line);
    }
}
