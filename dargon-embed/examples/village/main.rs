//! A thousand villagers each run a script, which a designer changes in the middle of the game.
//!
//! Run it with `cargo run -p dargon-embed --example village`.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use dargon_embed::{Builder, Error, Function, Limits, Object, Progress, Script, Suspended};

const SCRIPT: &str = include_str!("villager.dg");
const VILLAGERS: u32 = 1000;
const FRAMES_PER_DAY: u32 = 60;
const FRAMES_PER_BELL: u32 = 30;

struct Villager {
    distance: u32,
    picked: Cell<u32>,
    on_bell: RefCell<Option<Function<()>>>,
}

/// What `host.wait` asks for.
struct Frames(u32);

#[derive(Debug)]
pub struct Census {
    pub gathered: u32,
    pub granary: u32,
    pub bells_heard: u32,
    pub interrupted: u32,
    /// How many villagers the script has kept alive beyond its own end.
    pub villagers_left: usize,
}

/// The calls that wait, by the frame in which they go on.
#[derive(Default)]
struct Schedule(BTreeMap<u32, Vec<Suspended>>);

impl Schedule {
    fn add(&mut self, now: u32, progress: Progress<()>) {
        if let Progress::Suspended(call) = progress {
            let frames = call.request().map_or(1, |&Frames(frames)| frames.max(1));
            self.0.entry(now + frames).or_default().push(call);
        }
    }

    fn run(&mut self, now: u32) -> Result<(), Error> {
        for mut call in self.0.remove(&now).unwrap_or_default() {
            // A life has no end, so the limit is on each of its turns.
            call.renew_limits();
            self.add(now, call.resume(())?);
        }
        Ok(())
    }
}

fn compile() -> Result<Script, Error> {
    Builder::new()
        .declarations(include_str!("host.dg"))
        .object::<Villager>("Villager")
        .function("distance", |villager: Object<Villager>| villager.distance)
        .function("pick", |villager: Object<Villager>, berries: u32| {
            villager.picked.update(|all| all + berries)
        })
        .function("onBell", |villager: Object<Villager>, listener: Function<()>| {
            villager.on_bell.replace(Some(listener));
        })
        .suspending_function("wait", Frames)
        .limits(Limits::new().steps(1000).memory(4 << 20))
        .compile("villager.dg", SCRIPT)
}

/// Gives the calls that are still waiting at its end.
fn day(live: &Function<(Object<Villager>,)>, villagers: &[Rc<Villager>]) -> Result<Schedule, Error> {
    let mut schedule = Schedule::default();
    for villager in villagers {
        schedule.add(0, live.start((villager.clone().into(),))?);
    }
    for frame in 1..=FRAMES_PER_DAY {
        schedule.run(frame)?;
        if frame % FRAMES_PER_BELL == 0 {
            let mut listeners = villagers.iter().filter_map(|villager| villager.on_bell.borrow().clone());
            listeners.try_for_each(|listener| listener.call(()))?;
        }
    }
    Ok(schedule)
}

pub fn simulate() -> Result<Census, Error> {
    let villager = |id| Villager { distance: 2 + id % 4, picked: Cell::new(0), on_bell: RefCell::new(None) };
    let villagers = Vec::from_iter((0..VILLAGERS).map(villager).map(Rc::new));
    let mut script = compile()?;
    let live = script.function("live")?;
    let _first_day = day(&live, &villagers)?;

    // This cancels the first day's calls and keeps the granary. `live` then stands for the new function.
    let reloaded =
        script.reload("villager.dg", &SCRIPT.replace("berriesPerTrip = 1", "berriesPerTrip = 2"))?;
    println!("the reload kept {:?}, and cancelled {} calls", reloaded.kept, reloaded.cancelled);
    let _second_day = day(&live, &villagers)?;

    let (granary, bells_heard, interrupted) = script.call("census", ())?;
    drop(script);
    let gathered = villagers.iter().map(|villager| villager.picked.get()).sum();
    let villagers_left = villagers.iter().filter(|villager| Rc::strong_count(villager) > 1).count();
    Ok(Census { gathered, granary, bells_heard, interrupted, villagers_left })
}

fn main() -> Result<(), Error> {
    let Census { gathered, granary, bells_heard, interrupted, villagers_left } = simulate()?;
    println!("{gathered} berries were picked, and the granary has {granary}");
    println!("the bell was heard {bells_heard} times, and the reload interrupted {interrupted} villagers");
    println!("{villagers_left} villagers outlived the script");
    Ok(())
}
