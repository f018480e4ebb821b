//! How the interpreter says where it is, when its registers would not.
#![allow(unsafe_code)]

use std::cell::{Cell, OnceCell};
use std::rc::Rc;
use std::sync::atomic::{Ordering, compiler_fence};

use super::Sampler;
use crate::base::raw::Addr;
use crate::execution::interpreter::cpu::InstrPtr;

/// An instruction of the interpreter, with its frame.
#[derive(Clone, Copy)]
pub struct Mark {
    pub ip: InstrPtr,
    pub frame: Addr,
}

/// A mark that is either whole or absent at every moment.
pub(super) struct MarkCell(Cell<InstrPtr>, Cell<Addr>);

impl Default for MarkCell {
    fn default() -> Self {
        Self(Cell::new(InstrPtr::NULL), Cell::new(Addr::NULL))
    }
}

impl MarkCell {
    #[inline]
    pub fn get(&self) -> Option<Mark> {
        Some(Mark { ip: self.0.get(), frame: self.1.get() }).filter(|mark| mark.ip != InstrPtr::NULL)
    }

    /// It must be absent before.
    #[inline(always)]
    pub fn set(&self, mark: Mark) {
        self.1.set(mark.frame);
        compiler_fence(Ordering::SeqCst);
        self.0.set(mark.ip);
        compiler_fence(Ordering::SeqCst);
    }

    #[inline(always)]
    pub fn clear(&self) {
        compiler_fence(Ordering::SeqCst);
        self.0.set(InstrPtr::NULL);
        compiler_fence(Ordering::SeqCst);
    }

    pub fn replace(&self, mark: Option<Mark>) {
        self.clear();
        mark.into_iter().for_each(|mark| self.set(mark));
    }
}

/// What every machine has.
#[derive(Default)]
pub struct Profiling {
    pub(super) sampler: OnceCell<Rc<Sampler>>,
    /// The instruction whose handler has called other Rust code, so that the registers no longer hold it.
    pub(super) mark: MarkCell,
}

impl Profiling {
    #[inline(always)]
    pub fn sampler(&self) -> Option<&Rc<Sampler>> {
        self.sampler.get()
    }

    /// # Safety
    /// The mark is where the innermost run is.
    #[inline(always)]
    pub unsafe fn at<T>(&self, mark: Mark, work: impl FnOnce() -> T) -> T {
        // Without tail calls, no register is sure to hold the instruction, so each one is marked.
        if cfg!(tail_calls) {
            self.mark.set(mark)
        } else {
            self.mark.replace(Some(mark))
        }
        let result = work();
        if cfg!(tail_calls) {
            self.mark.clear();
        }
        result
    }
}
