//! `value as type`

use dgm_format::{Instruction, Type, TypeId};

use super::BodyChecker;
use super::value::{Hint, Value};
use crate::check::exact::Exact;
use crate::check::relations::{Coercions, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;

impl BodyChecker<'_, '_> {
    pub(super) fn cast(&mut self, written: &ast::Expr, target: &ast::Type, span: Span) -> Value {
        let to = self.resolve_type(target);
        let core = self.catalog.core(to);
        let hint = match self.is_number(core) {
            true => Hint::soft(core),
            false if core == TypeId::STR => Hint::NONE,
            false => Hint::of(to),
        };
        // A number that has a type of its own is worked out at that type, and then converted.
        let open = self.check_open(written, if hint.is_soft { Hint::NONE } else { hint });
        let cast = self.now_or_later(open, to, span, move |checker, open| {
            let value = checker.build(open, hint);
            checker.cast_value(value, to, span).expr
        });
        cast.into()
    }

    fn cast_value(&mut self, value: Value, to: TypeId, span: Span) -> Value {
        let core = self.catalog.core(to);
        if value.is_broken() || to == TypeId::UNKNOWN {
            return Value::placeholder(to, span);
        }
        let cannot_fail = to == core && matches!(value.exact, Some(Exact::Int(_))) && self.is_integer(to);
        // Any value has a text, so that of a narrowed place is the text of what it really holds.
        let is_printed = to == TypeId::STR && value.narrowed.is_some();
        // A widening that is written needs none of the checks of one that is not.
        if value.exact.is_none() && value.expr.ty != core && self.catalog.widens(value.expr.ty, core) {
            let widened = self.apply(Instruction::As(core), vec![value.expr], core, span);
            return self.convert(widened, to).into();
        }
        if cannot_fail || (!is_printed && self.accepts(&value, to)) {
            return Value::from(self.coerce(value, to)).at(span);
        }
        if core == TypeId::STR {
            let printed = self.printable(value);
            let text = self.apply(Instruction::Concat(1), vec![printed], TypeId::STR, span);
            return self.convert(text, to).into();
        }
        let value = match &value.exact {
            Some(exact @ (Exact::Real(_) | Exact::Rounded(_))) => {
                self.typed_number(exact, TypeId::REAL64, value.expr.span)
            }
            _ => self.settle(value),
        };
        if value.ty == TypeId::UNKNOWN || !self.catalog.casts(value.ty, core, &self.type_params) {
            if value.ty != TypeId::UNKNOWN {
                self.report(self.cannot_cast(value.ty, core, value.span, span));
            }
            return Value::placeholder(to, span);
        }
        // `as T!?` gives an error where it cannot convert, as `as T!` does.
        let direct = match (self.ty(to), self.catalog.inner(to)) {
            (_, Some(inner)) if inner == core => to,
            (Type::Fallible(_), _) => self.catalog.types.fallible(core),
            (Type::Maybe(_), _) => self.catalog.types.maybe(core),
            _ => to,
        };
        let converted = self.apply(Instruction::As(direct), vec![value], direct, span);
        self.convert(converted, to).into()
    }

    fn cannot_cast(&self, from: TypeId, to: TypeId, value: Span, span: Span) -> Diagnostic {
        let error = Diagnostic::new(
            Kind::InvalidCast,
            span,
            format!("`as` cannot convert {} to {}", self.show(from), self.show(to)),
        );
        let source = self.quote(value).operand();
        match (self.ty(from), self.ty(to)) {
            _ if self.catalog.has_cases(from) => self.advise_narrowing(error, from, value),
            (Type::Bool, _) => error.help(format!(
                "choose the values: `if({source}) 1 else 0`",
                source = self.quote(value).brief()
            )),
            (Type::Int(_) | Type::Real(_), Type::Bool) => self.advise_comparison(error, value),
            (Type::Str, Type::Char) => error.help(format!("its first character is `{source}[1]`")),
            _ => error
                .note("it converts numbers, characters and their codes, enums and their positions, and text"),
        }
    }
}
