//! Describes a command to clap.
//!
//! A command's options may also follow its subcommand. Each subcommand gets copies of them, since clap's global
//! options cannot be required, and lose the values before the subcommand when there are more after it.

use clap::{Arg, ArgAction};
use dargon_vm::{Trap, View};

use super::rules::{self, Words};
use super::spec::{Command, Flag, Form, Part};

pub fn build(spec: &Command, version: &str, inherited: &[&Flag]) -> Result<clap::Command, Trap> {
    let (mut words, mut flags, mut subcommands) = (Words::default(), Vec::new(), None);
    words.claim("--help".into(), "the help")?;
    if !version.is_empty() {
        words.claim("--version".into(), "the version")?;
    }
    for leaf in spec.leaves() {
        match leaf {
            Part::Flag(flag) => flags.push(words.claim_flag(flag).map(|()| &**flag)?),
            Part::Choice(choice) => subcommands = Some(words.claim_choice(choice).map(|()| choice)?),
            _ => {}
        }
    }
    let (mut options, mut positionals): (Vec<_>, Vec<_>) =
        flags.into_iter().partition(|it| it.long.is_some());
    positionals.sort_by_key(|flag| flag.takes_rest);
    rules::check_positionals(&positionals)?;

    let mut command = clap::Command::new(&spec.name).disable_help_flag(true).disable_version_flag(true);
    if let Some((summary, whole)) = summarised(&spec.about, "") {
        command = whole.into_iter().fold(command.about(summary), clap::Command::long_about);
    }
    for (index, flag) in positionals.iter().enumerate() {
        let is_required = flag.default.is_none() || rules::is_inner_list(&positionals, index);
        command = command.args(args(flag, is_required, None)?);
    }
    for flag in &options {
        command = command.args(args(flag, flag.default.is_none() && subcommands.is_none(), flag.short)?);
    }
    for flag in inherited {
        // A subcommand's own option hides one of the same name.
        if !rules::long_words(flag).any(|word| words.has(&word)) {
            rules::long_words(flag).try_for_each(|word| words.claim(word, &flag.field))?;
            let short = flag.short.filter(|short| words.claim(format!("-{short}"), &flag.field).is_ok());
            command = command.args(args(flag, false, short)?);
            options.push(flag);
        }
    }

    let built_in = |long: &'static str, short: char| {
        Arg::new(long)
            .long(long)
            .short((!words.has(&format!("-{short}"))).then_some(short))
            .help(format!("Print {long}"))
    };
    command = command.arg(built_in("help", 'h').action(ArgAction::Help));
    if !version.is_empty() {
        command =
            command.version(version.to_owned()).arg(built_in("version", 'V').action(ArgAction::Version));
    }
    if let Some(choice) = subcommands {
        let is_required = choice.default.is_none();
        command = command.subcommand_required(is_required).arg_required_else_help(is_required);
        command = command.disable_help_subcommand(words.has("help"));
        for subcommand in &choice.commands {
            command = command.subcommand(build(subcommand, "", &options)?);
        }
    }
    Ok(command)
}

pub fn negation_id(flag: &Flag) -> String {
    format!("not {}", flag.id)
}

/// A switch that can be turned off takes two.
fn args(flag: &Flag, is_required: bool, short: Option<char>) -> Result<Vec<Arg>, Trap> {
    let mut arg = Arg::new(&flag.id).required(is_required).short(short);
    if let Some(long) = &flag.long {
        arg = arg.long(long);
    }
    let mut notes = Vec::from_iter((flag.default.is_none() && !is_required).then(|| "[required]".to_owned()));
    arg = match &flag.form {
        Form::Switch => return Ok(switch(flag, arg)),
        Form::Counter => arg.action(ArgAction::Count),
        Form::One(scalar) | Form::Many(scalar) | Form::Pairs(_, scalar) => {
            notes.extend(scalar.range_text().map(|range| format!("[range: {range}]")));
            notes.extend(default_text(flag)?.map(|text| format!("[default: {text}]")));
            let arg = arg.value_name(&flag.value_name).allow_negative_numbers(scalar.is_number());
            let arg = match scalar.possible_values() {
                Some(parser) if !matches!(flag.form, Form::Pairs(..)) => arg.value_parser(parser),
                _ => arg,
            };
            match (flag.is_repeated(), &flag.long) {
                (true, None) => arg.action(ArgAction::Append).num_args(1..),
                (true, _) => arg.action(ArgAction::Append),
                _ => arg.action(ArgAction::Set),
            }
        }
    };
    Ok(vec![with_help(arg, &flag.help, &notes.join(" "))])
}

fn switch(flag: &Flag, arg: Arg) -> Vec<Arg> {
    let on = arg.action(ArgAction::SetTrue).overrides_with(&flag.id);
    let (Some(negation), Some(long)) = (flag.negation(), &flag.long) else {
        return vec![with_help(on, &flag.help, "")];
    };
    let id = negation_id(flag);
    let off = Arg::new(&id).long(negation).action(ArgAction::SetTrue).overrides_with_all([&id, &flag.id]);
    let is_on = flag.default.as_ref().is_some_and(|it| matches!(it.as_ref().view(), View::Bool(true)));
    vec![
        with_help(on, &flag.help, if is_on { "[default: on]" } else { "" }),
        off.help(format!("Turn off --{long}")),
    ]
}

/// As a user would write it; `None` if it is nothing or empty.
fn default_text(flag: &Flag) -> Result<Option<String>, Trap> {
    let Some(default) = flag.default.as_ref().map(|it| it.as_ref()) else { return Ok(None) };
    let parts: Result<Vec<String>, Trap> = match (&flag.form, default.view()) {
        (Form::Many(scalar), View::Array(all)) => all.elements().map(|it| scalar.text(it)).collect(),
        (Form::Pairs(keys, values), View::Map(all)) => all
            .entries()
            .map(|(key, value)| Ok(format!("{}={}", keys.text(key)?, values.text(value)?)))
            .collect(),
        (Form::One(scalar), view) if !matches!(view, View::None) => Ok(vec![scalar.text(default)?]),
        _ => Ok(Vec::new()),
    };
    Ok(Some(parts?.join(", ")).filter(|text| !text.is_empty()))
}

fn with_help(arg: Arg, text: &str, notes: &str) -> Arg {
    match summarised(text, notes) {
        Some((summary, Some(whole))) => arg.help(summary).long_help(whole),
        Some((summary, None)) => arg.help(summary),
        None => arg,
    }
}

/// The first paragraph, for `-h`, and the whole text if there is more.
fn summarised(text: &str, notes: &str) -> Option<(String, Option<String>)> {
    let noted = |text: &str| format!("{text} {notes}").trim().to_owned();
    match text.split_once("\n\n") {
        Some((first, _)) => Some((noted(first), Some(noted(text)))),
        None => Some((noted(text), None)).filter(|(summary, _)| !summary.is_empty()),
    }
}
