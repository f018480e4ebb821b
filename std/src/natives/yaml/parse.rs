//! From the parser's events to trees, with aliases and merge keys resolved.

use std::collections::{HashMap, HashSet};

use dargon_vm::Budget;
use granit_parser::{ErrorKind, Event, Parser, ScanError};

use super::tags;
use crate::natives::tree::{Document, Entry, Kind, Node};
use crate::natives::{Failure, excerpt};

/// Aliases may repeat this many bytes, or this many times the length of the text if that is more.
const REPEATED_BYTES: usize = 16 << 20;
const REPEATED_TIMES: usize = 100;

/// Those that have anything in them. A stray `---` makes an empty one, and so does a template that is left out.
pub fn documents<'t>(document: Document<'t>, budget: Budget) -> Result<Vec<Node<'t>>, Failure> {
    // The parser takes one for the end of the text.
    if let Some(offset) = document.text.find('\0') {
        return Err(document.syntax(offset, "it has a null character"));
    }
    let options = granit_parser::options! { block_scalar_eof_without_line_feed: true };
    let allowance = REPEATED_BYTES.max(document.text.len().saturating_mul(REPEATED_TIMES));
    let (open, anchors, roots) = Default::default();
    let mut composer = Composer { document, open, anchors, roots, allowance, held: 0 };
    for next in Parser::new_from_str_with_options(document.text, options) {
        let (event, span) = next.map_err(|error| explain(document, &error))?;
        composer.take(event, span.start.byte_offset().unwrap_or(0))?;
        budget.work(1)?;
        budget.check_room(composer.held)?;
    }
    composer.roots.retain(|root| !matches!(&root.kind, Kind::Plain(text) if text.is_empty()));
    Ok(composer.roots)
}

struct Composer<'t> {
    document: Document<'t>,
    open: Vec<Open<'t>>,
    anchors: HashMap<usize, Node<'t>>,
    roots: Vec<Node<'t>>,
    /// How much aliases may still repeat.
    allowance: usize,
    /// About the bytes of all the nodes.
    held: usize,
}

/// A sequence, or a mapping with its keys and values in turn.
struct Open<'t> {
    offset: usize,
    anchor: usize,
    parts: Vec<Node<'t>>,
}

impl<'t> Composer<'t> {
    fn take(&mut self, event: Event<'t>, offset: usize) -> Result<(), Failure> {
        let document = self.document;
        let refuse = |cause: String| document.mismatch(offset, &cause);
        match event {
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                let text = if style.is_omitted() { "".into() } else { value };
                let kind = match tag {
                    Some(tag) => tags::scalar(&tag, text).map_err(refuse)?,
                    None if style.is_plain() => Kind::Plain(text),
                    None => Kind::Text(text),
                };
                self.add(Node::new(offset, kind), anchor_id)
            }
            Event::SequenceStart { anchor_id, tag, .. } => {
                tags::expect(tag.as_deref(), "seq").map_err(refuse)?;
                self.enter(offset, anchor_id)
            }
            Event::MappingStart { anchor_id, tag, .. } => {
                tags::expect(tag.as_deref(), "map").map_err(refuse)?;
                self.enter(offset, anchor_id)
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some(Open { offset, anchor, parts }) = self.open.pop() else { return Ok(()) };
                let kind = match event {
                    Event::SequenceEnd { .. } => Kind::Array(parts.into()),
                    _ => Kind::Table(self.mapping(parts)?.into()),
                };
                self.add(Node::new(offset, kind), anchor)
            }
            Event::Alias { anchor_id, .. } => {
                let node = self.anchors.get(&anchor_id).cloned();
                let node =
                    node.ok_or_else(|| refuse("this alias stands for a value that it is in".into()))?;
                let too_much = || document.too_large(offset, "the aliases repeat too much");
                self.allowance = self.allowance.checked_sub(node.size).ok_or_else(too_much)?;
                self.add(Node { offset, ..node }, 0)
            }
            _ => Ok(()),
        }
    }

    fn enter(&mut self, offset: usize, anchor: usize) -> Result<(), Failure> {
        if self.open.len() == self.document.format.max_depth {
            return Err(self.document.too_deep(offset));
        }
        self.open.push(Open { offset, anchor, parts: Vec::new() });
        Ok(())
    }

    fn add(&mut self, node: Node<'t>, anchor: usize) -> Result<(), Failure> {
        if self.open.len() + node.depth > self.document.format.max_depth {
            return Err(self.document.too_deep(node.offset));
        }
        self.held += 2 * size_of::<Node>() + node.text().len();
        if anchor != 0 {
            self.anchors.insert(anchor, node.clone());
        }
        self.open.last_mut().map_or(&mut self.roots, |open| &mut open.parts).push(node);
        Ok(())
    }

    fn mapping(&mut self, parts: Vec<Node<'t>>) -> Result<Vec<Entry<'t>>, Failure> {
        let mut seen = HashMap::new();
        for key in parts.iter().step_by(2) {
            if key.depth > 0 {
                let cause =
                    "a key cannot be a sequence or a mapping; text that starts with `{` or `[` needs quotes";
                return Err(self.document.mismatch(key.offset, cause));
            }
            // As where a file was copied from a web page. The key would land in the wrong mapping.
            if matches!(&key.kind, Kind::Plain(text) if text.starts_with(char::is_whitespace)) {
                return Err(self.document.syntax(key.offset, "only ordinary spaces can indent"));
            }
            if let Some(first) = seen.insert((key.text(), is_merge(key)), key.offset) {
                let cause = format!(
                    "the key {} is given twice, first at {}",
                    excerpt(key.text()),
                    self.document.position(first)
                );
                return Err(self.document.syntax(key.offset, &cause));
            }
        }
        let merges = seen.contains_key(&("<<", true));
        let mut parts = parts.into_iter();
        let entries = Vec::from_iter(std::iter::from_fn(|| parts.next().zip(parts.next())));
        if merges { self.merged(&entries) } else { Ok(entries) }
    }

    /// With the entries that `<<` names in its place. A mapping's own key wins, and then the earliest.
    fn merged(&mut self, own: &[Entry<'t>]) -> Result<Vec<Entry<'t>>, Failure> {
        let mut taken: HashSet<&str> =
            own.iter().filter(|(key, _)| !is_merge(key)).map(|(key, _)| key.text()).collect();
        let mut all = Vec::new();
        for entry @ (key, value) in own {
            if !is_merge(key) {
                all.push(entry.clone());
                continue;
            }
            for source in if let Kind::Array(several) = &value.kind {
                &several[..]
            } else {
                std::slice::from_ref(value)
            } {
                let Kind::Table(entries) = &source.kind else {
                    return Err(self.document.mismatch(source.offset, "`<<` merges only mappings"));
                };
                all.extend(entries.iter().filter(|(key, _)| taken.insert(key.text())).cloned());
            }
        }
        self.held += all.len() * size_of::<Entry>();
        Ok(all)
    }
}

fn is_merge(key: &Node) -> bool {
    matches!(&key.kind, Kind::Plain(text) if text == "<<")
}

fn explain(document: Document, error: &ScanError) -> Failure {
    let offset = error.marker().byte_offset().unwrap_or(0);
    match error.kind() {
        ErrorKind::RecursionLimitExceeded => document.too_deep(offset),
        _ => document.syntax(offset, &error.info()),
    }
}
