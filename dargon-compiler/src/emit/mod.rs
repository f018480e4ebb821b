//! The emitter: the typed tree to portable bytecode.
//!
//! It keeps to a few shapes that the VM recognises and makes fast: conditions are jumps, a loop has
//! its test at the bottom, and a part of a variable is read through a place, without a copy.

mod assembler;
mod bytecode;
mod captures;
mod collection;
mod condition;
mod expression;
mod lasting;
mod literal;
mod loops;
mod read;
mod statement;
mod stops;

use std::sync::Arc;

use dgm_format::{
    Body, Catalog, Code, FunctionId, Instruction, Label, Literal, Local, LocalId, LocalKind, MAX_STACK, Name,
    Type, TypeId, Variable, verify_function,
};
use foldhash::HashMap;

use crate::debug::FunctionMap;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::{FileId, Source, Span};
use crate::typed::{self, Function, Program, Storage, VariableId, VariableKind};
use assembler::Assembler;
pub use bytecode::verify_vm_blocks;
use captures::{Captures, Mentions};
use loops::LoopExits;
use stops::Stops;

/// Gives each of the program's functions its body in the catalog. Only a program that was checked for a debugger has maps.
pub fn emit<'s>(
    program: &Program,
    catalog: &mut Catalog,
    source: impl Fn(FileId) -> &'s Source,
) -> Vec<FunctionMap> {
    let knows_lasting = lasting::is_any_in(catalog);
    program.bodies.iter().flat_map(|body| emit_body(body, catalog, knows_lasting, &source)).collect()
}

fn emit_body<'s>(
    body: &typed::Body,
    catalog: &mut Catalog,
    knows_lasting: bool,
    source: &impl Fn(FileId) -> &'s Source,
) -> Vec<FunctionMap> {
    // A first emission tells what each function names. It stands unless captures concern the function.
    let none = Captures::default();
    let (drafts, mentions): (Vec<_>, Vec<_>) = body
        .functions
        .iter()
        .map(|function| Emitter::run(body, function, &none, catalog, knows_lasting))
        .unzip();
    let captures = Captures::find(body, &mentions);
    let mut maps = Vec::new();
    for (function, mut draft) in body.functions.iter().zip(drafts) {
        if captures.concern(function.id) {
            draft = Emitter::run(body, function, &captures, catalog, knows_lasting).0;
        }
        let (draft, map) = draft;
        maps.extend(map);
        let code = Code { captures: captures.of(function.id).len() as u32, ..draft.finish(source) };
        catalog.functions[function.id].body = Body::Code(Arc::new(code));
    }
    maps
}

/// The verifier has limits, which only a function of very many instructions can pass.
pub fn oversized_functions(program: &Program, catalog: &mut Catalog) -> Vec<Diagnostic> {
    let refusal = |function: &Function| {
        let is_long = matches!(&catalog.functions[function.id].body, Body::Code(code) if code.instructions.len() > MAX_STACK);
        let error = is_long.then(|| verify_function(catalog, function.id).err())??;
        let diagnostic = Diagnostic::new(
            Kind::Limit,
            function.span.before(),
            format!("this code is too large: {}", error.message),
        );
        Some(diagnostic.help("give parts of it names, or move them into functions"))
    };
    program.functions().filter_map(refusal).collect()
}

struct Emitter<'a> {
    body: &'a typed::Body,
    function: FunctionId,
    captures: &'a Captures,
    catalog: &'a mut Catalog,
    /// Whether any type can hold a value that [lasts](lasting).
    knows_lasting: bool,
    code: Assembler,
    locals: HashMap<VariableId, LocalId>,
    mentions: Mentions,
    /// The loops around the current statement, the innermost last.
    loops: Vec<LoopExits>,
    /// For each option of an `Attempt` around the current expression, where it is abandoned to.
    options: Vec<Label>,
    /// Where errors from the current code escape to, if they do.
    ticket: Option<VariableId>,
    stops: Stops<'a>,
}

impl<'a> Emitter<'a> {
    fn run(
        body: &'a typed::Body,
        function: &Function,
        captures: &'a Captures,
        catalog: &'a mut Catalog,
        knows_lasting: bool,
    ) -> ((Assembler, Option<FunctionMap>), Mentions) {
        let can_throw = matches!(catalog.types[catalog.functions[function.id].result], Type::Fallible(_));
        let mut emitter = Self {
            body,
            function: function.id,
            captures,
            catalog,
            knows_lasting,
            code: Assembler::default(),
            locals: HashMap::default(),
            mentions: Mentions::default(),
            loops: Vec::new(),
            options: Vec::new(),
            ticket: function.ticket.filter(|_| !can_throw),
            stops: Stops::of(body, function),
        };
        for &input in function.params.iter().chain(captures.of(function.id)) {
            emitter.local(input);
        }
        emitter.block(&function.body);
        emitter.end_body(function.span);
        let map = emitter
            .stops
            .are_wanted()
            .then(|| emitter.function_map(emitter.catalog.functions[function.id].header.symbol.clone()));
        ((emitter.code, map), emitter.mentions)
    }

    fn end_body(&mut self, span: Span) {
        if self.catalog.types.has_output(self.catalog.functions[self.function].result) {
            // The checker has proved that no run gets here, by more than the verifier knows.
            self.push(TypeId::STR, Literal::Str("the function ended without a result".into()), span);
            self.code.emit(Instruction::Fault, span);
        } else {
            self.code.emit(Instruction::Ret, span);
        }
    }

    fn variable(&mut self, id: VariableId) -> Variable {
        match self.body.variables[id].storage {
            Storage::Global(global) => Variable::Global(global),
            Storage::Local(_) => Variable::Local(self.local(id)),
        }
    }

    fn local(&mut self, id: VariableId) -> LocalId {
        if let Some(&local) = self.locals.get(&id) {
            return local;
        }
        let variable = &self.body.variables[id];
        if variable.storage != Storage::Local(self.function) {
            self.mentions.outer_variables.push(id);
        }
        let key = self.captures.is_captured(id).then_some(id.0);
        let local = Local { name: variable.name.clone(), ty: variable.ty, kind: self.kind(id), key };
        *self.locals.entry(id).or_insert(self.code.locals.push(local))
    }

    fn kind(&self, id: VariableId) -> LocalKind {
        let variable = &self.body.variables[id];
        match (variable.kind, self.captures.is_shared(id)) {
            (VariableKind::Const, _) => LocalKind::Const,
            (VariableKind::Var, true) => LocalKind::SharedVar,
            (VariableKind::Reference, true) => LocalKind::SharedReference,
            (VariableKind::Var, false) if variable.storage == Storage::Local(self.function) => LocalKind::Var,
            (VariableKind::Var | VariableKind::Reference, false) => LocalKind::Reference,
        }
    }

    /// Starts a local that no source names, with the value on the stack.
    fn init_hidden(&mut self, kind: LocalKind, ty: TypeId, span: Span) -> LocalId {
        let local = self.code.locals.push(Local { name: Name::default(), ty, kind, key: None });
        self.code.emit(Instruction::Init(Variable::Local(local)), span);
        local
    }

    fn init(&mut self, id: VariableId, span: Span) {
        let variable = self.variable(id);
        self.code.emit(Instruction::Init(variable), span);
    }

    fn load_local(&mut self, local: LocalId, span: Span) {
        self.code.emit(Instruction::Load(Variable::Local(local)), span);
    }

    fn push(&mut self, ty: TypeId, literal: Literal, span: Span) {
        self.code.emit(Instruction::Push(self.catalog.intern_constant(ty, literal)), span);
    }
}
