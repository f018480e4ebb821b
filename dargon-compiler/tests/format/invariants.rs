//! Formatting settles, and keeps the tree and the comments, however a program is spaced and commented.

use crate::{formatted, source};
use dargon_compiler::highlight::{Class, highlight};
use dargon_compiler::syntax;
use std::fs;
use std::path::Path;

/// Every program in the project that parses. A test file holds several, which may be wrong on purpose.
fn programs() -> Vec<String> {
    let mut programs = Vec::new();
    let mut paths = vec![Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap().to_owned()];
    while let Some(path) = paths.pop() {
        if path.is_dir() && !["target", "node_modules", ".git"].iter().any(|name| path.ends_with(name)) {
            paths.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "dg") {
            let text = String::from_utf8_lossy(&fs::read(path).unwrap()).replace("\n# case", "\0# case");
            programs.extend(text.split('\0').filter(|case| meaning(case).is_some()).map(str::to_owned));
        }
    }
    programs.sort();
    assert!(programs.len() > 5);
    programs
}

/// The tree without its positions, and the comments.
fn meaning(text: &str) -> Option<(String, Vec<String>)> {
    let source = source(text);
    let (file, diagnostics) = syntax::parse(&source);
    let tree = format!("{:?}", file.statements);
    let tree = tree.split("Span { file: ").map(|part| part.split_once('}').map_or(part, |(_, after)| after));
    let comments = file.comments.iter().map(|comment| source.slice(comment.span).trim_end().to_owned());
    diagnostics.iter().all(|found| !found.is_error()).then(|| (tree.collect(), comments.collect()))
}

#[track_caller]
fn check(text: &str) -> String {
    let result = formatted(text);
    assert!(meaning(&result) == meaning(text), "changed:\n{text}\ninto:\n{result}");
    result
}

/// Puts one of `fillers` in place of each run of blanks, and beside each bracket and separator.
fn respaced(text: &str, fillers: &[&str], seed: &mut u64) -> String {
    let mut fixed = vec![false; text.len() + 1];
    let mut interpolations = 0;
    let mut last_end = 0;
    for (range, class) in highlight(text) {
        let part = &text[range.clone()];
        let start = if interpolations > 0 { last_end } else { range.start };
        // The line break after a comment stays with it.
        let end = range.end + usize::from(class == Class::Comment && text[range.end..].starts_with('\n'));
        fixed[start..end].fill(true);
        interpolations += i32::from(class == Class::Escape && part == "{");
        interpolations -= i32::from(class == Class::Escape && part == "}");
        last_end = range.end;
    }
    // Lines matter in inline bytecode.
    for (start, _) in text.match_indices("vm {") {
        let mut depth = 0;
        let is_end = |&at: &usize| {
            let byte = if fixed[at] { b' ' } else { text.as_bytes()[at] };
            depth += i32::from(byte == b'{') - i32::from(byte == b'}');
            byte == b'}' && depth == 0
        };
        let end = (start..text.len()).find(is_end).unwrap_or(start);
        fixed[start..end].fill(true);
    }
    let mut filler = || {
        *seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        fillers[(*seed >> 33) as usize % fillers.len()]
    };
    let mut result = String::new();
    for (at, character) in text.char_indices() {
        let before = text[..at].chars().next_back().unwrap_or(' ');
        match character {
            _ if fixed[at] => result.push(character),
            ' ' | '\t' | '\n' if before.is_ascii_whitespace() => {}
            ' ' | '\t' | '\n' => result += filler(),
            '(' | '[' | '{' | '.' if matches!(before, '>' | '?') => result.push(character),
            '(' | '[' | '{' | ')' | ']' | '}' | ',' | ';' | ':' => {
                result += &format!("{}{character}{}", filler(), filler())
            }
            _ => result.push(character),
        }
    }
    result
}

/// Checks the variants of programs. A few fillers break a program, as a comment does after the
/// `>` of type arguments.
fn check_respaced(programs: &[String], fillers: &[&str], mut check: impl FnMut(&str, &str)) {
    let (mut seed, mut checked) = (1, 0);
    for program in programs {
        let variant = respaced(program, fillers, &mut seed);
        if meaning(&variant).is_some() {
            check(program, &variant);
            checked += 1;
        }
    }
    assert!(checked * 10 >= programs.len() * 9, "only {checked} of {} still parse", programs.len());
}

#[test]
fn programs_as_written() {
    for program in programs() {
        check(&program);
    }
}

#[test]
fn programs_with_scrambled_whitespace() {
    check_respaced(&programs(), &[" ", "\n", "\t", "   ", "\n\n\n", "\r\n  "], |_, variant| {
        drop(check(variant))
    });
}

#[test]
fn programs_with_comments_between_tokens() {
    let comments =
        [" # a\n", "\n# b\n", " (# c #) ", " (# d #)\n", "\n(# e #) ", "\n\n(# f\n #)\n\n", "\n(# g #)\n"];
    // Each density of comments gets a third of the programs, and the one that has every construct.
    let programs = programs();
    for (third, blanks) in [0, 12, 100].into_iter().enumerate() {
        let mut share: Vec<_> = programs.iter().skip(third).step_by(3).cloned().collect();
        share.push(include_str!("../syntax/tour.dg").into());
        let fillers = [&comments[..], &vec![" "; blanks]].concat();
        check_respaced(&share, &fillers, |_, variant| drop(check(variant)));
    }
}

#[test]
fn without_comments_the_layout_does_not_depend_on_the_spacing() {
    let without_comments = |text: &str| {
        let mut text = text.to_owned();
        for (range, _) in highlight(&text).into_iter().rev().filter(|&(_, class)| class == Class::Comment) {
            text.replace_range(range, " ");
        }
        formatted(&text).replace("\n\n", "\n")
    };
    check_respaced(&programs(), &[" ", "\n", "\t  "], |program, variant| {
        assert_eq!(without_comments(variant), without_comments(program));
    });
}
