//! What people write out of habit from other languages, and how Dargon says it.

use super::Rule;

/// How to read what follows a mistake on the same line.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aftermath {
    /// The rest of a statement, up to its `;`. A block in it is worth checking.
    Statement,
    /// Likewise, but a `;` does not end it, as in `for(a; b; c) {…}`.
    Header,
    /// Its block, which may start on the next line, does not hold statements.
    Foreign,
}

/// The mend for a statement that starts with another language's keyword.
pub(super) fn statement_word(word: &str) -> Option<(&'static str, Aftermath)> {
    use Aftermath::*;
    Some(match word {
        "while" | "until" => ("write `loop if(condition) { … }`", Statement),
        "do" | "repeat" => ("write `loop { … } if(condition);`", Statement),
        "for" | "foreach" => {
            ("write `loop(i = 1 to n) { … }` to count, or `loop(x : xs) { … }` to walk", Header)
        }
        "elif" | "elsif" | "elseif" => ("write `else if(condition)`", Statement),
        "break" => ("write `stop rows;` to leave the loop that starts with `rows: loop`", Statement),
        "continue" => ("write `skip rows;` to go on with the loop that starts with `rows: loop`", Statement),
        "let" | "val" | "local" | "auto" | "final" | "mut" | "static" => {
            ("write `const` for a name that keeps its value, or `var` for one that changes", Statement)
        }
        "fn" | "def" | "func" | "function" | "void" | "proc" => {
            ("write `fun`, as in `fun twice(int n : int) { return n * 2; }`", Statement)
        }
        "struct" | "class" | "interface" => ("write `record`, as in `record Size { int width; }`", Foreign),
        "switch" | "match" => ("write `when(value) { is 1 { … } else { … } }`", Foreign),
        "catch" | "except" => (TRY_FORMS, Statement),
        "finally" => ("write `defer { … }` before the code that it cleans up after", Statement),
        "raise" => ("write `throw`", Statement),
        "typedef" => ("write `alias Name = Type;`", Foreign),
        "use" | "using" | "require" | "from" => ("write `include name;`", Statement),
        "namespace" => ("write `module name;` at the top of the file", Statement),
        "pub" | "public" => ("write `export`", Statement),
        _ => return None,
    })
}

pub(super) const TRY_FORMS: &str =
    "write `try(const value = f()) { … } else(e) { … }` to handle an error, or `try f();` to pass it on";

/// The Dargon operator for one from another language.
pub(super) fn operator(foreign: &str) -> Option<&'static str> {
    Some(match foreign {
        "==" | "===" => "eq",
        "!=" | "!==" | "<>" => "neq",
        "&&" => "and",
        "||" => "or",
        "!" => "not",
        "%" => "mod",
        "%=" => "mod=",
        "**" => "^",
        _ => return None,
    })
}

/// A place where the grammar wanted something else.
pub(super) struct Surprise<'t> {
    /// The rule that stands for what is missing.
    pub wanted: Rule,
    /// The rule that wanted it.
    pub within: Rule,
    /// The text before, without blanks at its end.
    pub before: &'t str,
    pub found: &'t str,
}

