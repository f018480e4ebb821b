//! From a region's optimised graph to Cranelift's form.

mod arithmetic;
#[cfg(all(feature = "extern-c", target_pointer_width = "64"))]
mod c_calls;
mod calls;
mod control;
mod conversions;
mod division;
mod elements;
mod exits;
mod objects;
mod slots;
mod values;
mod vector;

use cranelift_codegen::ir::{self, Function, InstBuilder, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext, Variable};
use foldhash::HashMap;

use self::values::type_of_ty;
use super::{RESULT_REGISTERS, stubs};
use crate::code::op::{Op, Slot};
use crate::code::site::SiteId;
use crate::code::ssa::{self, ARGUMENT_REGISTERS, Cfg, Failure, Graph, Kind, Label, Point, Region};
use crate::execution::interpreter::Encoded;
use crate::execution::machine::Machine;

#[derive(Clone, Copy)]
pub struct Plan<'a> {
    pub isa: &'a dyn TargetIsa,
    pub machine: &'a Machine,
    pub code: &'a Encoded,
    pub region: &'a Region,
    pub graph: &'a Graph,
}

pub fn translate(plan: Plan) -> Function {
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
    // Locations are kept as differences from the first, and a difference of -1 would be taken for none.
    function.params.ensure_base_srcloc(ir::SourceLoc::new(0));
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let (params, cfg) = (stubs::start(&mut builder), plan.graph.cfg());
    let mut translator = Translator {
        blocks: cfg.order.iter().map(|&block| (block, builder.create_block())).collect(),
        way_out: builder.create_block(),
        builder,
        plan,
        graph: plan.graph,
        cfg: &cfg,
        frame: params[0],
        arguments: params[1..].to_vec(),
        values: vec![None; plan.graph.value_count()],
        elements: HashMap::default(),
        outputs: HashMap::default(),
        failure: &Failure::Never,
        variables: HashMap::default(),
    };
    translator.locate(None);
    translator.prologue();
    cfg.order.iter().for_each(|&block| translator.declare(block));
    cfg.order.iter().for_each(|&block| translator.block(block));
    translator.epilogue();
    translator.builder.seal_all_blocks();
    translator.builder.finalize(plan.isa.frontend_config());
    plan.machine.profiling.sampler().inspect(|sampler| super::spots::note_exits(&mut function, sampler));
    function
}

fn result_registers(slots: u32) -> u32 {
    if slots > RESULT_REGISTERS { 0 } else { slots }
}

struct Translator<'a> {
    plan: Plan<'a>,
    graph: &'a Graph,
    cfg: &'a Cfg,
    builder: FunctionBuilder<'a>,
    blocks: HashMap<Label, ir::Block>,
    /// Takes the instruction at which the interpreter is to go on.
    way_out: ir::Block,
    frame: Value,
    arguments: Vec<Value>,

    /// What each of the graph's values has become.
    values: Vec<Option<Value>>,
    /// For each element: its array plus what does not change of its index, the rest of that, and a constant.
    elements: HashMap<ssa::Value, (Value, Option<Value>, i64)>,
    outputs: HashMap<(ssa::Value, Slot), Value>,

    /// Of the instruction that is being translated.
    failure: &'a Failure,
    /// The slots that it sets, if it is an op.
    variables: HashMap<Slot, Variable>,
}

impl<'a> Translator<'a> {
    fn declare(&mut self, label: Label) {
        let block = self.blocks[&label];
        for &param in &self.graph.blocks[label].params {
            self.values[param.index()] =
                Some(self.builder.append_block_param(block, type_of_ty(self.graph[param].ty)));
        }
        if self.graph.blocks[label].is_cold || matches!(self.graph.blocks[label].end, ssa::End::Leave(_)) {
            self.builder.set_cold_block(block);
        }
    }

    fn block(&mut self, label: Label) {
        self.builder.switch_to_block(self.blocks[&label]);
        self.locate(self.graph.blocks[label].site);
        for &value in &self.graph.blocks[label].insts {
            self.locate_value(value);
            self.failure = &self.graph[value].failure;
            self.values[value.index()] = self.inst(value);
        }
        self.failure = &Failure::Never;
        self.end(label);
    }

    /// For the profiler: what is added next comes from this site, or from the function's start.
    fn locate(&mut self, site: Option<SiteId>) {
        if let Some(spot) =
            self.plan.machine.profiling.sampler().and_then(|it| it.spot_of(self.plan.code, site))
        {
            self.builder.set_srcloc(ir::SourceLoc::new(spot.0));
        }
    }

    /// What the optimiser has added goes with the instruction before it.
    fn locate_value(&mut self, value: ssa::Value) {
        self.graph[value].site.into_iter().for_each(|site| self.locate(Some(site)));
    }

