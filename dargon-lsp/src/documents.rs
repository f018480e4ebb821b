//! The files that the client has open.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dargon_compiler::source::Source;
use dargon_project::{Open, Root, settled};
use gen_lsp_types::{TextDocumentContentChangeEvent as Change, TextDocumentItem, Uri};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use crate::text::{BYTE_ORDER_MARK, Encoding, Text};

#[derive(Default)]
pub struct Documents {
    pub encoding: Encoding,
    pub by_path: BTreeMap<PathBuf, Document>,
    /// Links let a client open one file under several URIs, each with its own text. The one that it used
    /// last stands for the file, and the others wait here.
    waiting: Vec<(PathBuf, Document)>,
}

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub text: String,
    /// What it is checked as part of.
    pub root: Root,
}

impl Documents {
    pub fn open(&mut self, TextDocumentItem { uri, version, text, .. }: TextDocumentItem) -> PathBuf {
        let path = path_of(&uri);
        self.close(&uri);
        let document = Document { uri, version, text, root: Root::Entry(path.clone()) };
        self.waiting.extend(self.by_path.insert(path.clone(), document).map(|other| (path.clone(), other)));
        self.find_root(&path);
        path
    }

    /// Gives the file's path if it is still open under another URI.
    pub fn close(&mut self, uri: &Uri) -> Option<PathBuf> {
        self.bring_forward(uri);
        let path = self.path(uri)?.to_owned();
        self.by_path.remove(&path);
        let (_, other) = self.waiting.iter().rfind(|(other, _)| *other == path)?;
        self.bring_forward(&other.uri.clone())
    }

    /// Lets a document stand for its file. Gives the file's path if another one did.
    pub fn bring_forward(&mut self, uri: &Uri) -> Option<PathBuf> {
        let (path, document) = self.waiting.remove(self.waiting.iter().position(|it| it.1.uri == *uri)?);
        self.waiting.extend(self.by_path.insert(path.clone(), document).map(|other| (path.clone(), other)));
        self.find_root(&path);
        Some(path)
    }

    pub fn find_root(&mut self, path: &Path) {
        let root = Root::all_of(path, &self.texts()).remove(0);
        self.by_path.entry(path.into()).and_modify(|document| document.root = root);
    }

    pub fn change(&mut self, uri: &Uri, version: i32, changes: Vec<Change>) -> Option<PathBuf> {
        self.bring_forward(uri);
        let path = self.path(uri)?.to_owned();
        let document = self.by_path.get_mut(&path)?;
        document.version = version;
        for change in changes {
            match change {
                Change::TextDocumentContentChangeWholeDocument(whole) => document.text = whole.text,
                Change::TextDocumentContentChangePartial(part) => {
                    for at in [part.range.start, part.range.end] {
                        self.encoding.split_pair(&mut document.text, at);
                    }
                    let [start, end] =
                        [part.range.start, part.range.end].map(|at| self.encoding.offset(&document.text, at));
                    document.text.replace_range(start.min(end)..end.max(start), &part.text);
                }
            }
        }
        Some(path)
    }

    /// That of an open document, which stays the same whatever happens to its folder.
    pub fn path(&self, uri: &Uri) -> Option<&Path> {
        self.by_path.iter().find(|(_, document)| document.uri == *uri).map(|(path, _)| &**path)
    }

    pub fn texts(&self) -> Open<'_> {
        self.by_path.iter().map(|(path, document)| (&**path, &*document.text)).collect()
    }

    /// An open file keeps the client's own spelling.
    pub fn uri(&self, path: &Path) -> Uri {
        const ESCAPED: &AsciiSet =
            &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');
        if let Some(document) = self.by_path.get(path) {
            return document.uri.clone();
        }
        let path = path.to_string_lossy();
        let path = if cfg!(windows) {
            format!("/{}", path.trim_start_matches(r"\\?\").replace('\\', "/"))
        } else {
            path.into()
        };
        Uri(format!("file://{}", utf8_percent_encode(&path, ESCAPED)))
    }

    /// How the client's text of a file ends its lines.
    pub fn line_break(&self, path: &Path) -> &'static str {
        if self.by_path.get(path).is_some_and(|document| document.text.contains("\r\n")) {
            "\r\n"
        } else {
            "\n"
        }
    }

    pub fn text<'s>(&self, path: &Path, source: &'s Source) -> Text<'s> {
        let has_mark =
            self.by_path.get(path).is_some_and(|document| document.text.starts_with(BYTE_ORDER_MARK));
        Text { source, encoding: self.encoding, has_mark }
    }
}

/// What is not a file, such as an editor's new buffer, gets a path that is not absolute.
pub fn path_of(uri: &Uri) -> PathBuf {
    let Some(rest) = uri.0.strip_prefix("file:") else { return uri.0.replace(['/', '\\'], " ").into() };
    let rest = rest.strip_prefix("//").map_or(rest, |rest| rest.strip_prefix("localhost").unwrap_or(rest));
    let path = percent_decode_str(rest).decode_utf8_lossy();
    settled(Path::new(if cfg!(windows) { path.trim_start_matches('/') } else { &path }))
}
