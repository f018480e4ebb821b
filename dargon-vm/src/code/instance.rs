//! A function with its type arguments filled in: the unit that is lowered, and that is called.

use std::cell::Cell;

use dgm_format::{Body, Callee, Catalog, Instruction, LocalId, LocalKind, Passing, Role, Variable};

use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::program::Program;
use crate::execution::interpreter::cpu::InstrPtr;
use crate::values::heap::Object;
use crate::values::layout::Owned;

/// A few lines of generic code can call for any number.
const MAX_INSTANCES: usize = 500_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Convention {
    /// The parameters, and then the captures.
    Direct,
    /// The closure, and then the parameters. All are only lent, as the caller knows nothing more.
    Closure,
}

pub struct Instance {
    /// Null until the first call.
    pub entry: Cell<InstrPtr>,
    /// Until the first call it is too large for any stack, which sends that call to the slow path.
    pub frame_bytes: Cell<u64>,
    /// The address that native code calls. Until the function is compiled, that declines.
    pub native: Cell<u64>,
    pub callee: Callee,
    pub convention: Convention,
    pub is_named: bool,
    /// For each parameter, whether the function takes it over from the caller.
    pub takes: Box<[bool]>,
    /// The slots of the parameters that it takes over, for a call that fails before it starts.
    pub taken: Box<[Owned]>,
}

impl Instance {
    /// A closure's first slot is its function; its captures follow.
    #[inline(always)]
    pub fn of_closure(closure: Object) -> Ptr<Self> {
        Ptr::from_bits(closure.body().read())
    }
}

impl Program {
    /// The callee's type arguments hold no type parameter.
    pub fn instance(&mut self, callee: Callee, convention: Convention) -> Result<Ptr<Instance>, Trap> {
        let key = (callee, convention);
        if let Some(&known) = self.instance_by_key.get(&key) {
            return Ok(known);
        }
        if self.instance_by_key.len() >= MAX_INSTANCES {
            return Err(Trap::fault(format!(
                "the program uses more than {MAX_INSTANCES} functions and instances of generic ones"
            )));
        }
        let callee = key.0.clone();
        let params = self.catalog.signature(&callee).params;
        let written = written_params(&self.catalog, &callee);
        let (mut takes, mut taken, mut slot) = (Vec::new(), Vec::new(), 0);
        for (&(passing, ty), written) in params.iter().zip(written) {
            let layout = self.layout(ty)?;
            takes.push(written && passing == Passing::Value && convention == Convention::Direct);
            if takes.last() == Some(&true) {
                taken.extend(layout.owned.iter().map(|owned| owned.shifted(slot)));
            }
            slot += if passing == Passing::Value { layout.width } else { 1 };
        }
        let instance = self.instances.add(Instance {
            entry: Cell::new(InstrPtr::NULL),
            frame_bytes: Cell::new(1 << 60),
            native: Cell::new(self.declining_code),
            is_named: self.catalog.functions[callee.function].role == Role::Named,
            callee,
            convention,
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
