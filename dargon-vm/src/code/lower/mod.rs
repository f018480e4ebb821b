//! Lowering: from a verified function to [`crate::code::op`]s, with its generics specialised and every
//! count placed.
//!
//! It runs the function's instructions on a stack of descriptions, and emits an op only when it
//! must. `load x` emits nothing: it notes that a value is in `x`, and is borrowed from it. The
//! value is copied and counted if it is stored, or if `x` might change while it is on the stack; and
//! it is moved instead if `x` is not used again. That one rule fuses loads into the ops that use
//! them, and removes nearly all counting.

mod arithmetic;
mod builtins;
mod calls;
mod cleanups;
mod closures;
mod comparisons;
mod construct;
mod control;
mod copies;
mod emit;
mod escapes;
mod generators;
mod inline;
mod joins;
mod keeping;
mod lending;
mod limits;
mod locals;
mod moves;
mod paths;
mod places;
mod probes;
mod stack;
mod wrappers;

use std::rc::Rc;
use std::sync::Arc;

use dgm_format::{
    Code, FileId, Flow, GlobalId, Instruction, LocalId, LocalSet, MovePlan, Position, Table, TypeId,
};
use foldhash::{HashMap, HashSet};

use self::joins::Joins;
use self::locals::LocalInfo;
use self::stack::State;
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::debug::FrameMap;
use crate::code::instance::Instance;
use crate::code::op::{Block, BlockId, Slot};
use crate::code::program::Program;
use crate::code::site::Sites;
use crate::values::heap::Heap;
use crate::values::layout::Layout;

pub struct Lowered {
    /// The first is the entry.
    pub blocks: Vec<Block>,
    pub sites: Sites,
    pub cleanups: Vec<Cleanup>,
    /// The slot of the return address; the caller's frame is in the next.
    pub link: Slot,
    pub frame_slots: u32,
    pub result_slots: u32,
    /// Present under a debugger.
    pub frame_map: Option<Box<FrameMap>>,
    /// For each value that it is passed, whether its slots are only ever read.
    fixed_inputs: Vec<bool>,
    has_inlined: bool,
}

impl Lowered {
    /// The blocks that no jump leads to: the entry, and the starts of deferred code.
    pub fn roots(&self) -> impl Iterator<Item = BlockId> {
        [0].into_iter().chain(self.cleanups.iter().map(|cleanup| cleanup.handler))
    }
}

pub struct Cleanup {
    pub handler: BlockId,
    /// The slot of the handler's return address.
    pub link: Slot,
    pub parent: Option<usize>,
    /// The locals that must still be held while it runs.
    pub needs: LocalSet,
}

pub fn lower(heap: &Heap, program: &mut Program, instance: Ptr<Instance>) -> Result<Lowered, Trap> {
    program.assumed_globals.clear();
    let mut lowered = lower_within(heap, program, instance, &InlineContext::default())?;
    for global in program.assumed_globals.drain() {
        program.dependents.entry(global).or_default().push(instance);
    }
    if program.optimises {
        crate::code::optimise::optimise(&mut lowered);
    }
    lowered.claim_memory(&heap.allocator)?;
    Ok(lowered)
}

/// What is known where a function is inlined.
#[derive(Clone, Default)]
struct InlineContext {
    /// How many functions it is inlined within.
    depth: u32,
    /// Globals that have surely been initialised.
    ready: Rc<HashSet<GlobalId>>,
    /// Whether its captures have been taken out of their cells. See [`generators`].
    is_generator: bool,
}

fn lower_within(
    heap: &Heap,
    program: &mut Program,
    instance: Ptr<Instance>,
    around: &InlineContext,
) -> Result<Lowered, Trap> {
    let (code, flow) = &*program.analysis(instance.callee.function)?;
    let keeping = keeping::Keeping::of(program, instance, code, flow);
    let flow = keeping.as_ref().map_or(flow, |keeping| &keeping.flow);
    // The operand stack comes after the spare slots, and only lowering finds how many those are.
    let (mut spare_slots, mut lenders) = (0, lending::Lenders::new(code, program.optimises));
    loop {
        let mut lowering = Lowering::new(heap, program, instance, code, flow, around, spare_slots)?;
        lowering.lenders = lenders;
        lowering.plan_probes(keeping.as_ref());
        lowering.function()?;
        if lowering.spare.end <= lowering.stack_start && !lowering.lenders.has_failed() {
            return Ok(lowering.out);
        }
        (spare_slots, lenders) = (lowering.spare.len() as u32, lowering.lenders.again());
    }
}

