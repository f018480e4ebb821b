//! What a session costs: the memory of its VM, and the size of each entry's module.

use std::io::sink;

use dargon_compiler::StandardLibrary;
use dargon_compiler::session::Session;
use dargon_compiler::syntax::with_deep_stack;
use dargon_vm::{Natives, Streams, Vm};
use dgm_format::{Symbol, encode_file};

struct Prompt(Session, Vm);

impl Prompt {
    fn new() -> Self {
        let vm = Vm::new(Natives::default(), Streams::new(sink(), sink()));
        Self(Session::new(StandardLibrary::default(), "", false), vm)
    }

    /// Tells whether the entry has reached its end, and how many bytes its module has.
    fn enter(&mut self, text: &str) -> (bool, usize) {
        let Self(session, vm) = self;
        let piece = session.compile_entry(text, 1, None).unwrap();
        let size = encode_file(std::slice::from_ref(&piece.module)).len();
        let linked = vm.load(&piece.module).unwrap();
        let has_ended = vm.run(&linked).is_ok();
        let global = |vm: &Vm, symbol: &Symbol| {
            vm.catalog().globals.iter().find(|it| it.1.header.symbol == *symbol).unwrap().0
        };
        for symbol in session.keep(piece, |symbol| vm.has_value(global(vm, symbol))) {
            vm.release_global(global(vm, &symbol));
        }
        (has_ended, size)
    }

    fn live_bytes(&self) -> u64 {
        self.1.statistics().live_bytes
    }
}

#[test]
fn faults_interrupts_and_redefinitions_lose_no_memory() {
    with_deep_stack(|| {
        let mut prompt = Prompt::new();
        prompt.enter("fun many(int n : int[]) { var int[n] all; return all; }");
        prompt.enter("fun spoil(var int[] all) { const more = many(5000); all[0] = len(more); }");
        prompt.enter("fun spin(var int[] all) { const more = many(5000); loop { all[1] = len(more); } }");
        let interrupter = prompt.1.interrupter();
        let mut round = || {
            assert!(prompt.enter("var table = [many(5000)]").0);
            assert!(!prompt.enter("var lost = [many(5000), many(table[1][0])]").0);
            assert!(!prompt.enter("spoil(table[1])").0);
            std::thread::scope(|scope| {
                let (running, has_ended) = std::sync::mpsc::channel::<()>();
                let interrupter = interrupter.clone();
                scope.spawn(move || {
                    while has_ended.recv_timeout(std::time::Duration::from_millis(10)).is_err() {
                        interrupter.interrupt();
                    }
                });
                assert!(!prompt.enter("spin(table[1])").0);
                running.send(()).unwrap();
            });
            prompt.live_bytes()
        };
        let first = round();
        assert!((20_000..40_000).contains(&first));
        assert_eq!([round(), round()], [first; 2]);
        assert_eq!(prompt.1.finish().live_bytes, 0);
    });
}

#[test]
fn an_entry_s_module_holds_nothing_of_the_earlier_ones() {
    with_deep_stack(|| {
        let mut prompt = Prompt::new();
        prompt.enter("var total = 0; fun next(: int) = 1;");
        let mut size = |_| prompt.enter("const step = next(); fun last(: int) = step; total += last()").1;
        let sizes = Vec::from_iter((0..300).map(&mut size));
        // Only the numbers that tell redefinitions apart grow.
        assert!(sizes[299] <= sizes[0] + 16, "{sizes:?}");
    });
}
