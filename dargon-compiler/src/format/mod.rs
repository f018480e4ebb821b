//! The one standard layout of source text.
//!
//! ```text
//! tree + text ─Writer─▶ Document ─print─▶ text ─parse─▶ the same tree, or a refusal
//! ```
//!
//! The writer walks the tree for its structure, but copies every token from the text, where it also
//! meets the comments. So spellings survive, and no comment can be passed over or change its place.

mod comments;
mod declaration;
mod document;
mod expression;
mod print;
mod statement;
mod types;
mod writer;

use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Source;
use crate::syntax::{self, tree::File};
use std::fmt::{self, Write};
use std::hash::{DefaultHasher, Hasher};
use writer::Writer;

/// A new line break can leave a block comment at the end of a line, where it counts for less width.
/// So the layout is repeated until it stays, which ordinary text does at once.
const MAX_ROUNDS: usize = 6;

/// The text of a file in the standard layout, or else its syntax errors.
pub fn format(source: &Source) -> Result<String, Vec<Diagnostic>> {
    syntax::with_deep_stack(|| {
        let file = parse(source)?;
        settle(source.clone(), file).ok_or_else(|| {
            let error =
                Diagnostic::new(Kind::Syntax, source.span(0..0), "this file cannot be formatted safely");
            vec![error.note("the new layout would not read as the same program; this is a bug in Dargon")]
        })
    })
}

/// Whether a file is in the standard layout already.
pub fn is_formatted(source: &Source) -> bool {
    format(source).is_ok_and(|text| text == source.text())
}

fn parse(source: &Source) -> Result<File, Vec<Diagnostic>> {
    let (file, mut diagnostics) = syntax::parse(source);
    diagnostics.retain(Diagnostic::is_error);
    if diagnostics.is_empty() { Ok(file) } else { Err(diagnostics) }
}

fn settle(mut source: Source, mut file: File) -> Option<String> {
    let mut original = None;
    for _ in 0..MAX_ROUNDS {
        let text = print::print(&Writer::write(&source, &file)?);
        if text == source.text() {
            return Some(text);
        }
        let original = *original.get_or_insert_with(|| fingerprint(&source, &file));
        source = Source::new(source.id(), source.path(), text);
        file = parse(&source).ok()?;
        if fingerprint(&source, &file) != original {
            return None;
        }
    }
    None
}

/// A hash of the whole tree and all comments, apart from their positions.
fn fingerprint(source: &Source, file: &File) -> u64 {
    let comments: Vec<&str> = file.comments.iter().map(|it| source.slice(it.span).trim_end()).collect();
    let mut sink = WithoutSpans::default();
    // Going through `Debug` covers every node, those added later too.
    write!(sink, "{:?}{comments:?}", file.statements).expect("the sink takes everything");
    sink.hasher.finish()
}

#[derive(Default)]
struct WithoutSpans {
    hasher: DefaultHasher,
    in_span: bool,
}

impl Write for WithoutSpans {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        match text {
            "Span" => self.in_span = true,
            _ if self.in_span => self.in_span = !text.ends_with('}'),
            _ => self.hasher.write(text.as_bytes()),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::FileId;

    fn of(text: &str) -> u64 {
        let source = Source::new(FileId(0), "", text);
        fingerprint(&source, &parse(&source).unwrap())
    }

    #[test]
    fn a_fingerprint_changes_with_all_but_layout() {
        assert_eq!(of("if(a){f(1,);};# b  "), of("if(a) {\n\tf(1);\n} # b\n"));
        assert_ne!(of("if(a) if(b) {}; else {}"), of("if(a) if(b) {} else {}"));
        assert_ne!(of("(# a #)\nvar x = 1;"), of("(# a #)\n\nvar x = 1;"));
        assert_ne!(of("f(a<b, c>(d));"), of("f(a < b, c > (d));"));
        assert_ne!(of("f(); # a"), of("f();"));
    }
}
