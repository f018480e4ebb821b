//! Helps that several errors share, and that depend on the code around the mistake.

use dgm_format::{Type, TypeId};

use super::BodyChecker;
use super::flow::Part;
use crate::check::def::{Def, Origin, Sought};
use crate::check::relations::{Coercions, Structure};
use crate::diagnostic::{Diagnostic, Kind, Suggestion};
use crate::source::Span;
use crate::syntax::{leading_word, tree as ast};
use crate::typed::{Expr, ExprKind, VariableId};

impl BodyChecker<'_, '_> {
    /// Says how to get at what a decorated type or a union holds.
    pub(super) fn advise_narrowing(&self, error: Diagnostic, ty: TypeId, span: Span) -> Diagnostic {
        self.advise_narrowing_to(error, ty, None, span)
    }

    /// The same, where it may be known which member of a union is wanted.
    pub(super) fn advise_narrowing_to(
        &self,
        error: Diagnostic,
        ty: TypeId,
        wanted: Option<TypeId>,
        span: Span,
    ) -> Diagnostic {
        let source = self.quote(span).operand();
        match self.ty(ty) {
            _ if self.catalog.has_cases(ty) && self.is_narrowed_outside(span) => error
                .label("what is known of this outside does not hold here")
                .note("narrowing stops at a nested function and at deferred code, which may run after the variable has changed")
                .help("copy it into a `const` first, and use that here"),
            Type::Maybe(_) => error.label("this may be `none`").help(format!(
                "{}, give a fallback with `??`, or insist with `{source}!`",
                self.testing_advice(span, "exists")
            )),
            Type::Fallible(_) => self.advise_try(error.label("this may be an error"), span, true),
            Type::Union(members) => {
                error.label(format!("this may be any of {}", self.show(ty))).help(format!(
                    "find out which with `when`, or {}",
                    self.testing_advice(span, &format!("is {}", self.catalog.type_text(wanted.unwrap_or(members[0]))))
                ))
            }
            _ => error,
        }
    }

    /// Whether this starts with a variable about which more is known around the function that it is in.
    fn is_narrowed_outside(&self, span: Span) -> bool {
        let variable =
            match self.meaning(leading_word(self.source().slice(span)), Sought::Anything).map(|it| it.def) {
                Some(Def::Variable(id)) => self.variables[id].span,
                Some(Def::Global(id)) => self.package.global(id).span,
                _ => return false,
            };
        self.outer_frames
            .iter()
            .chain([&self.frame])
            .any(|frame| frame.outer_flow.knows_of(&Part::Variable(variable)))
    }

    /// A test narrows a variable or a part of one, and no other value.
    pub(super) fn testing_advice(&self, span: Span, test: &str) -> String {
        match self.quote(span).operand() {
            place if !place.contains(['(', '…']) => format!("test it first with `if({place} {test})`"),
            _ => format!("give it a name and test that with `{test}`"),
        }
    }

    /// Says what to do with a value that may be an error.
    pub(super) fn advise_try(&self, error: Diagnostic, span: Span, is_used: bool) -> Diagnostic {
        let quote = self.quote(span);
        let fallback = if is_used { "give a fallback with `??`, " } else { "" };
        let handle = format!("{fallback}or handle it with `try(…) {{…}} else {{…}}`");
        if self.frame.deferred_at.is_some() {
            let error = error.note("deferred code cannot pass an error on");
            return quote
                .suggest(error.help(format!("insist with `!`, {handle}")), |it| it + "!")
                .titled("insist with `!`");
        }
        let tried = match quote.is_continued() {
            true => format!("(try {})", quote.operand()),
            false => format!("try {}", quote.operand()),
        };
        let error = error.help(format!("pass the error on with `{tried}`, {handle}"));
        quote.suggest(error, |it| format!("try {it}")).titled("pass the error on with `try`")
    }

    /// Where an error since `reported` offers a `try` for the start of this one's operand, makes it
    /// offer to move this one there.
    pub(super) fn advise_moving_try(&mut self, keyword: Span, operand: Span, reported: usize) -> bool {
        // The `try` of a declaration or an assignment stands apart from its operand.
        let between = self.quote(keyword.after().to(operand.before())).text().trim_start();
        let mut errors = self.out.diagnostics.iter_mut().skip(reported);
        errors.any(|error| match &mut error.suggestion {
            Some(mend)
                if !between.contains('{')
                    && mend.span.start == operand.start
                    && mend.replacement.starts_with("(try ") =>
            {
                mend.span = keyword.to(mend.span);
                mend.replacement.insert_str(0, between);
                error.notes.push("`try` takes all of the chain that follows it".into());
                true
            }
            _ => false,
        })
    }

