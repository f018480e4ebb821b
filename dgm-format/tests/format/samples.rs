//! The stored samples leave out nothing that a file can hold. The tests of the `dargon` command run them.

use std::collections::{BTreeSet, HashSet};
use std::fmt::Debug;
use std::mem::discriminant;
use std::path::Path;

use dgm_format::format1::*;
use dgm_format::{decode_file, encode_file, split_header};
use serde::de::DeserializeOwned;

fn sample(path: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("../dargon-cli/tests").join(path)).unwrap()
}

fn tour() -> Vec<Module> {
    let file = sample("format-1/tour.dgm");
    let (version, body) = split_header(&file).unwrap();
    assert_eq!(version, 1);
    parse(body).unwrap()
}

/// The names of the variants of `T` that are not among `used`. It lists them by decoding each position in turn.
fn unused<'a, T: DeserializeOwned + Debug + 'a>(used: impl IntoIterator<Item = &'a T>) -> Vec<String> {
    let used: HashSet<_> = used.into_iter().map(discriminant).collect();
    let decode = |position| {
        let bytes = [&[position][..], &[0; 32]].concat();
        bincode::serde::decode_from_slice::<T, _>(&bytes, bincode::config::standard()).ok().map(|it| it.0)
    };
    let (seen, unseen): (Vec<_>, Vec<_>) =
        (0..=250).filter_map(decode).partition(|it| used.contains(&discriminant(it)));
    assert_eq!(seen.len(), used.len(), "each variant that is used is also listed");
    unseen.iter().map(|it| format!("{it:?}").split('(').next().unwrap().into()).collect()
}

const NONE: [&str; 0] = [];

macro_rules! those {
    ($items:expr, $pattern:pat => $part:expr) => {
        $items.iter().filter_map(|item| if let $pattern = item { Some($part) } else { None })
    };
}

#[test]
fn they_use_every_instruction_and_operand() {
    let modules = tour();
    let functions = Vec::from_iter(modules.iter().flat_map(|module| &module.functions.own));
    let code = Vec::from_iter(those!(functions, Function { body: Body::Code(code), .. } => code));
    let instructions = Vec::from_iter(code.iter().flat_map(|code| &code.instructions));
    assert_eq!(unused(instructions.iter().copied()), NONE);
    assert_eq!(unused(those!(instructions, Instruction::Builtin(builtin) => builtin)), NONE);
    assert_eq!(unused(those!(instructions, Instruction::Update(operator) => operator)), NONE);
    assert_eq!(unused(those!(instructions, Instruction::Load(variable) => variable)), NONE);
    assert_eq!(unused(those!(instructions, Instruction::Format(spec) => &spec.style)), NONE);
    assert_eq!(unused(those!(instructions, Instruction::Format(spec) => &spec.align).flatten()), NONE);
    assert_eq!(unused(code.iter().flat_map(|code| &code.locals).map(|local| &local.kind)), NONE);
    assert!(code.iter().any(|code| !code.cleanups.is_empty()));
}

#[test]
fn they_use_every_type_and_constant() {
    let modules = tour();
    let entries = Vec::from_iter(modules.iter().flat_map(|module| &module.types));
    let types = Vec::from_iter(entries.iter().map(|entry| &entry.ty));
    let primitives = ["Void", "Bool", "Char", "Int", "Real", "Str", "Error", "Type", "Handle", "Unknown"];
    assert_eq!(unused(types.iter().copied()), primitives, "only those that have fixed ids have no entry");
    assert_eq!(unused(those!(types, Type::Array(_, length) => length)), NONE);
    assert!(entries.iter().any(|entry| entry.alias.is_some()));
    let constants = Vec::from_iter(modules.iter().flat_map(|module| &module.constants));
    assert_eq!(unused(constants.iter().map(|constant| &constant.literal)), NONE);

    // From `bool` to `str`, each has a constant. No constant can be a `type`, and only `std` can name `handle`.
    let mut ids = BTreeSet::from_iter(constants.iter().map(|constant| constant.ty));
    ids.retain(|id| (1..=13).contains(id));
    assert_eq!(ids, BTreeSet::from_iter(1..=13));
}

#[test]
fn they_use_every_kind_of_declaration() {
    let modules = tour();
    let functions = Vec::from_iter(modules.iter().flat_map(|module| &module.functions.own));
    let type_params = functions.iter().flat_map(|function| &function.type_params);
    assert_eq!(unused(type_params.map(|param| &param.constraint)), NONE);
    assert_eq!(unused(functions.iter().flat_map(|it| &it.params).map(|param| &param.passing)), NONE);
    assert_eq!(unused(functions.iter().map(|function| &function.header.visibility)), NONE);
    let records = modules.iter().flat_map(|module| &module.records.own);
    assert_eq!(unused(records.flat_map(|record| &record.fields).map(|field| &field.access)), NONE);
    assert_eq!(
        unused(modules.iter().flat_map(|module| &module.globals.own).map(|global| &global.kind)),
        NONE
    );
    assert!(modules.iter().any(|module| !module.globals.imports.is_empty()));

    // No command wrote a test, or a function without code, into a file.
    assert_eq!(unused(functions.iter().map(|function| &function.role)), ["Test"]);
    assert_eq!(unused(functions.iter().map(|function| &function.body)), ["Native", "Absent"]);
}

#[test]
fn they_import_all_of_the_standard_library() {
    let mut imported = BTreeSet::new();
    for module in &tour() {
        let symbols = (module.functions.imports.iter().map(|import| &import.0))
            .chain(module.records.imports.iter().map(|import| &import.0))
            .chain(module.enums.imports.iter().map(|import| &import.0))
            .chain(module.types.iter().flat_map(|entry| &entry.alias));
        imported
            .extend(symbols.filter(|it| it.package == "std").map(|it| format!("{}.{}", it.module, it.name)));
    }
    let exported =
        BTreeSet::from_iter(String::from_utf8(sample("format-1/std.txt")).unwrap().lines().map(String::from));
    assert_eq!(Vec::from_iter(exported.symmetric_difference(&imported)), NONE);
}

/// If this fails, a stored type has changed. `src/module/file/format2.rs` says how to add to one safely.
#[test]
fn format_2_holds_the_same_modules_in_bytes_that_never_change() {
    let (modules, stored) = (decode_file(&sample("format-1/tour.dgm")).unwrap(), sample("format-2/tour.dgm"));
    assert!(decode_file(&stored).unwrap() == modules, "it is read as other modules");
    assert!(encode_file(&modules) == stored, "it is written in other bytes");
}
