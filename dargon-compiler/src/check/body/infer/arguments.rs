//! Checks the arguments of a call or the fields of a literal, and infers type arguments from them.
//!
//! They are checked in the order written, but for those that need their types first: function literals come
//! last, when the other arguments have told what they take.

use std::collections::VecDeque;
use std::mem::discriminant;

use dgm_format::{Name, Passing, Type, TypeId, TypeParam, Types};

use super::bound::{Bound, RecordBound};
use super::open::Open;
use super::variables::Var;
use crate::check::body::BodyChecker;
use crate::check::body::value::{Hint, Value};
use crate::check::messages::unmet_constraint;
use crate::check::relations::{Coercions, INFER, NEVER, NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;

pub(in crate::check::body) enum Input<'t> {
    Written(&'t ast::Expr),
    /// The earlier stages of a pipe: a chain's start and some of its operations.
    Stages(&'t ast::Expr, &'t [ast::Postfix]),
}

impl Input<'_> {
    pub fn span(&self) -> Span {
        match self {
            Self::Written(written) => written.span,
            Self::Stages(base, operations) => {
                operations.last().map_or(base.span, |last| base.span.to(last.span))
            }
        }
    }
}

pub(in crate::check::body) struct Slot<'t> {
    /// The parameter's type, in terms of the callee's type parameters.
    pub pattern: TypeId,
    pub passing: Passing,
    pub input: Input<'t>,
}

/// A function or a record, which may have type parameters.
pub(in crate::check::body) struct Generic {
    pub name: Name,
    pub params: Vec<TypeParam>,
    /// One for each parameter. The partial ones are inferred.
    pub known: Vec<TypeId>,
    pub result: TypeId,
    pub span: Span,
}

/// When the code of a generic call is built.
enum Timing {
    Now,
    /// Its result has this type, but its arguments wait for a live variable.
    Deferred(TypeId),
    /// Its result's type is this variable, which waits for a live one.
    Live(Var),
    /// Its context may still have a say. It has this bound and, alone, this type, which may be partial.
    Open(Bound, TypeId),
}

/// An argument that has been checked, with its parameter's mode and pattern.
type Checked = ((Passing, TypeId), Open);

impl BodyChecker<'_, '_> {
    pub(in crate::check::body) fn open_input(&mut self, input: Input, hint: Hint) -> Open {
        match input {
            Input::Written(written) => self.check_open(written, hint),
            // What a later stage wants may widen an earlier one, but must not make reals of its integers.
            Input::Stages(base, operations) => self.postfix(base, operations, Hint { is_soft: true, ..hint }),
        }
    }

    pub(in crate::check::body) fn input(&mut self, input: Input, hint: Hint) -> Value {
        let open = self.open_input(input, hint);
        self.build(open, hint)
    }

    /// An argument for a parameter whose type is known. It is not yet converted.
    pub(in crate::check::body) fn argument(&mut self, input: Input, passing: Passing, ty: TypeId) -> Value {
        let open = self.open_input(input, Hint::of(ty));
        self.build_argument(open, passing, ty)
    }

    fn build_argument(&mut self, open: Open, passing: Passing, ty: TypeId) -> Value {
        match passing {
            Passing::Value => self.build_for(open, ty),
            Passing::Reference => self.build(open, Hint::of(ty)),
        }
    }

