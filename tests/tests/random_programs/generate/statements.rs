//! Statements, and the blocks within them.

use dgm_format::Operator;

use super::Generator;
use super::places::{Use, length};
use crate::program::{
    Block, Choice, Expression, ExpressionKind, MatchForm, Mode, Operation, Place, StatementKind, Variable,
};
use crate::types::{INT, Type};

const DEEPEST_BLOCK: usize = 3;

impl Generator {
    pub(super) fn statements(&mut self, count: usize) -> Block {
        let mut block = Block::new();
        while block.len() < count {
            let statement = match self.rng.usize(..10) {
                ..3 if self.scope.depth < DEEPEST_BLOCK => self.compound(&mut block),
                _ => self.simple(),
            };
            block.extend(statement.map(Into::into));
        }
        block
    }

    fn block(&mut self) -> Block {
        self.nested(|this| {
            this.scope.depth += 1;
            let (first, count) = (this.scope.variables.len(), this.rng.usize(1..4));
            let mut block = this.statements(count);
            block.extend(this.prints(first));
            block
        })
    }

    /// Leaves some variables out, so that their last use comes earlier.
    pub(super) fn prints(&mut self, first: usize) -> Block {
        let shown = self.scope.variables[first..].iter().filter(|_| self.rng.usize(..3) > 0);
        shown.map(|variable| StatementKind::Print(Expression::variable(variable)).into()).collect()
    }

    fn simple(&mut self) -> Option<StatementKind> {
        let depth = self.rng.usize(1..4);
        Some(match self.rng.usize(..24) {
            0..=5 => {
                let (ty, mode) = (self.any_type(), self.pick(&[Mode::Var, Mode::Var, Mode::Const]));
                let value = self.operand(&ty, depth);
                StatementKind::Declare(self.declare(&ty, mode), value)
            }
            6..=9 => {
                let place = self.place(Use::Write, depth, |_| true)?;
                let value = self.expression(place.ty(), depth);
                StatementKind::Assign(place, None, value)
            }
            10..=14 => {
                let place = self.place(Use::Write, depth, |ty| {
                    ty.is_number() || matches!(ty, Type::Str | Type::List(_))
                })?;
                let (operator, value) = self.operator(place.ty(), depth)?;
                StatementKind::Assign(place, Some(operator), value)
            }
            15..=17 => {
                let place =
                    self.place(Use::Write, depth, |ty| matches!(ty, Type::List(_) | Type::Map(..)))?;
                match place.ty().clone() {
                    Type::Map(key, _) => StatementKind::RemoveKey(place, self.operand(&key, 1)),
                    Type::List(element) if !self.one_in(3) => {
                        StatementKind::Add(place, self.operand(&element, depth))
                    }
                    _ => StatementKind::Pop(place),
                }
            }
            18 if self.one_in(4) => StatementKind::Assert(self.expression(&Type::Bool, depth)),
            19 | 20 if self.scope.recursion.is_some() => StatementKind::Print(self.recursive_call(1)?),
            21 if !self.functions.is_empty() => {
                let index = self.rng.usize(..self.functions.len());
                StatementKind::Print(self.call_of_any_type(index)?)
            }
            _ => {
                let ty = self.any_type();
                StatementKind::Print(self.expression(&ty, depth))
            }
        })
    }

    /// May add a declaration that the statement needs to `before`.
    fn compound(&mut self, before: &mut Block) -> Option<StatementKind> {
        Some(match self.rng.usize(..18) {
            0..=2 => {
                let otherwise = if self.rng.bool() { self.block() } else { Block::new() };
                StatementKind::If(self.expression(&Type::Bool, 2), self.block(), otherwise)
            }
            3..=5 => {
                StatementKind::If(self.expression(&Type::Bool, 2), vec![self.jump()?.into()], Block::new())
            }
            6..=9 => self.nested(Self::count),
            10 => self.nested(Self::each)?,
            11 => {
                let passes = Expression::integer(self.rng.i128(1..6), &INT);
                let countdown = self.declare(&INT, Mode::Countdown);
                before.push(StatementKind::Declare(countdown.clone(), passes).into());
                self.nested(|this| this.while_loop(&countdown))
            }
            12 | 13 => self.match_statement()?,
            14 => self.catch()?,
            15 | 16 => StatementKind::Defer(self.nested(|this| {
                (this.scope.result, this.scope.in_loop) = (None, false);
                this.block()
            })),
            _ => {
                let known = self.type_where(|ty| matches!(ty, Type::Function(..)));
                let ty = known
                    .unwrap_or_else(|| Type::Function([self.data_type()].into(), self.data_type().into()));
                let Type::Function(inputs, result) = &ty else { return None };
                let (function, mode) =
                    (self.closure(inputs, result, Self::body), self.pick(&[Mode::Const, Mode::Var]));
                StatementKind::Define(self.declare(&ty, mode), function)
            }
        })
    }

    fn jump(&mut self) -> Option<StatementKind> {
        match (self.rng.usize(..4), &self.scope.result) {
            (0, _) if self.scope.in_loop => Some(StatementKind::Stop),
            (1, _) if self.scope.in_loop => Some(StatementKind::Skip),
            (_, Some(Type::Fallible(_))) => Some(StatementKind::Throw(self.operand(&Type::Str, 1))),
            (_, Some(_)) => Some(self.leave()),
            _ => None,
        }
    }

