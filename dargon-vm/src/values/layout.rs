//! How each type's values are stored.
//!
//! A value is a run of 8-byte slots with no tag. Nothing in it is bigger than it needs to be: a
//! number is kept in the low bytes of its slot, with zeros above.
//!
//! ```text
//! int, real, bool, char, enum    [ bits ]                   packed in an array: 1, 2, 4 or 8 bytes
//! str, array, map, function      [ object ]                 a function may be null: none
//! record of plain data           [ field | field | … ]      up to 8 slots
//! tuple                          [ part | part | … ]        up to 8 slots, which may own objects
//! any other record or tuple      [ object ]
//! T? where T is never zero       [ T ]                      zero: none
//! any other T?                   [ 1 | T ]                  zeros: none
//! T!                             [ error or null | T ]      T is zeros after an error
//! union                          [ tag | member ]           tag: the member's layout, + 1 for an object
//! ```
//!
//! So the first slot tells a wrapper's case, and a value that is all zeros owns no object. Only a tuple, and a
//! wrapper around one, can own more than one. A union's tag has room to tell of just one, so a tuple that lies
//! inline and owns any is put in a *box* there: an object whose body is the tuple's slots.

use std::cell::OnceCell;

use dgm_format::{
    Access, Catalog, Collection, ConstantId, ERROR_FIELDS, IntType, Length, Name, RealType, Type, TypeId,
    Types, part_name,
};
use foldhash::HashMap;

use crate::base::raw::{Arena, Ptr, address_of};
use crate::base::stop::Trap;
use crate::values::heap::HEADER;

pub const MAX_INLINE_SLOTS: u32 = 8;
/// With the verifier's limits on a function, it bounds the size of a frame.
const MAX_WIDTH: u32 = 64;

/// There is one for each type, so two layouts are the same just when their addresses are.
pub struct Layout {
    pub ty: TypeId,
    /// In slots.
    pub width: u32,
    /// The bytes that it takes as an array's element.
    pub size: u32,
    pub owned: Box<[Owned]>,
    /// Whether two of those slots can own an object at the same time.
    pub owns_several: bool,
    /// The object in which a union holds it, if it needs one.
    pub boxed: Option<Ptr<Layout>>,
    /// Its kind is then a record's, with the parts as its fields.
    pub is_tuple: bool,
    /// It is `time.DateTime`, which is small enough to lie inline.
    pub is_date_time: bool,
    pub never_zero: bool,
    /// Whether storing one could undo the narrowing that a reference relies on.
    pub has_cases: bool,
    /// Whether two values are `eq` just when their slots have the same bits.
    pub is_bitwise: bool,
    /// For a record that is compared and printed by its members.
    pub collection: Option<Collection>,
    /// Filled in later, since layouts refer to each other in cycles.
    kind: OnceCell<Kind>,
}

pub enum Kind {
    Void,
    Bool,
    Char,
    Int(IntType),
    Real(RealType),
    Type,
    Enum(Box<[Name]>),
    Str,
    Handle,
    Fun,
    Array(Ptr<Layout>, Length),
    Map(Ptr<Layout>, Ptr<Layout>),
    /// The inner value, and the slot at which it starts.
    Maybe(Ptr<Layout>, u32),
    Fallible(Ptr<Layout>),
    Union(Box<[Ptr<Layout>]>),
    Record(Body, Box<[Field]>),
    /// A closure, a box or a captured variable's cell, which are objects but not types.
    Block(Body),
}

/// The slots that follow a fixed-size object's header.
pub struct Body {
    pub slots: u32,
    pub owned: Box<[Owned]>,
    /// A cell that could hold a closure that captures it.
    pub may_cycle: bool,
    /// A closure of a named function, which is `eq` to another that has the same slots.
    pub is_named_function: bool,
}

impl Body {
    pub fn new(slots: u32, owned: impl Into<Box<[Owned]>>) -> Self {
        Self { slots, owned: owned.into(), may_cycle: false, is_named_function: false }
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        HEADER + self.slots as usize * 8
    }
}

pub struct Field {
    pub name: Name,
    /// What data calls it, if its doc comment says.
    pub key: Option<Name>,
    pub layout: Ptr<Layout>,
    pub offset: u32,
    pub private: bool,
    pub default: Option<ConstantId>,
}

/// A slot of a value that may own an object.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Owned {
    pub offset: u32,
    /// The slot before is a union's tag, which says whether this one holds an object.
    pub tagged: bool,
}

impl Owned {
    pub const POINTER: Self = Self { offset: 0, tagged: false };

    pub fn shifted(self, slots: u32) -> Self {
        Self { offset: self.offset + slots, ..self }
    }
}

