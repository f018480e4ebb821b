mod search;

use dargon_system::encoding::{self, Decoder, Encoding, Malformed};
use dargon_vm::{Call, Natives, Text, Trap, TypeKind, Value, ValueRef};
use unicode_normalization::{IsNormalized, UnicodeNormalization, is_nfc_quick};

use super::{Failure, Module, append, excerpt, inner, make_room, misdeclared, strings};

pub fn register(natives: &mut Natives) {
    let mut text = Module(natives, "text", &[]);
    search::register(&mut text);
    register_parts(&mut text);
    register_conversions(&mut text);
    register_characters(&mut text);
}

fn register_parts(text: &mut Module) {
    text.add("words", |call| strings(call.result_type(), one(call)?.split_whitespace()));
    text.add("lines", |call| strings(call.result_type(), lines(one(call)?)));
    text.add("join", |call| match inner(call.arg::<ValueRef>(0)?.ty()).kind() {
        TypeKind::Str => join_strings(call),
        _ => join_printed(call),
    });
    text.add("trim", |call| call.arg::<Text>(0)?.part(one(call)?.trim()));
    text.add("trimStart", |call| call.arg::<Text>(0)?.part(one(call)?.trim_start()));
    text.add("trimEnd", |call| call.arg::<Text>(0)?.part(one(call)?.trim_end()));
    text.add("trimChars", |call| {
        let (whole, unwanted) = two(call)?;
        let mut unwanted = Vec::from_iter(unwanted.chars());
        unwanted.sort_unstable();
        call.arg::<Text>(0)?.part(whole.trim_matches(|character| unwanted.binary_search(&character).is_ok()))
    });
    text.add("repeat", |call| {
        let (part, count) = (call.arg::<Text>(0)?, call.arg::<i32>(1)?);
        let count = usize::try_from(count)
            .map_err(|_| Trap::fault(format!("cannot repeat a string {count} times")))?;
        let mut whole = call.result_type().text_builder(part.as_str().len() * count)?;
        if count > 0 {
            whole.push_text(part)?;
            whole.repeat(count - 1)?;
        }
        Ok(whole.finish())
    });
}

fn register_conversions(text: &mut Module) {
    text.add("upper", |call| call.give(in_case(one(call)?, char::to_uppercase, str::make_ascii_uppercase)));
    text.add("lower", |call| match one(call)? {
        // This letter's small form depends on its neighbours.
        text if text.contains('Σ') => call.give(text.to_lowercase()),
        text => call.give(in_case(text, char::to_lowercase, str::make_ascii_lowercase)),
    });
    text.add("capitalize", capitalize);
    text.add("normalize", |call| match call.arg::<Text>(0)? {
        text if text.is_ascii() || is_nfc_quick(text.as_str().chars()) == IsNormalized::Yes => {
            text.to_value()
        }
        text => call.give(text.as_str().nfc().collect::<String>()),
    });
    text.add("reverse", |call| match call.arg::<Text>(0)? {
        text if text.is_ascii() => {
            call.give(String::from_utf8(text.as_str().bytes().rev().collect()).map_err(|_| misdeclared())?)
        }
        text => call.give(text.as_str().chars().rev().collect::<String>()),
    });
    text.add("chars", |call| call.result_type().chars(call.arg(0)?));
    text.add("fromChars", |call| {
        let codes = call.arg::<ValueRef>(0)?.packed().ok_or_else(misdeclared)?.as_chunks().0;
        let mut whole = String::new();
        make_room(call.budget(), &mut whole, codes.len())?;
        whole.extend(codes.iter().filter_map(|&code| char::from_u32(u32::from_le_bytes(code))));
        call.give(whole)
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

fn join_strings<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let (array, separator) = (call.arg::<ValueRef>(0)?, call.arg::<Text>(1)?);
    let parts = || array.elements().filter_map(|part| part.get::<Text>().ok());
    let bytes: usize = parts().map(|part| part.as_str().len() + separator.as_str().len()).sum();
    call.budget().work(array.elements().len())?;
    let mut joined = call.result_type().text_builder(bytes.saturating_sub(separator.as_str().len()))?;
    for (position, part) in parts().enumerate() {
        if position > 0 {
            joined.push_text(separator)?;
        }
        joined.push_text(part)?;
    }
    Ok(joined.finish())
}

fn join_printed<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let (separator, mut joined) = (call.arg(1)?, String::new());
    for (position, part) in call.arg::<ValueRef>(0)?.elements().enumerate() {
        append(call.budget(), &mut joined, if position == 0 { "" } else { separator })?;
        part.print(&mut joined)?;
        make_room(call.budget(), &mut joined, 0)?;
    }
    call.give(joined)
}

fn capitalize<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let whole = call.arg::<Text>(0)?;
    let mut rest = whole.as_str().chars();
    // Zeros fill the array, and a character that stays as it is has only those.
    let Some(title @ [(1..), ..]) = rest.next().map(unicode_case_mapping::to_titlecase) else {
        return whole.to_value();
    };
    let title = title.into_iter().filter(|&it| it != 0).filter_map(char::from_u32);
    let bytes = title.clone().map(char::len_utf8).sum::<usize>() + rest.as_str().len();
    let mut changed = call.result_type().text_builder(bytes)?;
    for character in title {
        changed.push(character.encode_utf8(&mut [0; 4]))?;
    }
    changed.push(rest.as_str())?;
    Ok(changed.finish())
}

/// Only what is beyond ASCII is changed a character at a time.
fn in_case<I: Iterator<Item = char>>(
    mut rest: &str,
    change: fn(char) -> I,
    change_ascii: fn(&mut str),
) -> String {
    let mut changed = String::with_capacity(rest.len());
    while !rest.is_ascii() {
        let (run, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii).count());
        let mut after = after.chars();
        changed.push_str(run);
        changed.extend(after.next().into_iter().flat_map(change));
        rest = after.as_str();
    }
    changed.push_str(rest);
    change_ascii(&mut changed);
    changed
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
