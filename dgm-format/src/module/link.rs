//! The linker, which adds a module to a catalog. Nothing in the module is trusted.
//!
//! It resolves each import by its symbol, copies the declarations in under the catalog's ids (relocation),
//! checks that every import is what the module expects, and last has the verifier pass all that is new.

use std::iter::zip;
use std::{fmt, slice};

use foldhash::HashMap;

use super::renumber::{Numbering, Renumber};
use super::symbols::Declaration;
use super::{Declarations, FIXED_TYPES, IndexSpace, Module, Starts};
use crate::{
    Body, Callee, Catalog, ConstantId, EnumId, FileId, Function, FunctionId, GlobalId, Id, Mark, Name,
    RecordId, Role, Symbol, Table, Type, TypeId, Types, VerifyError, Visibility, verify_function,
};

/// What a module added, by the catalog's ids.
#[derive(Clone, Debug)]
pub struct Linked {
    pub declared: Declarations,
    pub starts: Starts,
}

#[derive(Clone, Debug, PartialEq)]
pub struct LinkError {
    /// That of the module that was refused.
    pub package: Name,
    pub problem: Box<LinkProblem>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum LinkProblem {
    /// An import is not declared, or not exported. `kind` is a word such as `function`.
    Missing {
        kind: &'static str,
        symbol: Symbol,
    },
    Mismatch {
        symbol: Symbol,
        expected: String,
        found: String,
    },
    Duplicate(Symbol),
    Code {
        function: Symbol,
        error: VerifyError,
    },
    Invalid(String),
}

impl Catalog {
    /// Verifies a module and adds it. After an error the catalog is as it was.
    pub fn link(&mut self, module: &Module) -> Result<Linked, LinkError> {
        self.link_or_rewind(module, |catalog| {
            let linked = catalog.declare(module, Function::clone)?;
            for &id in &linked.declared.functions {
                catalog.inline_adapters(id);
                catalog.verify_body(id)?;
            }
            catalog.check_function_growth(&linked.declared.functions).map_err(LinkProblem::Invalid)?;
            Ok(linked)
        })
    }

    /// Like `link`, but leaves out the code, which a compiler does not need.
    pub fn link_declarations(&mut self, module: &Module) -> Result<Linked, LinkError> {
        let without_code = |function: &Function| match function.body {
            Body::Code(_) => Function { body: Body::Absent, ..function.clone() },
            Body::Native | Body::Absent | Body::Extern(_) => function.clone(),
        };
        self.link_or_rewind(module, |catalog| catalog.declare(module, without_code))
    }

    fn link_or_rewind(
        &mut self,
        module: &Module,
        link: impl FnOnce(&mut Self) -> Outcome<Linked>,
    ) -> Result<Linked, LinkError> {
        let before = self.mark();
        let linked = link(self).map_err(|problem| {
            self.rewind(before);
            LinkError { package: module.package.name.clone(), problem }
        })?;
        self.packages.entry(module.package.name.clone()).or_insert_with(|| module.package.clone());
        Ok(linked)
    }

    fn verify_body(&mut self, id: FunctionId) -> Outcome {
        let verified = match self.functions[id] {
            Function { body: Body::Native, role: Role::Named, .. } => Ok(()),
            Function { body: Body::Extern(_), .. } => {
                self.c_signature(id).map(drop).map_err(|refusal| VerifyError::new(refusal.reason))
            }
            _ => verify_function(self, id).map(drop),
        };
        verified.map_err(|error| {
            LinkProblem::Code { function: self.functions[id].header.symbol.clone(), error }.into()
        })
    }

    /// Copies a module in, and checks no more than that its indexes and imports lead somewhere.
    pub(super) fn add_unchecked(
        &mut self,
        module: &Module,
        copy: fn(&Function) -> Function,
    ) -> Outcome<(Ids, Vec<(TypeId, TypeId)>)> {
        let (package, open) = (slice::from_ref(&module.package.name), self.open_to(&module.package));
        let mut ids = Ids {
            files: self.add_files(module)?,
            types: (0..FIXED_TYPES).map(TypeId::from_index).collect(),
            constants: Vec::new(),
            records: resolve(&module.records, &self.records, &self.symbols.records, &open)?,
            enums: resolve(&module.enums, &self.enums, &self.symbols.enums, &open)?,
            globals: resolve(&module.globals, &self.globals, &self.symbols.globals, package)?,
            functions: resolve(&module.functions, &self.functions, &self.symbols.functions, package)?,
        };
        let imported = &mut ids.functions[module.functions.own.len()..];
        for (id, (_, expected)) in zip(imported, &module.functions.imports) {
            *id = self.adapters.resolve(*id, expected.params.len());
        }
        let aliases = self.add_types(module, &mut ids)?;
        for constant in &module.constants {
            let constant = constant.renumbered(&mut ids)?;
            ids.constants.push(self.intern_constant(constant.ty, constant.literal));
        }
        add(&mut self.records, module.records.own.iter().cloned(), &mut ids)?;
        add(&mut self.enums, module.enums.own.iter().cloned(), &mut ids)?;
        add(&mut self.globals, module.globals.own.iter().cloned(), &mut ids)?;
        add(&mut self.functions, module.functions.own.iter().map(copy), &mut ids)?;
        for alias in &module.aliases {
            self.aliases.push(alias.renumbered(&mut ids)?);
        }
        Ok((ids, aliases))
    }

