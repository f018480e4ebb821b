//! What an editor offers after `->`: the functions whose first parameter takes the value before it.

use dgm_format::{Builtin, Length, Name, Passing, Receiver, Type, TypeId, TypeParam};
use foldhash::HashSet;

use super::BodyChecker;
use super::infer::arguments::Input;
use super::value::{Hint, Value};
use crate::check::def::{Def, Sought};
use crate::check::effects::{Effect, Meaning, Note};
use crate::check::inspect::Wanted;
use crate::check::intrinsic::Intrinsic;
use crate::check::relations::Structure;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::VariableKind;

impl BodyChecker<'_, '_> {
    /// If the name of a stage is being completed, all that can stand there. A module's functions come with its name.
    pub(super) fn stage_candidates(&self, path: &ast::Path) -> Option<Vec<(Name, Meaning)>> {
        let question = self.package.question().filter(|it| it.wanted == Wanted::Candidates)?;
        let position = path.names.iter().position(|name| name.span == question.word)?;
        let before = Vec::from_iter(&path.names[..position]);
        let mut named = self.names_after(&before, Sought::Anything);
        for (prefix, meaning) in named.clone() {
            if let Meaning::Def(Def::Module(module)) = meaning {
                let members = self.package.module(module).members.iter();
                named.extend(
                    members.map(|(name, item)| (format!("{prefix}.{name}").into(), Meaning::Def(item.def))),
                );
            }
        }
        // After a variable comes one of its fields, as anywhere else.
        (!named.is_empty()).then_some(named)
    }

    pub(super) fn note_fitting(&mut self, piped: Input, mut candidates: Vec<(Name, Meaning)>) {
        let value = self.input(piped, Hint::NONE);
        candidates.retain(|(_, meaning)| match *meaning {
            Meaning::Def(def) => self.takes_first(def, &value),
            _ => true,
        });
        self.effect(Effect::Note(Note::OnlyCandidates(candidates).into()));
    }

    fn takes_first(&mut self, def: Def, value: &Value) -> bool {
        let span = value.expr.span;
        let (passing, pattern, type_params) = match def {
            Def::Module(_) => return true,
            Def::Intrinsic(intrinsic) => return self.suits_intrinsic(intrinsic, value),
            Def::Function(id) => {
                self.package.need_signature(self.catalog, id, span);
                let function = &self.catalog.functions[id];
                let Some(first) = function.params.first() else { return false };
                let takes_any_value = first.plain_var && value.root.is_none();
                (
                    if takes_any_value { Passing::Value } else { first.passing },
                    first.ty,
                    function.type_params.clone(),
                )
            }
            _ => match self.first_parameter_of_value(def, span) {
                Some((passing, ty)) => (passing, ty, Vec::new()),
                None => return false,
            },
        };
        self.can_pass(value, passing) && (value.is_broken() || self.fits(value, pattern, &type_params))
    }

    fn first_parameter_of_value(&mut self, def: Def, used_at: Span) -> Option<(Passing, TypeId)> {
        let ty = match def {
            Def::Variable(id) => self.variables[id].ty,
            Def::Global(id) => self.package.need_global(self.catalog, id, used_at).ty,
            _ => return None,
        };
        let Type::Fun(function) = self.ty(ty) else { return None };
        function.params.first().copied()
    }

    fn can_pass(&self, value: &Value, passing: Passing) -> bool {
        passing == Passing::Value
            || value.root.is_some_and(|root| self.variables[root].kind != VariableKind::Const)
    }

    /// Whether a value suits a parameter's type, once the type parameters in that are read off the value's own.
    fn fits(&mut self, value: &Value, pattern: TypeId, type_params: &[TypeParam]) -> bool {
        if type_params.is_empty() {
            return self.accepts(value, pattern);
        }
        let mut arguments = vec![TypeId::UNKNOWN; type_params.len()];
        let (mut pending, mut seen) = (vec![(pattern, self.narrowed_type(value))], HashSet::default());
        while let Some((pattern, found)) = pending.pop() {
            if !seen.insert((pattern, found)) {
                continue;
            }
            match (self.ty(pattern), self.ty(found)) {
                (&Type::Param(index, _), _) => {
                    arguments.iter_mut().skip(index as usize).take(1).for_each(|it| *it = found)
                }
                (Type::Union(members), _) => pending.extend(members.iter().map(|&member| (member, found))),
                (wanted, given) if std::mem::discriminant(wanted) == std::mem::discriminant(given) => {
                    pending.extend(std::iter::zip(wanted.parts(), given.parts()));
                }
                _ => pending.extend(self.catalog.inner(pattern).map(|inner| (inner, found))),
            }
        }
        let wanted = self.catalog.types.substitute(pattern, &arguments);
        std::iter::zip(arguments, type_params).all(|(ty, param)| self.satisfies(ty, param.constraint))
            && self.accepts(value, wanted)
    }

    fn suits_intrinsic(&mut self, intrinsic: Intrinsic, value: &Value) -> bool {
        let ty = self.narrowed_type(value);
        match intrinsic {
            _ if value.is_broken() => true,
            Intrinsic::Type => true,
            Intrinsic::Assert => ty == TypeId::BOOL,
            Intrinsic::Fail => ty == TypeId::STR,
            Intrinsic::ArrayLen => matches!(self.ty(ty), Type::Array(..)),
            Intrinsic::MapLen => matches!(self.ty(ty), Type::Map(..)),
            Intrinsic::Builtin(builtin) if builtin.receiver() == Receiver::Any => true,
            Intrinsic::Builtin(builtin) => {
                let receiver = match self.catalog.collection(ty) {
                    Some((_, member)) if builtin == Builtin::Len => {
                        self.catalog.types.array(member, Length::Any)
                    }
                    _ => ty,
                };
                self.can_pass(value, builtin.receiver().passing())
                    && builtin.signature(receiver, &mut self.catalog.types).is_some()
            }
        }
    }
}
