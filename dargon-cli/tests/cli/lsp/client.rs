//! A client that is just enough for tests. Its positions count characters, unless a test says otherwise.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use dargon_system::paths;
use dargon_system::spelling::with_slashes;
use serde_json::{Value, json};

use crate::sandbox::{DARGON, Sandbox};

/// Marks the cursor in a text.
pub const CURSOR: char = '‸';

pub struct Client<'s> {
    pub sandbox: &'s Sandbox,
    pub server: Child,
    /// The result of `initialize`.
    pub greeting: Value,
    /// The latest `publishDiagnostics` for each file.
    pub published: BTreeMap<String, Value>,
    replies: BufReader<ChildStdout>,
    open: BTreeMap<String, String>,
    counter: i32,
}

impl<'s> Client<'s> {
    pub fn new(sandbox: &'s Sandbox) -> Self {
        let symbols = json!({"documentSymbol": {"hierarchicalDocumentSymbolSupport": true}});
        Self::with(sandbox, json!({"general": {"positionEncodings": ["utf-32"]}, "textDocument": symbols}))
    }

    pub fn with(sandbox: &'s Sandbox, capabilities: Value) -> Self {
        let mut client = Self::uninitialised(sandbox);
        client.greeting = client.request("initialize", json!({"capabilities": capabilities}));
        client.notify("initialized", json!({}));
        client
    }

    pub fn uninitialised(sandbox: &'s Sandbox) -> Self {
        let mut command = sandbox.command(DARGON, "");
        let mut server = command.arg("lsp").stdin(Stdio::piped()).stderr(Stdio::inherit()).spawn().unwrap();
        let replies = BufReader::new(server.stdout.take().unwrap());
        let (published, open) = Default::default();
        Self { sandbox, server, greeting: Value::Null, published, replies, open, counter: 0 }
    }

    pub fn send(&mut self, body: &str) {
        write!(self.server.stdin.as_ref().unwrap(), "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": params}).to_string());
    }

    /// The next message that is not a diagnostic.
    pub fn receive(&mut self) -> Value {
        let mut header = String::new();
        while !header.ends_with("\r\n\r\n") {
            assert!(self.replies.read_line(&mut header).unwrap() > 0, "the server has gone");
        }
        let mut body = vec![0; header.trim().strip_prefix("Content-Length: ").unwrap().parse().unwrap()];
        self.replies.read_exact(&mut body).unwrap();
        let message: Value = serde_json::from_slice(&body).unwrap();
        if message["method"] != "textDocument/publishDiagnostics" {
            return message;
        }
        self.published.insert(self.path(&message["params"]["uri"]), message["params"].clone());
        self.receive()
    }

    pub fn response(&mut self, method: &str, params: Value) -> Value {
        self.counter += 1;
        self.send(
            &json!({"jsonrpc": "2.0", "id": self.counter, "method": method, "params": params}).to_string(),
        );
        self.receive()
    }

    #[track_caller]
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let response = self.response(method, params);
        assert_eq!((&response["id"], &response["error"]), (&json!(self.counter), &Value::Null));
        response["result"].clone()
    }

    pub fn uri(&self, path: &str) -> String {
        let folder = with_slashes(paths::real(self.sandbox.path("")).unwrap()).display().to_string();
        let folder = folder.trim_start_matches('/').replace(':', "%3A");
        if path.contains(':') {
            path.into()
        } else {
            format!("file:///{folder}/{}", path.replace(' ', "%20"))
        }
    }

    fn path(&self, uri: &Value) -> String {
        uri.as_str().unwrap().trim_start_matches(&self.uri("")).replace("%20", " ")
    }

    pub fn document(&self, path: &str) -> Value {
        json!({"textDocument": {"uri": self.uri(path)}})
    }

    /// Opens a file with this text, or changes it to that. Gives the parameters of a request at its cursor.
    pub fn write(&mut self, path: &str, marked: &str) -> Value {
        let (text, uri) = (marked.replace(CURSOR, ""), self.uri(path));
        self.counter += 1;
        let mut document = json!({"uri": uri, "version": self.counter});
        if self.open.insert(path.into(), text.clone()).is_some() {
            self.notify(
                "textDocument/didChange",
                json!({"textDocument": document, "contentChanges": [{"text": text}]}),
            );
        } else {
            (document["languageId"], document["text"]) = (json!("dargon"), json!(text));
            self.notify("textDocument/didOpen", json!({"textDocument": document}));
        }
        let before = marked.split(CURSOR).next().unwrap();
        let position = json!({"line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().chars().count()});
        json!({"textDocument": {"uri": uri}, "position": position})
    }

    /// Opens a file as it is on the disk, with the cursor at the start of the first such text.
    pub fn point(&mut self, path: &str, text: &str) -> Value {
        let content = self.sandbox.read(path);
        assert!(content.contains(&text.replace(CURSOR, "")), "{path} lacks {text}");
        let marked = if text.contains(CURSOR) { text.into() } else { format!("{CURSOR}{text}") };
        self.write(path, &content.replacen(&text.replace(CURSOR, ""), &marked, 1))
    }

    pub fn close(&mut self, path: &str) {
        self.open.remove(path);
        self.notify("textDocument/didClose", self.document(path));
    }

    /// Every file's diagnostics, as `path:line:column first line of the message`.
    pub fn diagnostics(&mut self) -> Vec<String> {
        // Those that are due come before the answer to any such request.
        self.request("workspace/symbol", json!({"query": "nothing like this"}));
        let of_file = |published: &Value| {
            let line = |it: &Value| {
                let message = it["message"].as_str().unwrap().lines().next().unwrap();
                format!("{} {message}", self.place(&json!({"uri": published["uri"], "range": it["range"]})))
            };
            Vec::from_iter(published["diagnostics"].as_array().unwrap().iter().map(line))
        };
        self.published.values().flat_map(of_file).collect()
    }

    /// `path:line:column`, counted from 1.
    pub fn place(&self, location: &Value) -> String {
        let [line, column] =
            ["line", "character"].map(|part| location["range"]["start"][part].as_u64().unwrap() + 1);
        format!("{}:{line}:{column}", self.path(&location["uri"]))
    }

    /// A file's text after some edits.
    pub fn edited(&self, path: &str, edits: &Value) -> String {
        let mut text: Vec<_> =
            self.open.get(path).cloned().unwrap_or_else(|| self.sandbox.read(path)).chars().collect();
        let offset = |at: &Value| {
            let lines = text.split_inclusive(|&it| it == '\n').take(at["line"].as_u64().unwrap() as usize);
            lines.map(<[char]>::len).sum::<usize>() + at["character"].as_u64().unwrap() as usize
        };
        let change = |edit: &'_ Value| {
            (offset(&edit["range"]["start"]), offset(&edit["range"]["end"]), edit["newText"].clone())
        };
        let mut changes: Vec<_> = edits.as_array().into_iter().flatten().map(change).collect();
        changes.sort_by_key(|change| change.0);
        for (start, end, new) in changes.into_iter().rev() {
            text.splice(start..end, new.as_str().unwrap().chars());
        }
        text.into_iter().collect()
    }
}

impl Drop for Client<'_> {
    fn drop(&mut self) {
        _ = self.server.kill();
        _ = self.server.wait();
    }
}

/// One field of each object in a list.
pub fn each<'v>(list: &'v Value, field: &str) -> Vec<&'v str> {
    list.as_array().unwrap().iter().map(|item| item[field].as_str().unwrap()).collect()
}
