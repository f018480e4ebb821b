//! The server's state, and the way from a message to its handler.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::mpsc::Receiver;

use dargon_compiler::source::FileId;
use dargon_project::{Options, Root};
use gen_lsp_types as lsp;
use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value, from_value, json};

use crate::capabilities::{self, Client};
use crate::documents::{Documents, path_of};
use crate::program::Program;
use crate::text::Text;
use crate::transport::Received;
use crate::{assist, diagnostics, fixes, navigation, symbols};

pub struct Server {
    pub client: Client,
    pub documents: Documents,
    pub programs: BTreeMap<Root, Program>,
    /// The diagnostics that the client has, for each file that has any.
    pub published: BTreeMap<PathBuf, (lsp::Uri, Vec<lsp::Diagnostic>)>,
    /// Set while diagnostics are due. The files in it get theirs even if they have not changed.
    due: Option<BTreeSet<PathBuf>>,
    phase: Phase,
    options: Options,
    output: Box<dyn Write>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Starting,
    Serving,
    ShutDown,
}

/// The file that a request is about, with its program up to date.
pub struct Subject<'s> {
    pub program: &'s mut Program,
    pub file: FileId,
    pub documents: &'s Documents,
}

/// An error is a reason to show the user.
pub type Reply<T> = Result<Option<T>, String>;

impl Subject<'_> {
    pub fn text(&self) -> Text<'_> {
        self.program.text(self.file, self.documents)
    }
}

impl Server {
    pub fn new(output: Box<dyn Write>, options: Options) -> Self {
        Self {
            client: Client::default(),
            documents: Documents::default(),
            programs: BTreeMap::new(),
            published: BTreeMap::new(),
            due: None,
            phase: Phase::Starting,
            options,
            output,
        }
    }

    pub fn run(mut self, messages: &Receiver<Received>) -> bool {
        loop {
            let waiting = messages.try_recv().ok();
            if !waiting.as_ref().is_some_and(is_part_of_typing) {
                self.publish();
            }
            match waiting.or_else(|| messages.recv().ok()) {
                Some(Ok(Message::Request(request))) => self.respond(request),
                Some(Ok(Message::Notification(news))) if news.method != "exit" => {
                    _ = self.guarded(|server| server.heed(news))
                }
                Some(Ok(Message::Response(_))) => {}
                Some(Err(problem)) => self.report_unreadable(&problem),
                Some(Ok(Message::Notification(_))) | None => return self.phase == Phase::ShutDown,
            }
        }
    }

    fn respond(&mut self, Request { id, method, params }: Request) {
        let outcome = self.guarded(|server| server.answer(&method, params));
        self.send(
            match outcome.unwrap_or_else(|| Err((ErrorCode::InternalError, "this is a bug in Dargon".into())))
            {
                Ok(result) => Response::new_ok(id, result),
                Err((code, message)) => Response::new_err(id, code as i32, message),
            },
        );
    }

    fn answer(&mut self, method: &str, params: Value) -> Result<Value, (ErrorCode, String)> {
        macro_rules! dispatch {
            ($($request:ident => $handler:path,)*) => {$(
                if method == <lsp::$request as lsp::Request>::METHOD.as_str() {
                    let params = from_value(params).map_err(|error| (ErrorCode::InvalidParams, error.to_string()))?;
                    let result: <lsp::$request as lsp::Request>::Result =
                        $handler(self, params).map_err(|reason| (ErrorCode::RequestFailed, reason))?;
                    return Ok(json!(result));
                }
            )*};
        }
        match (self.phase, method) {
            (Phase::Starting, "initialize") => {
                (self.client, self.phase) = (Client::new(&params), Phase::Serving);
                self.documents.encoding = self.client.encoding;
                return Ok(json!(self.client.answer()));
            }
            (Phase::Starting, _) => {
                return Err((ErrorCode::ServerNotInitialized, "`initialize` comes first".into()));
            }
            (Phase::Serving, "shutdown") => {
                self.phase = Phase::ShutDown;
                return Ok(Value::Null);
            }
            (Phase::ShutDown, _) | (_, "initialize") => {
                return Err((ErrorCode::InvalidRequest, format!("it is too late for `{method}`")));
            }
            (Phase::Serving, _) => {}
        }
        dispatch! {
            HoverRequest => assist::hover,
            CompletionRequest => assist::completion,
            SignatureHelpRequest => assist::signature_help,
            DocumentFormattingRequest => assist::formatting,
            InlayHintRequest => assist::inlay_hints,
            CodeActionRequest => fixes::quick_fixes,
            DefinitionRequest => navigation::definition,
            ReferencesRequest => navigation::references,
            DocumentHighlightRequest => navigation::highlights,
            PrepareRenameRequest => navigation::prepare_rename,
            RenameRequest => navigation::rename,
            DocumentSymbolRequest => symbols::of_document,
            WorkspaceSymbolRequest => symbols::of_workspace,
            SemanticTokensRequest => symbols::tokens,
        }
        Err((ErrorCode::MethodNotFound, format!("`{method}` is not supported")))
    }

