//! A client whose peer has stalled: time-outs, signals and a kill.
#![cfg(target_os = "linux")]

use std::fs;
use std::net::{TcpListener, TcpStream};
use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use super::peer::Answer::Stall;
use super::peer::Peer;
use super::{run, until, with_program};
use crate::sandbox::DARGON;

fn stalling() -> Peer {
    Peer::start(|heard| match heard.path() {
        "/body" => Stall(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nfirst\n".into()),
        _ => Stall(Vec::new()),
    })
}

#[test]
fn each_wait_has_a_time_out() {
    let (peer, deaf) = (stalling(), TcpListener::bind("127.0.0.1:0").unwrap());
    let code = r#"
        show(http.get(at, timeout: 0.1));
        show(http.get("{at}/body", timeout: 0.1));
        try(http.download("{at}/body", "got", timeout: 0.1)) { } else(e) { println(e.kind); }
        show(http.get("https://{os.args()[2]}", timeout: 0.1));
        show(http.post("http://{os.args()[2]}", text.repeat("x", 30_000_000), timeout: 0.2));"#;
    let (sandbox, address) = (with_program(code), deaf.local_addr().unwrap());
    let roots = rcgen::generate_simple_self_signed(["shop.test".into()]).unwrap().cert.pem();
    sandbox.write("roots.pem", roots);
    sandbox
        .shell("", &format!("SSL_CERT_FILE=roots.pem dargon run main.dg {} {address}", peer.url()))
        .prints(["http.timeout"; 5].join("\n").as_str());
}

#[test]
fn a_port_that_takes_no_connection_is_an_error() {
    // A connection's own port is taken, and nothing listens on it.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let taken = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let at = format!("http://{}", taken.local_addr().unwrap());
    run("explain(http.get(at));", &at).prints(&format!("http.connect: cannot GET {at}/: connection refused"));
}

#[test]
fn the_limit_on_time_ends_each_wait() {
    // Linux lets a connection wait while the listener's queue is full.
    let (peer, full) = (stalling(), TcpListener::bind("127.0.0.1:0").unwrap());
    socket2::SockRef::from(&full).listen(0).unwrap();
    let connect = |_| TcpStream::connect_timeout(&full.local_addr().unwrap(), Duration::from_millis(50));
    let _queued = Vec::from_iter((0..3).flat_map(connect));
    for (code, at) in [
        ("show(http.get(at, timeout: 999));", format!("http://{}", full.local_addr().unwrap())),
        ("show(http.get(at, timeout: 999));", peer.url()),
        (r#"try const f = http.stream("{at}/body", timeout: 999); loop { try io.nextLine(f); }"#, peer.url()),
    ] {
        let ran = with_program(&format!("defer println(`tidied`); {code}"))
            .dargon(&format!("run --timeout 0.5 main.dg {at}"));
        assert_eq!(ran.exits(1, &["out of time"]).out, "tidied\n");
    }
}

#[test]
fn a_download_that_is_killed_leaves_the_old_file() {
    let peer = stalling();
    for (name, number) in [("TERM", 15), ("KILL", 9)] {
        let sandbox = with_program(
            r#"defer println("tidied"); try http.download("{at}/body", "out/data", timeout: 999);"#,
        );
        sandbox.write("out/data", "old");
        let child = sandbox.command(DARGON, "").args(["run", "main.dg", &peer.url()]).spawn().unwrap();
        let sizes =
            || fs::read_dir(sandbox.path("out")).unwrap().flat_map(|it| it?.metadata().map(|it| it.len()));
        until(|| sizes().any(|size| size == "first\n".len() as u64));
        sandbox.shell("", &format!("kill -s {name} {}", child.id())).succeeds();
        let ended = child.wait_with_output().unwrap();
        assert_eq!((ended.status.signal(), &*sandbox.read("out/data")), (Some(number), "old"));
        assert!(name == "KILL" || (sizes().count() == 1 && ended.stdout == b"tidied\n"));
    }
}
