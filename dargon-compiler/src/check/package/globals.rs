//! Top-level variables: their types, and the values of those that are compile-time constants.

use std::rc::Rc;

use dgm_format::{Catalog, ConstantId, FunctionId, Global, GlobalId, GlobalKind, TypeId, Visibility};
use foldhash::HashMap;

use super::exports::stays_at_home;
use super::{PackageScope, Progress};
use crate::check::body::{BodyChecker, Flow};
use crate::check::def::{GlobalInfo, Known, Origin, TopId, doc_text, variable_kind, visibility};
use crate::check::effects::{Effect, Use};
use crate::check::exact::Exact;
use crate::check::relations::INFER;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Block, Storage, VariableKind};

#[derive(Default)]
pub(super) struct Globals<'a> {
    pub infos: Vec<GlobalInfo>,
    /// For those of the files that are being checked.
    pub sources: HashMap<TopId, GlobalSource<'a>>,
}

pub(super) struct GlobalSource<'a> {
    pub unit: usize,
    declaration: &'a ast::Declaration,
    binding: &'a ast::Binding,
    /// All that the binding declares, which start together.
    pub siblings: Rc<[TopId]>,
    progress: Progress,
    /// Code has read it before its value was known, so that even a constant needs a place.
    is_read_early: bool,
    /// Outside the entry file: the function that starts it, and the variables that its value names.
    pub initialiser: Option<FunctionId>,
    pub mentions: Vec<Mention>,
    /// In the entry file: what was wrong when its type was needed ahead of its line.
    preview_errors: Vec<Diagnostic>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Mention {
    pub variable: TopId,
    /// A function literal may not run until the variable has started, so it makes no cycle.
    pub is_in_function: bool,
}

impl<'a> Globals<'a> {
    fn add(&mut self, info: GlobalInfo) -> TopId {
        self.infos.push(info);
        TopId(self.infos.len() - 1)
    }

    fn source_mut(&mut self, id: TopId) -> &mut GlobalSource<'a> {
        self.sources.get_mut(&id).expect("only this package's variables are worked on")
    }

    pub fn link(&mut self, catalog: &Catalog, id: GlobalId) -> TopId {
        let Global { header, ty, kind } = catalog.globals[id].clone();
        let known = match kind {
            GlobalKind::Exact(constant) => Some(
                Exact::of(&catalog.constant(constant).literal)
                    .map_or(Known::Constant(constant), Known::Exact),
            ),
            GlobalKind::Inline(constant) => Some(Known::Constant(constant)),
            GlobalKind::Var | GlobalKind::Const => None,
        };
        let kind = if kind == GlobalKind::Var { VariableKind::Var } else { VariableKind::Const };
        // It has no source, but narrowing tells variables apart by their spans.
        let span = Span { file: crate::source::FileId(u32::MAX), start: id.0, end: id.0 };
        self.add(GlobalInfo {
            header,
            span,
            kind,
            ty,
            known,
            parameters: None,
            storage: Some(Storage::Global(id)),
        })
    }
}

impl<'a> PackageScope<'a> {
    /// Declares a variable for each of the binding's names.
    pub(super) fn declare_globals(
        &mut self,
        catalog: &Catalog,
        unit: usize,
        declaration: &'a ast::Declaration,
        binding: &'a ast::Binding,
    ) -> Rc<[TopId]> {
        let add = |name| self.declare_global(catalog, unit, declaration, binding, name);
        let siblings: Rc<[_]> = binding.names().into_iter().map(add).collect();
        for &id in siblings.iter() {
            let source = GlobalSource {
                unit,
                declaration,
                binding,
                siblings: siblings.clone(),
                progress: Progress::Waiting,
                is_read_early: false,
                initialiser: None,
                mentions: Vec::new(),
                preview_errors: Vec::new(),
            };
            self.globals.sources.insert(id, source);
        }
        siblings
    }

    fn declare_global(
        &mut self,
        catalog: &Catalog,
        unit: usize,
        declaration: &ast::Declaration,
        binding: &ast::Binding,
        name: &ast::Name,
    ) -> TopId {
        let mut header = self.header(catalog, unit, name, visibility(declaration.modifiers.access));
        header.doc = doc_text(binding.doc.as_ref().or(declaration.doc.as_ref()));
        let (span, kind) = (name.span, variable_kind(declaration.modifiers));
        self.globals.add(GlobalInfo {
            header,
            span,
            kind,
            ty: INFER,
            known: None,
            parameters: None,
            storage: None,
        })
    }

    /// What is known of a variable so far.
    pub fn global(&self, id: TopId) -> &GlobalInfo {
        &self.globals.infos[id.0]
    }

    /// The unit and the text that declare a variable, unless it is linked.
    pub fn global_declaration(&self, id: TopId) -> Option<(usize, Span)> {
        self.globals.sources.get(&id).map(|source| (source.unit, source.binding.span))
    }

    /// The word `const` or `var` that declares a global of this package.
    pub fn global_keyword(&self, id: TopId) -> Option<Span> {
        self.globals.sources.get(&id)?.declaration.modifiers.plain_keyword()
    }

