//! A request on its way to a handler: received whole, checked, and made a `Request`.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use dargon_vm::{Trap, Type, Value};
use http_body_util::BodyExt;
use hyper::body::{self, Body};
use hyper::http::request::Parts;
use hyper::{Request, StatusCode};
use percent_encoding::percent_decode_str;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::{Instant, timeout_at};

use super::Limits;
use crate::natives::field_type;
use crate::natives::http::message::headers_value;
use crate::natives::url::query;

/// A body may take longer than the time-out while it comes at this many bytes a second.
const SLOWEST_RATE: u64 = 8 * 1024;
/// A body this short is always taken, however much the others hold.
const SHORT_BODY: usize = 16 * 1024;

pub struct Incoming {
    pub head: Parts,
    path: String,
    query: Vec<(String, String)>,
    body: Vec<u8>,
    peer: IpAddr,
    /// The body's share of the memory for them all.
    room: Option<OwnedSemaphorePermit>,
}

impl Incoming {
    /// The error is the status that refuses it.
    pub async fn receive(
        request: Request<body::Incoming>,
        peer: IpAddr,
        limits: &Limits,
        room: &Arc<Semaphore>,
    ) -> Result<Self, StatusCode> {
        let (head, body) = request.into_parts();
        let path = decode_path(head.uri.path()).ok_or(StatusCode::BAD_REQUEST)?;
        let query = Result::from_iter(query::pairs(head.uri.query().unwrap_or_default()));
        let query = query.map_err(|_| StatusCode::BAD_REQUEST)?;
        let mut request = Self { head, path, query, body: Vec::new(), peer, room: None };
        if !body.is_end_stream() {
            request.read_body(body, limits, room).await?;
        }
        Ok(request)
    }

    async fn read_body(
        &mut self,
        mut body: body::Incoming,
        limits: &Limits,
        room: &Arc<Semaphore>,
    ) -> Result<(), StatusCode> {
        if body.size_hint().lower() > limits.body as u64 {
            return Err(StatusCode::PAYLOAD_TOO_LARGE);
        }
        let start = Instant::now();
        loop {
            let earned = Duration::from_secs(self.body.len() as u64 / SLOWEST_RATE);
            let deadline = Instant::now().min(start + earned) + limits.timeout;
            let frame = timeout_at(deadline, body.frame()).await.map_err(|_| StatusCode::REQUEST_TIMEOUT)?;
            let Some(frame) = frame else { return Ok(()) };
            let Ok(piece) = frame.map_err(|_| StatusCode::BAD_REQUEST)?.into_data() else { continue };
            let length = self.body.len() + piece.len();
            if length > limits.body {
                return Err(StatusCode::PAYLOAD_TOO_LARGE);
            }
            if length > SHORT_BODY {
                let more = room.clone().try_acquire_many_owned(piece.len() as u32);
                let more = more.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
                match &mut self.room {
                    Some(held) => held.merge(more),
                    None => self.room = Some(more),
                }
            }
            self.body.try_reserve(piece.len()).map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
            self.body.extend_from_slice(&piece);
        }
    }

    pub fn to_value<'vm>(&self, ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
        let text = field_type(ty, 0)?;
        let mut query = field_type(ty, 2)?.map_with_room(self.query.len())?;
        for (name, value) in &self.query {
            let name = text.text(name)?;
            if query.as_ref().order_of_key(name.as_ref())?.is_none() {
                query.insert(name, value.as_str())?;
            }
        }
        ty.record([
            text.text(self.head.method.as_str())?,
            text.text(&self.path)?,
            query,
            headers_value(field_type(ty, 3)?, &self.head.headers)?,
            field_type(ty, 4)?.bytes(&self.body)?,
            text.text(self.head.uri.path_and_query().map_or("/", |target| target.as_str()))?,
            text.text(&self.peer.to_string())?,
        ])
    }
}

/// One spelling for each path, so that a handler's test of it cannot be got around. `None` if it is unsafe.
fn decode_path(raw: &str) -> Option<String> {
    let mut path = percent_decode_str(raw).decode_utf8().ok()?.into_owned();
    let has_dots = path.split(['/', '\\']).any(|part| part == "." || part == "..");
    if has_dots || !path.starts_with('/') || path.contains(char::is_control) {
        return None;
    }
    let mut last = None;
    path.retain(|character| last.replace(character) != Some('/') || character != '/');
    Some(path)
}
