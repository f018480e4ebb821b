//! The values of global variables. Each is a slot that says whether it has been initialised, and then
//! the value, which is zeros until it has.

use dgm_format::GlobalId;
use foldhash::HashMap;

use super::{Borrowed, Heap, OwnedValue};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values::layout::Layout;

#[derive(Default)]
pub struct Globals {
    slots: Vec<u64>,
    placed: HashMap<GlobalId, (u32, Ptr<Layout>)>,
}

impl Globals {
    /// Makes room for a global.
    ///
    /// # Safety
    /// All of them may move, so no code is running, and none runs with the old `start`.
    pub unsafe fn add(&mut self, global: GlobalId, layout: Ptr<Layout>) {
        let flag = self.slots.len();
        self.slots.resize(flag + 1 + layout.width as usize, 0);
        self.placed.insert(global, (flag as u32, layout));
    }

    pub fn start(&mut self) -> Addr {
        Addr::from_bits(self.slots.as_mut_ptr().expose_provenance() as u64)
    }

    /// The offset of its flag, and its layout.
    pub fn get(&self, global: GlobalId) -> Option<(u32, Ptr<Layout>)> {
        self.placed.get(&global).copied()
    }

    pub fn has_value(&self, global: GlobalId) -> bool {
        self.get(global).is_some_and(|(flag, _)| self.slot(flag) != 0)
    }

    /// The value of a global that is one slot of plain data, if it has one.
    pub fn bits(&self, global: GlobalId) -> Option<u64> {
        let (flag, layout) = self.get(global).filter(|_| self.has_value(global))?;
        (layout.width == 1 && layout.is_plain()).then(|| self.slot(flag + 1))
    }

    fn slot(&self, offset: u32) -> u64 {
        assert!((offset as usize) < self.slots.len());
        // SAFETY: it is one of the slots. Running code writes them through raw pointers, so no reference to
        // them is made.
        unsafe { self.slots.as_ptr().add(offset as usize).read() }
    }

    /// # Safety
    /// No code runs during `'a`, and no move has left the global empty.
    pub unsafe fn value<'a>(&mut self, global: GlobalId) -> Option<Borrowed<'a>> {
        let (flag, layout) = self.get(global).filter(|_| self.has_value(global))?;
        Some(Borrowed::new(self.start().slot(flag + 1), layout))
    }

    /// # Safety
    /// The global has no value, and any code that is running allows for it to get one.
    pub unsafe fn set(&mut self, global: GlobalId, value: OwnedValue) -> Result<(), Trap> {
        let (flag, layout) = self.get(global).ok_or_else(Trap::mismatch)?;
        value.move_to(self.start().slot(flag + 1), layout)?;
        self.start().slot(flag).write(1u64);
        Ok(())
    }

    /// Leaves a global as it was before its line ran.
    ///
    /// # Safety
    /// No code is running, and none will run that takes the global's value for granted.
    pub unsafe fn release(&mut self, global: GlobalId, heap: &Heap) {
        if let Some((flag, layout)) = self.get(global) {
            let flag = self.start().slot(flag);
            let value = OwnedValue::take_over(heap, flag.slot(1), layout);
            flag.fill(0, 8 + layout.width as usize * 8);
            drop(value);
        }
    }

    /// # Safety
    /// No code runs any more.
    pub unsafe fn release_all(&mut self, heap: &Heap) {
        let start = self.start();
        for (_, (flag, layout)) in self.placed.drain() {
            heap.release_value(start.slot(flag + 1), &layout.owned);
        }
    }
}