struct Lowering<'a> {
    heap: &'a Heap,
    program: &'a mut Program,
    instance: Ptr<Instance>,
    code: &'a Arc<Code>,
    flow: &'a Flow,
    plan: Rc<MovePlan>,
    file: FileId,
    result: Ptr<Layout>,

    locals: Table<LocalId, LocalInfo>,
    captured: HashMap<u32, LocalId>,
    lenders: lending::Lenders,
    probing: probes::Probing<'a>,
    /// Few functions need them.
    mentions: Option<Table<LocalId, closures::Mentions>>,
    /// By the instruction that calls each.
    generators: HashMap<usize, generators::Generator>,
    around: InlineContext,
    /// How many more ops may be inlined.
    inline_budget: usize,
    /// About how many have been emitted.
    op_count: usize,
    /// The spare slots that have been handed out.
    spare: std::ops::Range<Slot>,
    /// Those that the current call may use, by width. Calls do not overlap, so all share them.
    call_slots: calls::SlotPool,
    stack_start: Slot,

    /// The instruction that is being lowered.
    pc: usize,
    position: Position,
    state: State,
    joins: Joins,
    ways_out: cleanups::WaysOut,
    current: BlockId,
    out: Lowered,
}

impl<'a> Lowering<'a> {
    fn new(
        heap: &'a Heap,
        program: &'a mut Program,
        instance: Ptr<Instance>,
        code: &'a Arc<Code>,
        flow: &'a Flow,
        around: &InlineContext,
        spare_slots: u32,
    ) -> Result<Self, Trap> {
        let header = &program.catalog.functions[instance.callee.function].header;
        let (file, position) = (header.file, header.position);
        let result = program.catalog.signature(&instance.callee).result;
        let plan =
            program.optimises.then(|| program.moves.plan(&mut program.catalog, instance.callee.function));
        let mut lowering = Self {
            plan: plan.unwrap_or_default(),
            result: program.layout(result)?,
            heap,
            program,
            instance,
            code,
            flow,
            file,
            locals: Table::default(),
            captured: HashMap::default(),
            lenders: lending::Lenders::default(),
            probing: probes::Probing::default(),
            mentions: None,
            generators: HashMap::default(),
            around: around.clone(),
            inline_budget: inline::BUDGET,
            op_count: 0,
            spare: 0..0,
            call_slots: calls::SlotPool::default(),
            stack_start: 0,
            pc: 0,
            position,
            state: State::default(),
            joins: Joins::new(code, flow),
            ways_out: cleanups::WaysOut::default(),
            current: 0,
            out: Lowered {
                blocks: Vec::new(),
                sites: Sites::default(),
                cleanups: Vec::new(),
                link: 0,
                frame_slots: 0,
                result_slots: 0,
                frame_map: None,
                fixed_inputs: Vec::new(),
                has_inlined: false,
            },
        };
        lowering.out.result_slots = lowering.result.width;
        lowering.new_block(0);
        let end = lowering.place_locals()?;
        let end = lowering.place_cleanups(end);
        lowering.spare = end..end;
        lowering.stack_start = end + spare_slots;
        lowering.out.frame_slots = lowering.stack_start;
        Ok(lowering)
    }

    fn function(&mut self) -> Result<(), Trap> {
        self.count_entry();
        self.prologue();
        self.check_entry();
        self.go_to(0);
        for &block in &self.flow.order {
            self.probe_block(block);
            if self.start_block(block) {
                self.block(block)?;
            }
        }
        Ok(())
    }

    fn block(&mut self, block: usize) -> Result<(), Trap> {
        let range = self.flow.blocks[block].range.clone();
        self.pc = range.start;
        while self.pc < range.end {
            let instruction = &self.code.instructions[self.pc];
            self.position = self.code.positions[self.pc];
            self.probe_start();
            self.vacate()?;
            self.instruction(instruction)?;
            self.check_size()?;
            if !instruction.falls_through() {
                return Ok(());
            }
            self.probe_end();
            self.retire_last_uses();
            self.pc += 1;
        }
        self.go_to(block + 1);
        Ok(())
    }

