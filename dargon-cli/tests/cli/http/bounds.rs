//! The server under slow handlers, slow clients and large requests, and how it ends.
#![cfg(target_os = "linux")]

use std::io::{ErrorKind, Read};
use std::net::TcpStream;
use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use super::service::{Service, rest};
use super::until;
use crate::sandbox::Sandbox;

/// `/wait/NAME` makes the file `NAME`, and waits for the file `go`.
const WAITING: &str = r#"
    if(request.path eq "/shutdown") http.shutdown(server);
    if(request.path eq "/exit") os.exit(7);
    if(request.path eq "/long") return http.reply(text.repeat("x", 20_000_000));
    const name = text.stripPrefix(request.path, "/wait/") ?? return http.reply("{len(request.body)}");
    try io.writeFile(name, "");
    loop if(not io.exists("go")) time.sleep(0.02);
    return http.reply("waited");"#;

#[test]
fn handlers_that_wait_stall_no_other() {
    let service = Service::start(WAITING, "");
    let waiting = Vec::from_iter((0..12).map(|n| service.ask(&format!("/wait/{n}"))));
    (0..12).for_each(|n| service.await_file(&n.to_string()));
    assert_eq!(service.curl("$at"), "0 200");
    service.sandbox.write("go", "");
    assert!(waiting.into_iter().all(|stream| rest(stream).ends_with("waited")));
}

#[test]
fn a_large_request_is_refused() {
    let service = Service::start(WAITING, ", maxBytes: 100_000");
    service.shell("head -c 100000 /dev/zero > fits; head -c 3000000 /dev/zero > large");
    for options in ["", "-H Expect:", "-H 'Transfer-Encoding: chunked'"] {
        assert_eq!(service.curl(&format!("{options} --data-binary @fits $at")), "100000 200");
        assert!(service.curl(&format!("{options} --data-binary @large $at")).ends_with(" 413"), "{options}");
    }
    assert!(
        rest(service.send(&format!("GET / HTTP/1.1\r\nX: {}", "x".repeat(99_000))))
            .starts_with("HTTP/1.1 431")
    );
    assert!(rest(service.send("not HTTP\r\n\r\n")).starts_with("HTTP/1.1 400"));
}

#[test]
fn slow_clients_lose_their_connections() {
    let service = Service::start(WAITING, ", timeout: 1");
    let [silent, head, idle, body] = [
        "",
        "GET / HTTP/1.1\r\nHo",
        "GET / HTTP/1.1\r\nHost: x\r\n\r\n",
        "PUT / HTTP/1.1\r\nHost: x\r\nContent-Length: 9\r\n\r\nhalf",
    ]
    .map(|text| service.send(text));
    assert_eq!(rest(silent) + &rest(head), "");
    assert!(rest(idle).starts_with("HTTP/1.1 200") && rest(body).starts_with("HTTP/1.1 408"));

    // The second gets the one seat only when the first, which reads nothing, has lost it.
    let service = Service::start(WAITING, ", timeout: 1, maxConnections: 1");
    let deaf = service.ask("/long");
    assert!(rest(service.ask("/")).starts_with("HTTP/1.1 200"));
    assert!(rest(deaf).len() < 20_000_000);
}

#[test]
fn a_connection_past_the_limit_waits() {
    let service = Service::start(WAITING, ", maxConnections: 1");
    let (first, mut second) = (service.ask("/wait/first"), service.ask("/"));
    service.await_file("first");
    second.set_read_timeout(Some(Duration::from_millis(200))).unwrap();
    assert_eq!(second.read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    second.set_read_timeout(None).unwrap();
    service.sandbox.write("go", "");
    assert!(rest(first).ends_with("waited") && rest(second).ends_with('0'));
}

#[test]
fn a_signal_or_a_shutdown_finishes_the_requests_in_hand() {
    for (name, signal) in [("TERM", Some(15)), ("INT", Some(2)), ("", None)] {
        let mut service = Service::start(WAITING, "");
        let (idle, busy) = (service.send(""), service.ask("/wait/busy"));
        service.await_file("busy");
        match signal {
            Some(_) => service.signal(name),
            None => assert_eq!(service.curl("$at/shutdown"), "0 200"),
        }
        assert_eq!(rest(idle), "");
        until(|| TcpStream::connect(("127.0.0.1", service.port)).is_err());
        service.sandbox.write("go", "");
        assert!(rest(busy).ends_with("waited"));
        let status = service.end();
        assert_eq!((status.signal(), status.success()), (signal, signal.is_none()));
    }
}

#[test]
fn a_handler_that_never_ends_does_not_keep_the_process() {
    let mut service = Service::start(WAITING, ", timeout: 1");
    let _busy = service.ask("/wait/busy");
    service.await_file("busy");
    service.signal("TERM");
    assert_eq!(service.end().signal(), Some(15));

    let mut service = Service::start(WAITING, ", timeout: 999");
    let _busy = service.ask("/wait/busy");
    service.await_file("busy");
    service.signal("INT");
    until(|| TcpStream::connect(("127.0.0.1", service.port)).is_err());
    service.signal("INT");
    assert_eq!(service.end().signal(), Some(2));
}

#[test]
fn an_exit_or_the_limit_on_time_ends_the_server() {
    let mut service = Service::start(WAITING, "");
    let _asked = service.ask("/exit");
    assert_eq!(service.end().code(), Some(7));

    let mut service = Service::start_in(Sandbox::new(), "--timeout 1", WAITING, "");
    assert_eq!(service.end().code(), Some(1));
    assert!(service.sandbox.read("err").contains("out of time"));
}
