//! Scopes, and what a name means in them.

use dgm_format::{FunctionId, Name, RecordId, Type, TypeId};
use foldhash::HashMap;

use super::builtins::Intrinsic;
use super::modules::ModuleId;
use super::variables::Origin;
use super::{Checker, HOLE, habits};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Storage, Variable, VariableId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Def {
    Variable(VariableId),
    Function(FunctionId),
    Intrinsic(Intrinsic),
    Record(RecordId),
    /// An index into the checker's aliases.
    Alias(usize),
    /// A built-in type, an enum or a type parameter.
    Type(TypeId),
    Module(ModuleId),
    /// A function's type parameter, seen from a record or an alias inside the function.
    OuterTypeParam,
    /// Two `include` lines give this name.
    Ambiguous(Span, Span),
    /// Something whose error has been reported.
    Broken,
}

impl Def {
    pub fn is_type(self) -> bool {
        !matches!(self, Self::Variable(_) | Self::Function(_) | Self::Intrinsic(_) | Self::Module(_))
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Variable(_) => "variable",
            Self::Function(_) | Self::Intrinsic(_) => "function",
            Self::Module(_) => "module",
            _ => "type",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Item {
    pub def: Def,
    /// Its name where it is declared, if that is in this package.
    pub span: Option<Span>,
}

/// What a name is needed for. A variable does not hide a type from a place where only a type can be.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sought {
    Anything,
    Type,
}

impl Sought {
    fn admits(self, def: Def) -> bool {
        self == Self::Anything || def.is_type()
    }
}

/// The names of all open blocks, found in constant time.
#[derive(Default)]
pub(super) struct Scopes {
    entries: Vec<Entry>,
    innermost: HashMap<Name, usize>,
    block_start: usize,
    /// How many diagnostics there were when the innermost block began.
    diagnostics_before: usize,
}

struct Entry {
    name: Name,
    item: Item,
    hidden: Option<usize>,
}

/// After so many errors, no more time is spent on finding their causes.
const MAX_EXPLAINED: usize = 200;

const TYPES: [(&str, TypeId); 17] = [
    ("bool", TypeId::BOOL),
    ("char", TypeId::CHAR),
    ("int", TypeId::INT),
    ("int8", TypeId::INT8),
    ("int16", TypeId::INT16),
    ("int32", TypeId::INT),
    ("int64", TypeId::INT64),
    ("uint", TypeId::UINT),
    ("uint8", TypeId::UINT8),
    ("uint16", TypeId::UINT16),
    ("uint32", TypeId::UINT),
    ("uint64", TypeId::UINT64),
    ("real", TypeId::REAL64),
    ("real32", TypeId::REAL32),
    ("real64", TypeId::REAL64),
    ("str", TypeId::STR),
    ("error", TypeId::ERROR),
];

impl Checker<'_> {
    /// What the longest start of a dotted name means, and how many of its words that takes.
    pub(super) fn resolve(&mut self, names: &[&ast::Name], sought: Sought) -> (Def, usize) {
        let ast::Name { text, span } = names[0];
        match self.find(names, sought) {
            Some((Def::Ambiguous(first, second), _)) => self.report(
                Diagnostic::error(*span, format!("`{text}` could mean two things"))
                    .also(first, "this includes one")
                    .also(second, "and this the other")
                    .help("write its full name, or give one of them an `alias`"),
            ),
            Some((Def::OuterTypeParam, _)) => self.report(
                Diagnostic::error(*span, format!("a record or an alias cannot use its function's `{text}`"))
                    .help(format!("give it a type parameter of its own: add `<{text}>` after its name")),
            ),
            Some((Def::Module(module), taken)) if taken < names.len() => {
                self.report_missing_member(module, names[taken]);
            }
            Some(found) => return found,
            None => self.report_unknown(names, sought),
        }
        (Def::Broken, names.len())
    }

    pub(super) fn resolve_path(&mut self, path: &ast::Path, sought: Sought) -> (Def, usize) {
        self.resolve(&path.names.iter().collect::<Vec<_>>(), sought)
    }

    /// Like `resolve`, but it reports nothing.
    pub(super) fn find(&self, names: &[&ast::Name], sought: Sought) -> Option<(Def, usize)> {
        let plain = self.lookup(&names[0].text, sought);
        let has_members = match plain {
            Some(_) if names.len() == 1 => true,
            // Another file's variable does not hide what this one includes.
            Some(Def::Variable(variable))
                if self.variables[variable].origin == Origin::TopLevel
                    && self.program.variables[variable].span.file != names[0].span.file
                    && self.unit().included.contains_key(&names[0].text) =>
            {
                false
            }
            Some(Def::Variable(variable)) => self.may_have_fields(self.program.variables[variable].ty),
            Some(Def::Type(ty)) => matches!(self.ty(ty), Type::Enum(_)),
            _ => false,
        };
        // A variable called `text` or `path` leaves the module of that name within reach.
        let found = match if has_members { None } else { self.find_in_modules(names) } {
            Some((Def::Module(_), _)) if plain.is_some() => plain.map(|def| (def, 1)),
            qualified => qualified.or(plain.map(|def| (def, 1))),
        };
        self.note_path(names, sought, found);
        found
    }

