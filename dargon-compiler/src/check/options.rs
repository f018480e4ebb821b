//! The types that `flags` can make a command line of. It looks again when it runs, for calls in generic code.

use dgm_format::{Access, Callee, Catalog, Length, Type, TypeId};
use foldhash::HashSet;

use super::messages::show;
use crate::diagnostic::{Diagnostic, Kind};
use crate::libraries::STD;
use crate::source::Span;

/// The type that this call reads a command line into, if it is such a call.
pub(super) fn parsed_by(catalog: &Catalog, callee: &Callee) -> Option<TypeId> {
    let symbol = &catalog.functions[callee.function].header.symbol;
    callee.type_args.first().copied().filter(|_| symbol.package == STD && symbol.module == "flags")
}

pub(super) fn unfit_options(catalog: &mut Catalog, whole: TypeId, span: Span) -> Option<Diagnostic> {
    let error = |message: String| Diagnostic::new(Kind::UnmetConstraint, span, message);
    let Some(mut pending) = records_in(catalog, whole) else {
        let message = format!("a command line cannot be read into {}", show(catalog, whole));
        return is_known(catalog, whole)
            .then(|| error(message).label("it must be a record or a union of records"));
    };
    let mut seen = HashSet::default();
    while let Some(record) = pending.pop() {
        let Type::Record(id, args) = catalog.types[record].clone() else { continue };
        if !seen.insert(id) {
            continue;
        }
        for field in catalog.records[id].fields.clone().iter().filter(|it| it.access != Access::Private) {
            let ty = catalog.types.substitute(field.ty, &args);
            if let Some(records) = records_in(catalog, ty) {
                pending.extend(records);
            } else if is_known(catalog, ty) && !is_option(catalog, ty) {
                let (record, ty) = (show(catalog, record), show(catalog, ty));
                let message = format!("the field `{}` of {record} cannot be an option", field.name);
                return Some(error(message).label(format!("that field is of type {ty}")).note(
                    "an option is a `bool`, `str`, `char`, number, enum or date, or a maybe, `[*]` array or map of those",
                ));
            }
        }
    }
    None
}

fn is_known(catalog: &Catalog, ty: TypeId) -> bool {
    !catalog.types.is_generic(ty) && !catalog.types.is_partial(ty)
}

fn without_maybe(catalog: &Catalog, ty: TypeId) -> TypeId {
    if let Type::Maybe(inner) = catalog.types[ty] { inner } else { ty }
}

/// A record, or the members of a union of records, which may be in a maybe.
fn records_in(catalog: &Catalog, ty: TypeId) -> Option<Vec<TypeId>> {
    let is_record = |&ty: &TypeId| matches!(catalog.types[ty], Type::Record(..)) && !is_word(catalog, ty);
    match &catalog.types[without_maybe(catalog, ty)] {
        Type::Union(members) => members.iter().all(is_record).then(|| members.to_vec()),
        _ => is_record(&ty).then(|| vec![ty]),
    }
}

fn is_option(catalog: &Catalog, ty: TypeId) -> bool {
    match catalog.types[without_maybe(catalog, ty)] {
        Type::Array(element, Length::Resizable) => is_word(catalog, element),
        Type::Map(key, value) => is_word(catalog, key) && is_word(catalog, value),
        _ => is_word(catalog, without_maybe(catalog, ty)),
    }
}

fn is_word(catalog: &Catalog, ty: TypeId) -> bool {
    match catalog.types[ty] {
        Type::Bool | Type::Char | Type::Int(_) | Type::Real(_) | Type::Str | Type::Enum(_) => true,
        Type::Record(id, _) => {
            let symbol = &catalog.records[id].header.symbol;
            symbol.package == STD && symbol.module == "time"
        }
        _ => false,
    }
}