    fn declare(&mut self, module: &Module, copy: fn(&Function) -> Function) -> Outcome<Linked> {
        self.index_symbols();
        self.add_adapters(module)?;
        let (before, package) = (self.mark(), &module.package.name);
        let (mut ids, aliases) = self.add_unchecked(module, copy)?;
        if let Some(symbol) = self.index_symbols() {
            return Err(LinkProblem::Duplicate(symbol).into());
        }

        let new_aliases = self.check_aliases(&aliases, before)?;
        self.check_imports(module, &mut ids)?;
        let declared = self.declared_since(before, |header| header.symbol.package == *package);
        if declared != self.declared_since(before, |_| true) {
            return Err(invalid("it declares something in another package"));
        }
        self.check_declarations(&declared, &new_aliases).map_err(LinkProblem::Invalid)?;
        self.check_private_fields(&ids.constants, &self.open_to(&module.package))
            .map_err(LinkProblem::Invalid)?;
        let starts = module.starts.renumbered(&mut ids)?;
        self.check_starts(&starts, before)?;
        Ok(Linked { declared, starts })
    }

    /// They belong to their targets' packages, and so go in ahead of the module's own declarations.
    fn add_adapters(&mut self, module: &Module) -> Outcome {
        for (symbol, expected) in &module.functions.imports {
            if let Some(&target) = self.symbols.functions.get(symbol) {
                self.add_adapter(target, expected.params.len())
                    .map_err(|error| LinkProblem::Code { function: symbol.clone(), error })?;
            }
        }
        // Each shares its target's symbol, which is not for the module to be refused over.
        self.index_symbols();
        Ok(())
    }

    /// Modules of one package that name the same file share it, and so are at home to its records.
    fn add_files(&mut self, module: &Module) -> Outcome<Vec<FileId>> {
        if module.files.iter().any(|file| file.package != module.package.name) {
            return Err(invalid("it claims a file of another package"));
        }
        let ids = module.files.iter().map(|file| {
            *self.symbols.files.entry(file.clone()).or_insert_with(|| self.files.push(file.clone()))
        });
        Ok(ids.collect())
    }

    /// Gives each recursive alias, and how the module spells it.
    fn add_types(&mut self, module: &Module, ids: &mut Ids) -> Outcome<Vec<(TypeId, TypeId)>> {
        let mut aliases = Vec::new();
        for entry in &module.types {
            let id = match &entry.alias {
                Some(symbol) => {
                    let known = self.types.find_recursive(symbol);
                    let alias = known.unwrap_or_else(|| self.types.declare_recursive(symbol.clone()));
                    aliases.push((alias, &entry.ty));
                    alias
                }
                None => self.types.intern(entry.ty.renumbered(ids)?),
            };
            if self.types.size(id) > Types::MAX_SIZE {
                return Err(invalid("a type is too large"));
            }
            ids.types.push(id);
        }
        let define = |(alias, ty): (TypeId, &Type)| {
            let body = self.types.intern(ty.renumbered(ids)?);
            if self.types[alias] == Type::Unknown {
                self.types.define_recursive(alias, body);
            }
            Ok((alias, body))
        };
        aliases.into_iter().map(define).collect()
    }

    /// Gives those that are new. The others must be spelled as they were before.
    fn check_aliases(&mut self, aliases: &[(TypeId, TypeId)], before: Mark) -> Outcome<Vec<TypeId>> {
        for &(alias, body) in aliases {
            if let Some(symbol) = self.types.recursive_alias(alias)
                && self.types[alias] != self.types[body]
            {
                return Err(mismatch(symbol, self.quoted(body), "another type".into()));
            }
        }
        Ok(aliases.iter().map(|&(alias, _)| alias).filter(|alias| alias.index() >= before.types).collect())
    }

