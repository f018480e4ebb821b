//! Choosing the types of one program.

use dgm_format::{IntType, RealType};

use super::Generator;
use crate::types::{INT, Type};

impl Generator {
    pub(super) fn choose_types(&mut self) {
        self.types = vec![INT, INT, Type::Str, Type::Bool];
        for _ in 0..3 {
            let number = self.any_number_type();
            self.types.push(number);
        }
        self.types.extend(self.rng.bool().then_some(Type::Char));
        self.types.extend(self.rng.bool().then_some(Type::Enum));
        let scalars = self.types.clone();
        let element = self.pick(&scalars);
        self.types.push(Type::List(element.into()));
        for _ in 0..self.rng.usize(2..8) {
            let ty = self.compound_type(&scalars);
            self.types.extend(ty);
        }
        let function = self.function_type();
        self.types.push(function);
    }

    fn compound_type(&mut self, scalars: &[Type]) -> Option<Type> {
        let inner = self.data_type();
        Some(match self.rng.usize(..13) {
            // `T[2][*]` would mean two lists.
            0 if !matches!(inner, Type::Fixed(..)) => Type::List(inner.into()),
            1 => Type::Fixed(self.pick(scalars).into(), self.rng.usize(2..5)),
            2 if inner.has_default() => {
                let key = self.type_where(Type::is_key)?;
                Type::Map(key.into(), inner.into())
            }
            3 | 4 => self.record_type(None),
            9..=11 => self.tuple_type(),
            12 => {
                let common = (self.rng.usize(..3), inner);
                let members = [(); 2].map(|()| self.record_type(Some(common.clone())));
                Type::Union(members.into())
            }
            5 if is_simple(&inner) => Type::Maybe(inner.into()),
            6 => self.fallible(inner),
            7 => {
                let mut members: Vec<Type> = Vec::new();
                for _ in 0..self.rng.usize(2..5) {
                    let member = self.type_where(is_simple)?;
                    let is_collection =
                        |ty: &Type| matches!(ty, Type::List(_) | Type::Fixed(..) | Type::Map(..));
                    let clashes = |other: &Type| {
                        let are_tuples = matches!((other, &member), (Type::Tuple(_), Type::Tuple(_)));
                        *other == member || are_tuples || (is_collection(other) && is_collection(&member))
                    };
                    if !members.iter().any(clashes) {
                        members.push(member);
                    }
                }
                (members.len() > 1).then(|| Type::Union(members.into()))?
            }
            8 => self.function_type(),
            _ => return None,
        })
    }

    /// `wanted` is a field that it must have, with its position.
    fn record_type(&mut self, wanted: Option<(usize, Type)>) -> Type {
        let count = self.rng.usize(wanted.as_ref().map_or(1, |(at, _)| at + 1)..5);
        let mut fields = Vec::from_iter((0..count).map(|_| self.data_type()));
        wanted.into_iter().for_each(|(at, ty)| fields[at] = ty);
        let record = Type::Record(self.records.len(), fields.into());
        self.records.push(record.clone());
        record
    }

    pub(super) fn tuple_type(&mut self) -> Type {
        Type::Tuple((0..self.rng.usize(2..5)).map(|_| self.data_type()).collect())
    }

    fn function_type(&mut self) -> Type {
        Type::Function((0..self.rng.usize(..3)).map(|_| self.data_type()).collect(), self.data_type().into())
    }

    pub(super) fn fallible(&mut self, ty: Type) -> Type {
        Type::Fallible(if is_simple(&ty) { ty } else { INT }.into())
    }

    pub(super) fn any_number_type(&mut self) -> Type {
        match self.rng.usize(..8) {
            0 => Type::Real(RealType::F32),
            1 => Type::Real(RealType::F64),
            2 => Type::Int(IntType::I64),
            _ => Type::Int(self.pick(&IntType::ALL)),
        }
    }

    pub(super) fn any_type(&mut self) -> Type {
        self.type_where(|_| true).unwrap_or(INT)
    }

    pub(super) fn data_type(&mut self) -> Type {
        self.type_where(Type::is_data).unwrap_or(INT)
    }

    pub(super) fn type_where(&mut self, suits: impl Fn(&Type) -> bool) -> Option<Type> {
        let parameter = self.scope.generic.map(Type::Parameter);
        let generic = parameter
            .iter()
            .flat_map(|ty| [ty.clone(), ty.clone(), ty.clone(), Type::List(ty.clone().into())]);
        self.rng.choice(self.types.iter().cloned().chain(generic).filter(suits).collect::<Vec<_>>())
    }
}

/// Whether it may be wrapped. A message would spell a union's members in an order of its own.
pub fn is_simple(ty: &Type) -> bool {
    let is_wrapper = matches!(ty, Type::Maybe(_) | Type::Parameter(_));
    ty.is_data() && !is_wrapper && !ty.to_string().contains(['|', 'T'])
}
