//! One run: its first frame, and the dispatch loop that drives it.

use super::callee::Target;
use super::stack::Stack;
use super::unwind::{self, Unwinder};
use super::{Callee, Runs};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Stop, Trap};
use crate::code::instance::{Convention, Instance};
use crate::execution::interpreter::cpu::{Cpu, InstrPtr};
use crate::execution::interpreter::{self, Pause};
use crate::execution::machine::Machine;
use crate::values::heap::{Borrowed, OwnedValue};
use crate::values::layout::Layout;

const MAX_SPARE_STACKS: usize = 8;

pub(super) struct Run<'m> {
    pub machine: &'m Machine,
    /// `None` only while it is dropped.
    stack: Option<Box<Stack>>,
    /// Most runs never trap, and need none.
    pub unwinder: Option<Box<Unwinder>>,
    /// Whether there are frames on its stack that hold values.
    pub has_frames: bool,
    /// The native call that has suspended it, and the result type of that.
    pub suspended_at: Option<(InstrPtr, Addr, Ptr<Layout>)>,
    /// The registers of the run that this one is inside.
    outer_stack_limit: u64,
    outer_allows_callbacks: bool,
    pub may_suspend: bool,
}

impl<'m> Run<'m> {
    #[inline(always)]
    pub fn new(machine: &'m Machine) -> Result<Self, Trap> {
        let runs = &machine.runs;
        let spare =
            if runs.is_running() { runs.spare_stacks.borrow_mut().pop() } else { runs.first_stack.take() };
        let mut stack = spare.map_or_else(|| Stack::new().map(Box::new), Ok)?;
        // Under a limit on memory, thousands of tasks must not each have that much for nothing.
        let is_free = machine.seat.is_main() || machine.heap.meter.limits().memory.is_none();
        stack.begin(runs.under_way.get() == 0 && is_free);
        runs.under_way.update(|count| count + 1);
        Ok(Self {
            machine,
            outer_stack_limit: machine.stack_limit.replace(stack.limit()),
            outer_allows_callbacks: runs.allows_callbacks.replace(false),
            stack: Some(stack),
            unwinder: None,
            has_frames: false,
            suspended_at: None,
            may_suspend: false,
        })
    }

    #[inline(always)]
    pub fn stack_start(&self) -> Addr {
        self.stack.as_deref().map_or(Addr::NULL, Stack::start)
    }

