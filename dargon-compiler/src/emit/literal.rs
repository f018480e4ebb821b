//! Instructions with their operands. A literal of constants becomes one constant, and any other
//! long one is built in chunks, which keeps the stack low.

use dgm_format::{ConstantId, Instruction, Length, Literal, LocalKind, Operator, Type, TypeId, Variable};

use super::Emitter;
use crate::source::Span;
use crate::typed::{Expr, ExprKind};

/// The most operands that one chunk puts on the stack.
const CHUNK: usize = 64;

impl Emitter<'_> {
    pub(super) fn apply(&mut self, expr: &Expr, instruction: &Instruction, operands: &[Expr]) {
        let span = expr.span;
        if let Some(constant) = self.constant(expr) {
            return self.code.emit(Instruction::Push(constant), span);
        }
        match *instruction {
            _ if operands.len() <= CHUNK => self.run_on(operands, instruction.clone(), span),
            Instruction::Concat(_) => self.long_text(operands, span),
            Instruction::Map(ty, _) => self.long_map(ty, operands, span),
            Instruction::Array(ty, _) if let Type::Array(element, length) = self.catalog.types[ty] => {
                match length {
                    Length::Any | Length::Resizable => self.long_array(ty, element, operands, span),
                    Length::Fixed(_) => self.long_fixed_array(ty, operands, span),
                }
            }
            _ => self.run_on(operands, instruction.clone(), span),
        }
    }

    fn run_on(&mut self, operands: &[Expr], instruction: Instruction, span: Span) {
        operands.iter().for_each(|operand| self.expression(operand));
        self.code.emit(instruction, span);
    }

    fn constant(&mut self, expr: &Expr) -> Option<ConstantId> {
        use Instruction::{Array, Map, Record, Tuple, Wrap};
        let (instruction, operands) = match &expr.kind {
            ExprKind::Constant(constant) => return Some(*constant),
            ExprKind::Apply(builder @ (Array(..) | Map(..) | Record(..) | Tuple(_) | Wrap(_)), operands) => {
                (builder, operands)
            }
            _ => return None,
        };
        let parts: Vec<_> = operands.iter().map(|operand| self.constant(operand)).collect::<Option<_>>()?;
        let literal = match instruction {
            Map(..) => Literal::Map(parts.chunks(2).map(|entry| (entry[0], entry[1])).collect()),
            Record(_, fields) => Literal::Record(fields.iter().cloned().zip(parts).collect()),
            Tuple(_) => Literal::Tuple(parts.into()),
            Wrap(_) => Literal::Wrapped(parts[0]),
            _ => Literal::Array(parts.into()),
        };
        Some(self.catalog.intern_constant(expr.ty, literal))
    }

    fn long_text(&mut self, parts: &[Expr], span: Span) {
        let text = self.append_chunks(TypeId::STR, parts, Instruction::Concat, span);
        self.code.emit(Instruction::Load(text), span);
    }

    fn long_array(&mut self, ty: TypeId, element: TypeId, elements: &[Expr], span: Span) {
        let resizable = self.catalog.types.array(element, Length::Resizable);
        let array =
            self.append_chunks(resizable, elements, |count| Instruction::Array(resizable, count), span);
        self.code.emit(Instruction::Load(array), span);
        if ty != resizable {
            self.code.emit(Instruction::As(ty), span);
        }
    }

    /// Gives a variable that holds all the chunks, joined.
    fn append_chunks(
        &mut self,
        ty: TypeId,
        parts: &[Expr],
        build: impl Fn(u32) -> Instruction,
        span: Span,
    ) -> Variable {
        self.run_on(&parts[..CHUNK], build(CHUNK as u32), span);
        let whole = Variable::Local(self.init_hidden(LocalKind::Var, ty, span));
        for chunk in parts[CHUNK..].chunks(CHUNK) {
            self.code.emit(Instruction::Place(whole), span);
            self.run_on(chunk, build(chunk.len() as u32), span);
            self.code.emit(Instruction::Update(Operator::Add), span);
        }
        whole
    }

    fn long_fixed_array(&mut self, ty: TypeId, elements: &[Expr], span: Span) {
        self.run_on(&elements[..1], Instruction::Fill(ty), span);
        let array = Variable::Local(self.init_hidden(LocalKind::Var, ty, span));
        for (position, element) in (1..).zip(elements).skip(1) {
            self.code.emit(Instruction::Place(array), span);
            self.push(TypeId::INT, Literal::Int(position), span);
            self.code.emit(Instruction::Index, span);
            self.expression(element);
            self.code.emit(Instruction::Write, span);
        }
        self.code.emit(Instruction::Load(array), span);
    }

    fn long_map(&mut self, ty: TypeId, keys_and_values: &[Expr], span: Span) {
        self.run_on(&keys_and_values[..CHUNK], Instruction::Map(ty, CHUNK as u32 / 2), span);
        let map = Variable::Local(self.init_hidden(LocalKind::Var, ty, span));
        for entry in keys_and_values[CHUNK..].chunks(2) {
            self.code.emit(Instruction::Place(map), span);
            self.run_on(&entry[..1], Instruction::Index, span);
            self.run_on(&entry[1..], Instruction::Write, span);
        }
        self.code.emit(Instruction::Load(map), span);
    }
}
