//! `vm` blocks: their instructions go into the function's as they are.

use dgm_format::{Body, Catalog, Cleanup, Id, Instruction, Label, Table, VerifyError, verify_function};
use foldhash::HashMap;

use super::{Emitter, emit};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::{Location, Source, Span};
use crate::typed::{Bytecode, Program};

impl Emitter<'_> {
    pub(super) fn bytecode(&mut self, block: &Bytecode) {
        let variables: Table<_, _> = block.variables.iter().map(|(_, &id)| self.variable(id)).collect();
        let (mut instructions, mut starts) = (Vec::new(), Vec::new());
        for ((instruction, &span), depth) in block.instructions.iter().zip(&block.spans).zip(&block.depths) {
            starts.push(Label::from_index(instructions.len()));
            let mut instruction = instruction.clone();
            instruction.rename(|local| variables[local]);
            match instruction {
                Instruction::Call(ref callee) => _ = self.mentions.called.insert(callee.function),
                Instruction::Closure(ref callee) => _ = self.mentions.used_as_values.insert(callee.function),
                // It would also discard the operands that lie below the block's own.
                Instruction::Leave(target) if block.cleanups.is_empty() => {
                    instructions.extend(vec![(Instruction::Drop, span); depth.unwrap_or(0)]);
                    instruction = Instruction::Jump(target);
                }
                _ => {}
            }
            instructions.push((instruction, span));
        }
        starts.push(Label::from_index(instructions.len()));
        instructions
            .iter_mut()
            .for_each(|(instruction, _)| instruction.retarget(|label| starts[label.index()]));
        self.code.splice(instructions, block.cleanups.iter().map(Cleanup::clone));
    }
}

/// Finds what is wrong with `vm` blocks only in the light of the code around them. The program must have
/// no other errors.
pub fn verify_vm_blocks(program: &Program, catalog: &mut Catalog, sources: &[Source]) -> Vec<Diagnostic> {
    if program.vm_blocks.is_empty() {
        return Vec::new();
    }
    let sources: HashMap<_, _> = sources.iter().map(|source| (source.id(), source)).collect();
    emit(program, catalog, |file| sources[&file]);
    let mut blocks = program.vm_blocks.clone();
    blocks.sort_unstable();
    let mut errors = Vec::new();
    for blocks in blocks.chunk_by(|a, b| a.0 == b.0) {
        let (function, first) = blocks[0];
        let Body::Code(code) = catalog.functions[function].body.clone() else { continue };
        let Err(error) = verify_function(catalog, function) else { continue };
        let source = sources[&first.file];
        let at = error.instruction.map(|pc| code.positions[pc]).map_or(first, |position| {
            let start = source.offset(Location { line: position.line, column: position.column });
            let rest = source.slice(Span { start, ..source.line_span(position.line) });
            Span {
                start,
                end: start + rest.split([';', '}', '#']).next().unwrap_or(rest).trim_end().len() as u32,
                ..first
            }
        });
        let nearest = blocks.iter().map(|block| block.1).rfind(|block| block.start <= at.start);
        errors.push(explain(error, at, nearest.unwrap_or(first)));
    }
    errors
}

fn explain(error: VerifyError, at: Span, block: Span) -> Diagnostic {
    let diagnostic = Diagnostic::new(Kind::InvalidBytecode, at, error.message);
    if block == at {
        return diagnostic;
    }
    diagnostic
        .also(block, "this block does not fit the code around it")
        .note("the operands and references of that code count too, and deferred code needs an empty stack")
}
