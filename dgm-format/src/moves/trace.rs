//! What each instruction of one function does to its variables, and where its operands come from.

use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::path::{Path, PathKey, PathStep};
use crate::verify::{Operands, verify_with_operands};
use crate::{
    Body, Callee, Catalog, Code, Flow, FunctionId, GlobalKind, Id, Instruction, Label, LocalId, LocalKind,
    Type, TypeId, Variable,
};

pub(super) struct Trace {
    pub code: Arc<Code>,
    pub flow: Flow,
    pub result: TypeId,
    /// These two are by instruction. A call touches its places from the last to the first, and then its captures.
    pub operands: Vec<Operands>,
    pub touches: Vec<Vec<Touch>>,
    /// In code order. Deferred code has none.
    pub handovers: Vec<Handover>,
    /// The variables that reference locals lead into, and those of them that a closure can reach that way.
    pub bound: HashSet<Variable>,
    exposed: HashSet<Variable>,
}

pub(super) struct Touch {
    pub place: Place,
    pub how: How,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum How {
    Read,
    /// It gets a new value, and nothing looks at the old one.
    Replace,
    /// A local starts anew.
    Start,
    Update,
    /// It is a string, an array or a map that is changed where it is.
    Resize,
    Refer,
}

#[derive(Clone)]
pub(super) struct Place {
    pub path: Rc<Path>,
    /// The instruction that named its variable, and the one that took its last step.
    pub start: usize,
    end: usize,
    /// How many steps come before the first into a wrapper, if there is one.
    plain_steps: Option<usize>,
    pub ends_in_wrapper: bool,
    pub enters_map: bool,
}

/// A value that was read from a variable goes to what might change it.
pub(super) struct Handover {
    pub pc: usize,
    pub origin: Rc<Path>,
    /// Whether the value is all that `origin` holds, and not what is inside a wrapper there.
    pub is_exact: bool,
    pub recipient: Recipient,
    /// The places that wait on the stack, the deepest first.
    pub waiting: Vec<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Recipient {
    /// The first operand of `add` or `concat`.
    Join,
    Variable(LocalId),
    Argument(usize),
}

#[derive(Clone)]
enum Item {
    Place(Place),
    /// Where a value comes from is only a hint: on another path it may come from elsewhere.
    Value(Option<Place>),
}

/// Under more places than this, nothing is moved.
const MAX_WAITING: usize = 8;

impl Trace {
    pub fn of(catalog: &mut Catalog, id: FunctionId) -> Option<Self> {
        let Body::Code(code) = catalog.functions[id].body.clone() else { return None };
        let (flow, operands) = verify_with_operands(catalog, id).ok()?;
        let mut trace = Self {
            result: catalog.functions[id].result,
            touches: code.instructions.iter().map(|_| Vec::new()).collect(),
            code,
            flow,
            operands,
            handovers: Vec::new(),
            bound: HashSet::default(),
            exposed: HashSet::default(),
        };
        for (id, local) in trace.code.locals.iter().filter(|&(id, _)| trace.flow.roots[id].is_some()) {
            let owner = trace.owner(Variable::Local(id));
            trace.bound.insert(owner);
            trace.exposed.extend((local.kind == LocalKind::SharedReference).then_some(owner));
        }
        let captured = trace.code.locals.iter().filter_map(|(id, local)| Some((local.key?, id))).collect();
        Tracer { catalog, trace: &mut trace, captured, stack: Vec::new(), pc: 0 }.function();
        trace.handovers.sort_by_key(|handover| handover.pc);
        Some(trace)
    }

    /// The variable that a reference local leads into. Any other is its own.
    pub fn owner(&self, mut variable: Variable) -> Variable {
        while let Variable::Local(local) = variable
            && let Some(root) = self.flow.roots[local]
        {
            variable = root;
        }
        variable
    }

    /// Whether it ends with the call, and only this function's instructions can get at it.
    pub fn is_private(&self, variable: Variable) -> bool {
        let owner = self.owner(variable);
        self.is_in_frame(owner) && !self.exposed.contains(&owner)
    }

    pub fn is_in_frame(&self, variable: Variable) -> bool {
        matches!(variable, Variable::Local(local) if matches!(self.code.locals[local].kind, LocalKind::Const | LocalKind::Var))
    }

    pub fn block(&self, pc: usize) -> &crate::Block {
        &self.flow.blocks[self.flow.block_at(Label::from_index(pc))]
    }

    /// The instruction after this one, if nothing else leads to it.
    pub fn following(&self, pc: usize) -> Option<&Instruction> {
        self.block(pc).range.contains(&(pc + 1)).then(|| &self.code.instructions[pc + 1])
    }

