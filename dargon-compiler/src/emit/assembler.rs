//! Collects a function's instructions. It leaves out those that cannot be reached, and until
//! `finish` a `Label` is a name and not yet a position.

use std::cmp::Reverse;
use std::ops::Range;

use dgm_format::{Cleanup, Code, Id, Instruction, Label, Local, LocalId, Position, Table};
use foldhash::HashSet;

use crate::source::{FileId, Source, Span};

#[derive(Default)]
pub(super) struct Assembler {
    pub locals: Table<LocalId, Local>,
    instructions: Vec<Instruction>,
    spans: Vec<Span>,
    labels: Table<Label, LabelState>,
    cleanups: Vec<Cleanup>,
    /// The handler of each region that has not ended, which starts where its handler ends.
    open_regions: Vec<Range<Label>>,
    unreachable: bool,
}

#[derive(Default)]
struct LabelState {
    position: u32,
    is_target: bool,
}

impl Assembler {
    pub fn emit(&mut self, instruction: Instruction, span: Span) {
        if self.unreachable {
            return;
        }
        if let Some(target) = instruction.target() {
            self.labels[target].is_target = true;
        }
        self.unreachable = !instruction.falls_through();
        self.instructions.push(instruction);
        self.spans.push(span);
    }

    /// Adds code whose labels count from its first instruction, whether or not all of it can be reached.
    pub fn splice(&mut self, code: Vec<(Instruction, Span)>, cleanups: impl Iterator<Item = Cleanup>) {
        if self.unreachable {
            return;
        }
        let (start, end) = (self.here().0, Label::from_index(code.len()));
        let jumps_to_end = code.iter().any(|(instruction, _)| instruction.target() == Some(end));
        self.unreachable = !jumps_to_end && code.last().is_some_and(|(last, _)| !last.falls_through());
        for (mut instruction, span) in code {
            if let Some(target) = instruction.target() {
                let label = self.labels.push(LabelState { position: start + target.0, is_target: true });
                instruction.retarget(|_| label);
            }
            self.instructions.push(instruction);
            self.spans.push(span);
        }
        let moved = |range: Range<Label>| Label(start + range.start.0)..Label(start + range.end.0);
        self.cleanups
            .extend(cleanups.map(|it| Cleanup { covers: moved(it.covers), handler: moved(it.handler) }));
    }

    pub fn is_reachable(&self) -> bool {
        !self.unreachable
    }

    /// For an instruction that no source text stands for.
    pub fn last_span(&self) -> Span {
        self.spans.last().copied().unwrap_or_default()
    }

    /// One for each instruction.
    pub fn spans(&self) -> &[Span] {
        &self.spans
    }

    pub fn label(&mut self) -> Label {
        self.labels.push(LabelState::default())
    }

    /// Puts a label here, after all the jumps to it.
    pub fn place(&mut self, label: Label) {
        self.labels[label].position = self.here().0;
        self.unreachable &= !self.labels[label].is_target;
    }

    /// A label here, for jumps that come later.
    pub fn loop_head(&mut self) -> Label {
        self.labels.push(LabelState { position: self.here().0, is_target: false })
    }

    /// Jumps over the code that follows, which control will come to in another way.
    pub fn jump_over(&mut self, target: Label, span: Span) {
        let unreachable = self.unreachable;
        self.emit(Instruction::Jump(target), span);
        self.unreachable = unreachable;
    }

    pub fn here(&self) -> Label {
        Label::from_index(self.instructions.len())
    }

    /// Starts a region here, whose handler is the code from `handler` to here.
    pub fn open_region(&mut self, handler: Label) {
        self.open_regions.push(handler..self.here());
    }

    pub fn region_depth(&self) -> usize {
        self.open_regions.len()
    }

    /// Leaves and ends the regions that were opened past this depth.
    pub fn close_regions(&mut self, depth: usize) {
        if self.region_depth() > depth {
            let after = self.label();
            self.emit(Instruction::Leave(after), self.last_span());
            let end = self.here();
            let closed = self.open_regions.drain(depth..);
            self.cleanups.extend(closed.map(|handler| Cleanup { covers: handler.end..end, handler }));
            self.place(after);
        }
    }

    pub fn finish<'s>(mut self, source: impl Fn(FileId) -> &'s Source) -> Code {
        for instruction in &mut self.instructions {
            instruction.retarget(|label| Label(self.labels[label].position));
        }
        self.shorten_jumps();
        self.cleanups.sort_by_key(|cleanup| (cleanup.covers.start, Reverse(cleanup.covers.end)));
        Code {
            locals: self.locals,
            captures: 0,
            instructions: self.instructions,
            positions: positions(&self.spans, source),
            cleanups: self.cleanups,
        }
    }

    /// A jump forward to a `jump` goes where that one does, unless that is the way into a region.
    /// A written `stop` or `skip` is not passed over either, or its line would seem not to run.
    fn shorten_jumps(&mut self) {
        use Instruction::{Jump, JumpIf, JumpIfNot};
        let region_starts: HashSet<_> = self.cleanups.iter().map(|cleanup| cleanup.covers.start).collect();
        for pc in (0..self.instructions.len()).rev() {
            if let Jump(target) | JumpIf(target) | JumpIfNot(target) = self.instructions[pc]
                && let Jump(further) = self.instructions[target.index()]
                && target.index() > pc
                && !region_starts.contains(&target)
                && self.spans[target.index()].start <= self.spans[target.index() - 1].start
            {
                self.instructions[pc].retarget(|_| further);
            }
        }
    }
}

/// Goes through the text in order, as counting each column from its line's start is slow on a long line.
fn positions<'s>(spans: &[Span], source: impl Fn(FileId) -> &'s Source) -> Vec<Position> {
    let mut order: Vec<_> = (0..spans.len()).collect();
    order.sort_unstable_by_key(|&pc| spans[pc]);
    let mut positions = vec![Position::default(); spans.len()];
    let mut last = (Span::default(), Position::default());
    for pc in order {
        let (span, source) = (spans[pc], source(spans[pc].file));
        let line = source.line_of(span.start);
        let column = if (last.0.file, last.1.line) == (span.file, line) {
            last.1.column + source.slice(Span { end: span.start, ..last.0 }).chars().count() as u32
        } else {
            source.location(span.start).column
        };
        positions[pc] = Position { line, column };
        last = (span, positions[pc]);
    }
    positions
}
