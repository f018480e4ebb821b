//! The three things about the command line that clap cannot be told: `-allow-vm` has one dash, a file
//! stands for `run FILE`, and all that follows the input of `run` or `debug` is the program's.

use std::ffi::OsString;
use std::iter::Peekable;
use std::path::Path;

/// Those of `run`.
const OPTIONS_WITH_VALUES: [&str; 7] =
    ["--max-memory", "--timeout", "--allow-read", "--allow-write", "--allow-net", "--profile", "--program"];
const MEMBER_OPTIONS: [&str; 2] = ["-p", "--package"];

/// `is_command` tells a command's name from a file's.
pub fn normalise(
    arguments: impl IntoIterator<Item = OsString>,
    is_command: impl Fn(&OsString) -> bool,
) -> Vec<OsString> {
    let mut rest = arguments.into_iter().peekable();
    let mut normal = Vec::from_iter(rest.next());
    let leading = take_options(&mut rest);

    let names_file = |word: &OsString| !is_command(word) && looks_like_input(word);
    let command = rest.next_if(|word| word == "run" || word == "debug");
    let says_run = command.is_some();
    if says_run || rest.peek().is_some_and(names_file) {
        normal.push(command.unwrap_or_else(|| "run".into()));
        normal.extend(leading.into_iter().chain(take_options(&mut rest)));
        // A member that is named stands for the input.
        let has_input = !normal[1..].iter().any(names_member);
        normal.extend(rest.next_if(|word| has_input && word != "--"));
        // Whoever types `./tidy.dg -- --force` means the `--` for the script, to end its options.
        rest.next_if(|word| says_run && word == "--");
        normal.push("--".into());
    } else {
        normal.extend(leading);
        normal.extend(std::iter::from_fn(|| rest.next_if(|word| word != "--")).map(with_two_dashes));
    }
    normal.extend(rest);
    normal
}

fn take_options(rest: &mut Peekable<impl Iterator<Item = OsString>>) -> Vec<OsString> {
    let mut options = Vec::new();
    while let Some(option) = rest.next_if(is_option) {
        let value =
            rest.next_if(|_| OPTIONS_WITH_VALUES.iter().chain(&MEMBER_OPTIONS).any(|&name| option == name));
        options.extend([with_two_dashes(option)].into_iter().chain(value));
    }
    options
}

fn names_member(word: &OsString) -> bool {
    MEMBER_OPTIONS.iter().any(|name| word.as_encoded_bytes().starts_with(name.as_bytes()))
}

fn is_option(word: &OsString) -> bool {
    word.as_encoded_bytes().starts_with(b"-") && word != "-" && word != "--"
}

fn with_two_dashes(word: OsString) -> OsString {
    if word == "-allow-vm" { "--allow-vm".into() } else { word }
}

/// Any other word is more likely a misspelt command.
fn looks_like_input(word: &OsString) -> bool {
    let path = Path::new(word);
    word == "-" || path.is_file() || path.extension().is_some() || path.components().count() > 1
}
