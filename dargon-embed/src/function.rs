//! A script's functions as values that the host keeps.

use std::cell::RefCell;
use std::fmt;
use std::marker::PhantomData;
use std::rc::{Rc, Weak};

use dargon_vm::{Type, Value, ValueRef};
use dgm_format::Symbol;
use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::convert::{Passenger, Problem};
use crate::version::{Context, Current, Version};
use crate::{Arguments, Error, ErrorKind, Progress, object};

/// A function of a script, which takes the tuple `A` and gives an `R`.
///
/// [`Script::function`](crate::Script::function) looks one up. One can also come wherever a value can: as an argument
/// of a host function, as a result, or inside another value. It keeps what it has captured alive, but not its script.
///
/// After a [reload](crate::Script::reload), a function that is declared at top level and is not `private` stands for
/// its namesake in the new version. Any other gives [`ErrorKind::Stale`], as all do once the script is dropped.
pub struct Function<A, R = ()> {
    link: Rc<Link>,
    types: PhantomData<fn() -> (A, R)>,
}

impl<A: Arguments, R: DeserializeOwned> Function<A, R> {
    pub(crate) fn new(link: Rc<Link>) -> Result<Self, Error> {
        match (A::COUNT, link.arity) {
            (Some(found), wanted) if found != wanted => Err(Error::new(
                ErrorKind::Mismatch,
                format!("the arguments of {}: expected {wanted}, found {found}", link.shown),
            )),
            _ => Ok(Self { link, types: PhantomData }),
        }
    }

    /// Calls it. Inside a host function that is a callback, which shares the limits of the call around it.
    #[inline]
    pub fn call(&self, arguments: A) -> Result<R, Error> {
        let version = self.link.version()?;
        version.call(&self.link.shown, &self.link.bound.borrow().1, &arguments)
    }

    /// Like `call`, but a [suspending function](crate::Builder::suspending_function) may hand the call back
    /// unfinished. It cannot be used inside a host function.
    pub fn start(&self, arguments: A) -> Result<Progress<R>, Error> {
        let version = self.link.version()?;
        version.start(&self.link.shown, &self.link.bound.borrow().1, &arguments)
    }

    /// Like `call`, and it awaits each [async function](crate::Builder::async_function) that the script calls. Any
    /// number of these may be pending at once. Dropping the future cancels the call.
    pub async fn call_async(&self, arguments: A) -> Result<R, Error> {
        match self.start(arguments)? {
            Progress::Done(result) => Ok(result),
            Progress::Suspended(call) => call.finish().await,
        }
    }
}

impl<A, R> Function<A, R> {
    /// Whether it can no longer be called, since its script has been dropped or reloaded.
    pub fn is_stale(&self) -> bool {
        self.link.version().is_err()
    }
}

impl<A, R> Clone for Function<A, R> {
    fn clone(&self) -> Self {
        Self { link: self.link.clone(), types: PhantomData }
    }
}

impl<A, R> fmt::Debug for Function<A, R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Function").field(&self.link.shown).finish()
    }
}

impl<A, R> Serialize for Function<A, R> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Passenger::Function(self.link.clone()).serialize(serializer)
    }
}

impl<'de, A: Arguments, R: DeserializeOwned> Deserialize<'de> for Function<A, R> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Passenger::deserialize(deserializer, "a function")? {
            Passenger::Function(link) => Self::new(link).map_err(D::Error::custom),
            _ => Err(D::Error::custom("expected a function, found an object")),
        }
    }
}

/// The way to a function in whichever version of its script is current.
pub struct Link {
    bound: RefCell<(Weak<Version>, dargon_vm::Function)>,
    /// It comes after `bound`, so that it is dropped later.
    script: Sweeper,
    symbol: Option<Symbol>,
    arity: usize,
    /// For messages.
    shown: Rc<str>,
}

/// When it is dropped, the script frees what only the function has held, objects included.
struct Sweeper(Rc<Current>);

impl Drop for Sweeper {
    fn drop(&mut self) {
        let version = self.0.borrow().upgrade();
        version.filter(|_| !object::is_dropping()).inspect(|version| version.vm.sweep());
    }
}

impl Link {
    pub(crate) fn new(version: &Rc<Version>, function: dargon_vm::Function) -> Rc<Self> {
        let symbol = function.symbol(&version.vm);
        Rc::new(Self {
            shown: symbol.as_ref().map_or("a script's function".into(), |it| format!("`{it}`").into()),
            symbol,
            arity: version.vm.parameters(&function).map_or(0, |types| types.len()),
            script: Sweeper(version.context.current.clone()),
            bound: RefCell::new((Rc::downgrade(version), function)),
        })
    }

    pub(crate) fn to(value: ValueRef) -> Result<Rc<Self>, Problem> {
        Ok(Self::new(&Context::of(value.ty())?.version()?, value.to_function()?))
    }

    /// As a value of its own type, in the VM that `ty` belongs to.
    pub(crate) fn value<'vm>(&self, ty: Type<'vm>) -> Result<Value<'vm>, Problem> {
        let version = self.version().map_err(|error| Problem::Mismatch(error.message().into()))?;
        if !Rc::ptr_eq(&version.context, &Context::of(ty)?) {
            return Err(Problem::Mismatch(format!("{} belongs to another script", self.shown)));
        }
        Ok(ty.function_value(&self.bound.borrow().1)?)
    }

    #[inline]
    fn version(&self) -> Result<Rc<Version>, Error> {
        let version = self.bound.borrow().0.upgrade();
        version.map_or_else(|| self.follow_reload(), Ok)
    }

    #[cold]
    fn follow_reload(&self) -> Result<Rc<Version>, Error> {
        let stale = |why| Error::new(ErrorKind::Stale, format!("cannot call {}: {why}", self.shown));
        let version = self.script.0.borrow().upgrade().ok_or_else(|| stale("the script has been dropped"))?;
        let function = self.symbol.as_ref().and_then(|symbol| version.vm.function_named(symbol));
        let function = function.ok_or_else(|| stale("it belongs to a version that has been replaced"))?;
        self.bound.replace((Rc::downgrade(&version), function));
        Ok(version)
    }
}
