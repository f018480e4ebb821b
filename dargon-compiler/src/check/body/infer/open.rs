//! Expressions that have been checked, but whose types their surroundings may still choose.

use dgm_format::TypeId;

use super::bound::Bound;
use crate::check::body::BodyChecker;
use crate::check::body::value::{Hint, Value};
use crate::check::relations::{NEVER, NONE, Structure};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::Expr;

pub(in crate::check::body) enum Open {
    /// Its code is built. It may still be a number without a type, or `none`.
    Value(Value),
    Unbuilt(Box<Unbuilt>),
}

type Build = Box<dyn FnOnce(&mut BodyChecker, Hint) -> Value>;

pub(in crate::check::body) struct Unbuilt {
    pub bound: Bound,
    pub span: Span,
    /// Some of it cannot even be checked until its type is known, such as `{x = 1}`. That needs the names
    /// around it, and so must be built before their block ends.
    pub has_syntax: bool,
    build: Build,
}

impl From<Value> for Open {
    fn from(value: Value) -> Self {
        Self::Value(value)
    }
}

impl From<Expr> for Open {
    fn from(expr: Expr) -> Self {
        Self::Value(expr.into())
    }
}

impl Open {
    pub fn new(
        bound: Bound,
        span: Span,
        build: impl FnOnce(&mut BodyChecker, Hint) -> Value + 'static,
    ) -> Self {
        Self::Unbuilt(Box::new(Unbuilt { bound, span, has_syntax: false, build: Box::new(build) }))
    }

    pub fn with_syntax(mut self, has_syntax: bool) -> Self {
        if let Self::Unbuilt(unbuilt) = &mut self {
            unbuilt.has_syntax |= has_syntax;
        }
        self
    }

    /// Has `build` stand in for this, with the same bound.
    pub fn around(self, build: impl FnOnce(&mut BodyChecker, Self, Hint) -> Value + 'static) -> Self {
        let Self::Unbuilt(inner) = &self else { return self };
        let (bound, span, has_syntax) = (inner.bound.clone(), inner.span, inner.has_syntax);
        Self::new(bound, span, move |checker, hint| build(checker, self, hint)).with_syntax(has_syntax)
    }

    pub fn at(self, span: Span) -> Self {
        match self {
            Self::Value(value) => value.at(span).into(),
            Self::Unbuilt(unbuilt) => Self::Unbuilt(Box::new(Unbuilt { span, ..*unbuilt }))
                .around(move |checker, inner, hint| checker.build(inner, hint).at(span)),
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Self::Value(value) => value.expr.span,
            Self::Unbuilt(unbuilt) => unbuilt.span,
        }
    }

    pub fn value(&self) -> Option<&Value> {
        match self {
            Self::Value(value) => Some(value),
            Self::Unbuilt(_) => None,
        }
    }

    /// The value, if it has a type of its own.
    pub fn typed(&self) -> Option<&Value> {
        self.value().filter(|value| value.exact.is_none() && !matches!(value.expr.ty, NONE | NEVER))
    }

    pub fn has_syntax(&self) -> bool {
        matches!(self, Self::Unbuilt(unbuilt) if unbuilt.has_syntax)
    }

    pub fn is_broken(&self) -> bool {
        match self {
            Self::Value(value) => value.is_broken(),
            Self::Unbuilt(unbuilt) => unbuilt.bound.types.iter().any(|typed| typed.ty == TypeId::UNKNOWN),
        }
    }
}

impl BodyChecker<'_, '_> {
    /// Gives an open expression its type and its code.
    pub(in crate::check::body) fn build(&mut self, open: Open, hint: Hint) -> Value {
        match open {
            Open::Value(value) => value,
            Open::Unbuilt(unbuilt) => {
                let Unbuilt { span, build, .. } = *unbuilt;
                let hint = Hint { is_provisional: false, ..hint };
                self.deeper(1, span, |checker| build(checker, hint)).unwrap_or_else(|| Value::unknown(span))
            }
        }
    }

    /// Like `build`, where the value must convert to `ty`. That lets it wait for a live variable.
    pub(in crate::check::body) fn build_for(&mut self, open: Open, ty: TypeId) -> Value {
        let Open::Unbuilt(unbuilt) = &open else { return self.build(open, Hint::of(ty)) };
        if self.catalog.is_partial(ty) || !self.can_wait(&open) {
            return self.build(open, Hint::of(ty));
        }
        unbuilt.bound.vars.iter().for_each(|&var| self.inference.need(var, ty));
        let deferred = self.defer(ty, open.span(), move |checker| {
            let value = checker.build(open, Hint::of(ty));
            checker.coerce(value, ty)
        });
        deferred.into()
    }

    /// Whether this depends on a live variable, and nothing keeps it from being built later.
    pub(in crate::check::body) fn can_wait(&self, open: &Open) -> bool {
        matches!(open, Open::Unbuilt(unbuilt) if !unbuilt.has_syntax && self.inference.is_live(&unbuilt.bound))
    }

    /// Leaves syntax that means nothing without a type to be checked once it has one.
    pub(in crate::check::body) fn postpone(&mut self, written: &ast::Expr) -> Open {
        let (written, flow) = (written.clone(), self.flow.clone());
        let open = Open::new(Bound::default(), written.span, move |checker, hint| {
            let (before, now) = (flow.clone(), std::mem::replace(&mut checker.flow, flow));
            let value = checker.shaped_by_hint(&written, hint);
            let after = std::mem::replace(&mut checker.flow, now);
            before.lost_in(&after).iter().for_each(|key| checker.flow.remove(key));
            value
        });
        open.with_syntax(true)
    }

    /// What a type must hold to hold all of these.
    pub(in crate::check::body) fn bound_of<'o>(
        &mut self,
        opens: impl IntoIterator<Item = &'o Open>,
    ) -> Bound {
        let mut bound = Bound::default();
        for open in opens {
            match open {
                Open::Value(value) => self.add_value(&mut bound, value),
                Open::Unbuilt(unbuilt) => bound.merge(&unbuilt.bound),
            }
        }
        bound
    }

    pub(in crate::check::body) fn add_value(&mut self, bound: &mut Bound, value: &Value) {
        match &value.exact {
            Some(number) => bound.add_number(number),
            None if value.narrowed.is_none() => bound.add_type(value.expr.ty, value.expr.ty),
            None => bound.add_type(self.lasting_type(value), self.narrowed_type(value)),
        }
    }
}
