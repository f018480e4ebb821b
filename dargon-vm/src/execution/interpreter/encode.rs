//! Lays lowered blocks out as instructions, and lets each use the cached top of the stack.

use dgm_format::Operator;

use super::select::{self, Base, Source};
use super::{Encoded, handlers};
use crate::base::raw::{Ptr, address_of};
use crate::code::instance::Instance;
use crate::code::lower::Lowered;
use crate::code::op::{BlockId, Element, Exit, Input, Loc, Num, Op, Operand, Repr, Slot, Step, Test};
use crate::code::site::{NO_SITE, SiteId};
use crate::execution::interpreter::cpu::{Handler, Instr};
use crate::execution::jit::Gate;
use crate::execution::machine::Machine;
use crate::execution::service::Routine;

/// The slot whose value each register holds: the integer one, `real64`'s and `real32`'s.
pub type Cached = [Option<Slot>; 3];

/// Each op becomes one instruction. If there is a JIT compiler, the entry and each loop's head start
/// with a gate, which counts the passes until its code is worth compiling.
pub fn encode(machine: &Machine, function: Lowered, instance: Ptr<Instance>) -> Encoded {
    let (order, entries) = crate::code::optimise::lay_out(&function);
    let mut gates: Vec<_> = function.blocks.iter().map(|_| None).collect();
    if let Some(threshold) = machine.jit.threshold() {
        let heads = crate::code::optimise::back_edges(&function).into_iter().map(|(_, head)| head);
        heads.chain([0]).for_each(|block| gates[block] = Some(Gate::new(block, threshold)));
    }
    let (mut encoder, mut block_starts) = (Encoder::default(), vec![0; gates.len()]);
    for (index, &id) in order.iter().enumerate() {
        let block = &function.blocks[id];
        block_starts[id] = encoder.code.len();
        if entries[id] > 1 {
            encoder.cached = [None; 3];
        }
        if let Some(gate) = &gates[id] {
            encoder.site = NO_SITE;
            encoder.wide(address_of(gate));
            encoder.on_slots(handlers::gate, [function.link, function.result_slots]);
        }
        for (op, site) in &block.ops {
            encoder.site = *site;
            encoder.op(machine, op);
        }
        encoder.site = block.exit.1;
        encoder.exit(block.exit.0, order.get(index + 1).copied(), function.link);
    }
    let Encoder { mut code, marks, jumps, .. } = encoder;
    for (from, to) in jumps {
        let distance = block_starts[to] as isize - from as isize;
        code[from].words[0] = (distance * size_of::<Instr>() as isize) as u32;
    }
    Encoded { instance, function, code, marks, block_starts, gates }
}

/// Code that runs one op, which makes no call, and halts.
pub fn encode_alone(machine: &Machine, op: &Op) -> [Instr; 2] {
    let mut encoder = Encoder::default();
    encoder.op(machine, op);
    encoder.act(handlers::halt);
    [encoder.code[0], encoder.code[1]]
}

#[derive(Default)]
struct Encoder {
    code: Vec<Instr>,
    marks: Vec<(SiteId, Cached)>,
    /// Instructions whose first word is the distance to a block.
    jumps: Vec<(usize, BlockId)>,
    cached: Cached,
    /// The operands of the instruction that is being put together.
    words: [u32; 6],
    site: SiteId,
}

fn register(repr: Repr) -> usize {
    match repr {
        Repr::F64 => 1,
        Repr::F32 => 2,
        _ => 0,
    }
}

