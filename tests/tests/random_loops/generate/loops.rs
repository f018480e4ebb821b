//! The forms of loops.

use super::number::Number;
use super::scope::Counter;
use super::{Generator, ROWS};

const MAX_NESTING: usize = 3;

impl Generator {
    pub(super) fn any_loop(&mut self) {
        let scope = &self.scope;
        let may_nest = scope.labels.len() + 1 < MAX_NESTING;
        // Two loops over the columns take the square of their length.
        let has_room = scope.columns.len() < if self.is_long || !scope.rows.is_empty() { 1 } else { 2 };
        match self.rng.u32(if self.is_flat { 16..25 } else { 0..25 }) {
            0..=4 if may_nest || !self.scope.columns.is_empty() => self.over_rows(),
            choice if !has_room || choice < 12 && !self.scope.columns.is_empty() => self.over_neighbours(),
            13 => self.with_condition(),
            14 => self.over_elements(),
            15 => self.near_a_limit(),
            16..=19 => self.counted_by_hand(),
            20 => self.over_a_function(),
            _ => self.over_columns(),
        }
    }

    pub(super) fn may_nest(&self) -> bool {
        self.scope.labels.len() < MAX_NESTING && !self.is_flat
    }

    fn labelled(&mut self, head: &str, body: impl FnOnce(&mut Self)) {
        let label = self.name("loop");
        self.block(&format!("{label}: {head}"), |this| {
            this.scope.labels.push(label);
            body(this);
        });
    }

    /// The bounds of a counter from 1 to `last`, less some margins.
    fn bounds(&mut self, last: &str, most: i32) -> (Counter, String, String) {
        let [below, above] = [(); 2].map(|()| self.pick(&[0, 0, 1, 1, 2, 2, 3, 5, 9]).min(most));
        (Counter { name: self.name("i"), below, above }, (1 + below).to_string(), format!("{last} - {above}"))
    }

    fn over_columns(&mut self) {
        let last = self.pick(&["n", "n", "len(c)"]);
        let (counter, first, last) = self.bounds(last, 9);
        let is_plain = self.is_flat || self.chance(60);
        let range = match self.rng.u32(..if is_plain { 4 } else { 9 }) {
            0..=2 => format!("{first} to {last}"),
            3 => format!("{last} to {first} by -1"),
            4 => format!("{first} to {last} by {}", self.rng.u32(2..6)),
            5 => format!("{last} to {first} by -{}", self.pick(&["2", "3", "stride"])),
            6 => format!("{first} to {last} by stride"),
            7 => format!("{first} to math.min({last}, {})", self.rng.u32(1..12)),
            _ => format!("{first} to {last}"),
        };
        self.labelled(&format!("loop({} = {range})", counter.name), |this| {
            this.scope.is_plain = is_plain;
            this.scope.columns.push(counter);
            this.statements();
        });
    }

    fn over_rows(&mut self) {
        let last = self.pick(&[ROWS.to_string(), "len(grid)".into()]);
        let (counter, first, last) = self.bounds(&last, 1);
        let range = self.pick(&[format!("{first} to {last}"), format!("{last} to {first} by -1")]);
        self.labelled(&format!("loop({} = {range})", counter.name), |this| {
            this.scope.rows.push(counter);
            if this.scope.columns.is_empty() {
                if this.chance(40) {
                    this.name_a_row();
                }
                this.any_loop();
                (0..this.rng.u32(..2)).for_each(|_| this.statement(1));
            } else {
                this.statements();
            }
        });
    }

    fn name_a_row(&mut self) {
        let (name, row, mode) = (self.name("row"), self.row(), self.pick(&["const", "var", "ref var"]));
        self.line(format!("{mode} {name} = grid[{row}];"));
        self.scope.add_array(&name, self.main, mode != "const");
        self.scope.is_pinned |= mode == "ref var";
    }

    /// Few enough passes to be unrolled.
    fn over_neighbours(&mut self) {
        let Some(Counter { name: centre, below, above }) = self.scope.columns.last().cloned() else { return };
        let (name, back, on) = (self.name("j"), below.min(1), above.min(2));
        let counter = Counter { name: name.clone(), below: below - back, above: above - on };
        match self.rng.u32(..3) {
            0 => self.labelled(&format!("loop({name} = {centre} - {back} to {centre} + {on})"), |this| {
                this.scope.columns.push(counter);
                this.statements();
            }),
            1 => self.labelled(&format!("loop({name} = {centre} - 1 to {centre} + 1)"), |this| {
                this.block(&format!("if({name} >= 1 and {name} <= n)"), |this| {
                    this.scope.columns.push(Counter { name, below: 0, above: 0 });
                    this.statements();
                });
            }),
            _ => self.labelled(&format!("loop(step{name} = -{back} to {on})"), |this| {
                this.line(format!("const {name} = {centre} + step{name};"));
                this.scope.columns.push(counter);
                this.statements();
            }),
        }
    }

