//! The client's natives.

mod agent;
mod body;
mod connector;
mod exchange;
mod problem;
mod proxy;
mod socket;

use std::cell::OnceCell;
use std::io::Write;
use std::rc::Rc;

use dargon_vm::{Call, Capability, Type, Value, ValueRef, View};
use hyper::Method;
use hyper::header::{self, HeaderValue};

use self::agent::Agent;
use self::body::Body;
use self::exchange::{Patience, Received, Request};
use self::problem::check_status;
use super::message::{self, Response, fields, header_text};
use super::{limit_arg, timeout_arg};
use crate::natives::io::{Attempt, Stream};
use crate::natives::url::query;
use crate::natives::{Failure, MAX_LEN, Module, access, excerpt};

const REDIRECTS: u64 = 10;

pub fn register(http: &mut Module) {
    http.add_fallible("check", |call, _| {
        let response = call.arg::<ValueRef>(0)?;
        let [status, _, _, _, url] = fields(response)?;
        check_status(status.get()?, url.get()?)?;
        Ok(response.to_value()?)
    });

    type Act = for<'vm> fn(&Call<'vm>, Type<'vm>, &Agent) -> Result<Value<'vm>, Failure>;
    let agent = Rc::new(OnceCell::new());
    let mut add = |name, needs, act: Act| {
        let agent = agent.clone();
        http.needing(needs).add_fallible(name, move |call, ty| act(call, ty, agent.get_or_init(Agent::new)));
    };
    add("request", &[Capability::Network], request);
    add("stream", &[Capability::Network], stream);
    add("download", &[Capability::Network, Capability::Files], download);
}

fn request<'vm>(call: &Call<'vm>, ty: Type<'vm>, agent: &Agent) -> Result<Value<'vm>, Failure> {
    let mut request = describe(call, call.arg(0)?, call.arg(1)?, 3)?;
    attach(&mut request, call.arg(2)?)?;
    let limit = limit_arg(call, 6, "maxBytes", 0)?.min(MAX_LEN as u64);
    let patience = Patience::in_all(timeout_arg(call, 5)?);
    let mut received = request.send(call, agent, patience, limit_arg(call, 7, "redirects", 0)?)?;
    let mut body = Vec::new();
    Body::of(&mut received, limit, true)?.each_piece(call, |piece| {
        call.budget().check_room(body.len() + piece.len())?;
        body.try_reserve(piece.len()).map_err(dargon_vm::Trap::from)?;
        body.extend_from_slice(piece);
        Ok(())
    })?;
    let Received { status, headers, url, .. } = received;
    Ok(Response { status, headers, body, url: url.into() }.into_value(ty, None)?)
}

fn stream<'vm>(call: &Call<'vm>, ty: Type<'vm>, agent: &Agent) -> Result<Value<'vm>, Failure> {
    let mut request = describe(call, call.arg(4)?, call.arg(0)?, 1)?;
    attach(&mut request, call.arg(5)?)?;
    let mut received =
        request.send(call, agent, Patience::for_each_wait(timeout_arg(call, 3)?), REDIRECTS)?;
    check_status(received.status.into(), received.url.as_str())?;
    // A body that is read as bytes needs no charset, so one that is unknown is no error yet.
    let charset = received.headers.get(header::CONTENT_TYPE).map(|it| message::charset(&header_text(it)));
    let label = charset.and_then(|it| it.ok()?).map_or("", |encoding| encoding.name());
    let body = Body::of(&mut received, u64::MAX, true)?;
    Stream::named(problem::shown(&received.url)).reading(body, label)?.into_value(call, ty)
}

fn download<'vm>(call: &Call<'vm>, ty: Type<'vm>, agent: &Agent) -> Result<Value<'vm>, Failure> {
    let (mut request, path) = (describe(call, "GET", call.arg(0)?, 2)?, call.arg::<&str>(1)?);
    request.headers.entry(header::ACCEPT_ENCODING).or_insert(HeaderValue::from_static("identity"));
    let (timeout, limit) = (timeout_arg(call, 4)?, limit_arg(call, 5, "maxBytes", 0)?);
    let (mut file, attempt) = (access::replace(call, path)?, Attempt("write", path));
    let mut received = request.send(call, agent, Patience::for_each_wait(timeout), REDIRECTS)?;
    check_status(received.status.into(), received.url.as_str())?;
    // Many servers say of a `.gz` file that they have compressed it.
    let decodes = ![".gz", ".tgz"].iter().any(|ending| path.ends_with(ending));
    Body::of(&mut received, limit, decodes)?.each_piece(call, |it| Ok(attempt.check(file.write_all(it))?))?;
    attempt.check(file.commit())?;
    Ok(ty.make(())?)
}

/// The call's argument `at` is the query, and the next is the headers.
fn describe<'a>(call: &Call, method: &str, url: &str, at: usize) -> Result<Request<'a>, Failure> {
    let parsed = Method::try_from(&*method.to_ascii_uppercase()).ok().filter(|it| it != Method::CONNECT);
    let method = parsed.ok_or_else(|| invalid(format!("{} cannot be its method", excerpt(method))))?;
    let url = exchange::parse_url(&query::add(url, &query::encode(call.arg(at)?)?), None).map_err(invalid)?;
    let headers = message::header_map(call.arg(at + 1)?)?.map_err(invalid)?;
    Ok(Request { method, url, headers, body: &[] })
}

/// Gives the request a `Body`.
fn attach<'a>(request: &mut Request<'a>, body: ValueRef<'a>) -> Result<(), Failure> {
    let media_type;
    (request.body, media_type) = match body.view() {
        View::Str("") => return Ok(()),
        View::Str(text) => (text.as_bytes(), "text/plain; charset=utf-8"),
        View::Record(content) => {
            let [media_type, bytes] = fields(content)?;
            (bytes.get()?, media_type.get()?)
        }
        _ => (body.get()?, "application/octet-stream"),
    };
    if media_type.is_empty() || request.headers.contains_key(header::CONTENT_TYPE) {
        return Ok(());
    }
    message::add_header(&mut request.headers, "content-type", media_type).map_err(invalid)
}

fn invalid(cause: String) -> Failure {
    Failure::new("http.invalid", format!("cannot send the request: {cause}"))
}

/// An environment variable, unless it is empty.
fn setting(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
