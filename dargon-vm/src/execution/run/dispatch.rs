//! One run: its first frame, and the dispatch loop that drives it.

use super::Callee;
use super::callee::Target;
use super::stack::Stack;
use super::unwind::{self, Unwinder};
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
    pub unwinder: Unwinder,
    /// Where the dispatch loop takes it up. `None` before it has started, and once it has ended.
    pub next: Option<Cpu>,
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
            unwinder: Unwinder::default(),
            next: None,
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
            self.enter(callee, arguments)?;
            self.dispatch();
            self.finish(callee.signature.result)
        }
    }

    /// Makes the first frame.
    ///
    /// # Safety
    /// The callee and the arguments stay alive until the call has ended.
    #[inline(always)]
    pub unsafe fn enter<'a>(
        &mut self,
        callee: &Callee,
        mut arguments: impl Iterator<Item = Borrowed<'a>>,
    ) -> Result<(), Trap> {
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
            let mut copies = Vec::new();
            for (&param, &is_taken) in callee.params().iter().zip(&function.takes) {
                let argument =
                    arguments.next().filter(|value| value.fits(param)).ok_or_else(wrong_arguments)?;
                slot.write(0u64);
                slot.copy_value(argument.addr(), param.size);
                if is_taken {
                    copies.push((argument.to_owned(&self.machine.heap)?, slot, param));
                }
                slot = slot.slot(param.width);
            }
            if arguments.next().is_some() {
                return Err(wrong_arguments());
            }
            if !copies.is_empty() {
                copies.into_iter().try_for_each(|(copy, slot, param)| copy.move_to(slot, param))?;
            }
            slot.write([interpreter::outermost().bits(), frame.bits()]);
            self.next = Some(Cpu::new(function.first_instruction(), frame, Ptr::to(self.machine)));
        }
        Ok(())
    }

    /// # Safety
    /// The call has ended, and its function has this result.
    #[inline(always)]
    pub unsafe fn finish(&mut self, result: Ptr<Layout>) -> Result<OwnedValue<'m>, Stop> {
        self.unwinder.outcome()?;
        // SAFETY: a function that returns leaves an owned result at the start of the stack.
        Ok(unsafe { OwnedValue::take_over(&self.machine.heap, self.stack_start(), result) })
    }

    /// The dispatch loop. If a native function suspends the run, it gives the call of that, and its result type.
    ///
    /// # Safety
    /// `next` is a state in which lowered code can go on.
    pub unsafe fn dispatch(&mut self) -> Option<(InstrPtr, Addr, Ptr<Layout>)> {
        let (machine, mut next, mut suspension) = (self.machine, self.next, None);
        // SAFETY: this run is the innermost until the loop ends.
        let _profiled =
            machine.profiling.sampler().map(|sampler| unsafe { sampler.enter_run(self.stack_start()) });
        while let Some(cpu) = next {
            // SAFETY: each state and each pause comes from the code that has just run, or from its unwinder.
            next = unsafe {
                cpu.run();
                machine.resume_at.take().or_else(|| match machine.pause.take()? {
                    Pause::Halt if !self.unwinder.is_at_work() => None,
                    Pause::Halt => self.unwinder.resume(machine).inspect(|_| self.note_leave()),
                    Pause::Trap(_, ip, frame)
                        if let Some(answer) = machine.runs.suspensions.request.take() =>
                    {
                        suspension = Some((ip, frame, answer));
                        None
                    }
                    Pause::Trap(trap, ip, frame) => self.trap(trap, ip, frame),
                    Pause::Call { at, callee, frame } => {
                        let depth = || unwind::calls(machine, at.ip, at.frame).count();
                        let Err(trap) = at.marked(|| self.prepare(callee, frame, depth)) else {
                            return Some(at);
                        };
                        machine.heap.release_value(frame, &callee.taken);
                        self.trap(trap, at.ip, at.frame)
                    }
                })
            };
        }
        self.next = None;
        suspension
    }

    /// # Safety
    /// Lowered code has stopped there.
    pub unsafe fn trap(&mut self, trap: Trap, ip: InstrPtr, frame: Addr) -> Option<Cpu> {
        // SAFETY: that is what the unwinder needs.
        unsafe { self.unwinder.trap(self.machine, trap, ip, frame) }.inspect(|_| self.note_leave())
    }

    /// Lowers the callee if this is its first call, and makes room for its frame.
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
        runs.is_closed.update(|is_closed| is_closed || self.next.is_some());
        runs.under_way.update(|count| count - 1);
        runs.allows_callbacks.set(self.outer_allows_callbacks);
        machine.stack_limit.set(self.outer_stack_limit);
        if let Some(mut stack) = self.stack.take() {
            stack.end(&machine.heap.allocator);
            if !runs.is_running() {
                runs.first_stack.set(Some(stack));
            } else if runs.spare_stacks.borrow().len() < MAX_SPARE_STACKS {
                runs.spare_stacks.borrow_mut().push(stack);
            }
        }
    }
}

fn wrong_arguments() -> Trap {
    Trap::fault("the arguments do not match the function's parameters")
}
