//! TLS, with an authority of the tests' own, and proxies.

use std::io::{BufReader, Write};
use std::net::TcpStream;
use std::sync::{Arc, Mutex};

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use super::peer::{Answer, Duplex, Peer, fine, header_in, read_head, redirect};
use super::with_program;
use crate::sandbox::{DARGON, Ran, Sandbox};

struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    fn new(name: &str) -> Self {
        let mut params = CertificateParams::default();
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        params.distinguished_name.push(DnType::CommonName, name);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    /// What puts TLS on a server's connection, with a certificate for this name.
    fn wrapper(&self, name: &str, last_year: i32) -> impl Fn(TcpStream) -> Box<dyn Duplex> + use<> {
        let (mut params, key) =
            (CertificateParams::new([name.into()]).unwrap(), KeyPair::generate().unwrap());
        params.not_after = rcgen::date_time_ymd(last_year, 1, 1);
        let chain = vec![params.signed_by(&key, &self.0).unwrap().der().clone()];
        #[allow(deprecated, reason = "it is the provider that the client has")]
        let config = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let key = PrivateKeyDer::try_from(key.serialize_der()).unwrap();
        let config = Arc::new(config.with_single_cert(chain, key).unwrap());
        move |stream| Box::new(StreamOwned::new(ServerConnection::new(config.clone()).unwrap(), stream))
    }
}

fn run_with(sandbox: &Sandbox, variables: &[(&str, &str)], line: &str) -> Ran {
    let mut command = sandbox.command(DARGON, "");
    command.envs(variables.iter().copied()).args(line.split_whitespace()).output().unwrap().into()
}

const TRUST: (&str, &str) = ("SSL_CERT_FILE", "roots.pem");

#[test]
fn certificates_are_verified() {
    let (authority, stranger) = (Authority::new("ours"), Authority::new("theirs"));
    let sandbox = with_program("explain(http.get(at));");
    sandbox.write("roots.pem", format!("\u{FEFF}{}", authority.0.pem().replace('\n', "\r\n")));
    let outcome = |peer: &Peer, variables: &[(&str, &str)]| {
        run_with(&sandbox, variables, &format!("run main.dg https://127.0.0.1:{}", peer.port)).succeeds().out
    };
    let good = Peer::wrapping(authority.wrapper("127.0.0.1", 4000), |_| fine(""));
    assert_eq!(outcome(&good, &[TRUST]), "fine\n");
    assert!(outcome(&good, &[]).starts_with("http.tls"));
    assert!(outcome(&good, &[("SSL_CERT_FILE", "main.dg")]).contains("it has no certificate"));
    assert_eq!(good.heard().len(), 1);

    for (wrapper, cause) in [
        (authority.wrapper("shop.test", 4000), "not valid for name"),
        (authority.wrapper("127.0.0.1", 2001), "expired"),
        (stranger.wrapper("127.0.0.1", 4000), "unknown authority"),
    ] {
        let peer = Peer::wrapping(wrapper, |_| fine(""));
        let out = outcome(&peer, &[TRUST]);
        assert!(out.starts_with("http.tls") && out.contains(cause) && peer.heard().is_empty(), "{out}");
    }
}

#[test]
fn nothing_secret_leaves_tls_and_its_end_must_be_announced() {
    let (authority, plain) = (Authority::new("ours"), Peer::start(|_| fine("plain")));
    let elsewhere = plain.url();
    let peer = Peer::wrapping(authority.wrapper("127.0.0.1", 4000), move |heard| match heard.path() {
        "/cut" => Answer::Close(b"HTTP/1.1 200 OK\r\n\r\nthe first hal".into()),
        _ => redirect(307, &elsewhere),
    });
    let sandbox = with_program(
        r#"show(http.get(at, headers: ["Authorization": "hush"])); show(http.put(at, "hush")); show(http.get("{at}/cut"));"#,
    );
    sandbox.write("roots.pem", authority.0.pem());
    run_with(&sandbox, &[TRUST], &format!("run main.dg https://127.0.0.1:{}", peer.port))
        .prints("200 plain\nhttp.redirect\nhttp.closed");
    assert_eq!(peer.heard()[1].earlier, 1);
    assert!(matches!(&plain.heard()[..], [only] if !only.head.contains("hush")));
}

/// The proxies here answer for `shop.test` themselves, so that name is never looked up.
#[test]
fn a_proxy_forwards_plain_requests_if_the_sandbox_allows_it() {
    let (proxy, direct) = (Peer::start(|_| fine("by proxy")), Peer::start(|_| fine("direct")));
    let sandbox = with_program("show(http.get(at));");
    let address = format!("http://me:hush@127.0.0.1:{}", proxy.port);
    let run = |line: &str| run_with(&sandbox, &[("http_proxy", &address)], line);
    run("run main.dg http://shop.test/cart?n=1").prints("200 by proxy");
    run(&format!("run main.dg {}", direct.url())).prints("200 direct");
    let refused = run("run --sandbox --allow-net shop.test main.dg http://shop.test");
    assert!(!refused.exits(1, &[&proxy.port.to_string()]).err.contains("hush"));
    let allowed = format!("run --sandbox --allow-net 127.0.0.1:{}", proxy.port);
    run(&format!("{allowed} main.dg http://shop.test")).exits(1, &["shop.test"]);
    let [heard] = &proxy.heard()[..] else { panic!("{:?}", proxy.heard()) };
    assert_eq!(heard.line, "GET http://shop.test/cart?n=1");
    assert_eq!(heard.header("proxy-authorization"), Some("Basic bWU6aHVzaA=="));
    run(&format!("{allowed} --allow-net shop.test main.dg http://shop.test")).prints("200 by proxy");

    let socks = format!("socks5://127.0.0.1:{}", proxy.port);
    run_with(&sandbox, &[("all_proxy", &socks)], "run main.dg http://shop.test").prints("http.proxy");
}

#[test]
fn a_proxy_tunnels_tls() {
    let (authority, asked) = (Authority::new("ours"), Arc::new(Mutex::new(String::new())));
    let (secure, noted) = (authority.wrapper("shop.test", 4000), asked.clone());
    let tunnel = move |mut stream: TcpStream| {
        *noted.lock().unwrap() = read_head(&mut BufReader::new(&stream)).unwrap();
        stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
        secure(stream)
    };
    let proxy = Peer::wrapping(tunnel, |_| fine("tunnelled"));
    let sandbox = with_program(
        r#"try(const got = http.get(at)) { show(got); } else(e) { println("{e.kind} {e.message}"); }"#,
    );
    sandbox.write("roots.pem", authority.0.pem());
    let through = |port: u16| {
        let address = format!("me:hush@127.0.0.1:{port}");
        run_with(&sandbox, &[TRUST, ("HTTPS_PROXY", &address)], "run main.dg https://shop.test/cart")
    };
    through(proxy.port).prints("200 tunnelled");
    let asked = asked.lock().unwrap();
    assert!(
        asked.starts_with("CONNECT shop.test:443 ") && header_in(&asked, "proxy-authorization").is_some()
    );
    assert_eq!(
        (&*proxy.heard()[0].line, proxy.heard()[0].header("proxy-authorization")),
        ("GET /cart", None)
    );

    let strict = Peer::start(|_| Answer::Close(b"HTTP/1.1 407 Who\r\n\r\n".into()));
    let out = through(strict.port).succeeds().out;
    assert!(out.starts_with("http.proxy") && out.contains("407") && !out.contains("hush"), "{out}");
}
