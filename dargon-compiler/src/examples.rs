//! The examples in doc comments that `dargon test` runs.
//!
//! Each is parsed where it lies, and checked as a test of its file. So a message about it names the comment's own line.

use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};
use crate::syntax::tree::{self, Declaration, Doc, Stmt, StmtKind};
use crate::syntax::{self, TokenKind, with_deep_stack};

#[derive(Clone, Debug)]
pub struct Example {
    /// As a test's, such as `example of area`.
    pub name: String,
    /// The line that opens its block.
    pub fence: Span,
    pub code: Span,
    /// The lines that it says it prints.
    pub output: Vec<Claim>,
    /// A part of the message of the fault that it says it ends with.
    pub fault: Option<Claim>,
    /// The same, for an error that nothing handles.
    pub uncaught: Option<Claim>,
    /// Only an `assert` suggests that it can run, so it may be a fragment after all.
    pub may_be_fragment: bool,
}

/// The text of a comment such as `# out: 3`.
#[derive(Clone, Debug)]
pub struct Claim {
    pub text: String,
    pub at: Span,
}

/// The blocks of Dargon code that state a result or are marked `test`, in the order of the text.
pub fn find(source: &Source) -> Vec<Example> {
    if !source.text().contains("```") && !source.text().contains("~~~") {
        return Vec::new();
    }
    let comments =
        with_deep_stack(|| Vec::from_iter(syntax::parse(source).0.statements.iter().flat_map(documented)));
    let mut examples = Vec::new();
    for (subject, comment) in comments {
        let (blocks, before) = (fenced_blocks(source, comment), examples.len());
        for (index, block) in blocks.iter().enumerate() {
            let name = match examples.len() - before {
                0 => format!("example of {subject}"),
                earlier => format!("example {} of {subject}", earlier + 1),
            };
            examples.extend(example(source, name, block, blocks.get(index + 1)));
        }
    }
    examples
}

/// What a statement at top level documents, each with its comment.
fn documented(statement: &Stmt) -> Vec<(String, Span)> {
    let one = |name: String, doc: &Option<Doc>| doc.as_ref().map(|doc| (name, doc.span));
    let own = |header: &tree::Header| one(header.name.text.to_string(), &header.doc).into_iter();
    let group = |prefix: &str, group: &Declaration| {
        let named = |binding: &tree::Binding, doc| one(format!("{prefix}{}", binding.name.text), doc);
        let first = group.bindings.first().and_then(|binding| named(binding, &group.doc));
        Vec::from_iter(first.into_iter().chain(group.bindings.iter().filter_map(|it| named(it, &it.doc))))
    };
    match &statement.kind {
        StmtKind::Module(line) => Vec::from_iter(one(format!("module {}", line.path), &line.doc)),
        StmtKind::Function(function) => own(&function.header).collect(),
        StmtKind::Alias(alias) => own(&alias.header).collect(),
        StmtKind::Variables(variables) => group("", variables),
        StmtKind::Record(record) => {
            let prefix = format!("{}.", record.header.name.text);
            own(&record.header).chain(record.fields.iter().flat_map(|it| group(&prefix, it))).collect()
        }
        StmtKind::Enum(declared) => {
            let member = |it: &tree::EnumMember| {
                one(format!("{}.{}", declared.header.name.text, it.name.text), &it.doc)
            };
            own(&declared.header).chain(declared.members.iter().filter_map(member)).collect()
        }
        _ => Vec::new(),
    }
}

struct Block<'s> {
    fence: Span,
    /// Those after the fence's marks, of which the first names the language.
    words: Vec<&'s str>,
    content: Span,
}

fn fenced_blocks(source: &Source, comment: Span) -> Vec<Block<'_>> {
    let inside = Span { start: comment.start + 2, end: comment.end.saturating_sub(2), ..comment };
    let (mut blocks, mut open) = (Vec::<Block>::new(), None);
    for (line, span) in lines(source, inside) {
        let trimmed = line.trim_start();
        let (marks, rest) = trimmed.split_at(trimmed.len() - trimmed.trim_start_matches(['`', '~']).len());
        match (open, blocks.last_mut()) {
            (Some(opening), Some(block)) if marks.starts_with(opening) => {
                (block.content.end, open) = (span.start, None);
            }
            (None, _) if marks.len() >= 3 && !rest.contains('`') => {
                let words = rest.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect();
                let content = Span { start: inside.end.min(span.end + 1), ..inside };
                blocks.push(Block { fence: span, words, content });
                open = Some(marks);
            }
            _ => {}
        }
    }
    blocks
}

fn lines(source: &Source, part: Span) -> impl Iterator<Item = (&str, Span)> {
    source.slice(part).split_terminator('\n').scan(part.start as usize, |start, line| {
        let span = source.span(*start..*start + line.len());
        *start += line.len() + 1;
        Some((line, span))
    })
}

fn example(source: &Source, name: String, block: &Block, next: Option<&Block>) -> Option<Example> {
    let ["dargon" | "dg", marks @ ..] = &block.words[..] else { return None };
    if marks.contains(&"fragment") {
        return None;
    }
    let code = source.slice(block.content);
    let tokens = syntax::tokens(code);
    let claims = |label: &'static str| {
        tokens.iter().filter(|token| token.kind == TokenKind::Comment).filter_map(move |token| {
            let text = code[token.range.clone()].strip_prefix(label)?;
            let start = block.content.start as usize + token.range.start;
            Some(Claim { text: text.strip_prefix(' ').unwrap_or(text).into(), at: source.span(start..start) })
        })
    };
    let mut output = Vec::from_iter(claims("# out:"));
    if let Some(printed) = next.filter(|next| next.words == ["output"]) {
        let fence = source.slice(printed.fence);
        let indent = &fence[..fence.len() - fence.trim_start().len()];
        let claim =
            |(line, at): (&str, _)| Claim { text: line.strip_prefix(indent).unwrap_or(line).into(), at };
        output.extend(lines(source, printed.content).map(claim));
    }
    let (fault, uncaught) = (claims("# fault:").next(), claims("# uncaught:").next());
    let is_whole = marks.contains(&"test") || !output.is_empty() || fault.is_some() || uncaught.is_some();
    let asserts = tokens.iter().any(|it| it.kind == TokenKind::Word && &code[it.range.clone()] == "assert");
    let (fence, code) = (block.fence, block.content);
    (is_whole || asserts).then_some(Example {
        name,
        fence,
        code,
        output,
        fault,
        uncaught,
        may_be_fragment: !is_whole,
    })
}

/// Adds an example to the tree of its file, unless it has errors of syntax.
pub(crate) fn attach(example: &Example, source: &Source, file: &mut tree::File) -> Vec<Diagnostic> {
    let (written, diagnostics) = syntax::parse_statements(source, example.code);
    if diagnostics.iter().any(Diagnostic::is_error) {
        return diagnostics;
    }
    let own_module = file.module().map(|line| tree::Include { path: line.path.clone(), alias: None });
    let (mut includes, mut statements) = (Vec::from_iter(own_module), Vec::new());
    for Stmt { kind, span } in written {
        match kind {
            StmtKind::Module(_) => {}
            StmtKind::Include(line) => includes.push(line),
            StmtKind::Test(test) => statements.push(Stmt { kind: StmtKind::Block(test.body), span }),
            kind => statements.push(Stmt { kind, span }),
        }
    }
    let body = tree::Block { statements, span: example.code };
    let test = tree::Test { name: example.name.clone(), name_span: example.fence, body };
    file.examples.push(tree::Example { includes, test });
    diagnostics
}