/// What the writer probably meant.
pub(super) fn hint(Surprise { wanted, within, before, found }: &Surprise) -> Option<&'static str> {
    use Rule::*;
    const TYPE_FIRST: &str = "the type comes before the name, as in `var int count = 0;`";
    const AS_TAKES_A_NAME: &str = "`as` takes the name of a type, such as `int`, `str` or `int?`";
    const RANGE: &str = "a range is written `from to last`, and includes both ends";
    Some(match (*wanted, *within, *found) {
        (missing_semicolon | unclosed_paren, ..)
            if before.rsplit([' ', '(', '=', ',']).next() == Some("new") =>
        {
            "there is no `new`: a record is written `Name {field = value}`"
        }
        (missing_semicolon, simple, ",")
            if before.rsplit([';', '{', '\n']).next().is_some_and(|it| it.contains("return")) =>
        {
            "a function has one output; to give several values, return a tuple, as in `return (a, b);`"
        }
        (missing_semicolon, simple, ":" | "," | "to" | "in" | "{") if has_bare_header(before) => {
            "a loop's header has parentheses: `loop(i = 1 to n)`, `loop(x : xs)` or `loop if(condition)`"
        }
        (_, _, "$") => "a name needs no `$`",
        (missing_call, _, "\"") => "every string can hold `{value}`, and needs no `$`",
        (missing_call, ..) => {
            "a name needs no `$`; to work out a value when compiling, write `$call(…)` or `$(expression)`"
        }
        (unclosed_paren, loop_header, "to") => "a counting loop has `=`, as in `loop(i = 1 to n)`",
        (_, parameters | path, ".." | "...") if !before.ends_with(['(', ',']) => {
            "a function takes a fixed number of arguments; for any number, take an array, as in `int[] xs`"
        }
        (_, _, ".." | "...")
            if matches!(wanted, stray | missing_statement | missing_body)
                || (*within != index && !ends_with_a_value(before)) =>
        {
            "write the code that belongs here; `fail(\"not written yet\")` can stand for a statement meanwhile"
        }
        (_, _, ".." | "...") | (unclosed_bracket, index, ":") => RANGE,
        (missing_field, ..) if before.trim_end_matches('.').ends_with(|last: char| last.is_ascii_digit()) => {
            "a real number has digits on both sides of its point, as in `1.0`"
        }
        (missing_value, _, ".") => "a real number has digits on both sides of its point, as in `0.5`",
        (missing_value, _, "+") => "there is no `+` sign for numbers: leave it out",
        (missing_value, amount, _) => {
            "put a width or a precision between the braces, as in `\"{x:>{width}}\"`"
        }
        (missing_value, interpolation, _) if before.ends_with('{') => {
            "put the value between the braces, as in `\"{total}\"`, or write `\\{` for the character itself"
        }
        (leftover, ..) => "braces in a string hold one expression; write `\\{` for the character itself",
        (missing_value, _, "record") => "declare a record by name, as in `record Size { int width; }`",
        (missing_value, _, "|") | (missing_body | missing_semicolon | unclosed_paren, _, "=>") => {
            "a short function is written `fun(int n) = n * 2`"
        }
        (missing_type, tuple_part | grouped_type, _) if before.ends_with("is (") => {
            "outside `when`, `is` tests a type; a pattern goes in an arm: `when(pair) { is (0, _) { … } }`"
        }
        (missing_type, is_test, _) => {
            "`is` tests a type; compare values with `eq`, and negate with `not (x is T)`"
        }
        (missing_type, cast, _) => AS_TAKES_A_NAME,
        (missing_colon, _, ",") => "an array is taken apart as a tuple is: `const (a, b) = pair;`",
        (missing_colon, ..) => "a map is `[key:value]`, and an array of `int` is `int[*]`",
        (missing_module, _, _) => "name a module without quotes or extension, as in `include text;`",
        (missing_range, ..) => "write `loop(i = 1 to n)`, `loop(x : xs)` or `loop if(condition)`",
        (missing_to, ..) => "a counting loop is written `loop(i = 1 to n)` or `loop(i = n to 1 by -1)`",
        (_, tuple_pattern, "var") => "a name in a pattern is `const`; copy it into a `var` in the arm",
        (missing_arm_body | missing_pattern, ..) | (stray, arms, _) => {
            "an arm is `is pattern { … }` or `is pattern = value;`, and the last may start with `else`"
        }
        (missing_else, try_else, _) => "say what happens on an error: `else { … }` or `else(e) { … }`",
        (missing_else, ..) => "an `if` that gives a value needs one for either case: `if(c) a else b`",
        (missing_body, ..) => {
            "a function is written `fun name(int n : int) { … }` or `fun name(int n : int) = …;`"
        }
        (missing_statement, if_statement | loop_statement, "and" | "or" | "&&" | "||") => {
            "put the whole condition in parentheses"
        }
        (missing_statement, _, ";") => "remove the `;`",
        (_, _, "?") => "write `if(condition) a else b` to choose a value, or `x exists` to test for `none`",
        (_, _, ":=") => "write `var name = value;` to declare a variable, or `=` to assign it",
        (_, _, "::") => "write `.` after the name of a module or enum",
        (_, _, "??") => "write `x = x ?? value;`",
        (missing_semicolon | unclosed_paren, _, "in") => {
            "test with `mapHas(map, key)` or `arrays.contains(xs, x)`"
        }
        (missing_semicolon, include, "as") => "write `alias`, as in `include text alias t;`",
        (missing_semicolon, record_field, ":") => "the type comes before the name, as in `int count;`",
        (missing_semicolon, record_field, ",") => {
            "end each field with `;`, or group fields of one type: `int {width, height};`"
        }
        (missing_semicolon, record_field, "(") => "a record has no methods: declare the function outside it",
        (missing_semicolon, variables, ",") => {
            "declare several names as a group, `var int {a = 1, b = 2};`, or take a tuple apart, `var (a, b) = pair;`"
        }
        (missing_semicolon, variables, "[") if before.rsplit(' ').nth(1) == Some("as") => AS_TAKES_A_NAME,
        (missing_semicolon, _, ")" | "]") => {
            "this bracket closes nothing: remove it, or add the one that opens it"
        }
        (missing_semicolon, variables, "[") => "the length belongs to the type, as in `var int[5] xs;`",
        (missing_semicolon, simple, ":") if before.ends_with('"') => "a map is written `[\"key\": value]`",
        (missing_semicolon, variables | simple, ":") => TYPE_FIRST,
        (missing_semicolon, simple, ",") => "a tuple has parentheses, as in `(a, b) = (b, a);`",
        (missing_semicolon, simple | variables, "=") => "an assignment is a statement, and has no value",
        (missing_semicolon, simple | variables, "{") => "a record is written `Name {field = value}`",
        (missing_semicolon, simple | variables, "if") => "write `if(condition) a else b` to choose a value",
        (unclosed_paren, parameters, _)
            if before.rsplit('(').next().is_some_and(|list| list.contains(':')) =>
        {
            PARAMETER_FORM
        }
        (unclosed_paren, arguments, "=") => "a named argument is written `name: value`",
        (unclosed_paren, condition | parenthesized, "=") => "`=` assigns; compare with `eq`",
        (unclosed_paren, parenthesized | grouped_type, ",") => TWO_PARTS,
        (unclosed_paren, parenthesized | grouped_type, ":") => UNNAMED_PARTS,
        (unclosed_paren, condition, ",") => "several values make a tuple, as in `when((a, b))`",
        (missing_value, condition, "const" | "var") => {
            "declare it first, and test it with `exists`; or write `const x = f() ?? return;`"
        }
        (unclosed_bracket, index, ",") => {
            "each index has its own brackets, as in `grid[row][column]`; a tuple as a key is `map[(x, y)]`"
        }
        (unclosed_brace, members, "=" | "(") => {
            "an enum's members are only names; for cases that carry data, use a union of records"
        }
        (stray, _, "else") => "this `else` follows no `if`; a `;` after the `}` of an `if` ends it",
        (stray, _, ";") => "remove it",
        _ => return None,
    })
}

/// Whether the last line is the start of `loop x : xs`, or the like.
fn has_bare_header(code: &str) -> bool {
    let line = code.rsplit([';', '{', '}', '\n']).next().unwrap_or_default().trim_start();
    line.strip_prefix("loop ").is_some_and(|rest| !rest.starts_with('(') && super::leading_word(rest) != "if")
}

fn ends_with_a_value(code: &str) -> bool {
    let word = super::trailing_word(code);
    code.ends_with([')', ']', '\'', '"']) || !(word.is_empty() || super::is_reserved(word))
}

pub(super) const TWO_PARTS: &str = "a tuple has two or more parts";
pub(super) const UNNAMED_PARTS: &str =
    "a tuple's parts are `t.1`, `t.2` and so on; to name them, declare a record";

pub(super) const PARAMETER_FORM: &str =
    "types come before names, and the output after the only colon: `fun area(int w, int h : int)`";