    /// Checks the arguments, and has `finish` make the call or the literal of the type arguments and the values.
    pub(in crate::check::body) fn infer(
        &mut self,
        generic: Generic,
        slots: Vec<Slot>,
        hint: Hint,
        span: Span,
        finish: impl FnOnce(&mut BodyChecker, Vec<TypeId>, Vec<Value>) -> Value + 'static,
    ) -> Open {
        if !generic.known.iter().any(|&ty| self.catalog.is_partial(ty)) {
            let argument = |Slot { pattern, passing, input }| {
                let ty = self.catalog.types.substitute(pattern, &generic.known);
                self.argument(input, passing, ty)
            };
            let values = slots.into_iter().map(argument).collect();
            let is_valid = self.meets_constraints(&generic, &generic.known);
            return if is_valid { finish(self, generic.known, values) } else { Value::unknown(span) }.into();
        }

        let vars = self.type_variables(&generic, hint);
        let (arguments, is_broken) = self.check_arguments(&generic, slots, hint, &vars);
        vars.iter().for_each(|&var| self.inference.update(var, |evidence| evidence.is_live = false));

        // The call around this one could learn nothing from a function that turns out to have no output.
        let lacks_output =
            arguments.iter().any(|&((_, pattern), _)| self.provisional_output(pattern, &vars) == Some(INFER));
        let can_wait = !is_broken
            && !lacks_output
            && arguments.iter().all(|((passing, _), open)| *passing == Passing::Value && !open.has_syntax());
        let result = generic.result;
        let timing = if can_wait { self.timing(result, &vars) } else { Timing::Now };
        let all_vars = vars.clone();
        let build = move |checker: &mut BodyChecker| match checker
            .solve_arguments(&generic, &vars, arguments, is_broken)
        {
            Some((args, values)) => finish(checker, args, values),
            None => Value::unknown(span),
        };
        match timing {
            Timing::Now => build(self).into(),
            Timing::Deferred(ty) => self.defer(ty, span, move |checker| build(checker).expr).into(),
            Timing::Live(var) => Open::new(Bound::of_var(var), span, move |checker, _| build(checker)),
            Timing::Open(bound, alone) => Open::new(bound, span, move |checker, hint| {
                if !checker.will_do(alone, hint) {
                    checker.expect(result, Hint::of(hint.ty), &all_vars);
                }
                build(checker)
            }),
        }
    }

    fn timing(&mut self, result: TypeId, vars: &[Var]) -> Timing {
        let (bare, in_result) = (self.var_of(result, vars), self.vars_in(result, vars));
        let waiting: Vec<_> =
            vars.iter().copied().filter(|&var| self.inference.is_live(&Bound::of_var(var))).collect();
        if let Some(var) = bare.filter(|var| waiting.contains(var)) {
            return Timing::Live(var);
        }
        let is_open = waiting.is_empty() && in_result.iter().any(|&var| self.has_only_literals(var));
        if !is_open && (waiting.is_empty() || in_result.iter().any(|var| waiting.contains(var))) {
            return Timing::Now;
        }
        let args: Vec<_> = vars.iter().map(|&var| self.provisional(var)).collect();
        let alone = self.catalog.types.substitute(result, &args);
        let is_known = !self.catalog.is_partial(alone) && self.catalog.types.size(alone) <= Types::MAX_SIZE;
        if !is_open {
            return if is_known { Timing::Deferred(alone) } else { Timing::Now };
        }
        let mut bound = match bare.filter(|_| self.is_number(alone)) {
            Some(var) => self.inference.flatten(&Bound::of_var(var)),
            None if is_known => Bound::of_type(alone),
            None => Bound::default(),
        };
        bound.stand_alone();
        if let Type::Record(id, patterns) = self.ty(result) {
            let arguments = patterns
                .iter()
                .map(|&pattern| Some(self.inference.flatten(&Bound::of_var(self.var_of(pattern, vars)?))));
            if let Some(arguments) = arguments.collect() {
                bound.records.insert(*id, RecordBound { arguments, alone: [alone].into() }.into());
            }
        }
        Timing::Open(bound, alone)
    }

    /// Whether the type that a call has alone is good enough for its context. So `max(1, 2)` stays an `int`
    /// beside a byte, and takes after a `uint64`, which an `int` cannot meet.
    fn will_do(&mut self, alone: TypeId, hint: Hint) -> bool {
        !self.catalog.is_partial(alone)
            && (self.catalog.coerces(alone, hint.ty)
                || (hint.is_soft && self.catalog.common_type(alone, hint.ty).is_some()))
    }

    /// A variable for each type parameter, which knows what is expected of the result.
    pub(in crate::check::body) fn type_variables(&mut self, generic: &Generic, hint: Hint) -> Vec<Var> {
        let vars: Vec<_> = generic.params.iter().map(|param| self.inference.add(param.constraint)).collect();
        for (&var, &ty) in vars.iter().zip(&generic.known).filter(|&(_, &ty)| !self.catalog.is_partial(ty)) {
            self.inference.fix(var, ty);
        }
        self.expect(generic.result, hint, &vars);
        vars
    }

