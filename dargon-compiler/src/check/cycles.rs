//! Things that would go on for ever: growing type arguments, and records that contain themselves.

use dgm_format::{Catalog, Length, Literal, RecordId, Type, TypeId, Types, on_cycles};
use foldhash::{HashMap, HashSet};

use super::def::RecordInfo;
use super::effects::Instantiation;
use super::messages::show;
use super::relations::Structure;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;

/// From one declaration's type parameter to another's, labelled if the argument is more than the parameter.
type Growth<D, L> = ((D, u32), (D, u32), Option<(L, TypeId)>);

/// Some records of this package, which may refer to one another.
type Records<'r> = &'r HashMap<RecordId, RecordInfo>;

pub(super) fn growing_calls<'i>(
    catalog: &Catalog,
    calls: impl Iterator<Item = &'i Instantiation>,
) -> Vec<Diagnostic> {
    let mut edges = Vec::new();
    for Instantiation { caller, callee, span } in calls {
        add_growth(catalog, &mut edges, (*caller, callee.function), &callee.type_args, *span);
    }
    on_cycles(edges).into_iter().flatten().map(|(span, arg)| growth_error(catalog, span, arg)).collect()
}

fn add_growth<D: Copy, L: Copy>(
    catalog: &Catalog,
    edges: &mut Vec<Growth<D, L>>,
    (from, to): (D, D),
    args: &[TypeId],
    label: L,
) {
    for (position, &arg) in args.iter().enumerate() {
        for part in catalog.types.generic_parts(arg) {
            if let Type::Param(index, _) = catalog.types[part] {
                edges.push(((from, index), (to, position as u32), (part != arg).then_some((label, arg))));
            }
        }
    }
}

fn growth_error(catalog: &Catalog, span: Span, arg: TypeId) -> Diagnostic {
    Diagnostic::new(Kind::Cycle, span, "this recursion makes a type argument grow without end")
        .label(format!("each round wraps it again, as in {}", show(catalog, arg)))
        .help("pass the type parameter on unchanged")
}

/// Refuses records of no finite size. The fields at fault lose their types, so that no later walk goes round.
pub(super) fn endless_records(catalog: &mut Catalog, ids: &[RecordId], infos: Records) -> Vec<Diagnostic> {
    let mut edges = Vec::new();
    for &id in ids {
        for (position, field) in catalog.records[id].fields.iter().enumerate() {
            for part in catalog.types.generic_parts(field.ty) {
                if let Type::Record(other, args) = &catalog.types[part] {
                    add_growth(catalog, &mut edges, (id, *other), args, (id, position));
                }
            }
        }
    }
    let mut errors = Vec::new();
    for ((id, position), arg) in on_cycles(edges).into_iter().flatten() {
        errors.push(growth_error(catalog, infos[&id].field_spans[position], arg));
        catalog.records[id].fields[position].ty = TypeId::UNKNOWN;
    }
    for (id, position) in containment_cycles(catalog, ids) {
        let record = &mut catalog.records[id];
        let ty = std::mem::replace(&mut record.fields[position].ty, TypeId::UNKNOWN);
        let message = format!("the record `{}` contains itself", record.header.symbol.name);
        errors.push(
            Diagnostic::new(Kind::Cycle, infos[&id].field_spans[position], message)
                .label("through this field")
                .also(infos[&id].span, "a value of it would never end")
                .help(format!(
                    "let the chain end: make the field `{}?`, or an array `[*]`",
                    catalog.type_text(ty)
                )),
        );
    }
    errors
}

/// The fields through which a record holds itself.
fn containment_cycles(catalog: &mut Catalog, ids: &[RecordId]) -> Vec<(RecordId, usize)> {
    /// Generic records can double their instances at each level, and that must not hang.
    const MAX_INSTANCES: usize = 100_000;

    let mut pending: Vec<_> = ids.iter().map(|&id| catalog.own_type(id)).collect();
    let own_types: HashSet<_> = pending.iter().copied().collect();
    let (mut seen, mut edges) = (own_types.clone(), Vec::new());
    while let Some(ty) = pending.pop().filter(|_| seen.len() < own_types.len() + MAX_INSTANCES) {
        let Type::Record(id, _) = catalog.types[ty] else { continue };
        let mut parts = Vec::from_iter(catalog.stored_parts(ty).into_iter().enumerate().rev());
        let mut entered = HashSet::default();
        while let Some((position, part)) = parts.pop() {
            match &catalog.types[part] {
                _ if catalog.types.size(part) > Types::MAX_SIZE || !entered.insert((position, part)) => {}
                Type::Record(..) => {
                    edges.push((ty, part, own_types.contains(&ty).then_some((id, position))));
                    pending.extend(seen.insert(part).then_some(part));
                }
                whole @ (Type::Array(_, Length::Fixed(_)) | Type::Fallible(_) | Type::Tuple(_)) => {
                    parts.extend(whole.parts().into_iter().map(|inner| (position, inner)));
                }
                _ => {}
            }
        }
    }
    let mut fields: Vec<_> = on_cycles(edges).into_iter().flatten().collect();
    fields.dedup();
    fields
}

/// Refuses a default such as `Node? next = Node{}`, which needs itself.
pub(super) fn circular_defaults(catalog: &mut Catalog, ids: &[RecordId], infos: Records) -> Vec<Diagnostic> {
    let mut edges = Vec::new();
    for &id in ids {
        for position in 0..catalog.records[id].fields.len() {
            for needed in defaults_needed(catalog, id, position) {
                edges.push(((id, position), needed, (id, position)));
            }
        }
    }
    let error = |(id, position): (RecordId, usize)| {
        let field = &catalog.records[id].fields[position];
        field.default.map(|_| {
            Diagnostic::new(
                Kind::Cycle,
                infos[&id].field_spans[position],
                format!("the default of `{}` needs itself", field.name),
            )
            .help("the record in it takes this same default; give that one a value of its own")
        })
    };
    on_cycles(edges).into_iter().filter_map(error).collect()
}

/// The fields whose defaults are part of this field's.
fn defaults_needed(catalog: &mut Catalog, id: RecordId, position: usize) -> Vec<(RecordId, usize)> {
    let field = &catalog.records[id].fields[position];
    let (default, ty) = (field.default, field.ty);
    let mut pending = vec![default.unwrap_or_else(|| catalog.intern_constant(ty, Literal::Default))];
    let (mut needed, mut seen) = (Vec::new(), HashSet::default());
    while let Some(next) = pending.pop() {
        if !seen.insert(next) {
            continue;
        }
        let constant = catalog.constant(next).clone();
        let given = match &constant.literal {
            Literal::Record(given) => &given[..],
            _ => &[],
        };
        pending.extend(given.iter().map(|field| field.1));
        match (&catalog.types[constant.ty], &constant.literal) {
            (_, Literal::Wrapped(inner)) => pending.push(*inner),
            (_, Literal::Array(elements) | Literal::Tuple(elements)) => pending.extend(elements),
            (_, Literal::Map(entries)) => {
                pending.extend(entries.iter().flat_map(|&(key, value)| [key, value]))
            }
            (&Type::Record(record, _), _) => {
                let fields = catalog.records[record].fields.iter().enumerate();
                let left_out = fields.filter(|(_, field)| given.iter().all(|it| it.0 != field.name));
                needed.extend(left_out.map(|(position, _)| (record, position)));
            }
            _ => {
                for part in catalog.defaulted_parts(constant.ty) {
                    pending.push(catalog.intern_constant(part, Literal::Default));
                }
            }
        }
    }
    needed
}
