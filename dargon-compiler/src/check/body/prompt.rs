//! Statements at the interactive prompt, which print their values.

use dgm_format::{Builtin, Instruction, Type, TypeId};

use super::BodyChecker;
use super::value::{Hint, statement};
use crate::check::relations::NEVER;
use crate::syntax::tree as ast;
use crate::typed::{Argument, Block, Expr, ExprKind};

impl BodyChecker<'_, '_> {
    /// Gives the type of the value, if the statement is an expression.
    pub fn typed_statement(&mut self, written: &ast::Stmt, out: &mut Block) -> Option<TypeId> {
        let kind = match &written.kind {
            ast::StmtKind::Expr(value) => return Some(self.echo(value, out)),
            ast::StmtKind::When(when) if when.arms.iter().all(gives_value) => {
                ast::ExprKind::When(when.clone())
            }
            ast::StmtKind::Vm(block)
                if self.trying(|checker| !checker.vm_value(block, written.span).is_broken()) =>
            {
                ast::ExprKind::Vm(Box::new(block.clone()))
            }
            _ => {
                self.statement(written, out);
                return None;
            }
        };
        Some(self.echo(&ast::Expr { kind, span: written.span }, out))
    }

    fn echo(&mut self, written: &ast::Expr, out: &mut Block) -> TypeId {
        let (value, span) = (self.check(written, Hint::NONE), written.span);
        let ty = value.expr.ty;
        out.push(statement(match self.ty(ty) {
            _ if ty == TypeId::VOID || ty == NEVER => value.expr,
            Type::Fallible(TypeId::VOID) => {
                self.apply(Instruction::Try, vec![value.expr], TypeId::VOID, span)
            }
            _ => {
                let arguments = vec![Argument::Value(self.printable(value))];
                Expr { kind: ExprKind::Builtin(Builtin::Println, arguments), ty: TypeId::VOID, span }
            }
        }));
        ty
    }
}

fn gives_value(arm: &ast::Arm) -> bool {
    matches!(arm.body, ast::Body::Value(_))
}
