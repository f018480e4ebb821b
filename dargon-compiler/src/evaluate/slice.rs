//! Finds what some code takes from the body around it: local constants, and nested functions. All else that lies
//! there is known only when the program runs.

use dgm_format::{Callee, Catalog, FunctionId, Instruction, Operand, Type, TypeId, Variable};
use foldhash::{HashMap, HashSet};

use super::report::Refusal;
use crate::source::Span;
use crate::typed::{
    Argument, Body, Expr, ExprKind, Function, Jump, Node, Stmt, StmtKind, Storage, VariableId, VariableKind,
};

/// The code that is to run at compile time.
#[derive(Clone, Copy)]
pub(super) enum Root<'a> {
    /// That of a `$`.
    Function(FunctionId),
    /// The declaration of a top-level constant, in this function.
    Statement(FunctionId, &'a Stmt),
}

pub(super) struct BodyIndex<'a> {
    body: &'a Body,
    pub functions: HashMap<FunctionId, &'a Function>,
    /// The statement that starts each variable; `None` if several do.
    starts: HashMap<VariableId, Option<&'a Stmt>>,
}

#[derive(Default)]
pub(super) struct Slice<'a> {
    /// The declarations that are needed, each after those that it needs, and then the root's own code.
    pub statements: Vec<&'a Stmt>,
    /// All that those statements start.
    pub variables: HashSet<VariableId>,
    pub nested: Vec<&'a Function>,
}

