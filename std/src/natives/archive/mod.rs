mod entry;
mod folder;
mod job;
mod source;
mod staging;
mod tar;
mod zip;

use std::fs::File;
use std::io::{BufWriter, Seek, SeekFrom, Write};

use dargon_system::place::OpenOptions;
use dargon_vm::Capability::{Files, Locality, Reading};
use dargon_vm::{Call, Natives, Trap, Type, Value};
use entry::{Entry, Kind, Tally};
use flate2::Compression;
use flate2::write::GzEncoder;
use folder::{Folder, Selection};
use job::{Job, Watched};
use source::Source;
use staging::Staging;

use super::access::{self, Need};
use super::bytes::buffer;
use super::compress::{expansion_limit, limit};
use super::io::Attempt;
use super::{Failure, Module, field_type, inner, misdeclared};

pub fn register(natives: &mut Natives) {
    // The times in a zip file are local ones.
    let mut archive = Module(natives, "archive", &[Files, Locality]);
    archive.add_fallible("create", |call, ty| Ok(ty.make(create(call)?)?));
    archive.add_fallible("extract", |call, ty| Ok(ty.make(extract(call)?)?));
    archive.needing(&[Reading, Locality]).add_fallible("list", list);
    archive.needing(&[Reading, Locality]).add_fallible("read", read);
}

#[derive(PartialEq)]
enum Format {
    Zip,
    Tar,
    GzippedTar,
}

fn create(call: &Call) -> Result<(), Failure> {
    let path = call.arg::<&str>(0)?;
    let job = &Job::new(call, Attempt("create", path));
    let format = match path.to_ascii_lowercase() {
        name if name.ends_with(".zip") => Format::Zip,
        name if name.ends_with(".tar") => Format::Tar,
        name if name.ends_with(".tar.gz") || name.ends_with(".tgz") => Format::GzippedTar,
        _ => {
            return Err(job.refuse("archive.unsupported", "its name must end in .zip, .tar, .tar.gz or .tgz"));
        }
    };
    let selection = Selection {
        prefix: call.arg(2)?,
        exclude: call.arg(3)?,
        archive: old_archive(call, job.attempt)?,
        keeps_hard_links: format != Format::Zip,
    };
    let folder = Folder::survey(job, access::folder(call, call.arg(1)?, Need::Read)?, &selection)?;
    drop(selection);

    let mut replacement = access::replace(call, path)?;
    let mut sink = BufWriter::with_capacity(1 << 16, Watched(job, &mut replacement));
    match format {
        Format::Zip => zip::write(job, &folder, &mut sink)?,
        Format::Tar => drop(tar::write(job, &folder, &mut sink)?),
        Format::GzippedTar => {
            let encoder = tar::write(job, &folder, GzEncoder::new(&mut sink, Compression::default()))?;
            job.check(encoder.finish())?;
        }
    }
    job.check(sink.flush())?;
    drop(sink);
    Ok(job.attempt.check(replacement.commit())?)
}

/// It is opened only to be told apart from the files that are packed.
fn old_archive(call: &Call, attempt: Attempt) -> Result<Option<same_file::Handle>, Failure> {
    let place = access::place(call, attempt, attempt.1, Need::Write)?;
    let is_file = place.metadata().is_ok_and(|it| it.is_file());
    let file = is_file.then(|| place.open(OpenOptions::new().read(true)).ok()).flatten();
    Ok(file.and_then(|file| same_file::Handle::from_file(file).ok()))
}

fn extract(call: &Call) -> Result<(), Failure> {
    let (path, folder, allows_outside_links) = (call.arg(0)?, call.arg::<&str>(1)?, call.arg(4)?);
    if allows_outside_links && access::is_confined(call) {
        return Err(Trap::fault("the sandbox may not unpack links that lead outside their folder").into());
    }
    let job = &Job::new(call, Attempt("extract", path));
    let file = access::open_file(call, path)?;
    let tally = Tally::new(expansion_limit(call, 2, &file)?, limit(call, 3)?);
    let (mut source, mut trial) = (Source::open(job, file)?, tally.clone());
    source.preview(job, &mut |entry, _| trial.count(job, &entry))?;

    let attempt = Attempt("write in", folder);
    let place = access::place(call, attempt, folder, Need::Write)?;
    let is_new = place.entry().is_err();
    let dir = access::folder(call, folder, Need::Write)?;
    let unpack = || {
        let mut staging = attempt.check(Staging::begin(job, &place, dir, tally))?;
        source.read(job, &mut |entry, content| staging.add(entry, content))?;
        staging.finish(allows_outside_links)
    };
    unpack().inspect_err(|_| drop(is_new.then(|| place.remove())))
}

