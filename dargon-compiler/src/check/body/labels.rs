//! `stop` and `skip`, and the labels by which they name an outer loop.

use super::BodyChecker;
use super::flow::Flow;
use super::value::jump;
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Expr, Jump};

/// The flows that leave a loop's pass early.
#[derive(Clone)]
pub(super) struct LoopExits {
    pub stopped: Flow,
    pub skipped: Flow,
    label: Option<ast::Name>,
    is_named: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Leave {
    Stop,
    Skip,
}

impl LoopExits {
    fn is_labelled(&self, name: &ast::Name) -> bool {
        self.label.as_ref().is_some_and(|label| label.text == name.text)
    }
}

impl BodyChecker<'_, '_> {
    /// Checks the repeated part of a loop, and gives the flows that have left it.
    pub(super) fn in_loop<T>(
        &mut self,
        label: Option<&ast::Name>,
        check: impl FnOnce(&mut Self) -> T,
    ) -> (T, LoopExits) {
        let reported = self.out.diagnostics.len();
        label.into_iter().for_each(|label| self.declare_label(label));
        let (stopped, skipped) = (Flow::unreachable(), Flow::unreachable());
        self.frame.loops.push(LoopExits { stopped, skipped, label: label.cloned(), is_named: false });
        let checked = check(self);
        let exits = self.frame.loops.pop().expect("the loop was pushed above");
        if let Some(label) = label.filter(|it| !exits.is_named && !self.is_broken_word(it))
            && !self.has_failed_since(reported)
        {
            let ast::Name { text, span } = label;
            let warning =
                Diagnostic::new(Kind::UnusedLabel, *span, format!("the label `{text}` is never used"));
            self.report(
                warning.help(format!("remove it, or leave this loop with `stop {text};` or `skip {text};`")),
            );
        }
        (checked, exits)
    }

    fn declare_label(&mut self, label: &ast::Name) {
        self.note_label(label.span, Some(label.span));
        let outer = self.frame.loops.iter().rfind(|exits| exits.is_labelled(label));
        if let Some(first) = outer.and_then(|exits| exits.label.as_ref()) {
            let message = format!("a loop around this one is labelled `{}` too", label.text);
            let error = Diagnostic::new(Kind::DuplicateName, label.span, message);
            self.report(error.also(first.span, "the outer label").help("give one of them another name"));
        }
    }

    /// The labels of the loops around the current code, the innermost first.
    pub(super) fn loop_labels(&self) -> impl Iterator<Item = &ast::Name> {
        self.frame.loops.iter().rev().filter_map(|exits| exits.label.as_ref())
    }

    pub(super) fn leave_pass(&mut self, how: Leave, label: Option<&ast::Name>, span: Span) -> Expr {
        let found = self.frame.loops.iter().rposition(|exits| label.is_none_or(|it| exits.is_labelled(it)));
        if let Some(label) = label {
            let declared = found.and_then(|at| self.frame.loops[at].label.as_ref()).map(|it| it.span);
            self.note_label(label.span, declared);
        }
        let Some(at) = found else {
            // It may be meant for any of them, so none is endless.
            self.frame.loops.iter_mut().for_each(|exits| exits.stopped.join(self.flow.clone()));
            let error =
                label.map_or_else(|| self.outside_loops(how, span), |label| self.unknown_label(label));
            return self.fail(error).expr;
        };
        if self.frame.deferred_at.is_some_and(|outside| at < outside) {
            return self.leaves_deferred_code(span);
        }
        let (levels, exits) = (self.frame.loops.len() - 1 - at, &mut self.frame.loops[at]);
        exits.is_named |= label.is_some();
        let (flows, kind) = match how {
            Leave::Stop => (&mut exits.stopped, Jump::Stop(levels)),
            Leave::Skip => (&mut exits.skipped, Jump::Skip(levels)),
        };
        flows.join(self.flow.clone());
        jump(kind, span)
    }

    fn outside_loops(&self, how: Leave, span: Span) -> Diagnostic {
        let word = if matches!(how, Leave::Stop) { "stop" } else { "skip" };
        let error = Diagnostic::new(Kind::InvalidJump, span, format!("`{word}` is outside any loop"));
        match self.outer_frames.iter().any(|frame| !frame.loops.is_empty()) {
            true => error.note("it cannot leave the function that it is in"),
            false => error,
        }
    }

    fn unknown_label(&self, label: &ast::Name) -> Diagnostic {
        let ast::Name { text, span } = label;
        let mut outer_loops = self.outer_frames.iter().flat_map(|frame| &frame.loops);
        if let Some(outer) =
            outer_loops.rfind(|exits| exits.is_labelled(label)).and_then(|it| it.label.as_ref())
        {
            return Diagnostic::new(
                Kind::InvalidJump,
                *span,
                format!("the loop `{text}` is outside this function"),
            )
            .also(outer.span, "labelled here")
            .note("`stop` and `skip` cannot leave the function that they are in");
        }
        Diagnostic::new(Kind::UnknownName, *span, format!("no loop around this is labelled `{text}`"))
            .help(format!("write `{text}:` before the loop that is meant"))
            .did_you_mean(text, self.loop_labels().map(|it| it.text.as_str()))
    }
}
