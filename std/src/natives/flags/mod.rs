//! Command-line options. `spec` reads a type, `command` tells clap of it, and `fill` makes a value of what clap matched.

mod command;
mod fill;
mod rules;
mod scalar;
mod spec;

use dargon_system::terminal::{self, Stream};
use dargon_vm::{Call, Natives, Trap, Type, Value};

use self::fill::Refusal;
use super::{Failure, Module};

pub fn register(natives: &mut Natives) {
    let mut flags = Module(natives, "flags", &[]);
    flags.add("parseOrExit", |call| match parse(call, call.result_type())? {
        Ok(value) => Ok(value),
        Err(answer) => {
            let stream = if answer.use_stderr() { Stream::Errors } else { Stream::Output };
            let text = answer.render();
            let text = if terminal::has_colour(stream) { text.ansi().to_string() } else { text.to_string() };
            let write = if answer.use_stderr() { Call::write_error } else { Call::write_output };
            write(call, text.as_bytes())?;
            Err(Trap::exit(answer.exit_code()))
        }
    });
    flags.add_fallible("parseOrThrow", |call, ty| {
        parse(call, ty)?.map_err(|answer| {
            let kind = if answer.use_stderr() { "flags.usage" } else { "flags.help" };
            Failure::new(kind, answer.to_string().trim_end())
        })
    });
}

/// From a call whose arguments are the command line, the version, the text about the program, and its name.
fn parse<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Result<Value<'vm>, clap::Error>, Trap> {
    let (version, about, name) = (call.arg::<&str>(1)?, call.arg::<&str>(2)?, call.arg::<&str>(3)?);
    let mut spec = spec::Command::of(ty, name.into(), &mut Vec::new())?;
    if !about.is_empty() {
        spec.about = about.into();
    }
    let mut command = command::build(&spec, version, &[])?.bin_name(name).no_binary_name(true);
    let mut words = Vec::new();
    for word in call.arg::<Vec<&str>>(0)? {
        // clap keeps a few copies of each.
        call.budget().work_on_text(word.len())?;
        words.push(word);
    }
    call.budget().check_room(words.iter().map(|word| 4 * word.len() + 256).sum())?;
    let matches = match command.try_get_matches_from_mut(words) {
        Ok(matches) => matches,
        Err(answer) => return Ok(Err(answer)),
    };
    match fill::command(&spec, &matches) {
        Ok(value) => Ok(Ok(value)),
        Err(Refusal::Trap(trap)) => Err(trap),
        Err(Refusal::Usage(kind, message)) => {
            let names = fill::chain(&matches).filter_map(|level| level.subcommand_name());
            let mut innermost =
                names.fold(command, |outer, name| outer.find_subcommand(name).cloned().unwrap_or(outer));
            Ok(Err(innermost.error(kind, message)))
        }
    }
}
