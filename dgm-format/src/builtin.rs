//! The functions that every program has, each declared once.
//!
//! They are polymorphic in a way that Dargon's own generics cannot say: `len` takes arrays, maps and
//! strings alike. So a signature here is a scheme. The type of the first argument, the *receiver*, decides
//! what the other types stand for. The checker, the verifier, editors and the manual all read this table.
//!
//! Module files store a built-in by its position in the table: add new ones at the end.

use serde::{Deserialize, Serialize};

use crate::{Length, Passing, Type, TypeId, Types};

struct Row {
    name: &'static str,
    summary: &'static str,
    receiver: Receiver,
    param_names: &'static [&'static str],
    /// The parameters after the receiver.
    others: &'static [Scheme],
    result: Scheme,
}

macro_rules! builtins {
    ($(
        $(#[doc = $summary:literal])+
        $variant:ident = $name:ident($first:ident: $receiver:ident $(, $param:ident: $scheme:ident)*) -> $result:ident;
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum Builtin {
            $($(#[doc = $summary])+ $variant,)*
        }

        impl Builtin {
            pub const ALL: &[Self] = &[$(Self::$variant),*];
        }

        static TABLE: &[Row] = &[$(Row {
            name: stringify!($name),
            summary: concat!($($summary),+).trim_ascii(),
            receiver: Receiver::$receiver,
            param_names: &[stringify!($first) $(, stringify!($param))*],
            others: &[$(Scheme::$scheme),*],
            result: Scheme::$result,
        }),*];
    };
}

builtins! {
    /// How many elements an array has, entries a map, or characters a string. Source can count a `Set` or a `Deque` too.
    Len = len(value: Sized) -> Int;
    /// Adds an element at the end.
    ArrayAdd = arrayAdd(array: VarArray, value: Element) -> Nothing;
    /// Adds an element at a position, counted from 1, and moves the later ones up.
    ArrayInsert = arrayInsert(array: VarArray, position: Position, value: Element) -> Nothing;
    /// Removes and gives the element at a position.
    ArrayRem = arrayRem(array: VarArray, position: Position) -> ElementOrError;
    /// Removes and gives the last element, if there is one.
    ArrayPop = arrayPop(array: VarArray) -> MaybeElement;
    /// Removes every element.
    ArrayClear = arrayClear(array: VarArray) -> Nothing;
    /// Whether the map has the key.
    MapHas = mapHas(map: Map, key: Key) -> Bool;
    /// The keys, in the order in which they were added.
    MapKeys = mapKeys(map: Map) -> Keys;
    /// The values, in the order of their keys.
    MapValues = mapValues(map: Map) -> Values;
    /// Adds an entry; throws if the key is there.
    MapAdd = mapAdd(map: VarMap, key: Key, value: Value) -> NothingOrError;
    /// Removes an entry and gives its value; throws if there is none.
    MapRem = mapRem(map: VarMap, key: Key) -> ValueOrError;
    /// Removes every entry.
    MapClear = mapClear(map: VarMap) -> Nothing;
    /// The cursor of the next entry: the first entry's after 0, and 0 after the last entry's.
    MapNext = mapNext(map: Map, cursor: Cursor) -> Cursor;
    /// The key of the entry at a cursor.
    MapKeyAt = mapKeyAt(map: Map, cursor: Cursor) -> Key;
    /// The value of the entry at a cursor.
    MapValueAt = mapValueAt(map: Map, cursor: Cursor) -> Value;
    /// Writes a value to standard output.
    Print = print(value: Any) -> Nothing;
    /// Writes a value, if one is given, and a line break to standard output.
    Println = println(value: Any) -> Nothing;
    /// Writes a value to standard error.
    Eprint = eprint(value: Any) -> Nothing;
    /// Writes a value, if one is given, and a line break to standard error.
    Eprintln = eprintln(value: Any) -> Nothing;
    /// Reports an error on standard error, with where it was thrown, and goes on.
    ErrHandle = errHandle(error: Error) -> Nothing;
}

/// What a built-in takes as its first argument. `Var…` is a place, which it changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Receiver {
    Any,
    /// An array, a map or a string.
    Sized,
    /// A `T[*]`.
    VarArray,
    Map,
    VarMap,
    Error,
}

/// A type in terms of the receiver's, which is `T[*]` or `[K:V]` where it matters.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scheme {
    Nothing,
    NothingOrError,
    Bool,
    Int,
    /// Any integer type. Only a parameter can have it.
    Position,
    /// An `int` that stands for an entry of a map while the map gains and loses none.
    Cursor,
    Element,
    MaybeElement,
    ElementOrError,
    Key,
    Keys,
    Value,
    Values,
    ValueOrError,
}

/// A built-in's types for one type of receiver.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BuiltinSignature {
    /// The parameters after the receiver, which are passed by value.
    pub others: Vec<Expected>,
    pub result: TypeId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    Exactly(TypeId),
    AnyInteger,
}

impl Builtin {
    fn row(self) -> &'static Row {
        &TABLE[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.row().name
    }

    pub fn summary(self) -> &'static str {
        self.row().summary
    }

    pub fn receiver(self) -> Receiver {
        self.row().receiver
    }

    /// The receiver's comes first.
    pub fn param_names(self) -> &'static [&'static str] {
        self.row().param_names
    }

    /// Whether source can call it by name. Cursors serve only `loop` and `vm` blocks.
    pub fn is_in_source(self) -> bool {
        !self.row().others.contains(&Scheme::Cursor)
    }

    /// `None` if it does not take a receiver of this type.
    pub fn signature(self, receiver: TypeId, types: &mut Types) -> Option<BuiltinSignature> {
        let row = self.row();
        let (key, value) = match (row.receiver, &types[receiver]) {
            (Receiver::VarArray, &Type::Array(element, Length::Resizable)) => (TypeId::INT, element),
            (Receiver::Map | Receiver::VarMap, &Type::Map(key, value)) => (key, value),
            (Receiver::Any, _)
            | (Receiver::Sized, Type::Array(..) | Type::Map(..) | Type::Str)
            | (Receiver::Error, Type::Error) => (TypeId::VOID, TypeId::VOID),
            _ => return None,
        };
        let mut instantiate = |scheme| match scheme {
            Scheme::Nothing => TypeId::VOID,
            Scheme::NothingOrError => types.fallible(TypeId::VOID),
            Scheme::Bool => TypeId::BOOL,
            Scheme::Int | Scheme::Position | Scheme::Cursor => TypeId::INT,
            Scheme::Key => key,
            Scheme::Keys => types.array(key, Length::Resizable),
            Scheme::Element | Scheme::Value => value,
            Scheme::Values => types.array(value, Length::Resizable),
            Scheme::MaybeElement => types.maybe(value),
            Scheme::ElementOrError | Scheme::ValueOrError => types.fallible(value),
        };
        let others = Vec::from_iter(row.others.iter().map(|&scheme| match scheme {
            Scheme::Position => Expected::AnyInteger,
            _ => Expected::Exactly(instantiate(scheme)),
        }));
        Some(BuiltinSignature { others, result: instantiate(row.result) })
    }

    /// What is popped and what is pushed, as in `&T[*] T →`. `&` marks a place.
    pub fn effect(self) -> String {
        let row = self.row();
        let receiver = match row.receiver {
            Receiver::Sized => "array, map or str".into(),
            other => other.written().replace("var ", "&"),
        };
        let on_stack = |scheme: &Scheme| match scheme {
            Scheme::Position => "integer",
            Scheme::Cursor => "cursor",
            other => other.written(),
        };
        let others: String = row.others.iter().flat_map(|scheme| [" ", on_stack(scheme)]).collect();
        format!("{receiver}{others} → {}", on_stack(&row.result)).trim_end().into()
    }

    /// Its type parameters as source would declare them, such as `<K, V>`.
    pub fn written_type_params(self) -> &'static str {
        match self.receiver() {
            Receiver::Any | Receiver::Sized | Receiver::VarArray => "<T>",
            Receiver::Map | Receiver::VarMap => "<K, V>",
            Receiver::Error => "",
        }
    }

    /// Its parameters as source would declare them, such as `var T[*] array`.
    pub fn written_params(self) -> Vec<String> {
        let row = self.row();
        let types = [row.receiver.written()].into_iter().chain(row.others.iter().map(|it| it.written()));
        types.zip(row.param_names).map(|(ty, name)| format!("{ty} {name}")).collect()
    }

    /// Empty for no output, and `!` for a `fun!`.
    pub fn written_result(self) -> &'static str {
        self.row().result.written()
    }
}