    #[inline(always)]
    pub fn call<'a>(
        &mut self,
        callee: &Callee,
        arguments: impl Iterator<Item = Borrowed<'a>>,
    ) -> Result<OwnedValue<'m>, Stop> {
        // SAFETY: the callee and the arguments are borrowed for the whole run, which has no leave to suspend.
        unsafe {
            let first = self.enter(callee, arguments)?;
            self.dispatch(Some(first));
            self.finish(callee.signature.result)
        }
    }

    /// Makes the first frame, and gives the state in which the call starts.
    ///
    /// # Safety
    /// The callee and the arguments stay alive until the call has ended.
    #[inline(always)]
    pub unsafe fn enter<'a>(
        &mut self,
        callee: &Callee,
        mut arguments: impl Iterator<Item = Borrowed<'a>>,
    ) -> Result<Cpu, Trap> {
        let (function, closure) = match callee.target {
            Target::Instance(instance) => (instance, Addr::NULL),
            // SAFETY: the closure is alive, and its first slot is the address of its instance.
            Target::Closure(closure, _) => unsafe {
                (Instance::of_closure(closure.object()), closure.object().0)
            },
        };
        let frame = self.stack_start();
        if frame.bits() + function.entry.frame_bytes.get() > self.machine.stack_limit.get() {
            self.prepare(function, frame, || 0)?;
        }
        // SAFETY: the frame has room for the function, whose inputs are written as its convention has them.
        // The arguments fit its signature and outlive the run. Its code was lowered from verified bytecode,
        // so it keeps to its frame and to live values.
        unsafe {
            let mut slot = frame;
            if function.convention == Convention::Closure {
                slot.write(closure);
                slot = slot.slot(1);
            }
            for &param in callee.params() {
                let argument =
                    arguments.next().filter(|value| value.fits(param)).ok_or_else(wrong_arguments)?;
                slot.write(0u64);
                slot.copy_value(argument.addr(), param.size);
                slot = slot.slot(param.width);
            }
            if arguments.next().is_some() {
                return Err(wrong_arguments());
            }
            self.machine.heap.share_slots(frame, &function.taken)?;
            slot.write([interpreter::outermost().bits(), frame.bits()]);
            Ok(Cpu::new(function.first_instruction(), frame, Ptr::to(self.machine)))
        }
    }

    /// # Safety
    /// The call has ended, and its function has this result.
    #[inline(always)]
    pub unsafe fn finish(&mut self, result: Ptr<Layout>) -> Result<OwnedValue<'m>, Stop> {
        if let Some(unwinder) = self.unwinder.take() {
            unwinder.outcome()?;
        }
        // SAFETY: a function that returns leaves an owned result at the start of the stack.
        Ok(unsafe { OwnedValue::take_over(&self.machine.heap, self.stack_start(), result) })
    }

    /// The dispatch loop. It ends with the call, or when a native function suspends that.
    ///
    /// # Safety
    /// `next` is a state in which lowered code can go on.
    #[inline(always)]
    pub unsafe fn dispatch(&mut self, mut next: Option<Cpu>) {
        let machine = self.machine;
        // SAFETY: this run is the innermost until the loop ends.
        let _profiled =
            machine.profiling.sampler().map(|sampler| unsafe { sampler.enter_run(self.stack_start()) });
        self.has_frames = true;
        while let Some(cpu) = next {
            // SAFETY: each state and each pause comes from the code that has just run, or from its unwinder.
            next = unsafe {
                cpu.run();
                match machine.resume_at.take() {
                    Some(next) => Some(next),
                    None => match machine.pause.take() {
                        None if self.unwinder.is_none() => break,
                        pause => self.attend(pause),
                    },
                }
            };
        }
        self.has_frames = false;
    }

    /// Does what the handlers have returned for, and gives the state in which they go on.
    ///
    /// # Safety
    /// The pause, or the lack of one, comes from the code that has just run.
    #[cold]
    #[inline(never)]
    unsafe fn attend(&mut self, pause: Option<Pause>) -> Option<Cpu> {
        let machine = self.machine;
        // SAFETY: lowered code has stopped where the pause says.
        unsafe {
            match pause {
                None => {
                    let unwinder = self.unwinder.as_mut().filter(|unwinder| unwinder.is_at_work())?;
                    unwinder.resume(machine).inspect(|_| self.note_leave())
                }
                Some(Pause::Trap(trap, ip, frame)) => match machine.runs.suspensions.request.take() {
                    Some(answer) => {
                        self.suspended_at = Some((ip, frame, answer));
                        None
                    }
                    None => self.trap(trap, ip, frame),
                },
                Some(Pause::Call { at, callee, frame }) => {
                    let depth = || unwind::calls(machine, at.ip, at.frame).count();
                    let Err(trap) = at.marked(|| self.prepare(callee, frame, depth)) else { return Some(at) };
                    machine.heap.release_value(frame, &callee.taken);
                    self.trap(trap, at.ip, at.frame)
                }
            }
        }
    }

    /// # Safety
    /// Lowered code has stopped there.
    pub unsafe fn trap(&mut self, trap: Trap, ip: InstrPtr, frame: Addr) -> Option<Cpu> {
        let unwinder = self.unwinder.get_or_insert_default();
        // SAFETY: that is what the unwinder needs.
        unsafe { unwinder.trap(self.machine, trap, ip, frame) }.inspect(|_| self.note_leave())
    }

    /// Lowers the callee if this is its first call, and makes room for its frame.
    #[cold]
    fn prepare(
        &mut self,
        callee: Ptr<Instance>,
        frame: Addr,
        depth: impl FnOnce() -> usize,
    ) -> Result<(), Trap> {
        let machine = self.machine;
        if callee.first_instruction() == InstrPtr::NULL {
            let _compiling = machine.profiling.sampler().map(|sampler| sampler.compiling());
            let lowered =
                crate::code::lower::lower(&machine.heap, &mut machine.program.borrow_mut(), callee)?;
            let frame_bytes = u64::from(lowered.frame_slots) * 8;
            let code = machine.add_code(interpreter::encode(machine, lowered, callee));
            callee.entry.interpreted.set(code.start().bits());
            callee.entry.frame_bytes.set(frame_bytes);
        }
        let Some(stack) = &mut self.stack else { return Ok(()) };
        stack.make_room(frame.bits() + callee.entry.frame_bytes.get(), &machine.heap.allocator, depth)?;
        machine.stack_limit.set(stack.limit());
        Ok(())
    }
}

impl Drop for Run<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        let (machine, runs) = (self.machine, &self.machine.runs);
        // Only a panic leaves frames behind. What they hold is unknown, so the heap cannot be trusted.
        if self.has_frames {
            runs.is_closed.set(true);
        }
        runs.under_way.update(|count| count - 1);
        runs.allows_callbacks.set(self.outer_allows_callbacks);
        machine.stack_limit.set(self.outer_stack_limit);
        if let Some(mut stack) = self.stack.take() {
            stack.end(&machine.heap.allocator);
            if runs.is_running() { keep_spare(runs, stack) } else { runs.first_stack.set(Some(stack)) }
        }
    }
}

#[inline(never)]
fn keep_spare(runs: &Runs, stack: Box<Stack>) {
    let mut spare = runs.spare_stacks.borrow_mut();
    if spare.len() < MAX_SPARE_STACKS {
        spare.push(stack);
    }
}

#[cold]
fn wrong_arguments() -> Trap {
    Trap::fault("the arguments do not match the function's parameters")
}
