//! Changes the expressions of a tree in place.

use super::{Argument, Expr, ExprKind, Jump, LoopKind, Step, StepKind, Stmt, StmtKind};

/// Calls `change` on every expression, and then goes into whatever that has left there.
pub fn visit_mut(block: &mut [Stmt], change: &mut impl FnMut(&mut Expr)) {
    let mut walk = Walk { statements: vec![block], exprs: Vec::new() };
    loop {
        if let Some(expr) = walk.exprs.pop() {
            change(expr);
            walk.expr(expr);
        } else if let Some(block) = walk.statements.pop() {
            block.iter_mut().for_each(|statement| walk.statement(statement));
        } else {
            return;
        }
    }
}

/// What is yet to be visited.
struct Walk<'t> {
    statements: Vec<&'t mut [Stmt]>,
    exprs: Vec<&'t mut Expr>,
}

impl<'t> Walk<'t> {
    fn statement(&mut self, statement: &'t mut Stmt) {
        match &mut statement.kind {
            StmtKind::Let(_, value) | StmtKind::Expr(value) => self.exprs.push(value),
            StmtKind::Bind(_, place) => self.steps(&mut place.steps),
            StmtKind::Assign(place, value) | StmtKind::Update(place, _, value) => {
                self.steps(&mut place.steps);
                self.exprs.push(value);
            }
            StmtKind::Block(block) | StmtKind::Defer(block) => self.statements.push(block),
            StmtKind::If(branches, otherwise) => {
                for (condition, block) in branches {
                    self.exprs.push(condition);
                    self.statements.push(block);
                }
                self.statements.push(otherwise);
            }
            StmtKind::Loop(repeated) => {
                match &mut repeated.kind {
                    LoopKind::Forever => {}
                    LoopKind::While(value)
                    | LoopKind::DoWhile(value)
                    | LoopKind::Each { collection: value, .. } => self.exprs.push(value),
                    LoopKind::Count { from, limit, step, .. } => self.exprs.extend([from, limit, step]),
                    LoopKind::EachReference { collection, .. } => self.steps(&mut collection.steps),
                }
                self.statements.push(&mut repeated.body);
            }
            StmtKind::TryElse(attempt) => {
                self.exprs.push(&mut attempt.subject);
                self.statements.extend([&mut attempt.success[..], &mut attempt.failure[..]]);
            }
        }
    }

    fn expr(&mut self, expr: &'t mut Expr) {
        match &mut expr.kind {
            ExprKind::Path(base, steps) => {
                self.exprs.push(base);
                self.steps(steps);
            }
            ExprKind::Apply(_, operands) | ExprKind::And(operands) | ExprKind::Or(operands) => {
                self.exprs.extend(operands)
            }
            ExprKind::Format(value, _)
            | ExprKind::Open(value, _)
            | ExprKind::Rescue(value, _)
            | ExprKind::Jump(Jump::Return(Some(value)) | Jump::Throw(value) | Jump::Fault(value)) => {
                self.exprs.push(value)
            }
            ExprKind::If(branches, last) => {
                self.exprs.extend(branches.iter_mut().flat_map(|(condition, value)| [condition, value]));
                self.exprs.push(last);
            }
            ExprKind::Attempt(options, last) => self.exprs.extend(options.iter_mut().chain([&mut **last])),
            ExprKind::Sequence(statements, last) => {
                self.statements.push(statements);
                self.exprs.push(last);
            }
            ExprKind::Call(_, arguments) | ExprKind::Builtin(_, arguments) => self.arguments(arguments),
            ExprKind::Invoke(function, arguments) => {
                self.exprs.push(function);
                self.arguments(arguments);
            }
            ExprKind::Constant(_)
            | ExprKind::Variable(_)
            | ExprKind::Nothing
            | ExprKind::Deferred(_)
            | ExprKind::Closure(_)
            | ExprKind::Bytecode(_)
            | ExprKind::Jump(_) => {}
        }
    }

    fn steps(&mut self, steps: &'t mut [Step]) {
        for step in steps {
            if let StepKind::Index(index) = &mut step.kind {
                self.exprs.push(index);
            }
        }
    }

    fn arguments(&mut self, arguments: &'t mut [Argument]) {
        for argument in arguments {
            match argument {
                Argument::Value(value) | Argument::Temporary(_, value) => self.exprs.push(value),
                Argument::Place(place) => self.steps(&mut place.steps),
                Argument::Default(_) => {}
            }
        }
    }
}
