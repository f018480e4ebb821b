//! The calling conventions, and the three small functions that go between them.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Function, InstBuilder, MemFlagsData, Signature, Value};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};

use super::RESULT_REGISTERS;
use crate::base::raw::{Addr, address_of};
use crate::code::ssa::ARGUMENT_REGISTERS;
use crate::execution::machine::Machine;
use crate::execution::service::FAILED;

pub const TRUSTED: MemFlagsData = MemFlagsData::trusted();

/// Every parameter and result is 64 bits wide, and in a register; so a caller may pass more of the
/// former, and expect more of the latter, than its callee knows of.
pub fn signature(convention: CallConv, params: u32, results: u32) -> Signature {
    let words = |count| vec![AbiParam::new(I64); count as usize];
    Signature { params: words(params), returns: words(results), call_conv: convention }
}

/// Compiled code takes its frame and its arguments, and gives a status (0 if it has returned) and its result.
pub fn dargon_signature(arguments: u32, results: u32) -> Signature {
    signature(CallConv::Tail, 1 + arguments, 1 + results)
}

pub fn call(
    builder: &mut FunctionBuilder,
    signature: Signature,
    code: Value,
    arguments: &[Value],
) -> Vec<Value> {
    let signature = builder.import_signature(signature);
    let call = builder.ins().call_indirect(signature, code, arguments);
    builder.inst_results(call).to_vec()
}

/// Calls a service or a function of `runtime`, which take the machine first.
pub fn call_runtime(
    builder: &mut FunctionBuilder,
    isa: &dyn TargetIsa,
    machine: &Machine,
    function: *const (),
    arguments: &[Value],
) -> Value {
    let code = builder.ins().iconst(I64, function.expose_provenance() as i64);
    let machine = builder.ins().iconst(I64, address_of(machine) as i64);
    let signature = signature(isa.default_call_conv(), 1 + arguments.len() as u32, 1);
    call(builder, signature, code, &[&[machine], arguments].concat())[0]
}

/// From Rust to compiled code: it takes the code's address and a frame.
pub fn trampoline(isa: &dyn TargetIsa, machine: &Machine) -> Function {
    stub(isa, signature(isa.default_call_conv(), 2, 1), |builder, params| {
        let (code, frame) = (params[0], params[1]);
        let mut arguments = vec![frame];
        arguments.extend(
            (0..ARGUMENT_REGISTERS).map(|slot| builder.ins().load(I64, TRUSTED, frame, slot as i32 * 8)),
        );
        let given = call(builder, dargon_signature(ARGUMENT_REGISTERS, RESULT_REGISTERS), code, &arguments);
        store_all(builder, &given[1..], Addr::of_cell(&machine.jit.results));
        vec![given[0]]
    })
}

/// Calls a function of `runtime` with two words, and keeps every register, so that a slow path costs the fast one nothing.
pub fn preserver(isa: &dyn TargetIsa, machine: &Machine) -> Function {
    stub(isa, signature(CallConv::PreserveAll, 3, 0), |builder, params| {
        let arguments = [builder.ins().iconst(I64, address_of(machine) as i64), params[1], params[2]];
        let status = call(builder, signature(isa.default_call_conv(), 3, 1), params[0], &arguments)[0];
        store_all(builder, &[status], Addr::of_cell(&machine.jit.leaving.status));
        Vec::new()
    })
}

/// Stands for a function that is not compiled: it puts the arguments where the interpreter has them.
pub fn decliner(isa: &dyn TargetIsa) -> Function {
    stub(isa, dargon_signature(ARGUMENT_REGISTERS, 0), |builder, params| {
        for (slot, &argument) in (0..).zip(&params[1..]) {
            builder.ins().store(TRUSTED, argument, params[0], slot * 8);
        }
        vec![builder.ins().iconst(I64, FAILED as i64)]
    })
}

fn store_all(builder: &mut FunctionBuilder, values: &[Value], first: Addr) {
    let first = builder.ins().iconst(I64, first.bits() as i64);
    for (slot, &value) in (0..).zip(values) {
        builder.ins().store(TRUSTED, value, first, slot * 8);
    }
}

fn stub(
    isa: &dyn TargetIsa,
    signature: Signature,
    body: impl FnOnce(&mut FunctionBuilder, &[Value]) -> Vec<Value>,
) -> Function {
    let (mut function, mut context) =
        (Function::with_name_signature(Default::default(), signature), FunctionBuilderContext::new());
    let mut builder = FunctionBuilder::new(&mut function, &mut context);
    let params = start(&mut builder);
    let results = body(&mut builder, &params);
    builder.ins().return_(&results);
    builder.finalize(isa.frontend_config());
    function
}

/// Opens a function's first block, and gives its parameters.
pub fn start(builder: &mut FunctionBuilder) -> Vec<Value> {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    builder.block_params(entry).to_vec()
}
