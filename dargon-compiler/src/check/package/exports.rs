//! What other projects see of this one.

use dgm_format::{
    Access, Catalog, Constant, ConstantId, FunctionId, Literal, Name, Type, TypeId, Visibility,
};
use foldhash::HashSet;

use super::PackageScope;
use crate::check::def::{AliasId, Def, Item};
use crate::diagnostic::{Diagnostic, Kind};

impl PackageScope<'_> {
    /// An export may not mention a type that other projects cannot name.
    pub fn check_exports(&mut self, catalog: &Catalog) {
        for (_, Item { def, span }) in self.items.clone() {
            let (Some((name, types)), Some(span)) = (self.exported_types(catalog, def), span) else {
                continue;
            };
            for hidden in unexported_types(catalog, types) {
                let message = format!("`{name}` is exported, but it mentions `{hidden}`, which is not");
                self.report(
                    Diagnostic::new(Kind::NotVisible, span, message)
                        .help(format!("mark `{hidden}` with `export` too")),
                );
            }
        }
    }

    /// The name of an export, and the types that its users see.
    pub(super) fn exported_types(&self, catalog: &Catalog, def: Def) -> Option<(Name, Vec<TypeId>)> {
        let (header, types) = match def {
            Def::Function(id) => {
                let function = &catalog.functions[id];
                (
                    &function.header,
                    function.params.iter().map(|param| param.ty).chain([function.result]).collect(),
                )
            }
            Def::Record(id) => {
                let record = &catalog.records[id];
                let visible = record.fields.iter().filter(|field| field.access != Access::Private);
                (&record.header, visible.map(|field| field.ty).collect())
            }
            Def::Alias(AliasId::TopLevel(index)) => {
                (self.alias(index).header.as_ref()?, vec![self.alias(index).ty])
            }
            Def::Global(id) => (&self.global(id).header, vec![self.global(id).ty]),
            _ => return None,
        };
        (header.visibility == Visibility::Exported).then(|| (header.symbol.name.clone(), types))
    }
}

/// Whether other projects cannot repeat a constant. It may name a function or a type that they cannot, or come of a
/// `$`, whose value may be large and is no promise of the package's API.
pub(super) fn stays_at_home(catalog: &Catalog, constant: ConstantId) -> bool {
    let (mut pending, mut seen) = (vec![constant], HashSet::default());
    while let Some(next) = pending.pop() {
        let Constant { ty, literal } = catalog.constant(next);
        let is_hidden = |id: FunctionId| catalog.functions[id].header.visibility != Visibility::Exported;
        if matches!(*literal, Literal::Function(id) if is_hidden(id))
            || matches!(literal, Literal::Pending(..))
            || !unexported_types(catalog, vec![*ty]).is_empty()
        {
            return true;
        }
        pending.extend(literal.parts().into_iter().filter(|&part| seen.insert(part)));
    }
    false
}

/// The records and enums that these types are written with and that are not exported.
fn unexported_types(catalog: &Catalog, mut pending: Vec<TypeId>) -> Vec<Name> {
    let (mut seen, mut names) = (HashSet::default(), Vec::new());
    while let Some(ty) = pending.pop() {
        pending.extend(catalog.types[ty].parts().into_iter().filter(|&part| seen.insert(part)));
        let header = match catalog.types[ty] {
            Type::Record(record, _) => &catalog.records[record].header,
            Type::Enum(id) => &catalog.enums[id].header,
            _ => continue,
        };
        names.extend((header.visibility != Visibility::Exported).then(|| header.symbol.name.clone()));
    }
    names
}
