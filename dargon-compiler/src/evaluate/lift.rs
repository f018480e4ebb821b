//! Makes a function that stands alone of a [`Slice`](super::slice::Slice).
//!
//! The nested functions of the slice are copied, since there they capture the new function's variables.

use std::sync::Arc;

use dgm_format::{self as format, Catalog, Constraint, FunctionId, Instruction, Operand, Role, TypeId};
use foldhash::HashMap;

use super::report::Refusal;
use super::slice::{BodyIndex, Root};
use crate::emit::emit;
use crate::source::{FileId, Source};
use crate::typed::{Body, Function, Program, Storage};

/// It looks through each body once, however many `$`s are in it.
#[derive(Default)]
pub(super) struct Lifter<'a> {
    indexes: HashMap<*const Body, BodyIndex<'a>>,
    /// For each body, a program with a copy of its variables, in which slices are emitted.
    benches: HashMap<*const Body, Program>,
}

impl<'a> Lifter<'a> {
    pub fn index(&mut self, body: &'a Body) -> &BodyIndex<'a> {
        self.indexes.entry(body).or_insert_with(|| BodyIndex::new(body))
    }

    /// Adds the function to the catalog. It takes nothing, and has no type parameters.
    pub fn lift(
        &mut self,
        body: &'a Body,
        root: Root<'a>,
        catalog: &mut Catalog,
        sources: &HashMap<FileId, &Source>,
    ) -> Result<FunctionId, Refusal> {
        let (Root::Function(id) | Root::Statement(id, _)) = root;
        let index = self.index(body);
        let (slice, span) = (index.slice(root, catalog)?, index.functions[&id].span);
        let statements = slice.statements.into_iter().cloned().collect();
        let outer = Function { id, parent: None, params: Vec::new(), ticket: None, body: statements, span };
        let functions = Vec::from_iter([outer].into_iter().chain(slice.nested.into_iter().cloned()));
        let originals =
            Vec::from_iter(functions.iter().map(|it| (it.id, catalog.functions[it.id].body.clone())));

        let bench = self.benches.entry(body).or_insert_with(|| {
            let bodies = vec![Body { variables: body.variables.clone(), ..Body::default() }];
            Program { bodies, ..Program::default() }
        });
        let moved =
            slice.variables.iter().filter(|&&it| matches!(body.variables[it].storage, Storage::Local(_)));
        bench.bodies[0].functions = functions;
        moved.clone().for_each(|&it| bench.bodies[0].variables[it].storage = Storage::Local(id));
        emit(bench, catalog, |file| sources[&file]);
        moved.for_each(|&it| bench.bodies[0].variables[it].storage = body.variables[it].storage);

        let copies: HashMap<_, _> =
            originals.into_iter().map(|(id, code)| (id, set_aside(catalog, id, code))).collect();
        if let Root::Function(_) = root {
            // A trace calls every literal `<fun>`.
            catalog.functions[copies[&id]].role = Role::Named;
        }
        // The slice does not depend on the type parameters around it, so any type that meets their constraints will do.
        let type_params = std::mem::take(&mut catalog.functions[copies[&id]].type_params);
        let stand_in = |constraint| if constraint == Constraint::Real { TypeId::REAL64 } else { TypeId::INT };
        let stand_ins = Vec::from_iter(type_params.iter().map(|param| stand_in(param.constraint)));
        for (&original, &copy) in &copies {
            redirect(catalog, copy, &copies, if original == id { &stand_ins } else { &[] });
        }
        Ok(copies[&id])
    }
}

/// Moves a function's new code to a copy of it, and gives it back its own.
fn set_aside(catalog: &mut Catalog, id: FunctionId, original: format::Body) -> FunctionId {
    let mut copy = catalog.functions[id].clone();
    catalog.functions[id].body = original;
    // The checker counts serials upwards.
    copy.header.symbol.serial = u32::MAX - catalog.functions.len() as u32;
    catalog.functions.push(copy)
}

/// Makes a function name the copies, with `type_args` in place of its type parameters.
fn redirect(
    catalog: &mut Catalog,
    id: FunctionId,
    copies: &HashMap<FunctionId, FunctionId>,
    type_args: &[TypeId],
) {
    let format::Body::Code(code) = &mut catalog.functions[id].body else { return };
    for instruction in &mut Arc::make_mut(code).instructions {
        let mut operands = instruction.operands();
        if let Some(Operand::Callee(callee)) = operands.first_mut()
            && let Some(&copy) = copies.get(&callee.function)
        {
            callee.function = copy;
            callee.type_args.iter_mut().for_each(|ty| *ty = catalog.types.substitute(*ty, type_args));
            *instruction =
                Instruction::assemble(instruction.mnemonic(), operands).expect("only an id has changed");
        }
    }
}
