//! An expression that a debugger is to evaluate, as a module with one function for it.
//!
//! The variables that it names become that function's parameters, so it only ever has copies of them. The nested
//! functions that it names come along as copies too, since there they capture those parameters.

use std::sync::atomic::Ordering;

use dgm_format::{
    Catalog, Declarations, FunctionId, Instruction, Module, Name, Param, Passing, Starts, Symbol,
};
use foldhash::{HashMap, HashSet};

use super::{Compiled, Debuggable, Debugging, Watched, for_each_header};
use crate::Package;
use crate::compiler::parse_all;
use crate::diagnostic::{Diagnostic, Kind};
use crate::evaluate::Evaluator;
use crate::source::{Source, Span};
use crate::syntax::{continues_word, with_deep_stack};
use crate::typed::{self, Expr, ExprKind, Node, Program, Storage, VariableId, VariableKind};

pub struct Watch {
    pub module: Module,
    /// It has the type parameters of the function that the expression is in.
    pub function: Symbol,
    /// One for each parameter.
    pub inputs: Vec<Input>,
    pub has_calls: bool,
}

pub struct Input {
    pub name: Name,
    pub declared: Span,
    /// For a variable at top level. The running program may still have it as a local of its top-level code.
    pub global: Option<Symbol>,
}

impl Debuggable {
    /// Compiles an expression as if it stood at the point of a [`Scope`](super::Scope). It can use the standard
    /// modules that its file does not include, too.
    pub fn watch<E: Evaluator>(
        &self,
        point: Span,
        text: &str,
        is_condition: bool,
        evaluator: impl Fn() -> E,
    ) -> Result<Watch, Vec<Diagnostic>> {
        let attempt = |includes: &str| {
            with_deep_stack(|| self.watch_with(point, includes, text, is_condition, &mut evaluator()))
        };
        attempt("").or_else(|errors| {
            let unknown = errors.iter().filter(|error| error.kind == Kind::UnknownName);
            let words =
                Vec::from_iter(unknown.flat_map(|error| error.message.split(|it| !continues_word(it))));
            let modules = self.compiler.libraries.standard_modules().iter();
            let missing =
                modules.filter(|it| words.contains(&it.as_str()) && text.contains(&format!("{it}.")));
            let includes = String::from_iter(missing.map(|module| format!("include {module};")));
            if includes.is_empty() { Err(errors) } else { attempt(&includes) }
        })
    }

    fn watch_with(
        &self,
        point: Span,
        includes: &str,
        text: &str,
        is_condition: bool,
        evaluator: &mut dyn Evaluator,
    ) -> Result<Watch, Vec<Diagnostic>> {
        let refusal = |message: &str| vec![Diagnostic::new(Kind::NotVisible, point, message)];
        let mut package = self.package.clone();
        let file = package.sources.iter().position(|source| source.id() == point.file);
        let file = file.ok_or_else(|| refusal("this file is not in the package"))?;
        let append = |package: &mut Package, more: &str| {
            let old = &package.sources[file];
            let (start, new) = (old.text().len() + 1, format!("{}\n{more}", old.text()));
            package.sources[file] = Source::new(old.id(), old.path(), new);
            package.sources[file].span(start..package.sources[file].text().len())
        };
        append(&mut package, includes);
        let parsed = parse_all(&package.sources);
        let watched = Watched { point, text: append(&mut package, text), is_condition };
        package.debugging = Some(Debugging { watched: Some(watched) });

        let Compiled { mut compiler, program, about, .. } =
            Compiled::new(self.compiler.clone(), &package, parsed, evaluator).map_err(|diagnostics| {
                Vec::from_iter(diagnostics.into_iter().filter(Diagnostic::is_error))
            })?;
        let catalog = &mut compiler.catalog;
        for_each_header(catalog, &package.name, |identity, header| {
            header.symbol = self.symbols.get(&identity).unwrap_or(&header.symbol).clone();
        });
        let lifted = program.watch.and_then(|root| lift(&program, root, catalog, &package.name));
        let (body, inputs) = lifted.ok_or_else(|| refusal("no expression can be evaluated here"))?;
        let functions = Vec::from_iter(body.functions.iter().map(|function| function.id));
        let lifted = Program { bodies: vec![body], ..Program::default() };
        let sources = HashMap::from_iter(package.sources.iter().map(|source| (source.id(), source)));
        crate::emit::emit(&lifted, catalog, |file| sources[&file]);
        if let Some(capture) = catalog.functions[functions[0]].captures().next() {
            let name = &capture.name;
            return Err(refusal(&format!(
                "an expression cannot use `{name}` and also call the nested function that has it"
            )));
        }
        for &id in &functions {
            catalog.functions[id].header.symbol.serial = self.next_serial.fetch_add(1, Ordering::Relaxed);
        }
        let has_calls = lifted.bodies[0].nodes().any(|node| {
            matches!(
                node,
                Node::Expr(Expr {
                    kind: ExprKind::Call(..) | ExprKind::Invoke(..) | ExprKind::Bytecode(_),
                    ..
                })
            )
        });
        let function = catalog.functions[functions[0]].header.symbol.clone();
        let own = Declarations { functions, ..own_types(catalog, &package, watched.text) };
        Ok(Watch {
            module: Module::extract(catalog, about, &own, &Starts::default()),
            function,
            inputs,
            has_calls,
        })
    }
}

