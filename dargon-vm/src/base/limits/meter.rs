//! Counts what a program uses, and decides how long its deferred code may go on once it must stop.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use super::{Alarm, Allowance, Interrupter, Limit, Limits, size_text};
use crate::base::raw::Allocator;
use crate::base::stop::{Cause, Failure, OUT_OF_MEMORY, Trap};

/// The steps that all deferred code together gets after the last one.
const GRACE_STEPS: u64 = 10_000;
/// A built-in operation takes a step for this many parts of a value.
const WORK_PER_STEP: usize = 1024;
/// The most steps that a VM draws at a time from those that it shares with others.
const STEPS_PER_DRAW: u64 = 1 << 14;
const BYTES_PER_PART: usize = 16;

pub struct Meter {
    /// `Op::Step` counts it down.
    pub steps_left: Cell<u64>,
    /// Where more steps come from, in a program that has tasks.
    shared_steps: OnceCell<Arc<AtomicU64>>,
    pub interrupter: Interrupter,
    /// An interrupt that comes between two runs stops the second.
    pub keeps_interrupts: Cell<bool>,
    limits: Cell<Limits>,
    pub depth: Cell<u64>,
    /// What has been done since the last step that it was worth.
    work: Cell<usize>,
    deadline: Cell<Option<Instant>>,
    alarm: RefCell<Option<Alarm>>,
    /// How often the outermost run, with its callbacks, has been told to stop.
    stop_orders: Cell<u32>,
}

impl Default for Meter {
    fn default() -> Self {
        let (interrupter, limits, depth, work, deadline, alarm, stop_orders) = Default::default();
        Self {
            steps_left: Cell::new(u64::MAX),
            shared_steps: OnceCell::new(),
            keeps_interrupts: Cell::new(false),
            interrupter,
            limits,
            depth,
            work,
            deadline,
            alarm,
            stop_orders,
        }
    }
}

impl Meter {
    #[inline]
    pub fn limits(&self) -> Limits {
        self.limits.get()
    }

    /// The steps and the time count from now.
    pub fn renew(&self, limits: Limits) {
        self.limits.set(limits);
        self.allow(None);
    }

    /// Like `renew`, with the same limits or with what was left of them.
    #[inline]
    pub fn allow(&self, allowance: Option<Allowance>) {
        let Limits { steps, time, .. } = self.limits();
        let Allowance { steps, time } =
            allowance.unwrap_or(Allowance { steps: steps.unwrap_or(u64::MAX), time });
        self.steps_left.set(steps);
        self.shared_steps.get().inspect(|shared| shared.store(0, Relaxed));
        self.work.set(0);
        self.deadline.set(time.and_then(|time| Instant::now().checked_add(time)));
    }

    pub fn allowance(&self) -> Allowance {
        let time = self.deadline.get().map(|deadline| deadline.saturating_duration_since(Instant::now()));
        Allowance { steps: self.steps_within_reach(), time }
    }

    #[inline]
    pub fn begin_run(&self) -> Result<(), Trap> {
        self.depth.set(0);
        self.stop_orders.set(0);
        if self.deadline.get().is_none() && self.alarm.borrow().is_none() { Ok(()) } else { self.set_alarm() }
    }

    fn set_alarm(&self) -> Result<(), Trap> {
        let left = self.allowance().time;
        if left.is_some_and(|left| left.is_zero()) {
            return Err(self.reached(Limit::Time));
        }
        self.alarm.replace(left.map(|left| Alarm::set(left, self.interrupter.clone())).transpose()?);
        Ok(())
    }

    #[inline(always)]
    pub fn end_run(&self) {
        if self.alarm.borrow().is_some() {
            self.cancel_alarm();
        }
        if self.stop_orders.get() > 0 && self.limits().steps.is_some() {
            self.steps_left.set(0);
        }
    }

    #[cold]
    fn cancel_alarm(&self) {
        self.alarm.take();
    }

    #[inline(always)]
    pub fn take_steps(&self, steps: u64) -> bool {
        self.steps_left.get().checked_sub(steps).map(|left| self.steps_left.set(left)).is_some()
    }

    pub fn share_steps(&self, shared: &Arc<AtomicU64>) {
        self.shared_steps.get_or_init(|| shared.clone());
    }

    /// Its own steps, and those that it could draw.
    #[inline]
    pub fn steps_within_reach(&self) -> u64 {
        let shared = || self.shared_steps.get().map_or(0, |shared| shared.load(Relaxed));
        self.limits().steps.map_or(u64::MAX, |_| self.steps_left.get().saturating_add(shared()))
    }

