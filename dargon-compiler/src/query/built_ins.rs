//! Signatures and documentation for the functions and types that have no source.

use dgm_format::Builtin;

use crate::query::{Definition, Kind};

/// The functions that are not in the table of built-ins, as the checker turns them into other code. Each has
/// its name, what follows that up to `(`, its parameters, its output and what it does.
const INTRINSICS: [(&str, &str, &[&str], &str, &str); 5] = [
    ("arrayLen", "<T>", &["T[] array"], "int", "How many elements the array has."),
    ("mapLen", "<K, V>", &["[K:V] map"], "int", "How many entries the map has."),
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
    let builtins = Builtin::ALL.iter().filter(|builtin| builtin.is_in_source()).map(|builtin| builtin.name());
    let names = builtins.chain(INTRINSICS.iter().map(|row| row.0));
    names.map(|name| Definition { name: name.into(), ..function(name) }).collect()
}

pub(crate) fn function(name: &str) -> Definition {
    if let Some(builtin) = Builtin::ALL.iter().find(|builtin| builtin.name() == name) {
        let parameters = builtin.written_params();
        let parameters = Vec::from_iter(parameters.iter().map(String::as_str));
        definition(
            name,
            builtin.written_type_params(),
            &parameters,
            builtin.written_result(),
            builtin.summary(),
        )
    } else if let Some(&(_, generics, parameters, output, doc)) = INTRINSICS.iter().find(|row| row.0 == name)
    {
        definition(name, generics, parameters, output, doc)
    } else {
        Definition::new(Kind::Function, format!("fun {name}"))
    }
}

fn definition(name: &str, generics: &str, parameters: &[&str], output: &str, doc: &str) -> Definition {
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
