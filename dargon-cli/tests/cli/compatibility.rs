//! Files that users hold: the samples of each format, and the example projects.

use dgm_format::{Builtin, Instruction};

use crate::sandbox::{Sandbox, repository};

const LEDGER: &str = "rent: -700\npay: 2000\nbalance 1300, largest 2000, root 36.06\nrefused: no amount\nkinds [income,expense]\nclosed";

/// The samples were written by the first release. Never regenerate them: every version must read them.
#[test]
fn files_of_format_1_keep_working() {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/format-1", ".");
    sandbox.dargon("run --locked books").prints(LEDGER);
    sandbox.dargon("run books.dgm").prints(LEDGER);
    assert!(
        sandbox
            .dargon("inspect books/modules/ledger-1.0.0.dgm")
            .succeeds()
            .out
            .contains("One line of the books.")
    );
    sandbox.dargon("export ledger --against books/modules/ledger-1.0.0.dgm").succeeds();
}

/// It uses all of the language and all of the standard library, as the first release had them.
#[cfg(unix)]
#[test]
fn the_tour_of_format_1_runs_alone_and_under_new_code() {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/format-1", ".");
    sandbox.copy("dargon-cli/tests/format-2", "format-2");
    let lock = sandbox.read("tour/dargon.lock");
    for command in ["run tour.dgm", "run --locked tour", "run format-2/tour.dgm"] {
        let ran = sandbox.dargon_reading(b"first\nrest\n", command);
        let checked = ran.exits(7, &["-1 is negative", "src/tour.dg:102:12", "to standard error\n"]);
        assert_eq!(checked.out, sandbox.read("tour.out"), "{command}");
    }
    assert_eq!(sandbox.read("tour/dargon.lock"), lock);

    let fault =
        sandbox.dargon("run tour.dgm fault").exits(1, &["gave up on purpose", "declarations.dg:55:2"]);
    assert_eq!(fault.out, "tidied\n");
}

#[test]
fn a_stored_callback_passes_its_error_on() {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/format-2", ".");
    sandbox.dargon("run callbacks.dgm").prints("[1,2] []");
}

#[test]
fn stored_results_of_compile_time_code_keep_their_values() {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/format-2", ".");
    sandbox.dargon("run results.dgm").prints("[-2,300] [0.5] [true,false] ['é'] real");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn a_program_of_format_1_becomes_an_executable() {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/format-1", ".");
    sandbox.shell("", "dargon compile books.dgm --exe -o alone >&2 && ./alone").prints(LEDGER);
}

#[test]
fn the_example_application_runs_on_the_exported_library_alone() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/projects", ".");
    sandbox.dargon("export routes -o trip/modules/").succeeds();
    sandbox.delete("routes");
    sandbox.dargon("run trip").prints("Harbour > Market > Mill > Castle: 19 minutes");
    sandbox.dargon("run trip Castle Market").prints("Castle > Mill > Market: 12 minutes");
    sandbox.dargon("run trip Harbour Moon").exits(1, &["there is no way from Harbour to Moon"]);
}

#[test]
fn the_specification_numbers_instructions_as_files_do() {
    let text = std::fs::read_to_string(repository().join("docs/projects/module-format.md")).unwrap();
    let listed = |from: &str, to: &str| {
        let alternatives = text.split_once(from).unwrap().1.split_once(to).unwrap().0.split('|');
        Vec::from_iter(alternatives.map(|written| written.split('(').next().unwrap().trim()))
    };
    assert_eq!(
        listed("\nInstruction ", "\nBuiltin"),
        Vec::from_iter(Instruction::TABLE.iter().map(|it| it.mnemonic))
    );
    assert_eq!(listed("\nBuiltin ", "\nVariable"), Vec::from_iter(Builtin::ALL.iter().map(|it| it.name())));
}
