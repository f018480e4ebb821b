//! Making function values, and following which function each one is.

use dgm_format::{Callee, Code, ConstantId, Instruction, LocalId, LocalKind, Table, Type, Variable};

use super::Lowering;
use super::stack::Hold;
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::instance::{Convention, Instance};
use crate::code::op::{Input, Op};
use crate::values::layout::Kind;

/// The instructions that name one local.
#[derive(Clone, Copy, Default)]
pub struct Mentions {
    pub starts: u32,
    pub uses: u32,
    pub last_use: usize,
}

fn mentions(code: &Code) -> Table<LocalId, Mentions> {
    use Instruction::{Init, Load, Place};
    let mut all: Table<_, _> = code.locals.iter().map(|_| Mentions::default()).collect();
    for (pc, instruction) in code.instructions.iter().enumerate() {
        match *instruction {
            Init(Variable::Local(local)) => all[local].starts += 1,
            Load(Variable::Local(local)) | Place(Variable::Local(local)) => {
                all[local] = Mentions { uses: all[local].uses + 1, last_use: pc, ..all[local] };
            }
            _ => {}
        }
    }
    all
}

impl Lowering<'_> {
    pub(super) fn closure(&mut self, callee: &Callee) -> Result<(), Trap> {
        let callee = self.specialise(callee);
        let signature = Type::Fun(self.program.catalog.signature(&callee));
        let ty = self.program.catalog.types.intern(signature);
        let layout = self.program.layout(ty)?;
        let instance = self.program.instance(callee.clone(), Convention::Closure)?;
        if self.captures(&callee)?.is_empty() {
            let value = self.program.bare_closure(self.heap, instance)?;
            self.push_constant(&value);
            self.know_top(Some(instance));
            return Ok(());
        }
        let (first, word) = (self.state.values.len(), self.word_layout()?);
        self.push(word, Input::Const(instance.bits()), Hold::Constant);
        self.push_captures(&callee)?;
        let (from, mut owned, mut inputs) = (self.base(first), Vec::new(), vec![None; instance.takes.len()]);
        inputs.extend(self.state.values[first + 1..].iter().map(|value| value.function));
        for index in first..self.state.values.len() {
            let offset = self.own(index) - from;
            owned.extend(self.state.values[index].layout.owned.iter().map(|owned| owned.shifted(offset)));
        }
        let slots = self.scratch(0) - from;
        let block = self.program.closure_layout(instance, slots, owned);
        self.emit(Op::New { to: from, layout: block, from, slots });
        self.forget(first);
        self.push_result(layout, from, Hold::Owned);
        // The object names the general instance, as two closures of a named function are compared by that.
        let copy = self.program.copy_for(instance, &inputs);
        self.know_top(Some(copy));
        Ok(())
    }

    /// Notes which function the top value is.
    pub(super) fn know_top(&mut self, function: Option<Ptr<Instance>>) {
        if let Some(top) =
            self.state.values.last_mut().filter(|_| function.is_some() && self.program.optimises)
        {
            top.function = function;
        }
    }

    pub(super) fn know_constant(&mut self, constant: ConstantId) {
        let function = self.program.constant_function(constant);
        self.know_top(function);
    }

    pub(super) fn know_loaded(&mut self, variable: Variable) {
        if let Variable::Local(local) = variable {
            self.know_top(self.locals[local].function);
        }
    }

    /// Comes before the top value starts a variable. A constant that starts nowhere else keeps what is known.
    pub(super) fn know_started(&mut self, variable: Variable) {
        if let (Variable::Local(local), function @ Some(_)) = (variable, self.peek(0).function)
            && self.locals[local].kind == LocalKind::Const
            && self.mentions(local).starts == 1
        {
            self.locals[local].function = function;
        }
    }

    /// Comes after a call, whose result is the top value.
    pub(super) fn know_returned(&mut self, callee: Ptr<Instance>, result: &Kind) -> Result<(), Trap> {
        let is_function = matches!(result, Kind::Fun);
        let Some(returned) = is_function.then(|| self.program.returned_function(callee)).flatten() else {
            return Ok(());
        };
        self.know_top(Some(returned.function));
        match self.following() {
            Some(&Instruction::Init(Variable::Local(local))) if returned.is_private => {
                self.unbox(local, returned.function)
            }
            _ => Ok(()),
        }
    }

    pub(super) fn mentions(&mut self, local: LocalId) -> Mentions {
        self.mentions.get_or_insert_with(|| mentions(self.code))[local]
    }
}
