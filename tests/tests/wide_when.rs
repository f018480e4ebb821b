//! A `when` of many arms takes few tests, and still takes the first arm that matches.

use std::collections::HashMap;
use std::io;

use dargon_compiler::source::{FileId, Source};
use dargon_tests::{Ending, for_each_seed, modes_for, run_in};
use dargon_vm::{Natives, Streams, Vm};
use fastrand::Rng;
use regex::Regex;

/// A type, and some of its values in ascending order.
struct Domain {
    declarations: String,
    ty: &'static str,
    values: Vec<String>,
    /// The pattern that matches each, if that is not the value itself.
    patterns: Option<Vec<String>>,
    has_ranges: bool,
}

fn domains(count: usize) -> Vec<Domain> {
    let all = |text: &dyn Fn(i128) -> String| (0..count as i128).map(text).collect::<Vec<_>>();
    let domain = |ty, values, has_ranges| Domain {
        declarations: String::new(),
        ty,
        values,
        patterns: None,
        has_ranges,
    };
    let spread =
        |least: i128, most: i128| all(&|at| (least + (most - least) * at / (count as i128 - 1)).to_string());
    let (members, records) = (all(&|at| format!("m{at}")).join(", "), all(&|at| format!("R{at}")));
    let fields = |at: usize| if at.is_multiple_of(2) { "int n;" } else { "str s;" };
    let declared: String = (0..count).map(|at| format!("record R{at} {{ {} }}\n", fields(at))).collect();
    let of_enum = |ty, has_ranges| Domain {
        declarations: format!("enum E {{ {members} }}"),
        ..domain(ty, all(&|at| format!("E.m{at}")), has_ranges)
    };
    vec![
        domain("int", all(&|at| (at - 9).to_string()), true),
        domain("int8", spread(-128, 127), true),
        domain("int16", spread(-32768, 32767), true),
        domain("uint8", spread(0, 255), true),
        domain("uint", spread(0, u32::MAX.into()), true),
        domain("int64", spread(i64::MIN.into(), i64::MAX.into()), true),
        domain("uint64", spread(0, u64::MAX.into()), true),
        domain("char", all(&|at| format!("'{}'", char::from_u32(0x4E00 + at as u32 * 3).unwrap())), true),
        domain("str", all(&|at| format!("\"{}{at}\"", "é".repeat(at as usize % 7))), false),
        domain("str?", all(&|at| format!("\"{at}\"")), false),
        domain("int?", all(&|at| (at * 5).to_string()), true),
        of_enum("E", true),
        of_enum("E?", false),
        Domain {
            declarations: format!("{declared}alias U = {};", records.join("|")),
            patterns: Some(records),
            ..domain("U", all(&|at| format!("R{at} {{}}")), false)
        },
    ]
}

impl Domain {
    fn pattern(&self, first: usize, last: usize) -> String {
        let patterns = self.patterns.as_ref().unwrap_or(&self.values);
        if first == last {
            patterns[first].clone()
        } else {
            format!("{} to {}", patterns[first], patterns[last])
        }
    }
}

#[test]
fn the_first_arm_that_matches_is_taken() {
    let domains = domains(40);
    for_each_seed(0..56, |seed| {
        let (source, expected) =
            random_when(&domains[seed as usize % domains.len()], &mut Rng::with_seed(seed));
        for outcome in run_in(modes_for(seed), "when.dg", &source, &[], "") {
            if (&outcome.ending, &outcome.stdout, outcome.heap.leaked_bytes)
                != (&Ending::Finished, &expected, 0)
            {
                let (mode, errors, found) = (outcome.mode, outcome.errors, outcome.stdout);
                return Err(format!(
                    "in the {mode} mode, expected\n{expected}\n{found}\n{errors:?}\n{source}"
                ));
            }
        }
        Ok(())
    });
}

/// Gives a program that tries a parameter, a global and a reference with each value, and its output.
fn random_when(domain: &Domain, rng: &mut Rng) -> (String, String) {
    let Domain { declarations, ty, values, .. } = domain;
    let (mut arms, mut taken) = (String::new(), vec![0; values.len()]);
    for arm in 1..=rng.usize(8..30) {
        let (guard, mut patterns) =
            (rng.choice([None, None, None, None, Some(true), Some(false)]).flatten(), Vec::new());
        for _ in 0..rng.usize(1..3) {
            let first = rng.usize(..values.len());
            let last = if domain.has_ranges && rng.bool() {
                rng.usize(first..values.len().min(first + 6))
            } else {
                first
            };
            patterns.push(domain.pattern(first, last));
            for earlier in
                taken[first..=last].iter_mut().filter(|earlier| **earlier == 0 && guard != Some(false))
            {
                *earlier = arm;
            }
        }
        let guard = guard.map_or(String::new(), |holds| format!(" if(same({holds}))"));
        arms += &format!("is {}{guard} = {arm};\n", patterns.join(", "));
    }
    let source = format!(
        "{declarations}
        fun same(bool b : bool) = b;
        const {ty}[] values = [{}];
        var {ty} global = values[1];
        fun byValue({ty} x : int) = when(x) {{ {arms} else = 0; }};
        fun byName(: int) = when(global) {{ {arms} else = 0; }};
        fun byReference(ref var {ty} x : int) = when(x) {{ {arms} else = 0; }};
        loop(x : values) {{ global = x; print(\"{{byValue(x)}} {{byName()}} {{byReference(global)}},\"); }}",
        values.join(", ")
    );
    (source, taken.iter().map(|arm| format!("{arm} {arm} {arm},")).collect())
}

#[test]
fn no_value_takes_many_tests() {
    for domain in domains(256) {
        for width in [1, 4].into_iter().filter(|&width| width == 1 || domain.has_ranges) {
            let arm = |at: usize| format!("is {} = {at};", domain.pattern(at * width, (at + 1) * width - 1));
            let (arms, Domain { declarations, ty, .. }) =
                ((0..255 / width).map(arm).collect::<String>(), &domain);
            let tests =
                most_tests(&format!("{declarations} fun f({ty} x : int) = when(x) {{ {arms} else = -1; }};"));
            assert!((5..=14).contains(&tests), "{tests} tests for `{ty}`, in ranges of {width}");
        }
    }
}

/// How many branches the longest way through the ops of `f` has.
fn most_tests(source: &str) -> usize {
    let module = dargon_tests::compile(&Source::new(FileId(0), "when.dg", source)).module.unwrap();
    let mut vm = Vm::new(Natives::default(), Streams::new(io::sink(), io::sink()));
    let mut functions = vm.load(&module).unwrap().declared.functions.into_iter();
    let function = functions.find(|&id| vm.catalog().functions[id].header.symbol.name == "f").unwrap();
    let listing = vm.listing(function).unwrap();
    let target = Regex::new(r"(?:then: |otherwise: |Jump\()(\d+)").unwrap();
    let blocks = listing.split("block ").filter_map(|block| block.split_once(':'));
    let targets = |ops| target.captures_iter(ops).map(|found| found.extract::<1>().1[0]).collect();
    let successors: HashMap<&str, Vec<&str>> = blocks.map(|(id, ops)| (id, targets(ops))).collect();
    fn from<'l>(
        block: &'l str,
        successors: &HashMap<&str, Vec<&'l str>>,
        known: &mut HashMap<&'l str, usize>,
    ) -> usize {
        if !known.contains_key(block) {
            let next = &successors[block];
            let most = next.iter().map(|next| from(next, successors, known)).max().unwrap_or(0);
            known.insert(block, most + usize::from(next.len() > 1));
        }
        known[block]
    }
    from("0", &successors, &mut HashMap::new())
}
