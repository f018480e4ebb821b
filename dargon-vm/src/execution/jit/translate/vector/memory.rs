//! A kernel's loads and stores, and the tests that no pass needs what another in its round has written.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8X16, I16X8, I32, I32X4, I64, I64X2};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};

use super::lanes::{Lanes, Shape};
use super::{Round, Translator};
use crate::code::op::Num;
use crate::code::ssa::kernel::{Kernel, Lag};
use crate::code::ssa::{self, Access, Kind, Ty};

const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();

/// A load or a store whose element moves with the counter.
#[derive(Clone, Copy)]
struct Stream {
    inst: ssa::Value,
    access: Access,
    is_store: bool,
}

impl Translator<'_> {
    /// In the order in which a pass makes them.
    fn streams(&self, kernel: &Kernel) -> Vec<Stream> {
        let insts = kernel.blocks.iter().flat_map(|&block| &self.graph.blocks[block].insts);
        let stream = |&inst: &ssa::Value| {
            let place = self.graph.place_of(inst).filter(|place| kernel.offsets.contains_key(&place.base))?;
            Some(Stream {
                inst,
                access: place.access,
                is_store: matches!(self.graph[inst].kind, Kind::Store(_)),
            })
        };
        insts.filter_map(stream).collect()
    }

    /// Where a stream is when the counter has this value, or else 0.
    fn stream_at(&mut self, kernel: &Kernel, inst: ssa::Value, counter: Option<Value>) -> (Value, i32) {
        let (element, stride) =
            (self.graph[inst].args[0], self.graph.place_of(inst).map_or(0, |place| place.access.size()));
        let (array, offset) = (self.value(self.graph[element].args[0]), &kernel.offsets[&element]);
        let terms = self.sum_of(offset, |_| true);
        let row = terms.map_or(array, |terms| self.offset_by(array, terms, stride));
        let base = counter.map_or(row, |counter| self.offset_by(row, counter, stride));
        self.displace(base, offset.constant, stride)
    }

    fn whole_address(&mut self, (base, offset): (Value, i32)) -> Value {
        self.ins().iadd_imm_s(base, i64::from(offset))
    }

    /// The conditions under which the kernel must not run.
    pub(super) fn conflicts(&mut self, kernel: &Kernel) -> Vec<Value> {
        let mut conflicts = Vec::new();
        for &Lag { store, other, least } in &kernel.lags {
            let [ahead, behind] = if kernel.counter.step > 0 { [store, other] } else { [other, store] };
            let ((ahead, more), (behind, less)) =
                (self.stream_at(kernel, ahead, None), self.stream_at(kernel, behind, None));
            let lag = self.ins().isub(ahead, behind);
            let lag = self.ins().iadd_imm_s(lag, i64::from(more - less) - least);
            let span = self.graph.place_of(store).map_or(0, |place| kernel.lanes * place.access.size());
            conflicts.push(self.test_bits(IntCC::UnsignedLessThan, lag, (i64::from(span) - least) as u64));
        }
        for &(one, other) in &kernel.distinct {
            let (one, other) = (self.value(one), self.value(other));
            conflicts.push(self.ins().icmp(IntCC::Equal, one, other));
        }
        conflicts
    }
}

impl Round<'_, '_> {
    fn is_stream(&self, inst: ssa::Value) -> bool {
        self.kernel.offsets.contains_key(&self.graph[inst].args[0])
    }

    /// For each place that every lane loads from, whether this round stores there.
    pub(super) fn overwrites(&mut self) -> Vec<Value> {
        let (mut conditions, stores) =
            (Vec::new(), self.out.streams(self.kernel).into_iter().filter(|it| it.is_store));
        let insts = self.kernel.blocks.iter().flat_map(|&block| &self.graph.blocks[block].insts);
        let loads =
            insts.filter(|&&inst| matches!(self.graph[inst].kind, Kind::Load(_)) && !self.is_stream(inst));
        let places: Vec<_> = loads.filter_map(|&load| self.graph.place_of(load)).collect();
        for store in stores {
            for place in &places {
                let (start, read) = (
                    self.out.stream_at(self.kernel, store.inst, Some(self.lowest)),
                    self.out.address_of(place.base, place.access.offset),
                );
                let (start, read) = (self.out.whole_address(start), self.out.whole_address(read));
                let (distance, span) =
                    (self.out.ins().isub(read, start), self.kernel.lanes * store.access.size());
                conditions.push(self.out.test_bits(IntCC::UnsignedLessThan, distance, span.into()));
            }
        }
        conditions
    }

    pub(super) fn load(&mut self, inst: ssa::Value) -> Lanes {
        let Kind::Load(access) = self.graph[inst].kind else { unreachable!("it is a load") };
        if self.is_stream(inst) {
            return self.load_stream(inst, access.num);
        }
        let scalar = self.out.load_access(self.graph[inst].args[0], access);
        self.splat(scalar, shape_of(access.num))
    }

    fn load_stream(&mut self, inst: ssa::Value, num: Num) -> Lanes {
        let ((base, offset), shape, size) =
            (self.out.stream_at(self.kernel, inst, Some(self.lowest)), shape_of(num), num.repr().size());
        let (count, out) = (self.part_count(shape) as i32, &mut *self.out);
        let part = |index: i32| {
            let offset = offset + index * (size * shape.vector().lane_count()) as i32;
            let (scalar, holder, packed) = match size {
                1 => (I32, I32X4, I8X16),
                2 => (I64, I64X2, I16X8),
                _ => return out.ins().load(shape.vector(), UNALIGNED, base, offset),
            };
            let bits = out.ins().load(scalar, UNALIGNED, base, offset);
            let bits = out.ins().scalar_to_vector(holder, bits);
            let mut vector = out.as_vector(bits, packed);
            while out.type_of_value(vector) != I32X4 {
                let is_signed = matches!(num, Num::Int(int) if int.is_signed());
                vector = if is_signed { out.ins().swiden_low(vector) } else { out.ins().uwiden_low(vector) };
            }
            vector
        };
        Lanes { shape, parts: (0..count).map(part).collect() }
    }

    /// A lane that does not run its store gets what it had, which is safe as the array is unique.
    pub(super) fn store_all(&mut self) {
        for Stream { inst, access, .. } in
            self.out.streams(self.kernel).into_iter().filter(|stream| stream.is_store)
        {
            self.out.locate_value(inst);
            let stored = self.graph[inst].args[1];
            let num = if let Ty::Real(real) = self.graph[stored].ty { Num::Real(real) } else { access.num };
            let mut lanes = self.lanes(stored, shape_of(num));
            if let Some(mask) = self.masks.get(&self.graph[inst].block).cloned() {
                let old = self.load_stream(inst, num);
                lanes = self.blend(&mask, &lanes, &old);
            }
            let ((base, offset), size) =
                (self.out.stream_at(self.kernel, inst, Some(self.lowest)), access.size() as u8);
            for (index, mut part) in (0..).zip(lanes.parts) {
                if size < 4 {
                    let ty = if size == 1 { I32X4 } else { I64X2 };
                    let packed = self.out.shuffle([part; 2], ty, |byte| (byte / size * 4 + byte % size) % 16);
                    part = self.out.ins().extractlane(packed, 0);
                }
                let offset = offset + index * i32::from(size) * lanes.shape.vector().lane_count() as i32;
                self.out.ins().store(UNALIGNED, part, base, offset);
            }
        }
    }
}

fn shape_of(num: Num) -> Shape {
    match num {
        Num::Int(int) => Shape::of_int(int),
        Num::Real(real) => Shape::of_real(real),
    }
}
