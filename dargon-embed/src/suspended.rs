//! Calls that a host function has suspended.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::pin::Pin;
use std::rc::{Rc, Weak};

use dargon_vm::{Allowance, Suspension, Type, Value};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::convert::{Problem, to_dargon};
use crate::version::Version;
use crate::{Error, ErrorKind};

/// How far a call has come.
#[derive(Debug)]
#[must_use = "dropping a suspended call cancels it"]
pub enum Progress<R> {
    /// It has returned this.
    Done(R),
    /// It waits for the host.
    Suspended(Suspended<R>),
}

/// A call that waits for the host, and will give an `R` in the end. Dropping it [cancels](Self::cancel) it.
///
/// It has no thread and no stack, only a copy of its frames. Those count towards the script's limit on memory.
#[must_use = "dropping a suspended call cancels it"]
pub struct Suspended<R = ()> {
    /// Empty once the call has been resumed or cancelled.
    version: Weak<Version>,
    id: Suspension,
    request: Request,
    /// `None` is all that the limits allow.
    allowance: Option<Allowance>,
    /// The function that was started, for messages.
    shown: Rc<str>,
    result: PhantomData<fn() -> R>,
}

/// What a host function has returned in order to suspend its call.
pub(crate) struct Request {
    pub function: Rc<str>,
    pub value: Box<dyn Any>,
}

/// The request of an async function.
pub(crate) struct Pending(pub Pin<Box<dyn Future<Output = Box<Answer>>>>);

pub(crate) type Answer = dyn for<'vm> Fn(Type<'vm>) -> Result<Value<'vm>, Problem>;

impl<R: DeserializeOwned> Suspended<R> {
    pub(crate) fn new(version: &Rc<Version>, id: Suspension, request: Request, shown: Rc<str>) -> Self {
        let allowance = Some(version.vm.allowance());
        Self { version: Rc::downgrade(version), id, request, allowance, shown, result: PhantomData }
    }

    /// Goes on, with `answer` as the result of the function that suspended the call. As with any host function, an
    /// `Err` is thrown or is a fault, and a value of the wrong type is a fault.
    ///
    /// It cannot be used inside a host function of the same script: that gives an error, and cancels the call.
    pub fn resume(self, answer: impl Serialize) -> Result<Progress<R>, Error> {
        self.resume_with(|ty| to_dargon(&answer, ty))
    }

    /// Awaits the [async function](crate::Builder::async_function) that has suspended the call, and each later one.
    pub async fn finish(mut self) -> Result<R, Error> {
        loop {
            let Some(Pending(future)) = self.request.value.downcast_mut() else {
                let message = format!("`{}` is not async, so the host must resume its call", self.function());
                return Err(Error::new(ErrorKind::Mismatch, message));
            };
            let answer = future.await;
            match self.resume_with(answer)? {
                Progress::Done(result) => return Ok(result),
                Progress::Suspended(next) => self = next,
            }
        }
    }

    fn resume_with(
        mut self,
        answer: impl for<'vm> FnOnce(Type<'vm>) -> Result<Value<'vm>, Problem>,
    ) -> Result<Progress<R>, Error> {
        let stale =
            || Error::new(ErrorKind::Stale, "the call was cancelled when its script was reloaded or dropped");
        let version = self.version.upgrade().ok_or_else(stale)?;
        let ty = version.vm.awaited_answer(self.id).ok_or_else(stale)?;
        version.require_rest()?;
        self.version = Weak::new();
        version.vm.allow(self.allowance);
        let answer = answer(ty).map_err(|problem| problem.in_host_function(self.function()));
        version.conclude(&self.shown, version.vm.resume(self.id, answer).map_err(Into::into))
    }
}

impl<R> Suspended<R> {
    /// The host function that has suspended it, such as `host.wait`.
    pub fn function(&self) -> &str {
        &self.request.function
    }

    /// What the closure of that function has returned, if it is a `T`.
    pub fn request<T: Any>(&self) -> Option<&T> {
        self.request.value.downcast_ref()
    }

    /// Gives the call its steps and its time anew. Otherwise all its stretches share them.
    pub fn renew_limits(&mut self) {
        self.allowance = None;
    }

    /// Ends the call as an interrupt would: its deferred code runs, for a second at most. It fails if that does.
    ///
    /// Inside a host function, this is put off until the script has returned to the host.
    pub fn cancel(mut self) -> Result<(), Error> {
        std::mem::take(&mut self.version).upgrade().map_or(Ok(()), |version| version.cancel(self.id))
    }
}

impl<R> Drop for Suspended<R> {
    fn drop(&mut self) {
        if let Some(version) = self.version.upgrade() {
            // Whoever wants to know calls `cancel`.
            let _ = version.cancel(self.id);
        }
    }
}

impl<R> fmt::Debug for Suspended<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Suspended").field("function", &self.function()).finish_non_exhaustive()
    }
}
