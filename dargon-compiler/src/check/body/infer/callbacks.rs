//! The arguments of a generic call that wait for the others, most of which are functions.

use dgm_format::{FunType, FunctionId, Length, Passing, Type, TypeId, Types};

use super::bound::Bound;
use super::bound::Stance;
use super::open::Open;
use super::unify::Relation;
use super::variables::Var;
use crate::check::body::BodyChecker;
use crate::check::body::closures::Expectation;
use crate::check::body::expressions::needs_type;
use crate::check::body::signatures::{WrittenSignature, parameter_count};
use crate::check::body::value::{Hint, Value};
use crate::check::def::Def;
use crate::check::relations::{Coercions, INFER, NONE, Structure};
use crate::source::Span;
use crate::syntax::tree as ast;

pub(in crate::check::body) enum Late<'t> {
    /// A function literal for a parameter of this function type, with the types that it has written.
    Literal { literal: &'t ast::FunctionLiteral, span: Span, written: WrittenSignature, pattern: FunType },
    /// A named function for a parameter of this function type.
    Named { id: FunctionId, span: Span, pattern: FunType },
    /// Anything else that means nothing without a type.
    Other(&'t ast::Expr),
}

impl Late<'_> {
    pub fn is_literal(&self) -> bool {
        matches!(self, Self::Literal { .. })
    }
}

impl BodyChecker<'_, '_> {
    /// The variables of what the functions in a pattern take.
    fn callback_inputs(&self, pattern: TypeId, vars: &[Var]) -> Vec<Var> {
        let parts = self.catalog.types.generic_parts(pattern).into_iter();
        let inputs =
            parts.flat_map(|part| if let Type::Fun(fun) = self.ty(part) { &fun.params[..] } else { &[] });
        inputs.flat_map(|&(_, ty)| self.vars_in(ty, vars)).collect()
    }

    /// A later stage of a pipe does not widen what a function argument takes. That function may need the narrow
    /// type, and the result can still be widened afterwards.
    pub(in crate::check::body) fn spare_callback(&mut self, pattern: TypeId, result: TypeId, vars: &[Var]) {
        let bare = self.var_of(result, vars);
        for var in self.callback_inputs(pattern, vars).into_iter().filter(|&var| Some(var) != bare) {
            let expected = self.inference.evidence(var).map_or(INFER, |evidence| evidence.expected.ty);
            if self.catalog.coerces(TypeId::INT, expected) && self.catalog.core(expected) != TypeId::REAL32 {
                self.inference.update(var, |evidence| evidence.expected = Hint::NONE);
            }
        }
    }

