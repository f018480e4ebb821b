//! A module that was stored while `real` had 32 bits keeps its types, which its users now meet as `real32`.

use dgm_format::{Catalog, Header, Name, TypeId, Visibility};
use foldhash::HashSet;

use crate::Package;
use crate::diagnostic::Diagnostic;
use crate::libraries::STD;

/// Names the upgrade step at each error about `real32` in a file that names a dependency's.
pub(crate) fn explain(diagnostics: &mut [Diagnostic], package: &Package, catalog: &Catalog) {
    let is_about_real32 = |found: &&mut Diagnostic| {
        let labels = found.secondary.iter().chain([&found.primary]).map(|label| &label.message);
        found.is_error() && labels.chain([&found.message]).any(|text| text.contains("real32"))
    };
    let mut exports = None;
    for error in diagnostics.iter_mut().filter(is_about_real32) {
        let Some(source) = package.sources.iter().find(|it| it.id() == error.span().file) else { continue };
        let exports = exports.get_or_insert_with(|| exports_with_real32(package, catalog));
        let line = source.slice(source.line_span(source.line_of(error.span().start)));
        let named_in = |text: &str| exports.iter().find(|(_, name)| text.contains(name.as_str()));
        if let Some((header, _)) = named_in(line).or_else(|| named_in(source.text())) {
            error.notes.push(format!(
                "`{}` has `real32`: if `{}` was exported when `real` had 32 bits, export it again, or write `real32` here",
                header.symbol, header.symbol.package
            ));
        }
    }
}

/// Each with the name that code reaches its `real32` by, which for a record is a field's.
fn exports_with_real32<'c>(package: &Package, catalog: &'c Catalog) -> Vec<(&'c Header, &'c Name)> {
    let whole = |header: &'c Header, ty| (header, &header.symbol.name, ty);
    let functions = catalog.functions.iter().flat_map(|(_, it)| {
        it.params.iter().map(|param| param.ty).chain([it.result]).map(|ty| whole(&it.header, ty))
    });
    let fields = (catalog.records.iter())
        .flat_map(|(_, it)| it.fields.iter().map(|field| (&it.header, &field.name, field.ty)));
    let globals = catalog.globals.iter().map(|(_, it)| whole(&it.header, it.ty));
    let aliases = catalog.aliases.iter().map(|it| whole(&it.header, it.ty));
    let is_foreign = |Header { symbol, visibility, .. }: &Header| {
        *visibility == Visibility::Exported && symbol.package != package.name && symbol.package != STD
    };
    (functions.chain(fields).chain(globals).chain(aliases))
        .filter(|&(header, _, ty)| is_foreign(header) && has_real32(catalog, ty))
        .map(|(header, name, _)| (header, name))
        .collect()
}

fn has_real32(catalog: &Catalog, ty: TypeId) -> bool {
    let (mut pending, mut seen) = (vec![ty], HashSet::default());
    while let Some(ty) = pending.pop() {
        if seen.insert(ty) {
            pending.extend(catalog.types[ty].parts());
        }
    }
    seen.contains(&TypeId::REAL32)
}