    /// Leaves the steps that it has not taken to the other VMs.
    pub fn return_steps(&self) {
        if let Some(shared) = self.shared_steps.get().filter(|_| self.limits().steps.is_some()) {
            shared.fetch_add(self.steps_left.take(), Relaxed);
        }
    }

    /// Like `take_steps`, after that has failed. It draws less as the steps run out, so few are left with others.
    #[cold]
    #[inline(never)]
    pub fn draw_steps(&self, steps: u64) -> bool {
        let Some(shared) = self.shared_steps.get() else { return false };
        let drawn = |left: u64| (steps + (left / 64).min(STEPS_PER_DRAW)).min(left);
        let mut left = shared.load(Relaxed);
        while let Err(now) = shared.compare_exchange(left, left - drawn(left), Relaxed, Relaxed) {
            left = now;
        }
        self.steps_left.update(|own| own + drawn(left));
        self.take_steps(steps)
    }

    /// For a built-in operation that has dealt with this many parts of a value, and has more to do.
    #[inline]
    pub fn work(&self, parts: usize) -> Result<(), Trap> {
        let work = self.work.get().saturating_add(parts);
        self.work.set(work % WORK_PER_STEP);
        if work < WORK_PER_STEP { Ok(()) } else { self.pause_work(work / WORK_PER_STEP) }
    }

    #[inline]
    pub fn work_on_text(&self, bytes: usize) -> Result<(), Trap> {
        self.work(1 + bytes / BYTES_PER_PART)
    }

    #[cold]
    pub fn pause_work(&self, steps: usize) -> Result<(), Trap> {
        match () {
            _ if self.interrupter.is_pending() => Err(Trap::interrupted()),
            _ if self.limits().steps.is_some()
                && !self.take_steps(steps as u64)
                && !self.draw_steps(steps as u64) =>
            {
                Err(self.reached(Limit::Steps))
            }
            _ => Ok(()),
        }
    }

    pub fn enter_call(&self) {
        self.depth.update(|depth| depth + 1);
    }

    pub fn check_depth(&self) -> Result<(), Trap> {
        let is_too_deep = self.limits().depth.is_some_and(|most| self.depth.get() > most);
        if is_too_deep { Err(self.reached(Limit::Depth)) } else { Ok(()) }
    }

    pub fn leave_calls(&self, calls: usize) {
        self.depth.update(|depth| depth.saturating_sub(calls as u64));
    }

    #[cold]
    pub fn reached(&self, limit: Limit) -> Trap {
        Trap::failure(Cause::Limit(limit), self.words_for(limit))
    }

    fn words_for(&self, limit: Limit) -> String {
        let Limits { steps, memory, depth, time, .. } = self.limits();
        match limit {
            Limit::Steps => format!("out of steps: the limit is {}", steps.unwrap_or(u64::MAX)),
            Limit::Memory => format!("{OUT_OF_MEMORY}: the limit is {}", size_text(memory.unwrap_or(0))),
            Limit::Depth => format!("stack overflow: the limit is {} calls", depth.unwrap_or(0)),
            Limit::Time => format!("out of time: the limit is {:?}", time.unwrap_or_default()),
        }
    }

    /// Names the limit that is behind a failure, if one is.
    pub fn explain(&self, failure: &mut Failure, allocator: &Allocator) {
        let is_late = || self.deadline.get().is_some_and(|deadline| Instant::now() >= deadline);
        let limit = match failure.cause {
            Cause::Interrupted if is_late() => Limit::Time,
            Cause::Fault if allocator.take_refusal() && failure.message == OUT_OF_MEMORY => Limit::Memory,
            _ => return,
        };
        (failure.cause, failure.message) = (Cause::Limit(limit), self.words_for(limit));
    }

    /// The first order to stop leaves deferred code a short while; the second leaves it nothing.
    pub fn note_failure(&self, cause: &Cause) {
        let has_grace = match cause {
            Cause::Limit(Limit::Steps) => {
                self.steps_left.set(GRACE_STEPS);
                true
            }
            Cause::Interrupted | Cause::Limit(Limit::Time) => self.limits().grace.is_none_or(|grace| {
                Alarm::set(grace, self.interrupter.clone())
                    .map(|alarm| self.alarm.replace(Some(alarm)))
                    .is_ok()
            }),
            _ => return,
        };
        self.stop_orders.update(|orders| orders + if has_grace { 1 } else { 2 });
    }

    pub fn stop_orders(&self) -> u32 {
        self.stop_orders.get()
    }

    /// Until the next run begins.
    pub fn forbid_deferred_code(&self) {
        self.stop_orders.set(2);
    }

    pub fn may_run_deferred_code(&self) -> bool {
        self.stop_orders.get() < 2
    }
}
