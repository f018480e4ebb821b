//! Loads modules behind the pieces of the standard library that they import.
//!
//! The library is split into small pieces (see `build/split.rs`), so that a script which calls `math.sqrt`
//! does not pay for decoding and verifying the rest of `math`.

use std::collections::HashSet;

use dgm_format::Module;

use crate::{PACKAGE, built, decode};

/// Passes each of `modules` to `link`, after the standard pieces that it needs, and collects what that gives.
/// `link` is [`dargon_vm::Vm::load`], or a catalog's way of linking. The results are in the order in which
/// their initialisers must run, so the last is that of the last module.
pub fn load<'m, T, E>(
    modules: impl IntoIterator<Item = &'m Module>,
    mut link: impl FnMut(&Module) -> Result<T, E>,
) -> Result<Vec<T>, E> {
    let (mut loader, mut linked) = (Loader::default(), Vec::new());
    for module in modules {
        linked.append(&mut loader.load_needs(module, &mut link)?);
        linked.push(link(module)?);
    }
    Ok(linked)
}

/// Remembers which pieces one VM or catalog has, for a host such as the prompt that loads a module at a time.
#[derive(Default)]
pub struct Loader {
    /// Each piece by its module's name and its position there.
    loaded: HashSet<(&'static str, usize)>,
}

impl Loader {
    /// Passes `link` the pieces that `user` needs and that it has not had yet, each after those that it needs.
    pub fn load_needs<T, E>(
        &mut self,
        user: &Module,
        link: &mut impl FnMut(&Module) -> Result<T, E>,
    ) -> Result<Vec<T>, E> {
        let mut linked = Vec::new();
        for symbol in user.imports().filter(|symbol| symbol.package == PACKAGE) {
            let Some(module) = built(&symbol.module) else { continue };
            let word = format!(" {} ", symbol.name);
            for (index, (names, file)) in module.pieces.iter().enumerate() {
                if names.contains(&word)
                    && self.loaded.insert((module.name, index))
                    && let Some(piece) = decode(file)
                {
                    linked.append(&mut self.load_needs(&piece, link)?);
                    linked.push(link(&piece)?);
                }
            }
        }
        Ok(linked)
    }
}
