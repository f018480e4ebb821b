//! One version of a script, with its VM. Every call goes through here.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::{Rc, Weak};

use dargon_vm::{Stop, Suspension, Trap, Type, Value, ValueRef, Vm};
use dgm_format::{FunctionId, Linked, Passing, Visibility};
use serde::de::DeserializeOwned;

use crate::convert::{Problem, from_dargon};
use crate::object::{self, ObjectTypes};
use crate::suspended::Request;
use crate::{Arguments, Error, ErrorKind, Progress, Suspended};

/// The version that a script runs now.
pub(crate) type Current = RefCell<Weak<Version>>;

/// Only a `Script` and the calls under way own it, so no handle keeps it alive.
pub(crate) struct Version {
    pub vm: Vm,
    pub context: Rc<Context>,
    /// Empty once they have been run.
    unstarted: Cell<Vec<Linked>>,
    pub exports: HashMap<String, FunctionId>,
    /// The calls that were cancelled at a moment when nothing could run.
    abandoned: RefCell<Vec<Suspension>>,
}

/// What conversions and host functions find through the VM.
pub(crate) struct Context {
    pub version: OnceCell<Weak<Version>>,
    pub current: Rc<Current>,
    pub objects: ObjectTypes,
    pub host_functions: Vec<Rc<str>>,
    /// From when a host function suspends its call until that has come back to the host.
    pub request: Cell<Option<Request>>,
}

/// Why a call has given no result.
pub(crate) enum Setback {
    Stop(Stop),
    /// What did not convert, and why.
    Mismatch(&'static str, Box<str>),
}

impl Context {
    pub fn of(ty: Type) -> Result<Rc<Self>, Trap> {
        ty.shared()
    }

    pub fn version(&self) -> Result<Rc<Version>, Trap> {
        self.version.get().and_then(Weak::upgrade).ok_or_else(|| Trap::fault("the script has been dropped"))
    }
}

impl Version {
    /// The last of `modules` is the script's own.
    pub fn new(vm: Vm, modules: Vec<Linked>, context: Rc<Context>) -> Rc<Self> {
        let own = modules.last().into_iter().flat_map(|module| &module.declared.functions);
        let exports = own.filter_map(|&id| {
            let header = &vm.catalog().functions[id].header;
            (header.visibility == Visibility::Exported).then(|| (header.symbol.to_string(), id))
        });
        let (exports, abandoned) = (exports.collect(), RefCell::default());
        let version = Rc::new(Self { vm, context, unstarted: modules.into(), exports, abandoned });
        version.context.version.get_or_init(|| Rc::downgrade(&version));
        version
    }

    pub fn run(&self) -> Result<(), Error> {
        let modules = self.unstarted.take();
        if modules.is_empty() {
            return Ok(());
        }
        self.vm.allow(None);
        let outcome = modules.iter().try_for_each(|module| self.vm.run(module));
        self.vm.end_tasks(outcome).map_err(|stop| self.stopped(stop))
    }

    pub fn export(&self, name: &str) -> Result<dargon_vm::Function, Error> {
        let refuse = |why: &str| Error::new(ErrorKind::Mismatch, format!("cannot call `{name}`: {why}"));
        let &id = self.exports.get(name).ok_or_else(|| refuse("the script exports no such function"))?;
        match &self.vm.catalog().functions[id] {
            function if !function.type_params.is_empty() => return Err(refuse("it is generic")),
            function if function.params.iter().any(|param| param.passing == Passing::Reference) => {
                return Err(refuse("it takes a variable by reference"));
            }
            _ => {}
        }
        self.vm.function(id).map_err(|trap| self.stopped(trap.into()))
    }

    #[inline]
    pub fn call<R: DeserializeOwned>(
        &self,
        shown: &str,
        function: &dargon_vm::Function,
        arguments: &impl Arguments,
    ) -> Result<R, Error> {
        require_no_drop()?;
        let is_outermost = !self.vm.is_running();
        if is_outermost {
            self.vm.allow(None);
        }
        match self.apply(function, arguments) {
            Ok(result) if is_outermost => self.settle(Ok(())).map(|()| result),
            Ok(result) => Ok(result),
            Err(setback) => Err(self.fail(shown, setback)),
        }
    }

    #[inline(always)]
    fn apply<R: DeserializeOwned>(
        &self,
        function: &dargon_vm::Function,
        arguments: &impl Arguments,
    ) -> Result<R, Setback> {
        let arguments = arguments.to_dargon(self.vm.parameters(function)?).map_err(in_arguments)?;
        self.vm.apply(function, arguments.as_ref(), read)
    }

    pub fn start<R: DeserializeOwned>(
        self: &Rc<Self>,
        shown: &Rc<str>,
        function: &dargon_vm::Function,
        arguments: &impl Arguments,
    ) -> Result<Progress<R>, Error> {
        self.require_rest()?;
        self.vm.allow(None);
        let attempt = || {
            let arguments = arguments.to_dargon(self.vm.parameters(function)?).map_err(in_arguments)?;
            Ok(self.vm.begin(function, arguments.into())?)
        };
        self.conclude(shown, attempt())
    }

