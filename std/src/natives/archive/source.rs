//! An archive that is being read. Its first bytes show its format, so a `.jar` or a download needs no other name.

use std::fs::File;
use std::io::{BufReader, Cursor, ErrorKind, Read};

use ::zip::ZipArchive;
use ::zip::result::ZipError;
use dargon_system::streams::Polled;

use super::entry::Visitor;
use super::job::{Job, Watched};
use super::{tar, zip};
use crate::natives::Failure;
use crate::natives::compress::gzip::{self, Gunzip};

const OTHER_FORMATS: [(&str, &[u8]); 5] = [
    ("bzip2", b"BZh"),
    ("xz", b"\xFD7zXZ\0"),
    ("Zstandard", b"\x28\xB5\x2F\xFD"),
    ("7z", b"7z\xBC\xAF"),
    ("RAR", b"Rar!"),
];

pub enum Source<'j, 'vm> {
    Zip(ZipArchive<BufReader<Watched<'j, 'vm, Polled<File>>>>),
    Tar(Box<dyn Read + 'j>),
}

impl<'j, 'vm> Source<'j, 'vm> {
    pub fn open(job: &'j Job<'j, 'vm>, file: File) -> Result<Self, Failure> {
        let mut file = BufReader::with_capacity(1 << 14, Watched(job, Polled(file)));
        let start = start_of(job, &mut file)?;
        if tar::is_start(&start) {
            return Ok(Self::Tar(Box::new(Cursor::new(start).chain(file))));
        }
        if start.starts_with(&gzip::MAGIC) {
            let mut unpacked =
                BufReader::with_capacity(1 << 16, Watched(job, Gunzip::new(Cursor::new(start).chain(file))));
            return match start_of(job, &mut unpacked)? {
                start if tar::is_start(&start) => Ok(Self::Tar(Box::new(Cursor::new(start).chain(unpacked)))),
                _ => Err(
                    job.refuse("archive.corrupt", "it is gzip with no tar file in it; `compress` reads that")
                ),
            };
        }
        if let Some((format, _)) = OTHER_FORMATS.iter().find(|(_, magic)| start.starts_with(magic)) {
            let cause = format!("it is in the format {format}, and only zip, tar and tar.gz can be read");
            return Err(job.refuse("archive.unsupported", &cause));
        }
        // A zip file is found by its end, and may follow a program that unpacks it.
        let opened = job.check(Ok::<_, std::io::Error>(ZipArchive::new(file)))?;
        opened.map(Self::Zip).map_err(|error| match error {
            _ if !start.starts_with(b"PK") => job.refuse("archive.corrupt", "it is not a zip or tar file"),
            ZipError::Io(error) if error.kind() == ErrorKind::NotSeekable => {
                job.refuse("archive.unsupported", "a zip file cannot be read from a pipe")
            }
            ZipError::UnsupportedArchive(cause) => job.refuse("archive.unsupported", cause),
            _ => job.refuse("archive.corrupt", &format!("it is damaged or cut short ({error})")),
        })
    }

    /// Shows the entries ahead of time, where that costs little.
    pub fn preview(&mut self, job: &Job, visit: &mut Visitor) -> Result<(), Failure> {
        if let Self::Zip(archive) = self { zip::read(job, archive, visit) } else { Ok(()) }
    }

    pub fn read(self, job: &Job, visit: &mut Visitor) -> Result<(), Failure> {
        match self {
            Self::Zip(mut archive) => zip::read(job, &mut archive, visit),
            Self::Tar(source) => tar::read(job, source, visit),
        }
    }
}

fn start_of(job: &Job, source: impl Read) -> Result<Vec<u8>, Failure> {
    let mut start = Vec::new();
    job.check(source.take(tar::BLOCK as u64).read_to_end(&mut start))?;
    Ok(start)
}
