//! Signatures and documentation for the functions and types that have no source.

use crate::query::{Definition, Kind};

/// Each function's name, what follows it up to `(`, its parameters, its output and what it does.
const FUNCTIONS: [(&str, &str, &[&str], &str, &str); 22] = [
    (
        "len",
        "<T>",
        &["T value"],
        "int",
        "How many elements an array has, entries a map, characters a string, or members a `Set` or a `Deque`.",
    ),
    ("arrayLen", "<T>", &["T[] array"], "int", "How many elements the array has."),
    ("arrayAdd", "<T>", &["var T[*] array", "T value"], "", "Adds an element at the end."),
    (
        "arrayInsert",
        "<T>",
        &["var T[*] array", "int position", "T value"],
        "",
        "Adds an element at a position, counted from 1, and moves the later ones up.",
    ),
    (
        "arrayRem",
        "<T>",
        &["var T[*] array", "int position"],
        "T!",
        "Removes and gives the element at a position.",
    ),
    ("arrayPop", "<T>", &["var T[*] array"], "T?", "Removes and gives the last element, if there is one."),
    ("arrayClear", "<T>", &["var T[*] array"], "", "Removes every element."),
    ("mapLen", "<K, V>", &["[K:V] map"], "int", "How many entries the map has."),
    ("mapHas", "<K, V>", &["[K:V] map", "K key"], "bool", "Whether the map has the key."),
    ("mapKeys", "<K, V>", &["[K:V] map"], "K[*]", "The keys, in the order in which they were added."),
    ("mapValues", "<K, V>", &["[K:V] map"], "V[*]", "The values, in the order of their keys."),
    (
        "mapAdd",
        "<K, V>",
        &["var [K:V] map", "K key", "V value"],
        "!",
        "Adds an entry; throws if the key is there.",
    ),
    (
        "mapRem",
        "<K, V>",
        &["var [K:V] map", "K key"],
        "V!",
        "Removes an entry and gives its value; throws if there is none.",
    ),
    ("mapClear", "<K, V>", &["var [K:V] map"], "", "Removes every entry."),
    ("print", "<T>", &["T value"], "", "Writes a value to standard output."),
    (
        "println",
        "<T>",
        &["T value"],
        "",
        "Writes a value, if one is given, and a line break to standard output.",
    ),
    ("eprint", "<T>", &["T value"], "", "Writes a value to standard error."),
    (
        "eprintln",
        "<T>",
        &["T value"],
        "",
        "Writes a value, if one is given, and a line break to standard error.",
    ),
    (
        "errHandle",
        "",
        &["error error"],
        "",
        "Reports an error on standard error, with where it was thrown, and goes on.",
    ),
    (
        "assert",
        "",
        &["bool condition", "str message"],
        "",
        "A fault unless the condition holds. The message may be left out.",
    ),
    ("fail", "", &["str message"], "", "Ends the program with a fault."),
    (
        "type",
        "<T>",
        &["T value"],
        "type",
        "The type of an expression, which is not evaluated, or the type that is written.",
    ),
];

pub fn built_in_functions() -> Vec<Definition> {
    FUNCTIONS.iter().map(|&(name, ..)| Definition { name: name.into(), ..function(name) }).collect()
}

pub(crate) fn function(name: &str) -> Definition {
    let Some(&(_, generics, parameters, output, doc)) = FUNCTIONS.iter().find(|row| row.0 == name) else {
        return Definition::new(Kind::Function, format!("fun {name}"));
    };
    let (keyword, output) = match output {
        "" => ("fun", String::new()),
        "!" => ("fun!", String::new()),
        _ => ("fun", format!(" : {output}")),
    };
    let signature = format!("{keyword} {name}{generics}({}{output})", parameters.join(", "));
    let definition = Definition { doc: doc.into(), ..Definition::new(Kind::Function, signature) };
    definition.with_parameters(parameters.iter().map(|&text| ("", text.into())))
}

pub(crate) fn type_named(name: &str) -> Definition {
    let (family, bits) = name.split_at(name.find(|it: char| it.is_ascii_digit()).unwrap_or(name.len()));
    let bits = match (family, bits) {
        ("real", "") => "64",
        (_, "") => "32",
        _ => bits,
    };
    let doc = match family {
        "int" => format!("A signed integer of {bits} bits. Overflow is a fault."),
        "uint" => format!("An unsigned integer of {bits} bits. Overflow is a fault."),
        "real" => format!("An IEEE 754 number of {bits} bits."),
        "bool" => "`true` or `false`.".into(),
        "char" => "One Unicode scalar value.".into(),
        "str" => "Immutable text, whose positions count characters from 1.".into(),
        "error" => "What is thrown: a record with `str message` and `str kind`.".into(),
        _ => String::new(),
    };
    Definition { doc, ..Definition::new(Kind::BuiltInType, name.into()) }
}