    /// Whether the value goes to a call whose result is at once tested for a failure.
    pub fn is_opened(&self, handover: &Handover) -> bool {
        matches!(handover.recipient, Recipient::Argument(_))
            && matches!(
                self.following(handover.pc),
                Some(Instruction::Try | Instruction::Catch(_) | Instruction::OrElse(_))
            )
    }

    /// Those that can be reached.
    pub fn instructions(&self) -> impl Iterator<Item = usize> {
        self.flow.order.iter().flat_map(|&block| self.flow.blocks[block].range.clone())
    }
}

struct Tracer<'a> {
    catalog: &'a Catalog,
    trace: &'a mut Trace,
    captured: HashMap<u32, LocalId>,
    stack: Vec<Item>,
    pc: usize,
}

impl Tracer<'_> {
    fn function(&mut self) {
        let code = self.trace.code.clone();
        let mut entries: HashMap<usize, Vec<Item>> = HashMap::default();
        for turn in 0..self.trace.flow.order.len() {
            let block = self.trace.flow.order[turn];
            self.stack = entries.remove(&block).unwrap_or_default();
            for pc in self.trace.flow.blocks[block].range.clone() {
                self.pc = pc;
                self.stack.resize(self.trace.operands[pc].height, Item::Value(None));
                self.instruction(&code.instructions[pc]);
            }
            for next in self.trace.flow.successors(&code, block) {
                let height = self.trace.operands[self.trace.flow.blocks[next].range.start].height;
                let known = entries.entry(next).or_default();
                known.resize(height, Item::Value(None));
                for (known, new) in known.iter_mut().zip(&self.stack) {
                    if matches!(known, Item::Value(None)) {
                        *known = new.clone();
                    }
                }
            }
        }
    }

    /// It may leave the stack too short or too long, as the verifier has told how high it is next.
    fn instruction(&mut self, instruction: &Instruction) {
        use Instruction::*;
        let first = &self.catalog.types[self.trace.operands[self.pc].first];
        let is_sequence = matches!(first, Type::Str | Type::Array(..));
        match *instruction {
            Place(root) => self.stack.push(Item::Place(self.whole(root))),
            Load(root) => self.read(self.whole(root)),
            Read => self.pop_place().into_iter().for_each(|place| self.read(place)),
            Store(root) | Init(root) => {
                if let Variable::Local(local) = root {
                    self.hand_over(0, Recipient::Variable(local));
                }
                self.stack.pop();
                self.touch(
                    self.whole(root),
                    if matches!(instruction, Init(_)) { How::Start } else { How::Replace },
                );
            }
            Write | Update(_) => {
                self.stack.pop();
                let Some(place) = self.pop_place() else { return };
                let how = match instruction {
                    Write if !place.ends_in_wrapper => How::Replace,
                    Update(_) if is_sequence => How::Resize,
                    _ => How::Update,
                };
                self.touch(place, how);
            }
            Bind(reference) => {
                self.pop_arguments(1, How::Refer);
                self.touch(self.whole(Variable::Local(reference)), How::Start);
            }
            Next(counter, _) => self.touch(self.whole(Variable::Local(counter)), How::Start),

            Field(ref name) => self.step(PathStep::Field(name.clone())),
            Index | Lookup => {
                let is_map = matches!(first, Type::Map(..));
                self.stack.pop();
                let key = self.key();
                self.step(PathStep::Index(key));
                self.change_top(|place| place.enters_map |= is_map);
                if *instruction == Lookup {
                    self.unwrap();
                }
            }
            Unwrap | Failure | Narrow(_) | OrElse(_) | Catch(_) | Try | Wrap(_) | As(_) => self.unwrap(),

            Add if is_sequence => self.join(2),
            Concat(count @ 2..) if *first == Type::Str => self.join(count as usize),
            Call(ref callee) => {
                self.call(self.catalog.functions[callee.function].params.len());
                self.capture(callee);
            }
            Invoke(count) => {
                self.call(count as usize);
                self.stack.pop();
            }
            Builtin(builtin) => self.pop_arguments(builtin.param_names().len(), How::Resize),
            Closure(ref callee) => self.capture(callee),
            Drop => _ = self.stack.pop(),
            Swap => self.stack.iter_mut().rev().take(2).for_each(|item| *item = Item::Value(None)),
            Push(_) | Dup | Jump(_) | JumpIf(_) | JumpIfNot(_) | Unbind(_) | Count(..) => {}
            // The rest take values alone. What they give comes from no variable.
            _ => {
                let height = self.trace.operands.get(self.pc + 1).map_or(0, |next| next.height);
                if let Some(Item::Value(origin)) =
                    height.checked_sub(1).and_then(|top| self.stack.get_mut(top))
                {
                    *origin = None;
                }
            }
        }
    }

