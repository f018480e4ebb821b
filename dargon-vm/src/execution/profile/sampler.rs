//! The profiler within one VM. The VM tells it what code there is, and which way control has gone where
//! the registers would not show that.
//!
//! A signal handler reads all this on the same thread, between any two machine instructions. So the compiler
//! must keep the writes in their order, and what takes several is done while the handler is told to stay away.
#![allow(unsafe_code)]

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering, compiler_fence};
use std::time::Duration;

use super::code_map::CodeMap;
use super::marks::{Mark, MarkCell};
use super::recording::{Heading, Recording};
use super::spots::{SpotId, SpotTable};
use super::system::{self, Registers, Timer};
use super::waits::Usage;
use super::walk::{Extent, Level, Walk};
use super::{Activity, Profiler};
use crate::base::raw::{Addr, Ptr};
use crate::base::team::lock;
use crate::code::site::SiteId;
use crate::execution::interpreter::Encoded;
use crate::execution::machine::Machine;
use crate::values::heap::Copied;

thread_local! {
    static ON_THIS_THREAD: Cell<Option<Ptr<Sampler>>> = const { Cell::new(None) };
}

pub struct Sampler {
    timer: Cell<Option<Timer>>,
    machine: Ptr<Machine>,
    pub recording: Arc<Recording>,
    is_changing: AtomicBool,
    code: RefCell<CodeMap>,

    /// Of the innermost run: where its frames start, or null if there is none.
    stack: Cell<Addr>,
    /// Where it has gone into machine code, and the native stack pointer there.
    gate: MarkCell,
    gate_stack: Cell<u64>,
    /// Machine code leaves its spot and its frame pointer here before each call of a function that is not Dargon's.
    pub exit: Cell<[u64; 2]>,
    /// The same of the runs around it.
    outer: RefCell<Vec<Level>>,

    activity: Cell<Activity>,
    /// For a task, the line that has started it.
    pub origin: Cell<Option<SpotId>>,
    /// How much of the thread's processor time the samples so far stand for.
    sampled: Cell<Duration>,
    pub(super) usage: Cell<Option<Usage>>,
    /// By spot and by kind: how many, and their bytes.
    copies: RefCell<Vec<[(u64, u64); Copied::ALL.len()]>>,
}

impl Machine {
    /// Comes before any code is lowered, on the machine's own thread.
    pub fn profile(&self, profiler: &Profiler) {
        self.record(&profiler.recording);
    }

    pub(in crate::execution) fn record(&self, recording: &Arc<Recording>) {
        self.program.borrow_mut().is_profiled = true;
        self.profiling.sampler.get_or_init(|| {
            let (timer, is_changing, code, gate, gate_stack, exit) = Default::default();
            let (outer, origin, usage, copies) = Default::default();
            let sampler = Rc::new(Sampler {
                // SAFETY: the machine is pinned, and owns all that holds the sampler.
                machine: unsafe { Ptr::to(self) },
                recording: recording.clone(),
                stack: Cell::new(Addr::NULL),
                activity: Cell::new(Activity::Running),
                sampled: Cell::new(system::thread_time().unwrap_or_default()),
                timer,
                is_changing,
                code,
                gate,
                gate_stack,
                exit,
                outer,
                origin,
                usage,
                copies,
            });
            // SAFETY: it stays in its `Rc`, and takes the pointer back when it is dropped.
            ON_THIS_THREAD.set(Some(unsafe { Ptr::to(&*sampler) }));
            sampler.timer.set(Timer::start(|registers| {
                ON_THIS_THREAD.get().inspect(|sampler| sampler.sample(registers));
            }));
            let counter = sampler.clone();
            self.heap.copies.watch(move |of, bytes| counter.count_copy(of, bytes));
            sampler
        });
    }
}

impl Sampler {
    fn changing<T>(&self, change: impl FnOnce() -> T) -> T {
        self.is_changing.store(true, Ordering::Relaxed);
        compiler_fence(Ordering::SeqCst);
        let result = change();
        compiler_fence(Ordering::SeqCst);
        self.is_changing.store(false, Ordering::Relaxed);
        result
    }

    pub fn add_code(&self, code: Ptr<Encoded>) {
        let spots = lock(&self.recording.spots).of_code(&self.machine.program.borrow(), &code);
        self.changing(|| self.code.borrow_mut().add_interpreted(code, spots));
    }

    pub fn add_machine_code(&self, start: u64, bytes: usize, spots: SpotTable) {
        self.changing(|| self.code.borrow_mut().add_compiled(start, bytes, spots));
    }

    /// Without a site, it gives the spot at which the function starts.
    pub fn spot_of(&self, code: &Encoded, site: Option<SiteId>) -> Option<SpotId> {
        self.code.borrow().spot_of(code, site)
    }

