use dargon_vm::{Call, Natives, Trap, Value, ValueRef, View};
use hmac::{KeyInit, Mac, SimpleHmac};
use sha2::digest::Digest;
use sha2::digest::common::BlockSizeUser;
use sha2::digest::common::hazmat::SerializableState;
use subtle::ConstantTimeEq;

use super::bytes::Data;
use super::{Module, misdeclared};

/// How many bytes are hashed between two looks at the limits.
const PIECE: usize = 1 << 18;

/// Calls a generic function with the type that the `Algorithm` in this argument stands for.
macro_rules! by_algorithm {
    ($call:ident[$index:literal], $function:ident($($argument:expr),*)) => {
        match $call.arg::<ValueRef>($index)?.view() {
            View::Member("sha256") => $function::<sha2::Sha256>($($argument),*),
            View::Member("sha512") => $function::<sha2::Sha512>($($argument),*),
            View::Member("sha1") => $function::<sha1::Sha1>($($argument),*),
            View::Member("md5") => $function::<md5::Md5>($($argument),*),
            _ => Err(misdeclared().into()),
        }
    };
}

pub fn register(natives: &mut Natives) {
    let mut hash = Module(natives, "hash", &[]);
    hash.add("digest", |call| by_algorithm!(call[1], digest(call)));
    hash.add("advanced", |call| by_algorithm!(call[1], advanced(call)));
    hash.add("finished", |call| by_algorithm!(call[1], finished(call)));
    hash.add("hmac", |call| by_algorithm!(call[2], sign(call)));
    #[cfg(any(unix, windows))]
    hash.needing(&[dargon_vm::Capability::Reading])
        .add_fallible("file", |call, ty| by_algorithm!(call[1], file(call, ty)));
    hash.add("crc32", |call| {
        let mut checksum = crc32fast::Hasher::new_with_initial(call.arg(1)?);
        in_pieces(call, 0, |piece| checksum.update(piece))?;
        call.give(checksum.finalize())
    });
    hash.add("equal", |call| call.give(bool::from(call.arg::<Data>(0)?.0.ct_eq(call.arg::<Data>(1)?.0))));
    #[cfg(any(unix, windows))]
    hash.needing(&[dargon_vm::Capability::Randomness]).add("randomBytes", |call| {
        let count = call.arg::<i32>(0)?;
        let count = usize::try_from(count).map_err(|_| Trap::fault(format!("cannot make {count} bytes")))?;
        let mut random = super::bytes::buffer(call, count)?;
        random.resize(count, 0);
        for piece in random.chunks_mut(PIECE) {
            call.check_interrupt()?;
            getrandom::fill(piece)
                .map_err(|error| Trap::fault(format!("cannot get random bytes: {error}")))?;
        }
        call.give(&random[..])
    });
}

/// Of the `Data` in this argument.
fn in_pieces(call: &Call, index: usize, mut take: impl FnMut(&[u8])) -> Result<(), Trap> {
    let mut pieces = call.arg::<Data>(index)?.0.chunks(PIECE);
    pieces.try_for_each(|piece| call.budget().work_on_text(piece.len()).map(|()| take(piece)))
}

fn digest<'vm, H: Digest>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let mut hasher = H::new();
    in_pieces(call, 0, |piece| hasher.update(piece))?;
    call.give(&hasher.finalize()[..])
}

#[cfg(any(unix, windows))]
fn file<'vm, H: Digest>(call: &Call<'vm>, ty: dargon_vm::Type<'vm>) -> Result<Value<'vm>, super::Failure> {
    let mut hasher = H::new();
    super::access::read(call, call.arg(0)?)?.borrow_mut().each_chunk(call, |piece| {
        hasher.update(piece);
        Ok(call.budget().work_on_text(piece.len())?)
    })?;
    Ok(ty.bytes(&hasher.finalize())?)
}

fn sign<'vm, H: Digest + BlockSizeUser>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let mut signer = SimpleHmac::<H>::new_from_slice(call.arg::<Data>(0)?.0).map_err(|_| misdeclared())?;
    in_pieces(call, 1, |piece| signer.update(piece))?;
    call.give(&signer.finalize().into_bytes()[..])
}

/// A `Hasher` keeps its state as bytes and not behind a handle, so that its copies share nothing.
fn resume<H: Digest + SerializableState>(state: &[u8]) -> Result<H, Trap> {
    if state.is_empty() {
        return Ok(H::new());
    }
    state.try_into().ok().and_then(|state| H::deserialize(state).ok()).ok_or_else(misdeclared)
}

fn advanced<'vm, H: Digest + SerializableState>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let mut hasher = resume::<H>(call.arg(0)?)?;
    in_pieces(call, 2, |piece| hasher.update(piece))?;
    call.give(&hasher.serialize()[..])
}

fn finished<'vm, H: Digest + SerializableState>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    call.give(&resume::<H>(call.arg(0)?)?.finalize()[..])
}