impl Layout {
    #[inline(always)]
    pub fn kind(&self) -> &Kind {
        self.kind.get().unwrap_or(&Kind::Void)
    }

    /// Whether a value is one slot, which owns an object or is null.
    #[inline]
    pub fn is_pointer(&self) -> bool {
        self.width == 1 && !self.owned.is_empty()
    }

    #[inline]
    pub fn is_plain(&self) -> bool {
        self.owned.is_empty()
    }

    /// Whether it is a number, a `bool`, a `char` or an enum.
    #[inline(always)]
    pub fn is_scalar(&self) -> bool {
        matches!(self.kind(), Kind::Bool | Kind::Char | Kind::Int(_) | Kind::Real(_) | Kind::Enum(_))
    }

    pub fn tag(&self) -> u64 {
        address_of(self) | u64::from(!self.is_plain())
    }

    /// The slot at which a maybe's, a fallible's or a union's payload starts.
    pub fn payload(&self) -> u32 {
        if let Kind::Maybe(_, offset) = *self.kind() { offset } else { 1 }
    }

    /// How a value goes into this maybe, fallible or union: the bits of the first slot, and the slot
    /// at which the value starts. If that is 0, the value takes the first slot itself.
    #[inline]
    pub fn wrapping(&self, inner: &Layout) -> (u64, u32) {
        match (self.kind(), inner.kind()) {
            (Kind::Maybe(_, offset), _) => (1, *offset),
            (Kind::Fallible(payload), _) if payload.ty == inner.ty => (0, 1),
            (Kind::Fallible(_), _) | (_, Kind::Union(_)) => (0, 0),
            _ => (inner.tag(), 1),
        }
    }

    pub fn fields(&self) -> &[Field] {
        if let Kind::Record(_, fields) = self.kind() { fields } else { &[] }
    }

    pub fn body(&self) -> Option<&Body> {
        if let Kind::Record(body, _) | Kind::Block(body) = self.kind() { Some(body) } else { None }
    }
}

impl Ptr<Layout> {
    /// An array's element, a map's value, or what a maybe or a fallible wraps.
    #[inline(always)]
    pub fn inner(self) -> Self {
        match *self.kind() {
            Kind::Array(inner, _) | Kind::Map(_, inner) | Kind::Maybe(inner, _) | Kind::Fallible(inner) => {
                inner
            }
            _ => self,
        }
    }

    /// What values are sorted by, each with its offset: a record's fields that have an order, or else
    /// the value itself if it has one.
    pub fn sort_keys(self) -> Vec<(u32, Self)> {
        self.leaves().into_iter().filter(|(_, leaf)| leaf.is_key()).collect()
    }

    /// Whether the `sort_keys` leave nothing out.
    pub fn is_all_keys(self) -> bool {
        self.leaves().iter().all(|(_, leaf)| leaf.is_key())
    }

    /// The fields with their offsets, where a tuple that lies inline gives its parts; or else the value itself.
    fn leaves(self) -> Vec<(u32, Self)> {
        let Kind::Record(_, fields) = self.kind() else { return vec![(0, self)] };
        let within = |&Field { layout, offset, .. }: &Field| match layout.is_tuple && !layout.is_pointer() {
            true => layout.leaves().into_iter().map(|(at, leaf)| (offset + at, leaf)).collect(),
            false => vec![(offset, layout)],
        };
        fields.iter().flat_map(within).collect()
    }

    fn is_key(self) -> bool {
        self.is_scalar() || matches!(self.kind(), Kind::Str)
    }
}

pub struct Layouts {
    arena: Arena,
    by_type: HashMap<TypeId, Ptr<Layout>>,
    /// Those that the current call has made.
    unfinished: Vec<Ptr<Layout>>,
}

impl Layouts {
    pub fn new(arena: Arena) -> Self {
        Self { arena, by_type: HashMap::default(), unfinished: Vec::new() }
    }

    /// `ty` holds no type parameter.
    pub fn of(&mut self, catalog: &mut Catalog, ty: TypeId) -> Result<Ptr<Layout>, Trap> {
        let finished = self.outline(catalog, ty).and_then(|layout| {
            let mut done = 0;
            while let Some(&next) = self.unfinished.get(done) {
                let kind = self.kind(catalog, &next)?;
                next.kind.get_or_init(|| kind);
                done += 1;
            }
            Ok(layout)
        });
        // After a failure any of the new layouts may lead to one that has no kind.
        for abandoned in self.unfinished.drain(..).filter(|_| finished.is_err()) {
            self.by_type.remove(&abandoned.ty);
        }
        finished
    }

    /// The layout of a pointer to an object that has this body.
    pub fn block(&mut self, body: Body) -> Ptr<Layout> {
        self.arena.add(Layout { kind: Kind::Block(body).into(), ..pointer(TypeId::VOID) })
    }

