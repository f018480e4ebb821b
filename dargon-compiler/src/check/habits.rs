//! Names that people bring from other languages.

/// The Dargon name that can simply replace this one.
pub(super) fn spelling(name: &str) -> Option<&'static str> {
    Some(match name {
        "null" | "nil" | "None" | "NULL" | "nullptr" | "undefined" => "none",
        "True" | "TRUE" => "true",
        "False" | "FALSE" => "false",
        "break" => "stop",
        "continue" => "skip",
        "string" | "String" => "str",
        "boolean" | "Boolean" | "Bool" => "bool",
        "integer" | "Integer" | "Int" | "i32" => "int",
        "long" | "i64" => "int64",
        "short" | "i16" => "int16",
        "i8" => "int8",
        "byte" | "u8" => "uint8",
        "u16" => "uint16",
        "u32" | "unsigned" => "uint",
        "u64" | "usize" | "size_t" => "uint64",
        "float" | "Float" | "double" | "Double" | "float64" | "f64" => "real",
        "float32" | "f32" => "real32",
        "rune" => "char",
        "length" | "strlen" => "len",
        "typeof" => "type",
        "puts" | "echo" => "println",
        "panic" => "fail",
        "append" | "push" => "arrayAdd",
        _ => return None,
    })
}

/// What to do instead of using this name.
pub(super) fn advice(name: &str) -> Option<&'static str> {
    Some(match name {
        "void" => "a function with no output has no output type: `fun f(int n) {…}`",
        "this" | "self" => "records have no methods; pass the record to a function as a parameter",
        "printf" | "sprintf" | "format" | "console" | "fmt" | "System" => {
            "put values in a string with braces, and print that: `println(\"{n} items\")`"
        }
        "range" => "count with `loop(i = 1 to n) {…}`",
        "List" | "Vec" | "Array" => "a resizable array is written `int[*]`",
        "Map" | "HashMap" | "Dict" | "dict" => "a map is written `[str:int]`",
        "Option" | "Optional" => "a value that may be missing is written `int?`",
        "Result" => "a value that may be an error is written `int!`",
        "toString" | "tostring" | "parseInt" | "tonumber" => "convert with `as`: `n as str`, `text as int`",
        _ => return None,
    })
}

/// The function that does what this method or property does elsewhere, on an array and on a map.
pub(super) fn method(name: &str) -> Option<(&'static str, &'static str)> {
    Some(match name {
        "length" | "len" | "size" | "count" => ("len", "len"),
        "push" | "append" | "add" => ("arrayAdd", "mapAdd"),
        "insert" => ("arrayInsert", "mapAdd"),
        "pop" => ("arrayPop", "mapRem"),
        "remove" | "delete" => ("arrayRem", "mapRem"),
        "clear" => ("arrayClear", "mapClear"),
        "contains" | "has" | "includes" | "containsKey" => ("arrays.contains", "mapHas"),
        "keys" => ("mapKeys", "mapKeys"),
        "values" => ("mapValues", "mapValues"),
        _ => return None,
    })
}

/// What the standard library has for a name that a module of this name has elsewhere.
pub(super) fn library_name(module: &str, name: &str) -> Option<&'static str> {
    Some(match (module, name) {
        ("arrays", "zip") => "arrays.zipWith",
        ("arrays", "reduce") => "arrays.fold",
        ("arrays", "includes") => "arrays.contains",
        ("arrays", "join") => "text.join",
        ("arrays", "shuffle") => "random.shuffle",
        ("arrays" | "text", "len" | "length" | "size") => "len",
        ("arrays", "push" | "append") => "arrayAdd",
        ("arrays", "pop") => "arrayPop",
        ("arrays" | "text", "slice" | "sub" | "substring" | "substr") => "x[from to last]",
        ("io", "read") => "io.readFile",
        ("io" | "os", "mkdir" | "makedirs") => "io.makeDir",
        ("json", "loads" | "load") => "json.parse",
        ("json", "dumps" | "dump" | "stringify") => "json.encode",
        ("math", "ln") => "math.log",
        ("math", "random") => "random.fraction",
        ("os", "getenv" | "environ") => "os.env",
        ("os", "argv") => "os.args",
        ("os", "system" | "execute" | "exec") => "os.run",
        ("os", "getcwd") => "os.currentDir",
        ("os", "listdir") => "io.listDir",
        ("os", "remove") => "io.remove",
        ("os", "clock") => "time.clock",
        ("os" | "time", "time") => "time.now",
        ("path", "exists") => "io.exists",
        ("path", "isfile" | "isFile") => "io.isFile",
        ("path", "isdir" | "isDir") => "io.isDir",
        ("path", "basename") => "path.name",
        ("path", "dirname") => "path.parent",
        ("random", "randint" | "int" | "range") => "random.between",
        ("random", "random") => "random.fraction",
        ("regex", "search" | "match" | "test") => "regex.matches",
        ("regex", "sub") => "regex.replace",
        ("text", "strip") => "text.trim",
        ("text", "lstrip") => "text.trimStart",
        ("text", "rstrip") => "text.trimEnd",
        ("text", "indexOf" | "index") => "text.find",
        ("text", "toUpperCase") => "text.upper",
        ("text", "toLowerCase") => "text.lower",
        _ => return None,
    })
}
