//! What a function returns, and the output that is inferred from that.

use dgm_format::{Constraint, Instruction, Length, Type, TypeId, Types};

use super::BodyChecker;
use super::flow::Ground;
use super::functions::Ending;
use super::infer::bound::Stance;
use super::infer::open::Open;
use super::infer::variables::Var;
use super::value::{Hint, Value, jump, nothing, sequence, statement};
use crate::check::relations::{INFER, NEVER, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Expr, Jump};

/// What a function's `return`s go by.
#[derive(Clone, Copy)]
pub(super) struct Output {
    /// It is partial if it is inferred.
    pub ty: TypeId,
    /// Where it is written.
    pub span: Option<Span>,
    /// If it is inferred, the variable for what is inside its `?` and `!`.
    pub var: Option<Var>,
    pub hint: Hint,
    /// Some `return` has told something about the variable.
    pub has_values: bool,
    /// If the variable was solved before the body ended, the type that all its values would have needed.
    pub needed: TypeId,
}

impl Output {
    pub fn known(ty: TypeId, span: Option<Span>) -> Self {
        Self { ty, span, var: None, hint: Hint::of(ty), has_values: false, needed: NEVER }
    }
}

impl BodyChecker<'_, '_> {
    /// The output of a function that has this result, which may be partial.
    pub(super) fn output(&mut self, ty: TypeId, span: Option<Span>) -> Output {
        Output {
            var: self.catalog.is_partial(ty).then(|| self.inference.add(Constraint::Any)),
            ..Output::known(ty, span)
        }
    }

    /// Solves the output of a body that has been checked.
    pub(super) fn finish_output(&mut self, Ending { output, open_end }: Ending) -> TypeId {
        let result = self.solve_output(output);
        if let Some([name, closing_brace]) = open_end.filter(|_| self.is_output(result)) {
            let error =
                Diagnostic::new(Kind::MissingReturn, name, "this function can end without returning a value")
                    .label(format!("it must give {}", self.show(result)))
                    .also(closing_brace, "control can reach this point");
            self.report(error.help("end every path with `return` and a value"));
        }
        result
    }

    /// A function gives nothing unless its `return`s tell a type. A value that cannot tell its own reports that.
    fn solve_output(&mut self, output: Output) -> TypeId {
        match output.var.map(|var| self.solve(var)) {
            None => output.ty,
            Some(INFER) if output.has_values => TypeId::UNKNOWN,
            Some(INFER) => self.fill(output.ty, TypeId::VOID),
            Some(found) => self.fill(output.ty, found),
        }
    }

    /// The type of which `partial` is all that was known, where values of type `found` are to convert to it.
    fn fill(&mut self, partial: TypeId, found: TypeId) -> TypeId {
        let filled = match (self.ty(partial).clone(), self.ty(found).clone()) {
            _ if !self.catalog.is_partial(partial) => return partial,
            (_, Type::Unknown) | (Type::Maybe(_), Type::Void) => return found,
            (Type::Maybe(inner), Type::Maybe(held)) if inner != INFER => Type::Maybe(self.fill(inner, held)),
            (wrapper @ (Type::Maybe(inner) | Type::Fallible(inner)), _) => {
                let inner = self.fill(inner, found);
                wrapper.map_parts(|_| inner)
            }
            (Type::Array(element, length), Type::Array(held, found_length))
                if length == found_length || !matches!(length, Length::Fixed(_)) =>
            {
                Type::Array(self.fill(element, held), length)
            }
            (Type::Map(key, value), Type::Map(held_key, held)) => {
                Type::Map(self.fill(key, held_key), self.fill(value, held))
            }
            (Type::Tuple(parts), Type::Tuple(held)) if parts.len() == held.len() => {
                Type::Tuple(parts.into_iter().zip(held).map(|(part, held)| self.fill(part, held)).collect())
            }
            _ => return found,
        };
        Some(self.catalog.types.intern(filled))
            .filter(|&ty| self.catalog.types.size(ty) <= Types::MAX_SIZE)
            .unwrap_or(found)
    }

    pub(super) fn has_output(&self) -> bool {
        self.is_output(self.frame.output.ty)
    }

    fn is_output(&self, result: TypeId) -> bool {
        !matches!(self.ty(result), Type::Void | Type::Fallible(TypeId::VOID) | Type::Unknown)
    }

    /// The value of `= value`, which is dropped where the function has no output.
    pub(super) fn return_value(&mut self, written: &ast::Expr) -> Expr {
        let open = self.check_open(written, self.frame.output.hint);
        if self.frame.output.ty != TypeId::VOID {
            return self.returned(open);
        }
        self.now_or_later(open, TypeId::VOID, written.span, |checker, open| {
            let value = checker.build(open, Hint::of(TypeId::VOID));
            checker.discard(value)
        })
    }

    pub(super) fn check_return(&mut self, written: Option<&ast::Expr>, span: Span) -> Expr {
        let open = written.map(|value| self.check_open(value, self.frame.output.hint));
        if !self.in_function() {
            open.into_iter().for_each(|open| _ = self.build(open, Hint::BROKEN));
            let error = Diagnostic::new(Kind::InvalidJump, span, "`return` is outside any function")
                .help("to end the program, add `include os;` and call `os.exit(0)`");
            return self.fail(error).expr;
        }
        let output = self.frame.output;
        if open.is_none() && self.has_output() && output.var.is_none() {
            let message = format!("this `return` needs a value of type {}", self.show(output.ty));
            return self.fail(with_output(Diagnostic::new(Kind::MissingReturn, span, message), output)).expr;
        }
        Expr { span, ..self.returned(open.unwrap_or_else(|| nothing(span).into())) }
    }