    fn whole(&self, root: Variable) -> Place {
        let (path, pc) = (Rc::new(Path::of(root)), self.pc);
        Place { path, start: pc, end: pc, plain_steps: None, ends_in_wrapper: false, enters_map: false }
    }

    fn touch(&mut self, place: Place, how: How) {
        self.trace.touches[self.pc].push(Touch { place, how });
    }

    fn pop_place(&mut self) -> Option<Place> {
        if let Some(Item::Place(place)) = self.stack.pop() { Some(place) } else { None }
    }

    fn pop_arguments(&mut self, count: usize, how: How) {
        for _ in 0..count {
            self.pop_place().into_iter().for_each(|place| self.touch(place, how));
        }
    }

    fn read(&mut self, place: Place) {
        let mut origin = Place { end: self.pc, ..place.clone() };
        if let Some(steps) = place.plain_steps {
            Rc::make_mut(&mut origin.path).steps.truncate(steps);
        }
        self.touch(place, How::Read);
        self.stack.push(Item::Value(Some(origin)));
    }

    fn change_top(&mut self, change: impl FnOnce(&mut Place)) {
        if let Some(Item::Place(place) | Item::Value(Some(place))) = self.stack.last_mut() {
            change(place);
            place.end = self.pc;
        }
    }

    /// An origin goes no further than its first wrapper, so that it is always a place of its own.
    fn step(&mut self, step: PathStep) {
        let is_place = matches!(self.stack.last(), Some(Item::Place(_)));
        self.change_top(|place| {
            if is_place || place.plain_steps.is_none() {
                Rc::make_mut(&mut place.path).steps.push(step);
                place.ends_in_wrapper = false;
            }
        });
    }

    fn unwrap(&mut self) {
        self.change_top(|place| {
            place.plain_steps.get_or_insert(place.path.steps.len());
            place.ends_in_wrapper = true;
        });
    }

    /// The index that has just been popped.
    fn key(&self) -> PathKey {
        let (trace, before) = (&self.trace, self.pc.saturating_sub(1));
        let is_fixed = |root| match root {
            Variable::Global(global) => self.catalog.globals[global].kind == GlobalKind::Const,
            Variable::Local(_) => trace.is_in_frame(root) && trace.is_private(root),
        };
        match (&trace.code.instructions[before], &trace.touches[before][..]) {
            _ if trace.block(self.pc).range.start == self.pc => {}
            (&Instruction::Push(constant), _) => return PathKey::Constant(constant),
            (Instruction::Load(_) | Instruction::Read, [Touch { place, .. }])
                if is_fixed(place.path.root) && place.plain_steps.is_none() && !place.path.has_keys() =>
            {
                return PathKey::Held(place.path.root, place.path.fields().cloned().collect());
            }
            _ => {}
        }
        match self.stack.last() {
            Some(Item::Place(place) | Item::Value(Some(place))) => PathKey::Computed(place.end + 1..self.pc),
            _ => PathKey::Computed(0..0),
        }
    }

    fn join(&mut self, count: usize) {
        self.hand_over(count - 1, Recipient::Join);
        self.pop_arguments(count, How::Read);
    }

    fn call(&mut self, count: usize) {
        (0..count).for_each(|index| self.hand_over(count - 1 - index, Recipient::Argument(index)));
        self.pop_arguments(count, How::Refer);
    }

    fn capture(&mut self, callee: &Callee) {
        for capture in self.catalog.functions[callee.function].captures() {
            if let Some(&local) = capture.key.and_then(|key| self.captured.get(&key)) {
                let how = if capture.kind == LocalKind::Const { How::Read } else { How::Refer };
                self.touch(self.whole(Variable::Local(local)), how);
            }
        }
    }

    fn hand_over(&mut self, depth: usize, recipient: Recipient) {
        let Some(Item::Value(Some(origin))) = self.stack.iter().nth_back(depth) else { return };
        let places =
            self.stack.iter().filter_map(|it| if let Item::Place(place) = it { Some(place) } else { None });
        let waiting: Vec<_> = places.take(MAX_WAITING + 1).cloned().collect();
        if waiting.len() <= MAX_WAITING && self.trace.block(self.pc).handler.is_none() {
            let (is_exact, origin) = (origin.plain_steps.is_none(), origin.path.clone());
            self.trace.handovers.push(Handover { pc: self.pc, origin, is_exact, recipient, waiting });
        }
    }
}
