//! Finding, counting and replacing one string in another.

use dargon_vm::{Call, Text, Trap, Value};
use memchr::memmem;

use super::two;
use crate::natives::{Module, inner, misdeclared, strings};

/// In a shorter text, preparing a search takes longer than it saves.
const SHORT: usize = 128;

pub fn register(text: &mut Module) {
    text.add("contains", |call| call.give(two(call).map(|(whole, part)| find(whole, part).is_some())?));
    text.add("startsWith", |call| call.give(two(call).map(|(whole, part)| whole.starts_with(part))?));
    text.add("endsWith", |call| call.give(two(call).map(|(whole, part)| whole.ends_with(part))?));
    text.add("count", |call| call.give(two(call).map(|(whole, part)| count(whole, part))?));
    text.add("find", |call| {
        let (whole, part, from) = (call.arg::<Text>(0)?, call.arg::<&str>(1)?, call.arg::<i32>(2)?);
        if from < 1 {
            return Err(Trap::fault(format!("cannot search from position {from}: strings start at 1")));
        }
        let skipped = whole.after(from as usize - 1).and_then(|rest| Some(&rest[..find(rest, part)?]));
        call.give(skipped.map(|skipped| from as usize + whole.chars_in(skipped)))
    });
    text.add("findLast", |call| {
        let whole = call.arg::<Text>(0)?;
        let start = match call.arg::<&str>(1)?.as_bytes() {
            &[byte] => memchr::memrchr(byte, whole.as_str().as_bytes()),
            part => memmem::rfind(whole.as_str().as_bytes(), part),
        };
        call.give(start.map(|start| whole.char_count() + 1 - whole.chars_in(&whole.as_str()[start..])))
    });
    text.add("split", split);
    text.add("splitOnce", |call| {
        let (whole, separator) = two(call)?;
        let halves = find(whole, separator).map(|at| [&whole[..at], &whole[at + separator.len()..]]);
        call.give(halves.map(|halves| strings(inner(call.result_type()), halves.into_iter())).transpose()?)
    });
    text.add("replace", |call| replace(call, two(call).map(|(whole, old)| count(whole, old))?));
    text.add("replaceFirst", |call| {
        replace(call, two(call).map(|(whole, old)| find(whole, old).into_iter().count())?)
    });
}

#[inline]
fn find(whole: &str, part: &str) -> Option<usize> {
    match part.as_bytes() {
        &[byte] => memchr::memchr(byte, whole.as_bytes()),
        part @ &[first, ..] if whole.len() < SHORT => memchr::memchr_iter(first, whole.as_bytes())
            .find(|&start| whole.as_bytes()[start..].starts_with(part)),
        part => memmem::find(whole.as_bytes(), part),
    }
}

/// Shows `visit` where each of the first `most` matches starts. They do not overlap.
#[inline]
fn each_match(
    whole: &str,
    part: &str,
    most: usize,
    visit: impl FnMut(usize) -> Result<(), Trap>,
) -> Result<(), Trap> {
    match part.as_bytes() {
        &[byte] => memchr::memchr_iter(byte, whole.as_bytes()).take(most).try_for_each(visit),
        [_, ..] if whole.len() >= SHORT => {
            memmem::find_iter(whole.as_bytes(), part).take(most).try_for_each(visit)
        }
        _ => whole.match_indices(part).map(|(start, _)| start).take(most).try_for_each(visit),
    }
}

fn count(whole: &str, part: &str) -> usize {
    match part.as_bytes() {
        &[byte] => memchr::memchr_iter(byte, whole.as_bytes()).count(),
        [_, ..] if whole.len() >= SHORT => memmem::find_iter(whole.as_bytes(), part).count(),
        _ => whole.matches(part).count(),
    }
}

fn split<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let ((whole, separator), ty) = (two(call)?, call.result_type());
    if separator.is_empty() {
        return strings(ty, whole.split_inclusive(|_| true));
    }
    // Counting one byte costs next to nothing, and leaves the array no spare room.
    let mut parts = ty.array(if separator.len() == 1 { count(whole, separator) + 1 } else { 0 })?;
    let (element, mut done) = (inner(ty), 0);
    each_match(whole, separator, usize::MAX, |start| {
        parts.push(element.text(&whole[std::mem::replace(&mut done, start + separator.len())..start])?)
    })?;
    parts.push(element.text(&whole[done..])?)?;
    Ok(parts)
}

/// Replaces the first match, or all of them: `matches` is 1, or their number.
fn replace<'vm>(call: &Call<'vm>, matches: usize) -> Result<Value<'vm>, Trap> {
    let ((whole, old), new) = (two(call)?, call.arg::<Text>(2)?);
    if matches == 0 {
        return call.arg::<Text>(0)?.to_value();
    }
    if let (&[old], &[new], 2..) = (old.as_bytes(), new.as_str().as_bytes(), matches) {
        let bytes = whole.bytes().map(|byte| if byte == old { new } else { byte });
        return call.give(String::from_utf8(bytes.collect()).map_err(|_| misdeclared())?);
    }
    let bytes = whole.len() - matches * old.len() + matches * new.as_str().len();
    let (mut replaced, mut done) = (call.result_type().text_builder(bytes)?, 0);
    each_match(whole, old, matches, |start| {
        replaced.push(&whole[std::mem::replace(&mut done, start + old.len())..start])?;
        replaced.push_text(new)
    })?;
    replaced.push(&whole[done..])?;
    Ok(replaced.finish())
}
