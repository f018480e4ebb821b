//! Expressions, which leave their value on the stack, and places.

use dgm_format::{Builtin, Callee, Instruction, Label, Literal, TypeId};

use super::Emitter;
use crate::source::Span;
use crate::typed::{Argument, Expr, ExprKind, Jump, Place, Step, StepKind};

impl Emitter<'_> {
    pub(super) fn expression(&mut self, expr: &Expr) {
        let last = match &expr.kind {
            ExprKind::Constant(constant) => Instruction::Push(*constant),
            ExprKind::Variable(variable) => Instruction::Load(self.variable(*variable)),
            ExprKind::Path(..)
            | ExprKind::Open(..)
            | ExprKind::Apply(Instruction::Lookup | Instruction::Slice, _) => return self.read(expr),
            ExprKind::Apply(Instruction::Try, operands) if self.ticket.is_some() => {
                return self.open_or_escape(&operands[0], expr.span);
            }
            ExprKind::Apply(instruction, operands) => return self.apply(expr, instruction, operands),
            ExprKind::Format(value, spec) => {
                self.expression(value);
                Instruction::Format(*spec)
            }
            ExprKind::And(operands) => return self.short_circuit(operands, false, expr.span),
            ExprKind::Or(operands) => return self.short_circuit(operands, true, expr.span),
            ExprKind::If(..) | ExprKind::Attempt(..) | ExprKind::Sequence(..) => {
                return self.outcomes(expr, &mut Self::expression);
            }
            ExprKind::Nothing => return,
            ExprKind::Deferred(_) => unreachable!("the checker has built all deferred code"),
            ExprKind::Call(callee, arguments) => {
                self.mentions.called.insert(callee.function);
                self.arguments(arguments, Some(callee), expr.span);
                Instruction::Call(callee.clone())
            }
            ExprKind::Invoke(function, arguments) => {
                self.expression(function);
                self.arguments(arguments, None, expr.span);
                Instruction::Invoke(arguments.len() as u32)
            }
            ExprKind::Rescue(call, ticket) => {
                self.expression(call);
                Instruction::Rescue(self.local(*ticket))
            }
            ExprKind::Builtin(Builtin::Len, arguments) if let [Argument::Value(whole)] = &arguments[..] => {
                self.expression(whole);
                return self.len(whole.ty, expr.span);
            }
            ExprKind::Builtin(builtin, arguments) => {
                self.arguments(arguments, None, expr.span);
                Instruction::Builtin(*builtin)
            }
            ExprKind::Closure(callee) => {
                self.mentions.used_as_values.insert(callee.function);
                Instruction::Closure(callee.clone())
            }
            ExprKind::Bytecode(block) => return self.bytecode(block),
            ExprKind::Jump(jump) => self.jump(jump),
        };
        self.code.emit(last, expr.span);
    }

    /// Emits an expression that ends in one of its parts, with `finish` for each such part.
    pub(super) fn outcomes(&mut self, expr: &Expr, finish: &mut dyn FnMut(&mut Self, &Expr)) {
        let end = self.code.label();
        let last = match &expr.kind {
            ExprKind::If(branches, otherwise) => {
                for (condition, value) in branches {
                    let next = self.code.label();
                    self.jump_when(condition, false, next);
                    self.outcome(value, finish);
                    self.end_outcome(end, next);
                }
                otherwise
            }
            ExprKind::Attempt(options, otherwise) => {
                for option in options {
                    let next = self.code.label();
                    self.options.push(next);
                    finish(self, option);
                    self.options.pop();
                    self.end_outcome(end, next);
                }
                otherwise
            }
            ExprKind::Sequence(statements, value) => {
                statements.iter().for_each(|statement| self.statement(statement));
                value
            }
            _ => unreachable!("only these have outcomes"),
        };
        self.outcome(last, finish);
        self.code.place(end);
    }

    /// It may be the arm of a `when`, at which a debugger stops.
    fn outcome(&mut self, value: &Expr, finish: &mut dyn FnMut(&mut Self, &Expr)) {
        self.within(|emitter| {
            emitter.stop_at(value.span);
            finish(emitter, value);
        });
    }

    fn end_outcome(&mut self, end: Label, next: Label) {
        self.code.emit(Instruction::Jump(end), self.code.last_span());
        self.code.place(next);
    }

    /// `and` or `or` as a value: the first operand that is `decisive` settles it.
    fn short_circuit(&mut self, operands: &[Expr], decisive: bool, span: Span) {
        let (settled, end) = (self.code.label(), self.code.label());
        let (last, earlier) = operands.split_last().expect("`and` and `or` have operands");
        earlier.iter().for_each(|operand| self.jump_when(operand, decisive, settled));
        self.expression(last);
        self.end_outcome(end, settled);
        self.push(TypeId::BOOL, Literal::Bool(decisive), span);
        self.code.place(end);
    }

    fn open_or_escape(&mut self, fallible: &Expr, span: Span) {
        let (failed, end) = (self.code.label(), self.code.label());
        self.expression(fallible);
        self.code.emit(Instruction::Catch(failed), span);
        self.end_outcome(end, failed);
        let escape = self.throw();
        self.code.emit(escape, span);
        self.code.place(end);
    }

    fn throw(&mut self) -> Instruction {
        self.ticket.map_or(Instruction::Throw, |ticket| Instruction::Escape(self.local(ticket)))
    }

    fn jump(&mut self, jump: &Jump) -> Instruction {
        let (operand, instruction) = match jump {
            Jump::Return(value) => (value.as_ref(), Instruction::Ret),
            Jump::Throw(error) => (Some(error), self.throw()),
            Jump::Fault(message) => (Some(message), Instruction::Fault),
            Jump::Stop(levels) => (None, Instruction::Leave(self.loop_around(*levels).stop)),
            Jump::Skip(levels) => (None, Instruction::Leave(self.loop_around(*levels).skip)),
        };
        if let Some(operand) = operand {
            self.expression(operand);
        }
        instruction
    }

    fn arguments(&mut self, arguments: &[Argument], callee: Option<&Callee>, span: Span) {
        for argument in arguments {
            match argument {
                Argument::Value(value) => self.expression(value),
                Argument::Place(place) => self.place(place),
                Argument::Temporary(id, value) => {
                    self.expression(value);
                    let variable = self.variable(*id);
                    self.code.emit(Instruction::Init(variable), value.span);
                    self.code.emit(Instruction::Place(variable), value.span);
                }
                Argument::Default(param) => {
                    let callee = callee.expect("only a named function has defaults").clone();
                    self.code.emit(Instruction::Argument(callee, param.clone()), span);
                }
            }
        }
    }

    pub(super) fn place(&mut self, place: &Place) {
        let root = self.variable(place.root);
        self.code.emit(Instruction::Place(root), place.span);
        for step in &place.steps {
            if let StepKind::Index(index) = &step.kind {
                self.expression(index);
            }
            self.code.emit(step_instruction(step), step.span);
        }
    }
}

pub(super) fn step_instruction(step: &Step) -> Instruction {
    match &step.kind {
        StepKind::Field(name) => Instruction::Field(name.clone()),
        StepKind::Index(_) => Instruction::Index,
        StepKind::Unwrap => Instruction::Unwrap,
        StepKind::Failure => Instruction::Failure,
        StepKind::Narrow => Instruction::Narrow(step.ty),
    }
}
