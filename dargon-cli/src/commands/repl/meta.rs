//! The commands that start with a colon.

use std::path::Path;
use std::process::ExitCode;

use dargon_compiler::diagnostic::nearest;
use dargon_compiler::doc_comment::Comment;
use dargon_compiler::query::{Definition, Kind};
use dargon_project::Error;
use dgm_format::Catalog;

use super::interpreter::Interpreter;
use super::{Next, refuse};
use crate::commands::print;

pub struct Command {
    pub name: &'static str,
    /// Empty for one that takes nothing.
    pub operand: &'static str,
    purpose: &'static str,
}

pub const COMMANDS: [Command; 7] = [
    Command { name: ":type", operand: "EXPR", purpose: "Show an expression's type, without running it" },
    Command { name: ":doc", operand: "NAME", purpose: "Show a declaration and its documentation" },
    Command { name: ":disasm", operand: "NAME", purpose: "Show a function's bytecode" },
    Command { name: ":load", operand: "FILE", purpose: "Run a file here, and keep its definitions" },
    Command { name: ":reset", operand: "", purpose: "Forget everything, and read the project again" },
    Command { name: ":help", operand: "", purpose: "Show this" },
    Command { name: ":quit", operand: "", purpose: "Leave, as Ctrl-D does" },
];

/// The one command that starts with this word.
pub fn find(word: &str) -> Option<&'static Command> {
    let mut found = COMMANDS.iter().filter(|command| command.name.starts_with(word));
    found.next().filter(|_| found.next().is_none())
}

/// The help for an entry that does not compile, and would be a command at another language's prompt.
pub fn meant_by(entry: &str) -> Option<&'static str> {
    match entry.trim().trim_start_matches(['.', '\\']).trim_end_matches(';').trim_end_matches("()") {
        "exit" | "quit" | "q" | "bye" => Some("to leave, enter `:quit` or press Ctrl-D"),
        "help" | "?" => Some("`:help` lists the commands"),
        _ => None,
    }
}

/// The command's word and what follows it.
pub fn split(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(char::is_whitespace).unwrap_or(text.len()))
}

pub fn obey(text: &str, line: u32, interpreter: &mut Interpreter) -> Next {
    let (word, rest) = split(text);
    let (word, operand) = (word.trim_end_matches(';'), rest.trim().trim_end_matches(';').trim_end());
    let Some(command) = find(word) else {
        let help = match nearest(word, COMMANDS.iter().map(|command| command.name)) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "`:help` lists the commands".into(),
        };
        return refuse(&Error::new(format!("there is no command `{word}`")).help(help));
    };
    if operand.is_empty() != command.operand.is_empty() {
        let usage = format!("{} {}", command.name, command.operand);
        return refuse(&Error::new(format!("this command is written `{}`", usage.trim_end())));
    }
    let lines = match command.name {
        ":quit" => return Next::Break(ExitCode::SUCCESS),
        ":reset" => return interpreter.reset(),
        ":load" if operand == "-" => Err(Error::new("standard input is being read already")),
        ":load" => return interpreter.load_file(Path::new(operand.trim_matches('"'))),
        // Blanks take the command's place, so that errors have the right columns.
        ":type" => type_of(&(" ".repeat(text.len() - rest.len()) + rest), line, interpreter),
        ":doc" => definition(operand, interpreter).map(|found| documentation(&found, operand, interpreter)),
        ":disasm" => definition(operand, interpreter).and_then(|found| disassembly(&found, interpreter)),
        _ => Ok(help()),
    };
    match lines {
        Ok(lines) => _ = print(&lines),
        Err(error) => refuse(&error)?,
    }
    Next::Continue(())
}

fn help() -> Vec<String> {
    let row = |command: &Command| {
        format!("  {:<14}{}", format!("{} {}", command.name, command.operand), command.purpose)
    };
    let mut lines =
        vec!["Enter a declaration, a statement or an expression. The last `;` may be left out.\n".into()];
    lines.extend(COMMANDS.iter().map(row));
    lines.push(
        "\nTab completes, Ctrl-R searches the history, and Ctrl-C drops an entry or stops its code.".into(),
    );
    lines
}

