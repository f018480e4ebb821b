//! Arrays, tuples, collections and maps.

use dargon_vm::{Trap, Type, TypeKind, Value};
use dgm_format::Length;
use serde::de;

use super::{Elements, Entries, Shape, Wanted, key_step, with_room};
use crate::natives::inner;

impl<'vm> Wanted<'_, 'vm> {
    /// `noun` is what the format calls an array.
    #[inline]
    pub fn sequence<A: Elements>(self, noun: &str, elements: A) -> Result<Value<'vm>, A::Error> {
        self.container(Shape::Array, noun, |array| match array.ty.collected() {
            Some(member) => array.collection(member, elements),
            None if matches!(array.ty.kind(), TypeKind::Tuple) => array.tuple(elements),
            None => array.array(elements),
        })
    }

    #[inline]
    pub fn object<'t, A: Entries<'t>>(self, noun: &str, entries: A) -> Result<Value<'vm>, A::Error> {
        self.container(Shape::Object, noun, |object| match object.ty.kind() {
            TypeKind::Map(key, value) => object.map(key, value, entries),
            _ => object.record(entries),
        })
    }

    #[inline]
    fn container<E: de::Error>(
        self,
        shape: Shape,
        name: &str,
        fill: impl FnOnce(Self) -> Result<Value<'vm>, E>,
    ) -> Result<Value<'vm>, E> {
        let depth = self.deeper::<E>(self.depth)?;
        let mut types = std::iter::once(self.ty).chain(self.ty.members());
        let ty = types.find(|&ty| Shape::of(ty) == Some(shape)).ok_or_else(|| self.found(name))?;
        let value = with_room(|| fill(Self { ty, depth, ..self }))?;
        if ty == self.ty { Ok(value) } else { self.wrap(value) }
    }

    fn array<A: Elements>(self, elements: A) -> Result<Value<'vm>, A::Error> {
        let mut array = self.check(self.ty.array(0))?;
        let count = self.with(inner(self.ty)).each(elements, |element| array.push(element))?;
        match self.ty.kind() {
            TypeKind::Array(_, Length::Fixed(length)) if length != count => {
                Err(self.mismatch(format!("expected {length} elements, found {count}")))
            }
            _ => Ok(array),
        }
    }

    fn tuple<A: Elements>(self, mut elements: A) -> Result<Value<'vm>, A::Error> {
        let (count, mut parts) = (self.ty.fields().len(), Vec::new());
        for field in self.ty.fields() {
            let element = elements.next(self.with(field.ty()));
            let Some(part) = self.within(element, || format!("[{}]", field.name()))? else { break };
            parts.push(part);
        }
        let mut found = parts.len();
        while found >= count && elements.skip()? {
            found += 1;
        }
        if found != count {
            return Err(
                self.mismatch(format!("expected {count} elements for `{}`, found {found}", self.ty.name()))
            );
        }
        self.check(self.ty.record(parts))
    }

    fn collection<A: Elements>(self, member: Type<'vm>, elements: A) -> Result<Value<'vm>, A::Error> {
        let mut collector = self.check(self.ty.collector())?;
        self.with(member).each(elements, |value| collector.add(value))?;
        self.check(collector.finish())
    }

    /// Reads each element as this type, and gives their number.
    #[inline]
    fn each<A: Elements>(
        self,
        mut elements: A,
        mut take: impl FnMut(Value<'vm>) -> Result<(), Trap>,
    ) -> Result<u32, A::Error> {
        let mut count = 0;
        while let Some(element) = self.within(elements.next(self), || format!("[{}]", count + 1))? {
            self.check(take(element))?;
            count += 1;
        }
        Ok(count)
    }

    fn map<'t, A: Entries<'t>>(
        self,
        key_type: Type<'vm>,
        value_type: Type<'vm>,
        mut entries: A,
    ) -> Result<Value<'vm>, A::Error> {
        let (mut map, wanted) = (self.check(self.ty.map())?, self.with(key_type));
        while let Some(name) = entries.next_name()? {
            let key = match key_type.kind() {
                TypeKind::Str => self.check(self.decoder.keys.get(key_type, &name)),
                _ if Shape::of(key_type) == Some(Shape::String) => wanted.text(&name),
                _ => entries.key(&name, wanted),
            };
            let key = if A::MAY_REPEAT { key } else { key.and_then(|key| self.new_key(&map, key)) };
            let key = self.at(key, entries.offset());
            let entry = key.and_then(|key| Ok((key, entries.value(self.with(value_type))?)));
            let (key, value) = self.within(entry, || key_step(&name))?;
            self.check(map.insert(key, value))?;
        }
        Ok(map)
    }

    /// Keys that are written differently can be equal, as `16` and `0x10` are.
    fn new_key<E: de::Error>(self, map: &Value<'vm>, key: Value<'vm>) -> Result<Value<'vm>, E> {
        match self.check::<_, E>(map.as_ref().order_of_key(key.as_ref()))? {
            None => Ok(key),
            Some(_) => Err(self.mismatch("an earlier key has the same value".into())),
        }
    }
}