impl Encoder {
    fn op(&mut self, machine: &Machine, op: &Op) {
        match *op {
            Op::Move { to, from } => {
                let handler = select::move_slot(self.input(1, from, Repr::U64));
                self.produce(handler, to, Repr::U64);
            }
            Op::Load { to, from, repr } => {
                let handler = select::load(repr, self.loc(1, from));
                self.produce(handler, to, repr);
            }
            Op::Store { to, from, repr } => {
                let handler = select::store(repr, self.loc(0, to), self.input(2, from, repr));
                self.act(handler);
            }
            Op::Copy { to, from, slots } => {
                self.words[4] = slots;
                let handler = select::copy(slots, self.loc(0, to), self.loc(2, from));
                self.act(handler);
            }
            Op::Pad { to, first, slots } => {
                (self.words[0], self.words[2]) = (to * 8, slots);
                let handler = select::pad(slots, self.input(1, first, Repr::U64));
                self.act(handler);
            }
            Op::Address { to, of, .. } => {
                let handler = select::address(self.loc(1, of));
                self.produce(handler, to, Repr::U64);
            }
            Op::Check { at, bits, negated } => {
                self.wide(bits);
                let handler = select::check(negated, self.loc(0, at));
                self.push(handler);
            }
            Op::Step => self.push(handlers::take_step),
            Op::Binary { operator, num, to, left, right } => self.binary(operator, num, to, left, right),
            Op::Update { operator, num, at, right } => {
                let handler =
                    select::update(operator, num, self.loc(0, at), self.input(2, right, num.repr()));
                self.act(handler);
            }
            Op::Negate { num, to, from } => {
                let handler = select::negate(num, self.input(1, Input::Slot(from), num.repr()));
                self.produce(handler, to, num.repr());
            }
            Op::Math { function, num, to, left, right } => {
                (self.words[2], self.words[3]) = (right * 8, function.in_library().unwrap_or(0) as u32);
                let handler = select::math(function, num, self.input(1, Input::Slot(left), num.repr()));
                self.produce(handler, to, num.repr());
            }
            Op::Convert { to, from, source, target } => {
                let handler =
                    select::convert(source, target, self.input(1, Input::Slot(from), source.repr()));
                self.produce(handler, to, target.repr());
            }
            Op::ToChar { to, from, source } => {
                let handler = select::to_char(source, self.input(1, Input::Slot(from), Repr::U64));
                self.produce(handler, to, Repr::U32);
            }
            Op::Compare { to, test } => {
                let (left, right) = self.test(test);
                self.produce(
                    select::compare(test.relation, !test.negated, test.num, left, right),
                    to,
                    Repr::U8,
                );
            }
            Op::ElementAddress { to, element, access } => {
                self.words[4] = element.stride;
                let (array, index) = self.element(element);
                self.produce(select::element_address(access, array, index), to, Repr::U64);
            }
            Op::LoadElement { to, element, offset, repr } => {
                (self.words[4], self.words[5]) = (element.stride, offset * 8);
                let (array, index) = self.element(element);
                self.produce(
                    select::load_element(element.stride == repr.size(), repr, array, index),
                    to,
                    repr,
                );
            }
            Op::StoreElement { element, from, repr } => {
                let (array, index) = self.element(element);
                let handler = select::store_element(repr, array, index, self.input(0, from, repr));
                self.act(handler);
            }
            Op::Append { array, from, size } => {
                (self.words[0], self.words[3]) = (from * 8, size / 8);
                let handler = select::append(size, self.loc(1, array));
                self.act(handler);
            }
            Op::Pop { to, array, stride } => {
                self.words[3] = stride;
                self.object(select::pop, to, array);
            }
            Op::CharAt { to, string, index } => {
                let (string, index) = self.element(Element { array: string, index, stride: 1 });
                self.produce(select::char_at(string, index), to, Repr::U32);
            }
            Op::AppendChar { string, from } => {
                let handler = select::append_char(self.loc(1, string), self.input(0, from, Repr::U32));
                self.act(handler);
            }
            Op::New { to, layout, from, slots } => {
                (self.words[1], self.words[2]) = (from * 8, slots);
                self.wide(layout.bits());
                self.produce(select::new(slots), to, Repr::U64);
            }
            Op::Share { to, from } => self.object(select::share, to, from),
            Op::Unique { to, at } => self.object(select::unique, to, at),
            Op::Pin { to, at } => self.object(select::pin, to, at),
            Op::ShareTagged { tag } => self.on_slots(handlers::share_tagged, [tag + 1, tag]),
            Op::Release { slot } => self.on_slots(handlers::release, [slot]),
            Op::ReleaseTagged { tag } => self.on_slots(handlers::release_tagged, [tag + 1, tag]),
            Op::Unpin { slot } => self.on_slots(handlers::unpin, [slot]),
            Op::Replace { at, from } => {
                let handler = select::replace(self.loc(1, at), self.input(0, Input::Slot(from), Repr::U64));
                self.act(handler);
            }
            Op::Call { to, slots, callee, frame, link } => {
                self.wide(callee.bits());
                self.on_slots(handlers::call, [to, frame, link]);
                self.cached = [(slots == 1).then_some(to); 3];
            }
            Op::Invoke { to, slots, frame, link } => {
                self.on_slots(handlers::invoke, [to, frame, link]);
                self.cached = [(slots == 1).then_some(to); 3];
            }
            Op::Service { to, frame, ref service } => {
                self.wide(Routine::of(machine, service).bits());
                let handler = match (to.is_some(), machine.profiling.sampler().is_some()) {
                    (false, false) => handlers::serve::<false, false>,
                    (false, true) => handlers::serve::<false, true>,
                    (true, false) => handlers::serve::<true, false>,
                    (true, true) => handlers::serve::<true, true>,
                };
                self.on_slots(handler, [to.unwrap_or(0), frame]);
                self.cached[0] = to;
            }
        }
    }

    fn binary(&mut self, operator: Operator, num: Num, to: Slot, left: Operand, right: Operand) {
        let (left_repr, right_repr) = match operator {
            Operator::And | Operator::Or | Operator::Xor => (Repr::U64, Repr::U64),
            Operator::Shl | Operator::Shr => (num.repr(), Repr::U64),
            _ => (num.repr(), num.repr()),
        };
        let handler = select::binary(
            operator,
            num,
            self.operand(1, left, left_repr),
            self.operand(2, right, right_repr),
        );
        self.produce(handler, to, num.repr());
    }

