//! What a body notes about names, if an editor has a question.

use dgm_format::{EnumId, FunctionId, Name, Type, TypeId, part_name};

use super::BodyChecker;
use super::calls::Call;
use super::infer::arguments::Input;
use super::value::Hint;
use crate::check::def::{Def, Sought};
use crate::check::effects::{Effect, Meaning, Note};
use crate::check::inspect::{Question, Wanted};
use crate::check::relations::Structure;
use crate::source::Span;
use crate::syntax::{parse_expression, tree as ast};

impl BodyChecker<'_, '_> {
    fn note(&mut self, note: impl FnOnce(&Self) -> Note) {
        if self.package.question().is_some() {
            self.effect(Effect::Note(note(self).into()));
        }
    }

    fn is_asked_about(&self, span: Span) -> bool {
        self.package.question().is_some_and(|question| question.word == span)
    }

    pub(super) fn note_declaration(&mut self, span: Span, def: Def) {
        if def != Def::OuterTypeParam {
            self.note(|_| Note::Declaration(span, Meaning::Def(def)));
        }
    }

    pub(super) fn note_members(&mut self, id: EnumId, written: &ast::Enum) {
        for ast::EnumMember { name, .. } in &written.members {
            self.note(|_| Note::Declaration(name.span, Meaning::Member(id, name.text.clone())));
        }
    }

    /// `found` is what the first so many of the names mean.
    pub(super) fn note_path(&mut self, names: &[&ast::Name], sought: Sought, found: Option<(Def, usize)>) {
        if self.package.question().is_none() {
            return;
        }
        if let Some((def, taken)) = found {
            self.note(|_| Note::Use(names[taken - 1].span, Meaning::Def(def)));
            if taken > 1
                && let Some((module, _)) = self.package.find_in_modules(self.unit, &names[..taken - 1])
            {
                self.note(|_| Note::Use(names[taken - 2].span, Meaning::Def(module.def)));
            }
        }
        if let Some(position) = names.iter().position(|name| self.is_asked_about(name.span)) {
            self.note(|checker| Note::Candidates(checker.names_after(&names[..position], sought)));
        }
    }

    /// What can follow the words of a dotted name that come before, if there are any.
    pub(super) fn names_after(&self, before: &[&ast::Name], sought: Sought) -> Vec<(Name, Meaning)> {
        let local = self.scopes.names().filter(|_| before.is_empty());
        let local =
            local.filter_map(|(name, _)| Some((name.clone(), Meaning::Def(self.meaning(name, sought)?.def))));
        let all = local.chain(self.package.names_after(self.unit, before, sought));
        all.filter(|(_, meaning)| !matches!(*meaning, Meaning::Def(def) if self.is_yet_to_start(def)))
            .collect()
    }

    pub(super) fn note_field(&mut self, owner: TypeId, name: &Name, span: Span) {
        let owner = self.catalog.core(owner);
        if matches!(self.ty(owner), Type::Record(..) | Type::Tuple(_) | Type::Error) {
            self.note(|_| Note::Use(span, Meaning::Field(owner, name.clone())));
        }
        if self.is_asked_about(span) {
            let field = |name: &str| (name.into(), Meaning::Field(owner, name.into()));
            self.note(|checker| {
                Note::Candidates(match checker.ty(owner) {
                    Type::Tuple(parts) => (0..parts.len()).map(|index| field(&part_name(index))).collect(),
                    _ => checker.visible_fields(owner).into_iter().map(field).collect(),
                })
            });
        }
    }

    pub(super) fn note_member(&mut self, id: EnumId, name: &ast::Name) {
        self.note(|_| Note::Use(name.span, Meaning::Member(id, name.text.clone())));
        self.note_offered_members([id], name);
    }

    pub(super) fn note_offered_members(&mut self, enums: impl IntoIterator<Item = EnumId>, name: &ast::Name) {
        if self.is_asked_about(name.span) {
            self.note(|checker| {
                let members = enums.into_iter().flat_map(|id| {
                    let names = checker.catalog.enums[id].members.iter();
                    names.map(move |name| (name.clone(), Meaning::Member(id, name.clone())))
                });
                let members = Vec::from_iter(members);
                if members.is_empty() { Note::Candidates(members) } else { Note::OnlyCandidates(members) }
            });
        }
    }

    /// After the dot of a union, only a field that all its members have can stand.
    pub(super) fn note_common_fields(&mut self, members: &[TypeId], span: Span) {
        if self.is_asked_about(span) {
            self.note(|checker| {
                let mut names = checker.visible_fields(members[0]);
                for &member in members {
                    let visible = checker.visible_fields(member);
                    names.retain(|name| visible.contains(name));
                }
                let field = |name: &str| (name.into(), Meaning::Field(members[0], name.into()));
                Note::OnlyCandidates(names.into_iter().map(field).collect())
            });
        }
    }

    /// A call that is being typed lacks arguments, and so gives none its type. `.` still offers the parameter's members.
    pub(super) fn note_member_arguments(&mut self, id: FunctionId, call: &Call) {
        for (at, (label, input)) in call.arguments.iter().enumerate() {
            if let Input::Written(ast::Expr { kind: ast::ExprKind::Member(name), .. }) = input
                && self.is_asked_about(name.span)
                && self.need_signature(id, call.callee_span)
            {
                let params = &self.catalog.functions[id].params;
                let param =
                    label.map_or(params.get(at), |label| params.iter().find(|it| it.name == label.text));
                let enums = param.map(|param| self.enums_in(param.ty)).unwrap_or_default();
                self.note_offered_members(enums.into_iter().map(|(_, id)| id), name);
            }
        }
    }

    pub(super) fn note_labels(&mut self, id: FunctionId, call: &Call) {
        for label in call.arguments.iter().filter_map(|&(label, _)| label) {
            if let Some(at) = self.catalog.functions[id].params.iter().position(|it| it.name == label.text) {
                self.note(|_| Note::Use(label.span, Meaning::Parameter(id, at)));
            }
        }
    }

    /// A loop's label, where it is declared or where a jump names it.
    pub(super) fn note_label(&mut self, span: Span, declared: Option<Span>) {
        if declared == Some(span) {
            return self.note(|_| Note::Declaration(span, Meaning::Label(span)));
        }
        declared.into_iter().for_each(|declared| self.note(|_| Note::Use(span, Meaning::Label(declared))));
        if self.is_asked_about(span) {
            let candidate = |label: &ast::Name| (label.text.clone(), Meaning::Label(label.span));
            self.note(|checker| Note::OnlyCandidates(checker.loop_labels().map(candidate).collect()));
        }
    }

    /// Checks the chain that is asked about, if it lies in code that did not parse.
    pub fn salvage(&mut self, broken: Span) {
        let Some(Question { word, chain, .. }) =
            self.package.question().filter(|it| it.wanted != Wanted::Types && broken.covers(it.word))
        else {
            return;
        };
        let is_seen = self.out.effects.iter().any(|effect| effect.concerns(word));
        if !is_seen && !std::mem::replace(&mut self.trial.is_salvaging, true) {
            self.check(&parse_expression(self.source(), chain).0, Hint::NONE);
            self.trial.is_salvaging = false;
        }
    }
}
