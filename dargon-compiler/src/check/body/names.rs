//! What a name means here, and why one is unknown.

use dgm_format::{Name, Type, TypeId};
use foldhash::HashMap;

use super::BodyChecker;
use super::variables::Local;
use crate::check::def::{Def, Resolution, Sought, words};
use crate::check::effects::Effect;
use crate::check::messages::duplicate;
use crate::check::package::TYPES;
use crate::check::relations::{INFER, Structure};
use crate::check::{deprecation, habits};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::Storage;

/// After so many errors, no more time is spent on finding their causes.
const MAX_EXPLAINED: usize = 200;

impl BodyChecker<'_, '_> {
    /// What the longest start of a dotted name means, and how many of its words that takes.
    pub(super) fn resolve(&mut self, names: &[&ast::Name], sought: Sought) -> (Def, usize) {
        let ast::Name { text, span } = names[0];
        match self.find(names, sought) {
            Some((Def::Ambiguous(first, second), _)) => self.report(
                Diagnostic::new(Kind::AmbiguousName, *span, format!("`{text}` could mean two things"))
                    .also(first, "this includes one")
                    .also(second, "and this the other")
                    .help("write its full name, or give one of them an `alias`"),
            ),
            Some((Def::OuterTypeParam, _)) => self.report(
                Diagnostic::new(
                    Kind::NotVisible,
                    *span,
                    format!("a record or an alias cannot use its function's `{text}`"),
                )
                .help(format!("give it a type parameter of its own: add `<{text}>` after its name")),
            ),
            Some((Def::Module(module), taken)) if taken < names.len() => {
                if !self.is_broken_word(names[taken]) {
                    self.report(self.package.missing_member(module, names[taken]));
                }
            }
            Some(found) => return found,
            None => self.report_unknown(names, sought),
        }
        (Def::Broken, names.len())
    }

    pub(super) fn resolve_path(&mut self, path: &ast::Path, sought: Sought) -> (Def, usize) {
        self.resolve(&path.names.iter().collect::<Vec<_>>(), sought)
    }

    /// Like `resolve`, but it reports nothing.
    pub(super) fn find(&mut self, names: &[&ast::Name], sought: Sought) -> Option<(Def, usize)> {
        let plain = self.meaning(&names[0].text, sought);
        let has_members = match plain.map(|found| found.def) {
            Some(_) if names.len() == 1 => true,
            // Another file's variable does not hide what this one includes.
            Some(Def::Global(id))
                if self.package.global_declaration(id).is_some_and(|(unit, _)| unit != self.unit)
                    && self.package.included(self.unit, &names[0].text).is_some() =>
            {
                false
            }
            Some(Def::Global(id)) => self.may_have_fields(self.package.global(id).ty),
            Some(Def::Variable(id)) => self.may_have_fields(self.variables[id].ty),
            Some(Def::Type(ty)) => matches!(self.ty(ty), Type::Enum(_)),
            _ => false,
        };
        // A variable called `text` or `path` leaves the module of that name within reach.
        let found = match if has_members { None } else { self.package.find_in_modules(self.unit, names) } {
            Some((Resolution { def: Def::Module(_), .. }, _)) if plain.is_some() => plain.map(|it| (it, 1)),
            qualified => qualified.or(plain.map(|it| (it, 1))),
        };
        self.note_path(names, sought, found.map(|(resolution, taken)| (resolution.def, taken)));
        if let Some((Resolution { def, .. }, taken)) = found
            && let Some(header) = deprecation::header_of(self.package, self.catalog, def)
        {
            let span = names[taken - 1].span;
            let warning = deprecation::warning(self.package, self.unit, header, (None, &header.doc), span);
            self.note_deprecated(warning);
        }
        found.map(|(resolution, taken)| (self.adopt(resolution), taken))
    }

    pub(super) fn note_deprecated(&mut self, warning: Option<Diagnostic>) {
        self.out.effects.extend(warning.map(|warning| Effect::Deprecated(warning.into())));
    }

