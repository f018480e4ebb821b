//! Tuples as a native function's arguments and results.

use dargon_vm::Natives;

use crate::{PACKAGE, failure, in_every_mode};

#[test]
fn a_native_takes_and_gives_rust_tuples() {
    let natives = || {
        let mut natives = Natives::default();
        for name in ["turn", "misdeclared"] {
            natives.add(PACKAGE, name, &[], |call| {
                let (count, (word, mark)) = call.arg::<(i32, (&str, Option<char>))>(0)?;
                call.give((word.repeat(2), vec![count], mark))
            });
        }
        natives
    };
    let text = "fun turn((int, (str, char?)) given : (str, int[*], char?));
        fun misdeclared((int, (str, char?), int) given : (str, int[*], char?));
        println(turn((7, (\"ab\", '!'))));
        println(misdeclared((7, (\"ab\", none), 0)));";
    in_every_mode(text, natives, |host| {
        failure(host.run());
        assert_eq!(host.take_output(), "(\"abab\", [7], '!')\n");
    });
}
