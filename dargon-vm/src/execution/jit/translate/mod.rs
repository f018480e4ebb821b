//! From a region's lowered ops to Cranelift's form.

mod arithmetic;
mod calls;
mod control;
mod conversions;
mod elements;
mod exits;
mod objects;
mod slots;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self, Function, InstBuilder, Type, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext, Variable};
use foldhash::HashMap;

use self::slots::type_of;
use super::liveness::{LiveSlots, Liveness};
use super::region::Region;
use super::{ARGUMENT_REGISTERS, RESULT_REGISTERS, stubs};
use crate::code::op::{BlockId, Op, Slot};
use crate::code::site::{NO_SITE, SiteId};
use crate::execution::interpreter::Encoded;
use crate::execution::interpreter::cpu::InstrPtr;
use crate::execution::machine::Machine;

/// Ways out write back many slots each, so a region of few ops can still grow beyond reason.
const MAX_INSTRUCTIONS: usize = 200_000;

#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub isa: &'a dyn TargetIsa,
    pub machine: &'a Machine,
    pub code: &'a Encoded,
    pub region: &'a Region,
    pub liveness: &'a Liveness,
}

/// `None` if it is too large.
pub fn translate(plan: Plan) -> Option<Function> {
    let source = &plan.code.function;
    let signature = match plan.region.is_function() {
        true => stubs::dargon_signature(
            source.link.min(ARGUMENT_REGISTERS),
            result_registers(source.result_slots),
        ),
        false => stubs::dargon_signature(0, 0),
    };
    let (mut function, mut context) =
        (Function::with_name_signature(Default::default(), signature), FunctionBuilderContext::new());
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let params = stubs::start(&mut builder);
    let mut translator = Translator {
        blocks: plan.region.order.iter().map(|&block| (block, builder.create_block())).collect(),
        way_out: builder.create_block(),
        builder,
        plan,
        frame: params[0],
        variables: HashMap::default(),
        reals: HashMap::default(),
        op: None,
        ip: InstrPtr::NULL,
        site: NO_SITE,
    };
    translator.prologue(&params[1..]);
    for &block in &plan.region.order {
        translator.block(block);
        if translator.builder.func.dfg.num_insts() > MAX_INSTRUCTIONS {
            return None;
        }
    }
    translator.epilogue();
    translator.builder.seal_all_blocks();
    translator.builder.finalize(plan.isa.frontend_config());
    Some(function)
}

fn result_registers(slots: u32) -> u32 {
    if slots > RESULT_REGISTERS { 0 } else { slots }
}

struct Translator<'a> {
    plan: Plan<'a>,
    builder: FunctionBuilder<'a>,
    blocks: HashMap<BlockId, ir::Block>,
    /// Takes the instruction at which the interpreter is to go on.
    way_out: ir::Block,
    frame: Value,

    /// A slot has a variable for each kind of register that it is ever in.
    variables: HashMap<(Slot, Type), Variable>,
    /// The slots that are in a real's register now. Any other is a 64-bit integer.
    reals: HashMap<Slot, Type>,

    /// What is being translated, and the interpreter's instruction for it.
    op: Option<&'a Op>,
    ip: InstrPtr,
    site: SiteId,
}

impl<'a> Translator<'a> {
    fn block(&mut self, id: BlockId) {
        let (code, liveness) = (self.plan.code, self.plan.liveness);
        let block = &code.function.blocks[id];
        self.builder.switch_to_block(self.blocks[&id]);
        self.assume(&liveness.blocks[id]);
        if id != 0 && code.has_gate(id) {
            self.poll(id);
        }
        let wanted = liveness.after_ops(&code.function, id).into_iter().rev();
        for (index, ((op, site), after)) in block.ops.iter().zip(wanted).enumerate() {
            (self.op, self.ip, self.site) = (Some(op), code.op(id, index), *site);
            self.op(op, after.as_ref());
        }
        (self.op, self.ip, self.site) = (None, code.op(id, block.ops.len()), block.exit.1);
        self.exit(block.exit.0);
    }

    fn op(&mut self, op: &Op, after: Option<&LiveSlots>) {
        match *op {
            Op::Move { to, from } => {
                let value = self.input_as_it_is(from);
                self.set(to, value);
            }
            Op::Load { to, from, repr } => {
                let value = self.load(from, type_of(repr));
                self.set(to, value);
            }
            Op::Store { to, from, repr } => {
                let value = self.input(from, type_of(repr));
                self.store(to, value);
            }
            Op::Copy { to, from, slots } => self.copy(to, from, slots, after),
            Op::Pad { to, first, slots } => {
                let (first, zero) = (self.input(first, I64), self.word(0));
                self.set(to, first);
                (to + 1..to + slots).for_each(|slot| self.set(slot, zero));
            }
            Op::Address { to, of, .. } => {
                let (base, offset) = self.address(of);
                let address = self.ins().iadd_imm_s(base, i64::from(offset));
                self.set(to, address);
            }
            Op::Check { at, bits, negated } => self.check(at, bits, negated),
            Op::Step => self.take_step(),

            Op::Binary { operator, num, to, left, right } => self.binary(operator, num, to, left, right),
            Op::Update { operator, num, at, right } => self.update(operator, num, at, right),
            Op::Negate { num, to, from } => self.negate(num, to, from),
            Op::Math { function, num, to, left, right } => self.math(function, num, to, left, right),
            Op::Convert { to, from, source, target } => self.convert(to, from, source, target),
            Op::ToChar { to, from, source } => self.convert_to_char(to, from, source),
            Op::Compare { to, test } => self.compare(to, test),

            Op::ElementAddress { to, element, access } => self.element_address(to, element, access),
            Op::LoadElement { to, element, offset, repr } => self.load_element(to, element, offset, repr),
            Op::StoreElement { element, from, repr } => self.store_element(element, from, repr),
            Op::Append { array, from, size } => self.append(array, from, size),
            Op::Pop { to, array, stride } => self.pop(to, array, stride),
            Op::CharAt { to, string, index } => self.char_at(to, string, index),
            Op::AppendChar { string, from } => self.append_char(string, from),

            Op::New { to, layout, from, slots } => self.allocate(to, layout, from, slots),
            Op::Share { to, from } => self.share(to, from),
            Op::ShareTagged { tag } => self.share_tagged(tag),
            Op::Release { slot } => self.release_slot(slot),
            Op::ReleaseTagged { tag } => self.release_tagged(tag),
            Op::Replace { at, from } => self.replace(at, from),
            Op::Unique { to, at } => self.unique(to, at, 0),
            Op::Pin { to, at } => self.unique(to, at, -1),
            Op::Unpin { slot } => self.unpin(slot),

            Op::Call { to, slots, callee, frame, link } => {
                let code = self.load_cell(&callee.entry.compiled);
                self.call(code, frame..frame + link, to..to + slots, after);
            }
            Op::Invoke { to, slots, frame, link } => {
                let code = self.code_of_closure(frame);
                self.call(code, frame..frame + link, to..to + slots, after);
            }
            Op::Service { to, frame, ref service } => self.serve(to, frame, service),
        }
    }

    fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }
}