fn list<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let path = call.arg(0)?;
    let job = &Job::new(call, Attempt("list", path));
    let (mut entries, mut tally) = (ty.array(0)?, Tally::new(i64::MAX as u64, limit(call, 1)?));
    Source::open(job, access::open_file(call, path)?)?.read(job, &mut |entry, _| {
        if entry.name.is_empty() {
            return Ok(());
        }
        tally.count(job, &entry)?;
        Ok(entries.push(record(job, inner(ty), &entry)?)?)
    })?;
    Ok(entries)
}

fn record<'vm>(job: &Job, ty: Type<'vm>, entry: &Entry) -> Result<Value<'vm>, Failure> {
    let text =
        |name| str::from_utf8(name).map_err(|_| job.refuse_entry("io.encoding", name, "is not Unicode text"));
    let kind = match entry.kind {
        Kind::File => "file",
        Kind::Folder => "folder",
        Kind::Link(_) => "link",
        Kind::HardLink(_) => "hardLink",
        Kind::Special => "special",
    };
    Ok(ty.record([
        field_type(ty, 0)?.make(text(&entry.name)?)?,
        field_type(ty, 1)?.member(kind).ok_or_else(misdeclared)?,
        field_type(ty, 2)?.make(entry.size)?,
        field_type(ty, 3)?.make(entry.mode)?,
        field_type(ty, 4)?.make(entry.modified.map(|moment| moment.as_duration().as_secs_f64()))?,
        field_type(ty, 5)?.make(entry.kind.target().map(text).transpose()?)?,
    ])?)
}

/// It reads on to the end, where a later entry of that name or a wrong checksum may be.
fn read<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let (path, name) = (call.arg(0)?, entry::tidy(call.arg::<&str>(1)?.as_bytes()));
    let (job, tally) = (&Job::new(call, Attempt("read", path)), Tally::new(limit(call, 2)?, u64::MAX));
    let file = access::open_file(call, path)?;
    let (again, start) = (file.try_clone(), (&file).stream_position());
    let mut found = find(job, file, &name, u64::MAX, &tally)?;
    // Its bytes have gone by, so a file is read again. A pipe cannot be.
    if let Found::Other(Kind::HardLink(target), index) = &found
        && let Ok(file) = again.and_then(|mut file| file.seek(SeekFrom::Start(start?)).map(|_| file))
        && let linked @ Found::File(_) = find(job, file, &entry::tidy(target), *index, &tally)?
    {
        found = linked;
    }
    let complaint = match found {
        Found::File(bytes) => return Ok(ty.bytes(&bytes)?),
        Found::Other(kind, _) => kind
            .target()
            .map_or("is not a file".into(), |target| format!("is a link to {}", job::quoted(target))),
        Found::Nothing => "is not in it".into(),
    };
    Err(job.refuse_entry("archive.notFound", &name, &complaint))
}

enum Found {
    Nothing,
    File(Vec<u8>),
    /// With the number of entries before it.
    Other(Kind, u64),
}

/// The last entry of that name among the first `count`.
fn find(job: &Job, file: File, name: &[u8], count: u64, tally: &Tally) -> Result<Found, Failure> {
    let (mut found, mut index) = (Found::Nothing, 0);
    Source::open(job, file)?.read(job, &mut |entry, content| {
        index += 1;
        if index > count || entry.name != name {
            return Ok(job.call.check_interrupt()?);
        }
        found = match entry.kind {
            Kind::File => {
                tally.clone().count(job, &entry)?;
                let mut bytes = buffer(job.call, entry.size as usize)?;
                job.pour(content, entry.size, |piece| job.check(bytes.write_all(piece)))?;
                Found::File(bytes)
            }
            other => Found::Other(other, index - 1),
        };
        Ok(())
    })?;
    Ok(found)
}
