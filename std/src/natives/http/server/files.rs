//! Answering with a file from a folder.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};
use std::time::{SystemTime, UNIX_EPOCH};

use cap_std::fs::Dir;
use dargon_vm::{Call, Type, Value};
use headers::{
    AcceptRanges, CacheControl, ContentRange, ContentType, ETag, HeaderMapExt, IfMatch, IfModifiedSince,
    IfNoneMatch, IfRange, IfUnmodifiedSince, LastModified,
};
use http_range::{HttpRange, HttpRangeParseError};
use hyper::header::{self, HeaderValue};
use hyper::{HeaderMap, StatusCode};
use mime_guess::mime;
use percent_encoding::utf8_percent_encode;

use crate::natives::access::{self, Need};
use crate::natives::http::lock;
use crate::natives::http::message::{Response, add_header, fields, header_map};
use crate::natives::io::Attempt;
use crate::natives::url::COMPONENT;
use crate::natives::{Failure, field_type};

/// As much of a file as is read at once.
const PIECE: u64 = 128 * 1024;

/// The part of an open file that a response is to carry.
pub struct Extract {
    file: Mutex<File>,
    start: u64,
    pub length: u64,
}

impl Extract {
    /// It fails if the file has shrunk.
    pub fn piece(&self, offset: u64) -> io::Result<Vec<u8>> {
        let (mut file, mut piece) = (lock(&self.file), vec![0; PIECE.min(self.length - offset) as usize]);
        file.seek(SeekFrom::Start(self.start + offset))?;
        file.read_exact(&mut piece).map(|()| piece)
    }
}

/// From a call whose arguments are a request, a folder and a prefix.
pub fn reply<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let [method, path, _, headers, _, target] = fields(call.arg(0)?)?;
    let (path, prefix) = (path.get::<&str>()?, call.arg::<&str>(2)?.trim_end_matches('/'));
    let (folder, attempt) = (access::folder(call, call.arg(1)?, Need::Read)?, Attempt("serve", path));
    let within = path.strip_prefix(prefix).filter(|rest| rest.is_empty() || rest.starts_with('/'));
    let (mut response, mut source) = (status_alone(StatusCode::NOT_FOUND), None);
    match attempt.check(within.map_or(Ok(Found::Nothing), |within| find(&folder, within)))? {
        Found::Nothing => {}
        _ if !matches!(method.get()?, "GET" | "HEAD") => {
            response = status_alone(StatusCode::METHOD_NOT_ALLOWED);
            response.headers.insert(header::ALLOW, HeaderValue::from_static("GET, HEAD"));
        }
        Found::Folder => response = add_slash(path, target.get()?),
        Found::File(file, name) => {
            let asked = header_map(headers)?.unwrap_or_default();
            let extract;
            (response, extract) = attempt.check(describe(file, &name, &asked))?;
            match extract {
                Some(short) if short.length <= PIECE => response.body = attempt.check(short.piece(0))?,
                Some(long) => source = Some(field_type(ty, 5)?.shared_handle(Arc::new(long), 0)?),
                None => {}
            }
        }
    }
    Ok(response.into_value(ty, source)?)
}

enum Found {
    File(File, String),
    /// It has an index, and the path lacks the last slash.
    Folder,
    Nothing,
}

/// The folder's handle keeps links from leading out of it.
fn find(folder: &Dir, path: &str) -> io::Result<Found> {
    // On Windows a backslash parts names too, a colon names a stream, and `ENV~1` is `.env`.
    let is_odd = cfg!(windows) && path.contains(['\\', ':', '~']);
    if is_odd || path.split('/').any(|part| part.starts_with('.')) {
        return Ok(Found::Nothing);
    }
    // Opening a named pipe would wait.
    let is_file = |name: &str| folder.metadata(name).is_ok_and(|metadata| metadata.is_file());
    let name = if path.ends_with('/') { format!(".{path}index.html") } else { format!(".{path}") };
    if !is_file(&name) {
        return Ok(if is_file(&format!("{name}/index.html")) { Found::Folder } else { Found::Nothing });
    }
    match folder.open(&name) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Found::Nothing),
        opened => Ok(Found::File(opened?.into_std(), name)),
    }
}