    /// Whether nothing but literals has a say, so that the expression around the call can.
    fn has_only_literals(&self, var: Var) -> bool {
        self.inference.evidence(var).is_some_and(|evidence| {
            let is_told =
                evidence.upper.is_some() || evidence.needed.is_some() || evidence.expected.ty != INFER;
            !is_told
                && [&evidence.direct, &evidence.listed, &evidence.contained]
                    .iter()
                    .all(|bound| bound.types.is_empty())
        })
    }

    /// Also tells whether there is an error, after which nothing complains of a type that is not known.
    fn check_arguments(
        &mut self,
        generic: &Generic,
        slots: Vec<Slot>,
        hint: Hint,
        vars: &[Var],
    ) -> (Vec<Checked>, bool) {
        let mut is_broken = hint.ty == TypeId::UNKNOWN;
        let is_stage = matches!(slots.first(), Some(Slot { input: Input::Stages(..), .. }));
        if is_stage || (hint.is_soft && self.var_of(generic.result, vars).is_none()) {
            slots.iter().for_each(|slot| self.spare_callback(slot.pattern, generic.result, vars));
        }
        let (mut checked, mut late) = (Vec::new(), Vec::new());
        for (at, Slot { pattern, passing, input }) in slots.into_iter().enumerate() {
            match input {
                Input::Written(written)
                    if let Some(callback) = self.late_argument(written, pattern, vars) =>
                {
                    late.push((at, (passing, pattern), callback));
                }
                _ => {
                    let hint = if is_broken { Hint::BROKEN } else { self.pattern_hint(pattern, vars) };
                    let mut open = self.open_input(input, hint);
                    if passing == Passing::Reference && self.can_wait(&open) {
                        open = self.build(open, hint).into();
                    }
                    self.unify_argument((passing, pattern), &open, generic.result, vars);
                    is_broken |= open.is_broken() || pattern == TypeId::UNKNOWN;
                    checked.push((at, ((passing, pattern), open)));
                }
            }
        }
        // An argument of the wrong shape is the mistake, and not the function that it would have given types.
        if !late.is_empty() && !is_broken {
            is_broken =
                checked.iter().any(|(_, ((_, pattern), open))| self.report_wrong_shape(*pattern, open, vars));
            // So is a literal that cannot tell the type of its own elements.
            if late
                .iter()
                .all(|(_, (_, pattern), late)| late.is_literal() && !self.is_ready(late, *pattern, vars))
            {
                is_broken |= checked
                    .iter_mut()
                    .any(|(_, ((_, pattern), open))| self.report_untold(*pattern, open, vars));
            }
        }

        let mut late = VecDeque::from(late);
        let mut passed_over = 0;
        while let Some((at, param, argument)) = late.pop_front() {
            // One function may take what a later one gives.
            if !late.is_empty()
                && passed_over <= late.len().min(MAX_PASSED_OVER)
                && !self.is_ready(&argument, param.1, vars)
            {
                passed_over += 1;
                late.push_back((at, param, argument));
                continue;
            }
            passed_over = 0;
            let open = match is_broken {
                true => self.abandon_late(argument).into(),
                false => self.check_late(argument, param, generic.result, vars),
            };
            is_broken |= open.is_broken();
            checked.push((at, (param, open)));
        }
        checked.sort_by_key(|&(at, _)| at);
        (checked.into_iter().map(|(_, argument)| argument).collect(), is_broken)
    }

    /// The type arguments, and the values, which are not yet converted.
    pub(in crate::check::body) fn solve_arguments(
        &mut self,
        generic: &Generic,
        vars: &[Var],
        arguments: Vec<Checked>,
        is_broken: bool,
    ) -> Option<(Vec<TypeId>, Vec<Value>)> {
        arguments.iter().for_each(|&((_, pattern), _)| self.fill_untold(pattern, generic.result, vars));
        let solve = |&var: &Var| Some(self.solve(var)).filter(|&ty| ty != TypeId::VOID).unwrap_or(INFER);
        let mut args: Vec<_> = vars.iter().map(solve).collect();
        let (reported, mut values) = (self.out.diagnostics.len(), Vec::new());
        for ((passing, pattern), open) in arguments {
            let ty = self.catalog.types.substitute(pattern, &args);
            let is_hopeless = is_broken && self.catalog.is_partial(ty);
            values.push((
                pattern,
                self.build_argument(open, passing, if is_hopeless { TypeId::UNKNOWN } else { ty }),
            ));
        }
        values.iter_mut().for_each(|(pattern, value)| self.fill_missing_output(&mut args, *pattern, value));
        if let Some(at) = args.iter().position(|&arg| arg == INFER) {
            if !is_broken
                && !self.has_failed_since(reported)
                && !values.iter().any(|(_, value)| value.is_broken())
            {
                self.report_uninferred(generic, at, &args, &values);
            }
            return None;
        }
        self.meets_constraints(generic, &args)
            .then(|| (args, values.into_iter().map(|(_, value)| value).collect()))
    }

