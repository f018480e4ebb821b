//! The built-in functions.

use dgm_format::{Builtin, Length, Type, TypeId};

use super::Lowering;
use super::paths::Purpose;
use super::stack::Place;
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::base::streams::Stream;
use crate::code::op::{Loc, Op, Part, Repr, Service, Test};
use crate::values::heap::LEN;
use crate::values::layout::{Kind, Layout};

impl Lowering<'_> {
    pub(super) fn builtin(&mut self, builtin: Builtin) -> Result<(), Trap> {
        match builtin {
            Builtin::Len => self.len()?,
            Builtin::ArrayAdd => self.array_add()?,
            Builtin::ArrayInsert => self.array_insert()?,
            Builtin::ArrayRem => self.array_remove()?,
            Builtin::ArrayPop => self.array_pop()?,
            Builtin::ArrayClear | Builtin::MapClear => self.clear()?,
            Builtin::MapHas => self.map_has()?,
            Builtin::MapKeys => self.map_parts(Part::Key)?,
            Builtin::MapValues => self.map_parts(Part::Value)?,
            Builtin::MapAdd => self.map_add()?,
            Builtin::MapRem => self.map_remove()?,
            Builtin::MapNext => self.serve_result(
                self.below(1),
                self.peek(0).layout,
                Service::MapNext { map: self.argument(1), cursor: self.argument(0) },
            ),
            Builtin::MapKeyAt => self.map_part_at(Part::Key),
            Builtin::MapValueAt => self.map_part_at(Part::Value),
            Builtin::Print => self.print(Stream::Output, ""),
            Builtin::Println => self.print(Stream::Output, "\n"),
            Builtin::Eprint => self.print(Stream::Error, ""),
            Builtin::Eprintln => self.print(Stream::Error, "\n"),
            Builtin::ErrHandle => {
                self.serve(Service::ReportError { error: self.argument(0) });
                self.drop_item();
            }
        }
        Ok(())
    }

    fn len(&mut self) -> Result<(), Trap> {
        let (top, int) = (self.below(0), self.program.layout(TypeId::INT)?);
        let (object, to) = (self.in_slot(top), self.result_slot(top, 1));
        self.emit(Op::Load { to, from: Loc::Via(object, LEN as u32 / 8), repr: Repr::U32 });
        self.replace_operands(top, int, to);
        Ok(())
    }

    /// The first argument of a built-in that changes it, and where that is.
    fn container(&mut self) -> Result<(Place, Loc), Trap> {
        let place = self.target()?;
        let loc = self.walk(&place, &place.steps, Purpose::Write)?;
        Ok((place, loc))
    }

    fn derived(&mut self, ty: Type) -> Result<Ptr<Layout>, Trap> {
        let ty = self.program.catalog.types.intern(ty);
        self.program.layout(ty)
    }

    fn array_add(&mut self) -> Result<(), Trap> {
        let top = self.below(0);
        self.give(top);
        self.in_slot(top);
        let (place, array) = self.container()?;
        let from = self.in_slot(top);
        self.emit(Op::Append { array, from, size: place.layout.inner().size });
        self.forget(top);
        self.discard(place.marker);
        Ok(())
    }

    fn array_insert(&mut self) -> Result<(), Trap> {
        self.give(self.below(0));
        let (place, array) = self.container()?;
        self.serve(Service::ArrayInsert { array, index: self.argument(1), value: self.argument(0) });
        self.forget(self.below(0));
        self.discard(place.marker);
        Ok(())
    }

    fn array_remove(&mut self) -> Result<(), Trap> {
        let (place, array) = self.container()?;
        let result = self.derived(Type::Fallible(place.layout.inner().ty))?;
        let (index, origin) = (self.peek(0), self.origin());
        self.serve_wide(place.marker, result, |to| Service::ArrayRemove {
            to,
            result,
            array,
            index: index.argument(),
            origin,
        });
        Ok(())
    }

    fn array_pop(&mut self) -> Result<(), Trap> {
        let (place, array) = self.container()?;
        let (to, item) = (self.scratch(1), place.layout.inner());
        self.emit(Op::Pop { to, array, stride: item.size });
        self.maybe_at(place.marker, to, item, |this, from, layout| {
            let to = this.result_slot(place.marker, layout.width);
            this.load(to, from, &layout);
            this.replace_operands(place.marker, layout, to);
        })
    }

    fn clear(&mut self) -> Result<(), Trap> {
        let (place, loc) = self.container()?;
        let empty = self.program.shared_default(self.heap, place.layout)?;
        self.serve(Service::Clear { container: loc, empty: empty.words()[0] });
        self.discard(place.marker);
        Ok(())
    }

    fn map_has(&mut self) -> Result<(), Trap> {
        let first = self.below(1);
        let (map, to) = (Loc::Frame(self.in_slot(first)), self.scratch(1));
        self.emit(Op::service(Some(to), Service::MapFind { map, key: self.argument(0) }));
        self.test_result(first, Test::holds(to, 0).negate())
    }

    fn map_parts(&mut self, part: Part) -> Result<(), Trap> {
        let map = self.peek(0);
        let array = self.derived(Type::Array(part_of(map.layout, part).ty, Length::Resizable))?;
        self.serve_result(
            self.below(0),
            array,
            Service::MapParts { map: map.argument(), part, layout: array },
        );
        Ok(())
    }

    fn map_part_at(&mut self, part: Part) {
        let (first, map, to) = (self.below(1), self.peek(1), self.scratch(1));
        self.emit(Op::service(
            Some(to),
            Service::MapPartAt { map: map.argument(), cursor: self.argument(0), part },
        ));
        self.fetch(first, Loc::Via(to, 0), part_of(map.layout, part), map.hold);
    }

    fn map_add(&mut self) -> Result<(), Trap> {
        let (place, map) = self.container()?;
        let (result, origin) = (self.derived(Type::Fallible(TypeId::VOID))?, self.origin());
        let (key, value) = (self.argument(1), self.argument(0));
        self.serve_wide(place.marker, result, |to| Service::MapAdd { to, result, map, key, value, origin });
        Ok(())
    }

    fn map_remove(&mut self) -> Result<(), Trap> {
        let (place, map) = self.container()?;
        let (result, origin) = (self.derived(Type::Fallible(place.layout.inner().ty))?, self.origin());
        let key = self.argument(0);
        self.serve_wide(place.marker, result, |to| Service::MapRemove { to, result, map, key, origin });
        Ok(())
    }

    fn print(&mut self, stream: Stream, ending: &'static str) {
        self.serve(Service::Print { stream, value: self.argument(0), ending });
        self.drop_item();
    }
}

fn part_of(map: Ptr<Layout>, part: Part) -> Ptr<Layout> {
    match (map.kind(), part) {
        (&Kind::Map(key, _), Part::Key) => key,
        _ => map.inner(),
    }
}
