//! Dargon code as HTML: highlighted, and with the names that are documented linked.

use crate::outline::{Item, Outline};
use dargon_compiler::highlight::{Class, highlight};
use maud::{Markup, html};
use std::ops::Range;

/// The page that something is shown on, which decides what its names mean.
#[derive(Clone, Copy)]
pub struct Scope<'a> {
    pub outline: &'a Outline<'a>,
    pub module: &'a str,
    /// Parameters and fields, which hide the definitions of the same names.
    pub hidden: &'a [&'a str],
}

impl Scope<'_> {
    pub fn address(&self, path: &str, wanted: impl Fn(&Item) -> bool) -> Option<String> {
        let (module, item) = self.outline.find(path, self.module)?;
        (wanted(item) && !self.hidden.contains(&path)).then(|| module.address_of(item))
    }

    /// In an example, a plain name that is neither a type nor called is a local variable.
    pub fn example(&self, code: &str) -> Markup {
        render(code, |path, class| self.address(path, |_| class != Class::Name || path.contains('.')))
    }

    pub fn ty(&self, code: &str) -> Markup {
        render(code, |path, _| self.address(path, |item| item.is_type()))
    }
}

pub fn unlinked(code: &str) -> Markup {
    render(code, |_, _| None)
}

fn render(code: &str, address: impl Fn(&str, Class) -> Option<String>) -> Markup {
    let mut end = 0;
    html! {
        @for (range, class) in with_whole_paths(code) {
            (code[std::mem::replace(&mut end, range.end)..range.start])
            @let text = &code[range];
            @match (is_name(class).then(|| address(text, class)).flatten(), css_class(class)) {
                (Some(address), class) => a href=(address) class=[class] { (text) },
                (None, Some(class)) => span class=(class) { (text) },
                (None, None) => (text),
            }
        }
        (code[end..])
    }
}

/// The highlighter's spans, with `text.split` as one.
fn with_whole_paths(code: &str) -> Vec<(Range<usize>, Class)> {
    let mut spans = highlight(code);
    spans.dedup_by(|(next, class), (path, path_class)| {
        let joins = *path_class == Class::Name && is_name(*class) && &code[path.end..next.start] == ".";
        if joins {
            (path.end, *path_class) = (next.end, *class);
        }
        joins
    });
    spans
}

fn is_name(class: Class) -> bool {
    matches!(class, Class::Name | Class::Type | Class::Function)
}

fn css_class(class: Class) -> Option<&'static str> {
    Some(match class {
        Class::Comment => "comment",
        Class::Keyword => "keyword",
        Class::Constant | Class::Number | Class::Escape => "literal",
        Class::String => "string",
        Class::Type => "type",
        Class::Function => "function",
        Class::Name => return None,
    })
}
