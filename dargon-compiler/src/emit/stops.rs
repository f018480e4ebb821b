//! For a debugger: the instructions at which a function can stop, and what is in scope at each instruction.
//!
//! A line has one stop, at its first statement. A loop has one more, for each pass. A stop is a `push` and a `drop`
//! of its own, so that no jump can lead past it.

use std::ops::Range;

use dgm_format::{Id, Instruction, Literal, LocalId, Symbol, TypeId};

use super::Emitter;
use crate::debug::{FunctionMap, Named, Scope};
use crate::source::Span;
use crate::typed::{self, Point};

/// All but `points` are positions in that.
#[derive(Default)]
pub(super) struct Stops<'a> {
    /// The function's own, by their starts, an outer one first.
    points: Vec<&'a Point>,
    /// The statement that is being emitted.
    current: Option<usize>,
    /// The loop whose pass has yet to get its stop. That comes once the loop's variables have been started.
    pass: Option<usize>,
    /// Whether the next statement gets a stop on any line.
    is_apart: bool,
    /// Each with its line, and the point that tells what is in scope.
    emitted: Vec<(Range<usize>, u32, usize)>,
}

impl<'a> Stops<'a> {
    pub fn of(body: &'a typed::Body, function: &typed::Function) -> Self {
        let mut points = Vec::from_iter(body.points.iter().filter(|point| point.function == function.id));
        points.sort_by_key(|point| (point.span.start, std::cmp::Reverse(point.span.end)));
        Self { points, ..Self::default() }
    }

    pub fn are_wanted(&self) -> bool {
        !self.points.is_empty()
    }

    fn innermost(&self, span: Span) -> Option<usize> {
        let started = self.points.partition_point(|point| point.span.start <= span.start);
        self.points[..started].iter().rposition(|point| point.span.covers(span))
    }
}

impl Emitter<'_> {
    /// Comes before the code for a span, which gets a stop if it starts a new statement on a new line.
    pub(super) fn stop_at(&mut self, span: Span) {
        let is_apart = std::mem::take(&mut self.stops.is_apart);
        let last_line = self.stops.current.filter(|_| !is_apart).map(|last| self.stops.points[last].line);
        if let Some(point) = self.pass_over(span).filter(|&it| Some(self.stops.points[it].line) != last_line)
        {
            self.emit_stop(point, point);
        }
    }

    /// Like `stop_at`, for a loop that stops as soon as it starts a pass.
    pub(super) fn pass_over(&mut self, span: Span) -> Option<usize> {
        let Stops { points, current, .. } = &self.stops;
        let is_new = |&point: &usize| current.is_none_or(|it| !points[point].span.covers(points[it].span));
        let point = self.stops.innermost(span).filter(is_new)?;
        self.stop_for_pass(Some(point));
        self.stops.current = Some(point);
        Some(point)
    }

    /// Like `stop_at`, for a `defer`, which stops when its code runs.
    pub(super) fn stop_when_deferred(&mut self, span: Span) {
        self.pass_over(span);
        self.stops.is_apart = true;
    }

    /// For a loop's condition, whatever line it is on.
    pub(super) fn stop_at_test(&mut self, span: Span) {
        if let Some(point) = self.stops.innermost(span) {
            self.emit_stop(point, point);
        }
    }

    /// Emits a part of the current statement, which may have statements of its own.
    pub(super) fn within<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let current = self.stops.current;
        let result = emit(self);
        self.stops.current = current;
        result
    }

    /// Emits the body of a loop that has no condition to stop at.
    pub(super) fn with_stop_for_pass(&mut self, emit: impl FnOnce(&mut Self)) {
        self.stops.pass = self.stops.current;
        emit(self);
        self.stop_for_pass(None);
    }

    fn stop_for_pass(&mut self, first_statement: Option<usize>) {
        if let Some(header) = self.stops.pass.take() {
            self.emit_stop(header, first_statement.unwrap_or(header));
        }
    }

    fn emit_stop(&mut self, shown: usize, scope: usize) {
        let (start, point) = (self.code.here().index(), self.stops.points[shown]);
        self.push(TypeId::BOOL, Literal::Bool(true), point.span);
        self.code.emit(Instruction::Drop, point.span);
        if self.code.is_reachable() {
            self.stops.emitted.push((start..start + 2, point.line, scope));
        }
    }

    /// Comes when all code has been emitted.
    pub(super) fn function_map(&self, symbol: Symbol) -> FunctionMap {
        let Stops { points, emitted, .. } = &self.stops;
        let mut scope_of = Vec::from_iter(self.code.spans().iter().map(|&span| self.stops.innermost(span)));
        emitted.iter().for_each(|(range, _, scope)| scope_of[range.clone()].fill(Some(*scope)));
        let mut locals: Vec<(LocalId, Named)> = Vec::new();
        for (id, &local) in &self.locals {
            let (variable, is_top_level) = (&self.body.variables[*id], self.body.top_level.contains(id));
            let named = Named { name: variable.name.clone(), declared: variable.span, is_top_level };
            locals.extend((!named.name.is_empty()).then_some((local, named)));
        }
        locals.sort_by_key(|(_, named)| named.declared);
        let scope = |point: &&Point| Scope {
            point: point.span,
            line: point.line,
            visible: point.visible.iter().filter_map(|id| self.locals.get(id).copied()).collect(),
        };
        FunctionMap {
            symbol,
            stops: emitted.iter().map(|(range, line, _)| (range.start, *line)).collect(),
            scopes: points.iter().map(scope).collect(),
            scope_of,
            locals,
        }
    }
}
