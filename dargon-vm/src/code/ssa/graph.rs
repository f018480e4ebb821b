//! The SSA graph: blocks with parameters, and instructions that each define one value.
//!
//! Every integer is 64 bits wide here, and holds its number exactly: a narrow signed one has its sign
//! extended, unlike in a slot. So arithmetic on narrow types cannot wrap, and an index needs no conversion.

use std::fmt;
use std::ops::{Index, IndexMut};

use dgm_format::{IntType, Operator, RealType};
use foldhash::{HashMap, HashSet};
use smallvec::SmallVec;

use super::alias::Place;
use super::kernel::Kernel;
use super::{Cfg, Range};
use crate::code::intrinsic::Intrinsic;
use crate::code::op::{BlockId, Num, Relation, Slot};
use crate::code::site::SiteId;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(u32);

impl Value {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The most passes in one strip of a fast loop.
pub const STRIP: i64 = 1 << 14;

/// A block of the graph. A `BlockId` is one of the ops that it was built from.
pub type Label = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    Int,
    Real(RealType),
}

impl From<Num> for Ty {
    fn from(num: Num) -> Self {
        if let Num::Real(real) = num { Self::Real(real) } else { Self::Int }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntOp {
    Add,
    Sub,
    Mul,
    Div,
    /// With the divisor's sign.
    Mod,
    /// With the dividend's sign.
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Min,
    Max,
    RotateLeft,
    RotateRight,
    /// These three have their operand twice.
    PopCount,
    LeadingZeros,
    TrailingZeros,
}

/// The comment on each gives its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// It is in no block.
    Const(u64),
    Param,
    /// A slot that the caller has passed in a register.
    Argument(Slot),
    Frame,
    Globals,
    /// Where deferred code goes back to, when this block's exit has run it.
    ReturnAddress(BlockId),

    /// (bits): the number of this type that the low bits make.
    Extend(IntType),
    /// (value): the same bits, as an integer or as a real.
    Bitcast,
    /// (left, right): it wraps round.
    Integer(IntOp, IntType),
    /// (left, right): the exact result, which fails unless it fits. A division that cannot fail has a positive divisor.
    Checked(IntOp, IntType),
    /// (value): itself, and fails unless it lies from the first number to the second.
    Within(i64, i64),
    /// (left, right)
    Real(Operator),
    /// (real)
    Negate,
    /// (left, right), of reals.
    Math(Intrinsic),
    /// (integer), which is of this type.
    ToReal(IntType),
    /// (real): its whole part, which fails unless it fits.
    Truncate(IntType),
    /// (real): the nearest one of the other width, which fails if that overflows.
    Resize,

    /// (left, right), of reals or of signed integers. It gives 0 or 1, as the next three do.
    Compare(Relation),
    /// (left, right)
    CompareUnsigned(Relation),
    /// (bits, constant): whether a wrapper is in one case. Code after it may take a slot for a pointer
    /// only on the strength of this, so no load through a pointer moves above one.
    Holds,
    /// (counter, limit, step): whether a counted loop has another pass. It has the counter's type and the step's.
    Steps(IntType, IntType),
    /// (condition, then, otherwise)
    Select,
    /// (condition): it fails unless the condition is this.
    Guard(bool),
    /// (counter, limit): the last value of a counter with this step in one strip of a fast loop.
    Last(i64),

    /// (array or string). Whatever changes a length also gives the pointer anew, so this is a pure function.
    Length,
    /// (index, length): the index, which fails unless it is from 1 to the length.
    Bounds,
    /// (array, index): the address of an element with this stride.
    Element(u32),
    /// (string, length): whether each of its characters is one byte.
    IsAscii,
    /// (string, index, whether it is ASCII)
    Char,
    /// (base)
    Load(Access),
    /// (base, value)
    Store(Access),
    /// (object, and the base of its owner if that is in memory): the object, or a copy that replaces it.
    Unique(Owner),
    /// (object): it fails if the object is shared.
    AssertUnique,
    /// (object): adds this to its count, to pin or unpin it.
    Count(i8),

    /// It fails if the run has been interrupted.
    Poll,
    /// An op that is compiled as it stands, on the slots of its state. It has the base of `Writes::Pointer`.
    Op(Effects),
    /// (op): what that has left in a slot.
    Output(Slot),
}

/// How memory is read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    /// In bytes.
    pub offset: u32,
    pub num: Num,
    pub class: Class,
}

