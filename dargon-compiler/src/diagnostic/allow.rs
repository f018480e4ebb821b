//! Comments that allow a warning: `# allow(unused-variable, needless-var)`.

use foldhash::HashSet;

use super::{Diagnostic, Kind};
use crate::source::{Source, Span};
use crate::syntax::tree::{CommentKind, File};

/// Drops the warnings that comments allow. A comment after code speaks of that line, and any other of the next.
pub(crate) fn drop_allowed(diagnostics: &mut Vec<Diagnostic>, sources: &[Source], trees: &[File]) {
    let mut allowed = HashSet::default();
    for (source, tree) in sources.iter().zip(trees) {
        for comment in tree.comments.iter().filter(|comment| comment.kind == CommentKind::Line) {
            let Some(names) = allowed_names(source.slice(comment.span)) else { continue };
            let line = source.location(comment.span.start).line;
            let is_alone =
                source.slice(Span { end: comment.span.start, ..source.line_span(line) }).trim().is_empty();
            for name in names {
                match Kind::warning_named(name) {
                    Some(kind) => _ = allowed.insert((source.id(), line + u32::from(is_alone), kind)),
                    None => diagnostics.push(unknown_kind(name, comment.span)),
                }
            }
        }
    }
    let is_allowed = |found: &Diagnostic| {
        let Span { file, start, .. } = found.span();
        let source = sources.iter().find(|source| source.id() == file);
        source.is_some_and(|source| allowed.contains(&(file, source.location(start).line, found.kind)))
    };
    if !allowed.is_empty() {
        diagnostics.retain(|found| !is_allowed(found));
    }
}

/// A reason may follow the parentheses.
fn allowed_names(comment: &str) -> Option<impl Iterator<Item = &str>> {
    let (names, _) = comment.strip_prefix('#')?.trim_start().strip_prefix("allow(")?.split_once(')')?;
    Some(names.split(',').map(str::trim))
}

fn unknown_kind(name: &str, comment: Span) -> Diagnostic {
    let warning = Diagnostic::new(Kind::InvalidAllow, comment, format!("`{name}` is not a kind of warning"));
    match super::nearest(name, Kind::warnings().map(Kind::name)) {
        Some(meant) => warning.help(format!("did you mean `{meant}`?")),
        None => warning.help("`dargon check --json` shows the kind of each warning"),
    }
}
