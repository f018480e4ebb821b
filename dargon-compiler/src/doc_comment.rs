//! The parts of a doc comment: Markdown, with the tags `$summary:`, `$param(name):`, `$returns:` and
//! `$deprecated:`, and with those that are settings for the standard library.

use dgm_format::take_settings;
use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::{Diagnostic, Kind};
use crate::source::{Source, Span};
use crate::syntax::tree::{Body, Doc, Stmt, StmtKind};

const DEPRECATED: &str = "$deprecated";

#[derive(Default)]
pub struct Comment {
    /// The summary, then all that has no tag, and then a paragraph that says if it is deprecated.
    pub text: String,
    pub parameters: Vec<(String, String)>,
    pub returns: String,
    /// What to do instead, in one line. It may be empty.
    pub deprecated: Option<String>,
    settings: Vec<(&'static str, String)>,
}

enum Tag<'t> {
    Summary,
    Parameter(&'t str),
    Returns,
    Deprecated,
    Setting(&'static str),
}

impl Comment {
    pub fn parse(written: &str) -> Self {
        let (body, tagged) = sections(written);
        let mut comment = Comment::default();
        for (tag, text) in tagged {
            match tag {
                Tag::Summary => comment.text.extend([&text, "\n\n"]),
                Tag::Parameter(name) => comment.parameters.push((name.into(), text)),
                Tag::Returns => comment.returns += &text,
                Tag::Deprecated => {
                    comment.deprecated = Some(Vec::from_iter(text.split_whitespace()).join(" "));
                }
                Tag::Setting(name) => comment.settings.push((name, text)),
            }
        }
        comment.text += &body;
        if let Some(advice) = &comment.deprecated {
            let mark = if advice.is_empty() { "." } else { ": " };
            comment.text = format!("{}\n\nDeprecated{mark}{advice}\n", comment.text.trim_end());
        }
        comment
    }

    /// What follows a tag such as `$key:`.
    pub fn setting(&self, name: &str) -> Option<&str> {
        self.settings.iter().find(|(tag, _)| *tag == name).map(|(_, value)| value.as_str())
    }

    /// All of it as one text, for a terminal or an editor.
    pub fn markdown(&self) -> String {
        let item = |(name, text): &(String, String)| format!("- `{name}`: {}", text.trim());
        let parameters = Vec::from_iter(self.parameters.iter().map(item)).join("\n");
        let returns = (!self.returns.trim().is_empty()).then(|| format!("Returns: {}", self.returns.trim()));
        let mut parts = vec![self.text.trim().to_owned(), parameters, returns.unwrap_or_default()];
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n")
    }

    pub fn followed_by(mut self, other: Comment) -> Self {
        self.text.extend(["\n\n", &other.text]);
        self
    }
}

/// What a doc comment's `$deprecated:` says. Every use of a name asks, so most comments are not parsed.
pub fn deprecation(written: &str) -> Option<String> {
    written.contains(DEPRECATED).then(|| Comment::parse(written).deprecated).flatten()
}

/// The name in each `$param(name)` of a doc comment, and where it is.
pub(crate) fn parameter_tags<'s>(doc: &Doc, source: &'s Source) -> impl Iterator<Item = (&'s str, Span)> {
    let written = source.slice(doc.span).trim_start_matches("(#");
    sections(written).1.into_iter().filter_map(|(tag, _)| {
        let Tag::Parameter(name) = tag else { return None };
        let start = name.as_ptr().addr() - source.text().as_ptr().addr();
        Some((name, source.span(start..start + name.len())))
    })
}

/// Warns of each `$param` that is left over from a parameter's old name, or is misspelt.
pub(crate) fn unknown_parameters(statements: &[Stmt], source: &Source) -> Vec<Diagnostic> {
    let (mut warnings, mut pending) = (Vec::new(), Vec::from_iter(statements));
    while let Some(statement) = pending.pop() {
        let (header, declarations, noun) = match &statement.kind {
            StmtKind::Function(function) => {
                if let Some(Body::Block(body)) = &function.body {
                    pending.extend(&body.statements);
                }
                (&function.header, &function.signature.parameters[..], "parameter")
            }
            StmtKind::Record(record) => (&record.header, &record.fields[..], "field"),
            _ => continue,
        };
        let names = declarations.iter().flat_map(|group| &group.bindings).flat_map(|binding| binding.names());
        let names = names.chain(header.type_parameters.iter().map(|it| &it.name)).map(|it| it.text.as_str());
        for (name, span) in header.doc.iter().flat_map(|doc| parameter_tags(doc, source)) {
            if !names.clone().any(|known| known.chars().eq(name.nfc())) {
                let message = format!("`{}` has no {noun} called `{name}`", header.name.text);
                let warning =
                    Diagnostic::new(Kind::UnknownParam, span, message).help("correct this tag, or remove it");
                warnings.push(warning.did_you_mean(name, names.clone()));
            }
        }
    }
    warnings
}

/// The text that has no tag, and each tag with its text. A tag starts a line, and runs to the next tag,
/// empty line or code fence.
fn sections(written: &str) -> (String, Vec<(Tag<'_>, String)>) {
    let (mut body, mut tagged) = (String::new(), Vec::<(Tag, String)>::new());
    let mut settings = Vec::new();
    let (mut fence, mut in_tag, mut continues) = (None::<&str>, false, false);
    let (mut lines, mut rest_of_line) = (unindented(written), None);
    while let Some(mut line) = rest_of_line.take().or_else(|| lines.next()) {
        let trimmed = line.trim_start();
        let marks = &trimmed[..trimmed.len() - trimmed.trim_start_matches(['`', '~']).len()];
        let is_fence = marks.len() >= 3 && !trimmed[marks.len()..].contains('`');
        if fence.is_some() || is_fence {
            fence = fence.map_or(Some(marks), |open| (!marks.starts_with(open)).then_some(open));
            (in_tag, continues) = (false, false);
            body.extend([line, "\n"]);
            continue;
        }
        settings.extend(take_settings(&mut line).map(|(name, value)| (Tag::Setting(name), value.into())));
        if line.is_empty() && !trimmed.is_empty() {
            continue;
        }
        if let Some(at) = late_deprecation(line) {
            (line, rest_of_line) = (&line[..at], Some(&line[at..]));
        }
        if let Some((tag, rest)) = tag(line.trim_start()) {
            tagged.push((tag, String::new()));
            body.push('\n');
            (line, in_tag) = (rest, true);
        } else if trimmed.is_empty() {
            in_tag = false;
        }
        let line = if in_tag || continues { line.trim_start() } else { line };
        let joined = line.trim_end().strip_suffix('\\');
        continues = joined.is_some();
        let part = tagged.last_mut().filter(|_| in_tag).map_or(&mut body, |(_, text)| text);
        part.extend(joined.map_or([line, "\n"], |start| [start.trim_end(), " "]));
    }
    tagged.extend(settings);
    (body, tagged)
}

/// A comment of one line has this tag after other text. Between backticks it is only spoken of.
fn late_deprecation(line: &str) -> Option<usize> {
    let at = line.find(" $deprecated:")?;
    (!line[..at].trim().is_empty() && line[..at].matches('`').count().is_multiple_of(2)).then_some(at)
}

fn tag(line: &str) -> Option<(Tag<'_>, &str)> {
    if line.trim_end() == DEPRECATED {
        return Some((Tag::Deprecated, ""));
    }
    let (name, rest) = line.strip_prefix('$')?.split_once(':')?;
    let tag = match name.trim_end() {
        "summary" => Tag::Summary,
        "returns" => Tag::Returns,
        "deprecated" => Tag::Deprecated,
        other => Tag::Parameter(other.strip_prefix("param(")?.strip_suffix(')')?.trim()),
    };
    Some((tag, rest))
}

/// The lines without the indent that they share, which Markdown would take for code.
/// The first one follows the `(#`, and so has none.
fn unindented(text: &str) -> impl Iterator<Item = &str> {
    let indent = |line: &str| line.len() - line.trim_start_matches([' ', '\t']).len();
    let mut lines = text.trim_end().lines();
    let first = lines.next().map(str::trim_start);
    let shared = lines.clone().filter(|line| !line.trim().is_empty()).map(indent).min().unwrap_or(0);
    first.into_iter().chain(lines.map(move |line| &line[shared.min(indent(line))..]))
}
