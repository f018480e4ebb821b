//! Errors and warnings as data, for a terminal or an editor to show.

mod allow;
mod kind;
pub(crate) mod placement;
mod suggestion;

pub(crate) use self::allow::drop_allowed;
pub use self::kind::Kind;
pub use self::suggestion::Suggestion;
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Warning,
    Error,
}

/// One problem in a program. Its texts start in lower case and end without a full stop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    pub kind: Kind,
    pub severity: Severity,
    pub message: String,
    /// Where the problem is.
    pub primary: Label,
    /// Other places that explain it, in any file.
    pub secondary: Vec<Label>,
    pub notes: Vec<String>,
    /// How to mend it.
    pub help: Option<String>,
    /// The mend as an edit, where it is known exactly.
    pub suggestion: Option<Suggestion>,
    /// Other mends, among which an editor lets the user choose.
    pub alternatives: Vec<Suggestion>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    /// May be empty, which only underlines the span.
    pub message: String,
}

impl Diagnostic {
    pub fn new(kind: Kind, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            kind,
            severity: kind.severity(),
            message: message.into(),
            primary: Label { span, message: String::new() },
            secondary: Vec::new(),
            notes: Vec::new(),
            help: None,
            suggestion: None,
            alternatives: Vec::new(),
        }
    }

    /// Sets the words under the primary span.
    pub fn label(mut self, message: impl Into<String>) -> Diagnostic {
        self.primary.message = message.into();
        self
    }

    /// Points at another place as well.
    pub fn also(mut self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.secondary.push(Label { span, message: message.into() });
        self
    }

    pub fn note(mut self, note: impl Into<String>) -> Diagnostic {
        self.notes.push(note.into());
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help = Some(help.into());
        self
    }

    /// Offers to replace `span`, which is empty for an insertion.
    pub fn suggest(mut self, span: Span, replacement: impl Into<String>) -> Diagnostic {
        self.suggestion = Some(Suggestion::new(span, replacement));
        self
    }

    /// Marks the suggestion as [safe](Suggestion::is_safe), if the condition holds.
    pub fn safe_if(mut self, is_safe: bool) -> Diagnostic {
        self.suggestion.iter_mut().for_each(|suggestion| suggestion.is_safe = is_safe);
        self
    }

    pub fn safe(self) -> Diagnostic {
        self.safe_if(true)
    }

    /// Gives the suggestion a title.
    pub fn titled(mut self, title: impl Into<String>) -> Diagnostic {
        self.suggestion = self.suggestion.map(|suggestion| suggestion.titled(title));
        self
    }

    /// Adds mends. The first becomes the suggestion, unless there is one.
    pub fn offer(mut self, mends: impl IntoIterator<Item = Suggestion>) -> Diagnostic {
        let mut mends = mends.into_iter();
        self.suggestion = self.suggestion.or_else(|| mends.next());
        self.alternatives.extend(mends);
        self
    }

    /// Offers the candidate nearest to `written`, the text of the primary span, if one is near.
    pub fn did_you_mean<'a>(
        self,
        written: &str,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Diagnostic {
        let span = self.primary.span;
        match nearest(written, candidates) {
            Some(name) => self.help(format!("did you mean `{name}`?")).suggest(span, name),
            None => self,
        }
    }

    pub fn span(&self) -> Span {
        self.primary.span
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// The candidate that `written` is most likely a misspelling of, whatever order they come in.
pub fn nearest<'a>(written: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    /// Comparing takes quadratic time, and nobody types a name this long.
    const LONGEST: usize = 100;
    let length = written.chars().count();
    if length > LONGEST {
        return None;
    }
    let tolerance = length / 3;
    let lowercase = written.to_lowercase();
    candidates
        .into_iter()
        .filter(|&candidate| candidate != written && candidate.chars().count().abs_diff(length) <= tolerance)
        .map(|candidate| (strsim::osa_distance(&lowercase, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min()
        .map(|(_, candidate)| candidate)
}