    /// Works out a variable's type, and its value if that is a compile-time constant. The type stays `INFER`
    /// if it depends on itself.
    pub fn need_global(&mut self, catalog: &mut Catalog, id: TopId, used_at: Span) -> &GlobalInfo {
        match self.globals.sources.get_mut(&id) {
            Some(&mut GlobalSource { unit, progress: Progress::Waiting, .. }) => {
                let worked = self.deeper(8, used_at, |scope| match scope.is_entry(unit) {
                    true => scope.preview(catalog, unit, id),
                    false => scope.check_initialiser(catalog, unit, id),
                });
                if worked.is_none() {
                    self.globals.source_mut(id).progress = Progress::Done;
                    self.globals.infos[id.0].ty = TypeId::UNKNOWN;
                }
            }
            Some(source) => source.is_read_early |= source.progress == Progress::Underway,
            None => {}
        }
        self.global(id)
    }

    /// Whether a compile-time constant has no global to stand for it.
    pub fn may_be_local(&self, id: TopId) -> bool {
        self.is_entry(self.globals.sources[&id].unit)
            && self.global(id).header.visibility != Visibility::Exported
    }

    /// Whether a compile-time constant must be kept in a variable all the same. Other packages repeat an
    /// exported one's value where they can.
    pub fn needs_storage(&self, catalog: &Catalog, id: TopId, constant: ConstantId) -> bool {
        let is_exported = self.global(id).header.visibility == Visibility::Exported;
        self.globals.sources[&id].is_read_early || (is_exported && stays_at_home(catalog, constant))
    }

    /// A variable of the entry file is checked for good at its line, with what is known there. To use it from
    /// a function before that, it takes a first look of which only the type and the value are kept.
    fn preview(&mut self, catalog: &mut Catalog, unit: usize, id: TopId) {
        let function = self.entry_function(catalog, unit);
        let ((), body) = BodyChecker::run(self, catalog, unit, |body| {
            body.enter_top_level(function, Flow::default());
            Self::start_global(body, id, &mut Vec::new());
        });
        self.globals.source_mut(id).preview_errors = body.diagnostics;
    }

    fn check_initialiser(&mut self, catalog: &mut Catalog, unit: usize, id: TopId) {
        let &GlobalInfo { span, kind, .. } = self.global(id);
        let written = self.globals.sources[&id].binding.span;
        let (initialiser, body) = BodyChecker::run(self, catalog, unit, |body| {
            let mut block = Vec::new();
            body.point(written);
            Self::start_global(body, id, &mut block);
            (!block.is_empty()).then(|| body.finish_top_level(block, span))
        });
        if kind == VariableKind::Reference {
            self.report(Diagnostic::new(
                Kind::InvalidDeclaration,
                span,
                "a `ref var` at top level can only be in the entry file",
            ));
        }
        let mention = |effect: &Effect| match *effect {
            Effect::Use(used, Use { is_in_function, .. })
                if let Origin::TopLevel(variable) = body.infos[used].origin =>
            {
                Some(Mention { variable, is_in_function })
            }
            _ => None,
        };
        let source = self.globals.source_mut(id);
        source.mentions = body.effects.iter().filter(|_| initialiser.is_some()).filter_map(mention).collect();
        source.initialiser = initialiser;
        self.keep(body);
        for &sibling in self.globals.sources[&id].siblings.clone().iter() {
            if sibling != id {
                self.globals.source_mut(sibling).mentions =
                    vec![Mention { variable: id, is_in_function: false }];
            }
            self.make_global(catalog, sibling);
        }
    }

    /// Has a body check the binding that declares a variable, and records each thing that it finds out as soon as it is
    /// known: a written type is there for the value's own use.
    pub(super) fn start_global(body: &mut BodyChecker<'_, 'a>, id: TopId, out: &mut Block) {
        let globals = &mut body.package().globals;
        let GlobalSource { unit, declaration, binding, ref siblings, .. } = globals.sources[&id];
        let siblings = siblings.clone();
        siblings.iter().for_each(|&id| globals.source_mut(id).progress = Progress::Underway);
        if body.package().is_entry(unit) {
            body.reach(binding.name.span);
        }

        let written = binding.ty.as_ref().or(declaration.ty.as_ref()).map(|ty| body.written_type(ty));
        if let Some(ty) = written
            .as_ref()
            .filter(|_| binding.value.is_some() && binding.parts.is_none())
            .and_then(|it| body.wanted_type(it, binding))
        {
            let info = &mut body.package().globals.infos[id.0];
            (info.ty, info.parameters) = (ty, written.as_ref().and_then(|it| it.parameters.clone()));
        }
        let found = body.initialise_globals(&siblings, declaration, binding, written.as_ref(), out);
        for ((&id, name), found) in siblings.iter().zip(binding.names()).zip(found) {
            Self::finish_global(body, id, name, found);
        }
    }

    fn finish_global(body: &mut BodyChecker<'_, 'a>, id: TopId, name: &ast::Name, found: GlobalInfo) {
        let scope = body.package();
        let assumed = std::mem::replace(&mut scope.globals.infos[id.0], found).ty;
        let source = scope.globals.source_mut(id);
        source.progress = Progress::Done;
        let errors = std::mem::take(&mut source.preview_errors);
        match scope.global(id).ty {
            // A cycle shows only the first time round.
            TypeId::UNKNOWN => scope.results.diagnostics.extend(errors),
            ty if assumed != INFER && assumed != ty => body.report_changed_type(name, ty),
            _ => {}
        }
    }
}
