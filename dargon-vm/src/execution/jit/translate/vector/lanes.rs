//! A value in every lane of a round, and changing how wide its lanes are.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32X4, F64X2, I8X16, I32, I32X4, I64X2};
use cranelift_codegen::ir::{Endianness, InstBuilder, MemFlagsData, Type, Value};
use dgm_format::{IntType, RealType};
use smallvec::SmallVec;

use super::{Round, Translator};
use crate::code::ssa::{self, Range, Ty};

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    I32,
    U32,
    I64,
    F32,
    F64,
    /// All ones or all zeros, in 32 bits or in 64.
    Mask,
    WideMask,
}

impl Shape {
    /// The narrowest that holds these integers.
    pub fn holding(range: Range) -> Self {
        [(IntType::I32, Self::I32), (IntType::U32, Self::U32)]
            .into_iter()
            .find(|it| range.fits(it.0))
            .map_or(Self::I64, |it| it.1)
    }

    pub fn of_int(int: IntType) -> Self {
        Self::holding(Range::of(int))
    }

    pub fn of_real(real: RealType) -> Self {
        if real == RealType::F32 { Self::F32 } else { Self::F64 }
    }

    pub fn vector(self) -> Type {
        [I32X4, I32X4, I64X2, F32X4, F64X2, I32X4, I64X2][self as usize]
    }

    pub fn is_wide(self) -> bool {
        self.vector().lane_count() == 2
    }

    pub fn mask(self) -> Self {
        if self.is_wide() { Self::WideMask } else { Self::Mask }
    }
}

/// As many vectors as the lanes take.
#[derive(Clone)]
pub struct Lanes {
    pub shape: Shape,
    pub parts: SmallVec<[Value; 4]>,
}

impl Lanes {
    pub fn with_shape(self, shape: Shape) -> Self {
        Self { shape, ..self }
    }
}

impl Translator<'_> {
    /// The same bits, in other lanes.
    pub(super) fn as_vector(&mut self, vector: Value, ty: Type) -> Value {
        let flags = MemFlagsData::new().with_endianness(Endianness::Little);
        if self.type_of_value(vector) == ty { vector } else { self.ins().bitcast(ty, flags, vector) }
    }

    /// Picks bytes from two vectors, for a vector of this type.
    pub(super) fn shuffle(&mut self, sources: [Value; 2], ty: Type, pick: impl Fn(u8) -> u8) -> Value {
        let [first, second] = sources.map(|source| self.as_vector(source, I8X16));
        let picks = self.builder.func.dfg.immediates.push((0..16).map(pick).collect());
        let bytes = self.ins().shuffle(first, second, picks);
        self.as_vector(bytes, ty)
    }
}

