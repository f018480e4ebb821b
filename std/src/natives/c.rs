//! The module `c`. The VM converts the values, and checks the grant again.

use dargon_vm::{CMemory, Call, Capability, Natives, Thrown, Trap, Type, Value, ValueRef};

use super::{Module, field_type, inner, misdeclared};

pub fn register(natives: &mut Natives) {
    let mut c = Module(natives, "c", &[Capability::C]);
    add(&mut c, "c.errno", |call, memory| call.give(memory.errno()));
    add(&mut c, "c.elementSize", |call, memory| {
        call.give(memory.size_of(inner(call.arg::<ValueRef>(0)?.ty()))? as i32)
    });
    add(&mut c, "c.allocate", |call, memory| {
        let bytes = usize::try_from(call.arg::<i64>(0)?).map_err(|_| negative("size"))?;
        pointer(call.result_type(), memory.allocate(bytes)?)
    });
    add(&mut c, "c.copyText", |call, memory| pointer(call.result_type(), memory.copy_text(call.arg(0)?)?));
    add(&mut c, "c.free", |call, memory| {
        memory.free(address(call)?);
        call.give(())
    });

    add(&mut c, "c.read", |call, memory| memory.read(call.result_type(), shifted(call, 1)?));
    add(&mut c, "c.readArray", |call, memory| {
        let count = usize::try_from(call.arg::<i32>(1)?).map_err(|_| negative("count"))?;
        call.budget().work(count)?;
        memory.read_array(call.result_type(), address(call)?, count)
    });
    add(&mut c, "c.readBytes", |call, memory| {
        memory.with_bytes(address(call)?, length(call)?, |bytes| call.result_type().bytes(bytes))?
    });
    add(&mut c, "c.readText", |call, memory| {
        memory.with_bytes(address(call)?, length(call)?, |bytes| {
            call.give(str::from_utf8(bytes).map_err(|error| {
                let position = error.valid_up_to() + 1;
                Thrown::new("c.encoding", format!("the text from C is not UTF-8 at byte {position}"))
            }))
        })?
    });
    add(&mut c, "c.write", |call, memory| call.give(memory.write(call.arg(1)?, shifted(call, 2)?)?));
    add(&mut c, "c.writeArray", |call, memory| call.give(memory.write_array(call.arg(1)?, address(call)?)?));
}

fn add(
    module: &mut Module,
    name: &'static str,
    function: for<'vm> fn(&Call<'vm>, CMemory<'vm>) -> Result<Value<'vm>, Trap>,
) {
    module.add(&name["c.".len()..], move |call| function(call, call.c_memory(name)?));
}

fn pointer(ty: Type, address: u64) -> Result<Value, Trap> {
    ty.record([field_type(ty, 0)?.make(address)?])
}

/// That of the first argument.
fn address(call: &Call) -> Result<u64, Trap> {
    call.arg::<ValueRef>(0)?.fields().next().ok_or_else(misdeclared)?.1.get()
}

/// The same plus the offset that is the argument at `index`. Null stays null, and so is refused.
fn shifted(call: &Call, index: usize) -> Result<u64, Trap> {
    let (address, offset) = (address(call)?, call.arg(index)?);
    Ok(if address == 0 { 0 } else { address.wrapping_add_signed(offset) })
}

fn length(call: &Call) -> Result<Option<usize>, Trap> {
    call.arg::<Option<i32>>(1)?.map(|len| usize::try_from(len).map_err(|_| negative("length"))).transpose()
}

fn negative(what: &str) -> Trap {
    Trap::fault(format!("a {what} cannot be negative"))
}
