//! The client's errors: their kinds, and messages that give away no secret.

use std::io::{self, ErrorKind};
use std::time::Duration;

use dargon_vm::Thrown;
use hyper::{Method, StatusCode};
use rustls::CertificateError;
use ureq::{Error, Proxy};
use url::{Position, Url};

use crate::natives::http::cause_of;

/// A part of a path that is longer than this may be a key, as in the URL of a web hook.
const LONGEST_SHOWN: usize = 20;

/// What has gone wrong, apart from the request that it happened to.
#[derive(Debug)]
pub struct Problem {
    pub kind: &'static str,
    cause: String,
}

/// The request that a message speaks of.
#[derive(Clone)]
pub struct Context {
    attempt: String,
    timeout: Duration,
}

impl Context {
    pub fn new(method: &Method, url: &Url, timeout: Duration) -> Self {
        Self { attempt: format!("{method} {}", shown(url)), timeout }
    }

    pub fn through(&mut self, proxy: &Proxy) {
        self.attempt += &format!(" through the proxy {}:{}", proxy.host(), proxy.port());
    }

    pub fn explain(&self, Problem { kind, cause }: Problem) -> Thrown {
        let limit = if kind == "http.timeout" { format!(" after {:?}", self.timeout) } else { String::new() };
        Thrown::new(kind, format!("cannot {}: {cause}{limit}", self.attempt))
    }
}

/// A URL without its user, its password, its query and the long parts of its path.
pub fn shown(url: &Url) -> String {
    let parts = url.path().split('/').map(|part| match part.split('.').any(|it| it.len() > LONGEST_SHOWN) {
        true => "…",
        false => part,
    });
    let host = &url[Position::BeforeHost..Position::AfterPort];
    format!("{}://{host}{}", url.scheme(), Vec::from_iter(parts).join("/"))
}

/// `http.statusOf` reads the status back from the message.
pub fn check_status(status: i32, url: &str) -> Result<(), Thrown> {
    if (200..300).contains(&status) {
        return Ok(());
    }
    let reason = u16::try_from(status).ok().and_then(|it| StatusCode::from_u16(it).ok()?.canonical_reason());
    let reason = reason.map(|reason| format!(" ({reason})")).unwrap_or_default();
    let source = Url::parse(url).map(|url| format!(" from {}", shown(&url))).unwrap_or_default();
    Err(Thrown::new("http.status", format!("the status is {status}{reason}{source}")))
}

impl Problem {
    pub fn new(kind: &'static str, cause: impl Into<String>) -> Self {
        Self { kind, cause: cause.into() }
    }

    pub fn closed() -> Self {
        Self::new("http.closed", "the connection ended before the whole response had come")
    }

    fn of_tls(error: &rustls::Error) -> Self {
        let cause = match error {
            rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer) => {
                "the certificate is from an unknown authority; `SSL_CERT_FILE` names those to trust".into()
            }
            rustls::Error::InvalidCertificate(cause) => format!("the certificate is refused: {cause}"),
            rustls::Error::InvalidMessage(_) => "the server does not speak TLS".into(),
            other => format!("TLS has failed: {other}"),
        };
        Self::new("http.tls", cause)
    }

    fn of_io(error: &io::Error) -> Self {
        use ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
        match error.get_ref().and_then(|inner| inner.downcast_ref()) {
            Some(tls) => Self::of_tls(tls),
            None if matches!(error.kind(), BrokenPipe | ConnectionReset | UnexpectedEof) => Self::closed(),
            None => Self::new("http.closed", format!("the connection has failed: {}", cause_of(error))),
        }
    }
}

impl From<Error> for Problem {
    fn from(error: Error) -> Self {
        match error {
            Error::Other(other) => match other.downcast() {
                Ok(ours) => *ours,
                Err(other) => Self::new("http.protocol", other.to_string()),
            },
            Error::Io(error) => Self::of_io(&error),
            Error::BodyStalled => Self::closed(),
            Error::Timeout(_) => Self::new("http.timeout", "timed out"),
            Error::Rustls(error) => Self::of_tls(&error),
            Error::Tls(cause) => Self::new("http.tls", cause),
            Error::ConnectProxyFailed(cause) => Self::new("http.proxy", cause),
            Error::BadUri(_) | Error::Http(_) => Self::new("http.invalid", "the request is not valid"),
            Error::LargeResponseHeader(_, limit) => {
                Self::new("http.tooLarge", format!("the response's headers are longer than {limit} bytes"))
            }
            Error::Protocol(cause) => {
                Self::new("http.protocol", format!("it breaks the rules of HTTP: {cause}"))
            }
            other => Self::new("http.protocol", other.to_string()),
        }
    }
}

/// For the way up through ureq.
impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self::Other(Box::new(problem))
    }
}

impl std::fmt::Display for Problem {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.cause)
    }
}

impl std::error::Error for Problem {}