    /// All but the kind, for which only the parts that are stored inline matter.
    fn outline(&mut self, catalog: &mut Catalog, ty: TypeId) -> Result<Ptr<Layout>, Trap> {
        if let Some(&known) = self.by_type.get(&ty) {
            return Ok(known);
        }
        if catalog.types.size(ty) > Types::MAX_SIZE {
            return Err(Trap::fault("a generic function was given a type that is too large"));
        }
        let layout = match catalog.types[ty].clone() {
            Type::Void | Type::Param(..) | Type::Unknown | Type::Provisional(_) => inline(ty, 0),
            Type::Bool => bits(ty, 1),
            Type::Char | Type::Enum(_) => bits(ty, 4),
            Type::Real(RealType::F32) => Layout { size: 4, ..inline(ty, 1) },
            Type::Int(int) => bits(ty, int.bits() / 8),
            Type::Real(RealType::F64) | Type::Type => inline(ty, 1),
            Type::Fun(_) | Type::Handle => Layout { never_zero: false, ..pointer(ty) },
            Type::Array(_, length) => Layout { has_cases: length == Length::Any, ..pointer(ty) },
            Type::Record(..) if plain_width(catalog, ty, &mut 200).is_some() => {
                let fields = self.outlines(catalog, ty)?;
                let width = fields.iter().map(|field| field.width).sum::<u32>().max(1);
                let has_cases = fields.iter().any(|field| field.has_cases);
                Layout {
                    has_cases,
                    is_bitwise: fields.iter().all(|field| field.is_bitwise),
                    is_date_time: catalog.is_date_time(ty),
                    ..inline(ty, width)
                }
            }
            Type::Record(..) => Layout { collection: catalog.collection(ty).map(|it| it.0), ..pointer(ty) },
            Type::Tuple(_) => self.tuple(catalog, ty)?,
            Type::Str | Type::Error | Type::Map(..) => pointer(ty),
            Type::Maybe(inner) => {
                let inner = self.outline(catalog, inner)?;
                let offset = u32::from(!inner.never_zero);
                let owned = inner.owned.iter().map(|owned| owned.shifted(offset)).collect();
                Layout {
                    owned,
                    owns_several: inner.owns_several,
                    has_cases: true,
                    is_bitwise: inner.is_bitwise,
                    ..inline(ty, inner.width + offset)
                }
            }
            Type::Fallible(inner) => {
                let inner = self.outline(catalog, inner)?;
                let payload = inner.owned.iter().map(|owned| owned.shifted(1));
                let owned = [Owned::POINTER].into_iter().chain(payload).collect();
                Layout {
                    owned,
                    owns_several: inner.owns_several,
                    has_cases: true,
                    ..inline(ty, inner.width + 1)
                }
            }
            Type::Union(_) => {
                let members = self.outlines(catalog, ty)?;
                let widest =
                    members.iter().map(|&member| member.boxed.unwrap_or(member).width).max().unwrap_or(1);
                let owns = members.iter().any(|member| !member.is_plain());
                let owned = owns.then_some(Owned { offset: 1, tagged: true }).into_iter().collect();
                Layout { owned, never_zero: true, has_cases: true, ..inline(ty, widest + 1) }
            }
        };
        if layout.width > MAX_WIDTH {
            return Err(Trap::fault("a type has too many `?` and `!` directly within each other"));
        }
        let layout = self.arena.add(layout);
        self.by_type.insert(ty, layout);
        self.unfinished.push(layout);
        Ok(layout)
    }

    fn tuple(&mut self, catalog: &mut Catalog, ty: TypeId) -> Result<Layout, Trap> {
        let parts = self.outlines(catalog, ty)?;
        let (width, owned) = side_by_side(parts.iter().copied());
        if width > MAX_INLINE_SLOTS {
            return Ok(Layout { is_tuple: true, ..pointer(ty) });
        }
        let owners = parts.iter().filter(|part| !part.is_plain()).count();
        let boxed = (owners > 0).then(|| {
            self.arena.add(Layout { kind: Kind::Block(Body::new(width, &owned[..])).into(), ..pointer(ty) })
        });
        Ok(Layout {
            owned: owned.into(),
            owns_several: owners > 1 || parts.iter().any(|part| part.owns_several),
            boxed,
            is_tuple: true,
            has_cases: parts.iter().any(|part| part.has_cases),
            is_bitwise: parts.iter().all(|part| part.is_bitwise),
            ..inline(ty, width)
        })
    }

