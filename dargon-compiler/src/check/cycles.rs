//! Things that would go on for ever: growing type arguments, and records that contain themselves.

use dgm_format::{Callee, FunctionId, Length, Literal, RecordId, Type, TypeId, on_cycles};
use foldhash::HashSet;

use super::Checker;
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// A generic function that names another, with type arguments made of its own parameters.
pub(super) struct Instantiation {
    caller: FunctionId,
    callee: Callee,
    span: Span,
}

/// From one declaration's type parameter to another's, labelled if the argument is more than the parameter.
type Growth<D, L> = ((D, u32), (D, u32), Option<(L, TypeId)>);

impl Checker<'_> {
    pub(super) fn note_instantiation(&mut self, callee: &Callee, span: Span) {
        if callee.type_args.iter().any(|&arg| self.catalog.types.is_generic(arg)) {
            let caller = self.current_function();
            self.instantiations.push(Instantiation { caller, callee: callee.clone(), span });
        }
    }

    pub(super) fn check_function_growth(&mut self) {
        let mut edges = Vec::new();
        for Instantiation { caller, callee, span } in &self.instantiations {
            self.add_growth(&mut edges, (*caller, callee.function), &callee.type_args, *span);
        }
        for (span, arg) in on_cycles(edges).into_iter().flatten() {
            self.report_growth(span, arg);
        }
    }

    fn add_growth<D: Copy, L: Copy>(
        &self,
        edges: &mut Vec<Growth<D, L>>,
        (from, to): (D, D),
        args: &[TypeId],
        label: L,
    ) {
        for (position, &arg) in args.iter().enumerate() {
            for part in self.catalog.types.generic_parts(arg) {
                if let Type::Param(index, _) = *self.ty(part) {
                    edges.push(((from, index), (to, position as u32), (part != arg).then_some((label, arg))));
                }
            }
        }
    }

    fn report_growth(&mut self, span: Span, arg: TypeId) {
        self.report(
            Diagnostic::error(span, "this recursion makes a type argument grow without end")
                .label(format!("each round wraps it again, as in {}", self.show(arg)))
                .help("pass the type parameter on unchanged"),
        );
    }

    /// Refuses records of no finite size. The fields at fault lose their types, so that no later
    /// walk goes round.
    pub(super) fn check_record_shapes(&mut self, records: &[RecordId]) {
        let mut edges = Vec::new();
        for &id in records {
            for (position, field) in self.catalog.records[id].fields.iter().enumerate() {
                for part in self.catalog.types.generic_parts(field.ty) {
                    if let Type::Record(other, args) = self.ty(part) {
                        self.add_growth(&mut edges, (id, *other), args, (id, position));
                    }
                }
            }
        }
        for ((id, position), arg) in on_cycles(edges).into_iter().flatten() {
            self.report_growth(self.records[&id].field_spans[position], arg);
            self.catalog.records[id].fields[position].ty = TypeId::UNKNOWN;
        }
        self.check_containment(records);
    }

    fn check_containment(&mut self, records: &[RecordId]) {
        /// Generic records can double their instances at each level, and that must not hang.
        const MAX_INSTANCES: usize = 100_000;
        let mut pending: Vec<_> = records.iter().map(|&id| self.own_type(id)).collect();
        let own_types: HashSet<_> = pending.iter().copied().collect();
        let (mut seen, mut edges) = (own_types.clone(), Vec::new());
        while let Some(ty) = pending.pop().filter(|_| seen.len() < own_types.len() + MAX_INSTANCES) {
            let Type::Record(id, _) = *self.ty(ty) else { continue };
            for (position, mut part) in self.catalog.stored_parts(ty).into_iter().enumerate() {
                while let Type::Array(inner, Length::Fixed(_)) | Type::Fallible(inner) = *self.ty(part) {
                    part = inner;
                }
                let is_bounded = self.catalog.types.size(part) <= dgm_format::Types::MAX_SIZE;
                if matches!(self.ty(part), Type::Record(..)) && is_bounded {
                    edges.push((ty, part, own_types.contains(&ty).then_some((id, position))));
                    pending.extend(seen.insert(part).then_some(part));
                }
            }
        }
        for (id, position) in on_cycles(edges).into_iter().flatten() {
            let record = &mut self.catalog.records[id];
            let ty = std::mem::replace(&mut record.fields[position].ty, TypeId::UNKNOWN);
            let message = format!("the record `{}` contains itself", record.header.symbol.name);
            let (info, text) = (&self.records[&id], self.catalog.type_text(ty));
            let error = Diagnostic::error(info.field_spans[position], message)
                .label("through this field")
                .also(info.span, "a value of it would never end")
                .help(format!("let the chain end: make the field `{text}?`, or an array `[*]`"));
            self.report(error);
        }
    }

    /// Refuses a default such as `Node? next = Node{}`, which needs itself.
    pub(super) fn check_default_cycles(&mut self, records: &[RecordId]) {
        let mut edges = Vec::new();
        for &id in records {
            for position in 0..self.catalog.records[id].fields.len() {
                for needed in self.defaults_needed(id, position) {
                    edges.push(((id, position), needed, (id, position)));
                }
            }
        }
        for (id, position) in on_cycles(edges) {
            let field = &self.catalog.records[id].fields[position];
            if field.default.is_some() {
                let message = format!("the default of `{}` needs itself", field.name);
                let help = "the record in it takes this same default; give that one a value of its own";
                self.report(Diagnostic::error(self.records[&id].field_spans[position], message).help(help));
            }
        }
    }

    /// The fields whose defaults are part of this field's.
    fn defaults_needed(&mut self, id: RecordId, position: usize) -> Vec<(RecordId, usize)> {
        let field = &self.catalog.records[id].fields[position];
        let (default, ty) = (field.default, field.ty);
        let mut pending = vec![default.unwrap_or_else(|| self.catalog.intern_constant(ty, Literal::Default))];
        let (mut needed, mut seen) = (Vec::new(), HashSet::default());
        while let Some(next) = pending.pop() {
            if !seen.insert(next) {
                continue;
            }
            let constant = self.catalog.constant(next).clone();
            let given = match &constant.literal {
                Literal::Record(given) => &given[..],
                _ => &[],
            };
            pending.extend(given.iter().map(|field| field.1));
            match (self.ty(constant.ty), &constant.literal) {
                (_, Literal::Wrapped(inner)) => pending.push(*inner),
                (_, Literal::Array(elements)) => pending.extend(elements),
                (_, Literal::Map(entries)) => {
                    pending.extend(entries.iter().flat_map(|&(key, value)| [key, value]))
                }
                (&Type::Record(record, _), _) => {
                    let fields = self.catalog.records[record].fields.iter().enumerate();
                    let left_out = fields.filter(|(_, field)| given.iter().all(|it| it.0 != field.name));
                    needed.extend(left_out.map(|(position, _)| (record, position)));
                }
                _ => {
                    for part in self.catalog.defaulted_parts(constant.ty) {
                        pending.push(self.catalog.intern_constant(part, Literal::Default));
                    }
                }
            }
        }
        needed
    }
}
