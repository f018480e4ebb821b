//! Statements, and the blocks within them.

use super::Generator;
use super::places::Use;
use super::types::is_simple;
use crate::program::{Block, Expression, MatchForm, Mode, Operation, StatementKind, Variable};
use crate::types::Type;

const DEEPEST_BLOCK: usize = 3;

impl Generator {
    pub(super) fn statements(&mut self, count: usize) -> Block {
        let mut block = Block::new();
        while block.len() < count {
            let statement = match self.rng.usize(..12) {
                ..3 if self.scope.depth < DEEPEST_BLOCK => self.compound(&mut block),
                3 | 4 => self.update(&mut block),
                _ => self.simple(),
            };
            let prints = |kind: &_| {
                matches!(kind, StatementKind::Print(_) | StatementKind::Pop(_) | StatementKind::RemoveKey(..))
            };
            block.extend(statement.filter(|kind| !(self.scope.is_pure && prints(kind))).map(Into::into));
        }
        block
    }

    pub(super) fn block(&mut self) -> Block {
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
        let shown =
            self.scope.variables[first..].iter().filter(|_| !self.scope.is_pure && self.rng.usize(..3) > 0);
        shown.map(|variable| StatementKind::Print(Expression::variable(variable)).into()).collect()
    }

    fn simple(&mut self) -> Option<StatementKind> {
        let depth = self.rng.usize(1..4);
        Some(match self.rng.usize(..29) {
            0..=5 => {
                let (ty, mode) = (self.any_type(), self.pick(&[Mode::Var, Mode::Var, Mode::Const]));
                let value = self.operand(&ty, depth);
                StatementKind::Declare(self.binding(&ty, mode), value)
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
            24 | 25 => {
                let places = (0..self.rng.usize(2..4)).map(|_| self.place(Use::Write, depth, Type::is_data));
                let places: Vec<_> = places.collect::<Option<_>>()?;
                let tuple = Type::Tuple(places.iter().map(|place| place.ty().clone()).collect());
                StatementKind::AssignEach(places, self.expression(&tuple, depth))
            }
            26 | 27 => {
                let function = self.variable(|variable| matches!(variable.ty, Type::Function(..)))?;
                StatementKind::Print(self.call_variable(function, 1)?)
            }
            28 if self.one_in(3) => {
                let inner = self.type_where(is_simple)?;
                let maybe = self.operand(&Type::Maybe(inner.clone().into()), depth);
                StatementKind::Print(self.guarded(Expression::apply(Operation::Unwrap, [maybe], &inner)))
            }
            21 | 22 if !self.functions.is_empty() => {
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
        Some(match self.rng.usize(..22) {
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
                let countdown = self.countdown(before);
                self.nested(|this| this.while_loop(&countdown))
            }
            18 | 19 => self.walk_a_function(before)?,
            20 | 21 => self.match_tuple(),
            12 | 13 => self.match_statement()?,
            14 => self.catch()?,
            15 | 16 => self.defer(),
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

    pub(super) fn defer(&mut self) -> StatementKind {
        StatementKind::Defer(self.nested(|this| {
            (this.scope.result, this.scope.loops) = (None, 0);
            this.block()
        }))
    }

    fn jump(&mut self) -> Option<StatementKind> {
        match (self.rng.usize(..4), &self.scope.result) {
            (0, _) if self.scope.loops > 0 => Some(StatementKind::Stop(self.rng.usize(..self.scope.loops))),
            (1, _) if self.scope.loops > 0 => Some(StatementKind::Skip(self.rng.usize(..self.scope.loops))),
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
        let arms = members.iter().map(|member| self.arm(|this| this.declare(member, Mode::Const))).collect();
        Some(StatementKind::Match { form, subject, arms, otherwise: self.block() })
    }

    fn catch(&mut self) -> Option<StatementKind> {
        let results = self.functions.iter().map(|(signature, _)| &signature.result).chain(&self.types);
        let ty = self
            .rng
            .choice(results.filter(|ty| matches!(ty, Type::Fallible(_))).collect::<Vec<_>>())?
            .clone();
        let success = self.arm(|this| this.binding(ty.success(), Mode::Const));
        let failure = self.arm(|this| this.declare(&Type::Str, Mode::Const));
        Some(StatementKind::Catch(self.expression(&ty, 2), [success, failure]))
    }

    pub(super) fn arm(&mut self, declare: impl FnOnce(&mut Self) -> Variable) -> (Variable, Block) {
        self.nested(|this| {
            let first = this.scope.variables.len();
            let (variable, mut block) = (declare(this), this.block());
            block.extend(this.prints(first));
            (variable, block)
        })
    }
}