    /// Ends one stretch of a call that may be suspended.
    pub fn conclude<R: DeserializeOwned>(
        self: &Rc<Self>,
        shown: &Rc<str>,
        outcome: Result<dargon_vm::Progress<Value>, Setback>,
    ) -> Result<Progress<R>, Error> {
        let request = self.context.request.take();
        match outcome.map_err(|setback| self.fail(shown, setback))? {
            dargon_vm::Progress::Returned(value) => {
                let result = read(value.as_ref());
                drop(value);
                let result = result.map_err(|setback| self.fail(shown, setback))?;
                self.settle(Ok(())).map(|()| Progress::Done(result))
            }
            dargon_vm::Progress::Suspended(id) => {
                let settled = self.vm.settle(Ok(())).map_err(|stop| self.stopped(stop));
                let call =
                    Suspended::new(self, id, request.expect("only a host function suspends"), shown.clone());
                self.cancel_abandoned();
                settled.map(|()| Progress::Suspended(call))
            }
        }
    }

    pub fn require_rest(&self) -> Result<(), Error> {
        require_no_drop()?;
        let message =
            "cannot start, resume or reload inside a host function; do it once the script has returned";
        if self.vm.is_running() { Err(Error::new(ErrorKind::Mismatch, message)) } else { Ok(()) }
    }

    pub fn cancel(&self, call: Suspension) -> Result<(), Error> {
        if self.require_rest().is_err() {
            self.abandoned.borrow_mut().push(call);
            return Ok(());
        }
        let outcome = self.cancel_now(call);
        self.cancel_abandoned();
        outcome
    }

    /// Gives the failures of their deferred code. Once that of one call has had to be stopped, no more is run.
    pub fn cancel_all(&self) -> Vec<Error> {
        let mut failures = Vec::<Error>::new();
        for call in self.vm.suspended_calls() {
            match failures.last() {
                Some(last) if matches!(last.kind(), ErrorKind::Interrupted | ErrorKind::TimeLimit) => {
                    drop(self.vm.discard(call));
                }
                _ => failures.extend(self.cancel_now(call).err()),
            }
        }
        failures
    }

    fn cancel_now(&self, call: Suspension) -> Result<(), Error> {
        self.vm.allow(None);
        let outcome = if std::thread::panicking() { self.vm.discard(call) } else { self.vm.cancel(call) };
        self.vm.settle(outcome).map_err(|stop| self.stopped(stop))
    }

    fn cancel_abandoned(&self) {
        let next = || self.abandoned.borrow_mut().pop();
        while let Some(call) = next() {
            // Nobody is left to be told.
            let _ = self.cancel_now(call);
        }
    }

    #[inline(always)]
    pub fn settle(&self, outcome: Result<(), Stop>) -> Result<(), Error> {
        let outcome = self.vm.settle(outcome);
        if !self.abandoned.borrow().is_empty() {
            self.cancel_abandoned();
        }
        outcome.map_err(|stop| self.stopped(stop))
    }

    #[cold]
    fn fail(&self, shown: &str, setback: Setback) -> Error {
        let (stop, mismatch) = match setback {
            Setback::Stop(stop) => (stop, None),
            Setback::Mismatch(what, cause) => {
                let error = Error::new(ErrorKind::Mismatch, format!("{what} of {shown}: {cause}"));
                (Trap::fault(cause).into(), Some(error))
            }
        };
        let settled = if self.vm.is_running() { None } else { self.settle(Err(stop.clone())).err() };
        mismatch.or(settled).unwrap_or_else(|| self.stopped(stop))
    }

    #[cold]
    fn stopped(&self, stop: Stop) -> Error {
        Error::stopped(stop, &self.context)
    }
}

#[inline]
fn require_no_drop() -> Result<(), Error> {
    let message = "cannot call a script while one of its objects is being dropped";
    if object::is_dropping() { Err(Error::new(ErrorKind::Mismatch, message)) } else { Ok(()) }
}

#[inline(always)]
fn read<R: DeserializeOwned>(result: ValueRef) -> Result<R, Setback> {
    from_dargon(result.unless_failed()?).map_err(|problem| Setback::of("the result", problem))
}

fn in_arguments(problem: Problem) -> Setback {
    Setback::of("the arguments", problem)
}

impl Setback {
    #[cold]
    fn of(what: &'static str, problem: Problem) -> Self {
        match problem {
            Problem::Trap(trap) => trap.into(),
            other => Self::Mismatch(what, other.to_string().into()),
        }
    }
}

impl From<Stop> for Setback {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

impl From<Trap> for Setback {
    fn from(trap: Trap) -> Self {
        Self::Stop(trap.into())
    }
}
