//! Checks the arguments of a call or the fields of a literal, and infers type arguments from them.
//!
//! Arguments with a type of their own go first, so that literals can fit in with them, and short
//! function literals last, when their parameters' types are known.

use dgm_format::{Constraint, Passing, Type, TypeId, TypeParam};

use super::exact::Exact;
use super::expressions::needs_context;
use super::names::Def;
use super::value::{Hint, Value};
use super::{Checker, HOLE, NEVER, NONE};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;

pub(super) enum Input<'t> {
    Written(&'t ast::Expr),
    /// What is piped in.
    Checked(Value),
}

impl Input<'_> {
    pub fn span(&self) -> Span {
        match self {
            Self::Written(written) => written.span,
            Self::Checked(value) => value.expr.span,
        }
    }
}

pub(super) struct Slot<'t> {
    /// The parameter's type, in terms of the callee's type parameters.
    pub pattern: TypeId,
    pub passing: Passing,
    pub input: Input<'t>,
}

impl<'t> Slot<'t> {
    pub fn value(pattern: TypeId, input: Input<'t>) -> Self {
        Self { pattern, passing: Passing::Value, input }
    }
}

/// A function or a record, which may have type parameters.
pub(super) struct Generic<'g> {
    pub name: &'g str,
    pub params: &'g [TypeParam],
    /// One for each parameter. Those with holes are inferred.
    pub known: Vec<TypeId>,
    pub result: TypeId,
    pub span: Span,
}

/// What has been found for a type parameter.
#[derive(Clone, Copy)]
struct Binding {
    ty: TypeId,
    /// Found where nothing converts, such as in an array's element type, so that it cannot widen.
    is_fixed: bool,
    /// What the expected result suggests.
    hoped: Hint,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    Typed,
    Literal,
    Untyped,
    Function,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    Converts,
    Exactly,
}

