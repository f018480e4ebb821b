//! A function that Rust code can call, with the layouts that its arguments are checked against.

use std::rc::{Rc, Weak};

use dgm_format::{Body, FunctionId, Passing, Role, Type, TypeId};

use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::instance::{Convention, Instance};
use crate::code::program::Program;
use crate::execution::machine::Machine;
use crate::values::heap::{Borrowed, Closure, OwnedValue, Shape};
use crate::values::kept::{Kept, KeptValues};
use crate::values::layout::Layout;

pub struct Callee<'a> {
    pub(super) target: Target<'a>,
    pub(super) signature: Rc<Signature>,
}

#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Instance(Ptr<Instance>),
    Closure(Closure<'a>, Borrowed<'a>),
}

/// A callee that borrows nothing. It points into its machine, so each use makes sure that it is given that one.
#[derive(Clone)]
pub struct KeptCallee {
    owner: Weak<KeptValues>,
    instance: Ptr<Instance>,
    closure: Option<Kept>,
    signature: Rc<Signature>,
}

pub struct Signature {
    pub params: Box<[Ptr<Layout>]>,
    pub result: Ptr<Layout>,
}

impl<'a> Callee<'a> {
    /// A function that is not generic, captures nothing and takes only values.
    pub fn named(machine: &Machine, id: FunctionId) -> Result<Self, Trap> {
        let program = &mut *machine.program.borrow_mut();
        let function = program
            .catalog
            .functions
            .get(id)
            .filter(|function| takes_only_values(function) && function.type_params.is_empty());
        let function = function.ok_or_else(|| Trap::fault("this function cannot be started"))?;
        let (params, result) =
            (Vec::from_iter(function.params.iter().map(|param| param.ty)), function.result);
        if let (Role::TopLevel, Body::Code(code)) = (function.role, function.body.clone()) {
            if !machine.runs.is_idle() {
                return Err(Trap::fault("top-level code cannot start while calls are under way"));
            }
            program.expect_starts(&code);
        }
        let convention = if params.is_empty() { Convention::Direct } else { Convention::Closure };
        let instance =
            program.instance(dgm_format::Callee { function: id, type_args: [].into() }, convention)?;
        Ok(Self { target: Target::Instance(instance), signature: Signature::new(program, &params, result)? })
    }

    /// Like `named`, for one that has the type parameters of `other`, whose type arguments it gets.
    pub(super) fn generic_like(
        machine: &Machine,
        id: FunctionId,
        other: &dgm_format::Callee,
    ) -> Result<Self, Trap> {
        let program = &mut *machine.program.borrow_mut();
        let functions = &program.catalog.functions;
        let fits = functions.get(id).is_some_and(|function| {
            takes_only_values(function)
                && function.role != Role::TopLevel
                && function.type_params == functions[other.function].type_params
        });
        if !fits {
            return Err(Trap::fault("this function cannot be started"));
        }
        let callee = dgm_format::Callee { function: id, type_args: other.type_args.clone() };
        let signature = program.catalog.signature(&callee);
        let params = Vec::from_iter(signature.params.iter().map(|&(_, ty)| ty));
        let target = Target::Instance(program.instance(callee, Convention::Closure)?);
        Ok(Self { target, signature: Signature::new(program, &params, signature.result)? })
    }

    /// A function value of this machine, which takes only values.
    pub fn closure(machine: &Machine, function: Borrowed<'a>) -> Result<Self, Trap> {
        let function = function.unwrapped();
        match function.shape() {
            Shape::Function(closure) => Ok(Self {
                target: Target::Closure(closure, function),
                signature: machine.signature(function.layout())?,
            }),
            Shape::None => Err(Trap::fault("cannot call a function that is none")),
            _ => Err(Trap::mismatch()),
        }
    }

    #[inline]
    pub fn params(&self) -> &[Ptr<Layout>] {
        &self.signature.params
    }