enum Task<'a> {
    /// A use of it, and the innermost named constant whose value has that use.
    Variable(VariableId, Span, Option<VariableId>),
    Function(&'a Function),
    /// All that this statement needs has been found.
    Keep(&'a Stmt),
}

struct Slicer<'a, 'i> {
    index: &'i BodyIndex<'a>,
    catalog: &'i Catalog,
    slice: Slice<'a>,
    /// The functions that are in the slice.
    inside: HashSet<FunctionId>,
    tasks: Vec<Task<'a>>,
}

/// Where the code that is being read lies.
#[derive(Clone, Copy)]
enum Context {
    /// It moves into the root's function, and may be the value of a named constant.
    Moved(Option<VariableId>),
    /// A nested function, which has so many type parameters from outside the slice.
    Nested(usize),
}

impl<'a> BodyIndex<'a> {
    pub fn new(body: &'a Body) -> Self {
        let mut starts = HashMap::default();
        for node in body.nodes() {
            if let Node::Stmt(statement @ Stmt { kind: StmtKind::Let(id, _), .. }) = node {
                starts.entry(*id).and_modify(|only| *only = None).or_insert(Some(statement));
            }
        }
        Self { body, functions: body.functions.iter().map(|it| (it.id, it)).collect(), starts }
    }

    pub fn slice(&self, root: Root<'a>, catalog: &Catalog) -> Result<Slice<'a>, Refusal> {
        let (slice, inside, tasks) = Default::default();
        let mut slicer = Slicer { index: self, catalog, slice, inside, tasks };
        match root {
            Root::Statement(_, statement) => slicer.take(statement, None)?,
            Root::Function(id) => {
                slicer.inside.insert(id);
                for statement in &self.functions[&id].body {
                    slicer.tasks.push(Task::Keep(statement));
                    if let StmtKind::Expr(Expr { kind: ExprKind::Jump(Jump::Return(Some(value))), .. }) =
                        &statement.kind
                    {
                        slicer.read(Node::Expr(value), Context::Moved(None))?;
                    }
                }
            }
        }
        while let Some(task) = slicer.tasks.pop() {
            match task {
                Task::Variable(id, span, within) => slicer.variable(id, span, within)?,
                Task::Function(function) => slicer.function(function)?,
                Task::Keep(statement) => slicer.slice.statements.push(statement),
            }
        }
        Ok(slicer.slice)
    }
}

impl<'a> Slicer<'a, '_> {
    fn take(&mut self, declaration: &'a Stmt, within: Option<VariableId>) -> Result<(), Refusal> {
        let named = match declaration.kind {
            StmtKind::Let(id, _) if !self.index.body.variables[id].name.is_empty() => Some(id),
            _ => within,
        };
        self.tasks.push(Task::Keep(declaration));
        self.read(Node::Stmt(declaration), Context::Moved(named))
    }

    fn variable(&mut self, id: VariableId, span: Span, within: Option<VariableId>) -> Result<(), Refusal> {
        let variables = &self.index.body.variables;
        let is_constant = variables[id].kind == VariableKind::Const;
        match (variables[id].storage, self.index.starts.get(&id)) {
            (Storage::Global(_), _) if is_constant => Ok(()),
            (Storage::Local(owner), _)
                if self.inside.contains(&owner) || self.slice.variables.contains(&id) =>
            {
                Ok(())
            }
            (Storage::Local(_), Some(&Some(declaration))) if is_constant => self.take(declaration, within),
            _ => match within.map(|named| &variables[named]) {
                Some(named) if variables[id].name.is_empty() => Err(Refusal::variable(named, named.span)),
                _ => Err(Refusal::variable(&variables[id], span)),
            },
        }
    }

    fn function(&mut self, function: &'a Function) -> Result<(), Refusal> {
        if !self.inside.insert(function.id) {
            return Ok(());
        }
        self.slice.nested.push(function);
        let (outer, declared) = (self.outer_type_params(function), &self.catalog.functions[function.id]);
        let mut signature = declared.params.iter().map(|param| param.ty).chain([declared.result]);
        signature.try_for_each(|ty| self.check_type(ty, outer, function.span))?;
        function
            .body
            .iter()
            .try_for_each(|statement| self.read(Node::Stmt(statement), Context::Nested(outer)))
    }

    /// How many of a nested function's type parameters belong to functions outside the slice.
    fn outer_type_params(&self, function: &Function) -> usize {
        let mut parents = std::iter::successors(function.parent, |id| self.index.functions.get(id)?.parent);
        parents
            .find(|id| !self.inside.contains(id))
            .map_or(0, |id| self.catalog.functions[id].type_params.len())
    }

    fn read(&mut self, code: Node<'a>, context: Context) -> Result<(), Refusal> {
        for node in code.descendants() {
            match node {
                Node::Stmt(Stmt { kind: StmtKind::Let(id, _), .. }) => self.start(*id, context),
                Node::Stmt(_) => {}
                Node::Place(place) => self.name(place.root, place.span, context),
                Node::Expr(expr) => self.read_expr(expr, context)?,
            }
        }
        Ok(())
    }

    fn read_expr(&mut self, expr: &'a Expr, context: Context) -> Result<(), Refusal> {
        let span = expr.span;
        self.check_type(expr.ty, context.outer_type_params(), span)?;
        if let ExprKind::Call(_, arguments)
        | ExprKind::Invoke(_, arguments)
        | ExprKind::Builtin(_, arguments) = &expr.kind
        {
            for argument in arguments {
                if let Argument::Temporary(id, _) = argument {
                    self.start(*id, context);
                }
            }
        }
        match &expr.kind {
            ExprKind::Variable(id) | ExprKind::Rescue(_, id) => self.name(*id, span, context),
            ExprKind::Call(callee, _) | ExprKind::Closure(callee) => self.callee(callee, span, context)?,
            ExprKind::Apply(instruction, _) => self.operands(instruction, span, context)?,
            ExprKind::Bytecode(block) => {
                block.variables.iter().for_each(|(_, &id)| self.name(id, span, context));
                for instruction in &block.instructions {
                    if let Instruction::Init(Variable::Local(local)) | Instruction::Bind(local) = instruction
                    {
                        self.start(block.variables[*local], context);
                    }
                    self.operands(instruction, span, context)?;
                }
            }
            ExprKind::Jump(Jump::Throw(_) | Jump::Fault(_)) => {}
            ExprKind::Jump(_) if matches!(context, Context::Moved(_)) => return Err(Refusal::jump(span)),
            _ => {}
        }
        Ok(())
    }

    fn operands(&mut self, instruction: &Instruction, span: Span, context: Context) -> Result<(), Refusal> {
        instruction.operands().into_iter().try_for_each(|operand| match operand {
            Operand::Type(ty) => self.check_type(ty, context.outer_type_params(), span),
            Operand::Constant(id) => {
                self.check_type(self.catalog.constant(id).ty, context.outer_type_params(), span)
            }
            Operand::Callee(callee) => self.callee(&callee, span, context),
            _ => Ok(()),
        })
    }

    fn start(&mut self, id: VariableId, context: Context) {
        if let Context::Moved(_) = context {
            self.slice.variables.insert(id);
        }
    }

    fn name(&mut self, id: VariableId, span: Span, context: Context) {
        let within = if let Context::Moved(named) = context { named } else { None };
        self.tasks.push(Task::Variable(id, span, within));
    }

    /// A nested function is given the type parameters around it, whether it uses them or not.
    fn callee(&mut self, callee: &Callee, span: Span, context: Context) -> Result<(), Refusal> {
        let nested = self.index.functions.get(&callee.function).copied().filter(|it| it.parent.is_some());
        self.tasks.extend(nested.map(Task::Function));
        let mut own = callee.type_args.iter().skip(nested.map_or(0, |it| self.outer_type_params(it)));
        own.try_for_each(|&ty| self.check_type(ty, context.outer_type_params(), span))
    }

    fn check_type(&self, ty: TypeId, outer: usize, span: Span) -> Result<(), Refusal> {
        let types = &self.catalog.types;
        types.generic_parts(ty).into_iter().try_for_each(|part| match &types[part] {
            Type::Param(index, name) if (*index as usize) < outer => Err(Refusal::type_parameter(name, span)),
            _ => Ok(()),
        })
    }
}

impl Context {
    fn outer_type_params(self) -> usize {
        match self {
            Self::Moved(_) => usize::MAX,
            Self::Nested(count) => count,
        }
    }
}
