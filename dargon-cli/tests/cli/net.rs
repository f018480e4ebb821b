//! TCP with a peer that is not Dargon, under limits and in the sandbox.
#![cfg(target_os = "linux")]

use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread;

use crate::ending::Job;
use crate::sandbox::Sandbox;

const PRELUDE: &str = r#"include io; include net; include text;
    try const listener = net.listen("127.0.0.1:0");
    try const client = net.connect(listener.address);
    try const served = net.accept(listener);
    defer io.close(served);"#;

const WAITS: [&str; 4] = [
    "try net.accept(listener);",
    "try io.nextLine(client);",
    "loop try io.write(client, text.repeat(\"x\", 100000));",
    "try net.serve(listener, fun(connection) {});",
];

#[test]
fn each_wait_ends_at_the_time_limit_and_at_a_signal() {
    let sandbox = Sandbox::new();
    for wait in WAITS {
        let program = format!("{PRELUDE} eprintln(\"ready\"); {wait}");
        let ended = Job::running(&sandbox, &program).kill("INT").end();
        assert_eq!(ended.signal, Some(2), "{wait}");
        let stopped = sandbox.dargon("run --timeout 300ms main.dg").exits(1, &["out of time"]);
        assert!(!stopped.err.contains("orderly"), "{}", stopped.err);
    }
}

#[test]
fn the_sandbox_reaches_only_the_host_and_the_port_that_are_granted() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let server = thread::spawn(move || {
        let (mut client, mut request) = (listener.accept().unwrap().0, String::new());
        client.read_to_string(&mut request).unwrap();
        client.write_all(request.to_uppercase().as_bytes()).unwrap();
    });

    let sandbox = Sandbox::new();
    let client = format!(
        r#"include io; include net;
        try const connection = net.connect("{address}");
        try io.write(connection, "ahoy");
        try net.closeWriting(connection);
        println(try io.nextLine(connection));"#
    );
    sandbox.write("client.dg", client);
    sandbox.write("server.dg", r#"include net; try net.listen("127.0.0.1:0");"#);
    sandbox.dargon("run --sandbox client.dg").exits(1, &["sandbox"]);
    for grant in ["127.0.0.1:1", "localhost"] {
        for program in ["client.dg", "server.dg"] {
            sandbox
                .dargon(&format!("run --sandbox --allow-net {grant} {program}"))
                .exits(1, &["may not reach"]);
        }
    }
    sandbox.dargon("run --sandbox --allow-net 127.0.0.1 server.dg").succeeds();
    sandbox.dargon(&format!("run --sandbox --allow-net {address} client.dg")).prints("AHOY");
    server.join().unwrap();
}
