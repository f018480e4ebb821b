//! A running server, and the clients that try it.
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Child, ExitStatus};

use super::until;
use crate::sandbox::Sandbox;

pub struct Service {
    pub sandbox: Sandbox,
    child: Child,
    pub port: u16,
}

impl Service {
    /// `handler` is the body of a function of `request`, and `options` are further arguments of `serve`.
    pub fn start(handler: &str, options: &str) -> Self {
        Self::start_in(Sandbox::new(), "", handler, options)
    }

    pub fn start_in(sandbox: Sandbox, flags: &str, handler: &str, options: &str) -> Self {
        let program = format!(
            r#"include http; include io; include os; include text; include time;
            try const server = http.listen("127.0.0.1:0");
            println("127.0.0.1:{{http.port(server)}}");
            defer println("tidied");
            try http.serve(server, fun(http.Request request : http.Response!) {{ {handler} }}{options});"#
        );
        sandbox.write("main.dg", program);
        Self::run(sandbox, &format!("{flags} main.dg"))
    }

    /// The program's first line of output must end with its port.
    pub fn run(sandbox: Sandbox, line: &str) -> Self {
        let mut command = sandbox.command("env", "");
        // Tests that run in the background ignore Ctrl-C, and `dargon` would go on doing so.
        command.args(["--default-signal=INT,TERM", "dargon", "run"]).args(line.split_whitespace());
        let file = |name| File::create(sandbox.path(name)).unwrap();
        let mut child = command.stdout(file("out")).stderr(file("err")).spawn().unwrap();
        until(|| sandbox.read("out").contains('\n') || child.try_wait().unwrap().is_some());
        let port =
            sandbox.read("out").lines().next().and_then(|line| line.rsplit([':', ' ']).next()?.parse().ok());
        Self { port: port.unwrap_or_else(|| panic!("{}", sandbox.read("err"))), sandbox, child }
    }

    /// Runs a script, in which `c` is curl and `$at` is the server's URL.
    #[track_caller]
    pub fn shell(&self, script: &str) -> String {
        let start =
            format!("at=http://127.0.0.1:{}; c() {{ curl -sS -m 60 --path-as-is \"$@\"; }}", self.port);
        self.sandbox.shell("", &format!("{start}; {script}")).succeeds().out
    }

    /// The body and the status that curl gets.
    #[track_caller]
    pub fn curl(&self, arguments: &str) -> String {
        self.shell(&format!("c -w ' %{{http_code}}' {arguments}"))
    }

    /// A new connection, on which this has been sent.
    pub fn send(&self, text: &str) -> TcpStream {
        let mut stream = TcpStream::connect(("127.0.0.1", self.port)).unwrap();
        stream.set_read_timeout(Some(std::time::Duration::from_secs(60))).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    }

    pub fn ask(&self, path: &str) -> TcpStream {
        self.send(&format!("GET {path} HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n"))
    }

    pub fn await_file(&self, name: &str) {
        until(|| fs::exists(self.sandbox.path(name)).unwrap());
    }

    pub fn signal(&self, name: &str) {
        self.shell(&format!("kill -s {name} {}", self.child.id()));
    }

    pub fn end(&mut self) -> ExitStatus {
        until(|| self.child.try_wait().unwrap().is_some());
        assert!(self.sandbox.read("out").ends_with("tidied\n"), "{}", self.sandbox.read("err"));
        self.child.wait().unwrap()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

/// All that the server sends until it closes the connection.
#[track_caller]
pub fn rest(mut stream: TcpStream) -> String {
    let mut text = String::new();
    stream.read_to_string(&mut text).unwrap();
    text
}