impl Receiver {
    pub fn passing(self) -> Passing {
        if matches!(self, Self::VarArray | Self::VarMap) { Passing::Reference } else { Passing::Value }
    }

    /// For a message that says what was needed.
    pub fn description(self) -> &'static str {
        match self {
            Self::Any => "a value",
            Self::Sized => "an array, a map or a string",
            Self::VarArray => "a resizable array",
            Self::Map | Self::VarMap => "a map",
            Self::Error => "`error`",
        }
    }

    fn written(self) -> &'static str {
        match self {
            Self::Any | Self::Sized => "T",
            Self::VarArray => "var T[*]",
            Self::Map => "[K:V]",
            Self::VarMap => "var [K:V]",
            Self::Error => "error",
        }
    }
}

impl Scheme {
    fn written(self) -> &'static str {
        match self {
            Self::Nothing => "",
            Self::NothingOrError => "!",
            Self::Bool => "bool",
            Self::Int | Self::Position | Self::Cursor => "int",
            Self::Element => "T",
            Self::MaybeElement => "T?",
            Self::ElementOrError => "T!",
            Self::Key => "K",
            Self::Keys => "K[*]",
            Self::Value => "V",
            Self::Values => "V[*]",
            Self::ValueOrError => "V!",
        }
    }
}