/// Those that a literal in the expression declares.
fn own_types(catalog: &Catalog, package: &Package, text: Span) -> Declarations {
    let source = package.sources.iter().find(|source| source.id() == text.file);
    let is_own = |header: &dgm_format::Header| {
        let file = &catalog.files[header.file];
        source.is_some_and(|it| {
            file.package == package.name
                && file.path == it.path()
                && header.position.line >= it.line_of(text.start)
        })
    };
    Declarations {
        records: catalog.records.iter().filter(|it| is_own(&it.1.header)).map(|it| it.0).collect(),
        enums: catalog.enums.iter().filter(|it| is_own(&it.1.header)).map(|it| it.0).collect(),
        ..Declarations::default()
    }
}

/// A body in which the first function is `root`, with a parameter for each variable from outside.
fn lift(
    program: &Program,
    root: FunctionId,
    catalog: &mut Catalog,
    package: &Name,
) -> Option<(typed::Body, Vec<Input>)> {
    let body =
        program.bodies.iter().find(|body| body.functions.iter().any(|function| function.id == root))?;
    let nested = |id| body.functions.iter().find(|function| function.id == id && function.parent.is_some());
    let (mut functions, mut named, mut next) = (vec![nested(root)?.clone()], Vec::<VariableId>::new(), 0);
    let mut taken = HashSet::from_iter([root]);
    while let Some(function) = functions.get(next).cloned() {
        named.extend(function.ticket);
        for node in function.body.iter().flat_map(|statement| Node::Stmt(statement).descendants()) {
            let mut callees = Vec::new();
            match node {
                Node::Place(place) => named.push(place.root),
                Node::Expr(Expr { kind: ExprKind::Variable(id), .. }) => named.push(*id),
                Node::Expr(Expr { kind: ExprKind::Call(callee, _) | ExprKind::Closure(callee), .. }) => {
                    callees.push(callee.function);
                }
                Node::Expr(Expr { kind: ExprKind::Bytecode(block), .. }) => {
                    named.extend(block.variables.as_slice());
                    callees.extend(block.instructions.iter().filter_map(|instruction| match instruction {
                        Instruction::Call(callee) | Instruction::Closure(callee) => Some(callee.function),
                        _ => None,
                    }));
                }
                _ => {}
            }
            functions
                .extend(callees.into_iter().filter_map(nested).filter(|it| taken.insert(it.id)).cloned());
        }
        next += 1;
    }
    named.sort_unstable();
    named.dedup();

    let (mut variables, mut inputs) = (body.variables.clone(), Vec::new());
    for id in named {
        let variable = &mut variables[id];
        let global = match variable.storage {
            Storage::Local(owner) if taken.contains(&owner) => continue,
            Storage::Local(_) => None,
            Storage::Global(global) => Some(catalog.globals[global].header.symbol.clone()),
        };
        if global.as_ref().is_some_and(|symbol| symbol.package != *package) {
            continue;
        }
        if variable.kind == VariableKind::Reference {
            variable.kind = VariableKind::Var;
        }
        variable.storage = Storage::Local(root);
        functions[0].params.push(id);
        let (name, ty) = (variable.name.clone(), variable.ty);
        inputs.push(Input { name: name.clone(), declared: variable.span, global });
        catalog.functions[root].params.push(Param {
            name,
            ty,
            passing: Passing::Value,
            plain_var: false,
            default: None,
        });
    }
    Some((typed::Body { variables, functions, ..typed::Body::default() }, inputs))
}
