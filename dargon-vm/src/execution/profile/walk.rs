//! Finds the calls that are under way, at any machine instruction.
//!
//! | A run is in | Its innermost frame is known from | And its callers from |
//! |---|---|---|
//! | machine code | the program counter | frame pointers, up to the gate |
//! | Rust code that machine code has called | the exit that machine code has noted | the same |
//! | a handler | the registers that hold a handler's arguments | the links in the frames |
//! | Rust code that a handler has called | the mark | the same |
//!
//! A signal may come while a frame is half made, so nothing that is read is trusted: an address is followed
//! only if it lies in the right stack, and a link only if the call that it names has this frame as its callee's.
#![allow(unsafe_code)]

use std::ops::ControlFlow;

use super::code_map::CodeMap;
use super::marks::Mark;
use super::spots::SpotId;
use super::system::Registers;
use crate::base::raw::Addr;
use crate::execution::interpreter::cpu::InstrPtr;
use crate::execution::interpreter::outermost;

/// A walk ends after this many frames, so that a deep recursion costs no more than a shallow one.
pub const MAX_DEPTH: usize = 2000;
/// From here on it looks for a recursion to leap over, so that it still finds the outermost calls.
const EXACT_DEPTH: usize = 1000;
/// The most calls in one round of such a recursion.
const MAX_PERIOD: usize = 50;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Extent {
    Whole,
    Cut,
}

/// Where one run is. See the fields of `Sampler`.
#[derive(Clone, Copy)]
pub struct Level {
    pub stack: Addr,
    pub mark: Option<Mark>,
    pub gate: Option<Mark>,
    pub gate_stack: u64,
    pub exit: [u64; 2],
}

pub struct Walk<'a, F> {
    code: &'a CodeMap,
    visit: F,
    depth: usize,
}

impl<'a, F: FnMut(SpotId) -> ControlFlow<()>> Walk<'a, F> {
    pub fn new(code: &'a CodeMap, visit: F) -> Self {
        Self { code, visit, depth: 0 }
    }

    /// `None` if the frames cannot be told at this moment.
    ///
    /// # Safety
    /// The levels and the registers are this thread's as it is now, and `limit` is that of the innermost stack.
    pub unsafe fn runs(
        &mut self,
        mut inner: Level,
        outer: &[Level],
        registers: Option<&Registers>,
        limit: u64,
    ) -> Option<Extent> {
        if let (None, None, Some(registers)) = (inner.gate, inner.mark, registers) {
            // SAFETY: the frames lie between these two.
            inner.mark = unsafe { self.guess(registers, inner.stack, limit) };
        }
        let outer = outer.iter().rev().filter(|level| !level.stack.is_null()).map(|&level| (level, None));
        for (level, registers) in [(inner, registers)].into_iter().chain(outer) {
            // SAFETY: the caller vouches for each level.
            if unsafe { self.run(level, registers)? }.is_break() {
                return Some(Extent::Cut);
            }
        }
        Some(Extent::Whole)
    }