impl Checker<'_> {
    pub(super) fn input(&mut self, input: Input, hint: Hint) -> Value {
        match input {
            Input::Written(written) => self.check(written, hint),
            Input::Checked(value) => value,
        }
    }

    /// The type arguments, and the values, which are not yet converted.
    pub(super) fn infer(
        &mut self,
        generic: Generic,
        slots: Vec<Slot>,
        hint: Hint,
    ) -> Option<(Vec<TypeId>, Vec<Value>)> {
        let bind = |&ty: &TypeId| {
            let ty = if self.has_hole(ty) { HOLE } else { ty };
            Binding { ty, is_fixed: ty != HOLE, hoped: Hint::NONE }
        };
        let mut bindings: Vec<_> = generic.known.iter().map(bind).collect();
        let is_open = bindings.iter().any(|binding| binding.ty == HOLE);
        let mut turns: Vec<_> =
            slots.into_iter().enumerate().map(|(at, slot)| (Turn::Typed, at, slot)).collect();
        if is_open {
            self.take_hint(&generic, hint, &mut bindings);
            turns.iter_mut().for_each(|turn| turn.0 = self.turn(&turn.2.input));
            turns.sort_by_key(|turn| turn.0);
            if turns.iter().any(|turn| matches!(turn.0, Turn::Literal | Turn::Untyped)) {
                turns.iter().for_each(|turn| self.learn_from_signature(&turn.2, &mut bindings));
            }
        }
        let mut values = Vec::new();
        let mut is_broken = hint.ty == TypeId::UNKNOWN;
        for (turn, at, Slot { pattern, passing, input }) in turns {
            if turn == Turn::Function {
                self.make_real(generic.params, &mut bindings);
            }
            let hint =
                if is_broken && is_open { Hint::BROKEN } else { self.slot_hint(pattern, turn, &bindings) };
            let value = match input {
                Input::Written(written) if turn == Turn::Literal => {
                    self.literal_argument(written, pattern, hint, generic.params, &mut bindings)
                }
                Input::Written(written) if turn == Turn::Function && !is_broken => {
                    self.function_argument(written, pattern, &values, generic.params, &mut bindings)
                }
                _ => self.input(input, hint),
            };
            is_broken |= value.is_broken() || pattern == TypeId::UNKNOWN;
            if is_open {
                self.learn(pattern, passing, &value, &generic, &mut bindings);
            }
            values.push((at, pattern, value));
        }
        values.sort_by_key(|value| value.0);
        self.make_real(generic.params, &mut bindings);
        let args: Vec<_> =
            bindings.iter().map(|it| if it.ty == HOLE { it.hoped.ty } else { it.ty }).collect();
        if let Some(at) = args.iter().position(|&arg| arg == HOLE) {
            if !is_broken {
                self.report_uninferred(&generic, at, &args, &values);
            }
            return None;
        }
        for (param, &arg) in generic.params.iter().zip(&args) {
            if !self.satisfies(arg, param.constraint) {
                let subject = format!("`{}` of `{}`", param.name, generic.name);
                self.report(self.unmet_constraint(arg, param.constraint, &subject, generic.span));
                return None;
            }
        }
        (!args.contains(&TypeId::UNKNOWN)).then(|| (args, values.into_iter().map(|value| value.2).collect()))
    }

    /// What is written in a function literal's signature can give `[]` or `{}` beside it a type.
    fn learn_from_signature(&mut self, slot: &Slot, bindings: &mut [Binding]) {
        let (Input::Written(ast::Expr { kind: ast::ExprKind::Function(literal), .. }), Type::Fun(pattern)) =
            (&slot.input, self.ty(self.core(slot.pattern)).clone())
        else {
            return;
        };
        let params = literal.signature.parameters.iter().flat_map(ast::Declaration::typed_bindings);
        let params = params.map(|(ty, _)| ty).zip(pattern.params.iter().map(|param| param.1));
        let output = literal.signature.output.as_ref().filter(|_| literal.signature.throws.is_none());
        for (written, pattern) in params.chain([(output, pattern.result)]) {
            if let Some(found) = written.map(|written| self.resolve_type(written)) {
                self.unify(pattern, found, Fit::Exactly, bindings);
            }
        }
    }

    /// An array of integers does not convert to one of reals, but its literal can be read as one.
    fn literal_argument(
        &mut self,
        written: &ast::Expr,
        pattern: TypeId,
        hint: Hint,
        params: &[TypeParam],
        bindings: &mut [Binding],
    ) -> Value {
        let is_open_real = |(param, binding): (&TypeParam, &Binding)| {
            param.constraint == Constraint::Real && binding.ty == HOLE
        };
        if !matches!(written.kind, ast::ExprKind::Array(_) | ast::ExprKind::Map(_))
            || !params.iter().zip(&*bindings).any(is_open_real)
        {
            return self.check(written, hint);
        }
        let (checkpoint, mut found) = (self.here.checkpoint(), bindings.to_vec());
        let value = self.check(written, hint);
        self.unify(pattern, value.expr.ty, Fit::Converts, &mut found);
        let is_integer = |&at: &usize| {
            is_open_real((&params[at], &bindings[at])) && matches!(self.ty(found[at].ty), Type::Int(_))
        };
        let Some(at) = (0..params.len()).find(is_integer) else { return value };
        self.here.roll_back(checkpoint);
        (bindings[at].ty, bindings[at].is_fixed) = (TypeId::REAL64, true);
        let hint = self.slot_hint(pattern, Turn::Literal, bindings);
        self.check(written, hint)
    }

    /// In `fold(prices, 0, …)` only the function shows which type the `0` should have. The finding is
    /// kept, so that calls within each other are not tried over and over.
    fn function_argument(
        &mut self,
        written: &ast::Expr,
        pattern: TypeId,
        earlier: &[(usize, TypeId, Value)],
        params: &[TypeParam],
        bindings: &mut [Binding],
    ) -> Value {
        let is_open = |&at: &usize| bindings.get(at).is_some_and(|it| !it.is_fixed);
        let mut numbers = earlier.iter().filter(|it| it.2.exact.is_some());
        let number = numbers.find_map(|it| Some((self.param_index(it.1).filter(is_open)?, &it.2)));
        let Some((at, number)) = number else { return self.function_for(written, pattern, bindings).0 };
        let found_before = self.widened.get(&written.span).copied();
        if let Some(Some(ty)) = found_before {
            bindings[at].ty = ty;
        }
        let start = self.here.checkpoint();
        let (value, fits) = self.function_for(written, pattern, bindings);
        if (fits && !self.here.failed_since(&start)) || found_before == Some(None) {
            return value;
        }
        self.widened.insert(written.span, None);
        let (hoped, others) = (bindings[at].hoped.ty, Vec::from_iter(bindings.iter().map(|it| it.ty)));
        let usual = [TypeId::INT64, TypeId::UINT64, TypeId::REAL64, TypeId::REAL32];
        for ty in [&[self.core(hoped)], &others[..], &usual, &[hoped]].concat() {
            if ty != bindings[at].ty && self.accepts(number, ty) && self.satisfies(ty, params[at].constraint)
            {
                let mut tried = bindings.to_vec();
                tried[at].ty = ty;
                let check = |checker: &mut Self| {
                    Some(checker.function_for(written, pattern, &tried)).filter(|it| it.1)
                };
                if let Some((value, _)) = self.retry(&start, check) {
                    self.widened.insert(written.span, Some(ty));
                    bindings[at].ty = ty;
                    return value;
                }
            }
        }
        value
    }

    /// Also tells whether it fits, as far as that is known yet.
    fn function_for(&mut self, written: &ast::Expr, pattern: TypeId, bindings: &[Binding]) -> (Value, bool) {
        let (start, hint) = (self.here.checkpoint(), self.slot_hint(pattern, Turn::Function, bindings));
        let mut value = self.check(written, hint);
        if let (Some(Def::Function(id)), Type::Fun(_)) = (self.whole_name(written), self.ty(pattern))
            && let Some(adapted) = self.adapted_function(id, &value, hint, &start)
        {
            value = adapted;
        }
        let fits = self.has_hole(hint.ty) || self.accepts(&value, hint.ty);
        (value, fits)
    }

    fn turn(&mut self, input: &Input) -> Turn {
        match input {
            Input::Checked(value) if value.exact.is_some() => Turn::Literal,
            Input::Checked(_) => Turn::Typed,
            Input::Written(ast::Expr {
                kind: ast::ExprKind::Function(_) | ast::ExprKind::Block(_), ..
            }) => Turn::Function,
            Input::Written(written) if needs_context(written) => Turn::Untyped,
            Input::Written(written) if self.takes_context(written) => Turn::Literal,
            Input::Written(written) => match self.whole_name(written) {
                Some(Def::Function(_) | Def::Intrinsic(_)) => Turn::Function,
                _ => Turn::Typed,
            },
        }
    }

    fn take_hint(&mut self, generic: &Generic, hint: Hint, bindings: &mut [Binding]) {
        let wanted: Vec<_> = std::iter::successors(Some(hint.ty), |&ty| self.inner(ty)).collect();
        let results: Vec<_> = std::iter::successors(Some(generic.result), |&ty| self.inner(ty)).collect();
        // The result may be wrapped on its way, or opened by `try` or `??`.
        let mut pairs =
            wanted.iter().map(|&ty| (generic.result, ty)).chain(results.iter().map(|&ty| (ty, hint.ty)));
        pairs.any(|(result, wanted)| {
            let mut found = vec![Binding { ty: HOLE, is_fixed: false, hoped: Hint::NONE }; bindings.len()];
            let wanted = self.member_like(result, wanted).unwrap_or(wanted);
            self.unify(result, wanted, Fit::Converts, &mut found);
            let mut is_useful = false;
            for ((binding, found), param) in bindings.iter_mut().zip(found).zip(generic.params) {
                if binding.ty == HOLE
                    && ![HOLE, TypeId::VOID].contains(&found.ty)
                    && self.satisfies(found.ty, param.constraint)
                {
                    is_useful = true;
                    match found.is_fixed && !hint.is_width {
                        true => *binding = found,
                        false => binding.hoped = Hint { ty: found.ty, ..hint },
                    }
                }
            }
            is_useful
        });
    }

    /// The member of a union that is the same record as `pattern`.
    pub(super) fn member_like(&self, pattern: TypeId, union: TypeId) -> Option<TypeId> {
        let Type::Record(record, _) = *self.ty(pattern) else { return None };
        self.hinted(Hint::of(union), |ty| matches!(ty, Type::Record(other, _) if *other == record))
    }

    fn slot_hint(&mut self, pattern: TypeId, turn: Turn, bindings: &[Binding]) -> Hint {
        if let Some(binding) = self.param_index(pattern).and_then(|at| bindings.get(at)) {
            return match binding.ty {
                HOLE => binding.hoped,
                _ if !binding.is_fixed && turn == Turn::Typed => binding.hoped,
                ty => Hint { ty, is_width: !binding.is_fixed && self.is_number(ty) },
            };
        }
        let guess = |it: &Binding| match it.ty {
            HOLE if !it.hoped.is_width => it.hoped.ty,
            ty => ty,
        };
        Hint::of(self.catalog.types.substitute(pattern, &bindings.iter().map(guess).collect::<Vec<_>>()))
    }

    fn param_index(&self, ty: TypeId) -> Option<usize> {
        match *self.ty(ty) {
            Type::Param(index, _) => Some(index as usize),
            _ => None,
        }
    }

    fn learn(
        &mut self,
        pattern: TypeId,
        passing: Passing,
        value: &Value,
        generic: &Generic,
        bindings: &mut [Binding],
    ) {
        let params = generic.params;
        let bare = self.param_index(self.core(pattern)).filter(|&at| at < bindings.len());
        let levels = self.levels(value);
        let found = match (bare, &value.exact, passing) {
            (Some(at), ..)
                if bindings[at].ty != HOLE
                    && passing == Passing::Value
                    && self.accepts(value, bindings[at].ty) =>
            {
                return;
            }
            (Some(at), None, Passing::Value)
                if value.expr.ty == NONE
                    && bindings[at].ty != HOLE
                    && self.param_index(pattern).is_some() =>
            {
                self.catalog.types.maybe(bindings[at].ty)
            }
            (Some(at), Some(exact), _) => {
                let hoped = bindings[at].hoped;
                let stays_integer = (hoped.is_width || self.is_real(self.core(hoped.ty)))
                    && matches!(exact, Exact::Int(_))
                    && params[at].constraint != Constraint::Real;
                let wanted = (!stays_integer && self.accepts(value, hoped.ty)).then_some(hoped.ty);
                let number = wanted.and_then(|ty| self.exact_target(exact, ty));
                number.unwrap_or_else(|| self.type_at_width(exact, self.core(hoped.ty)))
            }
            (Some(at), _, Passing::Value) if pattern == self.core(pattern) && value.is_only_assigned() => {
                // The declared type reads the actual value, and does no harm if the result cannot show it.
                let is_in_result = self.catalog.types.generic_parts(generic.result).contains(&pattern);
                let wanted = Some(bindings[at].hoped.ty).filter(|ty| levels.contains(ty));
                let best =
                    if is_in_result { wanted.unwrap_or_else(|| self.lasting_type(value)) } else { levels[0] };
                if self.satisfies(best, params[at].constraint) { best } else { levels[levels.len() - 1] }
            }
            (Some(at), _, Passing::Reference) if pattern == self.core(pattern) => {
                let allowed =
                    levels.iter().copied().find(|&level| self.satisfies(level, params[at].constraint));
                allowed.unwrap_or(levels[0])
            }
            _ => {
                let shape = std::mem::discriminant(self.ty(pattern));
                let alike =
                    levels.iter().copied().find(|&level| std::mem::discriminant(self.ty(level)) == shape);
                alike.unwrap_or(levels[levels.len() - 1])
            }
        };
        self.unify(
            pattern,
            found,
            if passing == Passing::Value { Fit::Converts } else { Fit::Exactly },
            bindings,
        );
    }

    fn unify(&mut self, pattern: TypeId, found: TypeId, fit: Fit, bindings: &mut [Binding]) {
        if !self.catalog.types.is_generic(pattern) || matches!(found, HOLE | NONE | NEVER | TypeId::VOID) {
            return;
        }
        match (self.ty(pattern).clone(), self.ty(found).clone()) {
            (Type::Param(index, _), _) => {
                let Some(binding) =
                    bindings.get_mut(index as usize).filter(|it| !it.is_fixed && !self.has_hole(found))
                else {
                    return;
                };
                binding.is_fixed = fit == Fit::Exactly;
                binding.ty = match binding.ty {
                    earlier if earlier == HOLE || binding.is_fixed => found,
                    earlier => self.common_type(earlier, found).unwrap_or(earlier),
                };
            }
            (Type::Maybe(pattern), Type::Maybe(found)) | (Type::Fallible(pattern), Type::Fallible(found)) => {
                self.unify(pattern, found, fit, bindings);
            }
            (Type::Fallible(_), Type::Error) => {}
            (Type::Maybe(pattern) | Type::Fallible(pattern), _) => self.unify(pattern, found, fit, bindings),
            (Type::Union(members), _) => {
                for member in members {
                    if let Some(found) = self.member_like(member, found) {
                        self.unify(member, found, Fit::Exactly, bindings);
                    }
                }
            }
            (Type::Record(a, _), Type::Record(b, _)) if a != b => {}
            (Type::Fun(a), Type::Fun(b)) if a.params.len() != b.params.len() => {}
            (pattern, found) if std::mem::discriminant(&pattern) == std::mem::discriminant(&found) => {
                for (pattern, found) in pattern.parts().into_iter().zip(found.parts()) {
                    self.unify(pattern, found, Fit::Exactly, bindings);
                }
            }
            _ => {}
        }
    }

    /// An integer argument for a `real` type parameter gives the type `real`.
    fn make_real(&self, params: &[TypeParam], bindings: &mut [Binding]) {
        for (param, binding) in params.iter().zip(bindings) {
            if param.constraint == Constraint::Real
                && !binding.is_fixed
                && matches!(self.ty(binding.ty), Type::Int(_))
            {
                binding.ty = TypeId::REAL64;
            }
        }
    }

    fn report_uninferred(
        &mut self,
        generic: &Generic,
        at: usize,
        args: &[TypeId],
        values: &[(usize, TypeId, Value)],
    ) {
        // An argument of the wrong shape is the likelier cause.
        for (_, pattern, value) in values {
            let wanted = self.catalog.types.substitute(*pattern, args);
            if self.has_hole(wanted) && self.core(wanted) != HOLE && value.expr.ty != NONE {
                let found = self.narrowed_type(value);
                let error = Diagnostic::error(
                    value.expr.span,
                    format!("expected {}, found {}", self.show(*pattern), self.show(found)),
                );
                return self.report(self.advise_narrowing(error, found, value.expr.span));
            }
        }
        let (name, param) = (generic.name, &generic.params[at].name);
        let help = match self.ty(generic.result) {
            Type::Fun(_) if values.is_empty() => {
                "write the type that is wanted, or call it in a function literal".into()
            }
            _ => format!(
                "give the type arguments, as in `{name}<{}>`, or write the type that is wanted",
                vec!["int"; args.len()].join(", ")
            ),
        };
        self.report(
            Diagnostic::error(generic.span, format!("cannot tell which type `{param}` of `{name}` is"))
                .help(help),
        );
    }
}
