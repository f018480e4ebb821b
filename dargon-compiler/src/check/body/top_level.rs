//! Top-level code, whose variables are the package's. The package drives it statement by statement.

use dgm_format::{Callee, FunctionId, Instruction, Role, Type, TypeId};

use super::BodyChecker;
use super::declarations::WrittenType;
use super::flow::Flow;
use super::value::statement;
use super::variables::Local;
use crate::check::def::{Def, GlobalInfo, Sought, TopId};
use crate::check::relations::INFER;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{self, Block, Expr, ExprKind, Stmt, VariableId, VariableKind};

impl BodyChecker<'_, '_> {
    /// Starts the entry file's code, with what is known about its variables from earlier at the prompt.
    pub fn enter_top_level(&mut self, function: FunctionId, flow: Flow) {
        (self.frame.id, self.flow) = (Some(function), flow);
    }

    /// Tells the entry file's code that it has come to this statement or declared name.
    pub fn reach(&mut self, position: Span) {
        self.frame.entry_position = Some(position);
    }

    pub fn flow(&self) -> &Flow {
        &self.flow
    }

    /// Checks the binding that declares some globals, and gives all that is then known of each.
    pub fn initialise_globals(
        &mut self,
        globals: &[TopId],
        declaration: &ast::Declaration,
        binding: &ast::Binding,
        written: Option<&WrittenType>,
        out: &mut Block,
    ) -> Vec<GlobalInfo> {
        let ids: Vec<_> = globals.iter().map(|&global| self.import(global)).collect();
        self.initialise(&ids, declaration, binding, written, out);
        let info = |(&global, id): (&TopId, VariableId)| {
            let Local { ty, known, parameters, .. } = &self.variables[id];
            GlobalInfo {
                ty: *ty,
                known: known.clone(),
                parameters: parameters.clone(),
                ..self.package.global(global).clone()
            }
        };
        globals.iter().zip(ids).map(info).collect()
    }

    /// For a variable that functions have used as another type than it gets at its line.
    pub fn report_changed_type(&mut self, name: &ast::Name, ty: TypeId) {
        let error = Diagnostic::new(
            Kind::Cycle,
            name.span,
            format!("the type of `{}` is needed before it can be inferred", name.text),
        );
        self.report(error.help(format!("write its type, {}", self.show(ty))));
    }

    /// Checks a statement that the module is not to keep.
    pub fn dropped_statement(&mut self, written: &ast::Stmt) {
        let kept = self.out.code.functions.len();
        self.statement(written, &mut Vec::new());
        self.out.code.functions.truncate(kept);
    }

    /// Makes a function of top-level code.
    pub fn finish_top_level(&mut self, body: Block, span: Span) -> FunctionId {
        let id = self.current_function();
        self.out.code.functions.push(typed::Function {
            id,
            parent: None,
            params: Vec::new(),
            ticket: None,
            body,
            span,
        });
        id
    }

    /// Top-level code gets a function only if it turns out to need one.
    pub fn current_function(&mut self) -> FunctionId {
        let id = self.frame.id.unwrap_or_else(|| {
            self.declare_function(
                &ast::Name { text: "<top level>".into(), span: self.source().span(0..0) },
                Role::TopLevel,
            )
        });
        *self.frame.id.insert(id)
    }

    /// Whether this is the top-level code of the entry file, and that file declares something here.
    pub(super) fn is_in_entry(&self, declared: Span) -> bool {
        self.frame.entry_position.is_some_and(|position| position.file == declared.file)
    }

    /// Whether this is a variable of the entry file whose line the top-level code has not passed.
    pub(super) fn is_yet_to_start(&self, def: Def) -> bool {
        let (Def::Global(id), Some(position)) = (def, self.frame.entry_position) else { return false };
        let declared = self.package.global(id).span;
        declared.file == position.file && declared.start >= position.start
    }

    /// Works out a top-level variable for a use of it, or reports why it cannot be used here.
    pub(super) fn reach_global(&mut self, id: VariableId, global: TopId, span: Span) -> bool {
        let Local { span: declared, kind, .. } = self.variables[id];
        let in_entry = self.is_in_entry(declared);
        let within_entry =
            in_entry || self.outer_frames.first().is_some_and(|frame| frame.entry_position.is_some());
        let is_early =
            self.package.global_declaration(global).is_some_and(|(_, binding)| span.start < binding.end);
        let name = self.variables[id].name.clone();
        let error = if is_early && (in_entry || (within_entry && kind == VariableKind::Reference)) {
            Diagnostic::new(Kind::UsedBeforeDeclared, span, format!("`{name}` is used before it is declared"))
                .also(declared, "declared here")
                .help("move the declaration up; only functions and types can be used before their line")
        } else if kind == VariableKind::Reference && !within_entry {
            Diagnostic::new(
                Kind::NotVisible,
                span,
                format!("a top-level function cannot use the reference `{name}`"),
            )
            .also(declared, "declared `ref var` here")
            .help("pass it as an argument, or name the place that it refers to")
        } else {
            self.need_variable(id, span);
            if self.variables[id].ty != INFER {
                return true;
            }
            Diagnostic::new(Kind::Cycle, span, format!("the value of `{name}` depends on itself"))
                .also(declared, "its type would have to come from that value")
                .help("break the cycle; if it goes through a function, write the types of both")
        };
        self.report(error);
        false
    }

    /// The call of the entry file's `main`, if it has one.
    pub fn call_main(&mut self) -> Option<Stmt> {
        self.main_call().map(statement)
    }

    fn main_call(&mut self) -> Option<Expr> {
        let Def::Function(function) = self.lookup("main", Sought::Anything)? else { return None };
        let span = self.package.function(function)?.span;
        if span.file != self.source().id() || !self.need_signature(function, span) {
            return None;
        }
        let main = &self.catalog.functions[function];
        let result = main.result;
        if !main.params.is_empty() || !main.type_params.is_empty() {
            let error = Diagnostic::new(Kind::InvalidDeclaration, span, "`main` cannot have parameters");
            return Some(
                self.fail(error.help("add `include os;` and read the command line with `os.args()`")).expr,
            );
        }
        let call = Expr {
            kind: ExprKind::Call(Callee { function, type_args: [].into() }, Vec::new()),
            ty: result,
            span,
        };
        Some(match *self.ty(result) {
            Type::Void | Type::Unknown => call,
            Type::Fallible(TypeId::VOID) => self.apply(Instruction::Try, vec![call], TypeId::VOID, span),
            _ => {
                let error = Diagnostic::new(Kind::InvalidDeclaration, span, "`main` cannot have an output");
                self.fail(error.help("to set the exit status, add `include os;` and call `os.exit(status)`"))
                    .expr
            }
        })
    }
}