    pub(super) fn value(&self) -> Option<Borrowed<'a>> {
        if let Target::Closure(_, value) = self.target { Some(value) } else { None }
    }

    /// `machine` is the one that it was made for.
    pub fn keep(self, machine: &Machine) -> Result<KeptCallee, Trap> {
        let (instance, closure) = match self.target {
            Target::Instance(instance) => (instance, None),
            Target::Closure(closure, value) => {
                let kept = machine.kept.keep(&machine.heap, value.to_owned(&machine.heap)?);
                // SAFETY: the closure is alive.
                (unsafe { Instance::of_closure(closure.object()) }, Some(kept))
            }
        };
        Ok(KeptCallee { owner: Rc::downgrade(&machine.kept), instance, closure, signature: self.signature })
    }
}

impl KeptCallee {
    #[inline]
    fn check_owner(&self, machine: &Machine) -> Result<(), Trap> {
        let is_own = std::ptr::eq(self.owner.as_ptr(), &*machine.kept);
        if is_own { Ok(()) } else { Err(Trap::fault("a function belongs to another VM")) }
    }

    #[inline]
    pub fn params(&self, machine: &Machine) -> Result<&[Ptr<Layout>], Trap> {
        self.check_owner(machine).map(|()| &*self.signature.params)
    }

    pub fn declaration(&self, machine: &Machine) -> Option<FunctionId> {
        self.check_owner(machine).ok().map(|()| self.instance.callee.function)
    }

    #[inline(always)]
    pub fn lend<T, E: From<Trap>>(
        &self,
        machine: &Machine,
        run: impl FnOnce(&Callee) -> Result<T, E>,
    ) -> Result<T, E> {
        self.check_owner(machine)?;
        let value;
        let target = match &self.closure {
            None => Target::Instance(self.instance),
            Some(kept) => {
                value = machine.kept.get(&machine.heap, kept)?;
                let Shape::Function(closure) = value.borrow().shape() else {
                    return Err(Trap::mismatch().into());
                };
                Target::Closure(closure, value.borrow())
            }
        };
        run(&Callee { target, signature: self.signature.clone() })
    }

    pub fn value<'m>(&self, machine: &'m Machine) -> Result<OwnedValue<'m>, Trap> {
        self.check_owner(machine)?;
        if let Some(kept) = &self.closure {
            return machine.kept.get(&machine.heap, kept);
        }
        let program = &mut *machine.program.borrow_mut();
        let instance = program.instance(self.instance.callee.clone(), Convention::Closure)?;
        program.bare_closure(&machine.heap, instance)?.borrow().to_owned(&machine.heap)
    }
}

fn takes_only_values(function: &dgm_format::Function) -> bool {
    matches!(&function.body, Body::Code(code) if code.captures == 0)
        && function.params.iter().all(|param| param.passing == Passing::Value)
}

impl Signature {
    fn new(program: &mut Program, params: &[TypeId], result: TypeId) -> Result<Rc<Self>, Trap> {
        let params = params.iter().map(|&ty| program.layout(ty)).collect::<Result<_, _>>()?;
        Ok(Rc::new(Self { params, result: program.layout(result)? }))
    }
}

impl Machine {
    /// The ops that calls of a function run, if it is not generic and takes only values.
    pub fn listing(&self, function: FunctionId) -> Result<String, Trap> {
        let callee =
            Callee::named(self, function).map(|_| dgm_format::Callee { function, type_args: [].into() })?;
        let program = &mut *self.program.borrow_mut();
        let instance = program.instance(callee, Convention::Direct)?;
        Ok(crate::code::lower::lower(&self.heap, program, instance)?.to_string())
    }

    /// Of a function type that takes only values.
    pub fn signature(&self, function: Ptr<Layout>) -> Result<Rc<Signature>, Trap> {
        let mut known = self.runs.signatures.borrow_mut();
        if let Some(signature) = known.get(&function.ty) {
            return Ok(signature.clone());
        }
        let program = &mut *self.program.borrow_mut();
        let Type::Fun(fun) = &program.catalog.types[function.ty] else { return Err(Trap::mismatch()) };
        if fun.params.iter().any(|&(passing, _)| passing == Passing::Reference) {
            return Err(Trap::fault("Rust code cannot call a function that takes a variable by reference"));
        }
        let (params, result) = (Vec::from_iter(fun.params.iter().map(|&(_, ty)| ty)), fun.result);
        let signature = Signature::new(program, &params, result)?;
        known.insert(function.ty, signature.clone());
        Ok(signature)
    }
}
