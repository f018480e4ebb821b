use std::io::{self, Read, Seek, SeekFrom, Write};

use jiff::tz::TimeZone;
use jiff::{Timestamp, civil};
use zip::read::ZipFile;
use zip::write::FullFileOptions;
use zip::{CompressionMethod, DateTime, ExtraField, System, ZipArchive, ZipWriter};

use super::entry::{Entry, Kind, MAX_NAME, Visitor, tidy};
use super::folder::Folder;
use super::job::Job;
use crate::natives::{Failure, zone};

/// From here on a file needs the fields of Zip64. It is below 4 GiB, since compressing may make a file larger.
const LARGE: u64 = 3 << 30;

pub fn read(
    job: &Job,
    archive: &mut ZipArchive<impl Read + Seek>,
    visit: &mut Visitor,
) -> Result<(), Failure> {
    let zone = local_zone();
    for index in 0..archive.len() {
        let mut entry = job.check(archive.by_index_raw(index).and_then(|stored| describe(&stored, &zone)))?;
        // What cannot be unpacked can still be listed.
        let mut content = Content(archive.by_index(index).map_err(|error| Some(error.into())));
        if let Kind::Link(target) = &mut entry.kind {
            job.check(content.by_ref().take(MAX_NAME as u64 + 1).read_to_end(target))?;
        }
        visit(entry, &mut content)?;
    }
    Ok(())
}

fn describe(stored: &ZipFile<impl Read>, zone: &TimeZone) -> zip::result::ZipResult<Entry> {
    // The format asks for slashes, but some programs on Windows write backslashes.
    let name = stored.name()?.replace('\\', "/");
    let (kind, usual_mode) = match stored.is_symlink() {
        _ if name.ends_with('/') => (Kind::Folder, 0o777),
        true => (Kind::Link(Vec::new()), 0o777),
        false => (Kind::File, 0o666),
    };
    let exact = stored.extra_data_fields().find_map(|field| match field {
        ExtraField::ExtendedTimestamp(times) => Timestamp::from_second(times.mod_time()?.into()).ok(),
        _ => None,
    });
    Ok(Entry {
        name: tidy(name.as_bytes()),
        size: if kind == Kind::File { stored.size() } else { 0 },
        kind,
        mode: stored.unix_mode().map(|mode| mode & 0o777).filter(|&mode| mode != 0).unwrap_or(usual_mode),
        modified: exact.or_else(|| from_clock_time(stored.last_modified()?, zone)),
    })
}

struct Content<R>(Result<R, Option<io::Error>>);

impl<R: Read> Read for Content<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.as_mut().map_err(|error| error.take().unwrap_or(io::ErrorKind::Other.into()))?.read(buffer)
    }
}

pub fn write(job: &Job, folder: &Folder, sink: impl Write + Seek) -> Result<(), Failure> {
    let (mut writer, zone) = (ZipWriter::new(Unfailing { job, sink, position: 0, len: 0 }), local_zone());
    for entry in &folder.entries {
        let unsuited = |complaint| job.refuse_entry("archive.unsupported", &entry.name, complaint);
        let text =
            |name| str::from_utf8(name).map_err(|_| unsuited("is not Unicode text; a tar file can hold it"));
        let (name, options) = (text(&entry.name)?, job.check(options(entry, &zone))?);
        if name.contains('\\') {
            return Err(unsuited("would be read as a path, for its backslash; a tar file can hold it"));
        }
        match &entry.kind {
            Kind::Folder => job.check(writer.add_directory(name, options))?,
            Kind::Link(target) => job.check(writer.add_symlink(name, text(target)?, options))?,
            _ => {
                job.check(writer.start_file(name, options))?;
                job.pour(&mut folder.open(job, entry)?, entry.size, |piece| {
                    job.check(writer.write_all(piece))
                })?;
            }
        }
    }
    job.check(writer.finish().and_then(|mut sink| Ok(sink.flush()?)))
}

fn options(entry: &Entry, zone: &TimeZone) -> zip::result::ZipResult<FullFileOptions<'static, 'static>> {
    let options = FullFileOptions::default()
        .system(System::Unix)
        .compression_method(if entry.size == 0 {
            CompressionMethod::Stored
        } else {
            CompressionMethod::Deflated
        })
        .unix_permissions(entry.mode)
        .large_file(entry.size >= LARGE)
        .last_modified_time(entry.modified.and_then(|moment| clock_time(moment, zone)).unwrap_or_default());
    match entry.modified.and_then(|moment| moment.as_second().try_into().ok()) {
        Some(seconds) => options.with_extended_timestamp(Some(seconds), None, None),
        None => Ok(options),
    }
}

/// An entry's own time is that of a clock on the wall, in steps of two seconds. An extra field has the exact one.
fn local_zone() -> TimeZone {
    zone::local().unwrap_or(TimeZone::UTC)
}

fn clock_time(moment: Timestamp, zone: &TimeZone) -> Option<DateTime> {
    let time = zone.to_datetime(moment);
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(|part| part as u8);
    DateTime::from_date_and_time(time.year().try_into().ok()?, month, day, hour, minute, second).ok()
}

fn from_clock_time(time: DateTime, zone: &TimeZone) -> Option<Timestamp> {
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(|part| part as i8);
    zone.to_timestamp(civil::DateTime::new(time.year() as i16, month, day, hour, minute, second, 0).ok()?)
        .ok()
}

/// A `ZipWriter` finishes its archive as it is dropped, and prints any error in that. So only the job hears of one.
struct Unfailing<'j, 'vm, W> {
    job: &'j Job<'j, 'vm>,
    sink: W,
    position: u64,
    len: u64,
}

impl<W> Unfailing<'_, '_, W> {
    fn report<T>(&self, result: io::Result<T>) {
        if let Err(error) = result {
            self.job.note(self.job.attempt.failed(&error).into());
        }
    }
}

impl<W: Write> Write for Unfailing<'_, '_, W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.sink.write_all(bytes);
        self.report(written);
        self.position += bytes.len() as u64;
        self.len = self.len.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let flushed = self.sink.flush();
        self.report(flushed);
        Ok(())
    }
}

impl<W: Seek> Seek for Unfailing<'_, '_, W> {
    fn seek(&mut self, place: SeekFrom) -> io::Result<u64> {
        let position = match place {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.len.saturating_add_signed(step),
        };
        if std::mem::replace(&mut self.position, position) != position {
            let sought = self.sink.seek(SeekFrom::Start(position));
            self.report(sought);
        }
        Ok(position)
    }
}
