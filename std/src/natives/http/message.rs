//! Headers, bodies and responses, between their Dargon and their Rust forms.

use std::borrow::Cow;

use dargon_system::encoding::{self, Decoder, Encoding};
use dargon_vm::{Thrown, Trap, Type, Value, ValueRef, View};
use headers::Mime;
use hyper::HeaderMap;
use hyper::header::{self, HeaderName, HeaderValue};

use crate::natives::{Failure, Module, excerpt, field_type, misdeclared};

pub fn register(http: &mut Module) {
    http.add_fallible("decodeText", |call, ty| {
        let (body, named) = (call.arg::<&[u8]>(0)?, charset(call.arg(1)?)?);
        let (mut decoder, mut text) = (Decoder::new(named), String::new());
        call.budget().check_room(body.len())?;
        decoder.decode(body, true, &mut text).map_err(|malformed| {
            let (name, position) = (malformed.encoding.name(), malformed.offset + 1);
            let advice = "`text.fromBytes` reads it in another encoding";
            Failure::new("http.encoding", format!("the body is not {name} text at byte {position}; {advice}"))
        })?;
        Ok(ty.text(&text)?)
    });
}

/// The encoding that a `Content-Type` names.
pub fn charset(media_type: &str) -> Result<Option<&'static Encoding>, Thrown> {
    let media_type = media_type.parse::<Mime>().ok();
    let label = media_type.as_ref().and_then(|it| it.get_param("charset"));
    let Some(label) = label.as_ref().map(|label| label.as_str()) else { return Ok(None) };
    let unknown =
        || Thrown::new("http.encoding", format!("the body's charset {} is unknown", excerpt(label)));
    encoding::named(label).map(Some).ok_or_else(unknown)
}

/// The first fields of a record, which may be in a fallible.
pub fn fields<const N: usize>(record: ValueRef) -> Result<[ValueRef; N], Trap> {
    let View::Record(record) = record.view() else { return Err(misdeclared()) };
    let (mut found, mut fields) = ([record; N], record.fields());
    for slot in &mut found {
        *slot = fields.next().ok_or_else(misdeclared)?.1;
    }
    Ok(found)
}

/// A header that is not UTF-8 is Latin-1, as they all once were.
pub fn header_text(value: &HeaderValue) -> Cow<'_, str> {
    match str::from_utf8(value.as_bytes()) {
        Ok(text) => text.into(),
        Err(_) => value.as_bytes().iter().copied().map(char::from).collect(),
    }
}

/// A `[str:str]`, in which the values of a repeated header are joined.
pub fn headers_value<'vm>(ty: Type<'vm>, headers: &HeaderMap) -> Result<Value<'vm>, Trap> {
    let mut map = ty.map_with_room(headers.keys_len())?;
    for name in headers.keys() {
        let mut values = headers.get_all(name).into_iter().map(header_text);
        let mut joined = values.next().unwrap_or_default();
        for value in values {
            joined.to_mut().extend([if name == header::COOKIE { "; " } else { ", " }, &value]);
        }
        map.insert(name.as_str(), &*joined)?;
    }
    Ok(map)
}

/// The headers in a `[str:str]`, but for those that frame the body, which follow from the body itself.
/// The inner error says which one cannot be sent.
pub fn header_map(map: ValueRef) -> Result<Result<HeaderMap, String>, Trap> {
    let mut headers = HeaderMap::new();
    for (name, value) in map.entries() {
        if let Err(cause) = add_header(&mut headers, name.get()?, value.get()?) {
            return Ok(Err(cause));
        }
    }
    headers.remove(header::CONTENT_LENGTH);
    headers.remove(header::TRANSFER_ENCODING);
    Ok(Ok(headers))
}

/// The error leaves out the value, which may be a secret.
pub fn add_header(headers: &mut HeaderMap, name: &str, value: &str) -> Result<(), String> {
    let Ok(name) = HeaderName::try_from(name) else {
        // What follows a colon is likely the value.
        let start = name.split_inclusive([':', ' ']).next().unwrap_or_default();
        return Err(format!("the header's name that starts with {} is not valid", excerpt(start)));
    };
    let Ok(value) = HeaderValue::from_bytes(value.as_bytes()) else {
        return Err(format!("the header `{name}` holds a line break or another control character"));
    };
    headers.try_append(name, value).map(drop).map_err(|_| "there are too many headers".into())
}

/// The parts of a `Response`.
pub struct Response {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
    pub url: String,
}

impl Response {
    pub fn into_value<'vm>(mut self, ty: Type<'vm>, source: Option<Value<'vm>>) -> Result<Value<'vm>, Trap> {
        let mut cookies = field_type(ty, 2)?.array(0)?;
        for cookie in self.headers.get_all(header::SET_COOKIE) {
            cookies.push(&*header_text(cookie))?;
        }
        self.headers.remove(header::SET_COOKIE);
        ty.record([
            field_type(ty, 0)?.make(self.status)?,
            headers_value(field_type(ty, 1)?, &self.headers)?,
            cookies,
            field_type(ty, 3)?.bytes(&self.body)?,
            field_type(ty, 4)?.text(&self.url)?,
            source.or(field_type(ty, 5)?.default()?).ok_or_else(misdeclared)?,
        ])
    }
}
