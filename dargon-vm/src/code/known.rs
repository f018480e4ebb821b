//! Function values whose code is known before they are called.
//!
//! What is known of one is an instance, with the closure convention, that may be called in its place. A function that
//! is given or captures known functions gets a copy of its own for them, in which they are known in turn.

use std::hash::{Hash, Hasher};

use dgm_format::{
    Body, Callee, Code, ConstantId, Flow, Id, Instruction, Label, Literal, LocalId, LocalKind, Variable,
};

use crate::base::raw::Ptr;
use crate::code::instance::{Convention, Instance};
use crate::code::program::Program;

/// A longer function is neither copied nor searched for what it returns.
const MAX_INSTRUCTIONS: usize = 500;
/// How deep copies may be made for each other. Recursion could wrap one closure in another without end.
const MAX_NESTING: u32 = 4;
/// What all the copies of one function may cost. One that is made for another copy costs more, since
/// those multiply.
const ALLOWANCE: u32 = 512;
const NESTED_COST: u32 = 16;
/// The most values that are traced to find what one call returns.
const MAX_TRACED: u32 = 32;

/// Some of a function's parameters and captures, each with the function that it holds.
#[derive(Clone, Default, PartialEq)]
pub struct KnownFunctions(pub Vec<(LocalId, Ptr<Instance>)>);

impl Eq for KnownFunctions {}

impl Hash for KnownFunctions {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|(local, function)| (local, function.bits()).hash(state));
    }
}

impl KnownFunctions {
    pub fn get(&self, local: LocalId) -> Option<Ptr<Instance>> {
        self.0.iter().find(|known| known.0 == local).map(|known| known.1)
    }

    fn nesting(&self) -> u32 {
        self.0.iter().map(|(_, function)| 1 + function.known.nesting()).max().unwrap_or(0)
    }
}

/// The function that a call is sure to return.
#[derive(Clone, Copy)]
pub struct Returned {
    pub function: Ptr<Instance>,
    /// Whether the closure is new, and nothing else can reach the variables that it captures.
    pub is_private: bool,
}

impl Program {
    /// `general`, or a copy of it. `inputs` tell what is known of each parameter, and then of each capture.
    pub fn copy_for(&mut self, general: Ptr<Instance>, inputs: &[Option<Ptr<Instance>>]) -> Ptr<Instance> {
        let Some(code) = self.short_code(general) else { return general };
        let known = code.locals.iter().zip(inputs).filter_map(|((id, local), &function)| {
            let function = function.filter(|function| function.known.nesting() < MAX_NESTING)?;
            (local.kind == LocalKind::Const).then_some((id, function))
        });
        let known = KnownFunctions(known.collect());
        if known.0.is_empty() {
            return general;
        }
        let key = (general.callee.clone(), general.convention, known);
        if let Some(&copy) = self.instance_by_key.get(&key) {
            return copy;
        }
        let spent = self.copy_costs.entry(general.callee.function).or_default();
        let cost = if key.2.nesting() > 1 { NESTED_COST } else { 1 };
        if *spent + cost > ALLOWANCE {
            return general;
        }
        *spent += cost;
        self.instance_knowing(key.0, key.1, key.2).unwrap_or(general)
    }

    fn short_code(&self, instance: Ptr<Instance>) -> Option<&Code> {
        match &self.catalog.functions[instance.callee.function].body {
            Body::Code(code) if self.optimises && code.instructions.len() <= MAX_INSTRUCTIONS => Some(code),
            _ => None,
        }
    }

    pub fn constant_function(&mut self, constant: ConstantId) -> Option<Ptr<Instance>> {
        let Literal::Function(function) = self.catalog.constant(constant).literal else { return None };
        self.instance(Callee { function, type_args: [].into() }, Convention::Closure).ok()
    }

    pub fn returned_function(&mut self, factory: Ptr<Instance>) -> Option<Returned> {
        Tracer { program: self, steps_left: MAX_TRACED }.returned(factory)
    }

    /// Whether an instruction hands variables in cells to a nested function.
    pub fn shares_cells(&self, instruction: &Instruction) -> bool {
        let (Instruction::Call(callee) | Instruction::Closure(callee)) = instruction else { return false };
        self.catalog.functions[callee.function].captures().any(|local| local.kind == LocalKind::SharedVar)
    }
}

