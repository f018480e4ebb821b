//! Rust values that a script holds without seeing into them.

use std::any::{Any, TypeId, type_name};
use std::cell::Cell;
use std::fmt;
use std::ops::Deref;
use std::rc::Rc;

use dargon_vm::{Type, TypeKind, Unsendable, Value, ValueRef};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::builder::HOST;
use crate::closure::without_panic;
use crate::convert::{Passenger, Problem};

/// A Rust value that scripts can hold and pass back, as the type that [`Builder::object`](crate::Builder::object) names.
///
/// Clones share the value, which is dropped with the last of them in either language. To change it, put a `Cell` or
/// a `RefCell` inside. Its `Drop` cannot call a script.
pub struct Object<T>(Rc<T>);

impl<T> Object<T> {
    /// A new object, which no other equals.
    pub fn new(value: T) -> Self {
        Self(Rc::new(value))
    }

    /// The pointer that it shares with its clones.
    pub fn into_rc(this: Self) -> Rc<T> {
        this.0
    }
}

impl<T> From<Rc<T>> for Object<T> {
    fn from(value: Rc<T>) -> Self {
        Self(value)
    }
}

impl<T> Deref for Object<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> Clone for Object<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// By identity, as `eq` is in a script.
impl<T> PartialEq for Object<T> {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Eq for Object<T> {}

impl<T: fmt::Debug> fmt::Debug for Object<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl<T: Any> Serialize for Object<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let held = Held { value: Some(self.0.clone()), rust_name: type_name::<T>() };
        Passenger::Object(AnyObject(Rc::new(held))).serialize(serializer)
    }
}

impl<'de, T: Any> Deserialize<'de> for Object<T> {
    #[inline(always)]
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let found = match Passenger::deserialize(deserializer, "an object that the host has made")? {
            Passenger::Object(object) => match object.value().clone().downcast() {
                Ok(value) => return Ok(Self(value)),
                Err(_) => object.rust_name(),
            },
            _ => "fun",
        };
        Err(D::Error::custom(format_args!("expected a `{}`, found a `{found}`", type_name::<T>())))
    }
}

/// The Rust type behind each of the host's records that is an object.
pub(crate) type ObjectTypes = Vec<(TypeId, String)>;

pub(crate) fn declaration(name: &str) -> String {
    format!("export record {name} {{ private handle object; }}")
}

/// It is one word, as it is passed from hand to hand on its way through serde.
#[derive(Clone)]
pub(crate) struct AnyObject(Rc<Held>);

impl AnyObject {
    /// What a record holds, if it is an object.
    #[inline(always)]
    pub fn inside(record: ValueRef) -> Option<Self> {
        record.fields().next().filter(|(field, _)| field.is_private())?.1.resource().map(Self)
    }

    #[inline]
    fn value(&self) -> &Rc<dyn Any> {
        self.0.value.as_ref().expect("it is not being dropped")
    }

    pub fn rust_name(&self) -> &'static str {
        self.0.rust_name
    }

    pub fn suits(&self, ty: Type, types: &ObjectTypes) -> bool {
        let own = (**self.value()).type_id();
        matches!(ty.kind(), TypeKind::Record)
            && ty.declared_name().is_some_and(|name| types.iter().any(|it| it.0 == own && it.1 == name))
            && ty.declaring_module().is_some_and(|module| module == HOST)
    }

    /// The type suits it.
    pub fn into_record(self, ty: Type) -> Result<Value, Problem> {
        const REFUSAL: Unsendable =
            Unsendable { noun: "an object of the host", advice: "give the task the data that it needs" };
        let handle =
            ty.field(0).ok_or_else(|| Problem::Mismatch(format!("`{}` is no object", ty.name())))?.ty();
        let (identity, bytes) = (Rc::as_ptr(self.value()).cast::<()>().addr(), size_of_val(&**self.value()));
        Ok(ty.record([handle.unique_handle(identity, &REFUSAL, self.0, bytes)?])?)
    }
}

thread_local! {
    static IS_DROPPING: Cell<bool> = const { Cell::new(false) };
}

/// Whether a VM on this thread is in the middle of freeing an object.
#[inline]
pub(crate) fn is_dropping() -> bool {
    IS_DROPPING.get()
}

/// A VM's share of an object.
struct Held {
    /// `None` only while it is dropped.
    value: Option<Rc<dyn Any>>,
    rust_name: &'static str,
}

impl Drop for Held {
    fn drop(&mut self) {
        let was_dropping = IS_DROPPING.replace(true);
        // The panic has been reported, and nobody is there to take an error.
        let _ = without_panic(|| drop(self.value.take()));
        IS_DROPPING.set(was_dropping);
    }
}
