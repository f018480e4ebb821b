//! Strings that have been read lately. Most objects have the same keys as others, and many the same short values.

use std::cell::RefCell;

use dargon_vm::{Text, Trap, Type, Value};

const MOST_PLACES: usize = 1024;
/// A short text gets a small table, which is quick to set up.
const BYTES_PER_PLACE: usize = 16;

pub struct RecentStrings<'vm> {
    /// A string has two places, side by side.
    table: RefCell<Vec<Option<Value<'vm>>>>,
    places: usize,
}

impl<'vm> RecentStrings<'vm> {
    pub fn for_text(text: &str) -> Self {
        let places = (text.len() / BYTES_PER_PLACE).clamp(2, MOST_PLACES).next_power_of_two();
        Self { table: RefCell::default(), places }
    }

    /// `ty` is `str`.
    #[inline(always)]
    pub fn get(&self, ty: Type<'vm>, name: &str) -> Result<Value<'vm>, Trap> {
        let mut table = self.table.borrow_mut();
        if table.is_empty() {
            table.resize_with(self.places, || None);
        }
        // Strings that collide are only not shared, so a weak hash does no harm.
        let hash = name.bytes().fold(0usize, |hash, byte| hash.wrapping_mul(33) ^ usize::from(byte));
        let first = hash.wrapping_mul(2) & (self.places - 1);
        let pair = &mut table[first..first + 2];
        let is_same = |key: &&Value| key.as_ref().get::<Text>().is_ok_and(|key| key.as_str() == name);
        if let Some(key) = pair.iter().flatten().find(is_same) {
            return key.copy();
        }
        pair.swap(0, 1);
        pair[0].insert(ty.text(name)?).copy()
    }
}
