//! The random types of one program. Each is declared under a name, `T` and its position in the table.

use fastrand::Rng;

pub type TypeId = usize;

pub const INT: TypeId = 0;
pub const STR: TypeId = 1;
pub const FIXED_LENGTH: usize = 2;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Integer(&'static str),
    Str,
    List(TypeId),
    Fixed(TypeId),
    Map {
        key: TypeId,
        value: TypeId,
    },
    Maybe(TypeId),
    Record(Vec<TypeId>),
    /// The generic record `Duo<A, B>`.
    Duo(Vec<TypeId>),
    Union(Vec<TypeId>),
}

pub fn random_types(rng: &mut Rng) -> Vec<Type> {
    let other_width = ["uint8", "int16", "int64"][rng.usize(..3)];
    let mut types = vec![Type::Integer("int"), Type::Str, Type::Integer(other_width)];
    for _ in 0..rng.usize(4..10) {
        let count = types.len();
        // Leaning towards the newest types makes them nest.
        let mut earlier = || rng.usize(..count).max(rng.usize(..count));
        let (a, b, c) = (earlier(), earlier(), earlier());
        match rng.usize(..11) {
            0 | 1 => types.push(Type::List(a)),
            2 => types.push(Type::Fixed(a)),
            3 => types.push(Type::Map { key: if rng.bool() { INT } else { STR }, value: a }),
            4 if !matches!(types[a], Type::Maybe(_)) => types.push(Type::Maybe(a)),
            4 | 5 => types.push(Type::Record(vec![a, b, c])),
            6 => types.push(Type::Record(vec![INT, 2])),
            7 => types.push(Type::Duo(vec![a, b])),
            8 => {
                let link = if rng.bool() { Type::Maybe(count) } else { Type::List(count) };
                types.extend([Type::Record(vec![a, count + 1]), link]);
            }
            9 => types.extend([Type::Union(vec![INT, STR, count + 1]), Type::List(count)]),
            _ => types.push(random_union(&types, rng)),
        }
    }
    types
}

/// Records are all distinct types, but two entries of another kind may be the same one.
fn random_union(types: &[Type], rng: &mut Rng) -> Type {
    let ids = || 0..types.len();
    let is_container = |&id: &TypeId| matches!(types[id], Type::List(_) | Type::Map { .. } | Type::Duo(_));
    let mut members: Vec<TypeId> =
        ids().filter(|&id| matches!(types[id], Type::Record(_)) && rng.bool()).collect();
    members.extend(rng.choice(ids().filter(is_container).collect::<Vec<_>>()));
    if members.len() < 2 || rng.bool() {
        members.extend([INT, STR]);
    }
    Type::Union(members)
}