    pub(super) fn returned(&mut self, mut open: Open) -> Expr {
        let (output, span) = (self.frame.output, open.span());
        let Some(var) = output.var else {
            let value = if self.has_output() {
                self.build_for(open, output.ty)
            } else {
                self.build(open, output.hint)
            };
            return self.return_as(value, output.ty, output);
        };
        if open.has_syntax() {
            let provisional = self.provisional(var);
            open = self
                .build(open, if provisional == INFER { output.hint } else { Hint::of(provisional) })
                .into();
        }
        // What was last assigned counts too, as the function gives a copy.
        if let Open::Value(value) = open {
            let is_implied = value.narrowed.as_ref().is_some_and(|fact| fact.ground == Ground::Implied);
            open = if is_implied { value } else { self.narrowest(value) }.into();
        }
        let mut bound = self.bound_of([&open]);
        for wrapper in Vec::from_iter(std::iter::successors(Some(output.ty), |&ty| self.catalog.inner(ty))) {
            if self.catalog.inner(wrapper).is_some() {
                bound = bound.inside(self.ty(wrapper), self.catalog);
            }
        }
        self.frame.output.has_values |= !bound.is_empty();
        if let Some(solved) = self.inference.solution(var) {
            let mut all = self.inference.flatten(&bound);
            [solved, output.needed].into_iter().for_each(|ty| all.add_type(ty, ty));
            self.frame.output.needed = self.decide(&all, Hint::NONE).unwrap_or(output.needed);
        }
        let output = self.frame.output;
        // The first value sets the width at which the later ones are worked out.
        if self.inference.evidence(var).is_some_and(|evidence| evidence.lower_bound().is_empty()) {
            if bound.types.is_empty() && !bound.has_vars {
                bound.stance = bound.stance.max(Stance::Starts);
            }
            self.inference.include(var, &bound, |evidence| &mut evidence.direct);
            let is_unguided = self.complete(output.hint).is_none();
            if let Some(first) = Some(self.provisional(var)).filter(|&ty| ty != INFER && is_unguided) {
                self.frame.output.hint = Hint::soft(first);
                self.inference.update(var, |evidence| evidence.first = Some(first));
            }
        } else {
            self.inference.include(var, &bound, |evidence| &mut evidence.direct);
        }
        self.defer(NEVER, span, move |checker| {
            let result = checker.solve_output(output);
            let value =
                checker.build(open, if checker.is_output(result) { Hint::of(result) } else { Hint::NONE });
            let is_untold = checker.inference.solution(var) == Some(INFER)
                && !matches!(value.expr.ty, NEVER | TypeId::ERROR);
            let value = if is_untold { checker.settle(value).into() } else { value };
            checker.return_as(value, result, output)
        })
    }

    /// Leaves a function whose output has turned out to be `result`.
    fn return_as(&mut self, value: Value, result: TypeId, output: Output) -> Expr {
        let (found, span) = (value.expr.ty, value.expr.span);
        if self.is_output(result) || result == TypeId::UNKNOWN {
            let value = self.coerce_with(value, result, |_, error| with_output(error, output));
            return jump(Jump::Return(Some(Box::new(value))), span);
        }
        let unit = self.unit();
        let action = match self.ty(found) {
            &Type::Fallible(inner) if inner == unit && result != TypeId::VOID => {
                self.apply(Instruction::Try, vec![value.expr], unit, span)
            }
            _ if found == unit => value.expr,
            Type::Fallible(_) if found == result => {
                self.apply(Instruction::Try, vec![value.expr], TypeId::VOID, span)
            }
            Type::Void | Type::Unknown | Type::Fallible(TypeId::VOID) => self.discard(value),
            _ if found == NEVER => return value.expr,
            _ => {
                let text = self.catalog.type_text(found);
                let error = Diagnostic::new(
                    Kind::TypeMismatch,
                    span,
                    "this function has no output, so it cannot return a value",
                )
                .help(format!("write its output type after the parameters, as in `fun f(… : {text})`"));
                self.fail(error).expr
            }
        };
        sequence(vec![statement(action)], jump(Jump::Return(None), span))
    }

    pub(super) fn can_throw(&self) -> bool {
        !self.in_function() || matches!(self.ty(self.frame.output.ty), Type::Fallible(_) | Type::Unknown)
    }

    /// How to let the current function throw.
    pub(super) fn throwing_advice(&self) -> String {
        match self.frame.output.ty {
            TypeId::VOID => "declare it with `fun!`".into(),
            result if self.catalog.is_partial(result) => {
                "write its output type with `!` after it, or `fun!` if it has none".into()
            }
            result => format!("make its output `{}!`", self.catalog.type_text(result)),
        }
    }
}

fn with_output(mut error: Diagnostic, output: Output) -> Diagnostic {
    match output.span {
        Some(span) => error.also(span, "the function's output"),
        None if output.hint.is_provisional => {
            error.suggestion = None;
            error
                .note("the function gives the type of its start value, which was settled by an earlier use")
                .help("write the type that is meant on the parameter, as in `fun(real sum, price)`")
        }
        None => error,
    }
}
