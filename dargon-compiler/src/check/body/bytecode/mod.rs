//! `vm` blocks. Their lines become instructions here, and the verifier types them.

mod lines;
mod operands;
mod variables;

use dgm_format::{
    BlockTypes, Instruction, Local, LocalKind, Scope, Table, TypeId, VerifyError, verify_block,
};

use super::BodyChecker;
use super::value::{Value, sequence, statement};
use crate::check::effects::Effect;
use crate::check::messages::counted;
use crate::check::relations::{NEVER, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Bytecode, Expr, ExprKind, Stmt, VariableKind};

/// What a block must leave on the stack, by where it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Yield {
    Nothing,
    Value,
    Result,
}

impl BodyChecker<'_, '_> {
    pub(super) fn vm_statement(&mut self, written: &ast::VmBlock, span: Span) -> Stmt {
        if self.frame.result_statement != Some(span) {
            return statement(self.vm_block(written, Yield::Nothing, span).expr);
        }
        let value = self.vm_block(written, Yield::Result, span);
        self.flow.end_quietly();
        statement(if value.expr.ty == NEVER {
            value.expr
        } else {
            self.returned(value.at(written.keyword).into())
        })
    }

    pub(super) fn vm_value(&mut self, written: &ast::VmBlock, span: Span) -> Value {
        self.vm_block(written, Yield::Value, span)
    }

    fn vm_block(&mut self, written: &ast::VmBlock, wanted: Yield, span: Span) -> Value {
        let value = match self.package.options().allow_vm {
            true => self.typed_block(written, wanted, span).unwrap_or_else(|| Value::unknown(span)),
            false => self.fail(
                Diagnostic::new(
                    Kind::InvalidBytecode,
                    written.keyword,
                    "a `vm` block needs the flag `-allow-vm`",
                )
                .help("pass it on the command line, or put `allow-vm = true` in the project file"),
            ),
        };
        match value.expr.ty {
            NEVER => self.flow.end_at(written.keyword),
            // It may hold the function's `ret`.
            TypeId::UNKNOWN if wanted == Yield::Nothing => self.flow.end_quietly(),
            _ => {}
        }
        value
    }

    fn typed_block(&mut self, written: &ast::VmBlock, wanted: Yield, span: Span) -> Option<Value> {
        let draft = self.scoped(|checker| checker.assemble(written))?;
        let (mut code, outer, before) = draft.finish();
        let BlockTypes { left, depths } = match self.verify(&code, outer) {
            Ok(types) => types,
            Err(error) => {
                self.report_refusal(error, &code, written.keyword);
                return None;
            }
        };
        if let Some(pc) = depths.iter().position(Option::is_none) {
            self.report(
                Diagnostic::new(Kind::Unreachable, code.spans[pc], "this instruction can never run")
                    .note("so it is not checked"),
            );
        }
        let ty = match (left.as_deref(), wanted) {
            (None, _) => NEVER,
            (Some([]), Yield::Nothing) => TypeId::VOID,
            (Some([]), Yield::Result) if self.catalog.is_partial(self.frame.output.ty) => TypeId::VOID,
            (Some(&[ty]), Yield::Value | Yield::Result) => ty,
            (Some(left), _) => {
                self.report(self.wrong_yield(left, wanted, written.keyword));
                return None;
            }
        };
        code.depths = depths;
        let function = self.current_function();
        self.effect(Effect::VmBlock(function, written.keyword));
        Some(sequence(before, Expr { kind: ExprKind::Bytecode(Box::new(code)), ty, span }).into())
    }

    fn verify(&mut self, code: &Bytecode, outer: usize) -> Result<BlockTypes, VerifyError> {
        let local = |(_, &id)| {
            let variable = &self.variables[id];
            let kind = match variable.kind {
                VariableKind::Const => LocalKind::Const,
                VariableKind::Var => LocalKind::Var,
                VariableKind::Reference => LocalKind::Reference,
            };
            Local { name: variable.name.clone(), ty: variable.ty, kind, key: None }
        };
        let locals: Table<_, _> = code.variables.iter().map(local).collect();
        let scope = Scope {
            file: self.package.file(self.unit),
            role: self.frame.role,
            type_params: &self.type_params,
            result: self.frame.output.ty,
            locals: &locals,
        };
        verify_block(self.catalog, scope, outer, &code.instructions, &code.cleanups)
    }

    fn report_refusal(&mut self, error: VerifyError, code: &Bytecode, keyword: Span) {
        let at = error.instruction.and_then(|pc| code.instructions.get(pc).zip(code.spans.get(pc)));
        let mut diagnostic =
            Diagnostic::new(Kind::InvalidBytecode, at.map_or(keyword, |at| *at.1), error.message);
        if let Some(stack) = error.stack {
            // A type with an error has been reported where it is written.
            if stack.contains(&self.catalog.type_text(TypeId::UNKNOWN)) {
                return;
            }
            diagnostic = diagnostic.label(stack_text(&stack));
            diagnostic.notes.extend(at.map(|at| self.stack_effect(at.0)));
        }
        self.report(diagnostic);
    }

    fn stack_effect(&mut self, instruction: &Instruction) -> String {
        let (name, effect) = match instruction {
            Instruction::Builtin(builtin) => (builtin.name(), &*builtin.effect()),
            Instruction::Call(callee) => {
                let signature = dgm_format::Type::Fun(self.catalog.signature(callee));
                let ty = self.catalog.types.intern(signature);
                return format!("the function is a {}", self.show(ty));
            }
            other => {
                let mut rows = Instruction::TABLE.iter();
                (
                    other.mnemonic(),
                    rows.find(|row| row.mnemonic == other.mnemonic()).map_or("", |row| row.effect),
                )
            }
        };
        format!("the effect of `{name}` is `{effect}`, with the top of the stack on the right")
    }

    fn wrong_yield(&self, left: &[TypeId], wanted: Yield, keyword: Span) -> Diagnostic {
        let (rule, help) = match wanted {
            Yield::Nothing => (
                "as a statement, it must leave none",
                "`drop` or `store` what is left, or use the block as a value",
            ),
            Yield::Value => {
                ("as an expression, it must leave one", "leave just the value that it stands for")
            }
            Yield::Result => (
                "at the end of a function with an output, it must leave one",
                "leave just the result, or end with `ret`",
            ),
        };
        let types: Vec<_> = left.iter().take(16).map(|&ty| self.catalog.type_text(ty)).collect();
        Diagnostic::new(
            Kind::InvalidBytecode,
            keyword,
            format!("this `vm` block leaves {}; {rule}", counted(left.len(), "value")),
        )
        .label(format!("at its end {}", stack_text(&types)))
        .help(help)
    }
}

fn stack_text(types: &[String]) -> String {
    if types.is_empty() {
        "the stack is empty".into()
    } else {
        format!("the stack holds [{}]", types.join(", "))
    }
}