    /// The counter moves first, so that `skip` cannot make the loop endless.
    fn with_condition(&mut self) {
        let (counter, first, last) = self.bounds("n", 2);
        let (name, step) = (counter.name.clone(), self.rng.u32(1..=2));
        let (start, test, change) = self.pick(&[
            (format!("{first} - {step}"), format!("{name} + {step} <= {last}"), "+="),
            (format!("{last} + {step}"), format!("{name} - {step} >= {first}"), "-="),
        ]);
        self.line(format!("var {name} = {start};"));
        self.labelled(&format!("loop if({test})"), |this| {
            this.line(format!("{name} {change} {step};"));
            this.scope.is_plain = false;
            this.scope.columns.push(counter);
            this.statements();
        });
    }

    /// The counter moves last, and is tested before each pass or after it.
    fn counted_by_hand(&mut self) {
        let (counter, first, last) = self.bounds("n", 5);
        let (name, step, form) = (counter.name.clone(), self.pick(&[1, 1, 1, 2]), self.rng.u32(..4));
        let (start, test, change) = self.pick(&[
            (&first, format!("{name} <= {last}"), "+="),
            (&first, format!("{name} < {last} + 1"), "+="),
            (&last, format!("{name} >= {first}"), "-="),
            (&last, format!("{first} - 1 < {name}"), "-="),
        ]);
        self.line(format!("var {name} = {start};"));
        self.block(&if form == 0 { format!("if({test})") } else { String::new() }, |this| {
            this.labelled(&if form > 1 { format!("loop if({test})") } else { "loop".into() }, |this| {
                if form == 1 {
                    this.line(format!("if(not ({test})) stop;"));
                }
                this.scope.unskippable.extend(this.scope.labels.last().cloned());
                this.scope.is_plain = this.is_flat || this.chance(60);
                this.scope.columns.push(counter);
                this.statements();
                this.line(format!("{name} {change} {step};"));
            });
            if form == 0 {
                this.line(format!("if({test});"));
            }
        });
        self.line(format!("count xor= {name};"));
    }

    /// The function is a generator, which is inlined.
    fn over_a_function(&mut self) {
        let (counter, first, last) = self.bounds("n", 3);
        let function = self.pick(&["upwards", "downwards"]);
        self.labelled(&format!("loop({} : {function}({first}, {last}))", counter.name), |this| {
            this.scope.is_plain = this.chance(60);
            this.scope.columns.push(counter);
            this.statements();
        });
    }

    fn over_elements(&mut self) {
        let (name, element, is_written) = (self.name("i"), self.name("x"), self.chance(50));
        let array = self.array(None, is_written);
        let mode = if is_written { "var " } else { "" };
        self.labelled(&format!("loop({name}, {mode}{element} : {})", array.path), |this| {
            this.add_variable(&format!("{element}{}", array.field), array.ty, is_written);
            this.scope.is_pinned |= is_written;
            this.scope.is_plain = this.chance(60);
            this.scope.columns.push(Counter { name, below: 0, above: 0 });
            this.statements();
        });
    }

    /// Its counter has any integer type, and stops at one end of that.
    fn near_a_limit(&mut self) {
        let ty = Some(Number::random(&mut self.rng)).filter(|ty| !ty.is_real()).unwrap_or(Number::INT);
        let ((least, most), raw, name) = (ty.limits(), self.name("k"), self.name("i"));
        let (gap, step) = (format!("(math.min(n, 70) as {ty})"), self.pick(&[1, 1, 2, 7]));
        let (range, distance) = self.pick(&[
            (format!("{most} - {gap} to {most} by {step}"), format!("{most} - {raw}")),
            (format!("{least} + {gap} to {least} by -{step}"), format!("{raw} - ({least})")),
        ]);
        self.labelled(&format!("loop({ty} {raw} = {range})"), |this| {
            this.line(format!("const {name} = ({distance}) as int + 1;"));
            this.scope.add_scalar(&raw, ty, (least, most), false);
            this.scope.is_plain = this.chance(60);
            this.block(&format!("if({name} <= n)"), |this| {
                this.scope.columns.push(Counter { name, below: 0, above: 0 });
                this.statements();
            });
        });
    }
}
