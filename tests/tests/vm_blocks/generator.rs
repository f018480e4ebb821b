//! Picks instructions at random, keeping only those that fit the stack. Jumps go anywhere that has the
//! same stack, so loops overlap, are entered in the middle, and carry values and places round.

use fastrand::Rng;

use crate::model::Value;
use crate::ops::{Home, Op, Ty, Var};

#[derive(Clone, Copy, PartialEq)]
enum Slot {
    Value(Ty),
    /// With its variable, and the instruction that made it.
    Place(Ty, Var, usize),
}

struct Generator {
    random: Rng,
    code: Vec<Op>,
    stack: Vec<Slot>,
    /// The few that this block names, so that they meet often.
    variables: Vec<Var>,
    /// The stack at each label, and whether it has been placed.
    labels: Vec<(Vec<Slot>, bool)>,
}

pub fn generate(seed: u64) -> Vec<Op> {
    let mut random = Rng::with_seed(seed);
    let types: Vec<_> = (0..random.usize(1..4)).map(|_| random.choice(Ty::ALL).unwrap()).collect();
    let variables = (0..random.usize(2..8))
        .map(|_| Var::Plain(random.choice(Home::ALL).unwrap(), *random.choice(&types).unwrap()))
        .collect();
    let mut generator =
        Generator { random, code: Vec::new(), stack: Vec::new(), variables, labels: Vec::new() };
    generator.prologue();
    let length = generator.code.len() + generator.random.usize(5..90);
    while generator.code.len() < length {
        generator.attempt();
    }
    generator.epilogue();
    generator.code
}

impl Generator {
    fn prologue(&mut self) {
        let mut started = vec![Var::Plain(Home::BlockVar, Ty::Int), Var::Plain(Home::BlockVar, Ty::Strs)];
        for &var in &self.variables {
            if matches!(var, Var::Plain(home, _) if home.is_in_block()) && !started.contains(&var) {
                started.push(var);
            }
        }
        for var in started {
            self.push(var.ty());
            self.emit(Op::Init(var), 1, None);
        }
        let outer =
            self.variables.iter().find(|var| matches!(var, Var::Plain(home, _) if !home.is_in_block()));
        if let Some(&root) = outer.filter(|_| self.random.usize(..4) == 0) {
            self.emit(Op::Place(root), 0, Some(Slot::Place(root.ty(), root, 0)));
            self.step_into();
            let Some(&Slot::Place(ty, ..)) = self.stack.last() else { unreachable!() };
            self.emit(Op::Bind(Var::Reference(ty)), 1, None);
            self.variables.push(Var::Reference(ty));
        }
        if self.random.usize(..5) == 0 {
            self.code.push(Op::Defer);
        }
    }

    /// Ends the path, and one from each label that has not been placed.
    fn epilogue(&mut self) {
        self.finish_path();
        for label in 0..self.labels.len() {
            if !self.labels[label].1 {
                self.stack = self.labels[label].0.clone();
                self.code.push(Op::Label(label));
                self.finish_path();
            }
        }
    }

    fn finish_path(&mut self) {
        let kept = if self.random.bool() { 0 } else { self.random.usize(..=self.stack.len()) };
        self.print_down_to(kept);
        for var in self.variables.clone() {
            if self.random.bool() {
                self.code.extend([Op::Load(var), Op::Print]);
            }
        }
        if !matches!(self.stack.last(), Some(Slot::Value(_))) {
            self.code.push(Op::Load(self.variables[0]));
        }
        self.code.extend([Op::Concat, Op::Ret]);
    }

    fn print_down_to(&mut self, depth: usize) {
        while self.stack.len() > depth {
            if let Some(Slot::Place(..)) = self.stack.pop() {
                self.code.push(Op::Read);
            }
            self.code.push(Op::Print);
        }
    }

    fn emit(&mut self, op: Op, popped: usize, pushed: Option<Slot>) {
        self.code.push(op);
        self.stack.truncate(self.stack.len() - popped);
        self.stack.extend(pushed);
    }

