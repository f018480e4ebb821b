//! Values of the built-in record `error`.
//!
//! ```text
//! [ header | message | kind | where it was thrown, or null ]
//! ```

use super::{Heap, Object, Str};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Location, Trap};
use crate::values::layout::Layout;

#[derive(Clone, Copy)]
pub struct Error(pub Object);

impl Error {
    /// The slot of its body that says where it was thrown.
    pub const ORIGIN: u32 = 2;

    pub unsafe fn at(slot: Addr) -> Self {
        Self(Object::known_at(slot))
    }

    pub unsafe fn new(heap: &Heap, layout: Ptr<Layout>, kind: &str, message: &str) -> Result<Self, Trap> {
        let error = Self(heap.new_block(layout, Addr::of(&[0; 3]))?);
        for (field, text) in layout.fields().iter().zip([message, kind]) {
            let text = Str::new(heap, field.layout, text).inspect_err(|_| heap.release(error.0))?;
            error.0.body().slot(field.offset).write(text.0.0);
        }
        Ok(error)
    }

    pub unsafe fn message<'a>(self) -> &'a str {
        Str::at(self.0.body()).text()
    }

    pub unsafe fn kind<'a>(self) -> &'a str {
        Str::at(self.0.body().slot(1)).text()
    }

    pub unsafe fn origin(self) -> Option<Ptr<Location>> {
        let bits = self.0.body().slot(Self::ORIGIN).read();
        (bits != 0).then(|| Ptr::from_bits(bits))
    }

    /// Notes where the error in `slot` is thrown, unless it has been thrown before.
    #[inline]
    pub unsafe fn stamp(heap: &Heap, slot: Addr, origin: Ptr<Location>) -> Result<(), Trap> {
        if Self::at(slot).origin().is_none() {
            heap.copies.untold(|| heap.unique(slot))?.body().slot(Self::ORIGIN).write(origin.bits());
        }
        Ok(())
    }
}
