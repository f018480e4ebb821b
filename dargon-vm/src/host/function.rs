//! Functions that a host holds on to: calling them, and suspending and resuming those calls.
//!
//! These are the bare steps. After one that was not inside a native function, the host calls [`Vm::settle`].

use dgm_format::{Body, FunctionId, Role, Symbol};

use super::{Type, Value, ValueRef, Vm};
use crate::base::limits::Allowance;
use crate::base::stop::{Stop, Trap};
use crate::execution::{Callee, KeptCallee, Progress, Suspension};
use crate::values::heap::OwnedValue;
use crate::values::layout::Kind;

/// A function of one VM, which is looked up once and may outlive that VM.
#[derive(Clone)]
pub struct Function(KeptCallee);

impl Vm {
    /// A function that is not generic, captures nothing and takes only values.
    pub fn function(&self, id: FunctionId) -> Result<Function, Trap> {
        Ok(Function(Callee::named(&self.machine, id)?.keep(&self.machine)?))
    }

    /// Like `function`, by the name that [`Function::symbol`] has given in this VM or another.
    pub fn function_named(&self, symbol: &Symbol) -> Option<Function> {
        let id = self.catalog().functions.iter().find(|(_, it)| it.header.symbol == *symbol)?.0;
        self.function(id).ok()
    }

    #[inline(always)]
    pub fn parameters(&self, function: &Function) -> Result<impl ExactSizeIterator<Item = Type<'_>>, Trap> {
        Ok(function.0.params(&self.machine)?.iter().map(|&param| Type::new(&self.machine, param)))
    }

    /// Whether Dargon code is under way, so that a call would be a callback.
    #[inline]
    pub fn is_running(&self) -> bool {
        self.machine.is_running()
    }

    /// Calls a function, from outside or from a native function that calls back, and lends `read` the result.
    #[inline(always)]
    pub fn apply<T, E: From<Stop> + From<Trap>>(
        &self,
        function: &Function,
        arguments: &[Value],
        read: impl FnOnce(ValueRef) -> Result<T, E>,
    ) -> Result<T, E> {
        let machine = &*self.machine;
        let arguments = arguments.iter().map(|argument| argument.owned.borrow());
        function.0.lend(
            machine,
            #[inline(always)]
            |callee| {
                let result = machine.call(callee, arguments)?;
                read(ValueRef::new(machine, result.borrow()))
            },
        )
    }

    /// Like `apply`, for a call that a native function may suspend. Nothing else may be running.
    pub fn begin(&self, function: &Function, arguments: Vec<Value>) -> Result<Progress<Value<'_>>, Stop> {
        let arguments = arguments.into_iter().map(|argument| argument.owned).collect();
        function.0.lend(&self.machine, |callee| self.machine.begin(callee, arguments)).map(|it| self.own(it))
    }

    /// The type of the answer that a call waits for; `None` once it has been resumed or cancelled.
    pub fn awaited_answer(&self, call: Suspension) -> Option<Type<'_>> {
        self.machine.awaited_answer(call).map(|layout| Type::new(&self.machine, layout))
    }

    /// Has the native function that suspended the call end with this answer. Nothing else may be running.
    pub fn resume(&self, call: Suspension, answer: Result<Value, Trap>) -> Result<Progress<Value<'_>>, Stop> {
        self.machine.resume(call, answer.map(|answer| answer.owned)).map(|progress| self.own(progress))
    }

    /// Ends a suspended call as an interrupt would, and gives the first failure of its deferred code.
    pub fn cancel(&self, call: Suspension) -> Result<(), Stop> {
        self.machine.cancel(call)
    }

    /// Like `cancel`, without the deferred code.
    pub fn discard(&self, call: Suspension) -> Result<(), Stop> {
        self.machine.discard(call)
    }

    /// Oldest first.
    pub fn suspended_calls(&self) -> Vec<Suspension> {
        self.machine.suspended_calls()
    }

    /// What is left of the steps and the time.
    pub fn allowance(&self) -> Allowance {
        self.machine.heap.meter.allowance()
    }

    /// Lets the runs from now on take this much together. `None` is all that the limits allow.
    #[inline]
    pub fn allow(&self, allowance: Option<Allowance>) {
        self.machine.heap.meter.allow(allowance);
    }

    /// Frees the kept values that have been dropped, which otherwise waits for the end of a call.
    pub fn sweep(&self) {
        self.machine.kept.sweep(&self.machine.heap);
    }

    /// Comes after each call from outside: flushes the output, and waits for the tasks or cancels them.
    #[inline(always)]
    pub fn settle(&self, outcome: Result<(), Stop>) -> Result<(), Stop> {
        self.end_tasks(self.end_call(outcome))
    }

    fn own<'vm>(&'vm self, progress: Progress<OwnedValue<'vm>>) -> Progress<Value<'vm>> {
        match progress {
            Progress::Returned(result) => Progress::Returned(Value::new(&self.machine, result)),
            Progress::Suspended(call) => Progress::Suspended(call),
        }
    }
}

impl Function {
    /// Its name, if it is declared at top level and is neither generic nor private. That means the same in every
    /// version of a program.
    pub fn symbol(&self, vm: &Vm) -> Option<Symbol> {
        let id = self.0.declaration(&vm.machine)?;
        let function = &vm.catalog().functions[id];
        let is_lasting = function.role == Role::Named
            && function.header.symbol.serial == 0
            && function.type_params.is_empty()
            && matches!(&function.body, Body::Code(code) if code.captures == 0);
        is_lasting.then(|| function.header.symbol.clone())
    }
}

impl ValueRef<'_> {
    /// Keeps a function value that takes only values.
    pub fn to_function(self) -> Result<Function, Trap> {
        Ok(Function(Callee::closure(self.machine, self.value)?.keep(self.machine)?))
    }
}

impl<'vm> Type<'vm> {
    pub fn is_function(self) -> bool {
        matches!(self.layout.kind(), Kind::Fun)
    }

    /// A function of the same VM as a value, which has the function's own type.
    pub fn function_value(self, function: &Function) -> Result<Value<'vm>, Trap> {
        Ok(Value::new(self.machine, function.0.value(self.machine)?))
    }
}
