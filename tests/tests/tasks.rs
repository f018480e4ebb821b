//! Tasks under load: with faults, cancelling, limits and interrupts at seeded random moments, and nothing leaked.

use std::io;
use std::time::Duration;

use dargon_compiler::source::{FileId, Source};
use dargon_tests::{MODES, Mode, compile};
use dargon_vm::{Cause, Grants, Limit, Limits, Stop, Streams, Vm};
use dgm_format::Module;

/// Its argument is a seed. It checks itself, and then starts again.
const CHURN: &str = r#"
include arrays; include os; include random; include tasks;
record Job { int id; str[*] words; fun(int:int) step; }
const table = arrays.map(arrays.range(1, 50), fun(n) = "word {n}");
fun work(Job job : int) {
    var int[*] scratch = [];
    defer arrayAdd(scratch, 0);
    loop(n = 1 to job.id mod 40) arrayAdd(scratch, job.step(n));
    if(job.id mod 7 eq 0) fail("unlucky");
    if(job.id mod 5 eq 0) return arrays.sum(tasks.map(job.words, fun(word) = len(word) - len(word))) + job.id;
    return job.id;
}
fun! round() {
    const jobs = tasks.channel<Job>(2);
    const workers = arrays.map([1, 2, 3], fun(i) = tasks.start(fun(: int) {
        const job = tasks.receive(jobs) ?? return 0;
        assert(work(job) eq job.id, "wrong result");
        return job.id;
    }));
    defer { loop(worker : workers) { try(const _ = tasks.wait(worker)) { } else { } } }
    defer tasks.close(jobs);
    loop(i = 1 to 2) {
        const id = random.between(1, 1000);
        try tasks.send(jobs, Job{id = id, words = table, step = fun(n) = n + id});
    }
    if(random.fraction() < 0.5) tasks.cancel(workers[random.between(1, 3)]);
    tasks.close(jobs);
    loop(worker : workers) {
        try(const id = tasks.wait(worker)) { assert(id eq 0 or id mod 7 > 0); } else(e) { assert(e.kind eq "tasks.cancelled" or e.message[1 to 7] eq "unlucky", e.message); }
    }
}
random.seed(try os.args()[1] as int64!);
loop { try round(); }
"#;

fn module(text: &str) -> Module {
    let compilation = compile(&Source::new(FileId(0), "main.dg", text));
    compilation.module.unwrap_or_else(|| panic!("{:#?}", compilation.diagnostics))
}

/// Gives the cause of its failure.
fn stopped(module: &Module, seed: u64, mode: &Mode, limits: Limits, interrupt: Option<Duration>) -> Cause {
    let natives = dargon_std::natives_reading(vec![seed.to_string()], io::empty());
    let mut vm = Vm::new(natives, Streams::new(io::sink(), io::sink()));
    let linked = dargon_std::load([module], |module| vm.load(module)).unwrap();
    (mode.configure)(&mut vm);
    vm.seal();
    vm.set_grants(Grants::system());
    vm.set_limits(limits);
    vm.keep_interrupts();
    let interrupter = vm.interrupter();
    let outcome = std::thread::scope(|scope| {
        scope.spawn(|| interrupt.map(std::thread::sleep).inspect(|()| interrupter.interrupt()));
        let outcome = linked.iter().try_for_each(|module| vm.run(module));
        vm.end_tasks(outcome)
    });
    assert_eq!(vm.finish().live_bytes, 0, "seed {seed} has leaked");
    match outcome {
        Err(Stop::Failed(failure)) if failure.cause != Cause::Fault => failure.cause,
        other => panic!("seed {seed} has ended with {other:#?}"),
    }
}

#[test]
fn any_moment_will_do_for_an_interrupt_or_a_limit() {
    let churn = module(CHURN);
    for seed in 0..12u64 {
        let (mode, moment) = (&MODES[seed as usize / 3 % 2], seed.wrapping_mul(0x9E37_79B9) % 150);
        let (time, none) = (Duration::from_millis(moment + 1), Limits::default());
        let (limits, interrupt, expected) = match seed % 3 {
            0 => (none, Some(time), Cause::Interrupted),
            1 => (Limits { time: Some(time), ..none }, None, Cause::Limit(Limit::Time)),
            _ => (Limits { steps: Some(moment * 100), ..none }, None, Cause::Limit(Limit::Steps)),
        };
        assert_eq!(stopped(&churn, seed, mode, limits, interrupt), expected, "seed {seed}");
    }
}

#[test]
fn limits_are_for_all_tasks_together() {
    // Each task alone keeps well within the limit.
    let hoarders = module(
        "include arrays; include tasks;
        const never = tasks.channel<int>(1);
        tasks.forEach(arrays.range(1, 8), fun(n) {
            var int[500_000] hoard;
            hoard[n] = n;
            println(hoard[tasks.receive(never) ?? 1]);
        }, workers: 8);",
    );
    let limits = Limits { memory: Some(8 << 20), ..Limits::default() };
    assert_eq!(stopped(&hoarders, 0, &MODES[0], limits, None), Cause::Limit(Limit::Memory));

    let runners = module(
        "include arrays; include tasks;
        tasks.forEach(arrays.range(1, 8), fun(n) { var total = 0; loop(i = 1 to 5000) total += i; }, workers: 8);",
    );
    let limits = Limits { steps: Some(20_000), ..Limits::default() };
    assert_eq!(stopped(&runners, 0, &MODES[0], limits, None), Cause::Limit(Limit::Steps));
}