    fn give(&mut self, op: Op, popped: usize, ty: Ty) {
        self.emit(op, popped, Some(Slot::Value(ty)));
    }

    fn push(&mut self, ty: Ty) {
        let value = Value::of(ty, &mut || self.random.i32(1..4));
        self.give(Op::Push(ty, value), 0, ty);
        // A constant is never freed, so only what is made from one shows a wrong count.
        if matches!(ty, Ty::Str | Ty::Ints | Ty::Strs) && self.random.bool() {
            self.code.extend([Op::Dup, Op::Add]);
        }
    }

    fn obtain(&mut self, ty: Ty) {
        match self.random.choice(self.variables.iter().filter(|var| var.ty() == ty).collect::<Vec<_>>()) {
            Some(&var) if self.random.usize(..4) > 0 => self.give(Op::Load(var), 0, ty),
            _ => self.push(ty),
        }
    }

    fn is_free(&self, var: Var) -> bool {
        !self.stack.iter().any(|slot| matches!(slot, Slot::Place(_, root, _) if *root == var))
    }

    fn attempt(&mut self) {
        use Slot::{Place, Value};
        let var = *self.random.choice(&self.variables).unwrap();
        let is_const = |var| matches!(var, Var::Plain(home, _) if home.is_const());
        let adds = |ty| matches!(ty, Ty::Int | Ty::Str | Ty::Ints | Ty::Strs);
        let [top, below] = [0, 1].map(|depth| self.stack.iter().nth_back(depth).copied());
        let fits = top == Some(Value(var.ty()));
        match (self.random.usize(..30), below, top) {
            (0..3, ..) if self.stack.len() < 6 => self.obtain(var.ty()),
            (3 | 4, ..) if self.stack.len() < 6 => {
                self.emit(Op::Place(var), 0, Some(Place(var.ty(), var, self.code.len())))
            }
            (5, _, Some(Value(ty))) => self.give(Op::Dup, 0, ty),
            (6, _, Some(_)) => self.emit(Op::Drop, 1, None),
            (7 | 8, Some(Value(below)), Some(Value(top))) => {
                self.give(Op::Swap, 2, top);
                self.stack.push(Value(below));
            }
            (9 | 10, ..) if fits && !is_const(var) => self.emit(Op::Store(var), 1, None),
            (9..12, ..)
                if fits && self.is_free(var) && matches!(var, Var::Plain(home, _) if home.is_in_block()) =>
            {
                self.emit(Op::Init(var), 1, None)
            }
            (12, _, Some(Place(ty, ..))) => self.give(Op::Read, 1, ty),
            (13..16, _, Some(Place(ty, ..))) => self.obtain(ty),
            (13..18, Some(Place(ty, root, _)), Some(Value(given))) if !is_const(root) => {
                match self.random.usize(..3) {
                    _ if ty.element() == Some(given) => self.emit(Op::ArrayAdd, 2, None),
                    _ if ty != given => {}
                    0 if adds(ty) => self.emit(Op::UpdateAdd, 2, None),
                    1 => self.give(Op::Exchange(ty), 2, ty),
                    _ => self.emit(Op::Write, 2, None),
                }
            }
            (13..16, Some(Value(a)), Some(Value(b))) => match (a, b) {
                (Ty::Int, Ty::Int) if self.random.bool() => self.give(Op::Record(Ty::Pair), 2, Ty::Pair),
                (Ty::Str, Ty::Str) if self.random.bool() => self.give(Op::Array(Ty::Strs), 2, Ty::Strs),
                (Ty::Str, Ty::Ints) => self.give(Op::Record(Ty::Box), 2, Ty::Box),
                _ if a == b && adds(a) => self.give(Op::Add, 2, a),
                _ => {}
            },
            (18 | 19, _, Some(_)) => self.step_into(),
            (20, _, Some(Value(ty))) => self.transform(ty),
            (21, _, Some(Value(_))) => self.emit(Op::Print, 1, None),
            (22, ..) => self.place_label(),
            (23 | 24, ..) => self.jump(var.ty()),
            (25, ..) => self.jump_back(),
            _ => {}
        }
    }

