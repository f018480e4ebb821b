use dargon_system::encoding::{self, Decoder, Encoding, Malformed};
use dargon_vm::{Call, Natives, Trap, Value, ValueRef};
use unicode_normalization::UnicodeNormalization;

use super::{Failure, Module, append, excerpt, inner, make_room, strings};

pub fn register(natives: &mut Natives) {
    let mut text = Module(natives, "text", &[]);
    register_parts(&mut text);
    register_searches(&mut text);
    register_conversions(&mut text);
    register_characters(&mut text);
}

fn register_parts(text: &mut Module) {
    text.add("split", |call| {
        let (whole, separator) = two(call)?;
        match separator.parse::<char>() {
            Ok(separator) => strings(call.result_type(), whole.split(separator)),
            _ if separator.is_empty() => strings(call.result_type(), whole.split_inclusive(|_| true)),
            _ => strings(call.result_type(), whole.split(separator)),
        }
    });
    text.add("splitOnce", |call| {
        let (whole, separator) = two(call)?;
        call.give(whole.split_once(separator).map(|(before, after)| vec![before, after]))
    });
    text.add("words", |call| strings(call.result_type(), one(call)?.split_whitespace()));
    text.add("lines", |call| strings(call.result_type(), lines(one(call)?)));
    text.add("join", |call| {
        let (separator, mut joined) = (call.arg(1)?, String::new());
        for (position, part) in call.arg::<ValueRef>(0)?.elements().enumerate() {
            append(call.budget(), &mut joined, if position == 0 { "" } else { separator })?;
            part.print(&mut joined)?;
            make_room(call.budget(), &mut joined, 0)?;
        }
        call.give(joined)
    });
    text.add("trim", |call| call.give(one(call)?.trim()));
    text.add("trimStart", |call| call.give(one(call)?.trim_start()));
    text.add("trimEnd", |call| call.give(one(call)?.trim_end()));
    text.add("trimChars", |call| {
        let (whole, unwanted) = two(call)?;
        let mut unwanted = Vec::from_iter(unwanted.chars());
        unwanted.sort_unstable();
        call.give(whole.trim_matches(|character| unwanted.binary_search(&character).is_ok()))
    });
    text.add("repeat", |call| {
        let (part, count) = (one(call)?, call.arg::<i32>(1)?);
        let count = usize::try_from(count)
            .map_err(|_| Trap::fault(format!("cannot repeat a string {count} times")))?;
        let (mut whole, bytes) = (String::new(), part.len().saturating_mul(count));
        make_room(call.budget(), &mut whole, bytes)?;
        whole.push_str(if count == 0 { "" } else { part });
        while whole.len() < bytes {
            whole.extend_from_within(..whole.len().min(bytes - whole.len()));
        }
        call.give(whole)
    });
}

fn register_searches(text: &mut Module) {
    text.add("contains", |call| call.give(two(call).map(|(whole, part)| whole.contains(part))?));
    text.add("startsWith", |call| call.give(two(call).map(|(whole, part)| whole.starts_with(part))?));
    text.add("endsWith", |call| call.give(two(call).map(|(whole, part)| whole.ends_with(part))?));
    text.add("count", |call| call.give(two(call).map(|(whole, part)| whole.matches(part).count())?));
    text.add("find", |call| {
        let (part, from) = (call.arg::<&str>(1)?, call.arg::<i32>(2)?);
        if from < 1 {
            return Err(Trap::fault(format!("cannot search from position {from}: strings start at 1")));
        }
        let rest = call.arg::<ValueRef>(0)?.text_after(from as usize - 1);
        call.give(rest.and_then(|rest| Some(from as usize + rest[..rest.find(part)?].chars().count())))
    });
    text.add("findLast", |call| {
        let (whole, part) = two(call)?;
        call.give(whole.rfind(part).map(|start| whole[..start].chars().count() + 1))
    });
    text.add("replace", |call| {
        let ((whole, old), new) = (two(call)?, call.arg(2)?);
        let (mut replaced, mut done) = (String::new(), 0);
        for (start, _) in whole.match_indices(old) {
            append(call.budget(), &mut replaced, &whole[done..start])?;
            append(call.budget(), &mut replaced, new)?;
            done = start + old.len();
        }
        append(call.budget(), &mut replaced, &whole[done..])?;
        call.give(replaced)
    });
}