    /// `None` for an argument that can be checked right away.
    pub(in crate::check::body) fn late_argument<'t>(
        &mut self,
        written: &'t ast::Expr,
        pattern: TypeId,
        vars: &[Var],
    ) -> Option<Late<'t>> {
        let (span, function) = (written.span, self.hinted_function(Hint::of(pattern)));
        match (&written.kind, function) {
            (ast::ExprKind::Parenthesized(inner), _) => self.late_argument(inner, pattern, vars),
            (ast::ExprKind::Function(literal), Some(pattern))
                if parameter_count(&literal.signature) == pattern.params.len() =>
            {
                let written = self.written_signature(&literal.signature);
                for (&(passing, param), ty) in pattern.params.iter().zip(&written.parameters) {
                    let relation = if passing == Passing::Value { Relation::Upper } else { Relation::Equal };
                    ty.iter().for_each(|&ty| self.unify(param, ty, relation, vars));
                }
                written
                    .result
                    .iter()
                    .for_each(|&ty| self.unify(pattern.result, ty, Relation::Contained, vars));
                Some(Late::Literal { literal, span, written, pattern })
            }
            (ast::ExprKind::Function(_), _) => Some(Late::Other(written)),
            _ if needs_type(written) => Some(Late::Other(written)),
            // These may hold function literals.
            (
                ast::ExprKind::If(_)
                | ast::ExprKind::When(_)
                | ast::ExprKind::Array(_)
                | ast::ExprKind::Tuple(_)
                | ast::ExprKind::Map(_),
                _,
            ) => (!self.callback_inputs(pattern, vars).is_empty()).then_some(Late::Other(written)),
            (_, function) => match (self.whole_name(written)?, function) {
                (Def::Function(id), Some(pattern)) => Some(Late::Named { id, span, pattern }),
                (Def::Function(_) | Def::Intrinsic(_), _) => Some(Late::Other(written)),
                _ => None,
            },
        }
    }

    /// Whether something is known of each type that the argument needs.
    pub(in crate::check::body) fn is_ready(
        &mut self,
        argument: &Late,
        pattern: TypeId,
        vars: &[Var],
    ) -> bool {
        let needed: Vec<_> = match (argument, self.hinted_function(Hint::of(pattern))) {
            (Late::Named { id, .. }, _) if self.catalog.functions[*id].type_params.is_empty() => Vec::new(),
            (_, Some(function)) => function.params.iter().map(|&(_, ty)| ty).collect(),
            (_, None) => Vec::from_iter(Some(pattern).filter(|&ty| self.var_of(ty, vars).is_some())),
        };
        let needed: Vec<_> = needed.into_iter().flat_map(|ty| self.vars_in(ty, vars)).collect();
        needed.into_iter().all(|var| self.may_widen(var) || self.provisional(var) != INFER)
    }

    /// Checks an argument of a call that has an error, for errors of its own.
    pub(in crate::check::body) fn abandon_late(&mut self, argument: Late) -> Value {
        let open = match argument {
            Late::Literal { literal, span, written, .. } => {
                let expected = Expectation::broken(written.parameters.len());
                self.function_literal_as(literal, written, Some(expected), span).0
            }
            Late::Named { id, span, .. } => self.function_value(id, Hint::BROKEN, span).into(),
            Late::Other(written) => self.check_open(written, Hint::BROKEN),
        };
        self.build(open, Hint::BROKEN)
    }

    /// `result` is the type of the call.
    pub(in crate::check::body) fn check_late(
        &mut self,
        argument: Late,
        param: (Passing, TypeId),
        result: TypeId,
        vars: &[Var],
    ) -> Open {
        match argument {
            // It may have no output, so it is not told to give one.
            Late::Literal { literal, span, written, pattern }
                if self.provisional_output(param.1, vars).is_some_and(|output| output == self.unit()) =>
            {
                let result = self.catalog.types.substitute(pattern.result, &vec![INFER; vars.len()]);
                let expected = Expectation::of(FunType { result, ..pattern }, Hint::NONE);
                self.function_literal_as(literal, written, Some(expected), span).0
            }
            Late::Literal { literal, span, written, pattern } => {
                let expected = self.expectation(&pattern, &written, vars);
                let (open, output) = match expected.output {
                    Some(var) if expected.live.contains(&Some(var)) => {
                        self.accumulating_literal(literal, written, expected, var, span)
                    }
                    Some(_) => self.function_literal_as(literal, written, Some(expected), span),
                    None => {
                        let (open, output) = self.function_literal_as(literal, written, Some(expected), span);
                        self.unify(pattern.result, output, Relation::Contained, vars);
                        (open, output)
                    }
                };
                if output == TypeId::UNKNOWN { self.build(open, Hint::BROKEN).into() } else { open }
            }
            Late::Named { id, span, .. } if !self.need_signature(id, span) => Value::unknown(span).into(),
            Late::Named { id, span, pattern } => {
                self.unify_named(id, &pattern, span, vars);
                Open::new(Bound::default(), span, move |checker, hint| checker.instantiated(id, hint, span))
            }
            Late::Other(written) => {
                let args: Vec<_> = vars.iter().map(|&var| self.provisional(var)).collect();
                let hint = Hint::of(self.catalog.types.substitute(param.1, &args));
                let open = self.check_open(written, hint);
                self.unify_argument(param, &open, result, vars);
                open
            }
        }
    }

    /// A literal that takes and gives the live variable `var`. One pass is nearly always enough. Only if something
    /// like `when(sum)` has made it solve the variable, and it then returns a wider number, is it checked again.
    fn accumulating_literal(
        &mut self,
        literal: &ast::FunctionLiteral,
        written: WrittenSignature,
        expected: Expectation,
        var: Var,
        span: Span,
    ) -> (Open, TypeId) {
        /// Each level doubles the work for what is inside it.
        const MAX_SECOND_PASSES: usize = 2;

        let (checkpoint, beside) = (self.checkpoint(), std::mem::take(&mut self.trial.second_passes));
        let mut checked = self.function_literal_as(literal, written.clone(), Some(expected.clone()), span);
        let (needed, inside) = (checked.1, self.trial.second_passes);
        let is_outgrown =
            self.inference.solution(var).is_some_and(|solved| solved != needed && solved != INFER);
        let may_widen =
            self.is_number(self.catalog.core(needed)) || matches!(self.ty(needed), Type::Tuple(_));
        if is_outgrown && may_widen && inside < MAX_SECOND_PASSES {
            self.roll_back(checkpoint);
            self.inference.fix(var, needed);
            checked = self.function_literal_as(
                literal,
                written,
                Some(Expectation { hint: Hint::of(needed), ..expected }),
                span,
            );
            self.trial.second_passes += 1;
        }
        self.trial.second_passes = self.trial.second_passes.max(beside);
        checked
    }

    /// What a function literal is to take and give, as far as its call knows by now.
    fn expectation(&mut self, pattern: &FunType, written: &WrittenSignature, vars: &[Var]) -> Expectation {
        let mut live = Vec::new();
        for (&(passing, param), written) in pattern.params.iter().zip(&written.parameters) {
            let var = self
                .var_of(param, vars)
                .filter(|&var| passing == Passing::Value && written.is_none() && self.may_widen(var));
            live.push(var);
            match var {
                Some(var) => self.keep_start(var, true),
                None if written.is_none() => self.solve_known(param, vars),
                None => {}
            }
        }

        if let [(_, one), (_, other)] = pattern.params[..] {
            for (var, beside) in live.iter().zip([other, one]) {
                var.iter().for_each(|&var| self.guess_start(var, beside, vars));
            }
        }

        // The literal's own `return`s add to the variable for its output, unless it may throw into that type.
        let output =
            self.var_of(self.catalog.core(pattern.result), vars).filter(|_| written.result.is_none());
        if let Some(var) = output {
            self.inference.update(var, |it| it.prefers_expected |= it.lower_bound().is_empty());
            let provisional = self.provisional(var);
            if matches!(self.ty(provisional), Type::Fallible(_)) {
                self.solve(var);
            }
        }
        let output = output.filter(|&var| self.inference.solution(var).is_none());

        let solved: Vec<_> = vars.iter().map(|&var| self.inference.solution(var).unwrap_or(INFER)).collect();
        let params = pattern
            .params
            .iter()
            .map(|&(passing, ty)| (passing, self.catalog.types.substitute(ty, &solved)))
            .collect();
        let result = self.catalog.types.substitute(pattern.result, &solved);
        let hint = match output.and_then(|var| Some((var, self.inference.evidence(var)?))) {
            Some((var, evidence)) if evidence.upper.is_some() || !evidence.lower_bound().is_empty() => {
                Hint { is_provisional: evidence.is_live, ..Hint::soft(self.provisional(var)) }
            }
            _ => self.pattern_hint(pattern.result, vars),
        };
        Expectation { function: FunType { params, result }, live, output, hint }
    }

    /// Whether a function that takes this type may yet show that it has to be wider, as with the start of a `fold`.
    fn may_widen(&self, var: Var) -> bool {
        self.inference.evidence(var).is_some_and(|evidence| {
            let is_numeric = evidence.direct.types.iter().all(|typed| self.is_number(typed.ty));
            let is_direct =
                evidence.contained.is_empty() && evidence.listed.is_empty() && evidence.upper.is_none();
            is_numeric && is_direct && !evidence.direct.is_empty()
        })
    }

    /// The `0` that starts a sum of bytes stays an `int`.
    fn keep_start(&mut self, var: Var, is_live: bool) {
        let start = Some(self.provisional(var)).filter(|&ty| ty != INFER);
        self.inference.update(var, |evidence| {
            (evidence.direct.stance, evidence.first) = (evidence.direct.stance.max(Stance::Starts), start);
            evidence.is_live |= is_live;
        });
    }

    /// If the type of a start with `none` or `[]` in it is needed before anything tells it, those are taken to hold
    /// what the function's other parameter is.
    fn guess_start(&mut self, var: Var, beside: TypeId, vars: &[Var]) {
        let beside = self.solved_pattern(beside, vars);
        let start = self.inference.evidence(var).filter(|evidence| evidence.first.is_none());
        if let Some(start) =
            start.map(|it| self.inference.flatten(&it.direct)).filter(|_| !self.catalog.is_partial(beside))
        {
            let guess = self.guess_type(&start, beside);
            self.inference.update(var, |evidence| evidence.first = guess);
        }
    }

    /// The type of a bound if each `none` and `[]` in it is for values of type `held`.
    pub(in crate::check::body) fn guess_type(&mut self, bound: &Bound, held: TypeId) -> Option<TypeId> {
        let mut ty = if let Some(array) = &bound.array {
            let element = self.guess_type(&array.element, held)?;
            self.catalog.types.array(element, Length::Resizable)
        } else if let Some(parts) = bound.tuples.values().next() {
            let parts = parts.iter().map(|part| self.guess_type(part, held)).collect::<Option<_>>()?;
            self.catalog.types.intern(Type::Tuple(parts))
        } else if bound.is_empty() || bound.has_none {
            self.decide(bound, Hint::NONE).unwrap_or(held)
        } else {
            self.decide(bound, Hint::NONE)?
        };
        if bound.has_none {
            ty = self.catalog.common_type(ty, NONE)?;
        }
        Some(ty).filter(|&ty| self.catalog.types.size(ty) <= Types::MAX_SIZE)
    }

    /// Solves those variables in a pattern of which something is known.
    fn solve_known(&mut self, pattern: TypeId, vars: &[Var]) {
        for var in self.vars_in(pattern, vars) {
            if self.provisional(var) != INFER {
                self.solve(var);
            }
        }
    }

    /// Learns from the signature of a named function. A generic one is matched as if it were called.
    fn unify_named(&mut self, id: FunctionId, pattern: &FunType, span: Span, vars: &[Var]) {
        let generic = self.generic_function(id, span);
        let params = &self.catalog.functions[id].params;
        // A function that takes more than it is given is reported as it stands, and not the other arguments.
        let lacks_arguments = params.iter().skip(pattern.params.len()).any(|param| param.default.is_none());
        let own: Vec<_> = params.iter().filter(|_| !lacks_arguments).map(|param| param.ty).collect();
        let hint = self.pattern_hint(pattern.result, vars);
        let own_vars = self.type_variables(&generic, Hint { is_soft: true, ..hint });

        for (&(passing, given), own) in pattern.params.iter().zip(own) {
            let start =
                self.var_of(given, vars).filter(|&var| passing == Passing::Value && self.may_widen(var));
            start.into_iter().for_each(|var| self.keep_start(var, false));
            if self.vars_in(own, &own_vars).iter().all(|&var| self.inference.solution(var).is_some()) {
                let own = self.solved_pattern(own, &own_vars);
                self.unify(
                    given,
                    own,
                    if passing == Passing::Value { Relation::Needed } else { Relation::Equal },
                    vars,
                );
            } else if let Some(var) = start.filter(|_| self.var_of(own, &own_vars).is_some()) {
                self.unify_bound(own, &Bound::of_var(var), Relation::Direct, &own_vars);
            } else {
                self.solve_known(given, vars);
                let given = self.solved_pattern(given, vars);
                self.unify(
                    own,
                    given,
                    if passing == Passing::Value { Relation::Direct } else { Relation::Equal },
                    &own_vars,
                );
            }
        }

        match (self.var_of(generic.result, &own_vars), self.var_of(pattern.result, vars)) {
            (Some(own), Some(_)) => {
                self.unify_bound(pattern.result, &Bound::of_var(own), Relation::Direct, vars)
            }
            _ => {
                self.solve_known(generic.result, &own_vars);
                let result = self.solved_pattern(generic.result, &own_vars);
                self.unify(pattern.result, result, Relation::Contained, vars);
            }
        }
    }

    /// A pattern with the solutions so far in it. It is partial where there is none.
    fn solved_pattern(&mut self, pattern: TypeId, vars: &[Var]) -> TypeId {
        let solved: Vec<_> = vars.iter().map(|&var| self.inference.solution(var).unwrap_or(INFER)).collect();
        self.catalog.types.substitute(pattern, &solved)
    }
}
