//! How a native function starts tasks, waits for them, and passes values between them.
//!
//! A native that packs or unpacks a value is added with [`Natives::add_calling_back`](super::Natives), since it can
//! look at any variable.

mod pool;
mod worker;

use std::sync::Arc;
use std::time::Instant;

pub(super) use self::pool::Staffing;
pub use self::pool::cores;
pub use self::worker::{Parts, Worker};
use super::{Call, Type, Value, ValueRef};
use crate::base::stop::Trap;
use crate::base::streams::Extent;
use crate::base::team::{Awaited, MemberId};
use crate::execution::parcel::{Parcel, Variables};
use crate::execution::tasks::{Outcome, Task};
use crate::values::heap::Shape;

/// The main program or a task, as whoever can end its wait knows it.
#[derive(Clone, Copy, PartialEq)]
pub struct Waiter(MemberId);

impl<'vm> Call<'vm> {
    /// A copy of a function that any thread may hold, with the globals that it uses.
    pub fn pack(&self, function: ValueRef) -> Result<Parcel, Trap> {
        function.pack("a variable that the task uses")
    }

    /// Runs `work` on a thread of the pool, in a VM that has the parcel's function.
    pub fn start_task(
        &self,
        function: Arc<Parcel>,
        work: impl FnOnce(&mut Worker) -> Outcome + Send + 'static,
    ) -> Result<Task, Trap> {
        let machine = self.0.machine();
        machine.streams.borrow_mut().pass_on(Extent::Visible)?;
        Staffing::of(machine)?.start(machine, function, Box::new(work))
    }

    /// `None` if the deadline comes first.
    pub fn await_task(&self, task: &Task, deadline: Option<Instant>) -> Result<Option<Outcome>, Trap> {
        self.0.machine().await_task(task, deadline)
    }

    /// The position of one that has ended, or `None` if the deadline comes first.
    pub fn await_any(&self, tasks: &[&Task], deadline: Option<Instant>) -> Result<Option<usize>, Trap> {
        let first_ended = |own| tasks.iter().position(|task| task.watch(own).is_some());
        self.0.machine().wait_until(Awaited::Other("for one of several tasks"), deadline, first_ended)
    }

    /// Cancels them, waits for their ends and drops their failures.
    pub fn stop_tasks(&self, tasks: &[Task]) {
        self.0.machine().stop_tasks(tasks);
    }

    /// Tries until `attempt` gives something, or the deadline passes. An attempt that gives nothing must leave the
    /// waiter where another task will [`wake`](Self::wake) it. `purpose` completes "waits …" in a deadlock.
    pub fn wait_until<T>(
        &self,
        purpose: &'static str,
        deadline: Option<Instant>,
        mut attempt: impl FnMut(Waiter) -> Option<T>,
    ) -> Result<Option<T>, Trap> {
        self.0.machine().wait_until(Awaited::Other(purpose), deadline, |own| attempt(Waiter(own)))
    }

    pub fn waiter(&self) -> Waiter {
        Waiter(self.0.machine().seat.member.get())
    }

    pub fn wake(&self, waiter: Waiter) {
        self.0.machine().seat.team().inspect(|team| team.roster.wake(waiter.0));
    }

    /// Whether this is a task, and not the main program.
    pub fn is_in_task(&self) -> bool {
        !self.0.machine().seat.is_main()
    }

    /// How many tasks are not waiting for another. The main program counts as one.
    pub fn running_tasks(&self) -> usize {
        self.0.machine().seat.team().map_or(1, |team| team.roster.running())
    }
}

impl<'a> ValueRef<'a> {
    /// A copy that any thread may hold. `holder` names the value if something in it cannot pass.
    pub fn pack(self, holder: &str) -> Result<Parcel, Trap> {
        self.machine.pack(self.value, holder)
    }

    /// What has been attached to a handle in this VM.
    pub fn attachment(self) -> Result<Option<Value<'a>>, Trap> {
        let Shape::Handle(handle) = self.value.shape() else { return Err(Trap::mismatch()) };
        self.machine.heap.attachment(handle).map(|kept| Value::from_kept(self.machine, &kept)).transpose()
    }

    /// Keeps a value for as long as this VM has the handle.
    pub fn attach(self, value: Value) -> Result<(), Trap> {
        let Shape::Handle(handle) = self.value.shape() else { return Err(Trap::mismatch()) };
        let may_hold_function = self.machine.may_hold_function(value.ty().layout);
        self.machine.heap.attach(handle, value.keep(), may_hold_function);
        Ok(())
    }
}

impl<'vm> Type<'vm> {
    /// The value in a parcel, which has this type.
    pub fn unpack(self, parcel: &Parcel, variables: Variables) -> Result<Value<'vm>, Trap> {
        self.make(Value::new(self.machine, self.machine.unpack(parcel, variables)?))
    }
}