    fn visit(&mut self, spot: SpotId) -> ControlFlow<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH { ControlFlow::Break(()) } else { (self.visit)(spot) }
    }

    unsafe fn run(&mut self, level: Level, registers: Option<&Registers>) -> Option<ControlFlow<()>> {
        let (mut at, before) = (level.gate.or(level.mark)?, self.depth);
        // SAFETY: the run has gone through a gate.
        if level.gate.is_some() && unsafe { self.machine_code(level, registers) }.is_break() {
            return Some(ControlFlow::Break(()));
        }
        // The outermost frame of machine code is the gate's own.
        let mut is_visited = self.depth > before && self.depth < EXACT_DEPTH;
        let (mut spot, mut link) = self.code.instruction(at.ip)?;
        loop {
            if !std::mem::take(&mut is_visited) && self.visit(spot).is_break() {
                return Some(ControlFlow::Break(()));
            }
            if self.depth >= EXACT_DEPTH && self.depth.is_multiple_of(MAX_PERIOD) {
                // SAFETY: as below.
                at = unsafe { self.leap(at, (spot, link), level.stack) }.unwrap_or(at);
            }
            // SAFETY: the first frame is a mark's, and `caller` has checked each other one.
            match unsafe { self.caller(at, (spot, link), level.stack) } {
                Some(Some(caller)) => (at, (spot, link)) = caller,
                Some(None) => return Some(ControlFlow::Continue(())),
                None => return (self.depth >= EXACT_DEPTH).then_some(ControlFlow::Break(())),
            }
        }
    }

    /// A recursion that goes round in the same way lays its frames out at equal distances. So a binary search
    /// finds the outermost frame that is like this one.
    ///
    /// # Safety
    /// As for `caller`.
    unsafe fn leap(&self, at: Mark, own: (SpotId, u32), stack: Addr) -> Option<Mark> {
        // SAFETY: each frame here lies between the stack's start and `at`, with the same link or a checked one.
        let caller = |&(mark, own): &_| unsafe { self.caller(mark, own, stack) }.flatten();
        let mut callers = std::iter::successors(caller(&(at, own)), caller).map(|(mark, _)| mark).peekable();
        let call = callers.peek()?.ip;
        let stride = at.frame.bits() - callers.take(MAX_PERIOD).find(|it| it.ip == at.ip)?.frame.bits();
        let before = |rounds: u64| Mark { frame: Addr::from_bits(at.frame.bits() - rounds * stride), ..at };
        let (mut found, mut beyond) = (0, (at.frame.bits() - stack.bits()) / stride + 1);
        while beyond - found > 1 {
            let middle = found.midpoint(beyond);
            let is_alike = caller(&(before(middle), own)).is_some_and(|(mark, _)| mark.ip == call);
            *(if is_alike { &mut found } else { &mut beyond }) = middle;
        }
        Some(before(found))
    }

    /// `None` if the link is not sound, and `Some(None)` for the run's first frame.
    ///
    /// # Safety
    /// The link lies in the stack. The caller's link then does too, since it comes before this frame.
    unsafe fn caller(
        &self,
        at: Mark,
        own: (SpotId, u32),
        stack: Addr,
    ) -> Option<Option<(Mark, (SpotId, u32))>> {
        // SAFETY: the caller vouches for the two slots.
        let [ip, frame] = [0, 1].map(|word| unsafe { read(at.frame.slot(own.1 + word).bits()) });
        let ip = InstrPtr::from_bits(ip);
        if ip == outermost() {
            return (at.frame == stack).then_some(None);
        }
        let (spot, link) = if ip == at.ip { own } else { self.code.instruction(ip)? };
        // SAFETY: it has been found to be an instruction. In a call, this word is the offset of the callee's frame.
        let offset = u64::from(unsafe { ip.word(1) });
        let is_sound = frame >= stack.bits()
            && frame.is_multiple_of(8)
            && frame.checked_add(offset) == Some(at.frame.bits())
            && u64::from(link + 2) * 8 <= offset;
        is_sound.then_some(Some((Mark { ip, frame: Addr::from_bits(frame) }, (spot, link))))
    }

    /// A handler gets its instruction and its frame as its first arguments, and keeps them to pass them on.
    unsafe fn guess(&self, registers: &Registers, stack: Addr, limit: u64) -> Option<Mark> {
        let candidates = |argument: usize| [registers.arguments[argument]].into_iter().chain(registers.saved);
        let (ip, own) =
            candidates(0).map(InstrPtr::from_bits).find_map(|ip| Some((ip, self.code.instruction(ip)?)))?;
        let room = stack.bits()..limit.saturating_sub(u64::from(own.1 + 1) * 8);
        candidates(1)
            .filter(|frame| frame.is_multiple_of(8) && room.contains(frame))
            .map(|frame| Mark { ip, frame: Addr::from_bits(frame) })
            // SAFETY: the link has been found to lie in the stack.
            .find(|&mark| unsafe { self.caller(mark, own, stack) }.is_some())
    }

    /// Each compiled function has a frame pointer, which points to its caller's and then to its return address.
    unsafe fn machine_code(&mut self, level: Level, registers: Option<&Registers>) -> ControlFlow<()> {
        let running = registers.and_then(|it| Some((it, self.code.machine_instruction(it.pc)?)));
        let (mut spot, mut frame, mut return_address) = match (running, level.exit) {
            (Some((registers, (spot, offset))), _) => {
                // SAFETY: the thread was in compiled code, this far into a function.
                (spot, registers.frame, unsafe { registers.return_address_without_frame(offset) })
            }
            (None, [_, 0]) => return ControlFlow::Continue(()),
            (None, [spot, frame]) => (SpotId(spot as u32), frame, None),
        };
        let mut last = None;
        loop {
            self.visit(spot)?;
            let caller = match return_address.take() {
                _ if self.depth >= EXACT_DEPTH => return ControlFlow::Continue(()),
                Some(address) => address,
                None if frame.is_multiple_of(8) && frame < level.gate_stack => {
                    // SAFETY: it lies on the native stack, between a frame of machine code and the gate.
                    let (outer, address) = unsafe { (read(frame), read(frame + 8)) };
                    frame = if outer > frame { outer } else { u64::MAX };
                    address
                }
                None => return ControlFlow::Continue(()),
            };
            if last.replace(caller) != Some(caller) {
                let Some((call, _)) = self.code.machine_instruction(caller.wrapping_sub(1)) else {
                    return ControlFlow::Continue(());
                };
                spot = call;
            }
        }
    }
}

/// # Safety
/// The address is aligned, and lies in a stack of this thread's.
pub unsafe fn read(address: u64) -> u64 {
    // SAFETY: the memory is there, and the code that is interrupted may have written it at any moment.
    unsafe { std::ptr::with_exposed_provenance::<u64>(address as usize).read_volatile() }
}
