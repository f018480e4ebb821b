//! Writing expressions so that each has exactly its type. One that would be a constant, or would
//! take its type from its context, is passed through `same<T>` where that matters.

use dgm_format::Operator;

use super::{Writer, signature};
use crate::evaluate::symbol;
use crate::program::{Callee, Choice, Expression, ExpressionKind, Operation, Place, StatementKind, Step};
use crate::types::{Type, field_id, joined};
use crate::value::Value;

impl Writer {
    /// For where no type is expected.
    pub(super) fn typed(&self, expression: &Expression) -> String {
        if needs_context(expression) { self.declared_type(expression) } else { self.expected(expression) }
    }

    /// Also hides what the compiler may know of a variable's case.
    pub(super) fn declared_type(&self, expression: &Expression) -> String {
        match expression.actual().kind {
            ExpressionKind::Call(..) => self.expected(expression),
            _ => format!("same<{}>({})", expression.ty, self.expected(expression)),
        }
    }

    /// Of a `when`, which need not make a tuple that is written there.
    pub(super) fn subject(&self, subject: &Expression) -> String {
        match &subject.actual().kind {
            ExpressionKind::Apply(Operation::Record, parts) => {
                format!("({})", joined(parts.iter().map(|part| self.unnarrowed(part)), ", "))
            }
            _ => self.declared_type(subject),
        }
    }

    /// For where its own type is expected.
    pub(super) fn expected(&self, expression: &Expression) -> String {
        let Expression { kind, ty, .. } = expression.actual();
        match kind {
            ExpressionKind::Literal(value @ (Value::Int(..) | Value::Real(..))) => match value.to_string() {
                number if number.starts_with('-') => format!("({number})"),
                number => number,
            },
            ExpressionKind::Literal(member @ Value::Member(_)) => format!(".{member}"),
            ExpressionKind::Literal(value) => value.to_string(),
            ExpressionKind::Precomputed(inner) => format!("$({})", self.declared_type(inner)),
            ExpressionKind::Read(place) => self.place(place),
            ExpressionKind::Apply(operation, operands) => self.operation(operation, operands, ty),
            ExpressionKind::Choose(choice, operands) => self.choice(*choice, operands),
            ExpressionKind::Call(callee, arguments) => {
                let callee = match callee {
                    Callee::TopLevel(index, None) => format!("f{index}"),
                    Callee::TopLevel(index, Some(argument)) => format!("f{index}<{argument}>"),
                    Callee::Variable(variable) => format!("v{}", variable.id),
                    Callee::Map | Callee::Filter => {
                        let name = if matches!(callee, Callee::Map) { "map" } else { "filter" };
                        return format!(
                            "arrays.{name}({}, {})",
                            self.typed(&arguments[0]),
                            self.expected(&arguments[1])
                        );
                    }
                };
                format!("{callee}({})", self.list(arguments))
            }
            ExpressionKind::Lambda(function) => {
                let statement = &function.body[0];
                let StatementKind::Return(result) = &statement.kind else { panic!("a lambda only returns") };
                statement.line.set(self.lines + 1);
                format!("(fun{} = {})", signature(&function.signature), self.expected(result))
            }
            ExpressionKind::TopLevelFunction(index) => format!("f{index}"),
        }
    }

    pub(super) fn place(&self, place: &Place) -> String {
        let (mut text, mut whole) = (format!("v{}", place.root.id), &place.root.ty);
        for (step, ty) in &place.steps {
            text += &match step {
                Step::Field(at) => field(whole, *at),
                Step::Index(index) => format!("[{}]", self.index(index)),
            };
            whole = ty;
        }
        text
    }

    /// The compiler refuses a constant that is sure to fault.
    fn index(&self, index: &Expression) -> String {
        match &index.actual().kind {
            ExpressionKind::Literal(Value::Int(1 | 2, _) | Value::Str(_) | Value::Member(_)) => {
                self.expected(index)
            }
            ExpressionKind::Apply(Operation::Binary(_) | Operation::Negate | Operation::Complement, _)
            | ExpressionKind::Choose(..)
                if index.ty != crate::types::INT =>
            {
                self.declared_type(index)
            }
            _ => self.typed(index),
        }
    }

    pub(super) fn right_operand(&self, operator: Operator, right: &Expression) -> String {
        let ExpressionKind::Literal(value) = &right.actual().kind else { return self.typed(right) };
        let is_safe = match (operator, value) {
            (Operator::Div | Operator::Mod, Value::Int(number, _)) => *number != 0,
            (Operator::Pow | Operator::Shl | Operator::Shr, Value::Int(number, _)) => (0..8).contains(number),
            _ => true,
        };
        if is_safe { self.expected(right) } else { self.typed(right) }
    }

    fn list(&self, items: &[Expression]) -> String {
        joined(items.iter().map(|item| self.expected(item)), ", ")
    }

