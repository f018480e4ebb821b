//! `len` and the members of a `Set` or a `Deque`, in terms of their fields.

use dgm_format::{Builtin, Collection, Instruction, Literal, LocalId, TypeId, Variable};

use super::Emitter;
use super::loops::load;
use crate::source::Span;

const LEN: Instruction = Instruction::Builtin(Builtin::Len);

fn field(name: &str) -> Instruction {
    Instruction::Field(name.into())
}

impl Emitter<'_> {
    /// Replaces the value on the stack, of this type, by its length.
    pub(super) fn len(&mut self, ty: TypeId, span: Span) {
        use Instruction::{Add, Dup, Swap};
        match self.catalog.collection(ty) {
            None => self.code.emit(LEN, span),
            Some((Collection::Set, _)) => self.emit_with(&[field("members")], LEN, span),
            Some((Collection::Deque, _)) => {
                self.emit_with(&[Dup, field("front"), LEN, Swap, field("back"), LEN], Add, span)
            }
        }
    }

    /// Pushes the map whose keys are a set's members, and gives its type.
    pub(super) fn set_members(&mut self, set: LocalId, ty: TypeId, span: Span) -> TypeId {
        self.emit_with(&[load(set)], field("members"), span);
        self.catalog.field(ty, "members").expect("a set has `members`").1
    }

    /// Pushes a deque's member at a position that it has.
    pub(super) fn deque_member(&mut self, deque: LocalId, position: LocalId, span: Span) {
        use Instruction::{Add, Gt, Index, Jump, JumpIf, Place, Push, Read, Sub};
        let half = |name| [Place(Variable::Local(deque)), field(name)];
        let front_len = [&half("front")[..], &[Read, LEN]].concat();
        let one = Push(self.catalog.intern_constant(TypeId::INT, Literal::Int(1)));
        let (in_back, end) = (self.code.label(), self.code.label());

        self.emit_with(&[&[load(position)], &front_len[..], &[Gt]].concat(), JumpIf(in_back), span);
        let from_front = [&half("front")[..], &front_len, &[load(position), Sub, one, Add, Index, Read]];
        self.emit_with(&from_front.concat(), Jump(end), span);
        self.code.place(in_back);
        self.emit_with(
            &[&half("back")[..], &[load(position)], &front_len, &[Sub, Index]].concat(),
            Read,
            span,
        );
        self.code.place(end);
    }
}
