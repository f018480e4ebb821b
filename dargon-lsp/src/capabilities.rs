//! What the client and the server tell each other that they can do.

use gen_lsp_types::{
    CompletionOptions, Full, InitializeResult, PositionEncodingKind, Registration, RegistrationParams,
    RenameOptions, SemanticTokensLegend, SemanticTokensOptions, ServerCapabilities, ServerInfo,
    SignatureHelpOptions, TextDocumentSyncKind, TextDocumentSyncOptions,
};
use serde_json::{Value, json};

use crate::symbols::TOKEN_TYPES;
use crate::text::Encoding;

/// It is read field by field, so that nothing else in a client's capabilities can get in the way.
#[derive(Clone, Copy, Default)]
pub struct Client {
    pub encoding: Encoding,
    pub watches_files: bool,
    pub nests_symbols: bool,
    pub takes_label_offsets: bool,
}

impl Client {
    pub fn new(initialize: &Value) -> Self {
        let capabilities = &initialize["capabilities"];
        let has = |pointer| capabilities.pointer(pointer) == Some(&Value::Bool(true));
        let mut offered = capabilities["general"]["positionEncodings"].as_array().into_iter().flatten();
        let encoding = offered.find_map(|name| match name.as_str()? {
            "utf-8" => Some(Encoding::Utf8),
            "utf-16" => Some(Encoding::Utf16),
            "utf-32" => Some(Encoding::Utf32),
            _ => None,
        });
        Self {
            encoding: encoding.unwrap_or_default(),
            watches_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            nests_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            takes_label_offsets: has(
                "/textDocument/signatureHelp/signatureInformation/parameterInformation/labelOffsetSupport",
            ),
        }
    }

    pub fn answer(self) -> InitializeResult {
        let strings = |all: &[&str]| Vec::from_iter(all.iter().map(|&it| it.to_owned()));
        let sync = TextDocumentSyncOptions {
            open_close: Some(true),
            change: Some(TextDocumentSyncKind::Incremental),
            save: Some(true.into()),
            will_save: None,
            will_save_wait_until: None,
        };
        let legend = SemanticTokensLegend {
            token_types: strings(&TOKEN_TYPES.map(|it| it.1)),
            token_modifiers: Vec::new(),
        };
        let tokens = SemanticTokensOptions { legend, full: Some(Full::Bool(true)), ..Default::default() };
        let capabilities = ServerCapabilities {
            position_encoding: Some(match self.encoding {
                Encoding::Utf8 => PositionEncodingKind::UTF8,
                Encoding::Utf16 => PositionEncodingKind::UTF16,
                Encoding::Utf32 => PositionEncodingKind::UTF32,
            }),
            text_document_sync: Some(sync.into()),
            completion_provider: Some(CompletionOptions {
                trigger_characters: Some(strings(&[".", ">"])),
                ..Default::default()
            }),
            signature_help_provider: Some(SignatureHelpOptions {
                trigger_characters: Some(strings(&["(", ","])),
                ..Default::default()
            }),
            rename_provider: Some(
                RenameOptions { prepare_provider: Some(true), ..Default::default() }.into(),
            ),
            semantic_tokens_provider: Some(tokens.into()),
            hover_provider: Some(true.into()),
            definition_provider: Some(true.into()),
            references_provider: Some(true.into()),
            document_highlight_provider: Some(true.into()),
            document_symbol_provider: Some(true.into()),
            workspace_symbol_provider: Some(true.into()),
            document_formatting_provider: Some(true.into()),
            inlay_hint_provider: Some(true.into()),
            code_action_provider: Some(true.into()),
            ..Default::default()
        };
        let server = ServerInfo { name: "dargon".into(), version: Some(env!("CARGO_PKG_VERSION").into()) };
        InitializeResult { capabilities, server_info: Some(server) }
    }
}

pub fn watched_files() -> RegistrationParams {
    let patterns =
        ["**/*.{dg,dgm,dgp,dgprj}", "**/dargon.lock"].map(|pattern| json!({"globPattern": pattern}));
    let (id, method) = ("files".into(), "workspace/didChangeWatchedFiles".into());
    RegistrationParams {
        registrations: vec![Registration {
            id,
            method,
            register_options: Some(json!({"watchers": patterns})),
        }],
    }
}
