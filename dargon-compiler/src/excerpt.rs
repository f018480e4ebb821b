//! Quotes an expression in a help, so that the code that the help proposes groups as it should.

use crate::diagnostic::Diagnostic;
use crate::highlight::{Class, highlight};
use crate::source::{Source, Span};

#[derive(Clone, Copy)]
pub(crate) struct Excerpt<'s> {
    pub source: &'s Source,
    pub span: Span,
}

impl<'s> Excerpt<'s> {
    pub fn text(self) -> &'s str {
        self.source.slice(self.span)
    }

    /// The text before it, without blanks at the end.
    pub fn before(self) -> &'s str {
        self.source.text().get(..self.span.start as usize).unwrap_or_default().trim_end()
    }

    /// The text after it, without blanks at the start.
    pub fn after(self) -> &'s str {
        self.source.text().get(self.span.end as usize..).unwrap_or_default().trim_start()
    }

    /// The span of a stage of a pipe leaves out what is piped into it.
    pub fn is_whole(self) -> bool {
        !self.before().ends_with("->")
    }

    /// Whether an operator follows that binds more tightly than `try`.
    pub fn is_continued(self) -> bool {
        let after = self.after();
        after.starts_with(['.', '[', '(', '^'])
            || ["->", "?.", "?[", "as "].iter().any(|it| after.starts_with(it))
    }

    /// The text, or `…` if it does not suit a message.
    pub fn brief(self) -> &'s str {
        let text = self.text();
        if text.len() > 40 || text.contains('\n') || !self.is_whole() { "…" } else { text }
    }

    /// Like `brief`, in parentheses if an operator beside it would take only a part.
    pub fn operand(self) -> String {
        grouped(self.brief())
    }

    /// Offers to replace it with what `mend` makes of it as an operand.
    pub fn suggest(self, diagnostic: Diagnostic, mend: impl FnOnce(String) -> String) -> Diagnostic {
        if !self.is_whole() {
            return diagnostic;
        }
        let mended = mend(grouped(self.text()));
        diagnostic.suggest(self.span, if self.is_continued() { grouped(&mended) } else { mended })
    }
}

fn grouped(text: &str) -> String {
    let mut code = text.as_bytes().to_vec();
    for (range, class) in highlight(text) {
        if matches!(class, Class::String | Class::Escape | Class::Comment | Class::Number) {
            code[range].fill(b'_');
        }
    }
    let mut depth = 0;
    let has_operator = code.iter().any(|byte| {
        depth += i32::from(b"([{".contains(byte)) - i32::from(b")]}".contains(byte));
        depth == 0 && (byte.is_ascii_whitespace() || b"+-*/^&|<>~".contains(byte))
    });
    if has_operator || text.contains("??") && !text.starts_with('(') {
        format!("({text})")
    } else {
        text.into()
    }
}
