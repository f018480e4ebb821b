//! Constants, and values that are made from others: arrays, maps, records, tuples and text.

use dgm_format::{ConstantId, FormatSpec, Length, Literal, Name, TypeId};

use super::Lowering;
use super::stack::{Hold, Value};
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::op::{Input, Op, Service};
use crate::values::layout::{Kind, Layout};

impl Lowering<'_> {
    /// `args` are for the type parameters that the constant mentions.
    pub(super) fn constant(&mut self, id: ConstantId, args: &[TypeId]) -> Result<(), Trap> {
        let constant = self.program.catalog.constant(id);
        let (ty, is_default) = (constant.ty, constant.literal == Literal::Default);
        let ty = self.program.catalog.types.substitute(ty, args);
        let layout = self.program.layout(ty)?;
        if is_default {
            return self.default(layout);
        }
        let value = self.program.constant(self.heap, id, args)?;
        self.push_constant(&value);
        Ok(())
    }

    fn default(&mut self, layout: Ptr<Layout>) -> Result<(), Trap> {
        if self.program.shares_default(&layout) {
            let value = self.program.shared_default(self.heap, layout)?;
            self.push_constant(&value);
        } else {
            self.serve_wide(self.state.values.len(), layout, |to| Service::Default { to, layout });
        }
        Ok(())
    }

    /// Owns the values from `first` on and puts them side by side.
    fn gather(&mut self, first: usize) -> u32 {
        for index in first..self.state.values.len() {
            self.move_home(index, self.base(index));
            self.own(index);
        }
        self.base(first)
    }

    pub(super) fn array(&mut self, layout: Ptr<Layout>, count: usize) -> Result<(), Trap> {
        let first = self.state.values.len() - count;
        let from = self.gather(first);
        self.emit(Op::service(Some(from), Service::NewArray { layout, from, count }));
        self.forget(first);
        self.push_result(layout, from, Hold::Owned);
        Ok(())
    }

    pub(super) fn fill(&mut self, layout: Ptr<Layout>) -> Result<(), Trap> {
        if let Kind::Array(_, dgm_format::Length::Fixed(len)) = *layout.kind() {
            let word = self.word_layout()?;
            self.push(word, Input::Const(len.into()), Hold::Constant);
            self.swap();
        }
        self.give(self.below(0));
        self.serve_result(
            self.below(1),
            layout,
            Service::Fill { layout, len: self.argument(1), value: self.argument(0) },
        );
        Ok(())
    }

    pub(super) fn map(&mut self, layout: Ptr<Layout>, count: usize) -> Result<(), Trap> {
        let first = self.state.values.len() - count * 2;
        self.serve_result(
            first,
            layout,
            Service::NewMap { layout, entries: self.arguments_from(first).into() },
        );
        Ok(())
    }

    pub(super) fn record(&mut self, layout: Ptr<Layout>, given: &[Name]) -> Result<(), Trap> {
        let first = self.state.values.len() - given.len();
        let mut order = Vec::new();
        for field in layout.fields() {
            match given.iter().position(|name| *name == field.name) {
                Some(position) => order.push(first + position),
                None => {
                    match self.program.field_default(self.heap, &layout, field)? {
                        Some(value) => self.push_constant(&value),
                        None => self.default(field.layout)?,
                    }
                    order.push(self.below(0));
                }
            }
        }
        self.reorder(first, &order);
        let slots = layout.body().map_or(0, |body| body.slots);
        if layout.fields().iter().map(|field| field.layout.width).sum::<u32>() < slots {
            let word = self.word_layout()?;
            self.push(word, Input::Const(0), Hold::Constant);
        }
        self.assemble(first, layout);
        Ok(())
    }

    pub(super) fn tuple(&mut self, layout: Ptr<Layout>) -> Result<(), Trap> {
        self.assemble(self.state.values.len() - layout.fields().len(), layout);
        Ok(())
    }

    /// Replaces the values from `first` on by the record, the tuple or the box whose slots they are.
    pub(super) fn assemble(&mut self, first: usize, layout: Ptr<Layout>) {
        let from = self.gather(first);
        if let Some(body) = layout.body().filter(|_| layout.is_pointer()) {
            self.emit(Op::New { to: from, layout, from, slots: body.slots });
        }
        self.forget(first);
        self.push_result(layout, from, Hold::Owned);
    }

    /// Puts the values from `first` on in the order of these indexes.
    fn reorder(&mut self, first: usize, order: &[usize]) {
        let in_place = order.iter().zip(first..).take_while(|(index, wanted)| *index == wanted).count();
        let mut home = self.scratch(0);
        for &index in &order[in_place..] {
            self.move_home(index, home);
            home += self.state.values[index].layout.width;
        }
        let ordered: Vec<Value> = order.iter().map(|&index| self.state.values[index]).collect();
        self.state.values.splice(first.., ordered);
    }

    pub(super) fn slice(&mut self) -> Result<(), Trap> {
        let (sequence, first, last) = (self.peek(2), self.argument(1), self.argument(0));
        let (result, service) = match *sequence.layout.kind() {
            Kind::Array(element, _) => {
                let part = self.program.catalog.types.array(element.ty, Length::Resizable);
                (self.program.layout(part)?, Service::SliceArray { array: sequence.argument(), first, last })
            }
            _ => (sequence.layout, Service::SliceText { string: sequence.argument(), first, last }),
        };
        self.serve_result(self.below(2), result, service);
        Ok(())
    }

    pub(super) fn concat(&mut self, count: usize) -> Result<(), Trap> {
        let (first, text) = (self.state.values.len() - count, self.program.layout(TypeId::STR)?);
        let parts = self.arguments_from(first);
        if !matches!(*parts, [only] if only.layout == text) {
            self.serve_result(first, text, Service::Concat { parts: parts.into(), text });
        }
        Ok(())
    }

    /// So many amounts lie on the stack, above the value.
    pub(super) fn format(&mut self, spec: FormatSpec, computed: usize) -> Result<(), Trap> {
        let (first, text) = (self.below(computed), self.program.layout(TypeId::STR)?);
        let (value, amounts) = (self.peek(computed).argument(), self.arguments_from(first + 1).into());
        self.serve_result(first, text, Service::Format { value, amounts, spec, text });
        Ok(())
    }
}