/// A page's relative links need the slash after its folder. The redirect is relative, and so stays on this site.
fn add_slash(path: &str, target: &str) -> Response {
    let name = utf8_percent_encode(path.rsplit('/').next().unwrap_or_default(), COMPONENT);
    let query = target.find('?').map_or("", |start| &target[start..]);
    let mut response = status_alone(StatusCode::MOVED_PERMANENTLY);
    match add_header(&mut response.headers, "location", &format!("./{name}/{query}")) {
        Ok(()) => response,
        Err(_) => status_alone(StatusCode::BAD_REQUEST),
    }
}

/// The response without its body, and what is to be that.
fn describe(file: File, name: &str, asked: &HeaderMap) -> io::Result<(Response, Option<Extract>)> {
    let metadata = file.metadata()?;
    let (size, changed) = (metadata.len(), metadata.modified()?);
    let stamp = changed.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
    let tag: ETag = format!("\"{stamp:x}-{size:x}\"").parse().map_err(io::Error::other)?;
    // HTTP has no date before 1970, and allows none in the future.
    let changed = changed.min(SystemTime::now()).max(UNIX_EPOCH);

    let mut response =
        Response { status: 200, headers: HeaderMap::new(), body: Vec::new(), url: String::new() };
    response.headers.typed_insert(tag.clone());
    response.headers.typed_insert(LastModified::from(changed));
    // Without this a browser guesses how long its copy is good for, and shows an old page.
    response.headers.typed_insert(CacheControl::new().with_no_cache());
    if let Some(status) = unmet_condition(asked, &tag, changed) {
        return Ok((Response { status: status.as_u16(), ..response }, None));
    }
    response.headers.typed_insert(AcceptRanges::bytes());
    response.headers.typed_insert(media_type(name));

    let is_same = |it: IfRange| !it.is_modified(Some(&tag), Some(&changed.into()));
    let range = asked.get(header::RANGE).filter(|_| size > 0 && asked.typed_get().is_none_or(is_same));
    let (start, length) = match range.map(|range| HttpRange::parse_bytes(range.as_bytes(), size)) {
        Some(Ok(ranges)) if let [HttpRange { start, length }] = ranges[..] => {
            response.status = StatusCode::PARTIAL_CONTENT.as_u16();
            let part = ContentRange::bytes(start..start + length, size).map_err(io::Error::other)?;
            response.headers.typed_insert(part);
            (start, length)
        }
        Some(Err(HttpRangeParseError::NoOverlap)) => {
            response = status_alone(StatusCode::RANGE_NOT_SATISFIABLE);
            response.headers.typed_insert(ContentRange::unsatisfied_bytes(size));
            return Ok((response, None));
        }
        // A server may ignore ranges, as this does when there are several.
        _ => (0, size),
    };
    Ok((response, Some(Extract { file: file.into(), start, length })))
}

/// In the order of RFC 9110, section 13.2.2.
fn unmet_condition(asked: &HeaderMap, tag: &ETag, changed: SystemTime) -> Option<StatusCode> {
    let is_expected = (asked.typed_get().map(|it: IfMatch| it.precondition_passes(tag)))
        .or_else(|| asked.typed_get().map(|it: IfUnmodifiedSince| it.precondition_passes(changed)));
    let is_news = (asked.typed_get().map(|it: IfNoneMatch| it.precondition_passes(tag)))
        .or_else(|| asked.typed_get().map(|it: IfModifiedSince| it.is_modified(changed)));
    match (is_expected, is_news) {
        (Some(false), _) => Some(StatusCode::PRECONDITION_FAILED),
        (_, Some(false)) => Some(StatusCode::NOT_MODIFIED),
        _ => None,
    }
}

/// Text is taken for UTF-8, which a byte order mark overrules in a browser.
fn media_type(name: &str) -> ContentType {
    let guess = mime_guess::from_path(name).first_or_octet_stream();
    let as_text = (guess.type_() == mime::TEXT).then(|| format!("{guess}; charset=utf-8").parse().ok());
    as_text.flatten().unwrap_or(guess).into()
}

fn status_alone(status: StatusCode) -> Response {
    let mut headers = HeaderMap::new();
    headers.typed_insert(ContentType::text_utf8());
    let body = status.canonical_reason().unwrap_or_default().into();
    Response { status: status.as_u16(), headers, body, url: String::new() }
}
