//! The threads that run tasks. Each has a VM, whose lowered and machine code lasts from one task to the next.

use std::cell::{Cell, OnceCell, RefCell};
use std::num::NonZero;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle, ThreadId};
use std::time::Duration;

use super::worker::{Job, Work};
use crate::base::stop::Trap;
use crate::base::team::{Team, lock};
use crate::execution::blueprint::Blueprint;
use crate::execution::machine::Machine;
use crate::execution::parcel::Parcel;
use crate::execution::tasks::Task;
use crate::host::Vm;
use crate::host::natives::Supplier;

const NATIVE_STACK: usize = 8 << 20;
/// After this long without a task, a thread lets go of its copies of globals, or ends if enough others are idle.
const PATIENCE: Duration = Duration::from_secs(1);

/// What a VM needs in order to start tasks.
pub struct Staffing {
    supplier: Supplier,
    pool: OnceCell<Arc<Pool>>,
    /// The main VM's code and settings, as the pool has them.
    edition: Cell<Option<u64>>,
    blueprint: RefCell<Option<Arc<Blueprint>>>,
}

struct Pool {
    team: Arc<Team>,
    supplier: Supplier,
    state: Mutex<State>,
    /// What the heaps of the threads that have ended still had in them.
    leaked_bytes: AtomicU64,
}

#[derive(Default)]
struct State {
    /// The last is the one that has run last.
    idle: Vec<Idle>,
    threads: Vec<JoinHandle<()>>,
}

struct Idle {
    thread: ThreadId,
    blueprint: Arc<Blueprint>,
    jobs: Sender<Job>,
}

impl Staffing {
    pub fn new(supplier: Supplier) -> Self {
        Self { supplier, pool: OnceCell::new(), edition: Cell::new(None), blueprint: RefCell::default() }
    }

    pub fn of(machine: &Machine) -> Result<&Self, Trap> {
        let staffing = machine.seat.staffing.get().and_then(|staffing| staffing.downcast_ref());
        staffing.ok_or_else(|| Trap::fault("this host cannot run tasks"))
    }

    pub(super) fn start(&self, machine: &Machine, function: Arc<Parcel>, work: Work) -> Result<Task, Trap> {
        let team = machine.team()?;
        let pool = self.pool.get_or_init(|| {
            let (team, supplier) = (team.clone(), self.supplier.clone());
            Arc::new(Pool { team, supplier, state: Mutex::default(), leaked_bytes: AtomicU64::new(0) })
        });
        let mut blueprint = self.blueprint.borrow_mut();
        if machine.seat.is_main() && self.edition.replace(Some(machine.edition())) != Some(machine.edition())
        {
            *blueprint = None;
            lock(&pool.state).idle.clear();
        }
        let blueprint = blueprint.get_or_insert_with(|| Arc::new(machine.blueprint()));
        machine.heap.meter.return_steps();
        let id = team.roster.add_task(function.function())?;
        let (task, ending) = Task::new(team.clone(), id);
        let origin = machine.profiling.sampler().and_then(|sampler| sampler.spot_in_program());
        pool.assign(Job { function, work, ending, origin }, blueprint)
            .inspect_err(|_| team.roster.remove(id))?;
        Ok(task)
    }

    /// For the end of the main VM, when no task is left. Gives what the others have leaked.
    pub fn dismiss(&self) -> u64 {
        let Some(pool) = self.pool.get() else { return 0 };
        let State { idle, threads } = std::mem::take(&mut *lock(&pool.state));
        drop(idle);
        threads.into_iter().for_each(|thread| _ = thread.join());
        pool.leaked_bytes.load(Ordering::Relaxed)
    }
}

impl Pool {
    fn assign(self: &Arc<Self>, mut job: Job, blueprint: &Arc<Blueprint>) -> Result<(), Trap> {
        let mut state = lock(&self.state);
        if let Some(index) = state.idle.iter().rposition(|idle| Arc::ptr_eq(&idle.blueprint, blueprint)) {
            match state.idle.remove(index).jobs.send(job) {
                Ok(()) => return Ok(()),
                Err(unsent) => job = unsent.0,
            }
        }
        let (pool, blueprint) = (self.clone(), blueprint.clone());
        let builder = thread::Builder::new().name("dargon-task".into()).stack_size(NATIVE_STACK);
        let thread = builder.spawn(move || pool.serve(job, blueprint));
        if state.threads.len() == state.threads.capacity() {
            state.threads.retain(|thread| !thread.is_finished());
        }
        state.threads.push(thread.map_err(|error| Trap::fault(format!("cannot start a task: {error}")))?);
        Ok(())
    }

    fn serve(self: Arc<Self>, first: Job, blueprint: Arc<Blueprint>) {
        let mut vm = Vm::twin(&blueprint, &self.team, (self.supplier)());
        let staffing = Staffing::new(self.supplier.clone());
        let _ = staffing.pool.set(self.clone());
        staffing.blueprint.replace(Some(blueprint.clone()));
        let _ = vm.machine.seat.staffing.set(Box::new(staffing));

        let mut next = Some(first);
        while let Some(job) = next {
            let ending = job.ending.clone();
            let (outcome, is_sound) = job.run(&mut vm, &self.team);
            // It is idle before anyone knows that the task has ended, so a loop of tasks needs one thread.
            let jobs = is_sound.then(|| self.become_idle(&blueprint)).flatten();
            ending.finish(outcome);
            drop(ending);
            next = jobs.and_then(|jobs| self.next_job(&vm, &jobs));
        }
        self.leaked_bytes.fetch_add(vm.finish().live_bytes, Ordering::Relaxed);
    }

    /// `None` if the thread is to end, because what it keeps would count against the limit on memory.
    fn become_idle(&self, blueprint: &Arc<Blueprint>) -> Option<Receiver<Job>> {
        let ((jobs, mailbox), mut state) = (mpsc::channel(), lock(&self.state));
        if blueprint.limits.memory.is_some() && state.idle.len() >= cores() {
            return None;
        }
        state.idle.push(Idle { thread: thread::current().id(), blueprint: blueprint.clone(), jobs });
        Some(mailbox)
    }

    fn next_job(&self, vm: &Vm, jobs: &Receiver<Job>) -> Option<Job> {
        match jobs.recv_timeout(PATIENCE) {
            Err(RecvTimeoutError::Timeout) => {}
            outcome => return outcome.ok(),
        }
        let mut state = lock(&self.state);
        if state.idle.len() > cores() {
            state.idle.retain(|idle| idle.thread != thread::current().id());
        }
        drop(state);
        vm.machine.drop_globals_other_than(None);
        vm.machine.heap.allocator.shed();
        jobs.recv().ok()
    }
}

/// How many threads can run at once.
pub fn cores() -> usize {
    static CORES: std::sync::OnceLock<usize> = std::sync::OnceLock::new();
    *CORES.get_or_init(|| thread::available_parallelism().map_or(1, NonZero::get))
}
