//! Compressed files.

use std::fs::File;
use std::io::Write;

use dargon_system::place::Permissions;
use dargon_system::replace::Replacement;
use dargon_system::streams::Polled;
use dargon_vm::{Call, Capability, Natives, Trap};
use flate2::write::GzEncoder;

use super::gzip::Gzip;
use super::{Unpacked, level, limit, pour};
use crate::natives::access::{self, Need};
use crate::natives::io::{Attempt, Stream};
use crate::natives::{Failure, Module};

pub fn register(natives: &mut Natives) {
    let mut compress = Module(natives, "compress", &[Capability::Files]);
    compress.needing(&[Capability::Reading]).add_fallible("open", |call, ty| {
        let path = call.arg::<&str>(0)?;
        let content = Unpacked::new(path, access::open(call, path)?);
        Stream::named(path).reading(content, call.arg(1)?)?.into_value(call, ty)
    });
    for (name, appends) in [("create", false), ("append", true)] {
        compress.add_fallible(name, move |call, ty| {
            let (path, level) = (call.arg::<&str>(0)?, level(call, 1)?);
            let sink = Gzip::new(access::create(call, path, appends)?, level);
            Stream::named(path).writing(sink).into_value(call, ty)
        });
    }
    compress.add_fallible("gzipFile", |call, ty| Ok(ty.make(pack_file(call)?)?));
    compress.add_fallible("gunzipFile", |call, ty| Ok(ty.make(unpack_file(call)?)?));
}

fn pack_file(call: &Call) -> Result<(), Failure> {
    let (path, level, attempt) = (call.arg(0)?, level(call, 2)?, Attempt("write", call.arg(1)?));
    let source = access::open_file(call, path)?;
    let mut encoder = GzEncoder::new(begin_copy(call, attempt, &source)?, level);
    pour(call, path, Polled(source), u64::MAX, |piece| Ok(attempt.check(encoder.write_all(piece))?))?;
    Ok(attempt.check(encoder.finish().and_then(Replacement::commit))?)
}

fn unpack_file(call: &Call) -> Result<(), Failure> {
    let (path, attempt) = (call.arg(0)?, Attempt("write", call.arg(1)?));
    let source = access::open_file(call, path)?;
    let (most, mut target) = (expansion_limit(call, 2, &source)?, begin_copy(call, attempt, &source)?);
    pour(call, path, Unpacked::new(path, Polled(source)), most, |piece| {
        Ok(attempt.check(target.write_all(piece))?)
    })?;
    Ok(attempt.check(target.commit())?)
}

/// The attempt's subject is the path of the copy.
fn begin_copy(call: &Call, attempt: Attempt, original: &File) -> Result<Replacement, Failure> {
    let permissions = Permissions::from_std(attempt.check(original.metadata())?.permissions());
    let place = access::file_place(call, attempt, attempt.1, Need::Write)?;
    access::replace_at(call, attempt, &place, Some(&permissions))
}

/// How much a file may unpack to, from an argument that may be `none`. Real data seldom shrinks to a hundredth.
pub fn expansion_limit(call: &Call, index: usize, file: &File) -> Result<u64, Trap> {
    if call.arg::<Option<i64>>(index)?.is_some() {
        return limit(call, index);
    }
    Ok(file.metadata().map_or(0, |it| it.len()).saturating_mul(100).max(1 << 30))
}
