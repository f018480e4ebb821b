//! Where the regex crate gives Perl's syntax another meaning, a pattern gets Perl's or is refused.

use std::ops::Range;

use regex_syntax::ast::parse::Parser;
use regex_syntax::ast::{self, Ast, ClassSetBinaryOp, ClassSetItem, Flag, Span, Visitor};

/// The pattern as the crate needs it. What the crate cannot read at all is left for it to explain.
pub fn translate(pattern: &str) -> Result<String, String> {
    let translated = without_escaped_angles(pattern);
    if let Ok(tree) = Parser::new().parse(&translated) {
        ast::visit(&tree, Differences { pattern: &translated, class_read: 0 })?;
    }
    Ok(translated)
}

/// The crate takes `\<` and `\>` for the edges of a word.
fn without_escaped_angles(pattern: &str) -> String {
    let (mut translated, mut characters) = (String::new(), pattern.chars());
    while let Some(first) = characters.next() {
        match (first == '\\').then(|| characters.next()).flatten() {
            Some(angle @ ('<' | '>')) => translated.push(angle),
            escaped => translated.extend([first].into_iter().chain(escaped)),
        }
    }
    translated
}

struct Differences<'p> {
    pattern: &'p str,
    /// How far the items of the current class have reached.
    class_read: usize,
}

impl Differences<'_> {
    /// Under `(?x)` the crate skips spaces and comments in a class, where Perl takes them as members.
    fn check_gap(&self, between: Range<usize>) -> Result<(), String> {
        match self.pattern.get(between).is_some_and(|gap| gap.contains(char::is_whitespace)) {
            true => Err(r"under `(?x)`, write a space in a class as `\ `, and `#` as `\#`".into()),
            false => Ok(()),
        }
    }

    fn refuse(&self, span: &Span, why: &str) -> Result<(), String> {
        Err(format!("{}: {why}", crate::natives::excerpt(&self.pattern[span.start.offset..span.end.offset])))
    }
}

impl Visitor for Differences<'_> {
    type Output = ();
    type Err = String;

    fn finish(self) -> Result<(), String> {
        Ok(())
    }

    fn visit_pre(&mut self, tree: &Ast) -> Result<(), String> {
        match tree {
            Ast::Repetition(outer)
                if matches!(*outer.ast, Ast::Repetition(_))
                    && outer.op.kind == ast::RepetitionKind::OneOrMore =>
            {
                self.refuse(&outer.span, "there is no possessive repetition; leave out the last `+`")
            }
            Ast::Flags(set) if set.flags.flag_state(Flag::CRLF) == Some(true) => {
                self.refuse(&set.span, "a pattern cannot be recursive")
            }
            Ast::ClassBracketed(class) => {
                self.class_read = class.span.start.offset;
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn visit_post(&mut self, tree: &Ast) -> Result<(), String> {
        match tree {
            Ast::ClassBracketed(class) => self.check_gap(self.class_read..class.span.end.offset),
            _ => Ok(()),
        }
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), String> {
        match item {
            ClassSetItem::Bracketed(inner) => {
                self.refuse(&inner.span, r"a class cannot hold another; write `\[` for a bracket")
            }
            ClassSetItem::Union(_) | ClassSetItem::Empty(_) => Ok(()),
            _ => {
                let before = std::mem::replace(&mut self.class_read, item.span().end.offset);
                self.check_gap(before..item.span().start.offset)
            }
        }
    }

    fn visit_class_set_binary_op_pre(&mut self, operation: &ClassSetBinaryOp) -> Result<(), String> {
        self.refuse(
            &operation.span,
            r"a class has no `&&`, `--` or `~~`; write `\&`, `\-` or `\~` for the character",
        )
    }
}
