//! Calls of the functions that every program has.

use dgm_format::{
    Builtin, Expected, FormatSpec, Instruction, Length, Passing, Receiver, Style, Type, TypeId,
};

use super::BodyChecker;
use super::calls::{Call, wrong_count};
use super::comparisons::comparison;
use super::conditions::is_test;
use super::infer::arguments::Input;
use super::value::{Hint, Value, jump, nothing, sequence};
use crate::check::def::{Parameter, Sought};
use crate::check::intrinsic::Intrinsic;
use crate::check::relations::Structure;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Argument, Expr, ExprKind, Jump};

fn builtin_call(builtin: Builtin, arguments: Vec<Argument>, ty: TypeId, span: Span) -> Value {
    Expr { kind: ExprKind::Builtin(builtin, arguments), ty, span }.into()
}

impl BodyChecker<'_, '_> {
    pub(super) fn call_intrinsic(&mut self, intrinsic: Intrinsic, call: Call) -> Value {
        if let Some(error) = misuse(intrinsic, &call) {
            self.report(error);
            return self.abandon(call, TypeId::UNKNOWN);
        }
        let (span, mut inputs) = (call.span, call.arguments.into_iter().map(|argument| argument.1));
        let empty = ast::Expr { kind: ast::ExprKind::Str(Vec::new()), span };
        let first = inputs.next().unwrap_or(Input::Written(&empty));
        match intrinsic {
            Intrinsic::Type => self.type_of(first, span),
            Intrinsic::Assert => self.assert(first, inputs.next(), span),
            Intrinsic::Fail => {
                let message = self.typed_input(first, TypeId::STR);
                self.flow.end_at(span);
                jump(Jump::Fault(Box::new(message)), span).into()
            }
            Intrinsic::Builtin(builtin) if builtin.receiver() == Receiver::Any => {
                let open = self.open_input(first, Hint::NONE);
                let call = self.now_or_later(open, TypeId::VOID, span, move |checker, open| {
                    let value = checker.build(open, Hint::NONE);
                    builtin_call(builtin, vec![Argument::Value(checker.printable(value))], TypeId::VOID, span)
                        .expr
                });
                call.into()
            }
            Intrinsic::Builtin(builtin) if builtin.receiver() == Receiver::Error => {
                let error = self.typed_input(first, TypeId::ERROR);
                builtin_call(builtin, vec![Argument::Value(error)], TypeId::VOID, span)
            }
            _ => self.on_container(intrinsic, first, inputs.collect(), span),
        }
    }

    fn typed_input(&mut self, input: Input, ty: TypeId) -> Expr {
        let value = self.argument(input, Passing::Value, ty);
        self.coerce(value, ty)
    }

    fn on_container(
        &mut self,
        intrinsic: Intrinsic,
        container: Input,
        rest: Vec<Input>,
        span: Span,
    ) -> Value {
        let container = self.input(container, Hint::NONE);
        let ty = self.narrowed_type(&container);
        let builtin = match intrinsic {
            Intrinsic::Builtin(builtin) => builtin,
            _ => Builtin::Len,
        };
        let suits_name = match intrinsic {
            Intrinsic::ArrayLen => matches!(self.ty(ty), Type::Array(..)),
            Intrinsic::MapLen => matches!(self.ty(ty), Type::Map(..)),
            _ => true,
        };
        // The emitter counts a set or a deque through its fields.
        let receiver = match self.catalog.collection(ty) {
            Some((_, member)) if builtin == Builtin::Len => self.catalog.types.array(member, Length::Any),
            _ => ty,
        };
        let Some(signature) = builtin.signature(receiver, &mut self.catalog.types).filter(|_| suits_name)
        else {
            if ty != TypeId::UNKNOWN {
                self.report(self.wrong_container(intrinsic, ty, container.expr.span));
            }
            rest.into_iter().for_each(|input| _ = self.input(input, Hint::BROKEN));
            return Value::unknown(span);
        };
        let container = self.narrowest(container);
        let rest: Vec<_> = std::iter::zip(rest, signature.others)
            .map(|(input, expected)| match expected {
                Expected::Exactly(ty) => self.typed_input(input, ty),
                Expected::AnyInteger => {
                    let position = self.input(input, Hint::NONE);
                    self.as_integer(position, "a position")
                }
            })
            .collect();
        let result = signature.result;
        let first = match builtin.receiver().passing() {
            Passing::Value => Argument::Value(container.expr),
            Passing::Reference => {
                let Some(place) = self.changed_container(container, result, span) else {
                    return Value::placeholder(result, span);
                };
                Argument::Place(place)
            }
        };
        builtin_call(
            builtin,
            std::iter::once(first).chain(rest.into_iter().map(Argument::Value)).collect(),
            result,
            span,
        )
    }

