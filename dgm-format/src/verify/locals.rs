//! The rules for a function's locals and captures that hold on every path.

use foldhash::{HashMap, HashSet};

use crate::flow::{Access, Mention};
use crate::{
    Callee, Catalog, Code, Flow, Function, Id, Instruction, Local, LocalId, LocalKind, Passing, TypeId,
    Variable, VerifyError,
};

/// Checks each instruction's use of the locals, and lists those uses in code order.
pub(super) fn mentions(
    catalog: &mut Catalog,
    code: &Code,
    flow: &Flow,
    inputs: usize,
    keys: HashMap<u32, LocalId>,
) -> Result<Vec<Mention>, VerifyError> {
    // Also in code that is never reached, so that a pass over all the instructions need not care.
    let is_beyond =
        |instruction| named_local(instruction).is_some_and(|local| code.locals.get(local).is_none());
    if let Some(pc) = code.instructions.iter().position(is_beyond) {
        return Err(VerifyError::at(pc, "there is no such local"));
    }
    let mut lister = Lister { catalog, code, inputs, keys, bound: HashSet::default(), mentions: Vec::new() };
    let mut blocks = flow.order.clone();
    blocks.sort_unstable();
    for pc in blocks.into_iter().flat_map(|block| flow.blocks[block].range.clone()) {
        lister.instruction(pc).map_err(|message| VerifyError::at(pc, message))?;
    }
    Ok(lister.mentions)
}

fn named_local(instruction: &Instruction) -> Option<LocalId> {
    use Instruction::*;
    match *instruction {
        Load(Variable::Local(local))
        | Store(Variable::Local(local))
        | Init(Variable::Local(local))
        | Place(Variable::Local(local))
        | Bind(local)
        | Unbind(local)
        | Count(local, _)
        | Next(local, _)
        | Rescue(local)
        | Escape(local) => Some(local),
        _ => None,
    }
}

/// Gives the local that has each key.
pub(super) fn check_declarations(function: &Function, code: &Code) -> Result<HashMap<u32, LocalId>, String> {
    if code.locals.len() < function.params.len() + code.captures as usize {
        return Err("the function has fewer locals than parameters and captures".into());
    }
    for (param, (_, local)) in function.params.iter().zip(code.locals.iter()) {
        if local.ty != param.ty || local.kind.is_reference() != (param.passing == Passing::Reference) {
            return Err(format!("the local of the parameter `{}` does not match it", param.name));
        }
    }
    if function.captures().any(|capture| capture.key.is_none() || capture.kind == LocalKind::Var) {
        return Err("a capture must have a key, and cannot be a plain variable".into());
    }
    let mut keys = HashMap::default();
    for (id, local) in code.locals.iter() {
        if local.key.is_some_and(|key| keys.insert(key, id).is_some()) {
            return Err(format!("{} has the same key as another local", code.local_text(id)));
        }
    }
    Ok(keys)
}

struct Lister<'a> {
    catalog: &'a mut Catalog,
    code: &'a Code,
    inputs: usize,
    keys: HashMap<u32, LocalId>,
    bound: HashSet<LocalId>,
    mentions: Vec<Mention>,
}

impl Lister<'_> {
    fn instruction(&mut self, pc: usize) -> Result<(), String> {
        use Instruction::*;
        let instruction = &self.code.instructions[pc];
        if let Call(callee) | Closure(callee) = instruction {
            return self.captures(pc, callee);
        }
        let Some(local) = named_local(instruction) else { return Ok(()) };
        let Local { kind, ty, .. } = self.code.locals[local];
        let refuse = |why| {
            Err(format!("`{}` cannot take {}: {why}", instruction.mnemonic(), self.code.local_text(local)))
        };
        let access = match instruction {
            Init(_) | Bind(_) | Count(..) | Next(..) if local.index() < self.inputs => {
                return refuse("it is a parameter or a capture");
            }
            Bind(_) | Unbind(_) if !kind.is_reference() => return refuse("it is not a reference"),
            Bind(_) if !self.bound.insert(local) => return refuse("it is bound elsewhere"),
            Init(_) | Count(..) | Next(..) if kind.is_reference() => return refuse("it is a reference"),
            Count(..) | Next(..) if kind == LocalKind::SharedVar => return refuse("a closure shares it"),
            Rescue(_) | Escape(_) if kind != LocalKind::Const || ty != TypeId::UINT64 => {
                return refuse("a ticket is kept in a `const uint64`");
            }
            Init(_) | Bind(_) => Access::Start,
            Next(..) => Access::Step,
            Store(_) if kind == LocalKind::Var => Access::Overwrite,
            _ => Access::Use,
        };
        self.mentions.push(Mention { pc, local, access });
        Ok(())
    }

    fn captures(&mut self, pc: usize, callee: &Callee) -> Result<(), String> {
        use LocalKind::*;
        let function = &self.catalog.functions[callee.function];
        let name = &function.header.symbol;
        let is_call = matches!(self.code.instructions[pc], Instruction::Call(_));
        for capture in function.captures() {
            let Some(&local) = capture.key.and_then(|key| self.keys.get(&key)) else {
                return Err(format!("`{name}` captures `{}`, which is not a local here", capture.name));
            };
            let held = &self.code.locals[local];
            let fits = match capture.kind {
                Reference => is_call && matches!(held.kind, Var | Reference),
                kind => kind == held.kind,
            };
            if !fits || self.catalog.types.substitute(capture.ty, &callee.type_args) != held.ty {
                let local = self.code.local_text(local);
                return Err(format!("`{name}` captures {local} as another kind or type of variable"));
            }
            self.mentions.push(Mention { pc, local, access: Access::Use });
        }
        Ok(())
    }
}
