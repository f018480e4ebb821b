//! Reads every node of a tree.

use super::{Argument, Body, Expr, ExprKind, Jump, LoopKind, Place, Step, StepKind, Stmt, StmtKind};

#[derive(Clone, Copy)]
pub enum Node<'t> {
    Stmt(&'t Stmt),
    Expr(&'t Expr),
    Place(&'t Place),
}

impl Body {
    pub fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        Walk(self.functions.iter().flat_map(|function| &function.body).map(Node::Stmt).collect())
    }
}

impl Expr {
    /// Whether the test holds for this expression or for one that is evaluated as part of it.
    pub fn has_part(&self, test: impl Fn(&Self) -> bool) -> bool {
        Node::Expr(self).descendants().any(|node| matches!(node, Node::Expr(part) if test(part)))
    }
}

impl<'t> Node<'t> {
    /// This node and all that are inside it.
    pub fn descendants(self) -> impl Iterator<Item = Node<'t>> {
        Walk(vec![self])
    }
}

/// The nodes that are yet to be visited.
struct Walk<'t>(Vec<Node<'t>>);

impl<'t> Iterator for Walk<'t> {
    type Item = Node<'t>;

    fn next(&mut self) -> Option<Node<'t>> {
        let node = self.0.pop()?;
        match node {
            Node::Stmt(statement) => self.open_statement(statement),
            Node::Expr(expr) => self.open_expr(expr),
            Node::Place(place) => self.steps(&place.steps),
        }
        Some(node)
    }
}

impl<'t> Walk<'t> {
    fn exprs(&mut self, exprs: impl IntoIterator<Item = &'t Expr>) {
        self.0.extend(exprs.into_iter().map(Node::Expr));
    }

    fn block(&mut self, block: &'t [Stmt]) {
        self.0.extend(block.iter().map(Node::Stmt));
    }

    fn steps(&mut self, steps: &'t [Step]) {
        self.exprs(steps.iter().filter_map(|step| match &step.kind {
            StepKind::Index(index) => Some(index),
            _ => None,
        }));
    }

    fn arguments(&mut self, arguments: &'t [Argument]) {
        self.0.extend(arguments.iter().filter_map(|argument| match argument {
            Argument::Value(value) | Argument::Temporary(_, value) => Some(Node::Expr(value)),
            Argument::Place(place) => Some(Node::Place(place)),
            Argument::Default(_) => None,
        }));
    }

    fn open_statement(&mut self, statement: &'t Stmt) {
        match &statement.kind {
            StmtKind::Let(_, value) | StmtKind::Expr(value) => self.exprs([value]),
            StmtKind::Bind(_, place) => self.0.push(Node::Place(place)),
            StmtKind::Assign(place, value) | StmtKind::Update(place, _, value) => {
                self.0.extend([Node::Place(place), Node::Expr(value)]);
            }
            StmtKind::Block(block) | StmtKind::Defer(block) => self.block(block),
            StmtKind::If(branches, otherwise) => {
                self.exprs(branches.iter().map(|branch| &branch.0));
                branches.iter().for_each(|branch| self.block(&branch.1));
                self.block(otherwise);
            }
            StmtKind::Loop(repeated) => {
                match &repeated.kind {
                    LoopKind::Forever => {}
                    LoopKind::While(condition) | LoopKind::DoWhile(condition) => self.exprs([condition]),
                    LoopKind::Count { from, limit, step, .. } => self.exprs([from, limit, step]),
                    LoopKind::Each { collection, .. } => self.exprs([collection]),
                    LoopKind::EachReference { collection, .. } => self.0.push(Node::Place(collection)),
                }
                self.block(&repeated.body);
            }
            StmtKind::TryElse(attempt) => {
                self.exprs([&attempt.subject]);
                self.block(&attempt.success);
                self.block(&attempt.failure);
            }
        }
    }

    fn open_expr(&mut self, expr: &'t Expr) {
        match &expr.kind {
            ExprKind::Path(base, steps) => {
                self.exprs([&**base]);
                self.steps(steps);
            }
            ExprKind::Apply(_, operands) | ExprKind::And(operands) | ExprKind::Or(operands) => {
                self.exprs(operands)
            }
            ExprKind::Format(value, _)
            | ExprKind::Open(value, _)
            | ExprKind::Rescue(value, _)
            | ExprKind::Jump(Jump::Return(Some(value)) | Jump::Throw(value) | Jump::Fault(value)) => {
                self.exprs([&**value]);
            }
            ExprKind::If(branches, last) => {
                self.exprs(branches.iter().flat_map(|branch| [&branch.0, &branch.1]).chain([&**last]));
            }
            ExprKind::Attempt(options, last) => self.exprs(options.iter().chain([&**last])),
            ExprKind::Sequence(statements, last) => {
                self.block(statements);
                self.exprs([&**last]);
            }
            ExprKind::Call(_, arguments) | ExprKind::Builtin(_, arguments) => self.arguments(arguments),
            ExprKind::Invoke(function, arguments) => {
                self.exprs([&**function]);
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
}
