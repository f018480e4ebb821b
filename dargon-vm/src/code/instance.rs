//! A function with its type arguments filled in: the unit that is lowered, and that is called.

use std::cell::Cell;

use dgm_format::{
    Body, Callee, Catalog, FunType, Instruction, LocalId, LocalKind, Passing, Role, TypeId, Variable,
};

use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::known::KnownFunctions;
use crate::code::program::Program;
use crate::values::layout::{self, Layout, Owned};

/// A few lines of generic code can call for any number.
const MAX_INSTANCES: usize = 500_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Convention {
    /// The parameters, and then the captures.
    Direct,
    /// Like `Direct`, and then the address of a place to empty once the function is sure to succeed, or null.
    Pledged,
    /// The closure, and then the parameters. The function's type tells which of those are handed over.
    Closure,
}

/// Where calls of a function go. The layer that runs code fills these in, and trusts them.
pub struct Entry {
    /// The address of the interpreter's first instruction, or 0 until the first call.
    pub interpreted: Cell<u64>,
    /// Until the first call it is too large for any stack, which sends that call to the slow path.
    pub frame_bytes: Cell<u64>,
    /// The address that machine code calls. Until the function is compiled, that declines.
    pub compiled: Cell<u64>,
}

impl Entry {
    const TOO_LARGE: u64 = 1 << 60;

    fn new(declining_code: u64) -> Self {
        Self { interpreted: 0.into(), frame_bytes: Self::TOO_LARGE.into(), compiled: declining_code.into() }
    }

    /// Has the function lowered again at its next call.
    pub fn reset(&self, declining_code: u64) {
        self.interpreted.set(0);
        self.frame_bytes.set(Self::TOO_LARGE);
        self.compiled.set(declining_code);
    }
}

pub struct Instance {
    pub entry: Entry,
    pub callee: Callee,
    pub convention: Convention,
    /// What it takes for granted of the function values among its parameters and captures.
    pub known: KnownFunctions,
    /// For each parameter, whether the function takes it over from the caller.
    pub takes: Box<[bool]>,
    /// The slots of the parameters that it takes over, for a call that fails before it starts.
    pub taken: Box<[Owned]>,
}

impl Program {
    /// A closure's first slot is the address of its instance, and its captures follow.
    pub fn closure_layout(&mut self, instance: Ptr<Instance>, slots: u32, owned: Vec<Owned>) -> Ptr<Layout> {
        let is_named_function = self.catalog.functions[instance.callee.function].role == Role::Named;
        self.layouts.block(layout::Body { is_named_function, ..layout::Body::new(slots, owned) })
    }

    /// Whether every function value with this parameter and this result takes the argument over.
    pub fn closure_takes(&mut self, (passing, ty): (Passing, TypeId), result: TypeId) -> Result<bool, Trap> {
        Ok(passing == Passing::Value
            && !self.layout(ty)?.is_plain()
            && self.catalog.types.hands_over(ty, result))
    }

    /// The callee's type arguments hold no type parameter.
    pub fn instance(&mut self, callee: Callee, convention: Convention) -> Result<Ptr<Instance>, Trap> {
        self.instance_knowing(callee, convention, KnownFunctions::default())
    }

    pub(super) fn instance_knowing(
        &mut self,
        callee: Callee,
        convention: Convention,
        known: KnownFunctions,
    ) -> Result<Ptr<Instance>, Trap> {
        let key = (callee, convention, known);
        if let Some(&known) = self.instance_by_key.get(&key) {
            return Ok(known);
        }
        if self.instance_by_key.len() >= MAX_INSTANCES {
            return Err(Trap::fault(format!(
                "the program uses more than {MAX_INSTANCES} functions and instances of generic ones"
            )));
        }
        let callee = key.0.clone();
        let FunType { params, result } = self.catalog.signature(&callee);
        let written = written_params(&self.catalog, &callee);
        let (mut takes, mut taken) = (Vec::new(), Vec::new());
        let mut slot = u32::from(convention == Convention::Closure);
        for (index, &(passing, ty)) in params.iter().enumerate() {
            let layout = self.layout(ty)?;
            takes.push(match convention {
                Convention::Closure => self.closure_takes((passing, ty), result)?,
                _ if passing == Passing::Reference => false,
                _ if written[index] => true,
                _ => {
                    self.optimises
                        && !layout.is_plain()
                        && self.moves.consumes(&mut self.catalog, callee.function, index)
                }
            });
            if takes.last() == Some(&true) {
                taken.extend(layout.owned.iter().map(|owned| owned.shifted(slot)));
            }
            slot += if passing == Passing::Value { layout.width } else { 1 };
        }
        let instance = self.arena.add(Instance {
            entry: Entry::new(self.declining_code),
            callee,
            convention,
            known: key.2.clone(),
            takes: takes.into(),
            taken: taken.into(),
        });
        self.instance_by_key.insert(key, instance);
        Ok(instance)
    }
}

/// The parameters that are variables, or that are copied to one. If the caller hands such an
/// argument over rather than lend it, writing it need not copy.
fn written_params(catalog: &Catalog, callee: &Callee) -> Vec<bool> {
    let function = &catalog.functions[callee.function];
    let mut written = vec![false; function.params.len()];
    let Body::Code(code) = &function.body else { return written };
    let is_variable = |local| matches!(code.locals[local].kind, LocalKind::Var | LocalKind::SharedVar);
    for (index, written) in written.iter_mut().enumerate() {
        *written = is_variable(LocalId(index as u32));
    }
    for pair in code.instructions.windows(2) {
        if let [Instruction::Load(Variable::Local(from)), Instruction::Init(Variable::Local(to))] = *pair
            && let Some(written) = written.get_mut(from.0 as usize)
        {
            *written |= is_variable(to);
        }
    }
    written
}
