//! A server that writes whatever bytes a test wants, and notes what it is sent.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

pub struct Peer {
    pub port: u16,
    heard: Arc<Mutex<Vec<Heard>>>,
}

#[derive(Clone, Debug)]
pub struct Heard {
    /// Such as `GET /path`.
    pub line: String,
    pub head: String,
    pub body: String,
    /// Which connection it came on, and how many requests had come on that before.
    pub connection: usize,
    pub earlier: usize,
}

/// The bytes to answer with, and what to do then.
pub enum Answer {
    Keep(Vec<u8>),
    Close(Vec<u8>),
    /// Say no more until the client has gone.
    #[cfg_attr(not(target_os = "linux"), expect(dead_code, reason = "only the tests of signals stall"))]
    Stall(Vec<u8>),
}

pub trait Duplex: Read + Write {}

impl<T: Read + Write> Duplex for T {}

pub fn whole(status: u16, headers: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let head = format!("HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\n\r\n", body.as_ref().len());
    [head.as_bytes(), body.as_ref()].concat()
}

pub fn fine(body: &str) -> Answer {
    Answer::Keep(whole(200, "", body))
}

pub fn redirect(status: u16, location: &str) -> Answer {
    Answer::Keep(whole(status, &format!("Location: {location}\r\n"), "moved"))
}

impl Peer {
    pub fn start(answer: impl Fn(&Heard) -> Answer + Send + Sync + 'static) -> Self {
        Self::wrapping(|stream| Box::new(stream), answer)
    }

    /// `wrap` is given each new connection first.
    pub fn wrapping(
        wrap: impl Fn(TcpStream) -> Box<dyn Duplex> + Send + Sync + 'static,
        answer: impl Fn(&Heard) -> Answer + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let peer = Self { port: listener.local_addr().unwrap().port(), heard: Arc::default() };
        let shared = Arc::new((wrap, answer, peer.heard.clone()));
        thread::spawn(move || {
            for (connection, stream) in listener.incoming().flatten().enumerate() {
                let shared = shared.clone();
                thread::spawn(move || converse(shared.0(stream), connection, &shared.1, &shared.2));
            }
        });
        peer
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    pub fn heard(&self) -> Vec<Heard> {
        self.heard.lock().unwrap().clone()
    }
}

impl Heard {
    pub fn path(&self) -> &str {
        self.line.split([' ', '?']).nth(1).unwrap()
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        header_in(&self.head, name)
    }
}

pub fn header_in<'a>(head: &'a str, name: &str) -> Option<&'a str> {
    head.lines()
        .filter_map(|line| line.split_once(": "))
        .find(|it| it.0.eq_ignore_ascii_case(name))
        .map(|it| it.1)
}

pub fn read_head(stream: &mut impl BufRead) -> io::Result<String> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        if stream.read_line(&mut head)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    Ok(head)
}

fn converse(
    stream: Box<dyn Duplex>,
    connection: usize,
    answer: &dyn Fn(&Heard) -> Answer,
    log: &Mutex<Vec<Heard>>,
) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    for earlier in 0.. {
        let head = read_head(&mut stream)?;
        let mut body = vec![0; header_in(&head, "content-length").map_or(0, |it| it.parse().unwrap())];
        stream.read_exact(&mut body)?;
        let line = head.split(" HTTP/").next().unwrap().into();
        let heard = Heard { line, head, body: String::from_utf8_lossy(&body).into(), connection, earlier };
        log.lock().unwrap().push(heard.clone());
        let answer = answer(&heard);
        let (Answer::Keep(bytes) | Answer::Close(bytes) | Answer::Stall(bytes)) = &answer;
        stream.get_mut().write_all(bytes)?;
        stream.get_mut().flush()?;
        match answer {
            Answer::Keep(_) => {}
            Answer::Close(_) => break,
            Answer::Stall(_) => return io::copy(&mut stream, &mut io::sink()).map(drop),
        }
    }
    Ok(())
}