    fn meets_constraints(&mut self, generic: &Generic, args: &[TypeId]) -> bool {
        for (param, &arg) in generic.params.iter().zip(args) {
            if !self.satisfies(arg, param.constraint) {
                let subject = format!("`{}` of `{}`", param.name, generic.name);
                self.report(unmet_constraint(
                    self.catalog,
                    &self.type_params,
                    (arg, param.constraint),
                    &subject,
                    generic.span,
                ));
                return false;
            }
        }
        !args.contains(&TypeId::UNKNOWN)
    }

    /// Reports an argument that has told nothing about the type parameters in its pattern, though it should.
    fn report_wrong_shape(&mut self, pattern: TypeId, argument: &Open, vars: &[Var]) -> bool {
        let core = self.catalog.core(pattern);
        let is_blank =
            |var| self.inference.evidence(var).is_some_and(|evidence| evidence.lower_bound().is_empty());
        let Some(value) = argument.value().filter(|value| !matches!(value.expr.ty, NONE | NEVER)) else {
            return false;
        };
        if self.var_of(core, vars).is_some()
            || matches!(self.ty(core), Type::Union(_))
            || !self.vars_in(core, vars).into_iter().any(is_blank)
        {
            return false;
        }
        let found = self.narrowed_type(value);
        let is_wrong = discriminant(self.ty(core)) != discriminant(self.ty(self.catalog.core(found)))
            || (core == pattern && self.catalog.has_cases(found));
        if is_wrong && found != TypeId::ERROR {
            self.report_shape(pattern, value);
        }
        is_wrong && found != TypeId::ERROR
    }

    /// Builds an array or a map literal that has told nothing about its pattern, for the error that it gives.
    fn report_untold(&mut self, pattern: TypeId, argument: &mut Open, vars: &[Var]) -> bool {
        let is_literal = matches!(argument, Open::Unbuilt(unbuilt) if unbuilt.bound.has_containers());
        let named = self.vars_in(pattern, vars);
        if is_literal
            && self.var_of(pattern, vars).is_none()
            && named.into_iter().any(|var| self.provisional(var) == INFER)
        {
            let open = std::mem::replace(argument, Value::unknown(argument.span()).into());
            *argument = self.build(open, Hint::NONE).into();
        }
        argument.is_broken()
    }

    fn report_shape(&mut self, pattern: TypeId, value: &Value) {
        let (found, span) = (self.narrowed_type(value), value.expr.span);
        let error = Diagnostic::new(
            Kind::TypeMismatch,
            span,
            format!("expected {}, found {}", self.show(pattern), self.show(found)),
        );
        self.report(self.advise_narrowing(error, found, span));
    }

    fn report_uninferred(
        &mut self,
        generic: &Generic,
        at: usize,
        args: &[TypeId],
        values: &[(TypeId, Value)],
    ) {
        // An argument of the wrong shape is the likelier cause.
        for (pattern, value) in values {
            let wanted = self.catalog.types.substitute(*pattern, args);
            if self.catalog.is_partial(wanted) && self.catalog.core(wanted) != INFER && value.expr.ty != NONE
            {
                return self.report_shape(*pattern, value);
            }
        }
        let (name, param) = (&generic.name, &generic.params[at].name);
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
            Diagnostic::new(
                Kind::CannotInfer,
                generic.span,
                format!("cannot tell which type `{param}` of `{name}` is"),
            )
            .help(help),
        );
    }
}

/// How many function arguments are looked through for one whose parameters' types are known.
const MAX_PASSED_OVER: usize = 16;