    fn check_imports(&mut self, module: &Module, ids: &mut Ids) -> Outcome {
        for (symbol, expected) in &module.enums.imports {
            let found = &self.enums[self.symbols.enums[symbol]].members;
            if found[..] != expected[..] {
                let text = |members: &[Name]| format!("`enum {{ {} }}`", members.join(", "));
                return Err(mismatch(symbol, text(expected), text(found)));
            }
        }
        for (symbol, expected) in self.inline_constants(module, &ids.types, &ids.functions) {
            let mut expected = *expected;
            ids.ty(&mut expected)?;
            let found = self.globals[self.symbols.globals[symbol]].ty;
            if found != expected {
                return Err(mismatch(symbol, self.quoted(expected), self.quoted(found)));
            }
        }
        for (symbol, expected) in &module.functions.imports {
            let function = self.symbols.functions[symbol];
            let bound = self.adapters.resolve(function, expected.params.len());
            let expected = Type::Fun(expected.renumbered(ids)?);
            let type_args = self.types.params(&self.functions[function].type_params);
            // Only the positions of type parameters matter, so they take the names that they have now.
            let expected = expected.map_parts(|part| self.types.substitute(part, &type_args));
            let expected = self.types.intern(expected);
            let [bound, declared] = [bound, function].map(|function| {
                let signature = self.signature(&Callee { function, type_args: type_args.clone() });
                self.types.intern(Type::Fun(signature))
            });
            if bound != expected {
                return Err(mismatch(symbol, self.quoted(expected), self.quoted(declared)));
            }
        }
        Ok(())
    }

    fn check_starts(&self, starts: &Starts, before: Mark) -> Outcome {
        let is_own =
            |id: &FunctionId, role| id.index() >= before.functions && self.functions[*id].role == role;
        let sound = starts.initialisers.iter().chain(&starts.entry).all(|id| is_own(id, Role::TopLevel))
            && starts.tests.iter().all(|id| is_own(id, Role::Test));
        if sound {
            Ok(())
        } else {
            Err(invalid("it starts a function that is not its own top-level code or test"))
        }
    }
}

type Outcome<T = ()> = Result<T, Box<LinkProblem>>;

fn invalid(message: &str) -> Box<LinkProblem> {
    LinkProblem::Invalid(message.into()).into()
}

fn mismatch(symbol: &Symbol, expected: String, found: String) -> Box<LinkProblem> {
    LinkProblem::Mismatch { symbol: symbol.clone(), expected, found }.into()
}

/// The ids that a module's own declarations of one kind will get, then those of its imports. An import must be
/// exported, unless its package is `open`.
fn resolve<I: Id, D: Declaration, Expected>(
    space: &IndexSpace<D, Expected>,
    table: &Table<I, D>,
    symbols: &HashMap<Symbol, I>,
    open: &[Name],
) -> Outcome<Vec<I>> {
    let own = (table.len()..).take(space.own.len()).map(|index| Ok(I::from_index(index)));
    let imports = space.imported().map(|symbol| {
        let visible =
            |id: &I| open.contains(&symbol.package) || table[*id].header().visibility == Visibility::Exported;
        let missing = || LinkProblem::Missing { kind: D::KIND, symbol: symbol.clone() }.into();
        symbols.get(symbol).copied().filter(visible).ok_or_else(missing)
    });
    own.chain(imports).collect()
}

fn add<I: Id, D: Renumber>(table: &mut Table<I, D>, new: impl Iterator<Item = D>, ids: &mut Ids) -> Outcome {
    for mut declaration in new {
        declaration.renumber(ids)?;
        table.push(declaration);
    }
    Ok(())
}

/// The catalog's id for each of the module's.
pub(super) struct Ids {
    files: Vec<FileId>,
    types: Vec<TypeId>,
    constants: Vec<ConstantId>,
    records: Vec<RecordId>,
    enums: Vec<EnumId>,
    globals: Vec<GlobalId>,
    functions: Vec<FunctionId>,
}

macro_rules! look_up {
    ($($method:ident: $id:ty => $table:ident,)*) => {$(
        fn $method(&mut self, id: &mut $id) -> Outcome {
            let beyond = || invalid(concat!("an index is beyond its table of ", stringify!($table)));
            *id = *self.$table.get(id.index()).ok_or_else(beyond)?;
            Ok(())
        }
    )*};
}

impl Numbering for Ids {
    type Error = Box<LinkProblem>;

    look_up! {
        file: FileId => files,
        ty: TypeId => types,
        constant: ConstantId => constants,
        record: RecordId => records,
        enumeration: EnumId => enums,
        global: GlobalId => globals,
        function: FunctionId => functions,
    }
}

impl fmt::Display for LinkError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.package.as_str() {
            "" => out.write_str("the program ")?,
            package => write!(out, "`{package}` ")?,
        }
        match &*self.problem {
            LinkProblem::Missing { kind, symbol } => {
                write!(out, "needs the {kind} `{symbol}`, which `{}` does not export", symbol.package)
            }
            LinkProblem::Mismatch { symbol, expected, found } => {
                write!(out, "needs `{symbol}` to be {expected}, but in `{}` it is {found}", symbol.package)
            }
            LinkProblem::Duplicate(symbol) => write!(out, "declares `{symbol}`, which is already declared"),
            LinkProblem::Code { function, error } => write!(out, "has invalid code in `{function}`: {error}"),
            LinkProblem::Invalid(message) => write!(out, "is not a valid module: {message}"),
        }
    }
}

impl std::error::Error for LinkError {}
