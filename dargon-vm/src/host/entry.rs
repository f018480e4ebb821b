//! A call from the host into Dargon.

use dgm_format::{Body, Callee, FunctionId, Passing};

use super::{Type, Value, ValueRef};
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::instance::{Convention, Instance};
use crate::execution::machine::Machine;
use crate::execution::{interpreter, service};
use crate::values::layout::Layout;

pub fn call<T>(
    machine: &Machine,
    function: FunctionId,
    arguments: impl for<'vm> FnOnce(&[Type<'vm>]) -> Result<Vec<Value<'vm>>, Trap>,
    read: impl FnOnce(ValueRef) -> Result<T, Trap>,
) -> Result<T, Trap> {
    let Entry { instance, params, result } = Entry::new(machine, function)?;
    let arguments = arguments(&Vec::from_iter(params.iter().map(|&layout| Type::new(machine, layout))))?;
    let fit = arguments.iter().zip(&params).all(|(argument, &layout)| argument.is_valid(layout));
    if !fit || arguments.len() != params.len() {
        return Err(cannot_start());
    }
    let mut inputs = Vec::from_iter((instance.convention == Convention::Closure).then_some(0));
    inputs.extend(arguments.iter().flat_map(Value::words));

    let slots = interpreter::run(machine, instance, &inputs).map_err(|stop| Trap(Box::new(stop)))?;
    let value = ValueRef::new(machine, slots, result);
    let outcome = match value.error() {
        Some(error) => Err(service::uncaught(error)),
        None => read(value),
    };
    machine.heap.release_value(slots, &result.owned);
    outcome
}

struct Entry {
    instance: Ptr<Instance>,
    params: Vec<Ptr<Layout>>,
    result: Ptr<Layout>,
}

impl Entry {
    fn new(machine: &Machine, id: FunctionId) -> Result<Self, Trap> {
        let program = &mut *machine.program.borrow_mut();
        let function = program.catalog.functions.get(id).filter(|function| {
            matches!(&function.body, Body::Code(code) if code.captures == 0)
                && function.params.iter().all(|param| param.passing == Passing::Value)
                && function.type_params.is_empty()
        });
        let function = function.ok_or_else(cannot_start)?;
        let (params, result) =
            (Vec::from_iter(function.params.iter().map(|param| param.ty)), function.result);
        // A closure's arguments are only lent, so they stay the host's however the call ends.
        let convention = if params.is_empty() { Convention::Direct } else { Convention::Closure };
        Ok(Self {
            instance: program.instance(Callee { function: id, type_args: [].into() }, convention)?,
            params: params.into_iter().map(|ty| program.layout(ty)).collect::<Result<_, _>>()?,
            result: program.layout(result)?,
        })
    }
}

fn cannot_start() -> Trap {
    Trap::fault("this function cannot be started")
}