    /// `None` if it gives nothing.
    fn inst(&mut self, value: ssa::Value) -> Option<Value> {
        let inst = &self.graph[value];
        let (ty, args) = (type_of_ty(inst.ty), &inst.args[..]);
        let arg = |this: &mut Self, position: usize| this.value(args[position]);
        Some(match inst.kind {
            Kind::Const(_) | Kind::Param => self.value(value),
            Kind::Argument(slot) => self.arguments[slot as usize],
            Kind::Frame => self.frame,
            Kind::Globals => self.globals(),
            Kind::ReturnAddress(block) => self
                .word(self.ip_of(Point::Op(block, self.plan.code.function.blocks[block].ops.len())).bits()),

            Kind::Extend(int) => {
                let narrow = self.narrowed(args[0], int);
                self.widen(narrow, int)
            }
            Kind::Bitcast => {
                let bits = arg(self, 0);
                self.reinterpret(bits, ty)
            }
            Kind::Integer(op, int) => self.integer(op, int, args[0], args[1]),
            Kind::Checked(op, int) => self.checked(op, int, args[0], args[1]),
            Kind::Within(low, high) => self.within(args[0], low, high),
            Kind::Real(operator) => self.real(operator, args[0], args[1]),
            Kind::Negate => {
                let real = arg(self, 0);
                self.ins().fneg(real)
            }
            Kind::Math(function) => {
                let (left, right) = (arg(self, 0), arg(self, 1));
                self.real_math(function, left, right)
            }
            Kind::ToReal(int) => self.convert_to_real(args[0], int, ty),
            Kind::Truncate(int) => self.truncate(args[0], int),
            Kind::Resize => self.resize(args[0], ty),

            Kind::Compare(_) | Kind::CompareUnsigned(_) | Kind::Holds => {
                self.compare(inst.kind, args[0], args[1])
            }
            Kind::Steps(int, step_int) => {
                let operands = [0, 1, 2].map(|position| arg(self, position));
                self.steps(int, step_int, operands)
            }
            Kind::Select => {
                let [condition, then, otherwise] = [0, 1, 2].map(|position| arg(self, position));
                self.ins().select(condition, then, otherwise)
            }
            Kind::Last(step) => {
                let (span, distance) =
                    (self.graph[args[0]].range.join(self.graph[args[1]].range), step * ssa::STRIP);
                let (counter, limit) = (arg(self, 0), arg(self, 1));
                if span.high - span.low <= distance.abs().into() {
                    limit
                } else {
                    self.strip_end(counter, distance, limit)
                }
            }

            Kind::Length => self.length(args[0]),
            Kind::Bounds => self.bounds(args[0], args[1]),
            Kind::Element(stride) => {
                self.split_element(value, stride);
                return None;
            }
            Kind::IsAscii => self.is_ascii(args[0], args[1]),
            Kind::Char => {
                let operands = [0, 1, 2].map(|position| arg(self, position));
                self.character(operands)
            }
            Kind::Load(access) => self.load_access(args[0], access),
            Kind::Unique(owner) => self.unique(owner, args),
            Kind::Output(slot) => self.outputs[&(args[0], slot)],
            Kind::Guard(_)
            | Kind::Store(_)
            | Kind::AssertUnique
            | Kind::Count(_)
            | Kind::Poll
            | Kind::Op(_) => {
                self.effect(value);
                return None;
            }
        })
    }

    fn effect(&mut self, value: ssa::Value) {
        match (self.graph[value].kind, &self.graph[value].args[..]) {
            (Kind::Guard(wanted), &[condition]) => self.guard(condition, wanted),
            (Kind::Store(access), &[base, stored]) => {
                let stored = self.value(stored);
                self.store_access(base, access, stored);
            }
            (Kind::AssertUnique, &[object]) => self.assert_unique(object),
            (Kind::Count(change), &[object]) => self.add_to_count(object, change),
            (Kind::Poll, _) => self.poll(),
            _ => self.on_slots(value, Self::op),
        }
    }

    /// The ops that the optimiser has left as they are.
    fn op(&mut self, op: &Op) {
        match *op {
            Op::Step => self.take_step(),
            Op::Append { array, from, size } => self.append(array, from, size),
            Op::Pop { to, array, stride } => self.pop(to, array, stride),
            Op::AppendChar { string, from } => self.append_char(string, from),

            Op::New { to, layout, from, slots } => self.allocate(to, layout, from, slots),
            Op::Share { to, from } => self.share(to, from),
            Op::ShareTagged { tag } => self.share_tagged(tag),
            Op::Release { slot } => self.release_slot(slot),
            Op::ReleaseTagged { tag } => self.release_tagged(tag),
            Op::Replace { at, from } => self.replace(at, from),

            Op::Call { to, slots, callee, frame, link } => {
                let code = self.load_cell(&callee.entry.compiled);
                self.call(code, frame..frame + link, to..to + slots);
            }
            Op::Invoke { to, slots, frame, link } => {
                let code = self.code_of_closure(frame);
                self.call(code, frame..frame + link, to..to + slots);
            }
            #[cfg(all(feature = "extern-c", target_pointer_width = "64"))]
            Op::Service { frame, ref service, .. } if self.call_c(frame, service) => {}
            Op::Service { to, frame, ref service } => self.serve(to, frame, service),
            _ => self.replay(),
        }
    }

    fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }
}
