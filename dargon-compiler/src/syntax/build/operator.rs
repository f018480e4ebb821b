//! Precedence.
//!
//! This is precedence climbing over the flat list that the grammar gives. pest's own Pratt parser
//! would recurse without limit on prefix operators, and turn long chains into deep trees.

use super::*;
use crate::syntax::habits;

pub type Terms<'p> = std::iter::Peekable<Pairs<'p, Rule>>;

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Loosest,
    Or,
    Xor,
    And,
    Not,
    Comparison,
    Coalesce,
    BitOr,
    BitAnd,
    Shift,
    Sum,
    Product,
    Try,
    As,
    Sign,
    Power,
}

pub fn binary(spelling: &str) -> Option<(BinaryOp, Level)> {
    Some(match spelling {
        "^" => (BinaryOp::Power, Level::Power),
        "*" => (BinaryOp::Multiply, Level::Product),
        "/" => (BinaryOp::Divide, Level::Product),
        "mod" => (BinaryOp::Modulo, Level::Product),
        "+" => (BinaryOp::Add, Level::Sum),
        "-" => (BinaryOp::Subtract, Level::Sum),
        "<<" => (BinaryOp::ShiftLeft, Level::Shift),
        ">>" => (BinaryOp::ShiftRight, Level::Shift),
        "&" => (BinaryOp::BitAnd, Level::BitAnd),
        "|" => (BinaryOp::BitOr, Level::BitOr),
        "??" => (BinaryOp::Coalesce, Level::Coalesce),
        "<" => (BinaryOp::Less, Level::Comparison),
        "<=" => (BinaryOp::LessOrEqual, Level::Comparison),
        ">" => (BinaryOp::Greater, Level::Comparison),
        ">=" => (BinaryOp::GreaterOrEqual, Level::Comparison),
        "eq" => (BinaryOp::Equal, Level::Comparison),
        "neq" => (BinaryOp::NotEqual, Level::Comparison),
        "and" => (BinaryOp::And, Level::And),
        "xor" => (BinaryOp::Xor, Level::Xor),
        "or" => (BinaryOp::Or, Level::Or),
        _ => return binary(habits::operator(spelling)?),
    })
}

/// The level of a term that follows an operand.
fn level(term: &Pair) -> Option<Level> {
    match term.as_rule() {
        Rule::infix => binary(term.as_str()).map(|(_, level)| level),
        Rule::cast => Some(Level::As),
        _ => Some(Level::Comparison),
    }
}