    /// The edits that make a `var` of a constant or a parameter.
    pub(super) fn ways_to_allow_change(&self, id: VariableId) -> Vec<Suggestion> {
        let variable = &self.variables[id];
        let (keyword, modes): (_, &[_]) = match variable.origin {
            Origin::TopLevel(global) => (self.package.global_keyword(global), &["var"]),
            Origin::Parameter { .. } if self.catalog.is_compound(variable.ty) => {
                (variable.keyword, &["var", "copy var"])
            }
            Origin::Parameter { .. } => (variable.keyword, &["copy var", "ref var"]),
            _ => (variable.keyword, &["var"]),
        };
        let Some(keyword) = keyword else { return Vec::new() };
        let gap = if keyword.range().is_empty() { " " } else { "" };
        let mend = |mode| {
            Suggestion::new(keyword, format!("{mode}{gap}"))
                .titled(format!("declare `{}` as `{mode}`", variable.name))
        };
        modes.iter().map(mend).collect()
    }

    /// Where the target of `total = 0;` has just been found unknown, offers to make that its declaration.
    pub(super) fn advise_declaring(&mut self, written: &ast::Assign) {
        let (ast::ExprKind::Name(name), None) = (&written.target.kind, written.operator) else { return };
        let is_about_it =
            |error: &mut Diagnostic| error.kind == Kind::UnknownName && error.span() == name.span;
        let Some(mut error) = self.out.diagnostics.pop_if(is_about_it) else { return };
        // A similar name may be the one that was meant, but another module's member or a built-in is not.
        if !error.help.as_ref().is_some_and(|help| help.starts_with("did you mean")) {
            (error.suggestion, error.alternatives) = (None, Vec::new());
            if error.secondary.is_empty() {
                error = error.help("to declare it, write `var` or `const` before it");
            }
        }
        let mend = |word| {
            Suggestion::new(name.span.before(), format!("{word} "))
                .titled(format!("declare `{}` as `{word}`", name.text))
        };
        let is_new = error.secondary.is_empty();
        self.report(error.offer(["var", "const"].map(mend).into_iter().filter(|_| is_new)));
    }

    /// For a number that stands where a `bool` should.
    pub(super) fn advise_comparison(&self, error: Diagnostic, span: Span) -> Diagnostic {
        error.help(format!("compare it: `{} neq 0`", self.quote(span).operand()))
    }

    /// For a number of type `found` that does not fit the place that it is assigned or added to.
    pub(super) fn advise_wider_place(
        &self,
        mut error: Diagnostic,
        place: &Expr,
        found: TypeId,
    ) -> Diagnostic {
        let is_numeric = |ty| matches!(self.ty(ty), Type::Int(_) | Type::Real(_));
        let holds_both = |&ty: &TypeId| self.catalog.widens(place.ty, ty) && self.catalog.widens(found, ty);
        let is_kind = |&ty: &TypeId| self.is_real(ty) == (self.is_real(found) || self.is_real(place.ty));
        let wider = [found, TypeId::INT64, TypeId::REAL64].into_iter().filter(is_kind).find(holds_both);
        let Some(wider) = wider.filter(|&ty| is_numeric(place.ty) && is_numeric(found) && ty != place.ty)
        else {
            return error;
        };
        let wider = self.catalog.type_text(wider);
        error.suggestion = None;
        let variable = match place.kind {
            ExprKind::Variable(id)
                if matches!(self.variables[id].origin, Origin::Declaration | Origin::TopLevel(_)) =>
            {
                &self.variables[id]
            }
            _ => {
                return error
                    .help(format!("make `{}` wider: declare it with `{wider}`", self.excerpt(place.span)));
            }
        };
        let error = error.help(format!("make it wider: declare `var {wider} {}`", variable.name));
        if variable.span.file != place.span.file {
            return error;
        }
        let before = self.quote(variable.span).before();
        let written = before.rsplit(char::is_whitespace).next().unwrap_or_default();
        match written {
            "var" => error.suggest(variable.span.before(), wider + " "),
            _ if crate::highlight::BUILT_IN_TYPES.contains(&written) => {
                error.suggest(self.source().span(before.len() - written.len()..before.len()), wider)
            }
            _ => error,
        }
    }
}
