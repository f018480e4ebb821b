//! Starting tasks and waiting for them.

mod channel;
mod map;

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dargon_vm::{
    Call, Capability, Cause, Limit, Natives, Outcome, Stop, Task, Trap, Type, Value, ValueRef, Variables,
};

use super::{inner, misdeclared};
use crate::PACKAGE;

type Body = for<'vm> fn(&Call<'vm>) -> Result<Value<'vm>, Trap>;

pub fn register(natives: &mut Natives) {
    // These copy values, and so look at variables as a callback could.
    let copying: [(&str, Body); 5] = [
        ("tasks.mapParts", map::map_parts),
        ("tasks.launch", launch),
        ("tasks.outcome", outcome),
        ("tasks.put", channel::put),
        ("tasks.take", channel::take),
    ];
    for (name, body) in copying {
        natives.add_calling_back(PACKAGE, name, &[Capability::Threads], body);
    }
    let others: [(&str, Body); 8] = [
        ("tasks.cores", |call| call.give(dargon_vm::cores())),
        ("tasks.interrupt", |call| {
            // What has been printed comes before what the task's deferred code prints.
            call.flush_output()?;
            shared::<Task>(call.arg(0)?)?.cancel();
            call.give(())
        }),
        ("tasks.firstEnded", first_ended),
        ("tasks.newQueue", channel::new),
        ("tasks.closeQueue", channel::close),
        ("tasks.newKey", |call| call.result_type().shared_handle(Arc::new(()), 0)),
        ("tasks.recall", |call| call.give(call.arg::<ValueRef>(0)?.attachment()?)),
        ("tasks.remember", |call| {
            call.give(call.arg::<ValueRef>(0)?.attach(call.arg::<ValueRef>(1)?.to_value()?)?)
        }),
    ];
    for (name, body) in others {
        natives.add(PACKAGE, name, &[Capability::Threads], body);
    }
}

fn shared<T: Any + Send + Sync>(handle: ValueRef) -> Result<Arc<T>, Trap> {
    handle
        .shared()
        .ok_or_else(|| Trap::fault("this task or channel was never made: it is only a default value"))
}

/// `None` for a wait without end.
fn deadline(timeout: Option<f64>) -> Result<Option<Instant>, Trap> {
    let Some(seconds) = timeout else { return Ok(None) };
    if seconds.is_nan() {
        return Err(Trap::fault("cannot wait for NaN seconds"));
    }
    Ok(Duration::try_from_secs_f64(seconds.max(0.0)).ok().and_then(|time| Instant::now().checked_add(time)))
}

fn launch<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let task = call.start_task(Arc::new(call.pack(call.arg(0)?)?), |worker| {
        worker.call(|_| Ok(Vec::new()), |result| Ok(Some(Arc::new(result.pack("the task's result")?))))
    })?;
    call.result_type().shared_handle(Arc::new(task), 0)
}

fn outcome<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let (task, result) = (shared::<Task>(call.arg(0)?)?, call.result_type());
    match call.await_task(&task, deadline(call.arg(1)?)?)? {
        Some(outcome) => value_of(outcome, &task, result),
        None => result.error("tasks.timeout", "the task has not ended in time"),
    }
}

fn value_of<'vm>(outcome: Outcome, task: &Task, result: Type<'vm>) -> Result<Value<'vm>, Trap> {
    let failure = match outcome {
        Ok(parcel) => {
            // Only one of those who wait can go on with the variables of the closures in it.
            let variables = if task.take_result() { Variables::Inherited } else { Variables::Copied };
            return result.unpack(&*parcel.ok_or_else(misdeclared)?, variables);
        }
        Err(Stop::Failed(failure)) => failure,
        Err(stop) => return Err(stop.into()),
    };
    match &failure.cause {
        Cause::Error { kind, thrown_at } => result.error_from(kind, &failure.message, thrown_at.clone()),
        Cause::Interrupted => result.error("tasks.cancelled", "the task was cancelled"),
        // The program as a whole has reached these.
        Cause::Limit(Limit::Memory | Limit::Steps | Limit::Time) => Err(Stop::Failed(failure).into()),
        _ => result.error("tasks.fault", &failure.to_string()),
    }
}

fn first_ended<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let tasks = call.arg::<ValueRef>(0)?.elements().map(shared::<Task>).collect::<Result<Vec<_>, _>>()?;
    let found = call.await_any(&Vec::from_iter(tasks.iter().map(|task| &**task)), deadline(call.arg(1)?)?)?;
    call.give(found.map(|index| inner(call.result_type()).make(index + 1)).transpose()?)
}