    /// What a whole dotted name means, if anything.
    pub(super) fn find_path(&self, path: &ast::Path, sought: Sought) -> Option<Def> {
        let (def, taken) = self.find(&path.names.iter().collect::<Vec<_>>(), sought)?;
        (taken == path.names.len()).then_some(def)
    }

    fn may_have_fields(&self, ty: TypeId) -> bool {
        let core = self.core(ty);
        let is_record = |&member: &TypeId| matches!(self.ty(member), Type::Record(..) | Type::Error);
        self.catalog.types.members(&core).iter().any(is_record)
    }

    pub(super) fn lookup(&self, name: &str, sought: Sought) -> Option<Def> {
        let scopes = &self.here.scopes;
        let entries =
            std::iter::successors(scopes.innermost.get(name).copied(), |&at| scopes.entries[at].hidden);
        let local = entries.map(|at| scopes.entries[at].item.def);
        let top_level = self.tables().into_iter().filter_map(|table| Some(table.get(name)?.def));
        let all = local.chain(top_level).chain(std::iter::once_with(|| self.built_in(name)).flatten());
        let mut admitted = all.filter(|&def| sought.admits(def) && !matches!(def, Def::Module(_)));
        let first = admitted.next()?;
        // As in a block, `const len = len(xs);` hides the old meaning only from its end.
        let def = if self.is_yet_to_start(first) {
            admitted.find(|&def| def != first).unwrap_or(first)
        } else {
            first
        };
        self.note_included(name, def);
        Some(def)
    }

    fn tables(&self) -> [&HashMap<Name, Item>; 4] {
        let unit = self.unit();
        let members = |module| &self.modules[module].members;
        [&unit.private, members(unit.module), &unit.included, members(ModuleId::UNNAMED)]
    }

    fn built_in(&self, name: &str) -> Option<Def> {
        if name == "handle" && self.package.allow_natives {
            return Some(Def::Type(TypeId::HANDLE));
        }
        let ty = TYPES.iter().find(|entry| entry.0 == name).map(|entry| Def::Type(entry.1));
        ty.or_else(|| Intrinsic::named(name).map(Def::Intrinsic))
    }

    /// Declares a name in the innermost block.
    pub(super) fn bind(&mut self, name: &ast::Name, def: Def) {
        self.note_declaration(name.span, def);
        self.explain_early_uses(name);
        let scopes = &mut self.here.scopes;
        let hidden = scopes.innermost.insert(name.text.clone(), scopes.entries.len());
        let twin = hidden.filter(|&at| at >= scopes.block_start).map(|at| scopes.entries[at].item);
        scopes.entries.push(Entry {
            name: name.text.clone(),
            item: Item { def, span: Some(name.span) },
            hidden,
        });
        if let Some(first) = twin.filter(|_| name.text != "_") {
            self.report_duplicate(name, first.span);
        }
    }

