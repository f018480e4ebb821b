//! Parcels: values on their way from one VM to another, which any thread may hold.
//!
//! A parcel has each object's bytes as the heap does, once however often the object is shared. What means something
//! in only one VM is replaced: a pointer by a position in the parcel, and a union's tag, a type, a function's code or
//! an error's origin by an index into a table. Both ways use work lists, so depth costs no native stack.
//!
//! ```text
//! words:  [ 0 | root value | … | object | object | … ]
//! object: [ form, length, whether it is shared | body … ]
//! ```
//!
//! # Safety
//!
//! Only `Packer` writes a parcel, from live values. `Unpacker` reads it in a VM of the same team, where a type or a
//! function that is found has the same layout. The whole bodies of the `unsafe fn`s here rest on that and on the
//! heap's contract.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

mod globals;
mod pack;
mod unpack;

use std::rc::Rc;
use std::sync::{Arc, Weak};

use dgm_format::{FunctionId, GlobalId, PortableType};

pub use self::globals::CopiedGlobals;
pub use self::unpack::{Unpacker, Variables};
use crate::base::raw::{Addr, Ptr, Share};
use crate::base::stop::Location;
use crate::base::team::Team;
use crate::code::copies::ClosureShape;
use crate::code::instance::Instance;
use crate::values::heap::SharedResource;
use crate::values::layout::{Kind, Layout};

/// A value, and the globals that the functions in it use.
pub struct Parcel {
    /// Its first root is the value.
    values: Values,
    globals: Vec<(GlobalId, GlobalCopy)>,
    /// Where the first function in it that is not the standard library's is declared.
    function: Option<Location>,
}

enum GlobalCopy {
    /// Its line has not run.
    Unset,
    /// One of the parcel's roots, as it may share functions and handles with the others.
    Root(usize),
    /// Plain data travels apart, so that a VM which has it from an earlier parcel can tell.
    Data { value: Arc<Values>, is_lasting: bool },
}

#[derive(Default)]
struct Values {
    team: Weak<Team>,
    words: Vec<u64>,
    /// Each has its form, and the position of its slots.
    roots: Vec<(u32, usize)>,
    forms: Vec<Form>,
    /// The values of the type `type`.
    types: Vec<PortableType>,
    origins: Vec<Location>,
    handles: Vec<(SharedResource, usize)>,
    _memory: Option<Share>,
}

/// A layout, as any VM of the team can find it.
enum Form {
    Value(PortableType),
    /// The box in which a union holds this tuple.
    Box(PortableType),
    Cell {
        ty: PortableType,
        is_reference: bool,
        is_copy: bool,
    },
    Closure(FunctionId, Vec<PortableType>),
}

/// A form in one VM.
#[derive(Clone)]
struct Plan {
    layout: Ptr<Layout>,
    contents: Contents,
}

#[derive(Clone)]
enum Contents {
    /// The layout's kind tells.
    OfKind,
    Value(Ptr<Layout>),
    Reference(Ptr<Layout>),
    Closure(Ptr<Instance>, Rc<ClosureShape>),
}

#[derive(Clone, Copy)]
struct Header(u64);

impl Header {
    const SHARED: u64 = 1 << 63;

    /// No length has more than 31 bits.
    fn new(form: u32, len: usize) -> Self {
        Self(u64::from(form) | (len as u64) << 32)
    }

    fn form(self) -> usize {
        self.0 as u32 as usize
    }

    fn len(self) -> usize {
        ((self.0 & !Self::SHARED) >> 32) as usize
    }
}

/// Rewrites the slots of a copy that mean something in only one VM. It cannot fail, so no copy is left half done.
trait Translator {
    /// The slot is not null.
    unsafe fn object(&mut self, slot: Addr);
    /// Gives the member that the union holds.
    unsafe fn tag(&mut self, slot: Addr) -> Ptr<Layout>;
    unsafe fn type_value(&mut self, slot: Addr);

    unsafe fn value(&mut self, value: Addr, layout: &Layout) {
        match *layout.kind() {
            _ if is_portable(layout) => {}
            Kind::Type => self.type_value(value),
            Kind::Maybe(..) | Kind::Union(_) if value.read::<u64>() == 0 => {}
            Kind::Maybe(inner, offset) => self.value(value.slot(offset), &inner),
            Kind::Fallible(inner) if value.read::<u64>() == 0 => self.value(value.slot(1), &inner),
            Kind::Union(_) => {
                let member = self.tag(value);
                self.value(value.slot(1), &member.boxed.unwrap_or(member));
            }
            Kind::Record(..) if !layout.is_pointer() => self.fields(value, layout),
            _ if value.read::<u64>() == 0 => {}
            _ => self.object(value),
        }
    }

    unsafe fn fields(&mut self, body: Addr, record: &Layout) {
        record.fields().iter().for_each(|field| self.value(body.slot(field.offset), &field.layout));
    }

    unsafe fn elements_in(&mut self, first: Addr, len: usize, element: &Layout) {
        if !is_portable(element) {
            (0..len).for_each(|index| self.value(first.add(index * element.size as usize), element));
        }
    }

    /// For the body of any object but a string, an array, a map or a handle.
    unsafe fn block(&mut self, body: Addr, plan: &Plan) {
        match &plan.contents {
            Contents::OfKind => self.fields(body, &plan.layout),
            Contents::Value(value) => self.value(body, value),
            Contents::Reference(value) if body.read::<u64>() != 0 => self.value(body.slot(1), value),
            Contents::Reference(_) => {}
            Contents::Closure(_, shape) => {
                shape.captures.iter().for_each(|(offset, layout)| self.value(body.slot(*offset), layout));
            }
        }
    }
}

/// Whether its bits mean the same in every VM.
#[inline]
fn is_portable(layout: &Layout) -> bool {
    layout.is_bitwise || layout.width == 0 || layout.is_scalar()
}

impl Parcel {
    pub(crate) fn function(&self) -> Option<Location> {
        self.function.clone()
    }
}