    /// What a whole dotted name means, if anything.
    pub(super) fn find_path(&mut self, path: &ast::Path, sought: Sought) -> Option<Def> {
        let (def, taken) = self.find(&path.names.iter().collect::<Vec<_>>(), sought)?;
        (taken == path.names.len()).then_some(def)
    }

    fn may_have_fields(&self, ty: TypeId) -> bool {
        let core = self.catalog.core(ty);
        let is_record = |&member: &TypeId| matches!(self.ty(member), Type::Record(..) | Type::Error);
        self.catalog.types.members(&core).iter().any(is_record)
    }

    /// What an expression means if it is only a name, dotted or not.
    pub(super) fn whole_name(&mut self, written: &ast::Expr) -> Option<Def> {
        match &written.kind {
            ast::ExprKind::Name(name) => Some(self.find(&[name], Sought::Anything)?.0),
            ast::ExprKind::Postfix { operations, .. }
                if operations.iter().all(|it| matches!(it.kind, ast::PostfixKind::Field(_))) =>
            {
                self.find_path(&written.as_path()?, Sought::Anything)
            }
            _ => None,
        }
    }

    pub(super) fn lookup(&mut self, name: &str, sought: Sought) -> Option<Def> {
        Some(self.adopt(self.meaning(name, sought)?))
    }

    /// What a word means, without that counting as a use.
    pub(super) fn meaning(&self, name: &str, sought: Sought) -> Option<Resolution> {
        let local = self.scopes.meanings(name).map(|def| Resolution { def, include: None });
        let all = local.chain(self.package.meanings(self.unit, name));
        let mut admitted = all.filter(|it| sought.admits(it.def) && !matches!(it.def, Def::Module(_)));
        let first = admitted.next()?;
        // As in a block, `const len = len(xs);` hides the old meaning only from its end.
        Some(if self.is_yet_to_start(first.def) {
            admitted.find(|it| it.def != first.def).unwrap_or(first)
        } else {
            first
        })
    }

    /// Takes up a meaning: its `include` is used, and a global gets an entry among the variables.
    fn adopt(&mut self, Resolution { def, include }: Resolution) -> Def {
        self.out.effects.extend(include.map(Effect::Include));
        match def {
            Def::Global(id) => Def::Variable(self.import(id)),
            _ => def,
        }
    }

    /// Declares a name in the innermost block.
    pub(super) fn bind(&mut self, name: &ast::Name, def: Def) {
        self.note_declaration(name.span, def);
        self.explain_early_uses(name);
        if let Some(first) = self.scopes.bind(name, def).filter(|_| name.text != "_") {
            self.report_duplicate(name, first);
        }
    }

    fn report_duplicate(&mut self, name: &ast::Name, first: Span) {
        duplicate(name, Some(first)).into_iter().for_each(|error| self.report(error));
    }

