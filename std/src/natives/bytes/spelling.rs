//! Bytes spelt in hexadecimal or Base64.

use base64::engine::GeneralPurpose;
use base64::engine::general_purpose::{
    STANDARD, STANDARD_PAD_INDIFFERENT, URL_SAFE, URL_SAFE_NO_PAD, URL_SAFE_PAD_INDIFFERENT,
};
use base64::{DecodeError, Engine};
use dargon_vm::{Call, Trap, Type, Value};

use super::{Data, buffer};
use crate::natives::{Failure, Module, misdeclared};

pub fn register(bytes: &mut Module) {
    bytes.add("hex", |call| {
        let Data(data) = call.arg(0)?;
        let mut digits = buffer(call, data.len() * 2)?;
        digits.resize(data.len() * 2, 0);
        hex::encode_to_slice(data, &mut digits).map_err(|_| misdeclared())?;
        give_text(call, &digits)
    });
    bytes.add_fallible("fromHex", |call, ty| Ok(ty.bytes(&from_hex(call, call.arg(0)?)?)?));
    bytes.add("base64", |call| {
        let (symbols, width) = (to_base64(call, &STANDARD)?, call.arg::<i32>(1)?);
        match usize::try_from(width) {
            Ok(0) => give_text(call, &symbols),
            Ok(width) => {
                let mut lines = buffer(call, symbols.len() + symbols.len().div_ceil(width))?;
                symbols.chunks(width).for_each(|line| lines.extend(line.iter().chain(b"\n")));
                give_text(call, &lines)
            }
            Err(_) => Err(Trap::fault(format!("cannot make lines of {width} characters"))),
        }
    });
    bytes.add("base64Url", |call| {
        give_text(call, &to_base64(call, if call.arg(1)? { &URL_SAFE } else { &URL_SAFE_NO_PAD })?)
    });
    bytes.add_fallible("fromBase64", |call, ty| {
        from_base64(call, ty, if call.arg(1)? { &STANDARD } else { &STANDARD_PAD_INDIFFERENT })
    });
    bytes.add_fallible("fromBase64Url", |call, ty| from_base64(call, ty, &URL_SAFE_PAD_INDIFFERENT));
}

fn give_text<'vm>(call: &Call<'vm>, ascii: &[u8]) -> Result<Value<'vm>, Trap> {
    call.give(str::from_utf8(ascii).map_err(|_| misdeclared())?)
}

fn from_hex(call: &Call, text: &str) -> Result<Vec<u8>, Failure> {
    let mut data = buffer(call, text.len() / 2)?;
    let digit = |offset: usize| {
        let digit = char::from(text.as_bytes()[offset]).to_digit(16);
        digit.map(|digit| digit as u8).ok_or_else(|| misfit(text, offset, "is not a hexadecimal digit"))
    };
    let mut offset = 0;
    while let Some(byte) = text.as_bytes().get(offset) {
        if byte.is_ascii_whitespace() {
            offset += 1;
            continue;
        }
        let high = digit(offset)?;
        if text.as_bytes().get(offset + 1).is_none_or(u8::is_ascii_whitespace) {
            return Err(misfit(text, offset, "is half a byte: hexadecimal digits come in pairs"));
        }
        data.push(high << 4 | digit(offset + 1)?);
        offset += 2;
    }
    Ok(data)
}

fn to_base64(call: &Call, engine: &GeneralPurpose) -> Result<Vec<u8>, Trap> {
    let Data(data) = call.arg(0)?;
    let most = data.len().div_ceil(3) * 4;
    let mut symbols = buffer(call, most)?;
    symbols.resize(most, 0);
    let len = engine.encode_slice(data, &mut symbols).map_err(|_| misdeclared())?;
    symbols.truncate(len);
    Ok(symbols)
}

fn from_base64<'vm>(call: &Call<'vm>, ty: Type<'vm>, engine: &GeneralPurpose) -> Result<Value<'vm>, Failure> {
    let text = call.arg::<&str>(0)?;
    let mut symbols = buffer(call, text.len())?;
    text.split_ascii_whitespace().for_each(|run| symbols.extend_from_slice(run.as_bytes()));
    let mut data = buffer(call, base64::decoded_len_estimate(symbols.len()))?;
    match engine.decode_vec(&symbols, &mut data) {
        Ok(()) => Ok(ty.bytes(&data)?),
        Err(error) => Err(explain(text, &first_error(engine, &symbols, error))),
    }
}

/// The decoder may complain of the last byte before it has looked at the others.
fn first_error(engine: &GeneralPurpose, symbols: &[u8], error: DecodeError) -> DecodeError {
    match (&error, engine.decode(&symbols[..symbols.len() / 4 * 4])) {
        (DecodeError::InvalidByte(..), Err(earlier @ DecodeError::InvalidByte(..))) => earlier,
        _ => error,
    }
}

/// The error's offsets leave out white space.
fn explain(text: &str, error: &DecodeError) -> Failure {
    let (index, complaint) = match *error {
        DecodeError::InvalidByte(index, b'-' | b'_') => (index, "is of the kind that `fromBase64Url` reads"),
        DecodeError::InvalidByte(index, b'+' | b'/') => (index, "is of the kind that `fromBase64` reads"),
        DecodeError::InvalidByte(index, b'=') => (index, "is padding where none belongs"),
        DecodeError::InvalidByte(index, _) => (index, "is not Base64"),
        DecodeError::InvalidLastSymbol { offset, .. } => (offset, "cannot end Base64: is it cut short?"),
        DecodeError::InvalidLength(len) => (len.saturating_sub(1), "cannot end Base64: is it cut short?"),
        DecodeError::InvalidPadding => {
            return syntax(
                "the Base64 lacks its closing `=`: it is cut short, or needs `padded: false`".into(),
            );
        }
    };
    let mut offsets = text.bytes().enumerate().filter(|(_, byte)| !byte.is_ascii_whitespace());
    misfit(text, offsets.nth(index).map_or(0, |(offset, _)| offset), complaint)
}

/// For the character that holds the byte at this offset.
fn misfit(text: &str, offset: usize, complaint: &str) -> Failure {
    let (before, rest) = text.split_at(text.floor_char_boundary(offset));
    let character = rest.chars().next().unwrap_or_default();
    let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
    let place = match text.trim_end().contains('\n') {
        true => format!("line {}, column {column}", before.matches('\n').count() + 1),
        false => format!("position {column}"),
    };
    syntax(format!("{character:?} at {place} {complaint}"))
}

fn syntax(message: String) -> Failure {
    Failure::new("bytes.syntax", message)
}
