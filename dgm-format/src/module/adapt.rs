//! Links an import to a function that has since gained parameters with defaults.
//!
//! The importer knows `fun pad(str s)`, and the library now has `fun pad(str s, int width = 8)`. The
//! import is then bound to an *adapter*, a thunk with the old signature:
//!
//! ```text
//! load s; argument pad, width; call pad; ret
//! ```
//!
//! That is what the importer gets when it uses `pad` as a value. A direct call needs no thunk: it is
//! rewritten to the code that the compiler would emit today, and so costs and traces the same.

use std::sync::Arc;

use foldhash::HashMap;

use crate::{
    Body, Callee, Catalog, Cleanup, Code, Function, FunctionId, Header, Id, Instruction, Label, Local,
    LocalKind, Param, Passing, Role, TypeId, Variable, VerifyError, Visibility, verify_function,
};

/// A call that lacks more arguments goes through its adapter, so that linking cannot blow code up.
const MAX_INSERTED: usize = 32;

impl Catalog {
    /// Declares `target` as a function of only its first `arity` parameters, if the others all have defaults.
    /// There is one adapter for all importers, so its values are equal to each other.
    pub(super) fn add_adapter(&mut self, target: FunctionId, arity: usize) -> Result<(), VerifyError> {
        let function = &self.functions[target];
        let gained = function.params.get(arity..).unwrap_or_default();
        let is_optional = |param: &Param| param.default.is_some() && param.passing == Passing::Value;
        if gained.is_empty()
            || !gained.iter().all(is_optional)
            || function.role != Role::Named
            || function.captures().next().is_some()
            || self.adapters.by_target.contains_key(&(target, arity))
        {
            return Ok(());
        }
        let thunk = self.thunk(target, arity);
        let adapter = self.functions.push(thunk);
        self.adapters.by_target.insert((target, arity), adapter);
        self.adapters.targets.insert(adapter, target);
        verify_function(self, adapter).map(drop)
    }

    /// It has its target's symbol, so a module that is extracted with a reference to it imports the target
    /// with the old signature. Being private and later, it is never what that symbol or name finds.
    fn thunk(&mut self, target: FunctionId, arity: usize) -> Function {
        let function = &self.functions[target];
        let (params, gained) = function.params.split_at(arity);
        let callee = Callee { function: target, type_args: self.types.params(&function.type_params) };
        let mut code = Code::default();
        for param in params {
            let (kind, pass): (_, fn(Variable) -> Instruction) = match param.passing {
                Passing::Value => (LocalKind::Const, Instruction::Load),
                Passing::Reference => (LocalKind::Reference, Instruction::Place),
            };
            let local = code.locals.push(Local { name: param.name.clone(), ty: param.ty, kind, key: None });
            code.instructions.push(pass(Variable::Local(local)));
        }
        code.instructions.extend(call_with_defaults(callee, gained));
        // `ret` gives no error in a `fun!`, so that must be thrown on.
        if function.result != TypeId::VOID && !self.types.has_output(function.result) {
            code.instructions.push(Instruction::Try);
        }
        code.instructions.push(Instruction::Ret);
        code.positions = vec![function.header.position; code.instructions.len()];
        Function {
            header: Header { visibility: Visibility::Private, doc: String::new(), ..function.header.clone() },
            params: params.to_vec(),
            body: Body::Code(code.into()),
            ..function.clone()
        }
    }

    /// Rewrites a function's calls of adapters to calls of their targets. It has not been verified yet.
    pub(super) fn inline_adapters(&mut self, caller: FunctionId) {
        let Body::Code(old) = &self.functions[caller].body else { return };
        if old.positions.len() != old.instructions.len()
            || !old.instructions.iter().any(|instruction| self.adapted_call(instruction).is_some())
        {
            return;
        }
        let mut code = Code { locals: old.locals.clone(), captures: old.captures, ..Code::default() };
        let mut new_labels = Vec::new();
        for (instruction, &position) in old.instructions.iter().zip(&old.positions) {
            new_labels.push(Label::from_index(code.instructions.len()));
            match self.adapted_call(instruction) {
                Some((callee, gained)) => code.instructions.extend(call_with_defaults(callee, gained)),
                None => code.instructions.push(instruction.clone()),
            }
            code.positions.resize(code.instructions.len(), position);
        }
        new_labels.push(Label::from_index(code.instructions.len()));

        // A label that was out of range stays so, for the verifier to refuse.
        let moved = |label: Label| new_labels.get(label.index()).copied().unwrap_or(Label(u32::MAX));
        code.instructions.iter_mut().for_each(|instruction| instruction.retarget(moved));
        code.cleanups.extend(old.cleanups.iter().map(|Cleanup { covers, handler }| Cleanup {
            covers: moved(covers.start)..moved(covers.end),
            handler: moved(handler.start)..moved(handler.end),
        }));
        self.functions[caller].body = Body::Code(Arc::new(code));
    }

    /// What a call of an adapter comes to call, and the parameters for which it has no arguments.
    fn adapted_call(&self, instruction: &Instruction) -> Option<(Callee, &[Param])> {
        let Instruction::Call(callee) = instruction else { return None };
        let &function = self.adapters.targets.get(&callee.function)?;
        let gained = &self.functions[function].params[self.functions[callee.function].params.len()..];
        (gained.len() <= MAX_INSERTED).then(|| (Callee { function, ..callee.clone() }, gained))
    }
}

fn call_with_defaults(callee: Callee, gained: &[Param]) -> impl Iterator<Item = Instruction> {
    let call = Instruction::Call(callee.clone());
    gained.iter().map(move |param| Instruction::Argument(callee.clone(), param.name.clone())).chain([call])
}

/// The adapters that linking has made.
#[derive(Clone, Debug, Default)]
pub(crate) struct Adapters {
    /// By target and number of parameters.
    by_target: HashMap<(FunctionId, usize), FunctionId>,
    targets: HashMap<FunctionId, FunctionId>,
}

impl Adapters {
    /// What an import of `target` with this many parameters is bound to.
    pub fn resolve(&self, target: FunctionId, arity: usize) -> FunctionId {
        self.by_target.get(&(target, arity)).copied().unwrap_or(target)
    }

    /// Forgets those that are not among the first `count` functions.
    pub fn truncate(&mut self, count: usize) {
        self.by_target.retain(|_, adapter| adapter.index() < count);
        self.targets.retain(|adapter, _| adapter.index() < count);
    }
}
