//! What the checker adds for a debugger: the points at which a program can stop, and an expression at one of them.

use std::rc::Rc;

use dgm_format::{Instruction, Role, Type, TypeId};
use foldhash::HashSet;

use super::BodyChecker;
use super::returns::Output;
use super::value::{Hint, Value, jump, statement};
use crate::check::def::{Def, Signature};
use crate::check::effects::Effect;
use crate::check::relations::NEVER;
use crate::debug::{Debugging, Watched};
use crate::source::Span;
use crate::syntax::{parse_expression, tree as ast};
use crate::typed::{Block, Expr, Jump, Point, Stmt, StmtKind, VariableId};

impl BodyChecker<'_, '_> {
    /// Comes before a statement is checked, or an expression that stands for one.
    pub fn point(&mut self, span: Span) {
        let Some(Debugging { watched }) = self.package.options().debugging else { return };
        let (mut visible, mut seen) = (Vec::new(), HashSet::default());
        for (name, def) in Vec::from_iter(self.scopes.names()).into_iter().rev() {
            if let (true, Def::Variable(id)) = (seen.insert(name) && name != "_", def) {
                visible.push(id);
            }
        }
        visible.reverse();
        let (function, line) = (self.current_function(), self.source().line_of(span.start));
        self.effect(Effect::Point(Box::new(Point { function, span, line, visible })));
        if let Some(watched) = watched.filter(|watched| watched.point == span) {
            self.watch(watched);
        }
    }

    /// A compile-time constant needs no variable, except for a debugger to show.
    pub(super) fn keep_for_debugger(&mut self, id: VariableId, value: Value, span: Span, out: &mut Block) {
        let global = self.variables[id].origin.global();
        if self.package.options().debugging.is_none()
            || global.is_some_and(|it| !self.package.may_be_local(it))
        {
            return;
        }
        // A number with no written type may fit in none.
        let reported = self.out.diagnostics.len();
        let value = if value.exact.is_some() { self.settle_declared(value) } else { value.expr };
        if self.out.diagnostics.split_off(reported).is_empty() && value.ty == self.variables[id].ty {
            out.push(Stmt { kind: StmtKind::Let(id, value), span });
        }
    }

    /// Makes a nested function of the expression, which knows all that is known here.
    fn watch(&mut self, Watched { text: span, is_condition, .. }: Watched) {
        let (written, errors) = parse_expression(self.source(), span);
        if !errors.is_empty() {
            return self.out.diagnostics.extend(errors);
        }
        let function = self.declare_function(&ast::Name { text: "<watch>".into(), span }, Role::Literal);
        let flow = self.flow.clone();
        let result = self.in_frame(function, Output::known(TypeId::UNKNOWN, None), span, |checker| {
            (checker.flow, checker.frame.ticket) = (flow, None);
            let value =
                if is_condition { checker.condition(&written).0 } else { checker.watched_value(&written) };
            match value.ty {
                TypeId::VOID | NEVER => (Vec::new(), vec![statement(value)], TypeId::VOID),
                ty => (Vec::new(), vec![statement(jump(Jump::Return(Some(Box::new(value))), span))], ty),
            }
        });
        let type_params = self.type_params.clone();
        self.set_signature(function, Signature { type_params, parameters: Rc::default(), result });
        self.effect(Effect::Watch(function));
    }

    fn watched_value(&mut self, written: &ast::Expr) -> Expr {
        let value = self.check(written, Hint::NONE);
        match (value.expr.ty, self.ty(value.expr.ty)) {
            (TypeId::VOID | NEVER, _) => value.expr,
            (_, Type::Fallible(TypeId::VOID)) => {
                self.apply(Instruction::Try, vec![value.expr], TypeId::VOID, written.span)
            }
            // A variable is shown as it is, whatever it is taken to hold.
            _ if value.narrowed.is_some() && value.root.is_some() => value.expr,
            _ => self.settle_declared(value),
        }
    }
}
