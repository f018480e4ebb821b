//! `const real share = done / 4;`, where the fraction is gone before the result becomes a real.

use dgm_format::{Instruction, Type, TypeId};
use foldhash::{HashMap, HashSet};

use super::Linter;
use crate::diagnostic::{Diagnostic, Kind};
use crate::excerpt::Excerpt;
use crate::source::Span;
use crate::syntax::{self, tree as ast};
use crate::typed::{Expr, ExprKind, Node, StmtKind, VariableId, VariableKind};

pub(super) struct Divisions<'l> {
    linter: &'l Linter<'l>,
    /// Whether every variable of a name is an integer.
    is_integer: HashMap<&'l str, bool>,
    /// The variables that have a value at run time.
    started: HashSet<VariableId>,
    found: Vec<Diagnostic>,
}

impl<'l> Divisions<'l> {
    pub fn new(linter: &'l Linter<'l>) -> Self {
        let mut is_integer = HashMap::default();
        for (_, variable) in linter.body.variables.iter() {
            *is_integer.entry(variable.name.as_str()).or_insert(true) &=
                matches!(linter.ty(variable.ty), Type::Int(_));
        }
        Self { linter, is_integer, started: HashSet::default(), found: Vec::new() }
    }

    pub fn visit(&mut self, node: Node) {
        match node {
            Node::Stmt(statement) if let StmtKind::Let(id, _) = statement.kind => _ = self.started.insert(id),
            Node::Expr(expr) if self.is_real(expr.ty) => match &expr.kind {
                ExprKind::Apply(Instruction::As(_), operands) if !self.is_cast(operands[0].span) => {
                    self.converted(&operands[0], expr.ty);
                }
                ExprKind::Constant(_) if !self.is_cast(expr.span) => self.folded(expr.span, expr.ty),
                _ => {}
            },
            _ => {}
        }
    }

    /// Adds the declarations of compile-time constants, which the tree has no statements for.
    pub fn finish(mut self) -> Vec<Diagnostic> {
        for (id, variable) in self.linter.body.variables.iter() {
            if variable.kind == VariableKind::Const
                && self.is_real(variable.ty)
                && !self.started.contains(&id)
                && let Some(name) = self.linter.quote(variable.span)
                && let Some(rest) = name.after().strip_prefix('=')
            {
                let start = name.source.text().len() - rest.len();
                let length = rest.find([';', ',', '}']).unwrap_or_default();
                self.folded(name.source.span(start..start + length), variable.ty);
            }
        }
        self.found
    }

    fn is_real(&self, ty: TypeId) -> bool {
        matches!(self.linter.ty(ty), Type::Real(_))
    }

    /// Writing the conversion out says that the rounding is meant.
    fn is_cast(&self, span: Span) -> bool {
        self.linter.quote(span).is_some_and(|it| it.after().trim_start_matches([')', ' ']).starts_with("as "))
    }

    /// Looks for a quotient that is all of an integer, but for factors and constant terms.
    fn converted(&mut self, integer: &Expr, real: TypeId) {
        let is_constant = |operand: &Expr| matches!(operand.kind, ExprKind::Constant(_));
        match &integer.kind {
            _ if !matches!(self.linter.ty(integer.ty), Type::Int(_)) => {}
            ExprKind::Apply(Instruction::Div, operands) => {
                self.warn(operands[0].span, operands[1].span, real)
            }
            ExprKind::Apply(
                instruction @ (Instruction::Mul | Instruction::Neg | Instruction::Add | Instruction::Sub),
                operands,
            ) if *instruction == Instruction::Mul
                || operands.len() == 1
                || operands.iter().any(is_constant) =>
            {
                operands.iter().for_each(|operand| self.converted(operand, real));
            }
            // Beside a literal, the quotient is first widened to the width of the real.
            ExprKind::Apply(Instruction::As(_), operands) if !self.is_cast(operands[0].span) => {
                self.converted(&operands[0], real)
            }
            ExprKind::If(branches, last) => {
                branches.iter().map(|it| &it.1).chain([&**last]).for_each(|arm| self.converted(arm, real));
            }
            ExprKind::Constant(_) => self.folded(integer.span, real),
            _ => {}
        }
    }

    /// Reads again the text that a constant has been worked out from.
    fn folded(&mut self, span: Span, real: TypeId) {
        if let Some(quote) = self.linter.quote(span).filter(|it| it.text().contains('/')) {
            let (written, mistakes) = syntax::parse_expression(quote.source, span);
            if mistakes.is_empty() {
                self.written(&written, real);
            }
        }
    }

    fn written(&mut self, written: &ast::Expr, real: TypeId) {
        match &written.kind {
            ast::ExprKind::Parenthesized(inner) | ast::ExprKind::Unary { operand: inner, .. } => {
                self.written(inner, real)
            }
            ast::ExprKind::Binary { first, rest } => {
                let (mut left, mut is_whole) = (first.span, self.is_whole(first));
                let mut value = literal(first);
                for ast::Operation { operator, operand, .. } in rest {
                    is_whole &= self.is_whole(operand);
                    let both = value.zip(literal(operand));
                    value = match operator {
                        ast::BinaryOp::Multiply => both.and_then(|(a, b)| a.checked_mul(b)),
                        ast::BinaryOp::Divide => {
                            both.filter(|&(a, b)| a.is_multiple_of(b)).and_then(|(a, b)| a.checked_div(b))
                        }
                        _ => None,
                    };
                    if *operator == ast::BinaryOp::Divide && is_whole && value.is_none() {
                        return self.warn(left, operand.span, real);
                    }
                    left = left.to(operand.span);
                }
                use ast::BinaryOp::{Add, Divide, Multiply, Power, Subtract};
                if rest.iter().all(|it| matches!(it.operator, Add | Subtract | Multiply | Divide | Power)) {
                    self.written(first, real);
                    rest.iter().for_each(|it| self.written(&it.operand, real));
                }
            }
            _ => {}
        }
    }

    fn is_whole(&self, written: &ast::Expr) -> bool {
        match &written.kind {
            ast::ExprKind::Integer(_) => true,
            ast::ExprKind::Name(name) => self.is_integer.get(name.text.as_str()) == Some(&true),
            ast::ExprKind::Parenthesized(inner) | ast::ExprKind::Unary { operand: inner, .. } => {
                self.is_whole(inner)
            }
            ast::ExprKind::Binary { first, rest } => {
                self.is_whole(first) && rest.iter().all(|it| self.is_whole(&it.operand))
            }
            _ => false,
        }
    }

    fn warn(&mut self, dividend: Span, divisor: Span, real: TypeId) {
        let Some(left) = self.linter.quote(dividend) else { return };
        let (whole, real) =
            (Excerpt { span: dividend.to(divisor), ..left }, self.linter.catalog.type_text(real));
        let warning = Diagnostic::new(
            Kind::IntegerDivision,
            whole.span,
            "this integer division drops its fraction, and then becomes a real",
        )
        .help(format!(
            "to keep the fraction, divide `{} as {real}`; if it is meant to go, write `{} as {real}`",
            left.operand(),
            whole.operand()
        ));
        self.found.push(left.suggest(warning, |it| format!("{it} as {real}")));
    }
}

fn literal(written: &ast::Expr) -> Option<u128> {
    match written.kind {
        ast::ExprKind::Integer(value) => Some(value),
        _ => None,
    }
}