    /// A notification gets no answer, so one that makes no sense is passed over.
    fn heed(&mut self, Notification { method, params }: Notification) -> Option<()> {
        let uri = || params["textDocument"]["uri"].as_str().map(lsp::Uri::from);
        let touched = match &*method {
            _ if self.phase != Phase::Serving => return None,
            "initialized" if self.client.watches_files => {
                let method = "client/registerCapability".into();
                self.send(Request::new(0.into(), method, capabilities::watched_files()));
                return None;
            }
            "textDocument/didOpen" => {
                let opened: lsp::DidOpenTextDocumentParams = from_value(params).ok()?;
                let path = self.documents.open(opened.text_document);
                self.due.get_or_insert_default().insert(path);
                self.publish();
                return None;
            }
            "textDocument/didChange" => {
                let (uri, change) = (uri()?, from_value::<lsp::DidChangeTextDocumentParams>(params).ok()?);
                self.documents.change(&uri, change.text_document.version, change.content_changes)
            }
            "textDocument/didClose" => {
                let uri = uri()?;
                let still_open = self.documents.close(&uri);
                if still_open.is_some() {
                    let cleared =
                        lsp::PublishDiagnosticsParams { uri, version: None, diagnostics: Vec::new() };
                    self.send(Notification::new("textDocument/publishDiagnostics".into(), cleared));
                }
                still_open
            }
            "textDocument/didSave" => self.note_saved([uri()?]),
            "workspace/didChangeWatchedFiles" => {
                let changed: lsp::DidChangeWatchedFilesParams = from_value(params).ok()?;
                self.note_saved(changed.changes.into_iter().map(|change| change.uri))
            }
            _ => return None,
        };
        self.due.get_or_insert_default().extend(touched);
        Some(())
    }

    fn note_saved(&mut self, uris: impl IntoIterator<Item = lsp::Uri>) -> Option<PathBuf> {
        for path in uris.into_iter().map(|uri| path_of(&uri)) {
            self.programs.values_mut().for_each(|program| program.note_saved(&path));
        }
        for path in Vec::from_iter(self.documents.by_path.keys().cloned()) {
            self.documents.find_root(&path);
        }
        None
    }

    fn publish(&mut self) {
        let Some(touched) = self.due.take() else { return };
        self.guarded(|server| {
            let roots: BTreeSet<_> =
                server.documents.by_path.values().map(|document| document.root.clone()).collect();
            server.programs.retain(|root, _| roots.contains(root));
            roots.iter().for_each(|root| server.refresh(root));
            for news in diagnostics::news(server, touched) {
                server.send(Notification::new("textDocument/publishDiagnostics".into(), news));
            }
        });
    }

    pub fn refresh(&mut self, root: &Root) {
        let program = Program::refreshed(self.programs.remove(root), root, &self.documents, &self.options);
        self.programs.insert(root.clone(), program);
    }

    /// A file that is not open is read from the disk.
    pub fn subject(&mut self, document: &lsp::TextDocumentIdentifier) -> Option<Subject<'_>> {
        if let Some(path) = self.documents.bring_forward(&document.uri) {
            self.due.get_or_insert_default().insert(path);
        }
        let path = self.documents.path(&document.uri).map_or_else(|| path_of(&document.uri), Path::to_owned);
        let root = match self.documents.by_path.get(&path) {
            Some(open) => open.root.clone(),
            None => Root::all_of(&path, &self.documents.texts()).remove(0),
        };
        self.within(&root, &path)
    }

    pub fn within(&mut self, root: &Root, path: &Path) -> Option<Subject<'_>> {
        self.refresh(root);
        let program = self.programs.get_mut(root)?;
        Some(Subject { file: program.file(path)?, program, documents: &self.documents })
    }

    /// A bug is to cost one answer, and not the whole session.
    fn guarded<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        catch_unwind(AssertUnwindSafe(|| work(self))).inspect_err(|_| self.programs.clear()).ok()
    }

    fn report_unreadable(&mut self, problem: &str) {
        let error = json!({"code": ErrorCode::ParseError as i32, "message": problem});
        let body = json!({"jsonrpc": "2.0", "id": null, "error": error}).to_string();
        _ = write!(self.output, "Content-Length: {}\r\n\r\n{body}", body.len())
            .and_then(|()| self.output.flush());
    }

    /// If the client has gone, its input ends too.
    fn send(&mut self, message: impl Into<Message>) {
        _ = message.into().write(&mut self.output);
    }
}

/// Diagnostics wait for these, since they would be out of date at once or hold up the answer.
fn is_part_of_typing(message: &Received) -> bool {
    let method = match message {
        Ok(Message::Notification(Notification { method, .. }) | Message::Request(Request { method, .. })) => {
            method
        }
        _ => return false,
    };
    ["textDocument/didChange", "textDocument/completion", "textDocument/signatureHelp", "$/cancelRequest"]
        .contains(&&**method)
}
