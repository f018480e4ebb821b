//! What the server answers, to curl and to Python.
#![cfg(target_os = "linux")]

use std::os::unix::fs::symlink;

use super::service::Service;
use crate::sandbox::Sandbox;

#[test]
fn a_request_reaches_its_handler_decoded() {
    let service = Service::start(
        r#"
        if(request.path eq "/form") return http.replyJson((try http.form(request), try http.formValues(request, "a")));
        if(request.path eq "/cookies") return http.replyJson(http.cookies(request));
        const seen = "{request.method} {request.path} {request.query} {http.queryValues(request, "q")}";
        return http.reply("{seen} {http.header(request, "X-Tag")} {try http.text(request)} {request.peer}");"#,
        "",
    );
    assert_eq!(
        service.curl("-H 'X-Tag: a' -H 'x-tag: é' -X PUT -d bödy \"$at//caf%C3%A9//a+b?q=1+2&q=%26&e\""),
        r#"PUT /café/a+b ["q":"1 2","e":""] ["1 2","&"] a, é bödy 127.0.0.1 200"#
    );
    assert_eq!(service.curl("-d 'a=1&a=%C3%A9' $at/form"), r#"[{"a":"1"},["1","é"]] 200"#);
    assert_eq!(service.curl("-b 'a=%3B; b=é; a=2' $at/cookies"), r#"{"a":";","b":"é"} 200"#);
    for path in ["a/../b", "%2e%2e/b", "a%2F..%2Fb", "a/./b", "..%5Cb", "a%00", "a%0Ab", "%FF", "?q=%FF"] {
        assert_eq!(service.curl(&format!("\"$at/{path}\"")), "Bad Request 400", "{path}");
    }

    let python = r#"
import http.client, sys
connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]))
for method, body in [("POST", iter([b"in ", b"chunks"])), ("HEAD", None), ("GET", None)]:
    connection.request(method, "/", body)
    port = connection.sock.getsockname()[1]
    response = connection.getresponse()
    print(response.read(), response.getheader("content-length"), response.getheader("x-content-type-options"))
    assert connection.sock.getsockname()[1] == port
"#;
    service.sandbox.write("client.py", python);
    assert_eq!(
        service.shell(&format!("python3 client.py {}", service.port)),
        "b'POST / [:] [] none in chunks 127.0.0.1' 38 nosniff\nb'' 29 nosniff\n\
         b'GET / [:] [] none  127.0.0.1' 28 nosniff\n"
    );
}

#[test]
fn a_failure_is_logged_and_tells_the_client_nothing() {
    let service = Service::start(
        r#"
        const given = request.query["v"] ?? "";
        return when(request.path) {
            is "/fault" = http.reply("{12 / len(given)}");
            is "/error" = throw "the vault is locked";
            is "/status" = http.reply("", status: 99);
            is "/header" = http.reply("") -> http.withHeader("X-Name", given);
            is "/cookie" = http.redirect(given) -> http.withCookie("a", given) -> http.withCookie("b", "2");
            else = http.reply("fine") -> http.withHeader("Content-Length", "1");
        };"#,
        ", workers: 1",
    );
    for path in ["fault", "error", "status", "header?v=a%0D%0AX-Admin:1"] {
        assert_eq!(service.curl(&format!("\"$at/{path}\" $at")), "Internal Server Error 500fine 200");
    }
    let log = service.sandbox.read("err");
    for words in [
        "GET /fault: division by zero",
        "main.dg:",
        "the vault is locked\n  at main.dg:",
        "status is 99",
        "`x-name`",
    ] {
        assert!(log.contains(words), "no `{words}` in:\n{log}");
    }
    let head = service.curl("-i \"$at/cookie?v=/%0D%0AX-Admin:1\"");
    assert!(head.contains("location: /%0D%0AX-Admin:1\r\n") && head.ends_with(" 303"), "{head}");
    assert!(head.matches("\nset-cookie: ").count() == 2 && !head.contains("\nX-Admin"), "{head}");
}

