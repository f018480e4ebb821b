//! One request and its redirects. They are followed here, not by ureq, so that the sandbox sees each host.

use std::io::{self, Read};
use std::time::{Duration, Instant};

use dargon_vm::Call;
use headers::{Authorization, HeaderMapExt};
use hyper::header::{self, HeaderName, HeaderValue};
use hyper::{HeaderMap, Method};
use percent_encoding::percent_decode_str;
use url::Url;

use super::agent::Agent;
use super::problem::{Context, Problem};
use super::{proxy, setting};
use crate::natives::http::message::header_text;
use crate::natives::{Failure, access};

/// The headers that follow a redirect to another origin. Any other might hold a key.
const HARMLESS: [HeaderName; 8] = [
    header::ACCEPT,
    header::ACCEPT_ENCODING,
    header::ACCEPT_LANGUAGE,
    header::CONTENT_ENCODING,
    header::CONTENT_TYPE,
    header::IF_RANGE,
    header::RANGE,
    header::USER_AGENT,
];

/// The longest body of a redirect that is read for the sake of keeping its connection.
const WORTH_READING: u64 = 16 * 1024;

pub struct Request<'a> {
    pub method: Method,
    pub url: Url,
    pub headers: HeaderMap,
    pub body: &'a [u8],
}

/// A response whose body is yet to be read.
pub struct Received {
    pub status: u16,
    pub headers: HeaderMap,
    /// `None` if it has none, whatever its headers say of one.
    pub body: Option<ureq::Body>,
    pub url: Url,
    pub context: Context,
}

#[derive(Clone, Copy)]
pub struct Patience {
    pub timeout: Duration,
    pub deadline: Option<Instant>,
}

impl Patience {
    pub fn in_all(timeout: Duration) -> Self {
        Self { timeout, deadline: Some(Instant::now() + timeout) }
    }

    pub fn for_each_wait(timeout: Duration) -> Self {
        Self { timeout, deadline: None }
    }
}

/// The error does not quote the text, in which nothing tells a secret from the rest.
pub fn parse_url(text: &str, base: Option<&Url>) -> Result<Url, String> {
    match Url::options().base_url(base).parse(text) {
        Ok(mut url) if matches!(url.scheme(), "http" | "https") => {
            url.set_fragment(None);
            Ok(url)
        }
        Ok(_) | Err(url::ParseError::RelativeUrlWithoutBase) => {
            Err("the URL does not start with `http://` or `https://`".into())
        }
        Err(error) => Err(format!("the URL is not valid: {error}")),
    }
}

impl Request<'_> {
    pub fn send(
        mut self,
        call: &Call,
        agent: &Agent,
        patience: Patience,
        redirects: u64,
    ) -> Result<Received, Failure> {
        call.flush_output()?;
        // A range would be one of the compressed bytes.
        let coding = if self.headers.contains_key(header::RANGE) { "identity" } else { "gzip" };
        self.headers.entry(header::ACCEPT_ENCODING).or_insert(HeaderValue::from_static(coding));
        let (hosts, mut left) = (access::hosts(call), redirects);
        loop {
            self.move_credentials();
            let port = self.url.port_or_known_default().unwrap_or_default();
            hosts.check(self.url.host_str().unwrap_or_default(), port)?;
            let mut context = Context::new(&self.method, &self.url, patience.timeout);
            let proxy = proxy::choose(&self.url, setting).map_err(|problem| context.explain(problem))?;
            if let Some(proxy) = &proxy {
                hosts.check(proxy.host(), proxy.port())?;
                context.through(proxy);
            }

            let sent = agent.send(call, &self, proxy, patience);
            let (head, body) = sent.map_err(|problem| context.explain(problem))?.into_parts();
            let (status, headers) = (head.status.as_u16(), head.headers);
            let is_redirect = redirects > 0 && matches!(status, 301..=303 | 307 | 308);
            let Some(location) = headers.get(header::LOCATION).filter(|_| is_redirect) else {
                let body = (self.method != Method::HEAD && !matches!(status, 204 | 304)).then_some(body);
                return Ok(Received { status, headers, body, url: self.url, context });
            };
            let refuse = |cause| context.explain(Problem::new("http.redirect", cause));
            left = left.checked_sub(1).ok_or_else(|| refuse(format!("it is past {redirects} redirects")))?;
            let followed = self.follow(status, &header_text(location));
            followed.map_err(|cause| refuse(format!("its redirect is not followed, since {cause}")))?;
            if body.content_length().is_some_and(|length| length <= WORTH_READING) {
                let _ = io::copy(&mut body.into_reader().take(WORTH_READING), &mut io::sink());
            }
        }
    }

    /// Makes a header of the URL's `user:password@`, so that no message or response shows it.
    fn move_credentials(&mut self) {
        let decode = |text| percent_decode_str(text).decode_utf8_lossy();
        let is_given = !self.url.username().is_empty() || self.url.password().is_some();
        if is_given && !self.headers.contains_key(header::AUTHORIZATION) {
            let (user, password) = (self.url.username(), self.url.password().unwrap_or_default());
            self.headers.typed_insert(Authorization::basic(&decode(user), &decode(password)));
        }
        // These fail only for a URL without a host.
        let _ = (self.url.set_username(""), self.url.set_password(None));
    }

    /// Becomes the request that a redirect asks for.
    fn follow(&mut self, status: u16, location: &str) -> Result<(), String> {
        let next = parse_url(location, Some(&self.url))?;
        let becomes_get = match status {
            301 | 302 => self.method == Method::POST,
            303 => self.method != Method::HEAD,
            _ => false,
        };
        if becomes_get {
            (self.method, self.body) = (Method::GET, &[]);
            self.headers.remove(header::CONTENT_TYPE);
            self.headers.remove(header::CONTENT_ENCODING);
        }
        if !self.body.is_empty() && (self.url.scheme(), next.scheme()) == ("https", "http") {
            return Err("the body would be sent again without TLS".into());
        }
        if !may_share_secrets(&self.url, &next) {
            let kept = self.headers.iter().filter(|(name, _)| HARMLESS.contains(name));
            self.headers = kept.map(|(name, value)| (name.clone(), value.clone())).collect();
        }
        self.url = next;
        Ok(())
    }
}

/// Whether the origin is the same, or is the same site's HTTPS.
fn may_share_secrets(from: &Url, to: &Url) -> bool {
    let is_upgrade = to.scheme() == "https" && from.port().is_none() && to.port().is_none();
    from.origin() == to.origin() || (is_upgrade && from.host() == to.host())
}
