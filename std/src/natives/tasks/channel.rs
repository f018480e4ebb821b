//! A bounded queue of parcels.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use dargon_vm::{Call, Parcel, Trap, Value, ValueRef, Variables, Waiter};

use super::{deadline, shared};
use crate::natives::inner;

struct Channel {
    capacity: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    items: VecDeque<Parcel>,
    is_closed: bool,
    /// For each side, those who wait, in the order of their coming.
    waiters: [VecDeque<Waiter>; 2],
}

#[derive(Clone, Copy)]
enum Side {
    Sender,
    Receiver,
}

impl Channel {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_ready(&self, state: &State, side: Side) -> bool {
        match side {
            _ if state.is_closed => true,
            Side::Sender => state.items.len() < self.capacity,
            Side::Receiver => !state.items.is_empty(),
        }
    }

    /// Waits until one side can go on, and does so. `None` if the deadline comes first.
    fn when_ready<T>(
        &self,
        call: &Call,
        side: Side,
        deadline: Option<Instant>,
        act: impl FnOnce(&mut State) -> T,
    ) -> Result<Option<T>, Trap> {
        let purpose = match side {
            Side::Sender => "to send to a channel that is full",
            Side::Receiver => "to receive from a channel that is empty and not closed",
        };
        let (mut act, mut has_waited) = (Some(act), false);
        let outcome = call.wait_until(purpose, deadline, |own| {
            let state = &mut *self.state();
            if self.is_ready(state, side) {
                return act.take().map(|act| act(state));
            }
            let waiters = &mut state.waiters[side as usize];
            if !std::mem::replace(&mut has_waited, true) || !waiters.contains(&own) {
                waiters.push_back(own);
            }
            None
        });
        // However this has ended, the next on each side goes on if it can, and wakes the next in turn.
        let mut state = self.state();
        if has_waited {
            state.waiters[side as usize].retain(|&waiter| waiter != call.waiter());
        }
        let next = [Side::Sender, Side::Receiver].map(|side| {
            self.is_ready(&state, side).then(|| state.waiters[side as usize].pop_front()).flatten()
        });
        drop(state);
        next.into_iter().flatten().for_each(|waiter| call.wake(waiter));
        outcome
    }
}

pub fn new<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let wanted = call.arg::<i32>(0)?;
    let Ok(capacity @ 1..) = usize::try_from(wanted) else {
        return Err(Trap::fault(format!("a channel needs room for at least 1 value, not {wanted}")));
    };
    call.result_type()
        .shared_handle(Arc::new(Channel { capacity, state: Mutex::default() }), size_of::<Channel>())
}

pub fn put<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let (channel, result) = (shared::<Channel>(call.arg(0)?)?, call.result_type());
    let parcel = call.arg::<ValueRef>(1)?.pack("the value that is sent")?;
    let add = |state: &mut State| match state.is_closed {
        true => Err(Box::new(parcel)),
        false => {
            state.items.push_back(parcel);
            Ok(())
        }
    };
    match channel.when_ready(call, Side::Sender, deadline(call.arg(2)?)?, add)? {
        Some(Ok(())) => result.wrap(inner(result).make(())?),
        Some(Err(_)) => result.error("tasks.closed", "the channel is closed"),
        None => result.error("tasks.timeout", "the channel has stayed full"),
    }
}

/// Gives a `T?!`.
pub fn take<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let (channel, result) = (shared::<Channel>(call.arg(0)?)?, call.result_type());
    let maybe = inner(result);
    match channel
        .when_ready(call, Side::Receiver, deadline(call.arg(1)?)?, |state| state.items.pop_front())?
    {
        Some(Some(parcel)) => {
            let value = inner(maybe).unpack(&parcel, Variables::Copied)?;
            drop(parcel);
            result.wrap(maybe.wrap(value)?)
        }
        Some(None) => result.wrap(maybe.none()?),
        None => result.error("tasks.timeout", "the channel has stayed empty"),
    }
}

pub fn close<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let channel = shared::<Channel>(call.arg(0)?)?;
    let waiters = call.wait_until("", None, |_| {
        let state = &mut *channel.state();
        state.is_closed = true;
        Some(std::mem::take(&mut state.waiters))
    })?;
    waiters.into_iter().flatten().flatten().for_each(|waiter| call.wake(waiter));
    call.give(())
}
