//! The functions that every program has. Their first argument's type decides the others'.
//!
//! Module files store one by its position in the table: add new ones at the end.

use serde::{Deserialize, Serialize};

macro_rules! builtins {
    ($($variant:ident = $name:literal, $effect:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum Builtin {
            $(#[doc = concat!("`", $effect, "`")] $variant,)*
        }

        impl Builtin {
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }

            /// What is popped and what is pushed. `&` marks a place.
            pub fn effect(self) -> &'static str {
                [$($effect),*][self as usize]
            }
        }
    };
}

builtins! {
    Len = "len", "array, map or str → int";
    ArrayAdd = "arrayAdd", "&T[*] T →";
    ArrayInsert = "arrayInsert", "&T[*] integer T →";
    ArrayRem = "arrayRem", "&T[*] integer → T!";
    ArrayPop = "arrayPop", "&T[*] → T?";
    ArrayClear = "arrayClear", "&T[*] →";
    MapHas = "mapHas", "[K:V] K → bool";
    MapKeys = "mapKeys", "[K:V] → K[*]";
    MapValues = "mapValues", "[K:V] → V[*]";
    MapAdd = "mapAdd", "&[K:V] K V → !";
    MapRem = "mapRem", "&[K:V] K → V!";
    MapClear = "mapClear", "&[K:V] →";
    // A cursor is an `int` that stands for an entry while the map gains and loses none. The one
    // after 0 is the first entry's, and the one after the last entry's is 0.
    MapNext = "mapNext", "[K:V] cursor → cursor";
    MapKeyAt = "mapKeyAt", "[K:V] cursor → K";
    MapValueAt = "mapValueAt", "[K:V] cursor → V";
    Print = "print", "T →";
    Println = "println", "T →";
    Eprint = "eprint", "T →";
    Eprintln = "eprintln", "T →";
    ErrHandle = "errHandle", "error →";
}
