//! Counting how often each line runs.

use dargon_vm::{LineCounts, Natives};

use crate::in_every_mode;

/// A line that has code ends in its count.
const PROGRAM: &str = "
fun sign(int n : int) {
	if(n < 0) { # 3
		return -1; # 0
	} else {
		if(n eq 0) { # 3
			return 0; # 1
		}
	}
	return 1; # 2
}
fun unused<T>(T value : T[]) {
	return [value]; # 0
}
fun report(int total) {
	defer println(total); # 1
	if(total > 9) { # 1
		println(9); # 0
	}
}
var total = 0; # 1
loop(i = 0 to 5) { # 3
	if(i eq 3) { # 4
		println(i); # 1
		stop; # 1
	}
	total += sign(i); # 3
}
report(total); # 1
";

#[test]
fn each_line_with_code_has_its_count() {
    let lines = PROGRAM.lines().zip(1..);
    let expected = lines.filter_map(|(text, line)| Some((line, text.split_once("# ")?.1.parse().unwrap())));
    let expected: Vec<(u32, u64)> = expected.collect();
    in_every_mode(PROGRAM, Natives::default, |host| {
        let counts = LineCounts::new(|_, _| true);
        counts.add(&host.vm.catalog());
        host.vm.count_lines(counts.clone());
        host.run().unwrap();
        assert_eq!(Vec::from_iter(counts.lines().iter().map(|it| (it.line, it.count))), expected);
    });
}