fn type_of(text: &str, line: u32, interpreter: &mut Interpreter) -> Result<Vec<String>, Error> {
    match interpreter.session.type_of(text, line) {
        Ok(Some(ty)) => Ok(vec![ty]),
        Ok(None) => Err(Error::new("only an expression has a type")),
        Err(diagnostics) => match definition(text.trim(), interpreter) {
            // A generic function has no one type, and a type's name is no expression.
            Ok(found) => Ok(vec![found.signature]),
            Err(_) => Err(Error {
                diagnostics,
                sources: Vec::from_iter(interpreter.session.sources().last().cloned()),
            }),
        },
    }
}

/// A module need not have been included to be asked about.
fn definition(name: &str, interpreter: &mut Interpreter) -> Result<Definition, Error> {
    if !name.split('.').all(|word| {
        !word.is_empty() && word.chars().all(|it| it.is_alphanumeric() || it == '_' || !it.is_ascii())
    }) {
        return Err(Error::new(format!("`{name}` is not a name")));
    }
    let session = &mut interpreter.session;
    let found = session.definition(name).or_else(|| session.definition(&format!("include {name}")));
    found.or_else(|| field(name, interpreter)).ok_or_else(|| {
        let error = Error::new(format!("unknown name `{name}`"));
        let known = interpreter.session.completions(name, name.len());
        match nearest(&name[known.typed.clone()], known.candidates.iter().map(|it| it.name.as_str())) {
            Some(near) => error.help(format!("did you mean `{}{near}`?", &name[..known.typed.start])),
            None => error,
        }
    })
}

/// `Point.x`
fn field(name: &str, interpreter: &mut Interpreter) -> Option<Definition> {
    let (record, field) = name.rsplit_once('.')?;
    interpreter.session.definition(&format!("({record}).{field}"))
}

fn documentation(found: &Definition, name: &str, interpreter: &mut Interpreter) -> Vec<String> {
    let mut parts = vec![found.signature.clone(), unfenced(&Comment::parse(&found.doc).markdown())];
    if found.kind == Kind::Module {
        let mut members = |text: String| interpreter.session.completions(&text, text.len()).candidates;
        let members = Some(members(format!("{name}.")))
            .filter(|it| !it.is_empty())
            .unwrap_or_else(|| members(format!("include {name}.")));
        let first_line = |member: &Definition| {
            member.signature.lines().next().unwrap_or_default().trim_end_matches(" {").to_owned()
        };
        parts.push(Vec::from_iter(members.iter().map(first_line)).join("\n"));
    }
    parts.retain(|part| !part.is_empty());
    vec![parts.join("\n\n")]
}

/// Markdown with its examples indented instead.
fn unfenced(markdown: &str) -> String {
    let mut is_code = false;
    let lines = markdown.lines().filter_map(|line| {
        is_code ^= line.starts_with("```");
        (!line.starts_with("```")).then(|| format!("{}{line}", if is_code { "    " } else { "" }))
    });
    Vec::from_iter(lines).join("\n")
}

fn disassembly(found: &Definition, interpreter: &Interpreter) -> Result<Vec<String>, Error> {
    let name = &found.name;
    let symbol = match (found.kind, &found.symbol) {
        (Kind::Function, Some(symbol)) => symbol,
        (Kind::Function, None) => {
            return Err(Error::new(format!("`{name}` is built in, and has no bytecode")));
        }
        _ => return Err(Error::new(format!("`{name}` is not a named function"))),
    };
    let (running, mut standard) = (interpreter.vm.catalog(), Catalog::default());
    if symbol.package == dargon_std::PACKAGE {
        dargon_std::all_modules().iter().try_for_each(|module| standard.link(module).map(drop))?;
    }
    let catalog = if standard.functions.is_empty() { &*running } else { &standard };
    let function = catalog.functions.iter().find(|(_, function)| function.header.symbol == *symbol);
    let (function, _) = function.ok_or_else(|| Error::new(format!("`{name}` has not been loaded")))?;

    let sources = interpreter.shown_sources();
    let line = |file, number| {
        let file = &catalog.files[file];
        let path = interpreter.files.shown_path(&file.package, &file.path);
        let source = sources.iter().find(|source| source.path() == path)?;
        Some(source.slice(source.line_span(number)).to_owned())
    };
    Ok(vec![catalog.disassemble(function).with_lines(&line).to_string().trim_end().into()])
}
