//! An array of numbers, `bool`s or `char`s as one constant.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Literal, RealType, Type};

/// The elements side by side, each in as many little-endian bytes as its type has.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Packed(pub Arc<[u8]>);

impl Packed {
    /// The bytes of one element. `None` for a type that cannot be packed.
    pub fn element_size(element: &Type) -> Option<usize> {
        match element {
            Type::Bool => Some(1),
            Type::Int(int) => Some(int.bits() as usize / 8),
            Type::Char | Type::Real(RealType::F32) => Some(4),
            Type::Real(RealType::F64) => Some(8),
            _ => None,
        }
    }

    /// How many elements it has. `None` unless it is a whole number of values of this type.
    pub fn count(&self, element: &Type) -> Option<usize> {
        let size = Self::element_size(element).filter(|&size| self.0.len().is_multiple_of(size))?;
        let are_values = match element {
            Type::Bool => self.0.iter().all(|&byte| byte <= 1),
            Type::Char => self.elements(element).count() == self.0.len() / size,
            _ => true,
        };
        are_values.then_some(self.0.len() / size)
    }

    /// As far as they are values of this type.
    pub fn elements<'a>(&'a self, element: &'a Type) -> impl Iterator<Item = Literal> + 'a {
        self.0.chunks_exact(Self::element_size(element).unwrap_or(1)).map_while(move |bytes| {
            let bits = bytes.iter().rfold(0, |bits: u64, &byte| bits << 8 | u64::from(byte));
            Some(match element {
                Type::Bool => Literal::Bool(bits != 0),
                Type::Char => Literal::Char(char::from_u32(bits as u32)?),
                Type::Int(int) if int.range().contains(&bits.into()) => Literal::Int(bits.into()),
                Type::Int(int) => Literal::Int(i128::from(bits) - (1 << int.bits())),
                Type::Real(RealType::F32) => Literal::Real(f64::from(f32::from_bits(bits as u32)).to_bits()),
                Type::Real(RealType::F64) => Literal::Real(bits),
                _ => return None,
            })
        })
    }
}

// By default serde would take the bytes one at a time.
impl Serialize for Packed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Packed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(deserializer).map(|bytes| Self(bytes.into()))
    }
}