    pub(super) fn report_duplicate(&mut self, name: &ast::Name, first: Option<Span>) {
        if name.text.is_empty() {
            return;
        }
        let mut error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text))
            .label("declared again here")
            .help("give one of them another name");
        if let Some(first) = first {
            error = error.also(first, "first declared here");
        }
        self.report(error);
    }

    pub(super) fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let start = self.here.scopes.entries.len();
        let outer_start = std::mem::replace(&mut self.here.scopes.block_start, start);
        let outer_count =
            std::mem::replace(&mut self.here.scopes.diagnostics_before, self.here.diagnostics.len());
        let result = work(self);
        (self.here.scopes.block_start, self.here.scopes.diagnostics_before) = (outer_start, outer_count);
        for Entry { name, item, hidden } in self.here.scopes.entries.split_off(start).into_iter().rev() {
            match hidden {
                Some(at) => self.here.scopes.innermost.insert(name, at),
                None => self.here.scopes.innermost.remove(&name),
            };
            if let Def::Variable(variable) = item.def {
                self.forget_variable(variable);
                self.warn_of_neglect(variable);
            }
        }
        result
    }

    fn report_unknown(&mut self, names: &[&ast::Name], sought: Sought) {
        let ast::Name { text, span } = names[0];
        if text.is_empty() || self.broken_words.contains(text.as_str()) {
            return;
        }
        let noun = if sought == Sought::Type { "type" } else { "name" };
        let error =
            Diagnostic::error(*span, format!("unknown {noun} `{text}`")).label("not found in this scope");
        let error = if let Some(def) = self.lookup(text, Sought::Anything) {
            Diagnostic::error(*span, format!("`{text}` is a {}, not a type", def.noun()))
        } else if let Some(item) = self.units.iter().find_map(|unit| unit.private.get(text)) {
            let error = Diagnostic::error(*span, format!("`{text}` is private to another file"));
            error.also(item.span.unwrap_or(*span), "declared `private` here")
        } else if self.here.diagnostics.len() + self.diagnostics.len() > MAX_EXPLAINED {
            // Looking for a likely name takes time that grows with the program.
            error
        } else if let Some(declared) = self.ended_variable(text, *span) {
            error.also(declared, "this one ends with its block").help("declare it before that block")
        } else if let Some(spelling) = habits::spelling(text).filter(|_| names.len() == 1) {
            let error = error.help(format!("Dargon spells it `{spelling}`"));
            match (TYPES.iter().any(|it| it.0 == spelling), sought == Sought::Type) {
                (true, false) if self.quote(*span).after().starts_with('(') => {
                    error.help(format!("a conversion is written `value as {spelling}`"))
                }
                (is_type, wants_type) if is_type == wants_type => error.suggest(*span, spelling),
                _ => error,
            }
        } else if let Some(help) = self.enum_hint(text).or_else(|| self.include_hint(names)) {
            error.help(help)
        } else if let Some(advice) = habits::advice(text) {
            error.help(advice)
        } else {
            error.did_you_mean(text, self.visible_names(sought))
        };
        self.report(error);
    }

    /// An earlier variable of this function, whose block has ended.
    fn ended_variable(&self, name: &Name, used_at: Span) -> Option<Span> {
        let storage = Storage::Local(self.here.frame.id?);
        let mut variables = self.program.variables.iter().rev().map(|(_, variable)| variable);
        let is_meant =
            |it: &&Variable| it.name == *name && it.storage == storage && it.ty != HOLE && it.span < used_at;
        variables.find(is_meant).map(|variable| variable.span)
    }

    /// Tells the earlier uses in this block why they did not find a name.
    fn explain_early_uses(&mut self, name: &ast::Name) {
        let earlier =
            self.here.diagnostics.iter_mut().skip(self.here.scopes.diagnostics_before).take(MAX_EXPLAINED);
        let is_unknown = |error: &Diagnostic| {
            error.message.starts_with("unknown name") || error.message.starts_with("unknown type")
        };
        for error in earlier.filter(|it| {
            is_unknown(it) && it.span() < name.span && it.message.split('`').nth(1) == Some(&name.text)
        }) {
            let explained =
                Diagnostic::error(error.span(), format!("`{}` is used before it is declared", name.text));
            *error = explained.also(name.span, "declared here").help("move the declaration up; inside a function, only functions that stand together see each other");
        }
    }

    fn enum_hint(&self, name: &Name) -> Option<String> {
        let mut enums = self.catalog.enums.iter().map(|(_, declared)| declared);
        let owner =
            enums.find(|declared| declared.members.contains(name) && self.is_own(&declared.header))?;
        Some(format!("a member needs its enum's name: `{}.{name}`", owner.header.symbol.name))
    }

    pub(super) fn visible_names(&self, sought: Sought) -> impl Iterator<Item = &str> {
        let local = self.here.scopes.entries.iter().map(|entry| (&entry.name, &entry.item));
        let declared = local.chain(self.tables().into_iter().flatten());
        let intrinsics = Intrinsic::names().filter(move |_| sought == Sought::Anything);
        let built_in = TYPES.iter().map(|entry| entry.0).chain(intrinsics);
        let admitted = declared.filter(move |(_, item)| sought.admits(item.def));
        admitted.map(|(name, _)| name.as_str()).chain(built_in.map(|name| -> &str { name }))
    }

    /// Notes the words of a statement that did not parse, so that their uses draw no further error.
    pub(super) fn note_broken(&mut self, span: Span) {
        self.note_broken_words(span);
        self.salvage(span);
    }

    pub(super) fn note_broken_words(&mut self, span: Span) {
        let text = self.unit().source.slice(span);
        self.broken_words.extend(text.split(|c: char| !c.is_alphanumeric() && c != '_'));
    }

    /// Whether a name is missing, or may have been declared by text that did not parse.
    pub(super) fn is_broken_word(&self, name: &ast::Name) -> bool {
        name.text.is_empty() || self.broken_words.contains(name.text.as_str())
    }
}
