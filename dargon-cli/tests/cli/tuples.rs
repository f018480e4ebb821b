//! Tuples in the tools: across files and projects, at the prompt, and in stored modules.

use crate::sandbox::Sandbox;

#[test]
fn the_parts_of_a_global_start_together_and_can_be_exported() {
    let sandbox = Sandbox::new();
    sandbox.library(
        "board",
        "1.0.0",
        "",
        "export const (width, height) = (4, 3);
         export const corner = width + last;
         export const (first, last) = ends(len(names));
         export var (names, count) = start();
         fun ends(int n : (int, int)) { print(\"once \"); return (n, n * 10); }
         fun start(: (str[*], int)) = ([\"a\"], 1);
         (# The size. #)
         export fun area((int w, int h) : (int, str)) = (w * h, names[1]);",
    );
    sandbox.app(
        "board = \"1.0.0\"",
        "include board;
         var int[board.width] row;
         (board.count, _) = (7, 0);
         println(\"{board.first} {board.corner} {board.count} {board.area((len(row), board.height))}\");",
    );
    sandbox.dargon("export board -o app/modules/").succeeds();
    sandbox.dargon("run app").prints("once 1 14 7 (12, \"a\")");
    let listed = sandbox.dargon("inspect app/modules/board-1.0.0.dgm").succeeds().out;
    assert!(listed.contains("fun area((int, int) (w, h) : (int, str))"), "{listed}");
}

#[test]
fn the_prompt_keeps_each_name() {
    let sandbox = Sandbox::new();
    sandbox.write("input", "var (a, b) = ([1], \"x\")\n(a, b) = (a + [2], \"y\")\nconst (b, c) = (len(a), b)\n(a, b, c)\n:type (a, b)");
    sandbox.shell("", "dargon < input").prints("([1,2], 2, \"y\")\n(int[*], int)");
}

#[test]
fn the_stored_sample_runs() {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/format-2", ".");
    sandbox.dargon("run tuples.dgm").prints("no. 4 (\"no. 4\", 8) (0, (\"o\", 1.5))");
}
