//! Makes up expressions and places.

use std::rc::Rc;

use crate::generator::Generator;
use crate::program::{Expression, Function, Mode, Place};
use crate::types::{FIXED_LENGTH, Type, TypeId};
use crate::value::{Step, Value};

const DEEPEST_EXPRESSION: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    Read,
    Write,
    /// The place may also lie inside a member of a union.
    NarrowedWrite,
}

impl Generator {
    pub fn expression(&mut self, ty: TypeId) -> Expression {
        self.nested_expression(ty, DEEPEST_EXPRESSION)
    }

    fn nested_expression(&mut self, ty: TypeId, room: usize) -> Expression {
        let found = match self.rng.usize(..10) {
            0..=5 => self.place(Need::Read, |other| other == ty).map(Expression::Read),
            6 | 7 if room > 0 => {
                let fitting: Vec<_> =
                    self.scope.functions.iter().filter(|f| f.output == ty && !f.throws).cloned().collect();
                self.rng.choice(fitting).and_then(|function| self.nested_call(function, room - 1))
            }
            8 if room > 0 => Some(Expression::Same(ty, Box::new(self.nested_expression(ty, room - 1)))),
            _ => None,
        };
        found.unwrap_or_else(|| self.literal(ty, room))
    }

    pub fn call(&mut self, function: Rc<Function>) -> Option<Expression> {
        self.nested_call(function, DEEPEST_EXPRESSION)
    }

    fn nested_call(&mut self, function: Rc<Function>, room: usize) -> Option<Expression> {
        let arguments = function.parameters.iter().map(|parameter| match parameter.mode {
            Mode::Reference => self.place(Need::Write, |ty| ty == parameter.ty).map(Expression::Read),
            Mode::Const | Mode::Copy => Some(self.nested_expression(parameter.ty, room)),
        });
        let arguments = arguments.collect::<Option<_>>()?;
        Some(Expression::Call(function, arguments))
    }

    /// With no room left, lists, maps and maybes are empty, which ends a type that contains itself.
    fn literal(&mut self, ty: TypeId, room: usize) -> Expression {
        let length = if room == 0 || self.rng.usize(..8) == 0 { 0 } else { self.rng.usize(1..4) };
        let part = |this: &mut Generator, ty| this.nested_expression(ty, room.saturating_sub(1));
        match self.types[ty].clone() {
            Type::Str if length == 1 => Expression::Join(Box::new(part(self, ty)), Box::new(part(self, ty))),
            Type::Integer(_) | Type::Str => Expression::Scalar(self.scalar(ty)),
            Type::List(element) => Expression::Array((0..length).map(|_| part(self, element)).collect()),
            Type::Fixed(element) => {
                Expression::Array((0..FIXED_LENGTH).map(|_| part(self, element)).collect())
            }
            Type::Map { key, value } => {
                let mut entries: Vec<(Value, Expression)> = Vec::new();
                for _ in 0..length {
                    let key = self.scalar(key);
                    if entries.iter().all(|entry| entry.0 != key) {
                        entries.push((key, part(self, value)));
                    }
                }
                Expression::Map(entries)
            }
            Type::Maybe(inner) => Expression::Maybe((length > 0).then(|| Box::new(part(self, inner)))),
            Type::Record(fields) | Type::Duo(fields) => {
                Expression::Record(fields.into_iter().map(|field| part(self, field)).collect())
            }
            Type::Union(members) => {
                let member = members[self.rng.usize(..members.len())];
                let typed = Expression::Same(member, Box::new(part(self, member)));
                Expression::Member(member, Box::new(typed))
            }
        }
    }

    pub fn scalar(&mut self, ty: TypeId) -> Value {
        match self.types[ty] {
            Type::Str => {
                Value::Str(["a", "b", "é", "", "longer than a word"][self.rng.usize(..5)].to_string())
            }
            _ => Value::Integer(self.rng.i64(0..7)),
        }
    }

    pub fn place_of_kind(&mut self, need: Need, accepts: impl Fn(&Type) -> bool) -> Option<Place> {
        let accepted: Vec<bool> = self.types.iter().map(accepts).collect();
        self.place(need, |ty| accepted[ty])
    }

    /// A place that exists now, unless a fault is wanted. Each depth is as likely as any other, though there
    /// are far more leaves than variables.
    pub fn place(&mut self, need: Need, accepts: impl Fn(TypeId) -> bool) -> Option<Place> {
        let mut variables = self.scope.variables.clone();
        variables.retain(|variable| need == Need::Read || variable.mode != Mode::Const);
        self.rng.shuffle(&mut variables);
        if self.rng.usize(..3) == 0 {
            variables.sort_by_key(|variable| std::cmp::Reverse(variable.id));
        }
        variables.into_iter().find_map(|variable| {
            let whole = Place { variable, steps: Vec::new(), ty: variable.ty };
            let value = self.model.read(&whole).ok()?;
            let mut places = Vec::new();
            self.collect_places(whole, &value, &mut places);
            places.retain(|place| {
                accepts(place.ty) && (need == Need::NarrowedWrite || place.narrowings().next().is_none())
            });
            let mut depths: Vec<usize> = places.iter().map(|place| place.steps.len()).collect();
            depths.sort_unstable();
            depths.dedup();
            let depth = self.rng.choice(depths)?;
            places.retain(|place| place.steps.len() == depth);
            self.rng.choice(places)
        })
    }

    fn collect_places(&mut self, place: Place, value: &Value, places: &mut Vec<Place>) {
        for (mut step, part) in value.parts() {
            let ty = match (&self.types[place.ty], &step) {
                (Type::Record(fields) | Type::Duo(fields), Step::Field(at)) => fields[*at],
                (_, Step::Narrow(member)) => *member,
                (Type::List(ty) | Type::Fixed(ty) | Type::Maybe(ty) | Type::Map { value: ty, .. }, _) => *ty,
                _ => unreachable!(),
            };
            if self.wants_fault && matches!(self.types[place.ty], Type::List(_)) && self.rng.usize(..12) == 0
            {
                step = Step::Index(value.parts().len());
            }
            let steps = [place.steps.as_slice(), &[step]].concat();
            self.collect_places(Place { steps, ty, ..place }, part, places);
        }
        places.push(place);
    }
}