    fn object(&mut self, select: fn(Base) -> Handler, to: Slot, at: Loc) {
        let handler = select(self.loc(1, at));
        self.produce(handler, to, Repr::U64);
    }

    /// `next` is the block that will be laid out after this one.
    fn exit(&mut self, exit: Exit, next: Option<BlockId>, link: Slot) {
        let rest = match exit {
            Exit::Jump(target) => target,
            Exit::Branch { test, then, otherwise } => {
                let (test, then, otherwise) = if next == Some(then) {
                    (test.negate(), otherwise, then)
                } else {
                    (test, then, otherwise)
                };
                let (left, right) = self.test(test);
                self.jump(select::branch(test.relation, !test.negated, test.num, left, right), then);
                otherwise
            }
            Exit::Step { step, then, otherwise } => {
                let handler = self.step(step);
                self.jump(handler, then);
                otherwise
            }
            Exit::Return { from, slots, repr } => {
                self.words[2] = slots;
                let repr = if register(repr) == 0 { Repr::U64 } else { repr };
                let handler = select::leave(slots, repr, self.input(1, from, repr));
                return self.on_slots(handler, [link]);
            }
            Exit::Cleanup { handler, link, then } => {
                self.jumps.push((self.code.len(), handler));
                self.on_slots(handlers::run_cleanup, [0, link]);
                then
            }
            Exit::Resume { link } => return self.on_slots(handlers::resume, [link]),
            Exit::Never => return self.act(handlers::halt),
        };
        if next != Some(rest) {
            self.jump(handlers::jump, rest);
            self.cached = [None; 3];
        }
    }

    fn step(&mut self, Step { num, counter, limit, step, step_num }: Step) -> Handler {
        self.cached = [None; 3];
        self.words[1] = counter * 8;
        let limit = self.input(2, limit, num.repr());
        match (num, step) {
            (Num::Int(int), Input::Const(by @ (1 | u64::MAX))) => select::step_once(by == 1, int, limit),
            _ => select::step(num, limit, step_num, self.input(3, step, Repr::U32)),
        }
    }

    fn test(&mut self, test: Test) -> (Source, Source) {
        (self.operand(1, test.left, test.num.repr()), self.operand(2, test.right, test.num.repr()))
    }

    fn element(&mut self, element: Element) -> (Base, Source) {
        (self.loc(1, element.array), self.input(3, element.index, Repr::U32))
    }

    fn operand(&mut self, word: usize, operand: Operand, repr: Repr) -> Source {
        match operand {
            Operand::Input(input) => self.input(word, input, repr),
            Operand::Field(pointer, offset) => {
                self.words[word] = pointer * 8;
                self.words[3] |= (offset * 8) << (16 * (word - 1));
                Source::Field
            }
        }
    }

    fn input(&mut self, word: usize, input: Input, repr: Repr) -> Source {
        match input {
            Input::Slot(slot) => {
                self.words[word] = slot * 8;
                if self.cached[register(repr)] == Some(slot) { Source::Top } else { Source::Slot }
            }
            Input::Const(bits) => {
                if repr.size() == 8 {
                    self.wide(bits)
                } else {
                    self.words[word] = bits as u32
                }
                Source::Immediate
            }
        }
    }

    fn loc(&mut self, word: usize, loc: Loc) -> Base {
        let (base, offset) = match loc {
            Loc::Frame(slot) => (Base::Frame, slot),
            Loc::Global(offset) => (Base::Globals, offset),
            Loc::Via(pointer, offset) => match self.input(word, Input::Slot(pointer), Repr::U64) {
                Source::Top => (Base::ViaTop, offset),
                _ => (Base::ViaSlot, offset),
            },
        };
        self.words[word + 1] = offset * 8;
        base
    }

    fn wide(&mut self, bits: u64) {
        (self.words[4], self.words[5]) = (bits as u32, (bits >> 32) as u32);
    }

    /// Ends an instruction that writes nothing and keeps every register.
    fn push(&mut self, handler: Handler) {
        self.code.push(Instr { handler, words: std::mem::take(&mut self.words) });
        self.marks.push((self.site, self.cached));
    }

    /// Ends an instruction that writes only its result. Each register keeps its value, unless the
    /// result goes there or is written over the slot that it came from.
    fn produce(&mut self, handler: Handler, to: Slot, repr: Repr) {
        self.words[0] = to * 8;
        self.push(handler);
        self.cached = self.cached.map(|slot| slot.filter(|&slot| slot != to));
        self.cached[register(repr)] = Some(to);
    }

    /// Ends an instruction that may write anything.
    fn act(&mut self, handler: Handler) {
        self.push(handler);
        self.cached = [None; 3];
    }

    fn on_slots<const N: usize>(&mut self, handler: Handler, slots: [Slot; N]) {
        self.words[..N].copy_from_slice(&slots.map(|slot| slot * 8));
        self.act(handler);
    }

    fn jump(&mut self, handler: Handler, target: BlockId) {
        self.jumps.push((self.code.len(), target));
        self.push(handler);
    }
}
