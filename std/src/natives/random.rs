//! The distributions are worked out here, so that no upgrade of a crate changes what a seed gives.

use std::cell::RefCell;
use std::rc::Rc;

use dargon_vm::{Call, Capability, Natives, Trap, Value, ValueRef, View};
use rand_pcg::Pcg64;
use rand_pcg::rand_core::{Rng, SeedableRng};

use super::{Module, misdeclared};

pub fn register(natives: &mut Natives) {
    let generator = Rc::new(RefCell::new(unforeseeable()));
    let own = generator.clone();
    natives.add_reset(move || _ = own.replace(unforeseeable()));
    let mut random = Module(natives, "random", &[Capability::Randomness]);
    let mut add = |name, draw: for<'vm> fn(&Call<'vm>, &mut Pcg64) -> Result<Value<'vm>, Trap>| {
        let generator = generator.clone();
        random.add(name, move |call| draw(call, &mut generator.borrow_mut()));
    };
    add("seed", |call, generator| {
        *generator = Pcg64::seed_from_u64(call.arg::<i64>(0)? as u64);
        call.give(())
    });
    add("between", between);
    add("fraction", |call, generator| call.give(fraction(generator)));
    add("normal", |call, generator| {
        // The Box-Muller transform.
        let radius = (-2.0 * (1.0 - fraction(generator)).ln()).sqrt();
        let standard = radius * (std::f64::consts::TAU * fraction(generator)).cos();
        call.give(call.arg::<f64>(0)? + call.arg::<f64>(1)? * standard)
    });
}

fn unforeseeable() -> Pcg64 {
    Pcg64::seed_from_u64(dargon_system::clock::seed())
}

fn between<'vm>(call: &Call<'vm>, generator: &mut Pcg64) -> Result<Value<'vm>, Trap> {
    let empty = |low, high| Trap::fault(format!("cannot pick a number from {low} to {high}"));
    if let (View::Int(low), View::Int(high)) =
        (call.arg::<ValueRef>(0)?.view(), call.arg::<ValueRef>(1)?.view())
    {
        let most = u64::try_from(high - low).map_err(|_| empty(low.to_string(), high.to_string()))?;
        return call.result_type().int(low + i128::from(up_to(most, generator))).ok_or_else(misdeclared);
    }
    let (low, high) = (call.arg::<f64>(0)?, call.arg::<f64>(1)?);
    if !(low.is_finite() && high.is_finite() && low <= high) {
        return Err(empty(format!("{low:?}"), format!("{high:?}")));
    }
    loop {
        let share = fraction(generator);
        let value = call.give((low * (1.0 - share) + high * share).clamp(low, high))?;
        // Rounding, above all to `real32`, can reach the upper end.
        if low == high || value.as_ref().get::<f64>()? < high {
            return Ok(value);
        }
    }
}

/// Draws just enough bits, until they are in range.
fn up_to(most: u64, generator: &mut Pcg64) -> u64 {
    loop {
        let drawn = generator.next_u64().unbounded_shr(most.leading_zeros());
        if drawn <= most {
            return drawn;
        }
    }
}

fn fraction(generator: &mut Pcg64) -> f64 {
    (generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64
}
