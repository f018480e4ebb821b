//! The lines of a block: labels, declarations, `defer` and instructions.

use std::cmp::Reverse;
use std::ops::Range;

use dgm_format::{
    Builtin, Cleanup, Id, Instruction, InstructionInfo, Label, LocalId, Name, OperandKind, Table, Variable,
};
use foldhash::HashMap;

use crate::check::body::BodyChecker;
use crate::check::def::Sought;
use crate::check::intrinsic::Intrinsic;
use crate::check::relations::Structure;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, VmLine, VmOperand};
use crate::typed::{Block, Bytecode, VariableId};

const DECLARERS: [&str; 3] = ["const", "var", "ref"];

/// A block as far as it has been read.
#[derive(Default)]
pub(super) struct Draft {
    code: Bytecode,
    labels: HashMap<Name, Label>,
    locals: HashMap<VariableId, LocalId>,
    /// In ascending order.
    pub declared: Vec<VariableId>,
    /// Starts the variables that stand in for compile-time constants.
    pub before: Block,
}

impl Draft {
    pub fn local(&mut self, variable: VariableId) -> LocalId {
        *self.locals.entry(variable).or_insert_with(|| self.code.variables.push(variable))
    }

    pub fn declares(&self, variable: VariableId) -> bool {
        self.declared.binary_search(&variable).is_ok()
    }

    /// Also gives how many of the variables are from around the block, which it puts first.
    pub fn finish(mut self) -> (Bytecode, usize, Block) {
        let named = std::mem::take(&mut self.code.variables);
        let mut order = named.as_slice().to_vec();
        order.sort_by_key(|&variable| self.declares(variable).then_some(variable));
        let outer = order.partition_point(|&variable| !self.declares(variable));
        self.code.variables = Table::from_iter(order);
        let places: HashMap<_, _> =
            self.code.variables.iter().map(|(local, &variable)| (variable, local)).collect();
        for instruction in &mut self.code.instructions {
            instruction.rename(|local| Variable::Local(places[&named[local]]));
        }
        self.code.cleanups.sort_by_key(|cleanup| (cleanup.covers.start, Reverse(cleanup.covers.end)));
        (self.code, outer, self.before)
    }
}

fn is_instruction(mnemonic: &ast::Name) -> bool {
    mnemonic.text != "defer" && !DECLARERS.contains(&mnemonic.text.as_str())
}

impl BodyChecker<'_, '_> {
    /// Nothing if a line has an error. Every line is read all the same.
    pub(super) fn assemble(&mut self, written: &ast::VmBlock) -> Option<Draft> {
        let mut draft = Draft { labels: self.labels(written), ..Draft::default() };
        let mut is_sound = !written.is_malformed;
        for line in &written.lines {
            let VmLine::Instruction { mnemonic, operand } = line else { continue };
            let nothing = VmOperand { text: "".into(), span: mnemonic.span.after() };
            let operand = operand.as_ref().unwrap_or(&nothing);
            let read = match mnemonic.text.as_str() {
                _ if operand.is_damaged() => None,
                "defer" => self.cleanup(mnemonic, operand, &draft).map(|it| draft.code.cleanups.push(it)),
                _ if !is_instruction(mnemonic) => self.block_variable(mnemonic, operand, &mut draft),
                _ => self.instruction(mnemonic, operand, &mut draft).map(|instruction| {
                    draft.code.instructions.push(instruction);
                    draft.code.spans.push(mnemonic.span.to(operand.span));
                }),
            };
            is_sound &= read.is_some();
        }
        is_sound.then_some(draft)
    }

    fn labels(&mut self, written: &ast::VmBlock) -> HashMap<Name, Label> {
        let (mut labels, mut pc) = (Vec::new(), 0);
        for line in &written.lines {
            match line {
                VmLine::Label(name) => labels.push((name, Label::from_index(pc))),
                VmLine::Instruction { mnemonic, .. } => pc += usize::from(is_instruction(mnemonic)),
            }
        }
        self.check_distinct(labels.iter().map(|label| label.0));
        labels.into_iter().map(|(name, label)| (name.text.clone(), label)).collect()
    }

    pub(super) fn label(&mut self, written: &VmOperand, draft: &Draft) -> Option<Label> {
        let name = self.word(written, "a label")?;
        draft.labels.get(&name.text).copied().or_else(|| {
            let error = Diagnostic::new(
                Kind::InvalidBytecode,
                name.span,
                format!("this block has no label `{}`", name.text),
            )
            .help(format!(
                "put `{}:` before the instruction to go to; a jump cannot leave its block",
                name.text
            ))
            .did_you_mean(&name.text, draft.labels.keys().map(Name::as_str));
            self.refuse(error)
        })
    }

