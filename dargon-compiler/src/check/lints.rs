//! Warnings about code that works but is untidy. A name that starts with `_` is meant to lie unused.

use dgm_format::{Role, Type, Visibility};
use foldhash::HashMap;

use super::Checker;
use super::modules::ModuleId;
use super::names::Def;
use super::variables::Origin;
use crate::diagnostic::Diagnostic;
use crate::syntax::tree as ast;
use crate::typed::{Variable, VariableId, VariableKind};

impl Checker<'_> {
    pub(super) fn lints(&self) -> Vec<Diagnostic> {
        // Code that is checked again declares its variables again, and only the last ones count.
        let variables: HashMap<_, _> = (self.program.variables.iter())
            .filter(|(id, variable)| !variable.name.is_empty() && self.is_declared_here(*id))
            .map(|(id, variable)| (variable.span, id))
            .collect();
        let variables = variables.into_values().filter_map(|id| self.variable_lint(id));
        variables.chain(self.unused_functions()).chain(self.unused_includes()).collect()
    }

    fn is_declared_here(&self, id: VariableId) -> bool {
        match self.variables[id].origin {
            Origin::Declaration => true,
            Origin::TopLevel => self.top_variables[&id].header.visibility != Visibility::Exported,
            Origin::Linked | Origin::Parameter { .. } | Origin::Given(_) => false,
        }
    }

    fn variable_lint(&self, id: VariableId) -> Option<Diagnostic> {
        let (&Variable { ref name, ty, kind, span, .. }, info) =
            (&self.program.variables[id], &self.variables[id]);
        if info.last_use.is_none() {
            // An error that is never looked at has a warning of its own.
            if name.starts_with('_') || (matches!(self.ty(ty), Type::Fallible(_)) && !info.is_shared) {
                return None;
            }
            let complaint = match kind {
                VariableKind::Reference if info.is_changed => return None,
                _ if info.is_changed => "is assigned, but never read",
                _ => "is never used",
            };
            let help = format!("remove it, or call it `_{name}` if that is intended");
            return Some(Diagnostic::warning(span, format!("`{name}` {complaint}")).help(help));
        }
        if kind == VariableKind::Const || info.is_changed {
            return None;
        }
        let warning = Diagnostic::warning(span, format!("`{name}` is declared `var`, but never changed"));
        Some(match info.var_keyword {
            // A `const` without a written type would make an exact number of a literal.
            Some(keyword) if !self.is_number(ty) => {
                warning.help("declare it `const`").suggest(keyword, "const")
            }
            // Writes through other names show in a reference, so it may be there to read them.
            _ if kind == VariableKind::Reference => return None,
            _ => warning.help("declare it `const`"),
        })
    }

    fn unused_functions(&self) -> impl Iterator<Item = Diagnostic> {
        self.functions.iter().filter_map(|(&id, info)| {
            let function = &self.catalog.functions[id];
            let name = &function.header.symbol.name;
            let is_hidden = function.role == Role::Named && function.header.visibility == Visibility::Private;
            (is_hidden && !info.is_used && !name.starts_with('_') && name != "main").then(|| {
                Diagnostic::warning(info.span, format!("the function `{name}` is never used"))
                    .help(format!("remove it, or call it `_{name}` if that is intended"))
            })
        })
    }

    /// Notes that a name has turned out to mean `def`, in case an `include` gives it that meaning.
    pub(super) fn note_included(&self, name: &str, def: Def) {
        if self.package.lints
            && let Some(item) = self.unit().included.get(name).filter(|item| item.def == def)
        {
            self.unit().used_includes.borrow_mut().extend(item.span);
        }
    }

    fn unused_includes(&self) -> impl Iterator<Item = Diagnostic> {
        let lines =
            self.units.iter().flat_map(|unit| unit.tree.statements.iter().map(move |line| (unit, line)));
        lines.filter_map(|(unit, line)| {
            let ast::StmtKind::Include(ast::Include { path, .. }) = &line.kind else { return None };
            // Such a line brings in a file whose names then need no `include`.
            let is_plain_file =
                unit.included.get(path.to_string().as_str())?.def == Def::Module(ModuleId::UNNAMED);
            (!is_plain_file && !unit.used_includes.borrow().contains(&path.span)).then(|| {
                Diagnostic::warning(path.span, format!("`{path}` is included, but never used"))
                    .help("remove this line")
                    .suggest(line.span, "")
            })
        })
    }
}