impl<'a> Round<'_, 'a> {
    pub(super) fn part_count(&self, shape: Shape) -> usize {
        (self.kernel.lanes / shape.vector().lane_count()) as usize
    }

    pub(super) fn map(
        &mut self,
        lanes: &Lanes,
        mut apply: impl FnMut(&mut Translator<'a>, Value) -> Value,
    ) -> Lanes {
        Lanes { shape: lanes.shape, parts: lanes.parts.iter().map(|&part| apply(self.out, part)).collect() }
    }

    pub(super) fn zip(
        &mut self,
        left: &Lanes,
        right: &Lanes,
        mut apply: impl FnMut(&mut Translator<'a>, Value, Value) -> Value,
    ) -> Lanes {
        let parts = left.parts.iter().zip(&right.parts).map(|(&left, &right)| apply(self.out, left, right));
        Lanes { shape: left.shape, parts: parts.collect() }
    }

    pub(super) fn splat(&mut self, scalar: Value, shape: Shape) -> Lanes {
        let scalar = self.out.reinterpret(scalar, shape.vector().lane_type());
        let vector = self.out.ins().splat(shape.vector(), scalar);
        Lanes { shape, parts: SmallVec::from_elem(vector, self.part_count(shape)) }
    }

    pub(super) fn constant(&mut self, bits: i64, shape: Shape) -> Lanes {
        let scalar = self.out.constant(bits as u64, shape.vector().lane_type());
        self.splat(scalar, shape)
    }

    /// The shape that a value is worked out in.
    pub(super) fn shape_of(&self, value: ssa::Value) -> Shape {
        match self.graph[value].ty {
            Ty::Real(real) => Shape::of_real(real),
            Ty::Int => {
                self.reduction_type(value).map_or(Shape::holding(self.graph[value].range), Shape::of_int)
            }
        }
    }

    /// An integer that does not fit the shape keeps its low bits.
    pub(super) fn lanes(&mut self, value: ssa::Value, shape: Shape) -> Lanes {
        let lanes = match self.values.get(&value) {
            Some(lanes) => lanes.clone(),
            None if value == self.kernel.counter.value => self.counter(),
            None => {
                let scalar = self.out.value(value);
                return self.splat(scalar, shape);
            }
        };
        let lanes = match lanes.shape {
            Shape::Mask | Shape::WideMask => {
                let mask = self.mask_for(&lanes, shape);
                self.map(&mask, |out, part| out.ins().ineg(part)).with_shape(shape)
            }
            _ => lanes,
        };
        self.resize(&lanes, shape)
    }

    fn counter(&mut self) -> Lanes {
        let shape =
            if self.shape_of(self.kernel.counter.value) == Shape::U32 { Shape::U32 } else { Shape::I32 };
        let lowest = self.out.ins().ireduce(I32, self.lowest);
        let mut lanes = self.splat(lowest, shape);
        for (first, part) in (0u32..).step_by(4).zip(&mut lanes.parts) {
            let offsets = self
                .out
                .builder
                .func
                .dfg
                .constants
                .insert((first..first + 4).flat_map(u32::to_le_bytes).collect());
            let offsets = self.out.ins().vconst(I32X4, offsets);
            *part = self.out.ins().iadd(*part, offsets);
        }
        lanes
    }

    pub(super) fn resize(&mut self, lanes: &Lanes, shape: Shape) -> Lanes {
        let mut parts = SmallVec::new();
        match (lanes.shape.is_wide(), shape.is_wide()) {
            (false, true) if lanes.shape == Shape::U32 => lanes.parts.iter().for_each(|&it| {
                parts.extend([self.out.ins().uwiden_low(it), self.out.ins().uwiden_high(it)])
            }),
            (false, true) => lanes.parts.iter().for_each(|&it| {
                parts.extend([self.out.ins().swiden_low(it), self.out.ins().swiden_high(it)])
            }),
            (true, false) => {
                let low_halves = |byte| byte / 4 * 8 + byte % 4;
                parts.extend(
                    lanes.parts.chunks(2).map(|pair| self.out.shuffle([pair[0], pair[1]], I32X4, low_halves)),
                );
            }
            _ => parts.clone_from(&lanes.parts),
        }
        Lanes { shape, parts }
    }

    /// The same mask, for lanes of this shape.
    pub(super) fn mask_for(&mut self, mask: &Lanes, shape: Shape) -> Lanes {
        self.resize(mask, shape.mask())
    }

    /// The lanes in which a condition holds, as a `Shape::Mask`.
    pub(super) fn mask_of(&mut self, condition: ssa::Value) -> Lanes {
        let mask = self.own_mask(condition);
        self.mask_for(&mask, Shape::I32)
    }

    /// Like `mask_of`, at whichever width it has been worked out.
    pub(super) fn own_mask(&mut self, condition: ssa::Value) -> Lanes {
        match self.values.get(&condition) {
            Some(lanes @ Lanes { shape: Shape::Mask | Shape::WideMask, .. }) => lanes.clone(),
            _ => {
                let (lanes, zero) = (self.lanes(condition, Shape::I32), self.constant(0, Shape::I32));
                self.compare(IntCC::SignedGreaterThan, &lanes, &zero)
            }
        }
    }

    pub(super) fn compare(&mut self, order: IntCC, left: &Lanes, right: &Lanes) -> Lanes {
        self.zip(left, right, |out, left, right| out.ins().icmp(order, left, right))
            .with_shape(left.shape.mask())
    }

    pub(super) fn blend(&mut self, mask: &Lanes, then: &Lanes, otherwise: &Lanes) -> Lanes {
        let mut masks = self.mask_for(mask, then.shape).parts.into_iter();
        self.zip(then, otherwise, |out, then, otherwise| {
            let mask = masks.next().map_or(then, |mask| out.as_vector(mask, out.type_of_value(then)));
            out.ins().bitselect(mask, then, otherwise)
        })
    }
}