    fn changed_container(
        &mut self,
        container: Value,
        result: TypeId,
        span: Span,
    ) -> Option<crate::typed::Place> {
        self.note_changed(&container.expr);
        let place = self.writable(container, "change")?;
        if result == TypeId::VOID {
            self.note_write(&place, span);
        }
        Some(place)
    }

    fn wrong_container(&self, intrinsic: Intrinsic, found: TypeId, span: Span) -> Diagnostic {
        let wanted = match intrinsic {
            Intrinsic::Builtin(builtin) => builtin.receiver().description(),
            Intrinsic::MapLen => "a map",
            _ => "an array",
        };
        let error = Diagnostic::new(
            Kind::TypeMismatch,
            span,
            format!("`{}` needs {wanted}, not {}", intrinsic.name(), self.show(found)),
        );
        match (self.ty(found), intrinsic) {
            (Type::Array(..) | Type::Map(..) | Type::Str, Intrinsic::ArrayLen | Intrinsic::MapLen) => {
                error.help("use `len`")
            }
            (&Type::Array(element, Length::Fixed(count)), _)
                if wanted != "a map"
                    && let Type::Array(inner, Length::Resizable) = *self.ty(element) =>
            {
                error.note("the first brackets are those of the outer array").help(format!(
                    "for a resizable array of arrays of {count}, write `{}[*][{count}]`",
                    self.catalog.type_text(inner)
                ))
            }
            (Type::Array(..), _) if wanted != "a map" => error.help("declare it with `[*]` for its length"),
            _ => self.advise_narrowing(error, found, span),
        }
    }

    fn type_of(&mut self, input: Input, span: Span) -> Value {
        let written_type = match &input {
            Input::Written(written) => written.as_type().filter(|ty| self.starts_with_type(ty)),
            Input::Stages(..) => None,
        };
        let ty = match written_type {
            Some(written) => self.resolve_type(&written),
            None => {
                // It is not evaluated.
                let flow = self.flow.clone();
                let value = self.input(input, Hint::NONE);
                self.flow = flow;
                if value.is_only_implied() { value.expr.ty } else { self.settle(value).ty }
            }
        };
        self.apply(Instruction::TypeOf(ty), Vec::new(), TypeId::TYPE, span).into()
    }

    fn starts_with_type(&mut self, written: &ast::Type) -> bool {
        match &written.kind {
            ast::TypeKind::Named { path, arguments } => {
                !arguments.is_empty()
                    || self.find_path(path, Sought::Anything).is_some_and(|def| def.is_type())
            }
            ast::TypeKind::Parenthesized(first) | ast::TypeKind::Map { key: first, .. } => {
                self.starts_with_type(first)
            }
            ast::TypeKind::Suffixed { base, suffixes } => {
                let is_only_a_type = |it: &ast::TypeSuffix| {
                    matches!(it.kind, ast::TypeSuffixKind::AnyLength | ast::TypeSuffixKind::Resizable)
                };
                suffixes.iter().any(is_only_a_type) || self.starts_with_type(base)
            }
            ast::TypeKind::Union(members) | ast::TypeKind::Tuple(members) => {
                self.starts_with_type(&members[0])
            }
            ast::TypeKind::Function(_) | ast::TypeKind::Error => true,
            ast::TypeKind::None => false,
        }
    }

