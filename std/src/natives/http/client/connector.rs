//! How ureq gets a new connection: a socket of ours, under its own tunnel and TLS.

use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use hyper::Uri;
use ureq::Error;
use ureq::config::Config;
use ureq::unversioned::resolver::{ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{
    self, Buffers, ConnectProxyConnector, ConnectionDetails, NextTimeout, RustlsConnector, Transport,
};

use super::problem::Problem;
use super::socket::{Socket, Watch};

#[derive(Debug)]
pub struct Connector {
    watch: Arc<Watch>,
    proxy: ConnectProxyConnector,
    tls: RustlsConnector,
}

impl Connector {
    pub fn new(watch: Arc<Watch>) -> Self {
        Self { watch, proxy: ConnectProxyConnector::default(), tls: RustlsConnector::default() }
    }
}

impl transport::Connector for Connector {
    type Out = Strict;

    fn connect(&self, details: &ConnectionDetails, _: Option<()>) -> Result<Option<Strict>, Error> {
        self.watch.is_stale.store(false, Relaxed);
        let plain = match self.proxy.connect(details, None::<()>)? {
            Some(tunnel) => tunnel.boxed(),
            None => Socket::connect(details, &self.watch)?.boxed(),
        };
        // No request has TLS settings of its own. Told so, ureq loads the roots once and not for each connection.
        let details = ConnectionDetails {
            request_level: false,
            addrs: details.resolver.empty(),
            current_time: details.current_time.clone(),
            run_connector: details.run_connector.clone(),
            register_shutdown: details.register_shutdown.clone(),
            ..*details
        };
        let secured = self.tls.connect(&details, Some(plain))?;
        Ok(secured.map(|inner| Strict { inner: inner.boxed(), watch: self.watch.clone() }))
    }
}

/// Leaves names to `Socket::connect`, where the wait can be interrupted, and which a reused connection skips.
#[derive(Debug)]
pub struct LateResolver;

impl Resolver for LateResolver {
    fn resolve(&self, _: &Uri, _: &Config, _: NextTimeout) -> Result<ResolvedSocketAddrs, Error> {
        Ok(self.empty())
    }
}

/// A connection whose breaking is always an error. ureq would take a reset, or TLS that ends without its
/// closing message, for the end of a body that has no stated length.
#[derive(Debug)]
pub struct Strict {
    inner: Box<dyn Transport>,
    watch: Arc<Watch>,
}

impl Transport for Strict {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.inner.transmit_output(amount, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        use ErrorKind::{ConnectionAborted, ConnectionReset, UnexpectedEof};
        match self.inner.await_input(timeout) {
            Err(Error::Io(error))
                if matches!(error.kind(), UnexpectedEof | ConnectionAborted | ConnectionReset) =>
            {
                Err(Problem::closed().into())
            }
            Ok(true) => {
                self.watch.is_stale.store(false, Relaxed);
                Ok(true)
            }
            other => other,
        }
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }

    fn is_tls(&self) -> bool {
        self.inner.is_tls()
    }
}
