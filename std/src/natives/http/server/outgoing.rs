//! A response on its way from a handler to the client.

use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use dargon_vm::{Trap, ValueRef};
use hyper::body::{Body, Bytes, Frame, SizeHint};
use hyper::header::{self, HeaderValue};
use hyper::{Response, StatusCode};
use tokio::task::{JoinHandle, spawn_blocking};

use super::files::Extract;
use crate::natives::http::message::{add_header, fields, header_map};

pub enum Payload {
    Whole(Bytes),
    File { extract: Arc<Extract>, sent: u64, reading: Option<JoinHandle<io::Result<Vec<u8>>>> },
}

/// From a `Response`. One that cannot be sent is a fault.
pub fn from_value(response: ValueRef) -> Result<Response<Payload>, Trap> {
    let unfit = |cause| Trap::fault(format!("the response cannot be sent: {cause}"));
    let [status, headers, cookies, body, _, source] = fields(response)?;
    let (code, body) = (status.get::<i32>()?, body.get::<&[u8]>()?);
    let status = (200..600).contains(&code).then(|| StatusCode::from_u16(code as u16).ok()).flatten();
    let status = status.ok_or_else(|| unfit(format!("its status is {code}, and must be from 200 to 599")))?;
    let mut headers = header_map(headers)?.map_err(unfit)?;
    for cookie in cookies.elements() {
        add_header(&mut headers, "set-cookie", cookie.get()?).map_err(unfit)?;
    }
    let payload = match source.shared() {
        Some(extract) if body.is_empty() => Payload::File { extract, sent: 0, reading: None },
        _ => Payload::Whole(Bytes::copy_from_slice(body)),
    };
    let mut response = Response::new(payload);
    (*response.status_mut(), *response.headers_mut()) = (status, headers);
    Ok(unsniffable(response))
}

/// A response that says no more than its status does.
pub fn plain(status: StatusCode) -> Response<Payload> {
    let mut response = Response::new(Payload::Whole(status.canonical_reason().unwrap_or_default().into()));
    *response.status_mut() = status;
    response
        .headers_mut()
        .insert(header::CONTENT_TYPE, HeaderValue::from_static("text/plain; charset=utf-8"));
    unsniffable(response)
}

/// For a request that has not been read to its end.
pub fn refusal(status: StatusCode) -> Response<Payload> {
    let mut response = plain(status);
    response.headers_mut().insert(header::CONNECTION, HeaderValue::from_static("close"));
    response
}

/// Keeps browsers from taking a user's text or upload for a page or a script.
fn unsniffable(mut response: Response<Payload>) -> Response<Payload> {
    let _ = response
        .headers_mut()
        .try_insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

impl Payload {
    fn left(&self) -> u64 {
        match self {
            Self::Whole(bytes) => bytes.len() as u64,
            Self::File { extract, sent, .. } => extract.length - sent,
        }
    }
}

impl Body for Payload {
    type Data = Bytes;
    type Error = io::Error;

    fn poll_frame(self: Pin<&mut Self>, context: &mut Context) -> Poll<Option<io::Result<Frame<Bytes>>>> {
        let piece = match self.get_mut() {
            payload if payload.left() == 0 => return Poll::Ready(None),
            Self::Whole(bytes) => std::mem::take(bytes),
            Self::File { extract, sent, reading } => {
                let (extract, offset) = (extract.clone(), *sent);
                let read = reading.get_or_insert_with(|| spawn_blocking(move || extract.piece(offset)));
                let piece = ready!(Pin::new(read).poll(context));
                *reading = None;
                let piece = piece.map_err(io::Error::other)??;
                *sent += piece.len() as u64;
                piece.into()
            }
        };
        Poll::Ready(Some(Ok(Frame::data(piece))))
    }

    fn is_end_stream(&self) -> bool {
        self.left() == 0
    }

    fn size_hint(&self) -> SizeHint {
        SizeHint::with_exact(self.left())
    }
}
