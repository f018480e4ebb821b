//! The variables that a block names or declares.

use dgm_format::{Instruction, LocalId, TypeId};

use super::lines::Draft;
use crate::check::body::BodyChecker;
use crate::check::def::{Def, Origin, Sought};
use crate::check::effects::Effect;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::is_reserved;
use crate::syntax::tree::{self as ast, VmOperand};
use crate::typed::{ExprKind, Stmt, StmtKind, Storage, VariableId, VariableKind};

impl BodyChecker<'_, '_> {
    /// `var int n`, `const str s` or `ref var Point p`
    pub(super) fn block_variable(
        &mut self,
        keyword: &ast::Name,
        written: &VmOperand,
        draft: &mut Draft,
    ) -> Option<()> {
        let (kind, rest) = match keyword.text.as_str() {
            "const" => (VariableKind::Const, Some(written.clone())),
            "var" => (VariableKind::Var, Some(written.clone())),
            _ => (VariableKind::Reference, written.after_word("var")),
        };
        let parts = rest
            .map(|rest| rest.split_last_word())
            .filter(|(ty, _)| !ty.text.is_empty() && !ty.text.contains('='));
        let Some((ty, name)) =
            parts.and_then(|(ty, name)| Some((ty, name.as_name().filter(|it| !is_reserved(&it.text))?)))
        else {
            self.note_broken(written.span);
            let error = Diagnostic::new(
                Kind::InvalidBytecode,
                keyword.span.to(written.span),
                "in a `vm` block, a variable has a type and a name, and no value",
            );
            return self.refuse(error.help(
                "write `var int n`, `const int n` or `ref var int n`, and start it with `init n` or `bind n`",
            ));
        };
        let ty = self.operand_type(&ty).unwrap_or(TypeId::UNKNOWN);
        let variable = self.declare_local(&name, ty, kind, Origin::Given("declare it `var`"));
        draft.declared.push(variable);
        (ty != TypeId::UNKNOWN).then_some(())
    }

    /// A compile-time constant has no storage, so to load it is to push its value.
    pub(super) fn constant_load(&mut self, def: Def, span: Span) -> Option<Instruction> {
        let Def::Variable(id) = def else { return None };
        self.need_variable(id, span);
        self.variables[id].known.as_ref()?;
        let value = self.use_variable(id, span);
        match self.settle_declared(value).kind {
            ExprKind::Constant(constant) => Some(Instruction::Push(constant)),
            _ => None,
        }
    }

    pub(super) fn operand_variable(
        &mut self,
        mnemonic: &str,
        written: &VmOperand,
        draft: &mut Draft,
    ) -> Option<LocalId> {
        let (mut id, span) = (self.named_variable(written)?, written.span);
        let value = self.use_variable(id, span);
        let value = self.settle_declared(value);
        if value.ty == TypeId::UNKNOWN {
            return None;
        }
        let is_const = self.variables[id].kind == VariableKind::Const;
        match mnemonic {
            "store" if is_const => return self.refuse(self.constant_error(id, "assign", span)),
            "init" | "bind" if !draft.declares(id) => {
                let error = Diagnostic::new(
                    Kind::InvalidBytecode,
                    span,
                    format!("`{mnemonic}` can only start a variable that its block declares"),
                );
                return self.refuse(
                    error.help(
                        "assign this one with `store`, or declare another on a line such as `var int n`",
                    ),
                );
            }
            "count" | "next" if !draft.declares(id) && !self.is_own_var(id) => {
                let error = Diagnostic::new(
                    Kind::InvalidBytecode,
                    span,
                    "a counter is declared in its block, or as a `var` in the function around it",
                );
                return self.refuse(
                    error.help("declare one on a line such as `var int i`, and start it with `init i`"),
                );
            }
            "rescue" | "escape" if self.variables[id].origin.global().is_some() => {
                let error =
                    Diagnostic::new(Kind::InvalidBytecode, span, "a ticket cannot be a top-level variable");
                return self.refuse(
                    error.help("declare one on a line such as `const uint64 t`, and start it with `init t`"),
                );
            }
            // The verifier tells whether a place is written, but too late for narrowing.
            "store" | "place" | "count" | "next" if !is_const => {
                self.effect(Effect::Change(id));
                self.forget(&value);
            }
            _ => {}
        }
        self.effect(Effect::Expose(id));
        if let ExprKind::Constant(_) = value.kind {
            let name = self.variables[id].name.clone();
            id = self.temporary(value.ty, VariableKind::Const, span);
            self.variables[id].name = name;
            self.variables[id].origin = Origin::Given("");
            draft.before.push(Stmt { kind: StmtKind::Let(id, value), span });
        }
        Some(draft.local(id))
    }

    fn is_own_var(&self, id: VariableId) -> bool {
        let variable = &self.variables[id];
        variable.kind == VariableKind::Var
            && Some(variable.storage) == self.frame.id.map(Storage::Local)
            && matches!(self.variables[id].origin, Origin::Declaration | Origin::Given(_))
    }

    fn named_variable(&mut self, written: &VmOperand) -> Option<VariableId> {
        let steps = "reach a part with `place`, then `field` or `index`, then `read` or `write`";
        let error = Diagnostic::new(Kind::InvalidBytecode, written.span, "expected the name of a variable");
        let Some(path) = written.as_path() else {
            let is_literal = written.text.starts_with(|first: char| !first.is_alphabetic());
            return self.refuse(error.help(if is_literal { "`push` takes a literal" } else { steps }));
        };
        match self.resolve_path(&path, Sought::Anything) {
            (Def::Broken, _) => None,
            (Def::Variable(id), taken) if taken == path.names.len() => Some(id),
            (Def::Variable(_), _) => self.refuse(error.help(steps)),
            (Def::Function(_), _) => {
                self.refuse(error.help(format!("`closure {path}` gives a function as a value")))
            }
            (def, _) => self.refuse(error.label(format!("this is a {}", def.noun()))),
        }
    }
}
