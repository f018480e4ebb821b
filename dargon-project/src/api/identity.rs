//! Types and constants as texts that are equal, in any two modules, just if they mean the same.

use std::collections::{BTreeMap, HashMap};

use dgm_format::{Catalog, ConstantId, Header, Literal, Type, TypeId};

use crate::files::hash_parts;

pub(super) fn of_type(catalog: &Catalog, ty: TypeId) -> String {
    let (mut aliases, mut bodies) = (Vec::new(), BTreeMap::new());
    let outermost = named(catalog, ty, &mut aliases);
    while let Some(alias) = aliases.pop() {
        let name = named(catalog, alias, &mut Vec::new());
        bodies.entry(name).or_insert_with(|| shape(catalog, alias, &mut aliases));
    }
    format!("{outermost} {bodies:?}")
}

/// Stops at an alias that contains itself, and notes it.
fn named(catalog: &Catalog, ty: TypeId, aliases: &mut Vec<TypeId>) -> String {
    let Some(alias) = catalog.types.recursive_alias(ty) else { return shape(catalog, ty, aliases) };
    aliases.push(ty);
    format!("{}/{alias}", alias.package)
}

fn shape(catalog: &Catalog, ty: TypeId, aliases: &mut Vec<TypeId>) -> String {
    let ty = &catalog.types[ty];
    let mut parts: Vec<_> = ty.parts().into_iter().map(|part| named(catalog, part, aliases)).collect();
    let head = match ty {
        Type::Record(id, _) => full_name(&catalog.records[*id].header),
        Type::Enum(id) => full_name(&catalog.enums[*id].header),
        Type::Param(position, _) => position.to_string(),
        Type::Union(_) => {
            parts.sort();
            "|".into()
        }
        other => format!("{:?}", other.map_parts(|_| TypeId::VOID)),
    };
    format!("{head}({})", parts.join(","))
}

fn full_name(header: &Header) -> String {
    format!("{}/{}", header.symbol.package, header.symbol)
}

/// By a loop and with hashes, since constants nest and share their parts without limit.
pub(super) fn of_constant(catalog: &Catalog, id: ConstantId) -> String {
    let (mut known, mut pending) = (HashMap::<ConstantId, String>::new(), vec![id]);
    while let Some(&next) = pending.last() {
        let constant = catalog.constant(next);
        let parts = constant.literal.parts();
        let waiting = pending.len();
        pending.extend(parts.iter().filter(|part| !known.contains_key(part)));
        if pending.len() > waiting {
            continue;
        }
        let mut texts: Vec<_> = parts.iter().map(|part| known[part].clone()).collect();
        match &constant.literal {
            Literal::Record(fields) => {
                std::iter::zip(&mut texts, fields).for_each(|(text, (name, _))| text.push_str(name));
                texts.sort();
            }
            Literal::Function(id) => texts.push(full_name(&catalog.functions[*id].header)),
            Literal::Type(ty) => texts.push(of_type(catalog, *ty)),
            Literal::Array(_) | Literal::Tuple(_) | Literal::Map(_) | Literal::Wrapped(_) => {}
            leaf => texts.push(format!("{leaf:?}")),
        }
        texts.push(of_type(catalog, constant.ty));
        known.insert(next, hash_parts(texts));
        pending.pop();
    }
    known.remove(&id).unwrap_or_default()
}
