//! What lowering needs to know of a function, whatever its type arguments.

use std::rc::Rc;
use std::sync::Arc;

use dgm_format::{
    Body, Callee, Code, Flow, Function, FunctionId, GlobalKind, Instruction, Local, LocalKind, Passing, Type,
    TypeId, Variable,
};
use foldhash::{HashMap, HashSet};

use crate::base::stop::Trap;
use crate::code::program::Program;

/// The most functions that are looked at to decide whether one only reads.
const MAX_CALLEES: usize = 64;

#[derive(Default)]
pub struct Analyses {
    flows: HashMap<FunctionId, Rc<(Arc<Code>, Flow)>>,
    only_reads: HashMap<FunctionId, bool>,
}

impl Program {
    pub fn analysis(&mut self, id: FunctionId) -> Result<Rc<(Arc<Code>, Flow)>, Trap> {
        if let Some(known) = self.analyses.flows.get(&id) {
            return Ok(known.clone());
        }
        let code = match &self.catalog.functions[id].body {
            Body::Code(code) => code.clone(),
            _ if self.natives.contains_key(&id) => Arc::new(self.forwarder(id)),
            _ => {
                return Err(Trap::fault(format!(
                    "`{}` has no body",
                    self.catalog.functions[id].header.symbol
                )));
            }
        };
        let body = std::mem::replace(&mut self.catalog.functions[id].body, Body::Code(code.clone()));
        let flow = dgm_format::verify_function(&mut self.catalog, id);
        self.catalog.functions[id].body = body;
        let analysis = Rc::new((code, flow.map_err(|error| Trap::fault(error.to_string()))?));
        self.analyses.flows.insert(id, analysis.clone());
        Ok(analysis)
    }

    /// A body for a native function that is used as a value, or that calls back: it only calls the native one.
    fn forwarder(&mut self, id: FunctionId) -> Code {
        let (function, types, mut code) =
            (&self.catalog.functions[id], &mut self.catalog.types, Code::default());
        for param in &function.params {
            let (kind, pass): (_, fn(_) -> _) = match param.passing {
                Passing::Value => (LocalKind::Const, Instruction::Load),
                Passing::Reference => (LocalKind::Reference, Instruction::Place),
            };
            let local = code.locals.push(Local { name: param.name.clone(), ty: param.ty, kind, key: None });
            code.instructions.push(pass(Variable::Local(local)));
        }
        let type_args = (0..)
            .zip(&function.type_params)
            .map(|(index, param)| types.intern(Type::Param(index, param.name.clone())));
        code.instructions.push(Instruction::Call(Callee { function: id, type_args: type_args.collect() }));
        // The `ret` of a `fun!` takes nothing, so it would drop an error.
        let is_bare_fallible = types[function.result] == Type::Fallible(TypeId::VOID);
        code.instructions.extend(is_bare_fallible.then_some(Instruction::Try));
        code.instructions.push(Instruction::Ret);
        code.positions = vec![function.header.position; code.instructions.len()];
        code
    }

    /// Whether a call surely changes no variable that was there before it. Then an argument that is
    /// borrowed from one needs no count.
    pub fn only_reads(&mut self, id: FunctionId) -> bool {
        if let Some(&known) = self.analyses.only_reads.get(&id) {
            return known;
        }
        let (mut pending, mut seen, mut answer) = (vec![id], HashSet::from_iter([id]), self.optimises);
        while answer && let Some(next) = pending.pop() {
            let function = &self.catalog.functions[next];
            let calls_back = self.natives.get(&next).is_some_and(|native| native.calls_back);
            answer =
                seen.len() <= MAX_CALLEES && !calls_back && !self.may_write_outside(function, next == id);
            if let Body::Code(code) = &function.body {
                let callees = code.instructions.iter().filter_map(|instruction| match instruction {
                    Instruction::Call(callee) => Some(callee.function),
                    _ => None,
                });
                pending.extend(callees.filter(|&callee| seen.insert(callee)));
            }
        }
        self.analyses.only_reads.insert(id, answer);
        answer
    }

    /// Looks at one function alone. Only the outermost can be given a way to older variables.
    fn may_write_outside(&self, function: &Function, is_outermost: bool) -> bool {
        let Body::Code(code) = &function.body else { return false };
        let mut inputs = code.locals.iter().take(function.params.len() + code.captures as usize);
        let mut reaches_outside =
            is_outermost && inputs.any(|(_, local)| !matches!(local.kind, LocalKind::Const | LocalKind::Var));
        let mut writes = false;
        for instruction in &code.instructions {
            match instruction {
                Instruction::Invoke(_)
                | Instruction::Store(Variable::Global(_))
                | Instruction::Init(Variable::Global(_)) => return true,
                Instruction::Place(Variable::Global(global)) => {
                    reaches_outside |= self.catalog.globals[*global].kind == GlobalKind::Var
                }
                Instruction::Write | Instruction::Update(_) | Instruction::Bind(_) => writes = true,
                Instruction::Store(Variable::Local(local)) => {
                    writes |= code.locals[*local].kind != LocalKind::Var
                }
                Instruction::Builtin(builtin) => writes |= builtin.receiver().passing() == Passing::Reference,
                Instruction::Call(callee) => {
                    let callee = &self.catalog.functions[callee.function];
                    writes |= callee.params.iter().any(|param| param.passing == Passing::Reference)
                        || matches!(&callee.body, Body::Code(code) if code.captures > 0);
                }
                _ => {}
            }
        }
        writes && reaches_outside
    }
}