    fn assert(&mut self, condition: Input, message: Option<Input>, span: Span) -> Value {
        let (mut before, mut compared) = (Vec::new(), None);
        let (condition, when_false) = match condition {
            Input::Written(written @ ast::Expr { kind: ast::ExprKind::Binary { first, rest }, .. })
                if let Some(instruction) = comparison(rest[0].operator).filter(|_| !is_test(written)) =>
            {
                let (operands, when_false) = self.comparands(first, &rest[0]);
                if operands.iter().any(|operand| self.can_wait(operand)) {
                    (self.comparison_test(operands, (&rest[0]).into(), written.span), when_false)
                } else {
                    let Some(mut comparison) = self.compared(operands, (&rest[0]).into()) else {
                        return nothing(span).into();
                    };
                    comparison.operands = comparison.operands.map(|operand| self.spill(operand, &mut before));
                    compared = Some(comparison.operands.clone());
                    (self.compare(instruction, comparison, written.span), when_false)
                }
            }
            Input::Written(written) => self.condition(written),
            Input::Stages(..) => (self.typed_input(condition, TypeId::BOOL), self.flow.clone()),
        };
        let when_true = std::mem::replace(&mut self.flow, when_false);
        let mut parts = vec![self.text("assertion failed", span)];
        if let Some(message) = message {
            parts.extend([self.text(": ", span), self.typed_input(message, TypeId::STR)]);
        }
        self.flow = when_true;
        for (label, value) in std::iter::zip(["\n  left: ", "\n right: "], compared.into_iter().flatten()) {
            let quoted = ExprKind::Format(
                Box::new(value),
                FormatSpec { style: Style::Quoted, ..FormatSpec::default() },
            );
            parts.extend([self.text(label, span), Expr { kind: quoted, ty: TypeId::STR, span }]);
        }
        let message = self.apply(Instruction::Concat(parts.len() as u32), parts, TypeId::STR, span);
        let fault = Expr { ty: TypeId::VOID, ..jump(Jump::Fault(Box::new(message)), span) };
        let failed = self.apply(Instruction::Not, vec![condition], TypeId::BOOL, span);
        let kind = ExprKind::If(vec![(failed, fault)], Box::new(nothing(span)));
        sequence(before, Expr { kind, ty: TypeId::VOID, span }).into()
    }

    /// A built-in function has no one type, so as a value it is `fun(a, b) = name(a, b)`.
    pub(super) fn intrinsic_value(&mut self, intrinsic: Intrinsic, hint: Hint, span: Span) -> Value {
        let (name, (names, needed)) = (intrinsic.name(), intrinsic.parameters());
        let is_known = |fun: &dgm_format::FunType| {
            (needed..=names.len()).contains(&fun.params.len())
                && fun.params.iter().all(|param| !self.catalog.is_partial(param.1))
        };
        let Some(expected) = self.hinted_function(hint).filter(is_known) else {
            let arguments = names.join(", ");
            let error = Diagnostic::new(
                Kind::CannotInfer,
                span,
                format!("the built-in `{name}` is a value only where its type is known"),
            )
            .help(format!("call it, `{name}({arguments})`, or put that in a function literal"));
            return if hint.ty == TypeId::UNKNOWN { Value::unknown(span) } else { self.fail(error) };
        };
        let word = |text: &str| ast::Name { text: text.into(), span };
        let expr = |kind| ast::Expr { kind, span };
        let names = &names[..expected.params.len()];
        let arguments = names
            .iter()
            .map(|name| ast::Argument { name: None, value: expr(ast::ExprKind::Name(word(name))) });
        let call = ast::PostfixKind::Call { type_arguments: Vec::new(), arguments: arguments.collect() };
        let base = Box::new(expr(ast::ExprKind::Name(word(name))));
        let body = expr(ast::ExprKind::Postfix { base, operations: vec![ast::Postfix { kind: call, span }] });
        let parameter = |(name, &(passing, ty)): (&&str, _)| Parameter {
            name: word(name),
            ..Parameter::unnamed(passing, ty, span)
        };
        self.implied_function(
            &body,
            &expected,
            &names.iter().zip(&expected.params).map(parameter).collect::<Vec<_>>(),
        )
    }
}

fn misuse(intrinsic: Intrinsic, call: &Call) -> Option<Diagnostic> {
    let (name, (names, needed), count) = (intrinsic.name(), intrinsic.parameters(), call.arguments.len());
    if let Some(label) = call.arguments.iter().find_map(|argument| argument.0) {
        return Some(Diagnostic::new(
            Kind::WrongArguments,
            label.span,
            format!("the arguments of the built-in `{name}` cannot be named"),
        ));
    }
    if let Some(written) = call.type_arguments.first() {
        return Some(Diagnostic::new(
            Kind::WrongArguments,
            written.span,
            format!("the built-in `{name}` takes no type arguments"),
        ));
    }
    let error = (count < needed || count > names.len())
        .then(|| wrong_count(name, count.clamp(needed, names.len()), call))?;
    Some(match name.contains("print") && count > 1 {
        true => error.help(format!("put several values in one string: `{name}(\"{{a}} {{b}}\")`")),
        false => error.help(format!("write `{name}({})`", names.join(", "))),
    })
}
