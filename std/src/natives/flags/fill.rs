//! Makes a value of what clap has matched.

use clap::ArgMatches;
use clap::error::ErrorKind;
use dargon_vm::{Trap, Type, Value};

use super::command::negation_id;
use super::scalar::Scalar;
use super::spec::{Choice, Command, Flag, Form, Part, without_maybe};
use crate::natives::misdeclared;

pub enum Refusal {
    Usage(ErrorKind, String),
    Trap(Trap),
}

impl From<Trap> for Refusal {
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

pub fn command<'vm>(spec: &Command<'vm>, matches: &ArgMatches) -> Result<Value<'vm>, Refusal> {
    part(&spec.body, matches)
}

/// The matches of a command, and of each subcommand below it.
pub fn chain(matches: &ArgMatches) -> impl Iterator<Item = &ArgMatches> {
    std::iter::successors(Some(matches), |outer| Some(outer.subcommand()?.1))
}

fn part<'vm>(spec: &Part<'vm>, matches: &ArgMatches) -> Result<Value<'vm>, Refusal> {
    match spec {
        Part::Fixed(value) => Ok(value.copy()?),
        Part::Record(ty, parts) => {
            Ok(ty.record(parts.iter().map(|it| part(it, matches)).collect::<Result<Vec<_>, _>>()?)?)
        }
        Part::Choice(spec) => choice(spec, matches),
        Part::Flag(flag) => match (given(flag, matches)?, &flag.default) {
            (Some(value), _) => Ok(widened(value, flag.ty)?),
            (None, Some(default)) => Ok(default.copy()?),
            (None, None) => Err(Refusal::Usage(
                ErrorKind::MissingRequiredArgument,
                format!("the following required arguments were not provided:\n  {flag}"),
            )),
        },
    }
}

fn choice<'vm>(spec: &Choice<'vm>, matches: &ArgMatches) -> Result<Value<'vm>, Refusal> {
    let Some((name, matches)) = matches.subcommand() else {
        return Ok(spec.default.as_ref().ok_or_else(misdeclared)?.copy()?);
    };
    let chosen = spec.commands.iter().find(|it| it.name == name).ok_or_else(misdeclared)?;
    Ok(widened(without_maybe(spec.ty).wrap(command(chosen, matches)?)?, spec.ty)?)
}

fn widened<'vm>(value: Value<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
    if value.ty() == ty { Ok(value) } else { ty.wrap(value) }
}

/// `None` if the command line does not mention it.
fn given<'vm>(flag: &Flag<'vm>, matches: &ArgMatches) -> Result<Option<Value<'vm>>, Refusal> {
    let ty = without_maybe(flag.ty);
    let invalid = |word: &str, cause: &str| {
        Refusal::Usage(ErrorKind::ValueValidation, format!("invalid value '{word}' for '{flag}': {cause}"))
    };
    let read = |scalar: &Scalar<'vm>, word: &str| scalar.read(word)?.map_err(|cause| invalid(word, &cause));
    let words = || all::<String>(matches, &flag.id);
    Ok(Some(match &flag.form {
        Form::Switch => {
            let is_set = |level: &ArgMatches, id: &str| matches!(level.try_get_one(id), Ok(Some(&true)));
            let states = chain(matches).filter_map(|level| {
                is_set(level, &flag.id).then_some(true).or(is_set(level, &negation_id(flag)).then_some(false))
            });
            let Some(is_on) = states.last() else { return Ok(None) };
            ty.make(is_on)?
        }
        Form::Counter => {
            let start = flag.default.as_ref().map_or(Ok(0), |it| it.as_ref().get::<i64>())?;
            let count = all::<u8>(matches, &flag.id).map(|&count| i128::from(count)).sum::<i128>();
            ty.int(i128::from(start) + count).ok_or_else(|| invalid(&count.to_string(), "it is too many"))?
        }
        _ if words().next().is_none() => return Ok(None),
        Form::One(scalar) => match Vec::from_iter(words())[..] {
            [word] => read(scalar, word)?,
            _ => {
                let message = format!("the argument '{flag}' cannot be used multiple times");
                return Err(Refusal::Usage(ErrorKind::ArgumentConflict, message));
            }
        },
        Form::Many(scalar) => {
            ty.make(words().map(|word| read(scalar, word)).collect::<Result<Vec<_>, _>>()?)?
        }
        Form::Pairs(keys, values) => {
            let mut map = ty.map()?;
            for word in words() {
                let (key, value) = word.split_once('=').ok_or_else(|| invalid(word, "it has no '='"))?;
                map.insert(read(keys, key)?, read(values, value)?)?;
            }
            map
        }
    }))
}

/// The values of an option, before the subcommands and after them.
fn all<'m, T: Clone + Send + Sync + 'static>(
    matches: &'m ArgMatches,
    id: &'m str,
) -> impl Iterator<Item = &'m T> {
    chain(matches).filter_map(move |level| level.try_get_many(id).ok()?).flatten()
}