    /// `defer a to b over c to d`
    fn cleanup(&mut self, keyword: &ast::Name, written: &VmOperand, draft: &Draft) -> Option<Cleanup> {
        let ranges =
            written.split_at_word("over").and_then(|(a, b)| a.split_at_word("to").zip(b.split_at_word("to")));
        let Some((handler, covers)) = ranges else {
            let error = Diagnostic::new(
                Kind::InvalidBytecode,
                keyword.span.to(written.span),
                "in a `vm` block, `defer` takes two ranges of labels",
            );
            return self.refuse(error.help("write `defer a to b over c to d`: the code from `a` to `b` runs when control leaves that from `c` to `d`"));
        };
        let [handler, covers] = [handler, covers].map(|ends| self.label_range(ends, draft));
        Some(Cleanup { covers: covers?, handler: handler? })
    }

    fn label_range(&mut self, (start, end): (VmOperand, VmOperand), draft: &Draft) -> Option<Range<Label>> {
        let range = self.label(&start, draft)?..self.label(&end, draft)?;
        if range.is_empty() {
            return self.refuse(Diagnostic::new(
                Kind::InvalidBytecode,
                start.span.to(end.span),
                "this range holds no instruction",
            ));
        }
        Some(range)
    }

    fn instruction(
        &mut self,
        mnemonic: &ast::Name,
        written: &VmOperand,
        draft: &mut Draft,
    ) -> Option<Instruction> {
        let Some(row) = Instruction::TABLE.iter().find(|row| row.mnemonic == mnemonic.text) else {
            return self.refuse(unknown_instruction(mnemonic));
        };
        let pieces = match row.operands {
            _ if written.text.is_empty() => Vec::new(),
            [_] => vec![written.clone()],
            _ => written.split_at_commas(),
        };
        let is_list = row.operands.last() == Some(&OperandKind::Fields);
        if if is_list { pieces.len() < row.operands.len() - 1 } else { pieces.len() != row.operands.len() } {
            return self.refuse(wrong_form(row, mnemonic.span.to(written.span)));
        }
        let named = written.as_path().and_then(|path| self.find_path(&path, Sought::Anything));
        match (row.mnemonic, named) {
            ("load", Some(def)) if let Some(push) = self.constant_load(def, written.span) => {
                return Some(push);
            }
            ("call", Some(def)) if let Some(builtin) = Intrinsic::builtin_of(def) => {
                return Some(Instruction::Builtin(builtin));
            }
            _ => {}
        }
        let operands = (row.operands.iter().enumerate())
            .map(|(at, &kind)| self.instruction_operand(kind, row.mnemonic, &pieces[at..], draft))
            .collect::<Vec<_>>();
        let instruction = Instruction::assemble(row.mnemonic, operands.into_iter().collect::<Option<_>>()?)?;
        if instruction == Instruction::Ret {
            self.check_ret(mnemonic.span)?;
        }
        Some(instruction)
    }

    fn check_ret(&mut self, span: Span) -> Option<()> {
        match self.frame.output.ty {
            dgm_format::TypeId::UNKNOWN => None,
            _ if self.frame.deferred_at.is_some() => self.refuse(Diagnostic::new(
                Kind::InvalidBytecode,
                span,
                "control cannot jump out of deferred code",
            )),
            result if self.catalog.is_partial(result) => self.refuse(
                Diagnostic::new(
                    Kind::InvalidBytecode,
                    span,
                    "`ret` needs the function's output type to be written",
                )
                .help("write it after the parameters, as in `fun f(int n : int)`"),
            ),
            _ => Some(()),
        }
    }

    pub(super) fn refuse<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }
}

fn unknown_instruction(mnemonic: &ast::Name) -> Diagnostic {
    let ast::Name { text, span } = mnemonic;
    let error = Diagnostic::new(Kind::InvalidBytecode, *span, format!("unknown instruction `{text}`"));
    let spelling = match text.as_str() {
        _ if Builtin::ALL.iter().any(|builtin| builtin.name() == text) => format!("builtin {text}"),
        "return" => "ret".into(),
        "pop" => "drop".into(),
        "goto" | "jmp" | "br" => "jump".into(),
        "ne" => "neq".into(),
        _ => return error.did_you_mean(text, Instruction::TABLE.iter().map(|row| row.mnemonic)),
    };
    error.help(format!("write `{spelling}`")).suggest(*span, spelling)
}

fn wrong_form(row: &InstructionInfo, span: Span) -> Diagnostic {
    match row.operands {
        [] => Diagnostic::new(Kind::InvalidBytecode, span, format!("nothing can follow `{}`", row.mnemonic))
            .note(format!("it works on the stack: `{}`", row.effect))
            .help("each instruction has a line of its own, or ends in `;`"),
        _ => Diagnostic::new(
            Kind::InvalidBytecode,
            span,
            format!("this instruction is written `{}`", row.form()),
        ),
    }
}
