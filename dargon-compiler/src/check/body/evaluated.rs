//! `$`. Its operand becomes a function, and it stands for a constant whose value is filled in later.

use std::rc::Rc;

use dgm_format::{Constraint, Instruction, Literal, Role, Type, TypeId};

use super::BodyChecker;
use super::flow::Flow;
use super::returns::Output;
use super::value::{Hint, Value, jump, statement};
use crate::check::def::Signature;
use crate::check::effects::Effect;
use crate::check::relations::{INFER, NONE};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Evaluation, Expr, ExprKind, Jump};

impl BodyChecker<'_, '_> {
    pub(super) fn evaluated(&mut self, written: &ast::Expr, hint: Hint, span: Span) -> Value {
        let function =
            self.declare_function(&ast::Name { text: Evaluation::NAME.into(), span }, Role::Literal);
        let ty = self.in_frame(function, Output::known(TypeId::UNKNOWN, None), span, |checker| {
            // It runs whatever the code around it has tested, and its errors end there.
            (checker.flow, checker.frame.ticket) = (Flow::default(), None);
            let value = checker.evaluated_value(written, hint);
            let ty = value.ty;
            (Vec::new(), vec![statement(jump(Jump::Return(Some(Box::new(value))), span))], ty)
        });
        let type_params = self.type_params.clone();
        self.set_signature(function, Signature { type_params, parameters: Rc::default(), result: ty });
        if ty == TypeId::UNKNOWN {
            return Value::unknown(span);
        }
        if !self.catalog.types.is_generic(ty) {
            self.require(ty, Constraint::Data, "the result of `$`".into(), span);
        }
        // Code that is checked twice has two functions, but one place, and so one constant.
        let constant = self.catalog.intern_constant(ty, Literal::Pending(span.file.0, span.start));
        self.effect(Effect::Evaluate(Evaluation { function, constant, span }));
        self.observe(Expr { kind: ExprKind::Constant(constant), ty, span })
    }

    /// Of a `T!` it gives the `T`.
    fn evaluated_value(&mut self, written: &ast::Expr, hint: Hint) -> Expr {
        let hint = if self.catalog.types.is_generic(hint.ty) { Hint::NONE } else { hint };
        let is_plain =
            hint.ty != INFER && !matches!(self.ty(hint.ty), Type::Fallible(_) | Type::Unknown | Type::Void);
        let may_throw =
            if is_plain && !hint.is_soft { self.catalog.types.fallible(hint.ty) } else { hint.ty };
        let value = self.check(written, Hint { ty: may_throw, ..hint });
        let lacks_type = value.exact.is_some() || value.expr.ty == NONE;
        let value = match self.firm(hint) {
            Some(ty) if lacks_type && self.accepts(&value, ty) => self.coerce(value, ty),
            _ => self.settle_declared(value),
        };
        match *self.ty(value.ty) {
            Type::Fallible(inner) => {
                let span = value.span;
                let opened = self.apply(Instruction::Try, vec![value], inner, span);
                self.settle_declared(opened.into())
            }
            _ => value,
        }
    }
}
