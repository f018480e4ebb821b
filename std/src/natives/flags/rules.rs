//! The mistakes in a command's declaration that would make its command lines ambiguous.

use std::collections::HashMap;

use dargon_vm::Trap;

use super::spec::{Choice, Flag, unfit};

/// The words that one command has given a meaning, each with what has it.
#[derive(Default)]
pub struct Words(HashMap<String, String>);

impl Words {
    pub fn claim(&mut self, word: String, owner: &str) -> Result<(), Trap> {
        match self.0.insert(word.clone(), owner.into()) {
            Some(other) => Err(unfit(owner, format!("`{word}` is taken by `{other}`"))),
            None => Ok(()),
        }
    }

    pub fn has(&self, word: &str) -> bool {
        self.0.contains_key(word)
    }

    pub fn claim_flag(&mut self, flag: &Flag) -> Result<(), Trap> {
        flag.long.iter().try_for_each(|long| check_name(long, &flag.field))?;
        let mut words = long_words(flag).chain(flag.short.map(|short| format!("-{short}")));
        words.try_for_each(|word| self.claim(word, &flag.field))?;
        self.claim(flag.field.clone(), &flag.field)
    }

    pub fn claim_choice(&mut self, choice: &Choice) -> Result<(), Trap> {
        let union = choice.ty.name();
        self.claim("the subcommand".into(), &union)?;
        choice.commands.iter().try_for_each(|command| {
            check_name(&command.name, &union)?;
            self.claim(command.name.clone(), &union)
        })
    }
}

pub fn long_words(flag: &Flag) -> impl Iterator<Item = String> {
    flag.long.clone().into_iter().chain(flag.negation()).map(|long| format!("--{long}"))
}

fn check_name(name: &str, owner: &str) -> Result<(), Trap> {
    match name.is_empty()
        || name.starts_with('-')
        || name.contains(|it: char| it == '=' || it.is_whitespace())
    {
        true => Err(unfit(owner, format!("{name:?} cannot be a name on a command line"))),
        false => Ok(()),
    }
}

/// Whether it is a list with one required argument after it, as in `cp SOURCE... TARGET`.
pub fn is_inner_list(positionals: &[&Flag], index: usize) -> bool {
    matches!(positionals[index..], [list, last] if list.is_repeated() && last.default.is_none())
}

pub fn check_positionals(positionals: &[&Flag]) -> Result<(), Trap> {
    for (index, pair) in
        positionals.windows(2).enumerate().filter(|&(index, _)| !is_inner_list(positionals, index))
    {
        let needs_next = pair[1].default.is_none() || is_inner_list(positionals, index + 1);
        if pair[0].is_repeated() || (pair[0].default.is_some() && needs_next) {
            let cause = format!("no command line could show where `{}` ends and this begins", pair[0].field);
            return Err(unfit(&pair[1].field, cause));
        }
    }
    Ok(())
}