    fn step_into(&mut self) {
        let whole = self.stack[self.stack.len() - 1];
        let (Slot::Value(ty) | Slot::Place(ty, ..)) = whole;
        let at = self.random.usize(..2);
        let part = match (ty.fields(), ty.element()) {
            (Some(fields), _) => {
                self.code.push(Op::Field(at));
                fields[at]
            }
            (_, Some(element)) => {
                let counter = Var::Plain(Home::BlockVar, Ty::Int);
                let index = if self.random.usize(..4) == 0 {
                    Op::Load(counter)
                } else {
                    Op::Push(Ty::Int, Value::Int(at as i32 + 1))
                };
                self.code.extend([index, Op::Index]);
                element
            }
            _ => return,
        };
        self.stack.pop();
        self.stack.push(match whole {
            Slot::Value(_) => Slot::Value(part),
            Slot::Place(_, root, _) => Slot::Place(part, root, self.code.len()),
        });
    }

    fn transform(&mut self, ty: Ty) {
        match self.random.usize(..6) {
            0 if ty == Ty::Str => self.give(Op::Wrap, 1, Ty::MaybeStr),
            1 if ty == Ty::Str => self.code.push(Op::ExchangeShared),
            2 if ty.element().is_some() => self.give(Op::Len, 1, Ty::Int),
            3 => self.code.push(Op::Same(ty)),
            4 if matches!(ty, Ty::Int | Ty::Pair) => self.give(Op::Concat, 1, Ty::Str),
            _ => self.code.push(Op::ExchangeGlobal(ty)),
        }
    }

    fn new_label(&mut self) -> usize {
        self.labels.push((self.stack.clone(), false));
        self.labels.len() - 1
    }

    /// Brings the stack to that of some label, unless that would take a place that is gone.
    fn approach(&mut self, is_placed: bool) -> Option<usize> {
        let candidates: Vec<_> =
            (0..self.labels.len()).filter(|&label| self.labels[label].1 == is_placed).collect();
        let label = self.random.choice(candidates)?;
        let wanted = self.labels[label].0.clone();
        let common = self.stack.iter().zip(&wanted).take_while(|(a, b)| a == b).count();
        let missing = wanted[common..].iter().map(|slot| match *slot {
            Slot::Value(ty) => Some(ty),
            Slot::Place(..) => None,
        });
        let missing: Vec<_> = missing.collect::<Option<_>>()?;
        self.print_down_to(common);
        missing.into_iter().for_each(|ty| self.obtain(ty));
        Some(label)
    }

    fn place_label(&mut self) {
        let label = self.approach(false).unwrap_or_else(|| self.new_label());
        self.labels[label].1 = true;
        self.code.push(Op::Label(label));
    }

    fn jump(&mut self, compared: Ty) {
        if self.stack.pop_if(|top| *top == Slot::Value(Ty::MaybeStr)).is_some() {
            let label = self.new_label();
            return self.give(Op::OrElse(label), 0, Ty::Str);
        }
        let label =
            self.random.bool().then(|| self.approach(false)).flatten().unwrap_or_else(|| self.new_label());
        let waiting = (0..self.labels.len()).find(|&other| other != label && !self.labels[other].1);
        if let Some(other) = waiting.filter(|_| self.random.bool()) {
            self.code.extend([Op::Jump(label), Op::Label(other)]);
            self.labels[other].1 = true;
            return self.stack = self.labels[other].0.clone();
        }
        self.obtain(compared);
        self.obtain(compared);
        self.emit(Op::JumpIfEqual(label), 2, None);
    }

    fn jump_back(&mut self) {
        let Some(label) = self.approach(true) else { return };
        if self.is_free(Var::Plain(Home::BlockVar, Ty::Int)) && self.random.bool() {
            self.obtain(Ty::Int);
            self.emit(Op::Next(label), 1, None);
        } else {
            self.code.push(Op::JumpOnFuel(label));
        }
    }
}