    /// # Safety
    /// A run's frames start at `stack`, and it is the innermost until the result is dropped.
    pub unsafe fn enter_run(&self, stack: Addr) -> impl Sized {
        self.changing(|| {
            self.outer.borrow_mut().push(self.level());
            self.set_level(Level { stack, mark: None, gate: None, gate_stack: 0, exit: [0; 2] });
        });
        OnDrop(|| {
            self.changing(|| self.outer.borrow_mut().pop().into_iter().for_each(|it| self.set_level(it)))
        })
    }

    /// # Safety
    /// The innermost run is at this gate, or in its machine code, until the result is dropped.
    /// The frames of that code lie below `native_stack`.
    #[inline]
    pub unsafe fn enter_gate(&self, gate: Mark, native_stack: usize) -> impl Sized {
        self.exit.set([0; 2]);
        self.gate_stack.set(native_stack as u64);
        self.gate.set(gate);
        OnDrop(|| self.gate.clear())
    }

    /// Until the result is dropped, the time is the compiler's.
    pub fn compiling(&self) -> impl Sized {
        self.changing(|| self.activity.set(Activity::Compiling));
        OnDrop(|| self.changing(|| self.activity.set(Activity::Running)))
    }

    #[inline]
    fn level(&self) -> Level {
        let (stack, mark) = (self.stack.get(), self.machine.profiling.mark.get());
        Level { stack, mark, gate: self.gate.get(), gate_stack: self.gate_stack.get(), exit: self.exit.get() }
    }

    fn set_level(&self, level: Level) {
        self.stack.set(level.stack);
        self.machine.profiling.mark.replace(level.mark);
        self.gate.replace(level.gate);
        self.gate_stack.set(level.gate_stack);
        self.exit.set(level.exit);
    }

    /// Visits the spot of each frame from the innermost on. `None` if the innermost cannot be found.
    fn walk(
        &self,
        activity: Activity,
        registers: Option<&Registers>,
        visit: impl FnMut(SpotId) -> ControlFlow<()>,
    ) -> Option<Heading> {
        let (code, outer) = (self.code.borrow(), self.outer.borrow());
        let mut walk = Walk::new(&code, visit);
        let extent = match self.stack.get().is_null() {
            // Between runs the machine may be half dropped.
            true => Extent::Whole,
            // SAFETY: the levels are as `enter_run`, `enter_gate` and `at` were told, on this thread.
            false => unsafe { walk.runs(self.level(), &outer, registers, self.machine.stack_limit.get())? },
        };
        Some(Heading { activity, origin: self.origin.get(), extent })
    }

    /// Like `walk`. A spot that follows itself, as in a recursion, is listed once.
    pub(super) fn list(
        &self,
        activity: Activity,
        registers: Option<&Registers>,
        spots: &mut Vec<SpotId>,
    ) -> Option<Heading> {
        let mut last = None;
        self.walk(activity, registers, |spot| {
            spots.extend((last.replace(spot) != Some(spot)).then_some(spot));
            ControlFlow::Continue(())
        })
    }

    /// It runs in a signal handler. The time of a sample that cannot be taken goes to the next.
    fn sample(&self, registers: &Registers) {
        let Some(now) = system::thread_time().filter(|_| !self.is_changing.load(Ordering::Relaxed)) else {
            return;
        };
        let walk = |spots: &mut _| self.list(self.activity.get(), Some(registers), spots);
        if self.recording.try_sample(now.saturating_sub(self.sampled.get()), walk) {
            self.sampled.set(now);
        }
    }

    /// The innermost one that has a line outside `std`, or else the one that has started this task.
    #[inline]
    pub fn spot_in_program(&self) -> Option<SpotId> {
        let exit = SpotId(self.exit.get()[0] as u32);
        if self.gate.get().is_some() && exit.is_in_program() { Some(exit) } else { self.search_program() }
    }

    #[inline(never)]
    fn search_program(&self) -> Option<SpotId> {
        let mut found = None;
        self.walk(Activity::Running, None, |spot| {
            found = Some(spot).filter(|spot| spot.is_in_program());
            if found.is_some() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        found.or(self.origin.get())
    }

    fn count_copy(&self, of: Copied, bytes: usize) {
        let Some(spot) = self.spot_in_program() else { return };
        let mut copies = self.copies.borrow_mut();
        if copies.len() <= spot.index() {
            copies.resize(spot.index() + 1, Default::default());
        }
        let total = &mut copies[spot.index()][of as usize];
        *total = (total.0 + 1, total.1 + bytes as u64);
    }
}

impl Drop for Sampler {
    fn drop(&mut self) {
        // SAFETY: the pointer is only compared.
        ON_THIS_THREAD.set(ON_THIS_THREAD.get().filter(|&it| it != unsafe { Ptr::to(&*self) }));
        compiler_fence(Ordering::SeqCst);
        for (index, totals) in self.copies.take().into_iter().enumerate() {
            for (of, (count, bytes)) in Copied::ALL.into_iter().zip(totals).filter(|(_, it)| it.0 > 0) {
                self.recording.add_copies(SpotId::in_program(index), of, count, bytes);
            }
        }
    }
}

struct OnDrop<F: FnMut()>(F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}
