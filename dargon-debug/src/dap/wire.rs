//! The protocol's messages as bytes: a header that gives a length, and then JSON.

use std::io::{self, BufRead, Read, Write};
use std::sync::{Arc, Mutex};

use serde::Deserialize;
use serde_json::{Value, json};

use crate::{Outcome, lock};

const MAX_MESSAGE: u64 = 16 << 20;
const MAX_HEADER_LINE: u64 = 1024;

#[derive(Deserialize)]
pub struct Request {
    pub seq: i64,
    pub command: String,
    #[serde(default)]
    pub arguments: Value,
}

/// `None` at the end of the input. A whole message that is no request is an inner error, after which more may follow.
pub fn read(input: &mut impl BufRead) -> io::Result<Option<serde_json::Result<Request>>> {
    let mut length: Option<u64> = None;
    loop {
        let mut line = String::new();
        if input.take(MAX_HEADER_LINE).read_line(&mut line)? == 0 {
            return Ok(None);
        }
        match line.trim_end().split_once(':') {
            Some((name, value)) if name.eq_ignore_ascii_case("content-length") => {
                length = value.trim().parse().ok()
            }
            Some(_) => {}
            None => break,
        }
    }
    let length = length.filter(|&length| length <= MAX_MESSAGE);
    let length =
        length.ok_or_else(|| io::Error::other("a message has no `Content-Length` of at most 16 MiB"))?;
    let mut body = vec![0; length as usize];
    input.read_exact(&mut body)?;
    Ok(Some(serde_json::from_slice(&body)))
}

/// Any thread may send.
#[derive(Clone)]
pub struct Client(Arc<Mutex<(u64, Box<dyn Write + Send>)>>);

impl Client {
    pub fn new(output: impl Write + Send + 'static) -> Self {
        Self(Arc::new(Mutex::new((0, Box::new(output)))))
    }

    pub fn respond(&self, request: &Request, outcome: Outcome<Value>) {
        let mut response = json!({"type": "response", "request_seq": request.seq, "command": request.command, "success": outcome.is_ok()});
        match outcome {
            Ok(Value::Null) => {}
            Ok(body) => response["body"] = body,
            Err(message) => (response["message"], response["body"]) = (message.into(), json!({})),
        }
        self.send(response);
    }

    pub fn event(&self, event: &str, body: Value) {
        self.send(json!({"type": "event", "event": event, "body": body}));
    }

    pub fn output(&self, category: &str, text: &str) {
        self.event("output", json!({"category": category, "output": text}));
    }

    /// A client that has gone away is noticed where its requests end.
    fn send(&self, mut message: Value) {
        let (sent, output) = &mut *lock(&self.0);
        *sent += 1;
        message["seq"] = (*sent).into();
        let body = message.to_string();
        let _ = output.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes());
    }
}
