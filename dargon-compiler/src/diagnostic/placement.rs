//! Edits that add or remove whole lines, and have to fit in with the lines around them.

use super::Suggestion;
use crate::source::{Source, Span};
use crate::syntax::tree::{Body, Comment, File, StmtKind, When};

/// What stands before an offset on its line, if that is only blanks.
fn indent_before(source: &Source, offset: u32) -> Option<&str> {
    let before = &source.text()[..offset as usize];
    let code = before.trim_end_matches([' ', '\t']);
    (code.is_empty() || code.ends_with('\n')).then(|| &before[code.len()..])
}

/// What follows a span on its last line.
fn rest_of_line(source: &Source, span: Span) -> Span {
    Span { start: span.end, ..source.line_span(source.line_of(span.end)) }
}

/// Adds an `include` among the others, in alphabetical order, or else as a paragraph before the code.
pub(crate) fn new_include(source: &Source, file: &File, path: &str) -> Suggestion {
    let line = format!("include {path};");
    let includes = file.statements.iter().filter_map(|statement| match &statement.kind {
        StmtKind::Include(include) => Some((include.path.to_string(), statement.span)),
        _ => None,
    });
    let after = |statement: Span, gap: &str| {
        let rest = rest_of_line(source, statement);
        let ends_its_line = source.slice(rest).trim_start().chars().next().is_none_or(|next| next == '#');
        Suggestion::new(if ends_its_line { rest } else { statement }.after(), format!("{gap}{line}"))
    };
    let before = |statement: Span, gap: &str| {
        Suggestion::new(with_comments(source, file, statement).before(), format!("{line}{gap}"))
    };
    let edit = if let Some((_, earlier)) = includes.clone().rfind(|(other, _)| other.as_str() < path) {
        after(earlier, "\n")
    } else if let Some((_, first)) = includes.clone().next() {
        before(first, "\n")
    } else {
        match file.statements.first() {
            Some(first) if matches!(first.kind, StmtKind::Module(_)) => after(first.span, "\n\n"),
            first => before(first.map_or(source.span(0..0), |first| first.span), "\n\n"),
        }
    };
    edit.titled(format!("add `{line}`"))
}

/// A statement with the comments that stand right above it, but for those that are the heading of the file.
fn with_comments(source: &Source, file: &File, statement: Span) -> Span {
    let earlier = &file.comments[..file.comments.partition_point(|it| it.span.start < statement.start)];
    let (mut start, mut first) = (statement.before(), earlier.len());
    for comment in earlier.iter().rev() {
        let gap = source.slice(comment.span.after().to(start));
        let is_attached = gap.trim().is_empty() && gap.matches('\n').count() < 2;
        if !is_attached || indent_before(source, comment.span.start).is_none() {
            break;
        }
        (start, first) = (comment.span.before(), first - 1);
    }
    let above = source.text()[..start.range().start].trim();
    let is_at_top = above.is_empty() || (above.starts_with("#!/") && !above.contains('\n'));
    let is_heading = |comment: &&Comment| {
        let text = source.slice(comment.span);
        is_at_top && text.strip_prefix('#').is_some_and(|words| !words.trim_start().starts_with("allow("))
    };
    earlier[first..].iter().find(|it| !is_heading(it)).map_or(statement, |comment| comment.span.to(statement))
}

/// What goes when a statement is removed: its line if it is alone there, and a blank line that would be left over.
pub(crate) fn removal(source: &Source, statement: Span) -> Span {
    let text = source.text();
    let after = text[statement.range().end..].trim_start_matches([' ', '\t']);
    let Some(indent) =
        indent_before(source, statement.start).filter(|_| after.is_empty() || after.starts_with('\n'))
    else {
        return source.span(statement.range().start..text.len() - after.len());
    };
    let start = statement.range().start - indent.len();
    let after = match start == 0 || text[..start].ends_with("\n\n") {
        true => after.trim_start_matches('\n'),
        false => after.strip_prefix('\n').unwrap_or(after),
    };
    source.span(start..text.len() - after.len())
}

/// Adds arms at the end of the `when` in `span`. Each has a head, such as `is red`, and perhaps a call to make.
pub(crate) fn new_arms(
    source: &Source,
    (when, span): (&When, Span),
    arms: impl IntoIterator<Item = (String, Option<String>)>,
) -> Option<Suggestion> {
    let text = source.slice(span);
    let closing = span.start + text.rfind('}')? as u32;
    let last = when.arms.last();
    let has_values = last.is_some_and(|arm| matches!(arm.body, Body::Value(_)));
    let outer = indent_before(source, closing);
    let own = last.and_then(|arm| indent_before(source, arm.span.start));
    let step = own.zip(outer).and_then(|(own, outer)| own.strip_prefix(outer)).unwrap_or("\t");
    let arm = |(head, call): (String, Option<String>)| match (call, outer) {
        (None, _) => format!("{head} {{}}"),
        (Some(call), _) if has_values => format!("{head} = {call};"),
        (Some(call), Some(outer)) => format!("{head} {{\n{outer}{step}{step}{call};\n{outer}{step}}}"),
        (Some(call), None) => format!("{head} {{ {call}; }}"),
    };
    let (at, lines) = match outer {
        Some(outer) => {
            let lines = arms.into_iter().map(|it| format!("{outer}{step}{}\n", arm(it)));
            (closing as usize - outer.len(), String::from_iter(lines))
        }
        None => (closing as usize, arms.into_iter().map(|it| arm(it) + " ").collect()),
    };
    Some(Suggestion::new(source.span(at..at), lines))
}

/// An arm that says that it has yet to be written, when it is reached. No pattern means `else`.
pub(crate) fn unwritten_arm(pattern: Option<&str>) -> (String, Option<String>) {
    let head = pattern.map_or("else".into(), |pattern| format!("is {pattern}"));
    (head, Some(format!("fail(\"not handled: {}\")", pattern.unwrap_or("any other case"))))
}