    fn outlines(&mut self, catalog: &mut Catalog, whole: TypeId) -> Result<Vec<Ptr<Layout>>, Trap> {
        // Aliases can lie within each other to any depth.
        stacker::maybe_grow(64 << 10, 1 << 20, || {
            catalog.stored_parts(whole).into_iter().map(|part| self.outline(catalog, part)).collect()
        })
    }

    fn kind(&mut self, catalog: &mut Catalog, layout: &Layout) -> Result<Kind, Trap> {
        let parts = self.outlines(catalog, layout.ty)?;
        Ok(match catalog.types[layout.ty] {
            Type::Void | Type::Param(..) | Type::Unknown | Type::Provisional(_) => Kind::Void,
            Type::Bool => Kind::Bool,
            Type::Char => Kind::Char,
            Type::Int(int) => Kind::Int(int),
            Type::Real(real) => Kind::Real(real),
            Type::Type => Kind::Type,
            Type::Str => Kind::Str,
            Type::Handle => Kind::Handle,
            Type::Fun(_) => Kind::Fun,
            Type::Enum(id) => Kind::Enum(catalog.enums[id].members[..].into()),
            Type::Array(_, length) => Kind::Array(parts[0], length),
            Type::Map(..) => Kind::Map(parts[0], parts[1]),
            Type::Maybe(_) => Kind::Maybe(parts[0], layout.width - parts[0].width),
            Type::Fallible(_) => Kind::Fallible(parts[0]),
            Type::Union(_) => Kind::Union(parts.into()),
            Type::Record(id, _) => {
                let fields = catalog.records[id].fields.iter().zip(parts).map(|(field, layout)| {
                    let private = field.access == Access::Private;
                    let (name, key) = (field.name.clone(), field.own_key().map(Name::from));
                    Field { name, key, layout, offset: 0, private, default: field.default }
                });
                record(fields.collect(), 0)
            }
            Type::Tuple(_) => {
                record((0..).zip(parts).map(|(index, part)| public(part_name(index), part)).collect(), 0)
            }
            Type::Error => {
                let layout = self.outline(catalog, TypeId::STR)?;
                // The extra slot holds where it was thrown.
                record(ERROR_FIELDS.map(|name| public(name.into(), layout)).into(), 1)
            }
        })
    }
}

fn inline(ty: TypeId, width: u32) -> Layout {
    let (owned, kind) = Default::default();
    Layout {
        ty,
        width,
        size: width * 8,
        owned,
        owns_several: false,
        boxed: None,
        is_tuple: false,
        is_date_time: false,
        never_zero: false,
        has_cases: false,
        is_bitwise: false,
        collection: None,
        kind,
    }
}

fn bits(ty: TypeId, size: u32) -> Layout {
    Layout { size, is_bitwise: true, ..inline(ty, 1) }
}

fn pointer(ty: TypeId) -> Layout {
    Layout { owned: [Owned::POINTER].into(), never_zero: true, ..inline(ty, 1) }
}

fn public(name: Name, layout: Ptr<Layout>) -> Field {
    Field { name, key: None, layout, offset: 0, private: false, default: None }
}

/// How many slots some values take together, and which of those may own an object.
fn side_by_side(layouts: impl Iterator<Item = Ptr<Layout>>) -> (u32, Vec<Owned>) {
    let (mut slots, mut owned) = (0, Vec::new());
    for layout in layouts {
        owned.extend(layout.owned.iter().map(|owned| owned.shifted(slots)));
        slots += layout.width;
    }
    (slots, owned)
}

fn record(mut fields: Box<[Field]>, extra_slots: u32) -> Kind {
    for index in 1..fields.len() {
        fields[index].offset = fields[index - 1].offset + fields[index - 1].layout.width;
    }
    let (slots, owned) = side_by_side(fields.iter().map(|field| field.layout));
    Kind::Record(Body::new((slots + extra_slots).max(1), owned), fields)
}

/// The slots of a type that is small and holds no object. A recursive one runs out of `fuel`.
fn plain_width(catalog: &mut Catalog, ty: TypeId, fuel: &mut u32) -> Option<u32> {
    *fuel = fuel.checked_sub(1)?;
    let outer = catalog.types[ty].clone();
    let mut parts = || -> Option<Vec<u32>> {
        catalog.stored_parts(ty).into_iter().map(|part| plain_width(catalog, part, fuel)).collect()
    };
    let width = match outer {
        Type::Bool | Type::Char | Type::Int(_) | Type::Real(_) | Type::Enum(_) | Type::Type => 1,
        Type::Record(..) | Type::Tuple(_) => parts()?.into_iter().sum::<u32>().max(1),
        Type::Maybe(_) | Type::Union(_) => parts()?.into_iter().max()? + 1,
        _ => return None,
    };
    (width <= MAX_INLINE_SLOTS).then_some(width)
}
