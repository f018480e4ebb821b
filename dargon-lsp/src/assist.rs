//! Help with writing: hovers, completions, signatures, inlay hints and formatting.

use dargon_compiler::doc_comment::{Comment, deprecation};
use dargon_compiler::format::format;
use dargon_compiler::query::{CallHelp, Definition, Kind, TypeHint};
use dargon_compiler::syntax::continues_word;
use gen_lsp_types as lsp;

use crate::server::{Reply, Server};
use crate::text::Encoding;

pub fn hover(server: &mut Server, params: lsp::HoverParams) -> Reply<lsp::Hover> {
    let at = params.text_document_position_params;
    Ok(server.subject(&at.text_document).and_then(|subject| {
        let text = subject.text();
        let (span, Definition { signature, doc, .. }) =
            subject.program.analysis.definition(subject.file, text.offset(at.position))?;
        let value = format!("```dargon\n{signature}\n```\n\n{}", Comment::parse(&doc).markdown());
        Some(lsp::Hover { contents: markdown(value.trim_end()).into(), range: Some(text.range(span)) })
    }))
}

pub fn completion(server: &mut Server, params: lsp::CompletionParams) -> Reply<lsp::CompletionResponse> {
    let at = params.text_document_position_params;
    let Some(subject) = server.subject(&at.text_document) else { return Ok(None) };
    let offset = subject.text().offset(at.position);
    let (before, after) = subject.text().source.text().split_at(offset);
    // Of the signs that end in `>`, only `->` is a reason to pop up.
    let trigger = params.context.and_then(|context| context.trigger_character);
    if trigger.as_deref() == Some(">") && !before.ends_with("->") {
        return Ok(None);
    }
    let colon =
        if after.trim_start_matches(continues_word).trim_start().starts_with(':') { "" } else { ": " };
    let item = |(position, Definition { name, kind, signature, doc, .. })| lsp::CompletionItem {
        insert_text: (kind == Kind::Argument).then(|| format!("{name}{colon}")),
        // Digits sort before the names, which go by their labels.
        sort_text: (kind == Kind::Argument).then(|| format!("{position:04}")),
        label: if kind == Kind::Argument { name + ":" } else { name },
        kind: Some(completion_kind(kind)),
        detail: signature.lines().next().map(|line| line.trim_end_matches(" {").into()),
        documentation: documentation(&Comment::parse(&doc).markdown()),
        tags: deprecation(&doc).map(|_| vec![lsp::CompletionItemTag::Deprecated]),
        ..Default::default()
    };
    let candidates = subject.program.analysis.completions(subject.file, offset).candidates;
    Ok(Some(lsp::CompletionResponse::CompletionItemList(
        candidates.into_iter().enumerate().map(item).collect(),
    )))
}

pub fn signature_help(server: &mut Server, params: lsp::SignatureHelpParams) -> Reply<lsp::SignatureHelp> {
    let (at, client) = (params.text_document_position_params, server.client);
    Ok(server.subject(&at.text_document).and_then(|subject| {
        let offset = subject.text().offset(at.position);
        let CallHelp { function, parameter } = subject.program.analysis.call_help(subject.file, offset)?;
        let (label, mut comment) = (function.signature, Comment::parse(&function.doc));
        let documented = std::mem::take(&mut comment.parameters);
        let parameters = function.parameters?.into_iter().map(|(name, place)| {
            // Offsets in a label count UTF-16 units, whatever positions count.
            let [start, end] = [place.start, place.end].map(|offset| Encoding::Utf16.width(&label[..offset]));
            lsp::ParameterInformation {
                label: match client.takes_label_offsets {
                    true => lsp::ParameterInformationLabel::Tuple((start, end)),
                    false => lsp::ParameterInformationLabel::String(label[place].into()),
                },
                documentation: documented
                    .iter()
                    .find(|it| it.0 == name)
                    .and_then(|it| documentation(it.1.trim())),
            }
        });
        let parameters = Some(parameters.collect());
        let signature = lsp::SignatureInformation {
            label,
            parameters,
            documentation: documentation(&comment.markdown()),
            active_parameter: None,
        };
        let active_parameter = Some(lsp::ActiveParameter::Int(parameter as u32));
        Some(lsp::SignatureHelp { signatures: vec![signature], active_signature: Some(0), active_parameter })
    }))
}

pub fn inlay_hints(server: &mut Server, params: lsp::InlayHintParams) -> Reply<Vec<lsp::InlayHint>> {
    Ok(server.subject(&params.text_document).map(|subject| {
        let text = subject.text();
        let hint = |TypeHint { offset, text: label }| lsp::InlayHint {
            position: text.position(offset),
            kind: Some(lsp::InlayHintKind::Type),
            padding_left: Some(label.starts_with(' ')),
            padding_right: Some(label.ends_with(' ')),
            label: label.trim().to_owned().into(),
            text_edits: None,
            tooltip: None,
            data: None,
        };
        let part = text.offset(params.range.start)..text.offset(params.range.end);
        subject.program.analysis.type_hints(subject.file, part).into_iter().map(hint).collect()
    }))
}

/// A file with a syntax error is left alone. One edit covers the lines that change, so the cursor stays elsewhere.
pub fn formatting(server: &mut Server, params: lsp::DocumentFormattingParams) -> Reply<Vec<lsp::TextEdit>> {
    Ok(server.subject(&params.text_document).and_then(|subject| {
        let text = subject.text();
        let (old, new) = (text.source.text(), format(text.source).ok()?);
        let start = shared_length(old.split_inclusive('\n'), new.split_inclusive('\n'));
        let end =
            shared_length(old[start..].split_inclusive('\n').rev(), new[start..].split_inclusive('\n').rev());
        let line_break = subject.documents.line_break(&subject.program.paths[subject.file.0 as usize]);
        let replacement = new[start..new.len() - end].replace('\n', line_break);
        Some(Vec::from_iter(
            (old != new).then(|| text.edit(text.source.span(start..old.len() - end), replacement)),
        ))
    }))
}

fn shared_length<'t>(old: impl Iterator<Item = &'t str>, new: impl Iterator<Item = &'t str>) -> usize {
    old.zip(new).take_while(|(old, new)| old == new).map(|(line, _)| line.len()).sum()
}

fn markdown(text: &str) -> lsp::MarkupContent {
    lsp::MarkupContent { kind: lsp::MarkupKind::Markdown, value: text.into() }
}

fn documentation(text: &str) -> Option<lsp::Documentation> {
    (!text.is_empty()).then(|| markdown(text).into())
}

fn completion_kind(kind: Kind) -> lsp::CompletionItemKind {
    use lsp::CompletionItemKind as Item;
    match kind {
        Kind::Variable => Item::Variable,
        Kind::Constant => Item::Constant,
        Kind::Function | Kind::Test => Item::Function,
        Kind::Record => Item::Struct,
        Kind::Field | Kind::Argument => Item::Field,
        Kind::Enum => Item::Enum,
        Kind::Member => Item::EnumMember,
        Kind::Alias | Kind::BuiltInType => Item::Class,
        Kind::TypeParameter => Item::TypeParameter,
        Kind::Module => Item::Module,
        Kind::Label => Item::Reference,
        Kind::Keyword => Item::Keyword,
    }
}
