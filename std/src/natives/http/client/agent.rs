//! A VM's pool of connections, and the authorities that it trusts.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use dargon_system::encoding;
use dargon_vm::Call;
use hyper::{Method, Response, Uri};
use ureq::config::AutoHeaderValue;
use ureq::tls::{PemItem, RootCerts, TlsConfig};
use ureq::{AsSendBody, Proxy};
use url::Url;

use super::connector::{Connector, LateResolver};
use super::exchange::{Patience, Request};
use super::problem::Problem;
use super::setting;
use super::socket::Watch;
use crate::natives::http::{cause_of, lock};

/// How long a connection may have been idle, for a request that cannot be repeated if it turns out to be
/// closed. Servers keep one for longer than this.
const SURELY_OPEN: Duration = Duration::from_secs(1);

pub struct Agent {
    inner: ureq::Agent,
    watch: Arc<Watch>,
    /// Why no certificate can be checked, which matters only to HTTPS.
    roots_problem: Option<String>,
}

impl Agent {
    pub fn new() -> Self {
        let (roots, roots_problem) = match roots() {
            Ok(roots) => (roots, None),
            Err(cause) => (RootCerts::new_with_certs(&[]), Some(cause)),
        };
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but is small and quick to build"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder().root_certs(roots).unversioned_rustls_crypto_provider(provider);
        let config = ureq::Agent::config_builder()
            .tls_config(tls.build())
            .proxy(None)
            .http_status_as_error(false)
            .max_redirects(0)
            .allow_non_standard_methods(true)
            .accept_encoding(AutoHeaderValue::None)
            .user_agent(concat!("dargon/", env!("CARGO_PKG_VERSION")));
        let watch = Arc::new(Watch::default());
        let inner = ureq::Agent::with_parts(config.build(), Connector::new(watch.clone()), LateResolver);
        Self { inner, watch, roots_problem }
    }

    /// Sends it once more if an old connection was closed under it, and repeating it does no harm.
    pub fn send(
        &self,
        call: &Call,
        request: &Request,
        proxy: Option<Proxy>,
        patience: Patience,
    ) -> Result<Response<ureq::Body>, Problem> {
        if let (Some(cause), "https") = (&self.roots_problem, request.url.scheme()) {
            return Err(Problem::new("http.tls", cause));
        }
        *lock(&self.watch.interrupter) = call.interrupter();
        let may_repeat = request.method.is_idempotent();
        let has_body =
            !request.body.is_empty() || [Method::POST, Method::PUT, Method::PATCH].contains(&request.method);
        loop {
            self.watch.is_wary.store(!may_repeat, Relaxed);
            self.watch.is_stale.store(true, Relaxed);
            let sent = match has_body {
                true => self.send_once(request, request.body, proxy.clone(), patience),
                false => self.send_once(request, (), proxy.clone(), patience),
            };
            match sent {
                Err(it) if it.kind == "http.closed" && may_repeat && self.watch.is_stale.load(Relaxed) => {}
                sent => return sent,
            }
        }
    }

    fn send_once(
        &self,
        request: &Request,
        body: impl AsSendBody,
        proxy: Option<Proxy>,
        Patience { timeout, deadline }: Patience,
    ) -> Result<Response<ureq::Body>, Problem> {
        let mut sent = hyper::Request::new(body);
        *sent.method_mut() = request.method.clone();
        *sent.uri_mut() = uri_of(&request.url)?;
        *sent.headers_mut() = request.headers.clone();
        let mut config = (self.inner.configure_request(sent).proxy(proxy))
            .timeout_global(deadline.map(|deadline| deadline.saturating_duration_since(Instant::now())))
            .timeout_connect(Some(timeout))
            .timeout_per_read(Some(timeout))
            .timeout_per_write(Some(timeout));
        if !request.method.is_idempotent() {
            config = config.max_idle_age(SURELY_OPEN);
        }
        Ok(self.inner.run(config.build())?)
    }
}

pub fn uri_of(url: &Url) -> Result<Uri, Problem> {
    url.as_str()
        .parse()
        .map_err(|error| Problem::new("http.invalid", format!("the URL is not valid: {error}")))
}

/// The platform's verifier reads `SSL_CERT_FILE` only on some systems, and passes over a bad file in silence.
fn roots() -> Result<RootCerts, String> {
    let (Some(path), None) = (setting("SSL_CERT_FILE"), setting("SSL_CERT_DIR")) else {
        return Ok(RootCerts::PlatformVerifier);
    };
    let unusable = |cause: &str| format!("`SSL_CERT_FILE` names {path}, which is of no use: {cause}");
    let bytes = std::fs::read(&path).map_err(|error| unusable(&cause_of(&error)))?;
    let text = encoding::decode_lossy(&bytes, None);
    let mut certificates = Vec::new();
    for item in ureq::tls::parse_pem(text.as_bytes()) {
        if let PemItem::Certificate(it) = item.map_err(|_| unusable("its PEM is damaged"))? {
            certificates.push(it);
        }
    }
    if certificates.is_empty() {
        Err(unusable("it has no certificate in PEM"))
    } else {
        Ok(certificates.into())
    }
}