    /// The instruction after this one, if nothing else leads to it.
    fn following(&self) -> Option<&'a Instruction> {
        let block = &self.flow.blocks[self.joins.current];
        block.range.contains(&(self.pc + 1)).then(|| &self.code.instructions[self.pc + 1])
    }

    fn instruction(&mut self, instruction: &Instruction) -> Result<(), Trap> {
        use Instruction::*;
        match *instruction {
            Push(constant) => {
                let instance = self.instance;
                self.constant(constant, &instance.callee.type_args)?;
                self.know_constant(constant);
            }
            Dup => self.duplicate(),
            Drop => self.drop_item(),
            Swap => self.swap(),

            Load(variable) => {
                self.place(variable)?;
                self.read()?;
                self.know_loaded(variable);
            }
            Store(variable) => self.store(variable)?,
            Init(variable) => self.init(variable)?,
            Place(variable) => self.place(variable)?,
            Read => self.read()?,
            Write => self.write()?,
            Update(operator) => self.update(operator)?,
            Bind(reference) => self.bind(reference)?,
            Unbind(_) => {}

            Field(ref name) => self.field(name)?,
            Index => self.index()?,
            Unwrap => self.unwrap()?,
            Failure => self.failure()?,
            Narrow(ty) => self.with_layout(ty, Self::narrow)?,
            Lookup => self.lookup()?,
            Slice => self.slice()?,
            Exists => self.exists()?,
            Is(ty) => self.with_layout(ty, Self::is)?,

            Array(ty, count) => self.with_layout(ty, |this, layout| this.array(layout, count as usize))?,
            Fill(ty) => self.with_layout(ty, Self::fill)?,
            Map(ty, count) => self.with_layout(ty, |this, layout| this.map(layout, count as usize))?,
            Record(ty, ref fields) => self.with_layout(ty, |this, layout| this.record(layout, fields))?,
            Tuple(ty) => self.with_layout(ty, Self::tuple)?,
            Wrap(ty) => self.with_layout(ty, Self::wrap)?,
            As(ty) => self.with_layout(ty, Self::convert)?,
            TypeOf(ty) => self.with_layout(ty, Self::type_value)?,
            Concat(count) if self.plan.appending.contains(&self.pc) => {
                self.concat_by_appending(count as usize)?
            }
            Concat(count) => self.concat(count as usize)?,
            Format(spec) => self.format(spec, 0)?,
            FormatBy(spec) => self.format(spec, 1 + usize::from(spec.precision.is_some()))?,

            Add | Sub | Mul | Div | Mod | Pow | And | Or | Xor | Shl | Shr => {
                instruction.operator().map_or(Ok(()), |operator| self.binary(operator))?;
            }
            Neg => self.negate(),
            Not => self.not(),
            Eq | Neq | Lt | Le | Gt | Ge => self.compare(instruction)?,

            Jump(target) => self.go_to(self.flow.block_at(target)),
            JumpIf(target) => self.jump_if(target, std::convert::identity),
            JumpIfNot(target) => self.jump_if(target, crate::code::op::Test::negate),
            OrElse(target) => self.or_else(target),
            Catch(target) => self.catch(target)?,
            Count(counter, exit) => self.count(counter, exit),
            Next(counter, body) => self.next(counter, body),
            Leave(target) => self.leave(target),
            Resume => self.resume(),

            Call(ref callee) => self.call(callee)?,
            Invoke(count) => self.invoke(count as usize)?,
            Builtin(builtin) => self.builtin(builtin)?,
            Closure(ref callee) => self.closure(callee)?,
            Argument(ref callee, ref param) => self.default_argument(callee, param)?,
            Ret => self.ret(),
            Throw => self.throw(),
            Try => self.try_open()?,
            Fault => self.fault(),

            Ticket => self.ticket()?,
            // It is lowered with the call before it.
            Rescue(_) => return Err(unverified()),
            Escape(ticket) => self.escape(ticket),
        }
        Ok(())
    }

    /// The layout of a type as this function writes it, perhaps with its type parameters.
    fn layout(&mut self, ty: TypeId) -> Result<Ptr<Layout>, Trap> {
        let ty = self.program.catalog.types.substitute(ty, &self.instance.callee.type_args);
        self.program.layout(ty)
    }

    fn with_layout(
        &mut self,
        ty: TypeId,
        lower: impl FnOnce(&mut Self, Ptr<Layout>) -> Result<(), Trap>,
    ) -> Result<(), Trap> {
        let layout = self.layout(ty)?;
        lower(self, layout)
    }

    fn spare_slots(&mut self, width: u32) -> Slot {
        self.spare.end += width;
        self.spare.end - width
    }
}

/// For what the verifier has ruled out.
fn unverified() -> Trap {
    Trap::fault("the bytecode is not valid")
}
