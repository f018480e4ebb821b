//! The pages. `html!` escapes all text that is put into it.

use crate::code::Scope;
use crate::outline::{Definition, Item, Module, Outline, SECTIONS};
use crate::{Subject, markdown, signature};
use dargon_compiler::doc_comment::Comment;
use maud::{DOCTYPE, Markup, html};

/// No module's file has a `--` in this place.
pub const BUILT_INS_FILE: &str = "built--in.html";
const BUILT_INS_TITLE: &str = "Built-in functions";
const BUILT_INS_SUMMARY: &str = "These are part of the language, so every file can call them as they are.";

pub fn front(outline: &Outline, subject: &Subject) -> String {
    let content = html! {
        h1 { (subject.title) " " small { (subject.version) } }
        @if !subject.description.is_empty() { p { (subject.description) } }
        @if outline.modules.is_empty() {
            p { "There is nothing to document yet: this has no definitions that are not private." }
        } @else {
            h2 { "Modules" }
            dl.overview {
                @if !subject.built_ins.is_empty() {
                    dt { a href=(BUILT_INS_FILE) { (BUILT_INS_TITLE) } }
                    dd { (BUILT_INS_SUMMARY) }
                }
                @for module in outline.modules.values() {
                    dt { a href=(module.file) { (module.title()) } }
                    dd { (markdown::summary(&module.comment.text)) }
                }
            }
        }
    };
    frame(outline, subject, None, content)
}

pub fn module(outline: &Outline, subject: &Subject, module: &Module) -> String {
    let scope = Scope { outline, module: module.name, hidden: &[] };
    let content = html! {
        h1 { (module.title()) }
        @if !module.name.is_empty() { pre { code { (crate::code::unlinked(&format!("include {};", module.name))) } } }
        (markdown::render(&module.comment.text, scope))
        @for (heading, items) in sections(module) {
            h2 { (heading) }
            @for each in items { (item(each, scope)) }
        }
    };
    frame(outline, subject, Some(module), content)
}

pub fn built_ins(outline: &Outline, subject: &Subject) -> String {
    let scope = Scope { outline, module: "", hidden: &[] };
    let content = html! {
        h1 { (BUILT_INS_TITLE) }
        p { (BUILT_INS_SUMMARY) }
        @for function in subject.built_ins {
            section.item id=(function.name) {
                h3 { a href={ "#" (function.name) } { (function.name) } }
                pre.signature { code { (crate::code::unlinked(&function.signature)) } }
                (markdown::render(&function.doc, scope))
            }
        }
    };
    frame(outline, subject, None, content)
}

fn sections<'m>(module: &'m Module) -> impl Iterator<Item = (&'static str, Vec<&'m Item<'m>>)> {
    let all = SECTIONS.into_iter().map(|heading| (heading, module.section(heading).collect::<Vec<_>>()));
    all.filter(|(_, items)| !items.is_empty())
}

fn item(item: &Item, scope: Scope) -> Markup {
    let members = item.members();
    let mut hidden: Vec<&str> = members.iter().map(|&(name, _)| name).chain([item.name()]).collect();
    if let Definition::Function(function) = item.definition {
        hidden.extend(function.params.iter().map(|parameter| parameter.name.as_str()));
    }
    let prose = |text: &str| markdown::render(text, Scope { hidden: &hidden, ..scope });
    let Comment { text, parameters, returns, .. } = &item.comment;
    let members = members.iter().filter(|(_, doc)| !doc.trim().is_empty());
    let mut details: Vec<_> = members.map(|&(name, doc)| (name, prose(&Comment::parse(doc).text))).collect();
    details.extend(parameters.iter().map(|(name, text)| (name.as_str(), prose(text))));
    html! {
        section.item.deprecated[item.comment.deprecated.is_some()] id=(item.name()) {
            h3 { a href={ "#" (item.name()) } { (item.name()) } }
            pre.signature { code { (signature::render(item, scope)) } }
            (prose(text))
            @if !details.is_empty() || !returns.is_empty() {
                dl {
                    @for (name, text) in details { dt { code { (name) } } dd { (text) } }
                    @if !returns.is_empty() { dt { "Returns" } dd { (prose(returns)) } }
                }
            }
        }
    }
}

fn frame(outline: &Outline, subject: &Subject, current: Option<&Module>, content: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html {
            head {
                meta charset="utf-8";
                meta name="generator" content=(crate::MARK);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { @if let Some(module) = current { (module.title()) " · " } (subject.title) " " (subject.version) }
                link rel="stylesheet" href="style.css";
                script defer src="search-index.js" {}
                script defer src="search.js" {}
            }
            body {
                header {
                    a.package href="index.html" { (subject.title) " " small { (subject.version) } }
                    // No name in Dargon has a `-`, so no definition's anchor can be one of these.
                    input id="search-box" type="search" placeholder="Search (press /)" aria-label="Search" autocomplete="off";
                }
                main {
                    ol id="search-results" aria-live="polite" hidden {}
                    article id="page-content" { (content) }
                }
                (navigation(outline, subject, current))
            }
        }
    };
    page.into_string() + "\n"
}

fn navigation(outline: &Outline, subject: &Subject, current: Option<&Module>) -> Markup {
    html! {
        nav {
            h2 { "Modules" }
            @if !subject.built_ins.is_empty() { a href=(BUILT_INS_FILE) { (BUILT_INS_TITLE) } }
            @for module in outline.modules.values() {
                @let is_current = current.is_some_and(|current| current.name == module.name);
                a href=(module.file) aria-current=[is_current.then_some("page")] { (module.title()) }
            }
            @for (heading, items) in current.into_iter().flat_map(sections) {
                h2 { (heading) }
                @for name in alphabetical(&items) { a href={ "#" (name) } { (name) } }
            }
        }
    }
}

fn alphabetical<'m>(items: &[&Item<'m>]) -> Vec<&'m str> {
    let mut names: Vec<_> = items.iter().map(|item| item.name()).collect();
    names.sort_by_cached_key(|name| name.to_lowercase());
    names
}