impl Builder<'_> {
    /// Reads an operand and all operators that bind more tightly than `outer`.
    pub(super) fn tighter_than(&mut self, outer: Level, terms: &mut Terms, within: Node) -> Expr {
        let mut left = self.prefixed(terms, within);
        let mut last_level = None;
        let mut wrappers = 0;
        while let Some(level) = terms.peek().and_then(level).filter(|&level| level > outer) {
            if level == Level::Comparison && last_level == Some(level) {
                return self.chained_comparison(terms, within);
            }
            last_level = Some(level);
            let Some(suffix) = terms.next_if(|term| term.as_rule() != Rule::infix) else {
                left = self.chain(left, level, terms, within);
                continue;
            };
            wrappers += 1;
            if !self.has_room_for(wrappers, self.span(&suffix)) {
                return give_up(terms, within);
            }
            let wrapped = self.suffix_operator(left, suffix);
            left = self.postfix(wrapped, terms);
        }
        left
    }

    fn chain(&mut self, first: Expr, chain_level: Level, terms: &mut Terms, within: Node) -> Expr {
        let mut rest = Vec::with_capacity(1);
        let mut span = first.span;
        while let Some(term) =
            terms.next_if(|term| term.as_rule() == Rule::infix && level(term) == Some(chain_level))
        {
            let Some((operator, _)) = binary(self.native_operator(&term)) else { continue };
            let mut operand = self.tighter_than(chain_level, terms, within);
            if operator == BinaryOp::Coalesce {
                operand = self.allow_jump(operand);
            }
            span = span.to(operand.span);
            rest.push(Operation { operator, operator_span: self.span(&term), operand });
            if chain_level == Level::Comparison {
                break;
            }
        }
        Expr { kind: ExprKind::Binary { first: Box::new(first), rest }, span }
    }

    fn chained_comparison(&mut self, terms: &mut Terms, within: Node) -> Expr {
        let span = terms.peek().map_or(within.span, |second| self.span(second));
        let error = Diagnostic::new(Kind::Syntax, span, "comparisons do not chain");
        self.report(error.help("join two with `and`, as in `a < b and b < c`, or put one in parentheses"));
        give_up(terms, within)
    }

    fn suffix_operator(&mut self, value: Expr, suffix: Pair) -> Expr {
        let (node, parts) = self.open(suffix);
        let (span, value) = (value.span.to(node.span), Box::new(value));
        let kind = match node.rule {
            Rule::cast => ExprKind::As { value, ty: Box::new(self.only_type(parts, node)) },
            Rule::is_test => ExprKind::Is { value, ty: Box::new(self.only_type(parts, node)) },
            _ => ExprKind::Exists(value),
        };
        Expr { kind, span }
    }

    fn prefixed(&mut self, terms: &mut Terms, within: Node) -> Expr {
        let Some(prefix) = terms.next_if(|term| term.as_rule() == Rule::prefix) else {
            let Some(primary) = terms.next() else { return no_value(within.span.after()) };
            let primary = self.primary(primary, within);
            return self.postfix(primary, terms);
        };
        let keyword = self.span(&prefix);
        let spelling = self.native_operator(&prefix);
        let level = match spelling {
            "not" if prefix.as_str() == "not" => Level::Not,
            "try" => Level::Try,
            _ => Level::Sign,
        };
        let Some(operand) = self.nested(keyword, |builder| builder.tighter_than(level, terms, within)) else {
            return give_up(terms, within);
        };
        let (span, operand) = (keyword.to(operand.span), Box::new(operand));
        let kind = match spelling {
            "-" => ExprKind::Unary { operator: UnaryOp::Negate, operand },
            "~" => ExprKind::Unary { operator: UnaryOp::Complement, operand },
            "not" => ExprKind::Unary { operator: UnaryOp::Not, operand },
            "try" => ExprKind::Try { keyword, value: operand },
            _ => return self.step(spelling, operand.span, span),
        };
        Expr { kind, span }
    }

    /// Reports `++` or `--` on `place`.
    pub(super) fn step(&mut self, operator: &str, place: Span, whole: Span) -> Expr {
        let assignment = if operator.starts_with('+') { "+= 1" } else { "-= 1" };
        let error = Diagnostic::new(Kind::Syntax, whole, format!("Dargon has no `{}`", operator.trim_end()));
        let error = error.help(format!("write `{assignment}`, as a statement of its own"));
        let (text, range) = (&self.scan.prepared, self.fragment.range(whole));
        let before = text[..range.start].trim_end();
        let starts_a_statement =
            before.is_empty() || before.ends_with([';', '{', '}', ')']) || before.ends_with("else");
        let can_mend = place.range().len() < 200
            && starts_a_statement
            && text[range.end..].trim_start().starts_with(';');
        let mended = || format!("{} {assignment}", self.fragment.slice(place));
        self.report(if can_mend { error.suggest(whole, mended()).safe() } else { error });
        no_value(whole)
    }

    /// The spelling of an operator. One from another language is reported, and read as Dargon's.
    pub(super) fn native_operator<'p>(&mut self, operator: &Pair<'p>) -> &'p str {
        let written = operator.as_str();
        let Some(native) = habits::operator(written) else { return written };
        let span = self.span(operator);
        let (text, range) = (self.fragment.text, self.fragment.range(span));
        let needs_space_before = native != "not" && !text[..range.start].ends_with(char::is_whitespace);
        let before = if needs_space_before { " " } else { "" };
        let after = if text[range.end..].starts_with(char::is_whitespace) { "" } else { " " };
        let message = match written {
            "!" => "Dargon has no `!` before a value".to_owned(),
            _ => format!("Dargon has no `{written}`"),
        };
        let error = Diagnostic::new(Kind::Syntax, span, message).help(format!("write `{native}`"));
        // Languages disagree on what `%` makes of a negative number.
        self.report(
            error.suggest(span, format!("{before}{native}{after}")).safe_if(!written.starts_with('%')),
        );
        native
    }

    /// Marks `expression` as standing where `return`, `throw`, `stop` and `skip` may.
    pub(super) fn allow_jump(&mut self, expression: Expr) -> Expr {
        match &expression.kind {
            ExprKind::Jump(_) => drop(self.loose_jumps.pop()),
            ExprKind::Name(name) if name.text == "skip" => {
                return Expr { kind: ExprKind::Jump(Jump::Skip(None)), ..expression };
            }
            _ => {}
        }
        expression
    }
}

fn give_up(terms: &mut Terms, within: Node) -> Expr {
    terms.for_each(drop);
    no_value(within.span)
}
