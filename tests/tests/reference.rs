//! The manual's instruction reference follows from the instruction table.

use std::fmt::Write;
use std::path::Path;

use dgm_format::{Builtin, Instruction};

const INTRODUCTION: &str = "\
# Instructions

These are the instructions of [`vm` blocks](vm-blocks.md) and of module files. An effect shows what is popped and
what is pushed, with the top of the stack on the right. [Operands](vm-blocks.md#operands) are in capitals.

<!-- Generated from the tables in dgm-format: DARGON_BLESS=1 cargo test -p dargon-tests --test reference -->

| Instruction | Effect | Meaning |
|---|---|---|
";

const BUILTINS: &str = "
## Built-in functions

`builtin NAME` calls one. `&` marks a place. A cursor is an `int` that stands for an entry of a map while the map gains
and loses none.

| Name | Effect | Meaning |
|---|---|---|
";

fn reference() -> String {
    let cell = |text: &str| text.replace('|', "\\|");
    let mut page = INTRODUCTION.to_owned();
    for row in Instruction::TABLE {
        writeln!(page, "| `{}` | `{}` | {} |", row.form(), cell(row.effect), cell(row.summary)).unwrap();
    }
    page += BUILTINS;
    for builtin in Builtin::ALL {
        writeln!(page, "| `{}` | `{}` | {} |", builtin.name(), builtin.effect(), builtin.summary()).unwrap();
    }
    page
}

#[test]
fn the_instruction_reference_is_current() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/language/instructions.md");
    if std::env::var_os("DARGON_BLESS").is_some() {
        std::fs::write(&path, reference()).unwrap();
    }
    let difference = dargon_tests::first_difference(&reference(), &std::fs::read_to_string(path).unwrap());
    assert_eq!(difference, None, "run this test with DARGON_BLESS=1 to write the page anew");
}