    pub(super) fn leave(&mut self) -> StatementKind {
        let (result, depth) = (self.scope.result.clone().expect("it is in a function"), self.rng.usize(1..3));
        match result {
            Type::Fallible(_) if self.one_in(5) => StatementKind::Throw(self.operand(&Type::Str, 1)),
            _ => StatementKind::Return(self.expression(&result, depth)),
        }
    }

    fn loop_body(&mut self) -> Block {
        self.scope.in_loop = true;
        self.block()
    }

    fn count(&mut self) -> StatementKind {
        let sequence = self.variable(|variable| variable.ty.is_sequence()).filter(|_| self.rng.bool());
        let ty =
            self.type_where(|ty| matches!(ty, Type::Int(_))).filter(|_| sequence.is_none()).unwrap_or(INT);
        let step = self.pick(&[1, 1, 1, 1, -1, -1, 2, -3]);
        let mut ends = match (&sequence, &ty) {
            (Some(sequence), _) => {
                [Expression::integer(self.pick(&[1, 1, 1, 1, 0, 2]), &INT), length(sequence)]
            }
            (_, Type::Int(int)) if !self.one_in(3) => {
                let (low, span) = (self.integer(int.range()), self.pick(&[0, 1, 2, 3, 4, 5, 30]));
                [low, (low + span).min(*int.range().end())].map(|end| Expression::integer(end, &ty))
            }
            _ => [self.operand(&ty, 1), self.operand(&ty, 1)],
        };
        if step < 0 {
            ends.reverse();
        }
        let step = if self.one_in(8) { self.expression(&INT, 0) } else { Expression::integer(step, &INT) };
        let ([first, last], counter) = (ends, self.declare(&ty, Mode::Const));
        self.scope.cursors.extend(sequence.map(|sequence| (counter.clone(), sequence)));
        StatementKind::Count { counter, bounds: [first, last, step], body: self.loop_body() }
    }

    fn each(&mut self) -> Option<StatementKind> {
        let ty = self.type_where(|ty| ty.is_sequence() || matches!(ty, Type::Map(..)))?;
        let collection = self.expression(&ty, 1);
        let (key, value) = match &ty {
            Type::Map(key, value) => (&**key, &**value),
            Type::List(element) | Type::Fixed(element, _) => (&INT, &**element),
            _ => (&INT, &Type::Char),
        };
        let (key, value) = (self.declare(key, Mode::Const), self.declare(value, Mode::Const));
        if let ExpressionKind::Read(Place { root, steps }) = &collection.kind
            && steps.is_empty()
            && ty.is_sequence()
        {
            self.scope.cursors.push((key.clone(), root.clone()));
        }
        Some(StatementKind::Each { key, value, collection, body: self.loop_body() })
    }

    fn while_loop(&mut self, countdown: &Variable) -> StatementKind {
        let operands = [Expression::variable(countdown), Expression::integer(0, &INT)];
        let mut condition = Expression::apply(Operation::Compare(">"), operands, &Type::Bool);
        if self.rng.bool() {
            condition =
                Expression::choose(Choice::And, [condition, self.expression(&Type::Bool, 2)], &Type::Bool);
        }
        let step =
            StatementKind::Assign(Place::whole(countdown), Some(Operator::Sub), Expression::integer(1, &INT));
        let body = std::iter::once(step.into()).chain(self.loop_body()).collect();
        StatementKind::While { tests_first: self.rng.bool(), condition, body }
    }

    fn match_statement(&mut self) -> Option<StatementKind> {
        let has_cases = |ty: &Type| matches!(ty, Type::Maybe(_) | Type::Union(_));
        let (form, subject) =
            match self.variable(|variable| has_cases(&variable.ty)).filter(|_| self.rng.bool()) {
                Some(variable) => (MatchForm::If, Expression::variable(&variable)),
                None => (MatchForm::When, self.type_where(has_cases).map(|ty| self.expression(&ty, 2))?),
            };
        let members = match &subject.ty {
            Type::Union(members) => members[..self.rng.usize(1..members.len())].to_vec(),
            Type::Maybe(inner) => vec![Type::clone(inner)],
            _ => return None,
        };
        let arms = members.iter().map(|member| self.arm(member)).collect();
        Some(StatementKind::Match { form, subject, arms, otherwise: self.block() })
    }

    fn catch(&mut self) -> Option<StatementKind> {
        let results = self.functions.iter().map(|(signature, _)| &signature.result).chain(&self.types);
        let ty = self
            .rng
            .choice(results.filter(|ty| matches!(ty, Type::Fallible(_))).collect::<Vec<_>>())?
            .clone();
        Some(StatementKind::Catch(self.expression(&ty, 2), [self.arm(ty.success()), self.arm(&Type::Str)]))
    }

    fn arm(&mut self, ty: &Type) -> (Variable, Block) {
        self.nested(|this| {
            let variable = this.declare(ty, Mode::Const);
            let mut block = this.block();
            block.push(StatementKind::Print(Expression::variable(&variable)).into());
            (variable, block)
        })
    }
}