fn site(flags: &str) -> Service {
    let sandbox = Sandbox::new();
    for name in [
        "secret",
        "site/.env",
        "site/.git/config",
        "site/index.html",
        "site/a b/index.html",
        "site/bare/é.css",
    ] {
        sandbox.write(name, name);
    }
    for (target, link) in [("../secret", "site/out"), ("..", "site/up"), ("index.html", "site/in.html")] {
        symlink(target, sandbox.path(link)).unwrap();
    }
    symlink(sandbox.path("secret"), sandbox.path("site/absolute")).unwrap();
    sandbox.shell("", "mkfifo site/pipe; seq 200000 > site/long.bin").succeeds();
    Service::start_in(sandbox, flags, r#"return http.replyFile(request, "site", prefix: "/s");"#, "")
}

#[test]
fn a_folder_is_served_and_never_left() {
    let service = site("");
    let get = |path: &str| service.shell(&format!("c -L -w ' %{{content_type}}' \"$at{path}\""));
    assert_eq!(get("/s"), "site/index.html text/html; charset=utf-8");
    assert_eq!(get("/s/in.html"), "site/index.html text/html; charset=utf-8");
    assert_eq!(get("/s/a%20b?x=1"), "site/a b/index.html text/html; charset=utf-8");
    assert_eq!(get("/s/bare/%C3%A9.css"), "site/bare/é.css text/css; charset=utf-8");
    let hidden =
        ["out", "up/secret", "absolute", ".env", "%2Eenv", ".git/config", "bare/", "pipe", "index.html/"];
    for path in
        hidden.map(|path| format!("s/{path}")).into_iter().chain(["sindex.html".into(), "secret".into()])
    {
        assert_eq!(service.curl(&format!("$at/{path}")), "Not Found 404", "{path}");
    }
    assert_eq!(service.curl("$at/s/../secret $at/s/%2e%2e%2fsecret"), "Bad Request 400Bad Request 400");
    assert_eq!(service.curl("-d x $at/s/"), "Method Not Allowed 405");
}

#[test]
fn files_answer_ranges_and_conditions() {
    let service = site("--max-memory 16M");
    service.shell("c --etag-save tag $at/s/long.bin | cmp - site/long.bin");
    service.shell("head -c 1000 site/long.bin > part; c -C - -o part $at/s/long.bin; cmp part site/long.bin");
    assert!(service.curl("-I $at/s/long.bin").contains("content-length: 1288895\r\n"));
    for (options, expected) in [
        ("-r 5-9", "index 206"),
        ("-r -4", "html 206"),
        ("-r -99", "site/index.html 206"),
        ("-r 0-1,4-5", "site/index.html 200"),
        ("-r 15-", "Range Not Satisfiable 416"),
        ("-r 5-9 -H 'If-Range: \"old\"'", "site/index.html 200"),
        ("-H 'If-Match: \"old\"'", " 412"),
        ("-H 'If-Modified-Since: Fri, 01 Jan 2100 00:00:00 GMT'", " 304"),
        ("-H 'If-Modified-Since: Mon, 01 Jan 2001 00:00:00 GMT'", "site/index.html 200"),
    ] {
        assert_eq!(service.curl(&format!("{options} $at/s/")), expected, "{options}");
    }
    assert_eq!(service.curl("--etag-compare tag $at/s/long.bin"), " 304");
    service.shell("truncate -s 40M site/long.bin; c --etag-compare tag $at/s/long.bin | cmp - site/long.bin");
}

#[test]
fn the_sandbox_guards_the_port_and_the_folder() {
    let service = site("--sandbox --allow-net 127.0.0.1 --allow-read site");
    assert_eq!(service.curl("$at/s/ $at/s/out"), "site/index.html 200Not Found 404");
    let service = site("--sandbox --allow-net 127.0.0.1");
    assert_eq!(service.curl("$at/s/"), "Internal Server Error 500");
    service.sandbox.dargon("run --sandbox main.dg").exits(1, &["http.listen", "sandbox"]);
    service.sandbox.dargon("run --sandbox --allow-net 127.0.0.2 main.dg").exits(1, &["127.0.0.1"]);
}

#[test]
fn the_example_keeps_its_notices() {
    let sandbox = Sandbox::new();
    sandbox.write("board.dg", include_str!("../../../../examples/notice-board.dg"));
    let service = Service::run(sandbox, "board.dg board.db 127.0.0.1:0");
    let posted = service.curl(r#"-d '{"author": "<i>Al", "text": "Lost: an oar"}' $at/notices"#);
    assert_eq!(posted, r#"{"id":1,"author":"<i>Al","text":"Lost: an oar"} 201"#);
    assert!(service.curl("-d '{}' $at/notices").ends_with(" 400"));
    let page = service.curl("-L -d 'author=Bo&text=Found+it' $at/");
    assert!(page.contains("&lt;i&gt;Al") && page.contains("Found it") && !page.contains("<i>"), "{page}");
    assert_eq!(service.curl("-X DELETE $at/notices/1 $at/notices/1"), " 204no such notice 404");
    assert_eq!(service.curl("$at/notices"), r#"[{"id":2,"author":"Bo","text":"Found it"}] 200"#);
}
