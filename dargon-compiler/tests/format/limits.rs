//! Deep and long input, which would never finish if a part were laid out once for each choice around it.

use crate::formatted;

#[test]
fn the_deepest_nesting() {
    for (opener, closer, depth) in [
        ("(", ")", 1000),
        ("f(a, [", "])", 500),
        ("P {a = ", "}", 1000),
        ("- ", "", 1000),
        ("fun() = ", "", 1000),
        ("if(a) ", " else 2", 1000),
        ("f((fun(: int) { if(true) { return ", "; } return 0; })())", 100),
    ] {
        assert!(formatted(&format!("x = {}1{};", opener.repeat(depth), closer.repeat(depth))).contains('1'));
    }
}

#[test]
fn long_chains_and_lists() {
    for (first, link, last, lines) in [
        ("f(x", " + x", ");", 20_003),
        ("f(x", " -> g", ");", 20_003),
        ("x = [1", ", 1", "];", 628),
        ("if(a) {}", " else if(a) {}", "", 20_001),
        ("", "f(); ", "", 20_000),
        ("f(", "(# c #)", ");", 2),
        ("f(", " # c\n", ");", 20_001),
    ] {
        assert_eq!(formatted(&[first, &link.repeat(20_000), last].concat()).lines().count(), lines, "{link}");
    }
}
