//! Diagnostics as text for a terminal.

use crate::diagnostic::{Diagnostic, Kind, Label, Severity, Suggestion};
use crate::source::{FileId, Location, Source, Span};
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Patch, Renderer, Snippet};
use std::ops::Range;

/// The most characters of a line that are shown, and how many of them come before the place meant.
const WIDTH: usize = 140;
const LEAD: usize = 60;
/// The most lines that one excerpt has.
const HEIGHT: u32 = 8;
/// The most characters of a message. Messages quote names and types, which can be of any length.
const MESSAGE_LENGTH: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    /// With ANSI escape codes.
    Colored,
}

/// Shows a diagnostic with its source lines, and no line break at the end.
///
/// `source_of` finds the file of a span. A label in a file that it does not find is left out.
pub fn render<'s>(
    diagnostic: &Diagnostic,
    source_of: impl Fn(FileId) -> Option<&'s Source>,
    style: Style,
) -> String {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
    };
    let mut group = Group::with_title(level.primary_title(brief(&diagnostic.message)));

    let secondary = diagnostic.secondary.iter().map(|label| (AnnotationKind::Context, label));
    let mut excerpts: Vec<Excerpt> = Vec::new();
    for (kind, label) in std::iter::once((AnnotationKind::Primary, &diagnostic.primary)).chain(secondary) {
        if !excerpts.iter_mut().any(|excerpt| excerpt.take_in(kind, label)) {
            excerpts.extend(source_of(label.span.file).map(|source| Excerpt::new(source, kind, label)));
        }
    }
    for excerpt in &excerpts {
        group = excerpt.add_to(group);
    }
    group = group.elements(diagnostic.notes.iter().map(|note| Level::NOTE.message(brief(note))));

    let patch = diagnostic.suggestion.as_ref().and_then(|mend| patch(source_of(mend.span.file)?, mend));
    let help = diagnostic.help.as_deref().map(brief);
    let groups = match patch {
        Some(patch) => {
            let title = Level::HELP.secondary_title(help.unwrap_or_else(|| "try this".to_owned()));
            vec![group, title.element(patch)]
        }
        None => vec![group.elements(help.map(|help| Level::HELP.message(help)))],
    };
    let text = renderer(style).render(&groups);
    text.split('\n').filter(|line| !is_bare_file_marker(line)).collect::<Vec<_>>().join("\n")
}

/// The renderer takes an excerpt that follows an `Origin` for that of another file, which has no name.
fn is_bare_file_marker(line: &str) -> bool {
    let mut parts = line.split('\x1B');
    let first = parts.next().into_iter();
    let visible = first.chain(parts.map(|styled| styled.split_once('m').map_or("", |(_, text)| text)));
    visible.collect::<String>().trim() == ":::"
}

/// Shows an error of a running program, which knows its place only by line and column.
///
/// Without the `text` of the file, or with one that has no such line, it names the place alone.
pub fn render_fault(
    message: &str,
    path: &str,
    location: Location,
    text: Option<&str>,
    style: Style,
) -> String {
    let source = text.map(|text| Source::new(FileId::default(), path, text));
    let Some(source) = source.filter(|source| source.location(source.offset(location)) == location) else {
        let origin = Origin::path(path).line(location.line as usize).char_column(location.column as usize);
        return renderer(style).render(&[Level::ERROR.primary_title(brief(message)).element(origin)]);
    };
    let start = source.offset(location) as usize;
    let word = source.text()[start..].chars().take_while(|&next| crate::syntax::continues_word(next));
    let span = source.span(start..start + word.map(char::len_utf8).sum::<usize>());
    render(&Diagnostic::new(Kind::Fault, span, message), |_| Some(&source), style)
}

fn renderer(style: Style) -> Renderer {
    let renderer = match style {
        Style::Plain => Renderer::plain(),
        Style::Colored => Renderer::styled(),
    };
    // Long lines are cut here, where it takes no time, so the renderer need not cut them again.
    renderer.term_width(5 * WIDTH)
}