    fn operation(&self, operation: &Operation, operands: &[Expression], ty: &Type) -> String {
        let typed = |at: usize| self.typed(&operands[at]);
        let is_literal = |at: usize| matches!(operands[at].actual().kind, ExpressionKind::Literal(_));
        let infix = |symbol: &str, operator: Operator| {
            let takes_type =
                operands[0].ty == operands[1].ty && !matches!(operator, Operator::Shl | Operator::Shr);
            if is_literal(0)
                && !is_literal(1)
                && takes_type
                && (operands[0].ty.is_number() || operands[0].ty == Type::Enum)
            {
                format!("({} {symbol} {})", self.expected(&operands[0]), typed(1))
            } else if operands[0].ty.is_number()
                || matches!(operands[0].ty, Type::Str | Type::Char | Type::Enum)
            {
                format!("({} {symbol} {})", typed(0), self.right_operand(operator, &operands[1]))
            } else {
                format!("({} {symbol} {})", self.unnarrowed(&operands[0]), self.unnarrowed(&operands[1]))
            }
        };
        match operation {
            Operation::Binary(operator) => infix(symbol(*operator), *operator),
            Operation::Compare(relation) => infix(relation, Operator::Add),
            Operation::Negate => format!("(-{})", typed(0)),
            Operation::Complement => format!("(~{})", typed(0)),
            Operation::Not => format!("(not {})", typed(0)),
            Operation::Math(name) => format!("math.{name}({})", joined((0..operands.len()).map(typed), ", ")),
            Operation::Convert => format!("({} as {ty})", typed(0)),
            // An expected type would reach into arithmetic, and widen it.
            Operation::Coerce if matches!(operands[0].actual().kind, ExpressionKind::Read(_)) => typed(0),
            Operation::Coerce if ty.is_number() || matches!(ty, Type::Union(_)) => {
                self.declared_type(&operands[0])
            }
            Operation::Coerce => self.expected(&operands[0]),
            Operation::Unwrap => format!("({}!)", typed(0)),
            Operation::Is(member) => format!("({} is {member})", typed(0)),
            Operation::Field(at) => self.declared_type(&operands[0]) + &field(&operands[0].ty, *at),
            Operation::Len => format!("len({})", self.sized(&operands[0])),
            Operation::Slice => format!("{}[{} to {}]", typed(0), typed(1), typed(2)),
            Operation::Interpolate => {
                format!("\"{}\"", joined((0..operands.len()).map(|at| format!("{{({})}}/", typed(at))), ""))
            }
            Operation::Pad(side) => {
                let sizes = (1..operands.len()).map(|at| format!("{{{}}}", self.expected(&operands[at])));
                format!("\"{{({}):*{side}{}}}\"", typed(0), joined(sizes, "."))
            }
            Operation::HasKey => format!("mapHas({}, {})", typed(0), self.expected(&operands[1])),
            Operation::Keys => format!("mapKeys({})", typed(0)),
            Operation::Array => format!("[{}]", self.list(operands)),
            Operation::Map if operands.is_empty() => "[:]".into(),
            Operation::Map => {
                let entry =
                    |pair: &[Expression]| format!("{}: {}", self.typed(&pair[0]), self.expected(&pair[1]));
                format!("[{}]", joined(operands.chunks(2).map(entry), ", "))
            }
            Operation::Record if matches!(ty, Type::Tuple(_)) => format!("({})", self.list(operands)),
            Operation::Record => {
                let field = |(at, value)| match (format!("v{}", field_id(at)), self.expected(value)) {
                    (name, value) if name == value => name,
                    (name, value) => format!("{name} = {value}"),
                };
                format!("{ty} {{{}}}", joined(operands.iter().enumerate().map(field), ", "))
            }
        }
    }

    fn unnarrowed(&self, operand: &Expression) -> String {
        if is_wrapper(&operand.ty) { self.declared_type(operand) } else { self.typed(operand) }
    }

    /// The length of a `T[5]` may be a constant.
    fn sized(&self, collection: &Expression) -> String {
        match &collection.ty {
            Type::Fixed(element, _) => format!("same<{element}[]>({})", self.typed(collection)),
            _ => self.typed(collection),
        }
    }

    fn choice(&self, choice: Choice, operands: &[Expression]) -> String {
        let typed = |at: usize| self.typed(&operands[at]);
        let expected = |at: usize| self.expected(&operands[at]);
        match choice {
            Choice::And => format!("({} and {})", typed(0), typed(1)),
            Choice::Or => format!("({} or {})", typed(0), typed(1)),
            Choice::If if operands[1].ty.is_number() => {
                format!("(if({}) {} else {})", typed(0), typed(1), expected(2))
            }
            Choice::If => format!("(if({}) {} else {})", typed(0), expected(1), expected(2)),
            Choice::OrElse => format!("({} ?? {})", typed(0), expected(1)),
            Choice::OrThrow => format!("(if({}) {} else throw {})", typed(0), typed(1), typed(2)),
            Choice::Exists => format!("({} exists)", typed(0)),
            Choice::Try => format!("(try {})", self.declared_type(&operands[0])),
        }
    }
}

fn field(whole: &Type, at: usize) -> String {
    if matches!(whole, Type::Tuple(_)) { format!(".{}", at + 1) } else { format!(".v{}", field_id(at)) }
}

fn is_wrapper(ty: &Type) -> bool {
    matches!(ty, Type::Maybe(_) | Type::Fallible(_) | Type::Union(_))
}

fn needs_context(expression: &Expression) -> bool {
    match &expression.actual().kind {
        ExpressionKind::Literal(_) | ExpressionKind::Lambda(_) => true,
        ExpressionKind::Apply(operation, _) => {
            matches!(operation, Operation::Coerce | Operation::Array | Operation::Map | Operation::Record)
        }
        ExpressionKind::Choose(Choice::If, _) => !expression.ty.is_number(),
        _ => false,
    }
}
