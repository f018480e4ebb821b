//! Gzip as streams that can be taken up again after a wait.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};

use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;

use crate::natives::io::Sink;

pub const MAGIC: [u8; 2] = [0x1F, 0x8B];

/// Reads the contents of all the members. Damage is an error of the kind `InvalidData`.
pub struct Gunzip<R> {
    /// `None` only while it changes.
    state: Option<State<BufReader<Patient<R>>>>,
    members: u64,
}

enum State<R> {
    Between(R),
    Within(Box<GzDecoder<R>>),
}

impl<R: Read> Gunzip<R> {
    pub fn new(source: R) -> Self {
        Self { state: Some(State::Between(BufReader::with_capacity(1 << 16, Patient(source)))), members: 0 }
    }

    /// `None` if it has nothing to give yet.
    fn advance(&mut self, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        match &mut self.state {
            Some(State::Within(member)) => match member.read(buffer) {
                Ok(0) => self.members += 1,
                read => return read.map(Some).map_err(reword),
            },
            Some(State::Between(source)) => match source.fill_buf()? {
                [] if self.members > 0 => return Ok(Some(0)),
                [] => return Err(damage("it is empty")),
                // Tapes and some programs pad the end with zeros.
                ahead @ [0, ..] if self.members > 0 => {
                    let zeros = ahead.iter().take_while(|&&byte| byte == 0).count();
                    source.consume(zeros);
                    return Ok(None);
                }
                ahead if std::iter::zip(ahead, MAGIC).all(|(&found, wanted)| found == wanted) => {}
                _ if self.members > 0 => return Err(damage("something else follows the gzip data")),
                _ => return Err(damage("it is not gzip data")),
            },
            None => return Ok(Some(0)),
        }
        self.state = self.state.take().map(|state| match state {
            State::Between(source) => State::Within(Box::new(GzDecoder::new(source))),
            State::Within(member) => State::Between(member.into_inner()),
        });
        Ok(None)
    }
}

impl<R: Read> Read for Gunzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.advance(buffer) {
            // Empty members may be endless, so the caller gets its chance to stop.
            Ok(None) => Err(ErrorKind::Interrupted.into()),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Err(ErrorKind::Interrupted.into()),
            read => read.map(Option::unwrap_or_default),
        }
    }
}

/// The decoder waits out `Interrupted` by itself in places, and passes on only `WouldBlock`.
struct Patient<R>(R);

impl<R: Read> Read for Patient<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::Interrupted => ErrorKind::WouldBlock.into(),
            _ => error,
        })
    }
}

fn reword(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::UnexpectedEof => damage("it is cut short"),
        ErrorKind::InvalidInput if error.raw_os_error().is_none() => {
            damage(&format!("it is damaged ({error})"))
        }
        _ => error,
    }
}

fn damage(cause: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause)
}

/// Writes one member.
pub struct Gzip {
    /// It writes to memory, so it never has to wait.
    encoder: GzEncoder<Vec<u8>>,
    is_flushed: bool,
    sink: Box<dyn Sink>,
}

impl Gzip {
    #[cfg(any(unix, windows))]
    pub fn new(sink: Box<dyn Sink>, level: flate2::Compression) -> Self {
        Self { encoder: GzEncoder::new(Vec::new(), level), is_flushed: true, sink }
    }

    fn send(&mut self) -> io::Result<()> {
        let encoded = self.encoder.get_mut();
        while !encoded.is_empty() {
            match self.sink.write(encoded)? {
                0 => return Err(ErrorKind::WriteZero.into()),
                count => drop(encoded.drain(..count)),
            }
        }
        Ok(())
    }
}

impl Write for Gzip {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.send()?;
        self.is_flushed = false;
        self.encoder.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        if !std::mem::replace(&mut self.is_flushed, true) {
            self.encoder.flush()?;
        }
        self.send()?;
        self.sink.flush()
    }
}

impl Sink for Gzip {
    fn finish(&mut self) -> io::Result<()> {
        self.is_flushed = true;
        self.encoder.try_finish()?;
        self.send()?;
        self.sink.finish()
    }
}
