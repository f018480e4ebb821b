//! What a call between a host and a script costs, in `dargon-embed` and in mlua with Lua 5.4.
//!
//!     cargo run --release --manifest-path bench/embedding/Cargo.toml [--features jit] [-- CASE dargon|lua CALLS]
//!
//! Without arguments it prints a table. With them it runs one side of one case, for `perf`.

use std::error::Error;
use std::time::{Duration, Instant};

use dargon_embed::{Builder, Function, Object, Progress};
use mlua::{AnyUserData, Lua, UserData, UserDataRef};

const CALLS: i64 = 200_000;
const ROUNDS: usize = 25;

const DARGON: &str = "
    include host;
    export fun add(int64 a, int64 b : int64) = a + b;
    export fun sum(int64 n : int64) { var int64 total = 0; loop(i = 1 to n) total = host.add(total, i); return total; }
    export fun weigh(host.Crate box, int64 n : int64) {
        var int64 total = 0;
        loop(i = 1 to n) total += host.weight(box);
        return total;
    }
    export fun wait(int64 n : int64) { var int64 total = 0; loop(i = 1 to n) total += host.pause(i); return total; }";

const LUA: &str = "
    function add(a, b) return a + b end
    function sum(n) local add, total = host_add, 0; for i = 1, n do total = add(total, i) end; return total end
    function weigh(box, n) local weight, total = host_weight, 0; for i = 1, n do total = total + weight(box) end; return total end
    function wait(n) local pause, total = coroutine.yield, 0; for i = 1, n do total = total + pause(i) end; return total end";

struct Crate(i64);

impl UserData for Crate {}

type Outcome<T> = Result<T, Box<dyn Error>>;
/// It makes this many calls, and gives a total that both languages must agree on.
type Side = Box<dyn Fn(i64) -> Outcome<i64>>;

const CASES: [&str; 4] = ["host-to-script", "script-to-host", "object-to-host", "suspend-and-resume"];

fn dargon(script: &mut dargon_embed::Script) -> Outcome<[Side; 4]> {
    let add: Function<(i64, i64), i64> = script.function("add")?;
    let sum: Function<(i64,), i64> = script.function("sum")?;
    let weigh: Function<(Object<Crate>, i64), i64> = script.function("weigh")?;
    let wait: Function<(i64,), i64> = script.function("wait")?;
    Ok([
        Box::new(move |calls| Ok((1..=calls).try_fold(0, |total, i| add.call((total, i)))?)),
        Box::new(move |calls| Ok(sum.call((calls,))?)),
        Box::new(move |calls| Ok(weigh.call((Object::new(Crate(3)), calls))?)),
        Box::new(move |calls| {
            let mut progress = wait.start((calls,))?;
            loop {
                match progress {
                    Progress::Done(total) => return Ok(total),
                    Progress::Suspended(call) => {
                        let asked = *call.request::<i64>().ok_or("no request")?;
                        progress = call.resume(asked)?;
                    }
                }
            }
        }),
    ])
}

fn lua(lua: &Lua) -> Outcome<[Side; 4]> {
    let globals = lua.globals();
    globals.set("host_add", lua.create_function(|_, (a, b): (i64, i64)| Ok(a + b))?)?;
    globals.set("host_weight", lua.create_function(|_, it: UserDataRef<Crate>| Ok(it.0))?)?;
    lua.load(LUA).exec()?;
    let find = |name: &str| globals.get::<mlua::Function>(name);
    let (add, sum, weigh, wait) = (find("add")?, find("sum")?, find("weigh")?, find("wait")?);
    let (object, lua): (AnyUserData, _) = (lua.create_userdata(Crate(3))?, lua.clone());
    Ok([
        Box::new(move |calls| Ok((1..=calls).try_fold(0, |total, i| add.call((total, i)))?)),
        Box::new(move |calls| Ok(sum.call(calls)?)),
        Box::new(move |calls| Ok(weigh.call((&object, calls))?)),
        Box::new(move |calls| {
            let thread = lua.create_thread(wait.clone())?;
            Ok((0..=calls).try_fold(calls, |asked, _| thread.resume(asked))?)
        }),
    ])
}

fn main() -> Outcome<()> {
    let mut script = Builder::new()
        .object::<Crate>("Crate")
        .function("fun add(int64 a, int64 b : int64)", |a: i64, b: i64| a + b)
        .function("fun weight(Crate box : int64)", |it: Object<Crate>| it.0)
        .suspending_function("fun pause(int64 n : int64)", |n: i64| n)
        .compile("calls.dg", DARGON)?;
    let state = Lua::new();
    let cases = CASES.into_iter().zip(dargon(&mut script)?.into_iter().zip(lua(&state)?));

    let arguments = Vec::from_iter(std::env::args().skip(1));
    if let [wanted, language, calls] = &arguments[..] {
        let (_, (dargon, lua)) = { cases }.find(|(name, _)| name == wanted).ok_or("there is no such case")?;
        println!("{}", if language == "lua" { lua } else { dargon }(calls.parse()?)?);
        return Ok(());
    }
    println!("| Nanoseconds a call | Dargon | mlua | Ratio |\n|---|--:|--:|--:|");
    for (name, (dargon, lua)) in cases {
        let mut best = [Duration::MAX; 2];
        for _ in 0..ROUNDS {
            let mut totals = [0; 2];
            for (index, side) in [&dargon, &lua].into_iter().enumerate() {
                let start = Instant::now();
                totals[index] = side(CALLS)?;
                best[index] = best[index].min(start.elapsed());
            }
            assert_eq!(totals[0], totals[1], "the two sides of {name} disagree");
        }
        let [dargon, lua] = best.map(|time| time.as_secs_f64() * 1e9 / CALLS as f64);
        println!("| {name} | {dargon:.0} | {lua:.0} | {:.2} |", dargon / lua);
    }
    Ok(())
}