fn register_conversions(text: &mut Module) {
    text.add("upper", |call| call.give(one(call)?.to_uppercase()));
    text.add("lower", |call| call.give(one(call)?.to_lowercase()));
    text.add("capitalize", |call| call.give(capitalize(one(call)?)));
    text.add("normalize", |call| call.give(one(call)?.nfc().collect::<String>()));
    text.add("reverse", |call| call.give(one(call)?.chars().rev().collect::<String>()));
    text.add("chars", |call| {
        let mut array = call.result_type().array(one(call)?.chars().count())?;
        one(call)?.chars().try_for_each(|character| array.push(character))?;
        Ok(array)
    });
    text.add("bytes", |call| call.give(one(call)?.as_bytes()));
    text.add_fallible("fromBytes", |call, ty| Ok(ty.make(decode(call.arg(0)?, call.arg(1)?)?)?));
    text.add("parseInt", parse_int);
}

fn register_characters(text: &mut Module) {
    text.add("isAnyLetter", |call| call.give(call.arg::<char>(0)?.is_alphabetic()));
    text.add("isAnySpace", |call| call.give(call.arg::<char>(0)?.is_whitespace()));
    text.add("isAnyUpper", |call| call.give(call.arg::<char>(0)?.is_uppercase()));
    text.add("isAnyLower", |call| call.give(call.arg::<char>(0)?.is_lowercase()));
    text.add("anyToUpper", |call| call.give(recased(call.arg(0)?, char::to_uppercase)));
    text.add("anyToLower", |call| call.give(recased(call.arg(0)?, char::to_lowercase)));
}

#[inline]
fn one<'vm>(call: &Call<'vm>) -> Result<&'vm str, Trap> {
    call.arg(0)
}

#[inline]
fn two<'vm>(call: &Call<'vm>) -> Result<(&'vm str, &'vm str), Trap> {
    Ok((call.arg(0)?, call.arg(1)?))
}

/// Each ends with LF, CRLF or CR, or with the text.
pub fn lines(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
        let (line, after) = (!rest.is_empty()).then(|| rest.split_at(end))?;
        rest = after.strip_prefix("\r\n").or_else(|| after.get(1..)).unwrap_or("");
        Some(line)
    })
}

fn capitalize(text: &str) -> String {
    let mut rest = text.chars();
    match rest.next().map(unicode_case_mapping::to_titlecase) {
        // Zeros fill the array, and a character that stays as it is has only those.
        None | Some([0, ..]) => text.into(),
        Some(title) => {
            title.into_iter().filter(|&it| it != 0).filter_map(char::from_u32).chain(rest).collect()
        }
    }
}

fn recased<I: ExactSizeIterator<Item = char>>(character: char, change: fn(char) -> I) -> char {
    let mut changed = change(character);
    if changed.len() == 1 { changed.next().unwrap_or(character) } else { character }
}

fn parse_int<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let base = call.arg::<i32>(1)?;
    if !(2..=36).contains(&base) {
        return Err(Trap::fault(format!("a base is from 2 to 36, not {base}")));
    }
    let number = i128::from_str_radix(one(call)?, base as u32).ok();
    call.give(number.and_then(|number| inner(call.result_type()).int(number)))
}

fn decode(bytes: &[u8], label: &str) -> Result<String, Failure> {
    let refuse = |message| Failure::new("text.encoding", message);
    let (mut decoder, mut text) =
        (Decoder::for_fragment(encoding_named(label).map_err(refuse)?), String::new());
    text.try_reserve(decoder.room_for(bytes.len())).map_err(Trap::from)?;
    match decoder.decode(bytes, true, &mut text) {
        Ok(()) => Ok(text),
        Err(Malformed { encoding, offset }) => Err(refuse(format!(
            "byte {} is not valid {}; if the text has another encoding, name it with `encoding:`",
            offset + 1,
            encoding.name()
        ))),
    }
}

pub fn encoding_named(label: &str) -> Result<&'static Encoding, String> {
    encoding::named(label).ok_or_else(|| {
        format!(
            "no encoding is called {}; some that are known are \"utf-8\", \"utf-16le\" and \"windows-1252\"",
            excerpt(label)
        )
    })
}
