//! Loops. Each has its test at the bottom, so a pass takes one jump.

use dgm_format::{
    Builtin, Collection, Instruction, Label, Length, Literal, LocalId, LocalKind, Type, TypeId, Variable,
};

use super::Emitter;
use super::expression::step_instruction;
use crate::source::Span;
use crate::typed::{Expr, ExprKind, Jump, Loop, LoopKind, Place, StepKind, Stmt, StmtKind, VariableId};

#[derive(Clone, Copy)]
pub(super) struct LoopExits {
    pub stop: Label,
    pub skip: Label,
    /// How many regions are open around the loop.
    region_depth: usize,
}

/// One loop's `key` and `value` variables, its body and its span.
#[derive(Clone, Copy)]
struct Walk<'t> {
    key: Option<VariableId>,
    value: Option<VariableId>,
    body: &'t [Stmt],
    span: Span,
}

/// The locals that count a walk.
struct Progress {
    position: LocalId,
    len: LocalId,
}

impl Emitter<'_> {
    pub(super) fn loop_statement(&mut self, Loop { kind, body }: &Loop, span: Span) {
        match *kind {
            LoopKind::Forever => self.repeat(|emitter, exits| {
                let head = emitter.pass(exits, body, |_| {});
                emitter.code.emit(Instruction::Jump(head), span);
            }),
            LoopKind::While(ref condition) | LoopKind::DoWhile(ref condition) => {
                self.repeat(|emitter, exits| {
                    if matches!(kind, LoopKind::While(_)) && emitter.constant_bool(condition) != Some(true) {
                        emitter.code.jump_over(exits.skip, span);
                    }
                    let head = emitter.tested_pass(exits, body);
                    emitter.stop_at_test(condition.span);
                    // The condition too may hold a `stop`, after `??`.
                    emitter.loops.push(exits);
                    emitter.jump_when(condition, true, head);
                    emitter.loops.pop();
                })
            }
            LoopKind::Count { counter, ref from, ref limit, ref step } => {
                self.expression(from);
                self.count(counter, [limit, step], body, span);
            }
            LoopKind::Each { key, value, ref collection } => {
                self.each(collection, Walk { key, value, body, span })
            }
            LoopKind::EachReference { key, value, ref collection } => {
                self.each_reference(collection, value, Walk { key, value: None, body, span });
            }
        }
    }

    /// Where a `stop` or `skip` statement goes, if no deferred code lies on the way.
    pub(super) fn plain_exit(&self, statement: &Stmt) -> Option<Label> {
        let StmtKind::Expr(Expr { kind: ExprKind::Jump(jump), .. }) = &statement.kind else { return None };
        let (&Jump::Stop(levels) | &Jump::Skip(levels)) = jump else { return None };
        let LoopExits { stop, skip, region_depth } = self.loop_around(levels);
        (region_depth == self.code.region_depth()).then_some(if let Jump::Stop(_) = jump {
            stop
        } else {
            skip
        })
    }

    pub(super) fn loop_around(&self, levels: usize) -> LoopExits {
        self.loops[self.loops.len() - 1 - levels]
    }

    fn repeat(&mut self, emit_loop: impl FnOnce(&mut Self, LoopExits)) {
        let (stop, skip) = (self.code.label(), self.code.label());
        emit_loop(self, LoopExits { stop, skip, region_depth: self.code.region_depth() });
        self.code.place(stop);
    }

    /// Emits the body up to where `skip` goes, and gives the label of its start.
    fn pass(&mut self, exits: LoopExits, body: &[Stmt], prologue: impl FnOnce(&mut Self)) -> Label {
        let head = self.code.loop_head();
        self.loops.push(exits);
        self.with_stop_for_pass(|emitter| emitter.scope(body, prologue));
        self.loops.pop();
        self.code.place(exits.skip);
        head
    }

    /// Like `pass`, where a debugger stops at the condition instead.
    fn tested_pass(&mut self, exits: LoopExits, body: &[Stmt]) -> Label {
        let head = self.code.loop_head();
        self.loops.push(exits);
        self.block(body);
        self.loops.pop();
        self.code.place(exits.skip);
        head
    }

    /// The counter's first value is on the stack.
    fn count(&mut self, counter: VariableId, bounds: [&Expr; 2], body: &[Stmt], span: Span) {
        // Each pass needs its own cell of a counter that closures share, so a hidden one does the counting.
        let shared = (self.kind(counter) == LocalKind::SharedVar).then(|| self.variable(counter));
        let local = if shared.is_some() {
            self.init_hidden(LocalKind::Var, self.body.variables[counter].ty, span)
        } else {
            self.init(counter, span);
            self.local(counter)
        };
        let step_span = bounds[1].span;
        let bounds = bounds.map(|bound| self.evaluate_once(bound));
        self.repeat(|emitter, exits| {
            emitter.emit_with(&bounds, Instruction::Count(local, exits.stop), step_span);
            let head = emitter.pass(exits, body, |emitter| {
                if let Some(cell) = shared {
                    emitter.emit_with(&[load(local)], Instruction::Init(cell), span);
                }
            });
            if let Some(cell) = shared {
                emitter.emit_with(
                    &[Instruction::Load(cell)],
                    Instruction::Store(Variable::Local(local)),
                    span,
                );
            }
            emitter.emit_with(&bounds, Instruction::Next(local, head), span);
        });
    }

    fn each(&mut self, collection: &Expr, walk: Walk) {
        let (snapshot, span) = (self.snapshot(collection), walk.span);
        match self.catalog.collection(collection.ty) {
            Some((Collection::Deque, _)) => {
                self.each_element(snapshot, collection.ty, walk, Self::deque_member)
            }
            Some((Collection::Set, member)) => {
                let map_type = self.set_members(snapshot, collection.ty, span);
                if walk.key.is_none() {
                    let map = self.init_hidden(LocalKind::Const, map_type, span);
                    return self.each_entry(map, Walk { key: walk.value, value: None, ..walk });
                }
                let (keys, keys_type) = self.keys_of_map(member, span);
                self.each_element(keys, keys_type, walk, Self::read_element);
            }
            None if matches!(self.catalog.types[collection.ty], Type::Map(..)) => {
                self.each_entry(snapshot, walk)
            }
            None => self.each_element(snapshot, collection.ty, walk, Self::read_element),
        }
    }

    /// `read` pushes the sequence's element at a position.
    fn each_element(
        &mut self,
        sequence: LocalId,
        ty: TypeId,
        walk: Walk,
        read: fn(&mut Self, LocalId, LocalId, Span),
    ) {
        self.load_local(sequence, walk.span);
        self.each_position(ty, walk, |emitter, Progress { position, .. }, _| {
            if let Some(value) = walk.value {
                read(emitter, sequence, position, walk.span);
                emitter.init(value, walk.span);
            }
        });
    }

    /// Takes the map on the stack, and gives a local that holds its keys, with its type.
    fn keys_of_map(&mut self, key_type: TypeId, span: Span) -> (LocalId, TypeId) {
        self.code.emit(Instruction::Builtin(Builtin::MapKeys), span);
        let ty = self.catalog.types.array(key_type, Length::Resizable);
        (self.init_hidden(LocalKind::Const, ty, span), ty)
    }

    /// Counts to the length of the sequence on the stack, which has this type.
    fn each_position(
        &mut self,
        ty: TypeId,
        walk: Walk,
        prologue: impl FnOnce(&mut Self, Progress, LoopExits),
    ) {
        let span = walk.span;
        self.len(ty, span);
        let len = self.init_hidden(LocalKind::Const, TypeId::INT, span);
        let one = Instruction::Push(self.catalog.intern_constant(TypeId::INT, Literal::Int(1)));
        self.code.emit(one.clone(), span);
        let (position, copy) = match walk.key {
            Some(key) if self.kind(key) == LocalKind::Const => {
                self.init(key, span);
                (self.local(key), None)
            }
            other => (self.init_hidden(LocalKind::Const, TypeId::INT, span), other),
        };
        let bounds = [load(len), one];
        self.repeat(|emitter, exits| {
            emitter.emit_with(&bounds, Instruction::Count(position, exits.stop), span);
            let head = emitter.pass(exits, walk.body, |emitter| {
                emitter.copy_to(copy, position, span);
                prologue(emitter, Progress { position, len }, exits);
            });
            emitter.emit_with(&bounds, Instruction::Next(position, head), span);
        });
    }

    fn each_entry(&mut self, map: LocalId, Walk { key, value, body, span }: Walk) {
        let zero = Instruction::Push(self.catalog.intern_constant(TypeId::INT, Literal::Int(0)));
        self.code.emit(zero.clone(), span);
        let cursor = self.init_hidden(LocalKind::Var, TypeId::INT, span);
        let operands = [load(map), load(cursor)];
        self.repeat(|emitter, exits| {
            emitter.code.jump_over(exits.skip, span);
            let head = emitter.pass(exits, body, |emitter| {
                for (variable, builtin) in [(key, Builtin::MapKeyAt), (value, Builtin::MapValueAt)] {
                    if let Some(variable) = variable {
                        emitter.emit_with(&operands, Instruction::Builtin(builtin), span);
                        emitter.init(variable, span);
                    }
                }
            });
            emitter.emit_with(&operands, Instruction::Builtin(Builtin::MapNext), span);
            emitter.code.emit(Instruction::Store(Variable::Local(cursor)), span);
            emitter.emit_with(&[load(cursor), zero, Instruction::Neq], Instruction::JumpIf(head), span);
        });
    }

    fn each_reference(&mut self, collection: &Place, reference: VariableId, walk: Walk) {
        let span = collection.span;
        let mut place = vec![Instruction::Place(self.variable(collection.root))];
        for step in &collection.steps {
            if let StepKind::Index(index) = &step.kind {
                place.push(self.evaluate_once(index));
            }
            place.push(step_instruction(step));
        }
        let bind = |emitter: &mut Self, index| {
            emitter.emit_with(&place, load(index), span);
            emitter.code.emit(Instruction::Index, span);
            emitter.bind(reference, span);
        };

        self.emit_with(&place, Instruction::Read, span);
        let Type::Map(key_type, _) = self.catalog.types[collection.ty] else {
            return self.each_position(collection.ty, walk, |emitter, Progress { position, len }, _| {
                if !matches!(emitter.catalog.types[collection.ty], Type::Array(_, Length::Fixed(_))) {
                    emitter.check_length(&place, len, span);
                }
                bind(emitter, position);
            });
        };
        let (keys, keys_type) = self.keys_of_map(key_type, span);
        self.load_local(keys, span);
        self.each_position(
            keys_type,
            Walk { key: None, ..walk },
            |emitter, Progress { position, .. }, exits| {
                emitter.read_element(keys, position, span);
                let key = emitter.init_hidden(LocalKind::Const, key_type, span);
                // Referring to an entry that the loop has removed would bring it back.
                emitter.emit_with(&place, Instruction::Read, span);
                let has = [load(key), Instruction::Builtin(Builtin::MapHas)];
                emitter.emit_with(&has, Instruction::JumpIfNot(exits.skip), span);
                emitter.copy_to(walk.key, key, span);
                bind(emitter, key);
            },
        );
    }

    /// A reference ends at its last use, so the rest of a pass may have moved the elements that are to come.
    fn check_length(&mut self, array: &[Instruction], len: LocalId, span: Span) {
        let same = self.code.label();
        self.emit_with(array, Instruction::Read, span);
        let is_same = [Instruction::Builtin(Builtin::Len), load(len), Instruction::Eq];
        self.emit_with(&is_same, Instruction::JumpIf(same), span);
        let message = "cannot resize an array while a loop refers to its elements";
        self.push(TypeId::STR, Literal::Str(message.into()), span);
        self.code.emit(Instruction::Fault, span);
        self.code.place(same);
    }

    /// Gives an instruction that pushes the value that the expression has now.
    pub(super) fn evaluate_once(&mut self, expr: &Expr) -> Instruction {
        match expr.kind {
            ExprKind::Constant(constant) => Instruction::Push(constant),
            _ => load(self.snapshot(expr)),
        }
    }

    /// Gives a `Const` local that holds the expression's value.
    fn snapshot(&mut self, expr: &Expr) -> LocalId {
        if let ExprKind::Variable(id) = expr.kind
            && self.kind(id) == LocalKind::Const
            && let Variable::Local(local) = self.variable(id)
        {
            return local;
        }
        self.expression(expr);
        self.init_hidden(LocalKind::Const, expr.ty, expr.span)
    }

    fn read_element(&mut self, sequence: LocalId, position: LocalId, span: Span) {
        let element = [Instruction::Place(Variable::Local(sequence)), load(position), Instruction::Index];
        self.emit_with(&element, Instruction::Read, span);
    }

    fn copy_to(&mut self, variable: Option<VariableId>, from: LocalId, span: Span) {
        if let Some(variable) = variable {
            self.load_local(from, span);
            self.init(variable, span);
        }
    }

    pub(super) fn emit_with(&mut self, operands: &[Instruction], instruction: Instruction, span: Span) {
        operands.iter().cloned().chain([instruction]).for_each(|next| self.code.emit(next, span));
    }
}

pub(super) fn load(local: LocalId) -> Instruction {
    Instruction::Load(Variable::Local(local))
}