/// Cut to a readable length, and without control characters that a terminal would obey.
fn brief(message: &str) -> String {
    let visible = |character: char| match character {
        '\n' | '\t' => character,
        _ if character.is_control() => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    let mut characters = message.chars();
    let mut text: String = characters.by_ref().take(MESSAGE_LENGTH).map(visible).collect();
    text.extend(characters.next().map(|_| '…'));
    text
}

/// A few whole lines of a file, or a piece of one long line, with the labels in it.
struct Excerpt<'a> {
    source: &'a Source,
    shown: Span,
    labels: Vec<(AnnotationKind, &'a Label)>,
}

impl<'a> Excerpt<'a> {
    fn new(source: &'a Source, kind: AnnotationKind, label: &'a Label) -> Self {
        let shown = short_lines(source, label.span).unwrap_or_else(|| {
            let line = source.line_span(source.line_of(label.span.start));
            let is_short = is_short(source.slice(line));
            if is_short { line } else { piece_around(source, line, label.span.start) }
        });
        Excerpt { source, shown, labels: vec![(kind, label)] }
    }

    /// Adds a label, if it is near enough.
    fn take_in(&mut self, kind: AnnotationKind, label: &'a Label) -> bool {
        if label.span.file != self.shown.file {
            return false;
        }
        if !(self.shown.start..=self.shown.end).contains(&label.span.start) {
            let Some(wider) = short_lines(self.source, self.shown.to(label.span)) else { return false };
            self.shown = wider;
        }
        self.labels.push((kind, label));
        true
    }

    fn add_to(&self, group: Group<'a>) -> Group<'a> {
        const CUT: &str = "...";
        let Excerpt { source, shown, .. } = *self;
        let line = source.line_of(shown.start);
        let before = if shown.start > source.line_span(line).start { CUT } else { "" };
        let after = if shown.end < source.line_span(source.line_of(shown.end)).end { CUT } else { "" };
        let annotations = self.labels.iter().map(|(kind, label)| {
            let Range { start, end } = within(source, label.span, shown);
            let message = (!label.message.is_empty()).then(|| brief(&label.message));
            kind.span(before.len() + start..before.len() + end).label(message)
        });
        let text = format!("{before}{}{after}\n", source.slice(shown));
        let snippet = Snippet::source(text).line_start(line as usize).annotations(annotations);
        match self.labels.first() {
            // The renderer would count the column from the cut.
            Some((_, label)) if !before.is_empty() => {
                let column = source.location(label.span.start).column as usize;
                group
                    .element(Origin::path(source.path()).line(line as usize).char_column(column))
                    .element(snippet)
            }
            _ => group.element(snippet.path(source.path())),
        }
    }
}

/// The suggested edit on its line, if it is small enough to take in at a glance.
fn patch<'a>(
    source: &'a Source,
    Suggestion { span, replacement, .. }: &'a Suggestion,
) -> Option<Snippet<'a, Patch<'a>>> {
    let line = short_lines(source, *span).filter(|_| is_short(replacement))?;
    let snippet = Snippet::source(source.slice(line)).line_start(source.line_of(line.start) as usize);
    Some(snippet.patch(Patch::new(within(source, *span, line), replacement.as_str())))
}

/// The whole lines that `span` touches, if they are few and short.
fn short_lines(source: &Source, span: Span) -> Option<Span> {
    let (first, last) = (source.line_of(span.start), source.line_of(span.end));
    let fit = last.abs_diff(first) < HEIGHT
        && (first..=last).all(|line| is_short(source.slice(source.line_span(line))));
    fit.then(|| source.line_span(first).to(source.line_span(last)))
}

fn is_short(line: &str) -> bool {
    line.chars().nth(WIDTH).is_none()
}

fn piece_around(source: &Source, line: Span, offset: u32) -> Span {
    let text = source.slice(line);
    let at = text.floor_char_boundary(offset.saturating_sub(line.start) as usize);
    let start = text[..at].char_indices().nth_back(LEAD).map_or(0, |(start, _)| start);
    let end = text[start..].char_indices().nth(WIDTH).map_or(text.len(), |(length, _)| start + length);
    Span { start: line.start + start as u32, end: line.start + end as u32, ..line }
}

/// The part of `span` that lies in `shown`, counted from the start of that.
fn within(source: &Source, span: Span, shown: Span) -> Range<usize> {
    let offset = |at: u32| source.slice(shown).floor_char_boundary(at.saturating_sub(shown.start) as usize);
    offset(span.start)..offset(span.end.max(span.start))
}