impl Access {
    pub fn pointer(offset: u32) -> Self {
        Self { offset, num: Num::U64, class: Class::Pointer }
    }

    pub fn size(self) -> u32 {
        self.num.repr().size()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Number,
    Pointer,
    /// A slot of either kind.
    Any,
}

/// Where an object's pointer is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    Register(Slot),
    /// At this offset from a base.
    Memory(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Effects {
    pub writes: Writes,
    /// Whether an object that was unique may be shared afterwards.
    pub shares: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Writes {
    Nothing,
    /// At this offset from a base.
    Pointer(u32),
    Anything,
}

/// What happens when an instruction fails.
#[derive(Clone, Debug, Default)]
pub enum Failure {
    #[default]
    Never,
    Leave(Box<State>),
    /// To the checked copy of a loop.
    FallBack(Label),
}

/// What the interpreter needs in order to go on.
#[derive(Clone, Debug)]
pub struct State {
    pub point: Point,
    pub slots: Vec<(Slot, Held)>,
    /// The objects that are still to be pinned.
    pub pins: Vec<Value>,
}

impl State {
    fn inputs(&mut self) -> impl Iterator<Item = &mut Value> {
        self.slots.iter_mut().map(|(_, held)| &mut held.value).chain(&mut self.pins)
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Point {
    Gate(BlockId),
    /// After a block's last op comes its exit.
    Op(BlockId, usize),
}

/// A slot's value, and the type that gives its bits. `Num::U64` is for bits as they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Held {
    pub value: Value,
    pub num: Num,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub kind: Kind,
    pub args: SmallVec<[Value; 3]>,
    pub ty: Ty,
    pub failure: Failure,
    pub block: Label,
    /// It holds wherever the instruction has run.
    pub range: Range,
    /// Of the op that it comes from, if it comes from one.
    pub site: Option<SiteId>,
}

impl Inst {
    pub fn can_fail(&self) -> bool {
        !matches!(self.failure, Failure::Never)
    }

    /// Whether it must run even if nothing uses its value.
    pub fn has_effect(&self) -> bool {
        self.can_fail() || matches!(self.kind, Kind::Store(_) | Kind::Count(_))
    }

    /// Whether running it twice with the same arguments tells nothing new.
    pub fn is_function(&self) -> bool {
        use Kind::*;
        let has_place = matches!(self.kind, Param | Last(_) | Poll | Op(_) | Output(_));
        !has_place && !matches!(self.kind, Load(_) | Store(_) | Unique(_) | AssertUnique | Count(_))
    }

    /// Its arguments, and what its failure needs.
    pub fn inputs(&mut self) -> impl Iterator<Item = &mut Value> {
        let state = if let Failure::Leave(state) = &mut self.failure { Some(state.inputs()) } else { None };
        self.args.iter_mut().chain(state.into_iter().flatten())
    }
}

/// Only a jump has arguments, so each target of a branch has no other way in.
#[derive(Clone, Debug, Default)]
pub enum End {
    #[default]
    Open,
    Jump(Label, Vec<Value>),
    Branch {
        condition: Value,
        then: Label,
        otherwise: Label,
    },
    /// Goes to `fast` if the passes that have gone to `checked` are none, or a power of two.
    Choose {
        attempts: Value,
        fast: Label,
        checked: Label,
    },
    Return(Vec<Value>),
    Leave(State),
}

impl End {
    pub fn successors(&self) -> SmallVec<[Label; 2]> {
        match *self {
            Self::Jump(target, _) => [target].into_iter().collect(),
            Self::Branch { then, otherwise, .. } | Self::Choose { fast: then, checked: otherwise, .. } => {
                [then, otherwise].into()
            }
            _ => SmallVec::new(),
        }
    }

    pub fn inputs(&mut self) -> Vec<&mut Value> {
        match self {
            Self::Open => Vec::new(),
            Self::Jump(_, values) | Self::Return(values) => values.iter_mut().collect(),
            Self::Branch { condition: value, .. } | Self::Choose { attempts: value, .. } => vec![value],
            Self::Leave(state) => state.inputs().collect(),
        }
    }
}

#[derive(Default)]
pub struct Block {
    pub params: Vec<Value>,
    pub insts: Vec<Value>,
    pub end: End,
    pub is_cold: bool,
    /// Of the op or the exit that has opened it.
    pub site: Option<SiteId>,
}

/// A loop that has a checked copy. Its body has no cycle and makes no call.
#[derive(Clone)]
pub struct FastLoop {
    pub choice: Label,
    pub preheader: Label,
    pub header: Label,
    pub checked: Label,
    /// Parameters of the header that always equal what is at a place in memory.
    pub promoted: Vec<(Value, Place)>,
}

/// The first block is the entry.
#[derive(Default)]
pub struct Graph {
    insts: Vec<Inst>,
    /// For each value, itself or what has replaced it.
    replacements: Vec<Value>,
    constants: HashMap<(u64, Ty), Value>,
    pub blocks: Vec<Block>,
    pub fast_loops: Vec<FastLoop>,
    /// The checks that a preheader has made for every pass of its strip, whichever way those go.
    pub covered: HashSet<Value>,
    /// By the preheaders of their loops.
    pub kernels: HashMap<Label, Kernel>,
    /// For the instructions and blocks that are added next.
    pub site: Option<SiteId>,
}

impl Graph {
    pub fn value_count(&self) -> usize {
        self.insts.len()
    }

    /// Also those that are no longer in any block.
    pub fn values(&self) -> impl Iterator<Item = Value> + use<> {
        (0..self.insts.len() as u32).map(Value)
    }

    pub fn cfg(&self) -> Cfg {
        Cfg::new(0, self.blocks.len(), |block| self.blocks[block].end.successors())
    }

    pub fn add_block(&mut self) -> Label {
        self.blocks.push(Block { site: self.site, ..Block::default() });
        self.blocks.len() - 1
    }

    fn allocate(&mut self, inst: Inst) -> Value {
        let value = Value(self.insts.len() as u32);
        self.insts.push(inst);
        self.replacements.push(value);
        value
    }

    pub fn constant(&mut self, bits: u64, ty: Ty) -> Value {
        if let Some(&known) = self.constants.get(&(bits, ty)) {
            return known;
        }
        let (kind, range) = (Kind::Const(bits), Range::point(bits as i64));
        let value = self.allocate(Inst {
            kind,
            args: SmallVec::new(),
            ty,
            failure: Failure::Never,
            block: 0,
            range,
            site: None,
        });
        self.constants.insert((bits, ty), value);
        value
    }

    pub fn int(&mut self, number: i64) -> Value {
        self.constant(number as u64, Ty::Int)
    }

    pub fn as_int(&self, value: Value) -> Option<i64> {
        match self[value] {
            Inst { kind: Kind::Const(bits), ty: Ty::Int, .. } => Some(bits as i64),
            _ => None,
        }
    }

    pub fn add_param(&mut self, block: Label, num: Num) -> Value {
        let (args, failure, range) = (SmallVec::new(), Failure::Never, Range::of_num(num));
        let param = self.allocate(Inst {
            kind: Kind::Param,
            args,
            ty: num.into(),
            failure,
            block,
            range,
            site: None,
        });
        self.blocks[block].params.push(param);
        param
    }

    /// Adds an instruction at the end of a block, unless it folds to a value that is there already.
    pub fn add(&mut self, block: Label, kind: Kind, args: &[Value], ty: Ty, failure: Failure) -> Value {
        let value = self.allocate(Inst {
            kind,
            args: args.into(),
            ty,
            failure,
            block,
            range: Range::ALL,
            site: self.site,
        });
        self.fold(value).unwrap_or_else(|| {
            self.blocks[block].insts.push(value);
            value
        })
    }

    /// Like `add`, for an integer that cannot fail.
    pub fn add_pure(&mut self, block: Label, kind: Kind, args: &[Value]) -> Value {
        self.add(block, kind, args, Ty::Int, Failure::Never)
    }

    /// What a load would give, if `value` had been stored at its place with at least its width.
    pub fn add_reading(&mut self, block: Label, value: Value, num: Num) -> Value {
        let bits = match self[value].ty {
            ty if ty == num.into() => value,
            Ty::Real(_) => self.add_pure(block, Kind::Bitcast, &[value]),
            Ty::Int => value,
        };
        match num {
            Num::Int(int) => self.add_pure(block, Kind::Extend(int), &[bits]),
            Num::Real(_) => self.add(block, Kind::Bitcast, &[bits], num.into(), Failure::Never),
        }
    }

    /// The uses change when they are refreshed.
    pub fn replace(&mut self, old: Value, new: Value) {
        self.replacements[old.index()] = new;
    }

    pub fn resolve(&self, value: Value) -> Value {
        resolve(&self.replacements, value)
    }

    pub fn refresh(&mut self, value: Value) {
        self.insts[value.index()].inputs().for_each(|input| *input = resolve(&self.replacements, *input));
    }

    pub fn refresh_end(&mut self, block: Label) {
        for input in self.blocks[block].end.inputs() {
            *input = resolve(&self.replacements, *input);
        }
    }

    pub fn refresh_all(&mut self) {
        for block in 0..self.blocks.len() {
            (0..self.blocks[block].insts.len())
                .for_each(|index| self.refresh(self.blocks[block].insts[index]));
            self.refresh_end(block);
        }
    }

    /// The arguments of the jump that ends a block.
    pub fn passed(&self, from: Label) -> &[Value] {
        if let End::Jump(_, args) = &self.blocks[from].end { args } else { &[] }
    }

    /// What each way into its block passes for a parameter. A loop's entry is the first.
    pub fn incoming<'a>(&'a self, cfg: &'a Cfg, param: Value) -> impl Iterator<Item = Value> + 'a {
        let block = self[param].block;
        let position = self.blocks[block].params.iter().position(|&other| other == param);
        cfg.predecessors[block].iter().filter_map(move |&from| Some(self.passed(from)[position?]))
    }

    /// The condition under which a block is entered, and what that must be.
    pub fn condition_of(&self, cfg: &Cfg, block: Label) -> Option<(Value, bool)> {
        let [from] = cfg.predecessors[block][..] else { return None };
        let End::Branch { condition, then, .. } = self.blocks[from].end else { return None };
        Some((condition, then == block))
    }

    /// Drops the parameters that are not wanted, and their arguments.
    pub fn retain_params(&mut self, cfg: &Cfg, is_wanted: impl Fn(Value) -> bool) {
        for &block in &cfg.order {
            let params = std::mem::take(&mut self.blocks[block].params);
            for &from in &cfg.predecessors[block] {
                if let End::Jump(_, args) = &mut self.blocks[from].end {
                    let mut params = params.iter();
                    args.retain(|_| params.next().is_some_and(|&param| is_wanted(param)));
                }
            }
            self.blocks[block].params = params.into_iter().filter(|&param| is_wanted(param)).collect();
        }
    }
}

fn resolve(replacements: &[Value], mut value: Value) -> Value {
    while replacements[value.index()] != value {
        value = replacements[value.index()];
    }
    value
}

impl Index<Value> for Graph {
    type Output = Inst;

    fn index(&self, value: Value) -> &Inst {
        &self.insts[value.index()]
    }
}

impl IndexMut<Value> for Graph {
    fn index_mut(&mut self, value: Value) -> &mut Inst {
        &mut self.insts[value.index()]
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "v{}", self.0)
    }
}

/// For those who work on the VM.
impl fmt::Display for Graph {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name =
            |&value: &Value| self.as_int(value).map_or_else(|| format!("{value:?}"), |int| int.to_string());
        let names = |values: &[Value]| values.iter().map(name).collect::<Vec<_>>().join(", ");
        for label in self.cfg().order {
            let block = &self.blocks[label];
            let is_fast = self.fast_loops.iter().any(|fast| fast.header == label);
            writeln!(out, "block {label}({}):{}", names(&block.params), if is_fast { " fast" } else { "" })?;
            for &value in &block.insts {
                let failure = match self[value].failure {
                    Failure::Never => "",
                    Failure::Leave(_) => " or leave",
                    Failure::FallBack(_) => " or fall back",
                };
                writeln!(out, "  {value:?} = {:?} {}{failure}", self[value].kind, names(&self[value].args))?;
            }
            if let Some(kernel) = self.kernels.get(&label) {
                writeln!(out, "  kernel of {} lanes", kernel.lanes)?;
            }
            match &block.end {
                End::Jump(target, args) => writeln!(out, "  jump {target}({})", names(args))?,
                End::Leave(state) => writeln!(out, "  leave at {:?}", state.point)?,
                end => writeln!(out, "  {end:?}")?,
            }
        }
        Ok(())
    }
}
