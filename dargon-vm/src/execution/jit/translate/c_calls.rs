//! Direct calls of C functions whose arguments and result are each one register.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Type, Value};
use dgm_format::{CParam, CType, IntType};

use super::Translator;
use super::values::type_of;
use crate::base::raw::Addr;
use crate::code::op::{NativeCall, Num, Service, Slot};
use crate::execution::c::{self, CFunction};
use crate::execution::jit::{runtime, stubs};

/// Systems differ in how they put small integers on the stack.
const MAX_PARAMS: usize = 8;

/// The type of a value's one register.
fn register(ty: &CType) -> Option<Type> {
    match *ty {
        CType::Bool => Some(I8),
        CType::Int(int) => Some(type_of(Num::Int(int).repr())),
        CType::Real(real) => Some(type_of(Num::Real(real).repr())),
        CType::Pointer => Some(I64),
        CType::Nullable(ref inner) if **inner == CType::Pointer => Some(I64),
        _ => None,
    }
}

fn is_plain(function: &CFunction) -> bool {
    let (params, result) = (&function.signature.params, &function.signature.result);
    let is_plain_param = |param: &CParam| match param {
        CParam::Value(ty) => register(ty).is_some(),
        CParam::Reference(ty) => matches!(ty, CType::Int(_) | CType::Real(_) | CType::Pointer),
        CParam::Array(..) | CParam::Callback(_) => false,
    };
    function.external.fixed_params.is_none()
        && params.len() <= MAX_PARAMS
        && params.iter().all(is_plain_param)
        && (*result == CType::Void || register(result).is_some())
}

impl Translator<'_> {
    /// False if the service is not a call of such a function.
    pub(super) fn call_c(&mut self, frame: Slot, service: &Service) -> bool {
        let machine = self.plan.machine;
        let Service::Native(call) = service else { return false };
        let Some(function) = machine.c.function(call.function).filter(|it| is_plain(it)) else {
            return false;
        };
        let (slow, done) = (self.cold_block(), self.builder.create_block());

        // The service finds the function, and keeps the output of both sides in order.
        let code = self.load_cell(&function.address);
        let has_yielded = self.load_fixed(machine.streams.borrow().address_of_other_writer());
        for word in [code, has_yielded] {
            let is_missing = self.test_bits(IntCC::Equal, word, 0);
            self.jump_if(is_missing, slow);
        }
        self.call_directly(code, &function, frame + call.first, call);
        self.ins().jump(done, &[]);

        self.enter(slow);
        self.serve(None, frame, service);
        self.ins().jump(done, &[]);
        self.enter(done);
        true
    }

    fn call_directly(&mut self, code: Value, function: &CFunction, first: Slot, call: &NativeCall) {
        let (mut signature, mut arguments) = (Signature::new(self.plan.isa.default_call_conv()), Vec::new());
        for (index, param) in function.signature.params.iter().enumerate() {
            let argument = self.c_argument(param, first + NativeCall::slots_of(&call.params[..index]));
            let ty = self.type_of_value(argument);
            signature.params.push(if ty == I32 { AbiParam::new(ty).sext() } else { AbiParam::new(ty) });
            arguments.push(argument);
        }
        let result = &function.signature.result;
        signature.returns.extend(register(result).map(AbiParam::new));

        // A machine stays on one thread, so its `errno` stays at one address.
        let errno = c::system::errno_address();
        let zero = self.constant(0, I32);
        self.store_fixed(errno, zero);
        let given = stubs::call(&mut self.builder, signature, code, &arguments);
        let (base, offset) = self.fixed_address(errno);
        let caught = self.load_at(base, offset, I32);
        self.store_fixed(Addr::of_cell(&self.plan.machine.c.errno), caught);
        self.check_c_return(first..first + NativeCall::slots_of(&call.params));

        let Some(&given) = given.first() else { return };
        if matches!(result, CType::Bool | CType::Nullable(_)) {
            let is_set = self.test_bits(IntCC::NotEqual, given, 0);
            let is_set = self.reinterpret(is_set, I64);
            self.set(first, is_set);
        }
        if *result != CType::Bool {
            let bits = self.reinterpret(given, I64);
            self.set(first + call.result.width - 1, bits);
        }
    }

    fn c_argument(&mut self, param: &CParam, slot: Slot) -> Value {
        match param {
            // Callees take it that a small integer has been extended to 32 bits.
            &CParam::Value(CType::Int(int @ (IntType::I8 | IntType::I16))) => {
                let narrow = self.get(slot, type_of(Num::Int(int).repr()));
                self.ins().sextend(I32, narrow)
            }
            CParam::Value(CType::Bool | CType::Int(IntType::U8 | IntType::U16)) => self.get(slot, I32),
            // The payload of `none` is zero.
            CParam::Value(CType::Nullable(_)) => self.get(slot + 1, I64),
            CParam::Value(ty) => self.get(slot, register(ty).unwrap_or(I64)),
            _ => self.get(slot, I64),
        }
    }

    /// The call has been made, so a failure must be worded here, and needs none of the arguments.
    fn check_c_return(&mut self, arguments: std::ops::Range<Slot>) {
        let (floor, stray) = (self.floor(), self.load_fixed(c::stray_flag()));
        let is_interrupted = self.ins().ushr_imm_u(floor, 63);
        let has_failed = self.ins().bor(is_interrupted, stray);
        let (doubtful, sound) = (self.cold_block(), self.builder.create_block());
        self.ins().brif(has_failed, doubtful, &[], sound, &[]);
        self.enter(doubtful);
        let status = self.call_seldom(runtime::check_c_return as *const (), [self.frame; 2]);
        self.fail_with(status, |slot| !arguments.contains(&slot));
        self.ins().jump(sound, &[]);
        self.enter(sound);
    }

    fn store_fixed(&mut self, address: Addr, value: Value) {
        let (base, offset) = self.fixed_address(address);
        self.store_at(base, offset, value);
    }
}
