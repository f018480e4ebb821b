//! Strings as they are written out, with their values and formats.

use dgm_format::{Align, FormatSpec, Instruction, Literal, Style, TypeId};

use super::BodyChecker;
use super::value::{Hint, Value};
use crate::check::relations::NONE;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Expr, ExprKind};

/// A format whose amounts have been checked.
#[derive(Default)]
struct Format {
    spec: FormatSpec,
    /// The operands of `formatby`, unless the amounts are constants.
    amounts: Vec<Expr>,
    span: Span,
}

impl BodyChecker<'_, '_> {
    pub(super) fn string(&mut self, parts: &[ast::StrPart], span: Span) -> Expr {
        let mut parts: Vec<_> = parts.iter().map(|part| self.string_part(part, span)).collect();
        match &parts[..] {
            [only] if only.ty == TypeId::STR => Expr { span, ..parts.remove(0) },
            _ => self.apply(Instruction::Concat(parts.len() as u32), parts, TypeId::STR, span),
        }
    }

    fn string_part(&mut self, part: &ast::StrPart, span: Span) -> Expr {
        let (open, format) = match part {
            ast::StrPart::Text(text) => return self.text(text, span),
            ast::StrPart::Value { value, format } => {
                (self.check_open(value, Hint::NONE), format.as_deref().map(|format| self.format(format)))
            }
        };
        // A part that waits has to be text by itself, so that the string need not know its type.
        let (format, span) = (format.or(self.can_wait(&open).then(Format::default)), open.span());
        self.now_or_later(open, TypeId::STR, span, move |checker, open| {
            let value = checker.build(open, Hint::NONE);
            let Some(Format { spec, mut amounts, span }) = format else { return checker.printable(value) };
            let needs_type = spec.plus || spec.zero || spec.precision.is_some() || spec.style != Style::Plain;
            let value = if needs_type { checker.settle(value) } else { checker.printable(value) };
            checker.check_format(spec, span, &value);
            if amounts.is_empty() {
                return Expr {
                    span: value.span,
                    kind: ExprKind::Format(Box::new(value), spec),
                    ty: TypeId::STR,
                };
            }
            amounts.insert(0, value);
            checker.apply(Instruction::FormatBy(spec), amounts, TypeId::STR, span)
        })
    }

    fn format(&mut self, written: &ast::Format) -> Format {
        let (mut spec, span) = (format_spec(written), written.span);
        let mut width = self.amount(written.width.as_ref(), "a width", &mut spec.width);
        let mut precision = (spec.precision.as_mut())
            .and_then(|fixed| self.amount(written.precision.as_ref(), "a precision", fixed));
        if width.is_some() || precision.is_some() {
            let mut constant = |fixed: u16| self.int(fixed.into(), TypeId::INT, span);
            width = width.or_else(|| Some(constant(spec.width)));
            precision = precision.or_else(|| spec.precision.map(constant));
        }
        Format { spec, amounts: width.into_iter().chain(precision).collect(), span }
    }

    /// The code for an amount that is computed. If that turns out to be a constant, it goes into `fixed` instead.
    fn amount(&mut self, written: Option<&ast::Amount>, what: &str, fixed: &mut u16) -> Option<Expr> {
        let Some(ast::Amount::Computed(written)) = written else { return None };
        let computed = self.integer(written, what);
        let Some(&Literal::Int(number)) = self.literal(&computed) else { return Some(computed) };
        match FormatSpec::amount(number, what) {
            Ok(amount) => *fixed = amount,
            Err(message) => self.report(Diagnostic::new(Kind::OutOfRange, written.span, message)),
        }
        None
    }

    fn check_format(&mut self, spec: FormatSpec, span: Span, value: &Expr) {
        let ty = value.ty;
        let message = match spec.style {
            _ if ty == TypeId::UNKNOWN => return,
            Style::Exponent if !self.is_real(ty) => "the format `e` needs a real",
            Style::LowerHex | Style::UpperHex | Style::Binary | Style::Octal if !self.is_integer(ty) => {
                "a base needs an integer"
            }
            _ if spec.precision.is_some() && !self.is_real(ty) && ty != TypeId::STR => {
                "a precision needs a real or a `str`"
            }
            _ if (spec.plus || spec.zero) && !self.is_number(ty) => "`+` and `0` in a format need a number",
            _ => return,
        };
        let error = Diagnostic::new(Kind::InvalidOperand, span, message)
            .also(value.span, format!("this is {}", self.show(ty)));
        self.report(if self.is_integer(ty) { error.help("convert it with `as real`") } else { error });
    }

    /// Any value can be printed, as it actually is.
    pub(super) fn printable(&mut self, value: Value) -> Expr {
        match value.expr.ty {
            NONE => self.text("none", value.expr.span),
            _ => self.settle_declared(value),
        }
    }
}

/// An amount that is computed is 0 in it.
pub(super) fn format_spec(format: &ast::Format) -> FormatSpec {
    let fixed = |amount: &ast::Amount| if let ast::Amount::Fixed(count) = *amount { count } else { 0 };
    FormatSpec {
        fill: format.fill.unwrap_or(' '),
        align: format.align.map(|align| match align {
            ast::Align::Left => Align::Left,
            ast::Align::Center => Align::Centre,
            ast::Align::Right => Align::Right,
        }),
        plus: format.plus,
        zero: format.zero,
        width: format.width.as_ref().map_or(0, fixed),
        precision: format.precision.as_ref().map(fixed),
        style: format.notation.map_or(Style::Plain, |notation| match notation {
            ast::Notation::LowerHex => Style::LowerHex,
            ast::Notation::UpperHex => Style::UpperHex,
            ast::Notation::Binary => Style::Binary,
            ast::Notation::Octal => Style::Octal,
            ast::Notation::Exponent => Style::Exponent,
        }),
    }
}
