//! Comments stay between the same two tokens. One that had a line to itself, or ended one, still does.

use super::document::{Break, Piece};
use super::writer::Writer;
use crate::source::Span;
use crate::syntax::tree::CommentKind;

/// The next comments, as far as they follow each other without a line break.
struct Run {
    count: usize,
    starts_line: bool,
    ends_line: bool,
}

impl<'s> Writer<'s> {
    /// Copies the comments that end the line of the last token.
    pub(super) fn trailing_comments(&mut self) {
        if let Some(run) = self.next_run().filter(|run| run.ends_line && !run.starts_line) {
            self.copy_run(run, Break::Always);
        }
    }

    /// Copies all comments up to the next token.
    pub(super) fn leading_comments(&mut self) {
        if self.next_run().is_none() {
            return;
        }
        let next = self.next_token();
        let is_in_line = self.document.is_at_break() || next.starts_with(['{', ')', ']']);
        self.copy_runs(if is_in_line { Break::Always } else { Break::Continuation });
        if !next.starts_with([')', ']', ',', ';']) {
            self.space();
        }
    }

    /// Copies the comments before a closing bracket, or the end of the file.
    pub(super) fn last_comments(&mut self) {
        self.copy_runs(Break::Always);
    }

    fn copy_runs(&mut self, new_line: Break) {
        while let Some(run) = self.next_run() {
            self.copy_run(run, new_line);
        }
    }

    fn copy_run(&mut self, run: Run, new_line: Break) {
        let follows_opener = self.document.is_after_opener();
        if run.starts_line && run.ends_line {
            if self.line_breaks_ahead() > 1 && !follows_opener {
                self.push(Piece::Break(Break::Paragraph));
            }
            self.push(Piece::Break(new_line));
        }
        let (comments, later) = self.comments.split_at(run.count);
        self.comments = later;
        for (index, comment) in comments.iter().enumerate() {
            if index > 0 || run.ends_line || !follows_opener || self.text[..self.at].ends_with('{') {
                self.space();
            }
            let text = self.text[comment.span.range()].trim_end();
            self.push(if run.ends_line { Piece::Remark(text) } else { Piece::Text(text) });
            self.at = comment.span.end as usize;
        }
        if run.ends_line {
            if self.line_breaks_ahead() > 1 && !self.rest().starts_with([')', ']', '}']) {
                self.push(Piece::Break(Break::Paragraph));
            }
            self.push(Piece::Break(new_line));
        }
    }

    fn next_run(&self) -> Option<Run> {
        let (mut count, mut end) = (0, self.at);
        for comment in self.comments {
            let blanks = self.blanks_at(end);
            if end + blanks.len() != comment.span.start as usize || (count > 0 && blanks.contains('\n')) {
                break;
            }
            (count, end) = (count + 1, comment.span.end as usize);
        }
        let starts_line = self.at == 0 || self.line_breaks_ahead() > 0;
        (count > 0).then(|| Run { count, starts_line, ends_line: self.is_line_end(end) })
    }

    /// The text from the next token on.
    pub(super) fn next_token(&self) -> &'s str {
        self.token_after(self.at)
    }

    pub(super) fn token_after(&self, mut at: usize) -> &'s str {
        let earlier = self.comments.partition_point(|comment| (comment.span.start as usize) < at);
        for comment in &self.comments[earlier..] {
            if at + self.blanks_at(at).len() != comment.span.start as usize {
                break;
            }
            at = comment.span.end as usize;
        }
        self.text[at..].trim_ascii_start()
    }

    /// Whether this is written on one line, with a line comment right after it.
    pub(super) fn is_commented_line(&self, span: Span) -> bool {
        let later = self.comments.partition_point(|comment| comment.span.start < span.end);
        self.comments.get(later).is_some_and(|comment| {
            let between = &self.text[span.end as usize..comment.span.start as usize];
            comment.kind != CommentKind::Block
                && between.bytes().all(|byte| matches!(byte, b' ' | b'\t' | b';'))
                && !self.text[span.range()].contains('\n')
        })
    }

    pub(super) fn line_breaks_ahead(&self) -> usize {
        self.blanks_at(self.at).bytes().filter(|&byte| byte == b'\n').count()
    }

    fn is_line_end(&self, at: usize) -> bool {
        let blanks = self.blanks_at(at);
        blanks.contains('\n') || at + blanks.len() == self.text.len()
    }

    fn blanks_at(&self, at: usize) -> &'s str {
        let rest = &self.text[at..];
        &rest[..rest.len() - rest.trim_ascii_start().len()]
    }
}