    pub(super) fn check_distinct<'n>(&mut self, names: impl IntoIterator<Item = &'n ast::Name>) {
        let mut seen = HashMap::default();
        for name in names {
            if let Some(first) = seen.insert(&name.text, name.span) {
                self.report_duplicate(name, first);
            }
        }
    }

    pub(super) fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scopes.enter(self.out.diagnostics.len());
        let result = work(self);
        self.scopes.leave(outer).into_iter().for_each(|variable| self.forget_variable(variable));
        result
    }

    fn report_unknown(&mut self, names: &[&ast::Name], sought: Sought) {
        let ast::Name { text, span } = names[0];
        if self.is_broken_word(names[0]) {
            return;
        }
        let noun = if sought == Sought::Type { "type" } else { "name" };
        let error = Diagnostic::new(Kind::UnknownName, *span, format!("unknown {noun} `{text}`"))
            .label("not found in this scope");
        let error = if let Some(def) = self.lookup(text, Sought::Anything) {
            Diagnostic::new(Kind::NotAType, *span, format!("`{text}` is a {}, not a type", def.noun()))
        } else if let Some(declared) = self.package.private_declaration(text) {
            let error =
                Diagnostic::new(Kind::NotVisible, *span, format!("`{text}` is private to another file"));
            error.also(declared, "declared `private` here")
        } else if self.out.diagnostics.len() + self.package.diagnostic_count() > MAX_EXPLAINED {
            // Looking for a likely name takes time that grows with the program.
            error
        } else if let Some(declared) = self.ended_variable(text, *span) {
            error.also(declared, "this one ends with its block").help("declare it before that block")
        } else if let Some(spelling) = habits::spelling(text).filter(|_| names.len() == 1) {
            let error = error.help(format!("Dargon spells it `{spelling}`"));
            match (TYPES.iter().any(|it| it.0 == spelling), sought == Sought::Type) {
                (true, false) if self.quote(*span).after().starts_with('(') => {
                    error.help(format!("a conversion is written `value as {spelling}`"))
                }
                (is_type, wants_type) if is_type == wants_type => error.suggest(*span, spelling),
                _ => error,
            }
        } else if let Some(help) = self.enum_hint(text) {
            error.help(help)
        } else if let Some(hint) = self.package.include_hint(self.catalog, self.unit, names) {
            hint.explain(error)
        } else if let Some(advice) = habits::advice(text) {
            error.help(advice)
        } else {
            error.did_you_mean(text, self.visible_names(sought))
        };
        self.report(error);
    }

    /// An earlier variable of this function, whose block has ended.
    fn ended_variable(&self, name: &Name, used_at: Span) -> Option<Span> {
        let storage = Storage::Local(self.frame.id?);
        let mut variables = self.variables.iter().rev();
        let is_meant =
            |it: &&Local| it.name == *name && it.storage == storage && it.ty != INFER && it.span < used_at;
        variables.find(is_meant).map(|variable| variable.span)
    }

    /// Tells the earlier uses in this block why they did not find a name.
    fn explain_early_uses(&mut self, name: &ast::Name) {
        let earlier =
            self.out.diagnostics.iter_mut().skip(self.scopes.block().diagnostics).take(MAX_EXPLAINED);
        for error in earlier.filter(|it| {
            it.kind == Kind::UnknownName
                && it.span() < name.span
                && it.message.split('`').nth(1) == Some(&name.text)
        }) {
            let explained = Diagnostic::new(
                Kind::UsedBeforeDeclared,
                error.span(),
                format!("`{}` is used before it is declared", name.text),
            );
            *error = explained.also(name.span, "declared here").help("move the declaration up; inside a function, only functions that stand together see each other");
        }
    }

    pub(super) fn enum_hint(&self, name: &Name) -> Option<String> {
        let mut enums = self.catalog.enums.iter().map(|(_, declared)| declared);
        let owner = enums
            .find(|declared| declared.members.contains(name) && self.package.is_own(&declared.header))?;
        Some(format!("a member needs its enum's name: `{}.{name}`", owner.header.symbol.name))
    }

    fn visible_names(&self, sought: Sought) -> impl Iterator<Item = &str> {
        let local =
            self.scopes.names().filter(move |&(_, def)| sought.admits(def)).map(|(name, _)| name.as_str());
        local.chain(self.package.visible_names(self.unit, sought))
    }

    /// Notes the words of a statement that did not parse, so that their uses draw no further error.
    pub(super) fn note_broken(&mut self, span: Span) {
        self.scopes.broken_words.extend(words(self.source().slice(span)));
        self.salvage(span);
    }

    /// Whether a name is missing, or may have been declared by text that did not parse.
    pub(super) fn is_broken_word(&self, name: &ast::Name) -> bool {
        name.text.is_empty()
            || self.scopes.broken_words.contains(name.text.as_str())
            || self.package.is_broken_word(&name.text)
    }
}
