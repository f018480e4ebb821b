//! One task, from the side of the thread that runs it.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::base::stop::{Stop, Trap};
use crate::base::streams::{Extent, Stream};
use crate::base::team::{MemberId, Team};
use crate::execution::Callee;
use crate::execution::parcel::{Parcel, Unpacker, Variables};
use crate::execution::profile::SpotId;
use crate::execution::tasks::{Ending, Outcome};
use crate::host::{Type, Value, ValueRef, Vm};

/// About what a thread and a VM take before they hold any value.
const BYTES_PER_TASK: usize = 64 << 10;
const NAP: Duration = Duration::from_millis(5);
/// How long a task goes on waking the main thread, which has yet to notice that it must stop.
const PERSISTENCE: Duration = Duration::from_secs(1);

pub(super) type Work = Box<dyn FnOnce(&mut Worker) -> Outcome + Send>;

pub(super) struct Job {
    pub function: Arc<Parcel>,
    pub work: Work,
    pub ending: Arc<Ending>,
    /// For the profiler, the line that has started it.
    pub origin: Option<SpotId>,
}

/// A VM that has a copy of one function, and of the globals that it uses.
pub struct Worker<'vm> {
    vm: &'vm Vm,
    team: &'vm Team,
    function: Value<'vm>,
}

/// The elements of an array in a parcel. What they share is copied only once.
pub struct Parts<'a>(Unpacker<'a>);

impl<'a> Parts<'a> {
    pub fn get(&mut self, range: Range<usize>, array: Type<'a>) -> Result<Value<'a>, Trap> {
        Ok(Value::new(array.machine, self.0.elements(range, array.layout)?))
    }
}

impl Job {
    /// Also tells whether the VM can run another.
    pub fn run(self, vm: &mut Vm, team: &Team) -> (Outcome, bool) {
        let (machine, id) = (&*vm.machine, self.ending.id);
        machine.begin_task(id);
        machine.profiling.sampler().inspect(|sampler| sampler.origin.set(self.origin));
        team.roster.set_controls(id, Some(machine.controls()));
        let work = || {
            let outcome = vm.serve(self.function, self.work, team);
            machine.seat.is_failing.set(outcome.is_err());
            machine.end_task();
            let outcome = vm.end_call(outcome);
            let written = machine.streams.borrow_mut().pass_on(Extent::All);
            outcome.and_then(|result| Ok(written.map(|()| result)?))
        };
        let outcome = catch_unwind(AssertUnwindSafe(work));
        let is_sound = outcome.is_ok();
        let outcome = outcome.unwrap_or_else(|_| Err(Trap::fault("a task has panicked").into()));
        if let Err(stop) = &outcome {
            tell_main(team, id, stop);
        }
        team.roster.set_controls(id, None);
        machine.heap.meter.return_steps();
        (outcome, is_sound)
    }
}

impl Vm {
    fn serve(&self, function: Arc<Parcel>, work: Work, team: &Team) -> Outcome {
        let machine = &*self.machine;
        let _thread = machine.heap.allocator.claim_for_all(BYTES_PER_TASK)?;
        self.natives.reset();
        machine.drop_globals_other_than(Some(&function));
        let copy = Value::new(machine, machine.unpack(&function, Variables::Copied)?);
        // It may hold the last copy of another task, which this VM is to wait for.
        drop(function);
        let mut worker = Worker { vm: self, team, function: copy };
        let outcome = work(&mut worker);
        self.natives.reset();
        outcome.inspect(|_| machine.seat.is_failing.set(false))
    }
}

/// An exit, a closed output and the end of the steps are the whole program's.
fn tell_main(team: &Team, task: MemberId, stop: &Stop) {
    if !stop.is_final() || stop.is_interrupt() || team.roster.is_cancelled(task) {
        return;
    }
    team.roster.order(MemberId::MAIN, stop.clone());
    let start = Instant::now();
    while team.roster.nudge(MemberId::MAIN) && start.elapsed() < PERSISTENCE {
        std::thread::sleep(NAP);
    }
}

impl<'vm> Worker<'vm> {
    /// Calls the function, as [`Vm::invoke`] does. The worker stays usable after a fault, but should end with a stop
    /// that [`is_final`](Stop::is_final).
    pub fn call<T>(
        &self,
        arguments: impl FnOnce(&[Type<'vm>]) -> Result<Vec<Value<'vm>>, Trap>,
        read: impl FnOnce(ValueRef) -> Result<T, Trap>,
    ) -> Result<T, Stop> {
        self.run(arguments, |result| Ok(read(result.unless_failed()?)?))
    }

    /// Like `call`, where an error is a result like any other.
    pub fn run<T>(
        &self,
        arguments: impl FnOnce(&[Type<'vm>]) -> Result<Vec<Value<'vm>>, Trap>,
        read: impl FnOnce(ValueRef) -> Result<T, Stop>,
    ) -> Result<T, Stop> {
        let machine = &*self.vm.machine;
        let callee = Callee::closure(machine, self.function.owned.borrow()).map_err(Stop::from);
        let outcome = callee.and_then(|callee| self.vm.run_callee(&callee, arguments, read));
        if outcome.is_err() {
            machine.recover();
        }
        let cleaned = self.vm.natives.clean_up();
        self.vm.end_call(outcome.and_then(|result| Ok(cleaned.map(|()| result)?)))
    }

    pub fn parts<'a>(&self, array: &'a Parcel) -> Result<Parts<'a>, Trap>
    where
        'vm: 'a,
    {
        self.vm.machine.unpacker(array, Variables::Copied).map(Parts)
    }

    pub fn is_cancelled(&self) -> bool {
        self.team.roster.is_cancelled(self.vm.machine.seat.member.get())
    }

    /// Writes to the program's standard error.
    pub fn write_error(&self, bytes: &[u8]) -> Result<(), Trap> {
        self.vm.machine.streams.borrow_mut().write(Stream::Error, bytes)
    }
}
