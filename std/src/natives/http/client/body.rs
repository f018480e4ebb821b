//! A response's body, decompressed and within its limit.

use std::io::{self, Read};

use dargon_vm::{Call, Thrown};
use flate2::read::{MultiGzDecoder, ZlibDecoder};
use headers::{ContentLength, HeaderMapExt};
use hyper::header;

use super::exchange::Received;
use super::problem::{Context, Problem};
use crate::natives::Failure;
use crate::natives::http::message::header_text;
use crate::natives::io::carrying;

const PIECE: usize = 32 * 1024;

pub struct Body {
    source: Box<dyn Read>,
    context: Context,
    limit: u64,
    count: u64,
    /// ureq gives the end after a failure, and the body would then seem whole.
    failure: Option<Thrown>,
}

impl Body {
    /// Takes the body, and the headers that are untrue of it once it is decompressed.
    pub fn of(received: &mut Received, limit: u64, decodes: bool) -> Result<Self, Thrown> {
        let context = received.context.clone();
        let mut body = Self { source: Box::new(io::empty()), context, limit, count: 0, failure: None };
        let Some(sent) = received.body.take() else { return Ok(body) };
        let is_chunked = received.headers.contains_key(header::TRANSFER_ENCODING);
        let length = received.headers.typed_get().filter(|_| !is_chunked).map(|ContentLength(length)| length);
        body.source = Box::new(Wire(sent.into_reader()));
        let codings =
            Vec::from_iter(received.headers.get_all(header::CONTENT_ENCODING).iter().map(header_text));
        let codings = codings.join(",").to_ascii_lowercase();
        body.source = match codings.trim() {
            _ if length == Some(0) => return Ok(body),
            "gzip" | "x-gzip" if decodes => Box::new(MultiGzDecoder::new(body.source)),
            "deflate" => Box::new(ZlibDecoder::new(body.source)),
            codings if matches!(codings, "br" | "compress" | "zstd") || codings.contains(',') => {
                let cause =
                    format!("the body is compressed as `{codings}`, and only gzip and deflate are read");
                return Err(body.context.explain(Problem::new("http.protocol", cause)));
            }
            _ if length.is_some_and(|length| length > limit) => return Err(body.too_large()),
            _ => return Ok(body),
        };
        received.headers.remove(header::CONTENT_ENCODING);
        received.headers.remove(header::CONTENT_LENGTH);
        Ok(body)
    }

    pub fn each_piece(
        mut self,
        call: &Call,
        mut take: impl FnMut(&[u8]) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let mut piece = vec![0; PIECE];
        while let count @ 1.. = self.read_piece(&mut piece)? {
            call.check_interrupt()?;
            take(&piece[..count])?;
        }
        Ok(())
    }

    fn read_piece(&mut self, piece: &mut [u8]) -> Result<usize, Thrown> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        let failure = match self.source.read(piece) {
            Ok(count) if count as u64 <= self.limit - self.count => {
                self.count += count as u64;
                return Ok(count);
            }
            Ok(_) => self.too_large(),
            Err(error) => self.context.explain(error.downcast().unwrap_or_else(undecodable)),
        };
        Err(self.failure.insert(failure).clone())
    }

    fn too_large(&self) -> Thrown {
        let cause = format!("the body is longer than {} bytes, which is the limit `maxBytes`", self.limit);
        self.context.explain(Problem::new("http.tooLarge", cause))
    }
}

fn undecodable(error: io::Error) -> Problem {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Problem::closed(),
        _ => Problem::new("http.protocol", format!("the body cannot be decompressed: {error}")),
    }
}

impl Read for Body {
    fn read(&mut self, piece: &mut [u8]) -> io::Result<usize> {
        self.read_piece(piece).map_err(carrying)
    }
}

/// The bytes as they come. Its errors are `Problem`s, which tells them from a decompressor's.
struct Wire(ureq::BodyReader<'static>);

impl Read for Wire {
    fn read(&mut self, piece: &mut [u8]) -> io::Result<usize> {
        self.0.read(piece).map_err(|error| io::Error::other(Problem::from(ureq::Error::from(error))))
    }
}
