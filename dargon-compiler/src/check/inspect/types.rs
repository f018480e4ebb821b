//! The types of what a part of a file declares.

use dgm_format::{Type, TypeId};

use super::{Inspector, Noted};
use crate::check::def::{Def, Known};
use crate::check::effects::Meaning;
use crate::source::Span;

pub(crate) struct Typed {
    pub name: Span,
    /// The type of a variable, or the output type of a function.
    pub text: String,
    pub is_function: bool,
}

impl Inspector<'_, '_> {
    pub(super) fn types_within(&self, part: Span) -> Vec<Typed> {
        let mut names =
            Vec::from_iter(self.declarations.iter().map(|it| it.0).filter(|&name| part.covers(name)));
        names.sort_unstable();
        names.dedup();
        let typed = |name: Span| {
            let noted = &self.meanings[&name];
            let ty = self.type_of(noted).filter(|&ty| self.is_known(ty))?;
            let is_function = matches!(noted.meaning, Meaning::Def(Def::Function(_)));
            Some(Typed { name, text: self.catalog.type_text(ty), is_function })
        };
        names.into_iter().filter_map(typed).collect()
    }

    /// An exact number has no type until it is used.
    fn type_of(&self, noted: &Noted) -> Option<TypeId> {
        let (ty, known) = match noted.meaning {
            Meaning::Def(Def::Variable(id)) => {
                let body = &self.scope.bodies()[noted.body];
                (body.code.variables[id].ty, &body.infos[id].known)
            }
            Meaning::Def(Def::Global(id)) => (self.scope.global(id).ty, &self.scope.global(id).known),
            Meaning::Def(Def::Function(id)) => (self.catalog.functions[id].result, &None),
            _ => return None,
        };
        (!matches!(known, Some(Known::Exact(_)))).then_some(ty)
    }

    fn is_known(&self, ty: TypeId) -> bool {
        let is_nothing = matches!(self.catalog.types[ty], Type::Void | Type::Fallible(TypeId::VOID));
        let (mut pending, mut seen) = (vec![ty], foldhash::HashSet::default());
        while let Some(next) = pending.pop() {
            match &self.catalog.types[next] {
                Type::Unknown | Type::Provisional(_) => return false,
                other => pending.extend(other.parts().into_iter().filter(|&part| seen.insert(part))),
            }
        }
        !is_nothing
    }
}
