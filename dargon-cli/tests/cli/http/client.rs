//! What the client sends, and what it makes of responses.

use super::peer::Answer::{Close, Keep};
use super::peer::{Peer, fine, redirect, whole};
use super::{run, with_program};
use crate::sandbox::Sandbox;

/// What `gzip` makes of a command's output.
fn gzipped(command: &str) -> Vec<u8> {
    let sandbox = Sandbox::new();
    sandbox.shell("", &format!("{command} | gzip > packed")).succeeds();
    sandbox.bytes("packed")
}

fn chunked(headers: &str, body: &[u8], end: &str) -> Vec<u8> {
    let mut all = format!("HTTP/1.1 200 OK\r\n{headers}Transfer-Encoding: chunked\r\n\r\n").into_bytes();
    for chunk in body.chunks(7) {
        all.extend([format!("{:x}\r\n", chunk.len()).as_bytes(), chunk, b"\r\n"].concat());
    }
    [&all, end.as_bytes()].concat()
}

const GZIP: &str = "Content-Encoding: gzip\r\n";

#[test]
fn a_users_text_stays_text_and_one_connection_carries_it_all() {
    let peer = Peer::start(|_| fine(""));
    let code = r#"
        try http.get("{at}/a b?x=1#part", query: ["q": "a&b=é +"], headers: ["X-Name": "Zoë"]);
        try http.put(at, http.jsonBody(["n": 1]), headers: ["Content-Length": "2"]);
        try http.put(at, http.formBody(["a b": "c&d"]));
        try http.put(at, "<a/>", headers: ["CONTENT-TYPE": "text/xml"]);
        try http.delete(at);
        try http.patch(at);
        explain(http.get(at, headers: ["x-key": "hush\r\nx-admin: 1"]));
        explain(http.get(at, headers: ["x-key: hush": ""]));
        explain(http.request("GET /admin", at));
        explain(http.get("file:///etc/hush"));"#;
    let out = run(code, &peer.url()).succeeds().out;
    assert!(out.matches("http.invalid: ").count() == 4 && !out.contains("hush"), "{out}");
    let heard = peer.heard();
    assert_eq!(
        (&*heard[0].line, heard[0].header("x-name")),
        ("GET /a%20b?x=1&q=a%26b%3D%C3%A9%20%2B", Some("Zoë"))
    );
    let sent = Vec::from_iter(heard[1..].iter().map(|it| (&*it.line, it.header("content-type"), &*it.body)));
    let expected = [
        ("PUT /", Some("application/json"), r#"{"n":1}"#),
        ("PUT /", Some("application/x-www-form-urlencoded"), "a%20b=c%26d"),
        ("PUT /", Some("text/xml"), "<a/>"),
        ("DELETE /", None, ""),
        ("PATCH /", None, ""),
    ];
    assert_eq!(sent, expected);
    assert_eq!((heard[4].earlier, heard[5].header("content-length")), (4, Some("0")));
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn bodies_are_unchunked_decompressed_and_decoded() {
    let packed = gzipped("printf 'tide tables'");
    let peer = Peer::start(move |heard| match heard.path() {
        "/chunked" => Keep(chunked("", b"high water at noon", "0\r\n\r\n")),
        "/gzip" => Keep(whole(200, GZIP, &packed)),
        "/both" => Keep(chunked(GZIP, &packed, "0\r\n\r\n")),
        "/deflate" => {
            Keep(whole(200, "Content-Encoding: deflate\r\n", b"\x78\x9c\x4b\x4d\x4a\x02\x00\x02\x58\x01\x2a"))
        }
        "/empty" => Keep(whole(200, GZIP, "")),
        "/old" => Close(b"HTTP/1.0 200 OK\r\n\r\nto the end".into()),
        "/latin" => Keep(whole(200, "Content-Type: text/plain; Charset=\"ISO-8859-1\"\r\n", b"caf\xe9")),
        "/marked" => Keep(whole(200, "", b"\xff\xfe[\x001\x00]\x00")),
        "/brotli" => Keep(whole(200, "Content-Encoding: br\r\n", "?")),
        "/head" => Keep(b"HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: 999\r\n\r\n".into()),
        _ => Keep(whole(200, "Link: a\r\nSet-Cookie: a=1, b\r\nLINK: b\r\nSet-Cookie: c=2\r\n", b"caf\xe9")),
    });
    let code = r#"
        loop(path : ["chunked", "gzip", "both", "deflate", "empty", "old", "latin", "brotli"]) show(http.get("{at}/{path}"));
        println(try http.json<int[*]>(try http.get("{at}/marked")));
        println((try http.request("HEAD", "{at}/head", maxBytes: 1)).headers["content-length"]);
        try const odd = http.get(at);
        println("{http.header(odd, "Link")} {odd.setCookies}");
        explain(http.text(odd));"#;
    run(code, &peer.url()).prints(
        "200 high water at noon\n200 tide tables\n200 tide tables\n200 ebb\n200 \n200 to the end\n200 café\n\
         http.protocol\n[1]\n999\na, b [\"a=1, b\",\"c=2\"]\n\
         http.encoding: the body is not UTF-8 text at byte 4; `text.fromBytes` reads it in another encoding",
    );
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn a_response_that_is_cut_short_is_never_a_shorter_body() {
    let packed = gzipped("seq 1000");
    let peer = Peer::start(move |heard| match heard.path() {
        "/length" => Close(b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\none\ntw".into()),
        "/chunks" => Close(chunked("", b"one\ntwo\nthree", "")),
        "/size" => Close(chunked("", b"one\ntwo\nthree", "1")),
        "/gzip" => Keep(whole(200, GZIP, &packed[..packed.len() - 4])),
        "/head" => Close(b"HTTP/1.1 200 OK\r\nContent-".into()),
        "/nothing" => Close(Vec::new()),
        _ => Close(b"SSH-2.0\r\n\r\n".into()),
    });
    let code = r#"
        try io.writeFile("kept", "old");
        loop(path : ["length", "chunks", "size", "gzip", "head", "nothing"]) {
            try(http.get("{at}/{path}")) { println(path); } else(e) { assert(e.kind eq "http.closed" and http.isTemporary(e)); }
            try(http.download("{at}/{path}", "kept")) { println(path); } else(e) { assert(e.kind eq "http.closed"); }
        }
        show(http.get("{at}/other"));
        try const lines = http.stream("{at}/length");
        println(try io.nextLine(lines));
        loop(i = 1 to 2) { try(io.nextLine(lines)) { } else(e) { println(e.kind); } }
        println("{try io.readFile("kept")} {try io.listDir(".")}");"#;
    run(code, &peer.url()).prints("http.protocol\none\nhttp.closed\nhttp.closed\nold [\"kept\",\"main.dg\"]");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn a_body_is_limited_after_it_is_decompressed() {
    let packed = gzipped("head -c 8000000 /dev/zero");
    let peer = Peer::start(move |heard| match heard.path() {
        "/five" => fine("12345"),
        "/vast" => Keep(b"HTTP/1.1 200 OK\r\nContent-Length: 67108865\r\n\r\n".into()),
        _ => Keep(whole(200, GZIP, &packed)),
    });
    let sandbox = with_program(
        r#"
        show(http.get("{at}/five", maxBytes: 5));
        show(http.get("{at}/five", maxBytes: 4));
        show(http.get("{at}/vast"));
        show(http.get(at, maxBytes: 100_000));
        try(http.download(at, "zeros", maxBytes: 100_000)) { } else(e) { println("{e.kind} {io.exists("zeros")}"); }
        try http.download(at, "zeros");
        try http.download(at, "zeros.gz");
        println("{try io.size("zeros")} {try io.size("zeros.gz") < 100_000}");
        show(http.get(at));"#,
    );
    let ran = sandbox.dargon(&format!("run --max-memory 4M main.dg {}", peer.url()));
    let out = ran.exits(1, &["out of memory"]).out;
    assert_eq!(
        out,
        "200 12345\nhttp.tooLarge\nhttp.tooLarge\nhttp.tooLarge\nhttp.tooLarge false\n8000000 true\n"
    );
}

#[test]
fn redirects_keep_secrets_from_other_origins() {
    let other = Peer::start(|_| fine("elsewhere"));
    let elsewhere = other.url();
    let peer = Peer::start(move |heard| match heard.path() {
        "/away" => redirect(302, &elsewhere),
        "/round" => redirect(302, "round"),
        "/file" => redirect(302, "file:///etc/passwd"),
        "/end" => fine("arrived"),
        status => redirect(status[1..].parse().unwrap(), "/end"),
    });
    let code = r#"
        const headers = ["Cookie": "hush", "X-Api-Key": "hush", "Accept": "text/csv"];
        const signed = text.replace(at, "//", "//me:hush%21@");
        loop(path : ["302", "303", "307", "away"]) {
            println((try http.post("{signed}/{path}", "order", headers: headers)).url);
        }
        show(http.request("GET", "{at}/301", redirects: 0));
        show(http.get("{at}/file"));
        explain(http.get("{signed}/round?key=hush"));"#;
    let (at, there) = (peer.url(), other.url());
    run(code, &at).prints(&format!(
        "{at}/end\n{at}/end\n{at}/end\n{there}/\n301 moved\nhttp.redirect\n\
         http.redirect: cannot GET {at}/round: it is past 10 redirects"
    ));
    let ends = Vec::from_iter(peer.heard().into_iter().filter(|it| it.path() == "/end"));
    let sent = Vec::from_iter(ends.iter().map(|it| (&*it.line, &*it.body)));
    assert_eq!(sent, [("GET /end", ""), ("GET /end", ""), ("POST /end", "order")]);
    assert!(ends.iter().all(|it| it.header("x-api-key") == Some("hush")));
    assert!(ends.iter().all(|it| it.header("authorization") == Some("Basic bWU6aHVzaCE=")));
    let [away] = &other.heard()[..] else { panic!("{:?}", other.heard()) };
    assert!(!away.head.contains("hush") && away.header("authorization").is_none(), "{away:?}");
    assert_eq!(away.header("accept"), Some("text/csv"));
}

#[test]
fn errors_have_kinds_and_no_secrets() {
    let peer = Peer::start(|heard| Keep(whole(if heard.path() == "/busy" { 503 } else { 404 }, "", "hush")));
    let code = r#"
        loop(path : ["busy", "hooks/hush4hush4hush4hush4hush4"]) {
            try(http.get(text.replace("{at}/{path}", "//", "//me:hush@"), query: ["key": "hush"])) { }
            else(e) { println("{e.kind} {http.statusOf(e)} {http.isTemporary(e)} {e.message}"); }
        }
        show(http.request("GET", at));
        explain(http.get("http://me:hush@127.0.0.1:99999/"));"#;
    let at = peer.url();
    run(code, &at).prints(&format!(
        "http.status 503 true the status is 503 (Service Unavailable) from {at}/busy\n\
         http.status 404 false the status is 404 (Not Found) from {at}/hooks/…\n404 hush\n\
         http.invalid: cannot send the request: the URL is not valid: invalid port number"
    ));
}

#[test]
fn a_stale_connection_fails_no_request_and_repeats_no_order() {
    let peer = Peer::start(|heard| if heard.earlier == 0 { fine("fresh") } else { Close(Vec::new()) });
    run("loop(i = 1 to 3) show(http.get(at));", &peer.url()).prints("200 fresh\n200 fresh\n200 fresh");
    assert_eq!(Vec::from_iter(peer.heard().iter().map(|it| it.connection)), [0, 0, 1, 1, 2]);

    let peer = Peer::start(|heard| if heard.body.is_empty() { fine("fresh") } else { Close(Vec::new()) });
    run(r#"show(http.get(at)); show(http.post(at, "pay"));"#, &peer.url()).prints("200 fresh\nhttp.closed");
    assert_eq!(peer.heard().len(), 2);
}

#[test]
fn the_sandbox_checks_each_hop() {
    let other = Peer::start(|_| fine("elsewhere"));
    let elsewhere = other.url();
    let peer = Peer::start(move |_| redirect(302, &elsewhere));
    let sandbox = with_program(r#"show(http.get(at)); try http.download(at, "got");"#);
    let run = |ports: &[u16]| {
        let grants = String::from_iter(ports.iter().map(|port| format!("--allow-net 127.0.0.1:{port} ")));
        sandbox.dargon(&format!("run --sandbox {grants} main.dg {}", peer.url()))
    };
    run(&[]).exits(1, &["sandbox"]);
    run(&[other.port]).exits(1, &[&peer.port.to_string()]);
    assert!(peer.heard().is_empty());
    run(&[peer.port]).exits(1, &[&other.port.to_string()]);
    assert!(other.heard().is_empty());
    assert_eq!(run(&[peer.port, other.port]).exits(1, &["http.download"]).out, "200 elsewhere\n");
}
