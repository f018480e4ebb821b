//! The names of all open blocks, found in constant time.

use dgm_format::Name;
use foldhash::{HashMap, HashSet};

use crate::check::def::Def;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::VariableId;

#[derive(Default)]
pub(super) struct Scopes<'a> {
    entries: Vec<Entry>,
    innermost: HashMap<Name, usize>,
    block: BlockStart,
    /// The words of statements that did not parse.
    pub broken_words: HashSet<&'a str>,
}

struct Entry {
    name: ast::Name,
    def: Def,
    hidden: Option<usize>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct BlockStart {
    entries: usize,
    /// How many diagnostics there were.
    pub diagnostics: usize,
}

impl Scopes<'_> {
    /// All meanings of a word, of which each hides the later ones.
    pub fn meanings(&self, name: &str) -> impl Iterator<Item = Def> {
        let entries = std::iter::successors(self.innermost.get(name).copied(), |&at| self.entries[at].hidden);
        entries.map(|at| self.entries[at].def)
    }

    pub fn names(&self) -> impl Iterator<Item = (&Name, Def)> {
        self.entries.iter().map(|entry| (&entry.name.text, entry.def))
    }

    /// Declares a name in the innermost block. Gives where that has declared it before, if it has.
    pub fn bind(&mut self, name: &ast::Name, def: Def) -> Option<Span> {
        let hidden = self.innermost.insert(name.text.clone(), self.entries.len());
        self.entries.push(Entry { name: name.clone(), def, hidden });
        hidden.filter(|&at| at >= self.block.entries).map(|at| self.entries[at].name.span)
    }

    pub fn block(&self) -> BlockStart {
        self.block
    }

    /// What the innermost block has declared.
    pub fn block_names(&self) -> Vec<(ast::Name, Def)> {
        self.entries[self.block.entries..].iter().map(|entry| (entry.name.clone(), entry.def)).collect()
    }

    /// Opens a block. Gives the one around it, for `leave`.
    pub fn enter(&mut self, diagnostics: usize) -> BlockStart {
        std::mem::replace(&mut self.block, BlockStart { entries: self.entries.len(), diagnostics })
    }

    /// Closes the innermost block. Gives its variables.
    pub fn leave(&mut self, outer: BlockStart) -> Vec<VariableId> {
        let mut variables = Vec::new();
        let start = std::mem::replace(&mut self.block, outer).entries;
        for Entry { name, def, hidden } in self.entries.drain(start..).rev() {
            match hidden {
                Some(at) => self.innermost.insert(name.text, at),
                None => self.innermost.remove(&name.text),
            };
            if let Def::Variable(id) = def {
                variables.push(id);
            }
        }
        variables
    }
}
