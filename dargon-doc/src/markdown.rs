//! Markdown as HTML. What an author wrote stays text: it can run nothing, and load nothing.

use crate::code::Scope;
use maud::{Markup, PreEscaped, html};
use pulldown_cmark::{CodeBlockKind, Event, HeadingLevel, LinkType, Options, Parser, Tag, TagEnd};

fn events(text: &str) -> impl Iterator<Item = (Event<'_>, std::ops::Range<usize>)> {
    Parser::new_ext(text, Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH).into_offset_iter()
}

pub fn render(text: &str, scope: Scope) -> Markup {
    let (mut events, mut safe, mut open_links) = (events(text), Vec::new(), 0);
    while let Some((event, range)) = events.next() {
        safe.push(match event {
            Event::Html(text) | Event::InlineHtml(text) => Event::Text(text),
            Event::Start(Tag::HtmlBlock) => Event::Start(Tag::Paragraph),
            Event::End(TagEnd::HtmlBlock) => Event::End(TagEnd::Paragraph),
            // An image is linked to, since a page must not need a network.
            Event::Start(
                Tag::Link { link_type, dest_url, title, id } | Tag::Image { link_type, dest_url, title, id },
            ) => {
                if link_type == LinkType::Email || is_harmless(&dest_url) {
                    open_links += 1;
                    Event::Start(Tag::Link { link_type, dest_url, title, id })
                } else {
                    text_to_the_end(&mut events);
                    Event::Text(text[range].into())
                }
            }
            Event::End(TagEnd::Link | TagEnd::Image) => {
                open_links -= 1;
                Event::End(TagEnd::Link)
            }
            Event::Start(Tag::Heading { level, id, classes, attrs }) => {
                Event::Start(Tag::Heading { level: below_the_page(level), id, classes, attrs })
            }
            Event::End(TagEnd::Heading(level)) => Event::End(TagEnd::Heading(below_the_page(level))),
            Event::Start(Tag::CodeBlock(kind)) => {
                let code = text_to_the_end(&mut events);
                markup(html! { pre { code { @if is_dargon(&kind) { (scope.example(&code)) } @else { (code) } } } })
            }
            Event::Code(code) => match scope.address(&code, |_| open_links == 0) {
                Some(address) => markup(html! { a href=(address) { code { (*code) } } }),
                None => Event::Code(code),
            },
            other => other,
        });
    }
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, safe.into_iter());
    PreEscaped(html)
}

/// The first sentence of the first paragraph, as plain text.
pub fn summary(text: &str) -> String {
    let mut events =
        events(text).skip_while(|(event, _)| !matches!(event, Event::Start(Tag::Paragraph | Tag::HtmlBlock)));
    events.next();
    let mut paragraph = text_to_the_end(&mut events);
    let starts_sentence = |at: &usize| paragraph[at + 2..].starts_with(|next: char| next.is_uppercase());
    if let Some(end) = paragraph.match_indices(". ").map(|(at, _)| at).find(starts_sentence) {
        paragraph.truncate(end + 1);
    }
    paragraph
}

/// Takes the events up to the end of the element that has just started, and gives their text.
fn text_to_the_end<'t, Place>(events: &mut impl Iterator<Item = (Event<'t>, Place)>) -> String {
    let (mut text, mut depth) = (String::new(), 0);
    for (event, _) in events {
        match event {
            Event::Start(_) => depth += 1,
            Event::End(_) if depth == 0 => break,
            Event::End(_) => depth -= 1,
            Event::Text(part) | Event::Code(part) | Event::Html(part) | Event::InlineHtml(part) => {
                text += &part
            }
            _ => text.push(' '),
        }
    }
    text
}

/// Whether an address is relative, or has a scheme that only leads somewhere.
fn is_harmless(address: &str) -> bool {
    let start = address.split(['/', '?', '#']).next().unwrap_or_default();
    start
        .split_once(':')
        .is_none_or(|(scheme, _)| ["http", "https", "mailto"].contains(&&*scheme.to_ascii_lowercase()))
}

fn is_dargon(block: &CodeBlockKind) -> bool {
    match block {
        CodeBlockKind::Indented => true,
        CodeBlockKind::Fenced(info) => matches!(info.split([' ', ',']).next(), Some("" | "dargon" | "dg")),
    }
}

fn below_the_page(level: HeadingLevel) -> HeadingLevel {
    HeadingLevel::try_from(level as usize + 3).unwrap_or(HeadingLevel::H6)
}

fn markup(markup: Markup) -> Event<'static> {
    Event::InlineHtml(markup.into_string().into())
}