/// Follows values back through bytecode that has not been lowered.
struct Tracer<'p> {
    program: &'p mut Program,
    steps_left: u32,
}

#[derive(Clone, Copy)]
struct Traced<'c> {
    instance: Ptr<Instance>,
    code: &'c Code,
    flow: &'c Flow,
}

impl Tracer<'_> {
    fn returned(&mut self, instance: Ptr<Instance>) -> Option<Returned> {
        self.program.short_code(instance)?;
        let (code, flow) = &*self.program.analysis(instance.callee.function).ok()?;
        let ends = flow.order.iter().map(|&block| flow.blocks[block].range.end - 1);
        let mut returns = ends.filter(|&pc| code.instructions[pc] == Instruction::Ret);
        let within = Traced { instance, code, flow };
        let first = self.operand(within, returns.next()?)?;
        returns.try_fold(first, |all, pc| {
            let other = self.operand(within, pc).filter(|other| other.function == all.function)?;
            Some(Returned { is_private: all.is_private && other.is_private, ..all })
        })
    }

    /// The value on top of the stack at a reachable instruction.
    fn operand(&mut self, within: Traced, pc: usize) -> Option<Returned> {
        self.steps_left = self.steps_left.checked_sub(1)?;
        if within.flow.blocks[within.flow.block_at(Label::from_index(pc))].range.start == pc {
            return None;
        }
        let function = match within.code.instructions[pc - 1] {
            Instruction::Closure(ref callee) => return self.closure(within, callee),
            Instruction::Call(ref callee) => {
                let factory = self.instance(within, callee, Convention::Direct)?;
                let result = self.program.catalog.functions[callee.function].result;
                // What gives nothing leaves an older value on top.
                return self.program.catalog.types.has_output(result).then(|| self.returned(factory))?;
            }
            Instruction::Push(constant) => self.program.constant_function(constant)?,
            Instruction::Load(Variable::Local(local)) => self.local(within, local)?,
            _ => return None,
        };
        Some(Returned { function, is_private: false })
    }

    fn instance(&mut self, within: Traced, callee: &Callee, convention: Convention) -> Option<Ptr<Instance>> {
        let (types, args) = (&mut self.program.catalog.types, &within.instance.callee.type_args);
        let type_args = callee.type_args.iter().map(|&ty| types.substitute(ty, args)).collect();
        self.program.instance(Callee { function: callee.function, type_args }, convention).ok()
    }

    fn closure(&mut self, within: Traced, callee: &Callee) -> Option<Returned> {
        let general = self.instance(within, callee, Convention::Closure)?;
        let (code, functions) = (within.code, &self.program.catalog.functions);
        let keys =
            Vec::from_iter(functions[callee.function].captures().take(MAX_INSTRUCTIONS + 1).map(|it| it.key));
        if keys.len().max(code.locals.len()) > MAX_INSTRUCTIONS {
            return None;
        }
        let mut is_private = functions[within.instance.callee.function]
            .captures()
            .all(|local| local.kind != LocalKind::SharedVar);
        is_private &= code.instructions.iter().filter(|it| self.program.shares_cells(it)).count() == 1;

        let mut inputs = vec![None; general.takes.len()];
        for key in keys {
            let (local, declared) = code.locals.iter().find(|(_, local)| local.key == key)?;
            let is_function = matches!(self.program.catalog.types[declared.ty], dgm_format::Type::Fun(_));
            inputs.push(is_function.then(|| self.local(within, local)).flatten());
        }
        Some(Returned { function: self.program.copy_for(general, &inputs), is_private })
    }

    fn local(&mut self, within: Traced, local: LocalId) -> Option<Ptr<Instance>> {
        if let known @ Some(_) = within.instance.known.get(local) {
            return known;
        }
        let (start, code) = (Instruction::Init(Variable::Local(local)), within.code);
        let mut starts = (0..code.instructions.len()).filter(|&pc| code.instructions[pc] == start);
        let only = starts.next().filter(|_| starts.next().is_none())?;
        let is_fixed = code.locals[local].kind == LocalKind::Const
            && within.flow.order.contains(&within.flow.block_at(Label::from_index(only)));
        is_fixed.then(|| self.operand(within, only))?.map(|value| value.function)
    }
}
